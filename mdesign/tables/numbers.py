"""Numbers as people spell them: either decimal mark, thousands separators, percent and currency signs."""

import math
import re
from collections.abc import Sequence

_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")
_UNIT = re.compile(r"^([-+]?) ?[$\u20ac\u00a3\u00a5] ?| ?[%$\u20ac\u00a3\u00a5]$")


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<by>[{separators}])(?:[0-9]{{2,3}}(?P=by))*[0-9]{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}


def unit_of(cell: str) -> str:
    """The cell's percent or currency sign, if it has one."""
    match = _UNIT.search(cell)
    return match[0].strip("-+ ") if match else ""


def parse_number(cell: str, mark: str) -> float | None:
    """The value if the cell is a finite number with this decimal mark."""
    match = _PATTERNS[mark].fullmatch(cell)
    if match is None:
        cell = _UNIT.sub(r"\1", cell.translate(_SIGNS), count=1)
        cell = f"-{cell[1:-1]}" if cell.startswith("(") and cell.endswith(")") else cell
        match = _PATTERNS[mark].fullmatch(cell)
    if match is None:
        return None
    value = float((cell.replace(match["by"], "") if match["by"] else cell).replace(mark, "."))
    return value if math.isfinite(value) else None


def decimal_evidence(cells: Sequence[str]) -> str | None:
    """The mark under which more of these cells are numbers, if either."""
    marked = {cell for cell in cells if "." in cell or "," in cell}
    point, comma = (sum(parse_number(cell, mark) is not None for cell in marked) for mark in ".,")
    return None if point == comma else "." if point > comma else ","
