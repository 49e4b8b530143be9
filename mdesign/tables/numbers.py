"""Numbers as people spell them: either decimal mark, thousands separators, percent and currency signs."""

import math
import re
from collections.abc import Collection, Sequence
from statistics import median

_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")
_UNIT = re.compile(r"^([-+]?) ?[$\u20ac\u00a3\u00a5] ?| ?[%$\u20ac\u00a3\u00a5]$")


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<by>[{separators}])(?:[0-9]{{2,3}}(?P=by))*[0-9]{{3}}"
    return re.compile(rf"[-+]?(?:(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}
_PLAINLY_DECIMAL = re.compile(r"-?[0-9]{1,15}\.([0-9]{1,2}|[0-9]{4,})")
_PLAIN_LINES = re.compile(r"(?:-?[0-9]{1,15}+(?:\.[0-9]++)?+(?:e-[0-9]{1,2})?+\n)*+")


def unit_of(cell: str) -> str:
    """Return the cell's percent or currency sign, or an empty text if it has none."""
    match = _UNIT.search(cell)
    return match[0].strip("-+ ") if match else ""


def parse_number(cell: str, mark: str) -> float | None:
    """Return the cell's value if it is a finite number with this decimal mark, or else None."""
    match = _PATTERNS[mark].fullmatch(cell)
    if match is None:
        cell = _UNIT.sub(r"\1", cell.translate(_SIGNS), count=1)
        cell = f"-{cell[1:-1]}" if cell.startswith("(") and cell.endswith(")") else cell
        match = _PATTERNS[mark].fullmatch(cell)
    if match is None:
        return None
    value = float((cell.replace(match["by"], "") if match["by"] else cell).replace(mark, "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Say whether the cell is a number with either decimal mark."""
    return any(parse_number(cell, mark) is not None for mark in ".,")


def decimal_evidence(cells: Sequence[str]) -> str | None:
    """Return the decimal mark under which more of these cells are numbers, or None for a tie."""
    marked = {cell for cell in cells if "." in cell or "," in cell}
    if (
        any(map(_PLAINLY_DECIMAL.fullmatch, marked))
        and not any("," in cell for cell in marked)
        and all(cell.count(".") == 1 for cell in marked)
    ):
        return "."
    point, comma = (sum(parse_number(cell, mark) is not None for cell in marked) for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def column_mark(cells: Sequence[str], delimiter: str | None) -> str | None:
    """Return the decimal mark that a column shows, or None unless it is plainly a column of numbers."""
    text = "\n".join(cells) + "\n"
    if "," not in text and _PLAIN_LINES.fullmatch(text) and any(map(_PLAINLY_DECIMAL.fullmatch, cells)):
        return "."  # as below, but many times sooner
    mark = decimal_evidence(cells)
    digits = {cell for cell in cells if re.search("[0-9]", cell)}
    if mark is None or any(parse_number(cell, mark) is None for cell in digits):
        return None
    return None if could_be_choices(digits, delimiter) else mark


def could_be_choices(cells: Collection[str], delimiter: str | None) -> bool:
    """Say whether cells like 1,2 and 1,3 and 3 may be the answers to a question that allows several."""
    if not all(re.fullmatch(r"(0|[1-9][0-9]?)(,[1-9][0-9]?)*", cell) for cell in cells):
        return False
    answers = [list(map(int, cell.split(","))) for cell in cells]
    later = {code for each in answers for code in each[1:]}
    first = {each[0] for each in answers}
    if not later or any(len(set(each)) < len(each) for each in answers):
        return False
    in_order = all(each == sorted(each) for each in answers)
    one_scale = later <= first | {max(first) + 1}
    if delimiter in (";", "\t"):  # the files that decimal commas are at home in
        return in_order and one_scale and later != {5}
    return in_order or one_scale


def could_be_thousands(cells: Collection[str]) -> bool:
    """Say whether 1.250 fits better among the cells with no mark, such as 980, as 1250 than as 1.25."""
    sizes = {
        marked: [abs(parse_number(cell, ".") or 0) for cell in cells if ("." in cell) == marked]
        for marked in (True, False)
    }
    plain, marked = ([math.log10(size) for size in sizes[each] if size] for each in (False, True))
    return bool(plain and marked) and max(plain) - min(marked) > 1.5 and max(plain) > median(marked) + 1
