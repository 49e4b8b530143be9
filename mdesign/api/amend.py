"""`mdesign.amend`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.api.amend_declaration import check_spellings, revision
from mdesign.api.amending import (
    checked_reason,
    doubts_of_shared_id,
    new_amendment,
    place_of,
    store_amendments,
)
from mdesign.api.results import Design, opened_under_lock
from mdesign.doubt import Doubt, with_kinds
from mdesign.enrolment.any_trial import enrolled_units, read_any_trial
from mdesign.enrolment.next_wave import arrivals_table, drawn_trial
from mdesign.errors import InputError
from mdesign.model.units import Column, Units, is_among
from mdesign.options.columns import DeclaredColumn
from mdesign.options.declaring import format_needed
from mdesign.study.amendments import (
    CHANGES_RESULTS,
    CLOSED,
    CORRECTED,
    IN_ERROR,
    REDECLARED,
    REOPENED,
    RETRACTED,
    WITHDRAWN,
    amended,
    holders_of,
    id_warnings,
    leavings,
    read_amendments,
)
from mdesign.study.declaration import ever_declared, settings_in_force
from mdesign.study.design import Study
from mdesign.study.doubts import stale_analysis
from mdesign.study.records import Amendment, Correction
from mdesign.study.recruiting import closure
from mdesign.study.stored import TEST_RECORD
from mdesign.tables.config import Config
from mdesign.tables.formats.cells import tidy
from mdesign.tables.meaning.arrivals import doubt_values, read_like
from mdesign.tables.meaning.declared import TO_WIDEN, read_declared
from mdesign.tables.meaning.new_ids import alike, check_new_ids
from mdesign.tables.table import Table


def amend(
    design: Design | str | Path,
    id: str | int | None = None,
    reason: str = "",
    set: Mapping[str, Any] | None = None,
    *,
    withdrawn: bool = False,
    retract: bool = False,
    config: Config = None,
    close: bool = False,
    reopen: bool = False,
) -> dict[str, Any]:
    """Record a correction, a withdrawal, a revised declaration, or that recruitment has closed.

    No arm changes, and the unit stays in the analysis. An id with nothing else records that the unit was
    randomized in error.

    Args:
        design: A `Design` that has a folder, or the study folder's path.
        id: The unit's id. Leave it out with `config`, `close` or `reopen`.
        reason: What was wrong, and how it came to light. It may not be empty.
        set: The right baseline values, or the right id, by column.
        withdrawn: Whether the unit has withdrawn from the trial.
        retract: Whether to take back the unit's withdrawal, or that it was randomized in error.
        config: A declared study's config with revised ranges, levels or size, as a YAML file or a mapping.
        close: Whether to close recruitment, so that nobody more is enrolled.
        reopen: Whether to open it again.

    Returns:
        A dict of the amendment as it was stored, with any `warnings`.

    Example:
        >>> study = mdesign.design(out="amended", config="protocol.yaml")
        >>> patient = {"id": "P001", "site": "UK", "age": 63, "gender": "female", "risk": 2}
        >>> enrolment = mdesign.enrol(study, patient)
        >>> mdesign.amend(study, "P001", "digits swapped on the form", {"age": 36})["changes"]
        [{'column': 'age', 'was': 63.0, 'now': 36.0}]
    """
    reason = checked_reason(reason, "what was wrong, or what happened")
    of_unit = {CORRECTED: bool(set), WITHDRAWN: withdrawn, RETRACTED: retract}
    of_trial = {REDECLARED: config is not None, CLOSED: close, REOPENED: reopen}
    kind, *others = [kind for kind, is_asked in (of_unit | of_trial).items() if is_asked] or [IN_ERROR]
    if others:
        raise InputError(
            "--set, --withdrawn, --retract, --config, --close and --reopen are separate amendments. Record "
            "each by itself, with its own reason."
        )
    if (id is None) != (kind in of_trial):
        raise InputError(
            "Give either a unit's id; or --config with a declared study's revised config; or --close or "
            "--reopen, which are for the whole trial."
        )
    with opened_under_lock(design) as (study, folder):
        earlier = read_amendments(folder)
        amendment = new_amendment(kind, reason, "" if id is None else tidy(str(id)))
        warnings: list[Doubt] = []
        if kind == REDECLARED:
            amendment = _of_declaration(study, folder, earlier, amendment, config)
        elif kind in of_trial:
            _check_recruitment_changes(study, folder, earlier, kind)
        else:
            amendment, warnings = _of_unit(study, folder, earlier, amendment, set or {})
        amendments = [*earlier, amendment]
        needed = format_needed(settings_in_force(study.record, amendments)) if kind == REDECLARED else 1
        store_amendments(folder, amendments, least_format=needed)
    return with_kinds({**amendment, "warnings": warnings})


def _check_recruitment_changes(study: Study, folder: Path, earlier: list[Amendment], kind: str) -> None:
    if bool(closure(earlier)) == (kind == CLOSED):
        state = "closed" if kind == CLOSED else "open"
        raise InputError(f"Recruitment to {folder} is {state} already. Nothing was recorded.")
    if not study.declaration and drawn_trial(study, folder).waiting:
        raise InputError(
            f"A wave still waits in {folder}. Nothing was recorded. Draw it with 'mdesign assign' first."
        )


def _of_declaration(
    study: Study, folder: Path, earlier: list[Amendment], begun: Amendment, config: Config
) -> Amendment:
    if not study.declaration:
        raise InputError(
            f"{folder} was designed from a file, so it has no declaration to amend. 'mdesign enrol' takes a "
            "new level there, with a warning."
        )
    changes, declared = revision(study.record, settings_in_force(study.record, earlier), config)
    check_spellings(declared, ever_declared(study.record, earlier))
    if (size := declared.get("size")) and size < (enrolled := enrolled_units(study, folder).n):
        raise InputError(
            f"'size' is {size:,}, but {folder} has {enrolled:,} units already. Nothing was recorded. To stop "
            "now, use 'mdesign amend --close'."
        )
    return {**begun, "changes": changes, "declared": declared}


def _of_unit(
    study: Study, folder: Path, earlier: list[Amendment], begun: Amendment, values: Mapping[str, Any]
) -> tuple[Amendment, list[Doubt]]:
    """Return the finished amendment, and any warnings."""
    randomized = (read_any_trial(study, folder) or drawn_trial(study, folder)).enrolled.units
    units = amended(randomized, earlier)
    unit = begun["id"]
    holders = holders_of(unit, randomized, earlier)
    row = place_of(unit, units, holders, folder)
    declared = ever_declared(study.record, earlier) if study.declaration else {}
    warnings = doubts_of_shared_id(unit, units, holders)
    changes = [_correction(study, declared, units, row, *each, warnings) for each in values.items()]
    amendment: Amendment = {**begun, "randomized_as": randomized.ids[row], "changes": changes}
    if begun["kind"] == RETRACTED:
        if not (standing := leavings(earlier).get(randomized.ids[row])):
            raise InputError(
                f"{unit} is not recorded as withdrawn, or as randomized in error, so there is nothing to "
                "retract. To take back a correction, correct the value again with --set."
            )
        amendment["retracts"] = list(dict.fromkeys(each["kind"] for each in standing))
    if begun["kind"] == IN_ERROR and re.search("(?i)withdr[ae]w", begun["reason"]):
        warnings.append(
            Doubt(
                "randomized-in-error",
                "This is recorded as randomized in error. For a withdrawal, amend again with --retract, and "
                "then with --withdrawn.",
            )
        )
    if begun["kind"] in CHANGES_RESULTS and (folder / TEST_RECORD).exists():
        warnings.append(stale_analysis("this correction, and may be stale"))
    if (after := amended(randomized, [*earlier, amendment])).ids != units.ids:
        warnings += id_warnings(randomized, after)
    return amendment, warnings


def _correction(
    study: Study,
    declared: Mapping[str, DeclaredColumn],
    units: Units,
    row: int,
    name: str,
    value: Any,
    warnings: list[Doubt],
) -> Correction:
    if is_among(name, [units.id_name or "id"]):
        if not (new := tidy(str(value))) or new in units.position:
            raise InputError(
                f"The id '{new}' is empty, or in the study already. Give one that no unit has. To swap two "
                "ids, give one unit a spare id first, then correct the other, and then the first."
            )
        check_new_ids([new], "--set")
        if twins := alike([new], [*units.ids[:row], *units.ids[row + 1 :]]):
            warnings.append(
                Doubt(
                    "like-ids",
                    f"The new id is like another unit's: {twins}. An export or a spreadsheet may confuse "
                    "them, so amend it again if you can.",
                )
            )
        return Correction(column=units.id_name or "id", was=units.ids[row], now=new)
    column = units.column(name)
    table = arrivals_table(study, {column.name: value, "": "corrected"}, {"where": []})[0]
    corrected = _read_value(table, column, declared.get(column.name))
    was = column.value_at(row)
    now = corrected.value_at(0)
    if was == now:
        raise InputError(f"'{column.name}' of {units.ids[row]} is {value} already. Nothing was recorded.")
    if corrected.missing[0]:
        warnings.append(
            Doubt(
                "now-missing",
                f"'{column.name}' of {units.ids[row]} is now missing. Later waves will impute it.",
                [column.name],
            )
        )
    if declared:
        _hold_to_declaration(table, corrected, declared[column.name])
    else:
        doubt_values(table, corrected, column.take(np.arange(units.n) != row), was_percent=False)
    warnings += table.warnings
    correction = Correction(column=column.name, was=was, now=now)
    if declared and declared[column.name].takes_dates:
        correction["as_dates"] = list(map(declared[column.name].spelt, (was, now)))
    return correction


def _read_value(table: Table, column: Column, declared: DeclaredColumn | None) -> Column:
    try:
        return read_declared(table, column, declared) if declared else read_like(table, column)
    except InputError as error:
        if " --" not in str(error):
            raise
        # The reader's remedy is an option for files, which `amend` does not have.
        raise InputError(
            f"--set {column.name}: '{table.texts(column.name)[0]}' could be read in more than one way. Write "
            "a number as in 1250.5, or a date as in 2025-03-31. Nothing was recorded."
        ) from None


def _hold_to_declaration(table: Table, corrected: Column, declared: DeclaredColumn) -> None:
    """Raise if a corrected level is not declared, and only warn if a corrected number is out of range.

    A true number may be out of range, as when a unit proves ineligible. An unknown level is likelier a slip.
    """
    value = corrected.value_at(0)
    if value is None or corrected.missing[0] or declared.allows(value):
        return
    if declared.levels:
        raise InputError(
            f"'{value}' is no declared level of '{corrected.name}' ({declared.in_words}). Nothing was "
            f"recorded. For a new level, first run: {TO_WIDEN}"
        )
    table.warnings.append(
        Doubt(
            "outside-declaration",
            f"'{corrected.name}' is now {declared.spelt(value)}, outside the declaration "
            f"({declared.in_words}). If the unit was not eligible, also record it as randomized in error, by "
            "'mdesign amend' with no --set.",
            [corrected.name],
        )
    )
