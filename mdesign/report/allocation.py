"""The user's own list, with each row's arm."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.model.units import Units, changed_ids, folded, id_changes_in_words
from mdesign.options.design import Settings
from mdesign.options.reading import Reading
from mdesign.report.exports import drawn_and_amended
from mdesign.study.amendments import amended, status_warnings
from mdesign.study.stored import KITS
from mdesign.tables.config import validated
from mdesign.tables.formats.detecting import Source, rereadable
from mdesign.tables.formats.grid import Cell, text_of
from mdesign.tables.meaning.listed import NOBODY, doubt_rows, key_column, units_of_rows
from mdesign.tables.table import Table, read_table
from mdesign.tables.verbatim import saved_csv, saved_rows

_OF_THE_FILE = ("sheet", "header_row", "delimiter", "encoding", "unheaded")
_OF_THE_VALUES = ("decimal", "date_order", "missing_values")
SHEET_ROWS, SHEET_COLUMNS, CELL_LETTERS = 1_048_576, 16_384, 32_767


def allocation_list(
    folder: Path, source: Source, out: Path, heading: str, asked_id: str | None, given: Mapping[str, Any]
) -> tuple[bytes, list[Doubt]]:
    """Return the file to write, and any warnings. `given` has the options of reading that the user set."""
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{out} names no kind of list. End --out with .csv or .xlsx.")
    trial, amendments = drawn_and_amended(folder)
    design = trial.design
    settings = validated(Settings, design.record["config"])
    randomized = trial.enrolled.units
    corrected = amended(randomized, amendments)
    first = next((each for each in design.record["inputs"] if each["role"] == "covariates"), {})
    source = rereadable(source)
    table, is_same_file = _read(source, settings, given, first.get("sha256"), randomized, asked_id)
    if not heading.strip() or folded(heading) in map(folded, table.header):
        raise InputError(
            f"{table.name} has a column '{heading}' already, which could be taken for this draw. Remove it, "
            "or name the new column, as in --arm-field allocated."
        )
    if not randomized.id_name and (asked_id or not is_same_file):
        raise InputError(
            f"The study's ids are the row numbers of {first.get('name', 'its first file')}, so only that "
            f"file, unchanged and read as the design read it, can be given its arms. Give it in --rows, with "
            "no --id and no options of reading."
        )
    key = (asked_id or key_column(table, randomized)) if randomized.id_name else None
    if randomized.id_name and not key:
        raise InputError(
            f"{table.name} has no column '{randomized.id_name}', which holds the study's ids; its columns "
            f"are {listing(table.header)}. Name the right one with --id."
        )
    rows = saved_rows(source, table, settings.skip_rows if is_same_file else ())
    # The design's own file is older than any correction. One warning below names them all.
    units = randomized if is_same_file else replace(corrected, former_ids=())
    unit = units_of_rows(table, units, key, settings, design.units.n, is_same_file)
    doubt_rows(table, unit, randomized, corrected, settings)
    arms = ["" if k == NOBODY else design.arms[trial.arms[k]] for k in unit.tolist()]
    for row, arm in zip(rows, [heading, *arms], strict=True):
        row.append(arm)

    warnings = table.warnings
    if changed := changed_ids(randomized, corrected):
        ids = "as they were randomized" if is_same_file else "as corrected"
        warnings.append(
            Doubt(
                "corrected-ids",
                f"Ids have been corrected ({id_changes_in_words(changed)}). Those in {table.name} are taken "
                f"{ids}.",
            )
        )
    named = [corrected.ids[k] for k in sorted(set(unit.tolist()) - {NOBODY})]
    warnings += status_warnings(named, corrected, randomized, amendments)
    if table.hidden_columns or table.hidden_rows.intersection(table.row_numbers):
        warnings.append(
            Doubt("hidden-cells-shown", f"{table.name} has hidden rows or columns, and the list shows them.")
        )
    if settings.blinded or (folder / KITS).exists():
        warnings.append(
            Doubt("unblinds", "This trial is blinded, and the list shows the arms. Keep it from the sites.")
        )
    return _document(rows, table, out), warnings


def _read(
    source: Source,
    settings: Settings,
    given: Mapping[str, Any],
    sha256: str | None,
    units: Units,
    asked_id: str | None,
) -> tuple[Table, bool]:
    """Return the table, and whether it is provably the one that the design read."""
    plain = validated(Reading, {key: getattr(settings, key) for key in _OF_THE_VALUES} | dict(given))
    inherited = replace(plain, **{key: getattr(settings, key) for key in _OF_THE_FILE if key not in given})
    # Another file may be laid out in another way, or saved as UTF-8, which an old code page would garble.
    readings = [inherited, replace(inherited, encoding=given.get("encoding", "utf-8")), plain]
    tables = {}
    for place, reading in enumerate(readings):
        with suppress(InputError):
            table = tables[place] = read_table(source, reading, "row")
            if not place and table.sha256 == sha256:
                return table, _same_layout(table, source, settings, given)
            if not any(getattr(settings, key) for key in _OF_THE_FILE):
                return table, False
    for table in (tables[place] for place in (1, 0, 2) if place in tables):
        if asked_id in table.header or (not asked_id and key_column(table, units)):
            return table, False
    return tables.get(0) or read_table(source, inherited, "row"), False


def _same_layout(table: Table, source: Source, settings: Settings, given: Mapping[str, Any]) -> bool:
    """Say whether the options that the user gave leave the design's file with the design's rows."""
    first = read_table(source, settings, "row") if given else table
    return (first.form, first.row_numbers, first.columns) == (table.form, table.row_numbers, table.columns)


def _document(rows: list[list[Cell]], table: Table, out: Path) -> bytes:
    if out.suffix.lower() == ".csv":
        # Where numbers have decimal commas, a spreadsheet expects semicolons.
        data, guarded = saved_csv(rows, ";" if table.delimiter == ";" else ",")
        if guarded:
            table.warnings.append(
                Doubt(
                    "formula-guarded",
                    f"A spreadsheet would run {listing(map(repr, guarded), 3)} as a formula, so an "
                    "apostrophe stands in front. A list that ends in .xlsx needs none.",
                )
            )
        return data
    from mdesign.report.paper.workbook import list_to_print

    longest = max(len(text_of(cell)) for row in rows for cell in row)
    if len(rows) > SHEET_ROWS or len(rows[0]) > SHEET_COLUMNS or longest > CELL_LETTERS:
        raise InputError(
            f"{table.name} has more rows, columns or text than a sheet holds. End --out with .csv."
        )
    return list_to_print("Allocation", rows)
