"""`mdesign.enrol` for a declared study. The caller holds the lock."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mdesign.api.results import Enrolment
from mdesign.doubt import Doubt
from mdesign.enrolment.declared.arriving import with_arrivals
from mdesign.enrolment.declared.ledger import Ledger
from mdesign.enrolment.declared.rule import Rule
from mdesign.enrolment.log import current_account
from mdesign.enrolment.next_wave import arrivals_table
from mdesign.errors import InputError, listing
from mdesign.model.units import Units, is_among
from mdesign.options.declaring import flag_of
from mdesign.options.limits import MAX_UNITS_IN_WAVES, MAX_WAVE
from mdesign.study.amendments import status_warnings
from mdesign.study.catching_up import open_file_warnings
from mdesign.study.declaration import ever_declared
from mdesign.study.design import Study
from mdesign.study.folder import commit_locked
from mdesign.study.ledger import ledger_files
from mdesign.study.looks import doubts_after_end
from mdesign.study.records import EnrolmentRecord
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.declared import read_declared_arrivals
from mdesign.tables.table import Table
from mdesign.work import Progress, Work

_REGISTERED = ("seed", "coin", "guess_rate", "gram")


def refuse_steering(folder: Path | None, options: Mapping[str, Any]) -> None:
    """Raise if the caller asks for anything by which an arm could be chosen."""
    if given := [flag_of(key) for key in _REGISTERED if options.get(key) is not None]:
        raise InputError(
            f"{folder or 'This design'} is a declared study: its rule is the one that was registered, and "
            "each arm is drawn from fresh entropy by 'mdesign enrol'. Nothing was drawn. Leave out "
            f"{listing(given)}."
        )


def require_declared(study: Study, folder: Path, what: str) -> None:
    if not study.declaration:
        raise InputError(
            f"{what} can serve only a declared study, and {folder} was designed from a file. Declare one "
            "with 'mdesign design --config', and no file of units."
        )


class Admitted(NamedTuple):
    """Units that have passed every check, and have yet to be drawn."""

    named: list[str]
    new: Units
    table: Table
    jobs: int | None


def admit(ledger: Ledger, source: Source, options: Mapping[str, Any]) -> Admitted:
    """Return the units that the source names. Raise if any may not be enrolled."""
    study = ledger.trial.design
    settings = ledger.settings
    earlier = ledger.corrected
    if options.get("missing") == "impute" and settings.missing != "impute":
        raise InputError(
            f"{ledger.folder} declares that no value may be missing. Nothing was drawn. To change that, put "
            "'missing: impute' in its config, and record it with 'mdesign amend --config'."
        )
    table, asked = arrivals_table(
        study, source, {**options, "missing": options.get("missing") or settings.missing}
    )
    ever = ever_declared(study.record, ledger.amendments)
    named, new = read_declared_arrivals(
        table, settings.columns, ever, earlier, ledger.trial.enrolled.units, asked
    )
    declared = [asked.id or settings.id or "", *settings.columns]
    if isinstance(source, Mapping) and (
        extra := [name for name in table.header if not is_among(name, declared)]
    ):
        table.warnings.append(
            Doubt(
                "undeclared-columns",
                f"The study does not declare {listing(map(repr, extra))}, so that is not recorded.",
                extra,
            )
        )
    if new.n > MAX_WAVE or earlier.n + new.n > MAX_UNITS_IN_WAVES:
        raise InputError(
            f"{table.name} has {new.n:,} new units. One call takes up to {MAX_WAVE:,}, and a study "
            f"{MAX_UNITS_IN_WAVES:,} in all. Split the file, or give these units a study of their own."
        )
    if new.n:
        table.refuse_doubts()
        ledger.check_enrolling(ledger.sites_of(new))
    return Admitted(named, new, table, asked.jobs)


def draw_and_store(ledger: Ledger, admitted: Admitted, account: str, progress: Progress | None) -> Ledger:
    """Return the ledger with the new units in it, once the folder holds them."""
    if not admitted.new.n:
        return ledger
    stock = ledger.stock()
    sites = ledger.sites_of(admitted.new)

    def kit_for(row: int, arm: str) -> tuple[str, str]:
        return stock.take(sites[row], arm), stock.digest

    with Work(jobs=admitted.jobs, progress=progress).running() as work:
        trial = with_arrivals(
            ledger.trial,
            Rule.of(ledger.settings, ledger.trial.declaration),
            ledger.corrected,
            admitted.new,
            ledger.amendments,
            account,
            work,
            kit_for if ledger.is_blinded else None,
        )
    files = ledger_files(trial.arrivals, trial.draw_lines, ledger.corrected.n)
    commit_locked(ledger.folder, files | trial.lists(ledger.amendments))
    return replace(ledger, trial=trial)


def enrol_declared(
    study: Study, folder: Path, source: Source, options: Mapping[str, Any], progress: Progress | None
) -> Enrolment:
    before = Ledger.read(study, folder)
    named, _, table, _ = admitted = admit(before, source, options)
    table.warnings.extend(doubts_after_end(folder) if admitted.new.n else [])
    after = draw_and_store(before, admitted, current_account(), progress)
    trial = after.trial
    is_blinded = after.is_blinded
    stock = after.stock()
    places = {unit: after.corrected.position[unit] for unit in named}
    return Enrolment(
        EnrolmentRecord(
            arms={}
            if is_blinded
            else {unit: study.arms[trial.arms[place]] for unit, place in places.items()},
            kits={unit: stock.kit_of(place) for unit, place in places.items() if is_blinded},
            already_enrolled=[unit for unit in named if unit in before.corrected.position],
            fingerprint=trial.arrivals[max(places.values())].fingerprint,
            notes=table.notes,
            warnings=table.warnings
            + status_warnings(named, after.corrected, trial.enrolled.units, after.amendments)
            + [
                each
                for place in places.values()
                if place in stock.held
                for each in stock.held[place].warnings
            ]
            + open_file_warnings(folder),
        )
    )
