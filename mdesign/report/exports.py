"""A study in the forms that other programs import."""

import re
from collections.abc import Iterable
from pathlib import Path

from mdesign.enrolment.any_trial import AnyTrial, read_any_trial
from mdesign.enrolment.trial_so_far import last_wave
from mdesign.errors import InputError, listing
from mdesign.study.amendments import amended, read_amendments
from mdesign.study.design import read_study
from mdesign.study.distribution import csv_chunks
from mdesign.study.folder import write_file
from mdesign.study.records import Amendment
from mdesign.study.whole_state import read_whole
from mdesign.tables.formats.cells import csv_bytes, guard


def write_new(out: Path, chunks: Iterable[bytes]) -> None:
    if out.exists():
        raise InputError(f"{out} exists already. Remove it, or give --out another name.")
    write_file(out, chunks)


def drawn_and_amended(folder: Path) -> tuple[AnyTrial, list[Amendment]]:
    """Return the trial and its amendments, as they stood at one moment."""
    so_far, amendments = read_whole(
        folder, lambda: (read_any_trial(read_study(folder), folder), read_amendments(folder))
    )
    if so_far is None:
        raise InputError(f"{folder} holds no draw. Run 'mdesign assign' first.")
    return so_far, amendments


def distribution_export(folder: Path) -> Iterable[bytes]:
    return read_whole(folder, lambda: _distribution(folder))


def _distribution(folder: Path) -> Iterable[bytes]:
    study = read_study(folder)
    if (study.declaration or last_wave(folder) > 1) and (so_far := read_any_trial(study, folder)):
        study = so_far.as_one_study()
    return csv_chunks(study.distribution, amended(study.units, read_amendments(folder)).ids)


def redcap_export(folder: Path, id_field: str, arm_field: str, row_numbers: bool) -> Iterable[bytes]:
    """Return a CSV file for REDCap with each corrected id, and its arm as a number, the control being 0."""
    for name in (id_field, arm_field):
        if not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise InputError(
                f"'{name}' is no REDCap field name. Use lower-case letters, digits and underscores."
            )
    so_far, amendments = drawn_and_amended(folder)
    units = amended(so_far.enrolled.units, amendments)
    if not units.id_name and not row_numbers:
        raise InputError(
            f"The ids in {folder} are row numbers, as its covariate file had no id column, and REDCap would "
            "take them for record ids. If they are those, add --row-numbers; otherwise join assignment.csv "
            "to the ids."
        )
    if unsafe := [unit for unit in units.ids if guard(unit) != unit]:
        raise InputError(
            f"The ids {listing(unsafe)} would need a guarding apostrophe in CSV, and REDCap would take them "
            "for new records. Enter the arms from assignment.csv by hand."
        )
    return [csv_bytes([(id_field, arm_field), *zip(units.ids, so_far.arms.tolist(), strict=True)])]
