"""An OpenDocument spreadsheet as sheets. The libraries for it hide formats, merges and hidden rows."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from mdesign.tables.durations import duration_text, parse_hours
from mdesign.tables.formats.cells import tidy
from mdesign.tables.formats.grid import Cell, FormattedCell, as_value, is_blank
from mdesign.tables.formats.sheets import UNCOMPUTED, Sheet
from mdesign.tables.formats.sizes import MAX_WORKBOOK_CELLS, SizeLimits

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text", "style")
)
_ERROR_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_NOT_AVAILABLE = re.compile(r"#(N/?[AVDB]|N\.[AD]\.?|NA!|\u041d/\u0414|PUUTTUU!?|SAKNAS!?|I/T)")
"""#N/A in the languages that translate it."""


def ods_sheets(data: bytes, limits: SizeLimits, verbatim: bool = False) -> Iterator[Sheet]:
    limits.check_workbook(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    unseen = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        for each in style
        if each.get(f"{_TABLE}display") == "false"
    }
    cell_count = 0
    for table in root.iter(f"{_TABLE}table"):
        sheet = Sheet(table.get(f"{_TABLE}name", ""), table.get(f"{_TABLE}style-name") not in unseen)
        position = 0
        collapsed = {
            inner
            for kind in ("row", "column")
            for group in table.iter(f"{_TABLE}table-{kind}-group")
            if group.get(f"{_TABLE}display") == "false"
            for inner in group.iter(f"{_TABLE}table-{kind}")
        }
        for column in table.iter(f"{_TABLE}table-column"):
            count = _count(column, "columns-repeated")
            sheet.hidden_columns.update(
                range(position, position + min(count, 20_000))
                if _is_hidden(column) or column in collapsed
                else ()
            )
            position += count
        position = 0
        for row in table.iter(f"{_TABLE}table-row"):
            cells = _cells(row, sheet, position, limits, verbatim)
            count = _count(row, "rows-repeated")
            if not is_blank(cells):
                cell_count += count * len(cells)
                limits.check(position + count, 0)
                limits.check_cells(cell_count, MAX_WORKBOOK_CELLS)
                sheet.rows += [[] for _ in range(position - len(sheet.rows))] + [
                    cells[:] for _ in range(count)
                ]
                sheet.hidden_rows.update(
                    range(position, position + count) if _is_hidden(row) or row in collapsed else ()
                )
            position += count
        yield sheet


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _is_hidden(element: ElementTree.Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _cells(
    row: ElementTree.Element, sheet: Sheet, position: int, limits: SizeLimits, verbatim: bool
) -> list[Cell]:
    cells: list[Cell] = []
    column = 0
    for element in row:
        cell = _cell(element) if element.tag == f"{_TABLE}table-cell" else ""
        if verbatim and cell != "":
            cell = "\n".join(map(_text, element.findall(f"{_TEXT}p"))) or cell
        count = _count(element, "columns-repeated")
        if cell != "":
            limits.check_cells(column + count, MAX_WORKBOOK_CELLS)
            cells += [""] * (column - len(cells)) + [cell] * count
            sheet.merged.append((position, position + _count(element, "rows-spanned"), column))
        column += count
    return cells


def _text(element: ElementTree.Element) -> str:
    space = " " if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else ""
    return space + (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _cell(element: ElementTree.Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    shown = tidy(" ".join(map(_text, element.findall(f"{_TEXT}p"))))
    is_error = element.get(_ERROR_TYPE) == "error" or re.match(r"#[^#\s]|Err:", shown)
    if is_error and (kind != "string" or f"{_TABLE}formula" in element.attrib):
        return "#N/A" if _NOT_AVAILABLE.fullmatch(shown) else shown
    if kind == "string" and element.get(f"{_OFFICE}string-value"):
        return tidy(element.attrib[f"{_OFFICE}string-value"])
    if kind == "time" and (hours := parse_hours(element.attrib[f"{_OFFICE}time-value"])) is not None:
        return duration_text(3_600 * hours)
    if kind == "date":
        return element.attrib[f"{_OFFICE}date-value"].removesuffix("T00:00:00")
    if kind == "boolean":
        return element.attrib[f"{_OFFICE}boolean-value"].capitalize()
    if kind not in ("float", "percentage", "currency"):
        never_shown = element.find(f"{_TEXT}p") is None
        return UNCOMPUTED if kind is None and never_shown and f"{_TABLE}formula" in element.attrib else shown
    value = as_value(float(element.attrib[f"{_OFFICE}value"]))
    if kind == "percentage":
        return FormattedCell(value, percent=True)
    padded = kind == "float" and re.fullmatch(r"[^\W_][\w-]*[0-9]", shown) and shown != str(value)
    return (
        FormattedCell(value, shown=shown)
        if padded and re.sub("[^0-9]", "", shown).lstrip("0") == str(value)
        else value
    )
