"""`mdesign.enrol` and `mdesign.assign` for a declared study. The caller holds the lock."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mdesign.api.results import Assignment, Enrolment
from mdesign.doubt import Doubt
from mdesign.enrolment.any_trial import nobody_enrolled
from mdesign.enrolment.declared.arriving import with_arrivals
from mdesign.enrolment.declared.packing import unpacked_leans
from mdesign.enrolment.declared.rule import Rule, drawn_entries
from mdesign.enrolment.declared.trial import DeclaredTrial, read_declared_trial, read_ledger
from mdesign.enrolment.log import current_account
from mdesign.enrolment.next_wave import arrivals_table
from mdesign.errors import InputError, IntegrityError, listing
from mdesign.model.units import Units, find_name
from mdesign.options.design import Settings
from mdesign.options.limits import MAX_UNITS_IN_WAVES, MAX_WAVE
from mdesign.study.amendments import amended, read_amendments, status_warnings
from mdesign.study.catching_up import open_file_warnings
from mdesign.study.declaration import ever_declared, open_sites, settings_in_force, site_column
from mdesign.study.design import Study
from mdesign.study.draw import Draw, recorded
from mdesign.study.folder import commit_locked
from mdesign.study.kits import Delivery, Stock, read_deliveries
from mdesign.study.ledger import ledger_files
from mdesign.study.looks import doubts_after_end
from mdesign.study.records import Amendment, EnrolmentRecord
from mdesign.study.recruiting import NotEnrollingError, check_open, check_room_for, closure
from mdesign.study.restoring import restore
from mdesign.study.rival_draws import refuse_lost_units
from mdesign.study.stored import ARRIVALS
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.declared import read_declared_arrivals
from mdesign.tables.table import Table
from mdesign.work import Progress, Work

_REGISTERED = ("seed", "coin", "guess_rate", "gram")


def refuse_steering(folder: Path | None, options: Mapping[str, Any]) -> None:
    """Raise if the caller asks for anything by which an arm could be chosen."""
    if given := [f"--{key.replace('_', '-')}" for key in _REGISTERED if options.get(key) is not None]:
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


@dataclass(frozen=True, eq=False)
class Ledger:
    """A declared study as its folder holds it."""

    folder: Path
    trial: DeclaredTrial
    amendments: list[Amendment]
    deliveries: list[Delivery]

    @classmethod
    def read(cls, study: Study, folder: Path) -> "Ledger":
        trial = read_declared_trial(study, folder)
        return cls(folder, trial, read_amendments(folder), read_deliveries(folder, trial.arrivals))

    @cached_property
    def settings(self) -> Settings:
        return settings_in_force(self.trial.design.record, self.amendments)

    @cached_property
    def corrected(self) -> Units:
        return amended(self.trial.enrolled.units, self.amendments)

    @property
    def is_blinded(self) -> bool:
        return self.settings.blinded or bool(self.deliveries)

    def stock(self) -> Stock:
        return Stock(self.deliveries, self.trial.arrivals, self.amendments)

    def stock_warnings(self) -> list[Doubt]:
        """Return warnings of the sites that are short of kits, if they may yet enrol."""
        is_full = len(self.trial.arrivals) == self.settings.size
        if not self.is_blinded or is_full or closure(self.amendments):
            return []
        return self.stock().warnings(open_sites(self.settings), self.trial.design.arms)

    def check_enrolling(self, sites: Sequence[str | None]) -> None:
        """Raise unless a new unit at each of these sites can be enrolled, whichever arms they draw.

        To refuse after a draw would choose among the draws.
        """
        check_open(self.amendments)
        check_room_for(len(sites), len(self.trial.arrivals), self.settings.size)
        if not self.is_blinded:
            return
        stock = self.stock()
        for site, count in Counter(sites).items():
            if stock.assured(site, self.trial.design.arms) < count:
                raise NotEnrollingError(
                    f"{site or 'The trial'} is short of kits: it needs {count:,} unused of every arm. Nobody "
                    "was enrolled. Add more with 'mdesign "
                    f"kits'{', or enrol one unit at a time' if count > 1 and self.deliveries else ''}.",
                    "Your site is short of kits.",
                )

    def sites_of(self, units: Units) -> list[str | None]:
        column = site_column(self.settings)
        return [str(units.column(column).value_at(row)) if column else None for row in range(units.n)]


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
        extra := [name for name in table.header if find_name(name, declared) is None]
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


def arms_so_far(study: Study, folder: Path) -> Assignment | None:
    """Return the draws, or None if a list needs restoring. It writes nothing."""
    try:
        trial = read_declared_trial(study, folder)
    except IntegrityError:
        return None
    return Assignment(trial.enrolled, _last_draw(trial, folder), already_drawn=True)


def with_lists_restored(study: Study, folder: Path) -> Assignment:
    """Return the draws, once the list of arms and the log are again those that the ledger gives."""
    trial = read_ledger(study, folder)
    refuse_lost_units(folder, trial.enrolled.units.position, ARRIVALS)
    draw = _last_draw(trial, folder)
    lists = trial.lists(read_amendments(folder))
    return Assignment(trial.enrolled, draw, True, *restore(trial.enrolled, folder, trial.arms, lists))


def _last_draw(trial: DeclaredTrial, folder: Path) -> Draw:
    """Return the last arrival's record, with every unit's arm."""
    if not trial.arrivals:
        raise nobody_enrolled(folder)
    last = trial.arrivals[-1]
    seed = trial.draws[-1]["seed"]
    lotteries = np.array(trial.declaration["lotteries"], dtype=np.uint8)
    entries = lotteries.shape[1]
    groups = np.arange(len(trial.arm_of_group))
    is_open = np.isin(groups, trial.draws[-1].get("open", groups))[:, None]
    lean = unpacked_leans(trial.draws[-1]["leans"])[:1]
    ticket = int(drawn_entries(lotteries, lean, is_open, last.record["follows"], seed)[0])
    draw = recorded(trial.enrolled, last.fingerprint, seed, "entropy", trial.arms, (ticket, ticket, entries))
    draw.record["rule"] = trial.declaration["rule"]
    draw.record["wave"] = trial.wave_count
    draw.record["drawn_at"] = last.record["enrolled_at"]
    draw.record["mdesign_version"] = last.record["mdesign_version"]
    return draw
