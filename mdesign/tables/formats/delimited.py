"""Delimited text as a grid."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

from mdesign.errors import InputError
from mdesign.tables.formats.cells import tidy, unguard
from mdesign.tables.formats.grid import Grid

_DELIMITERS = "\t;,|"
_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", " ": "space"}


def delimited_grid(text: str, name: str, delimiter: str | None, verbatim: bool = False) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text):
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter) or _sniff(text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter takes one character, or the word tab or space; not '{delimiter}'.")
    # Spaces after a closing quote, and Excel's ="007", would otherwise be errors or text.
    end = f"(?=[{re.escape(delimiter)}\r\n]|$)"
    text = re.sub(f'"[ \xa0]+{end}', '"', text) if '"' in text and delimiter != " " else text
    # Tidying cell by cell is most of the cost of a large file, and most files need none.
    is_tidy = text.isascii() and not any(
        mark in text for mark in set(" \t\v\f\x1c\x1d\x1e\x1f'\"") - {delimiter}
    )
    grid = Grid([], [], f"{_NAMES.get(delimiter, delimiter)}-separated text", delimiter)
    between = re.escape(delimiter)
    grid.quoted_as_by_r = bool(re.match(f'"[^"\n]*"({between}"[^"\n]*")*\r?\n"[^"\n]*"{between}', text))
    reader = _reader(text, delimiter, True)
    lines = io.StringIO(text, newline=None).readlines() if verbatim else []
    line = 1
    try:
        for row in reader:
            if verbatim:
                row = _with_spaces(row, "".join(lines[line - 1 : reader.line_num]), delimiter)
            grid.rows.append(row if is_tidy else [_plain(cell if verbatim else tidy(cell)) for cell in row])
            grid.numbers.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {line}: cannot be split into cells ({error}). Check its quotation marks."
        ) from None
    return grid


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    return csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def _sniff(text: str) -> str:
    """Return the delimiter that splits the most lines alike. Commas may be decimal, so they lose ties."""
    head = text[:300_000]

    def fit(delimiter: str) -> int:
        """Return how many rows this delimiter splits into the commonest number of cells."""
        try:
            rows = list(islice(_reader(head, delimiter, False), 200))
        except csv.Error:
            return 0
        # Only what also splits a header counts: "1,5" under a lone name is a number.
        if not any(len(row) > 1 and not all(cell.strip(" -").isdigit() for cell in row) for row in rows[:30]):
            return 0
        return max(Counter(len(row) for row in rows if len(row) > 1).values())

    best = max(_DELIMITERS, key=fit)
    if text.startswith('"') and '" "' in head.partition("\n")[0]:
        return " "  # R's write.table
    return best if fit(best) else next((each for each in _DELIMITERS if each in head), ",")


def _with_spaces(row: list[str], source: str, delimiter: str) -> list[str]:
    """Return the row with the spaces that start its cells, unless they only pad it between delimiters."""
    spaced = next(csv.reader(io.StringIO(source), delimiter=delimiter), [])
    return spaced if [cell.lstrip(" ") for cell in spaced] == [cell.lstrip(" ") for cell in row] else row


def _plain(cell: str) -> str:
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else unguard(cell)
