"""`mdesign.export`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, get_args

from mdesign.api.results import Design, folder_of
from mdesign.doubt import Doubt, with_kinds
from mdesign.errors import InputError, listing, suggestion
from mdesign.options.unused import unused_notes
from mdesign.report import exports
from mdesign.study.folder import Change, commit
from mdesign.tables.formats.detecting import Source
from mdesign.work import Progress

Form = Literal["distribution", "redcap", "tables", "figures", "replication", "allocation"]
Layout = Literal["rows", "columns"]
DOCUMENTS = (".docx", ".tex", ".xlsx")


def export(
    design: Design | str | Path,
    form: Form,
    out: str | Path,
    *,
    layout: Layout = "rows",
    outcomes: Source | None = None,
    id_field: str = "record_id",
    arm_field: str = "arm",
    row_numbers: bool = False,
    rows: Source | None = None,
    id: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write a study in another form: a list to print, the paper's tables, a referee's folder, or a CSV file.

    Args:
        design: A `Design` that has a folder, or the study folder's path.
        form: "allocation" for your own `rows` with their arms; "tables" for those of the latest `test`;
            "figures" for a folder of its figures, each as PDF, SVG and PNG;
            "replication" for a folder that redoes that analysis without mdesign; "redcap" for the draw; or
            "distribution" for the list of allocations.
        out: The new file or folder. For "tables", its ending chooses Word (.docx), LaTeX (.tex) or a
            workbook (.xlsx). For "allocation", it is .csv or .xlsx.
        layout: For "tables": the outcomes as "rows", or as "columns" with standard errors beneath.
        outcomes: For "replication", the DataFrame or file that was analysed.
        id_field: For "redcap", the name of the record id's field.
        arm_field: For "redcap", the name of the field for the arm's number. The control is 0. For
            "allocation", the heading of the new column.
        row_numbers: For "redcap", whether ids that are only row numbers are REDCap's record ids too.
        rows: For "allocation", the DataFrame or file whose rows are to get their arms.
        id: The column of `rows` that holds the design's ids, if it has another name there.
        sheet: The sheet of `rows`. This and the next three are by default the design's.
        header_row: The row that holds its column names.
        delimiter: Its cell separator.
        encoding: Its code page.
        progress: A function that is called with a line of text at each step.

    Returns:
        A dict with the name of the `file` that was written, and any `notes` and `warnings`.

    Example:
        >>> study = mdesign.design("states50.csv", "exported", method="complete", effort=0.05)
        >>> draw = mdesign.assign(study)
        >>> mdesign.export(study, "redcap", "arms.csv")
        {'file': 'arms.csv', 'notes': [], 'warnings': [], 'warning_kinds': []}
    """
    folder = folder_of(design)
    if folder is None:
        raise InputError("Only a stored study can be exported. Give mdesign.design a folder.")
    target = Path(out)
    warnings = list[Doubt]()
    reading = {"sheet": sheet, "header_row": header_row, "delimiter": delimiter, "encoding": encoding}
    given = {key: value for key, value in reading.items() if value is not None}
    check_form(form, outcomes, rows, bool(given or id))
    check_layout(form, layout)
    is_folder = form in ("replication", "figures")
    if target.exists() and not (is_folder and target.is_dir() and not any(target.iterdir())):
        raise InputError(f"{target} exists already. Remove it, or give --out another name.")
    if form == "replication":
        from mdesign.api.replicate import replication_of

        files, warnings = replication_of(folder, outcomes, progress)
        commit(target, files, Change)
    elif form == "figures":
        files, warnings = _figures(folder)
        commit(target, files, Change)
    elif form == "allocation":
        from mdesign.report.allocation import allocation_list

        document, warnings = allocation_list(folder, rows, target, arm_field, id, given)
        exports.write_new(target, [document])
    elif form == "tables":
        document, warnings = _document(folder, target, layout)
        exports.write_new(target, [document])
    else:
        exports.write_new(target, as_csv(folder, form, id_field, arm_field, row_numbers))
    notes = notes_on_fields(form, id_field, arm_field, row_numbers)
    return with_kinds({"file": str(target), "notes": notes, "warnings": warnings})


def check_form(form: str, outcomes: Source | None, rows: Source | None, describes_rows: bool) -> None:
    if form not in get_args(Form):
        raise InputError(f"'{form}' is no form of export. {suggestion(form, get_args(Form))}")
    if (form == "replication") != (outcomes is not None):
        raise InputError("--outcomes and the form replication go together. Give the file that was analysed.")
    if (form == "allocation") != (rows is not None):
        raise InputError("--rows and the form allocation go together. Give the file that lists the units.")
    if describes_rows and rows is None:
        raise InputError(
            "--id, --sheet, --header-row, --delimiter and --encoding serve only allocation. Leave them out."
        )


def check_layout(form: str, layout: str) -> None:
    if layout not in get_args(Layout):
        raise InputError(f"'{layout}' is no layout. Give --layout rows or --layout columns.")
    if layout != "rows" and form != "tables":
        raise InputError("--layout serves only tables. Leave it out.")


def notes_on_fields(form: str, id_field: str, arm_field: str, row_numbers: bool) -> list[str]:
    is_set = {
        "id_field": id_field != "record_id",
        "arm_field": arm_field != "arm",
        "row_numbers": row_numbers,
    }
    return unused_notes(
        list(filter(is_set.get, is_set)),
        [
            ("id_field", form == "redcap", "redcap"),
            ("arm_field", form in ("redcap", "allocation"), "redcap and allocation"),
            ("row_numbers", form == "redcap", "redcap"),
        ],
    )


def as_csv(folder: Path, form: str, id_field: str, arm_field: str, row_numbers: bool) -> Iterable[bytes]:
    if form == "redcap":
        return exports.redcap_export(folder, id_field, arm_field, row_numbers)
    return exports.distribution_export(folder)


def _figures(folder: Path) -> tuple[dict[str, bytes], list[Doubt]]:
    from mdesign.api.replicate import staleness
    from mdesign.report.figures.drawing import font_warnings, for_journal
    from mdesign.report.figures.stored import stored_figures

    figures = {f"test-{name}": each for name, each in stored_figures(folder).items()}
    warnings = [*staleness(folder), *font_warnings(figures)]
    return for_journal(figures), warnings


def _document(folder: Path, target: Path, layout: Layout) -> tuple[bytes, list[Doubt]]:
    from mdesign.api.replicate import staleness
    from mdesign.report.paper.tables import stored_tables

    if (ending := target.suffix.lower()) not in DOCUMENTS:
        raise InputError(f"{target} names no kind of document. End --out with one of {listing(DOCUMENTS)}.")
    tables = stored_tables(folder, layout)
    warnings = staleness(folder)
    if ending == ".docx":
        from mdesign.report.paper.word import word_document

        return word_document(tables), warnings
    if ending == ".xlsx":
        from mdesign.report.paper.workbook import workbook

        return workbook(tables), warnings
    from mdesign.report.paper.latex import latex_document, unprintable

    document = latex_document(tables)
    if foreign := unprintable(document.decode()):
        warnings.append(
            Doubt(
                "latex-letters",
                f"pdfLaTeX has no {listing(foreign)}, and prints a code for each. Use LuaLaTeX, with a font "
                "that has them.",
            )
        )
    return document, warnings
