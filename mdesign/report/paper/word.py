"""Tables as a Word document, ruled as journals rule them."""

import io
from collections.abc import Sequence
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt

from mdesign.report.tables import TextTable
from mdesign.text import printable, with_minus_signs

PAGE_CM, MARGIN_CM = (29.7, 21.0), 2.0
"""A4, on its side, since a results table is wide."""
TITLE_POINTS = 14
TEXT_POINTS = 10
FOOTNOTE_POINTS = 8
ROWS_KEPT_TOGETHER = 12


def word_document(tables: Sequence[TextTable]) -> bytes:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    section = document.sections[0]
    section.orientation = WD_ORIENT.LANDSCAPE
    section.page_width, section.page_height = map(Cm, PAGE_CM)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Cm(MARGIN_CM)
    normal = document.styles["Normal"]
    normal.font.name = "Times New Roman"
    normal.font.size = Pt(TEXT_POINTS)
    normal.paragraph_format.space_before = normal.paragraph_format.space_after = Pt(1)
    if trial := tables[0].trial:
        heading = document.add_paragraph()
        heading.paragraph_format.keep_with_next = True
        heading.paragraph_format.space_after = Pt(8)
        run = heading.add_run(printable(trial))
        run.bold = True
        run.font.size = Pt(TITLE_POINTS)
    for number, table in enumerate(tables, 1):
        caption = document.add_paragraph()
        caption.add_run(f"Table {number}. {table.title}").bold = True
        caption.paragraph_format.keep_with_next = True
        caption.paragraph_format.space_before = Pt(18 if number > 1 else 0)
        _add_grid(document, table)
        for line in table.explanation.splitlines():
            document.add_paragraph().add_run(with_minus_signs(line)).font.size = Pt(FOOTNOTE_POINTS)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _add_grid(document: Any, table: TextTable) -> None:
    lines = [table.header, *table.rows]
    grid = document.add_table(len(lines), len(table.header))
    grid.autofit = False
    is_short = len(lines) <= ROWS_KEPT_TOGETHER
    points = int(2 * TEXT_POINTS / max(sum(table.least_shares()), 1)) / 2  # Word takes half points
    widths = [Cm(share * (PAGE_CM[0] - 2 * MARGIN_CM)) for share in table.column_shares()]
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    grid.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # it repeats on each page
    for place, (row, texts) in enumerate(zip(grid.rows, lines, strict=True)):
        row._tr.get_or_add_trPr().insert(0, OxmlElement("w:cantSplit"))
        for position, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width = widths[position]
            paragraph = cell.paragraphs[0]
            run = paragraph.add_run(with_minus_signs(text))
            run.bold = place == 0
            run.font.size = Pt(points) if points < TEXT_POINTS else None
            paragraph.paragraph_format.keep_with_next = (
                is_short or not place or table.stays_with_next(place - 1)
            )
            if position and table.figures:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif not position and place - 1 in table.indented:
                paragraph.paragraph_format.left_indent = Cm(0.4)
            if place in (0, len(lines) - 1):
                _rule(cell, ("top", "bottom") if place == 0 else ("bottom",))


def _rule(cell: Any, sides: Sequence[str]) -> None:
    """Draw a line along these sides of the cell, in WordprocessingML, since python-docx has no borders."""
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)
