"""From a source to a grid. A file's first bytes say what it is, for its name may not."""

import hashlib
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from mdesign.errors import InputError
from mdesign.options.limits import MAX_ROWS
from mdesign.options.reading import Reading
from mdesign.tables.formats import datasets
from mdesign.tables.formats.decoding import decode, read_bytes
from mdesign.tables.formats.delimited import delimited_grid
from mdesign.tables.formats.grid import Grid
from mdesign.tables.formats.sizes import SizeLimits

Source = Any
"""A path, `-` for standard input, a pandas DataFrame, or one row as a mapping."""

_STATISTICAL = (
    (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "dta", "Stata"),
    (rb"\$FL[23]", "sav", "SPSS"),
    (rb"(?s).{0,300}SPSS PORT FILE", "por", "SPSS portable"),
    (rb"HEADER RECORD\*{7}LIB", "xport", "SAS transport"),
    (rb"\x00{12}\xc2\xea\x81\x60", "sas7bdat", "SAS"),
)
_UNREAD = (
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ", "compressed, or is R's own format. Unpack it, or save it as CSV"),
    (rb"%PDF", "a PDF. Save the table itself as CSV or .xlsx"),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|html|!doctype|table)",
        "HTML or XML. Open it in a spreadsheet program, and save it as .xlsx",
    ),
)


class _Piped(bytes):
    """Standard input, once it has been read."""


def rereadable(source: Source) -> Source:
    return _Piped(read_bytes("-")) if isinstance(source, str | PurePath) and str(source) == "-" else source


def read_grid(
    source: Source, reading: Reading, label: str, most_rows: int = MAX_ROWS, verbatim: bool = False
) -> tuple[Grid, str, str]:
    """Return the source's grid, the name to call it by in messages, and its SHA-256.

    `verbatim` gives the cells of text and of workbooks untidied, in the same places, for copying.
    """
    if isinstance(source := rereadable(source), str | PurePath | _Piped):
        data, name = (
            (bytes(source), "standard input")
            if isinstance(source, _Piped)
            else (read_bytes(str(source)), str(source))
        )
        limits = SizeLimits(name, len(data), most_rows)
        return (
            replace(_grid_of_bytes(data, reading, limits, verbatim), limits=limits),
            name,
            hashlib.sha256(data).hexdigest(),
        )
    if isinstance(source, Mapping):
        grid, name = datasets.mapping_grid(source), "the values given"
    elif hasattr(source, "iloc") and hasattr(source, "columns"):
        grid, name = datasets.frame_grid(source), f"the {label} table"
    else:
        raise InputError(f"The {label} must be a path or a pandas DataFrame, not {type(source).__name__}.")
    return grid, name, hashlib.sha256(repr(grid.rows).encode()).hexdigest()


def _grid_of_bytes(data: bytes, reading: Reading, limits: SizeLimits, verbatim: bool) -> Grid:
    name = limits.name
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return replace(
            _workbook(data, reading.sheet, limits, verbatim), applied={"sheet", "hidden_rows", "header_row"}
        )
    if data.startswith(b"PAR1") and b"\x00" in data:
        return _guarded(lambda: datasets.parquet_grid(data, limits), name, "Parquet")
    if known := [each for magic, *each in _STATISTICAL if re.match(magic, data[:400])]:
        extension, form = map(str, known[0])
        grid = _guarded(lambda: datasets.statistical_grid(data, extension, form, reading, limits), name, form)
        return replace(grid, applied={"encoding", "sheet"} if extension == "xport" else {"encoding"})
    for magic, advice in _UNREAD:
        if re.match(magic, data[:400]):
            raise InputError(f"{name} is {advice}.")
    text, warning = decode(data, name, reading.encoding)
    grid = delimited_grid(text, name, reading.delimiter, verbatim)
    grid.applied = {"encoding", "delimiter", "decimal", "header_row"}
    if warning:
        grid.warnings.append(warning)
    return grid


def _workbook(data: bytes, sheet: str | None, limits: SizeLimits, verbatim: bool) -> Grid:
    from mdesign.tables.formats import excel, ods, sheets

    read, form = (excel.xlsx_sheets, ".xlsx") if data.startswith(b"PK") else (excel.xls_sheets, ".xls")
    if b"opendocument.spreadsheet" in data[:200] or (b"content.xml" in data and b"xl/" not in data):
        read = ods.ods_sheets
        form = ".ods"
    return _guarded(
        lambda: sheets.chosen_grid(read(data, limits, verbatim), limits.name, sheet, form),
        limits.name,
        f"an {form} workbook",
    )


def _guarded(read: Callable[[], Grid], name: str, form: str) -> Grid:
    try:
        with warnings.catch_warnings(action="ignore"):
            return read()
    except InputError:
        raise
    except Exception as error:  # each parser fails in many ways on a damaged file
        raise InputError(
            f"{name} cannot be read as {form} ({str(error)[:200]}). It may be damaged or have a password. "
            "Save it again, or export it as CSV."
        ) from None
