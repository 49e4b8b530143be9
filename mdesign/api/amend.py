"""`mdesign.amend`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.api.amend_declaration import check_spellings, revision
from mdesign.api.results import Design, opened_under_lock
from mdesign.doubt import Doubt, with_kinds
from mdesign.enrolment.any_trial import read_any_trial
from mdesign.enrolment.log import current_account
from mdesign.enrolment.next_wave import arrivals_table, drawn_trial
from mdesign.errors import InputError, suggestion
from mdesign.model.units import Column, Units, find_name
from mdesign.options.columns import DeclaredColumn
from mdesign.study.amendments import amended, amendment_files, id_warnings, read_amendments
from mdesign.study.declaration import ever_declared, settings_in_force
from mdesign.study.design import Study, in_format
from mdesign.study.folder import commit_locked
from mdesign.study.records import Amendment, Correction
from mdesign.study.stored import TEST_RECORD, timestamp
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
    config: Config = None,
) -> dict[str, Any]:
    """Record a corrected value, a withdrawal, a unit randomized in error, or a revised declaration.

    No arm changes, and the unit stays in the analysis. An id with neither `set` nor `withdrawn` records that
    the unit was randomized in error.

    Args:
        design: A `Design` that has a folder, or the study folder's path.
        id: The unit's id. Give either this or `config`.
        reason: What was wrong, and how it came to light. It may not be empty.
        set: The right baseline values, or the right id, by column.
        withdrawn: Whether the unit has withdrawn from the trial.
        config: A declared study's config with revised ranges or levels, as a YAML file or a mapping.

    Returns:
        A dict of the amendment as it was stored, with any `warnings`.

    Example:
        >>> study = mdesign.design(out="amended", config="protocol.yaml")
        >>> patient = {"id": "P001", "site": "UK", "age": 63, "gender": "female", "risk": 2}
        >>> enrolment = mdesign.enrol(study, patient)
        >>> mdesign.amend(study, "P001", "digits swapped on the form", {"age": 36})["changes"]
        [{'column': 'age', 'was': 63.0, 'now': 36.0}]
    """
    reason = " ".join(reason.split()).encode(errors="replace").decode()
    if not reason:
        raise InputError("--reason is empty. Say what was wrong, and how it came to light.")
    if (id is None) == (config is None):
        raise InputError("Give either a unit's id, or --config with a declared study's revised config.")
    if bool(withdrawn) + bool(set) + (config is not None) > 1:
        raise InputError(
            "--withdrawn, --set and --config are separate amendments. Record each by itself, with its own "
            "reason."
        )
    amendment = Amendment(
        id="",
        randomized_as="",
        kind="withdrawn" if withdrawn else "corrected" if set else "randomized in error",
        changes=[],
        reason=reason,
        amended_at="",
        account=current_account(),
    )
    with opened_under_lock(design) as (study, folder):
        amendments = read_amendments(folder)
        amendment["amended_at"] = timestamp()
        warnings: list[Doubt] = []
        if id is None:
            amendment = _of_declaration(study, folder, amendments, amendment, config)
        else:
            amendment["id"] = tidy(str(id))
            amendment, warnings = _of_unit(study, folder, amendments, amendment, set or {})
        commit_locked(folder, amendment_files([*amendments, amendment]) | in_format(folder, 3))
    return with_kinds({**amendment, "warnings": warnings})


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
    return {**begun, "kind": "declaration changed", "changes": changes, "declared": declared}


def _of_unit(
    study: Study, folder: Path, earlier: list[Amendment], begun: Amendment, values: Mapping[str, Any]
) -> tuple[Amendment, list[Doubt]]:
    """Return the finished amendment, and any warnings."""
    randomized = (read_any_trial(study, folder) or drawn_trial(study, folder)).enrolled.units
    units = amended(randomized, earlier)
    unit = begun["id"]
    if unit not in units.position:
        raise InputError(f"No unit in {folder} has the id '{unit}'. {suggestion(unit, units.ids)}")
    row = units.position[unit]
    declared = ever_declared(study.record, earlier) if study.declaration else {}
    warnings: list[Doubt] = []
    changes = [_correction(study, declared, units, row, *each, warnings) for each in values.items()]
    amendment: Amendment = {**begun, "randomized_as": randomized.ids[row], "changes": changes}
    if begun["kind"] == "randomized in error" and re.search("(?i)withdr[ae]w", begun["reason"]):
        warnings.append(
            Doubt(
                "randomized-in-error",
                "This is recorded as randomized in error. For a withdrawal, amend again with --withdrawn.",
            )
        )
    if values and (folder / TEST_RECORD).exists():
        warnings.append(
            Doubt(
                "stale-analysis",
                f"{TEST_RECORD} was written before this correction, and may be stale. Run 'mdesign test' "
                "again.",
            )
        )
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
    if find_name(name, [units.id_name or "id"]) is not None:
        if not (new := tidy(str(value))) or new in units.position:
            raise InputError(f"The id '{new}' is empty, or in the study already. Give one that no unit has.")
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
    corrected = read_declared(table, column, declared[column.name]) if declared else read_like(table, column)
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
    return Correction(column=column.name, was=was, now=now)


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
            f"'{corrected.name}' is now {value:.10g}, outside the declaration ({declared.in_words}). If the "
            "unit was not eligible, also record it as randomized in error, by 'mdesign amend' with no --set.",
            [corrected.name],
        )
    )
