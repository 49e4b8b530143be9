"""All that a site may do with a study. Nothing here passes on a message of the layers below.

Those are written for the trial office, and may name a path or another site's patient.
"""

import hmac
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mdesign.api.enrol_declared import Admitted, Ledger, admit, draw_and_store, require_declared
from mdesign.api.results import opened_under_lock
from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model.units import MISSING_LEVEL
from mdesign.options.columns import DeclaredColumn
from mdesign.options.design import Settings
from mdesign.server.entries import RefusalError, Value, checked_entry, id_of
from mdesign.study.access import Person, read_people, token_digest
from mdesign.study.amendments import read_amendments, status_warnings
from mdesign.study.declaration import ever_declared, open_sites, settings_in_force, site_column
from mdesign.study.design import read_study
from mdesign.tables.meaning.new_ids import alike

CLOSED = "Your site has been closed to new patients. Ask the trial office."
NOT_SIGNED_IN = "That token is not known, or has been revoked."


@dataclass(frozen=True)
class Patient:
    """What a site may know of one of its own patients."""

    id: str
    values: dict[str, Value]
    arm: str | None
    """None once the study has kits."""
    kit: str | None
    fingerprint: str
    enrolled_at: str
    enrolled_by: str | None
    """None if that was the trial office."""
    warnings: list[Doubt]


class Desk:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.study = read_study(folder)
        require_declared(self.study, folder, "Enrolment by sites")
        # The folder's own lock is polled, so many threads would wait for it out of turn.
        self._turn = threading.Lock()

    def _people(self) -> list[Person]:
        """Return those who have access. It is read each time, so that a revocation holds at once."""
        return [each for each in read_people(self.folder) if not each["revoked_at"]]

    def holder_of(self, token: str) -> Person | None:
        digest = token_digest(token)
        return next(
            (each for each in self._people() if hmac.compare_digest(each["token_sha256"], digest)), None
        )

    def signed_in(self, key: str | None) -> Person | None:
        return next((each for each in self._people() if each["key"] == key), None)

    def settings(self) -> Settings:
        with self._turn, opened_under_lock(self.folder) as (study, folder):
            return settings_in_force(study.record, read_amendments(folder))

    @contextmanager
    def at_site(self, person: Person) -> Iterator["AtSite"]:
        """Hold the folder's lock, as `enrol` does."""
        with self._turn, opened_under_lock(self.folder) as (study, folder):
            if not self.signed_in(person["key"]):  # it may have been revoked during the wait
                raise RefusalError(401, NOT_SIGNED_IN)
            yield AtSite(Ledger.read(study, folder), person)


@dataclass(frozen=True, eq=False)
class AtSite:
    """One state of the trial, as one recruiter may use it."""

    ledger: Ledger
    person: Person

    @property
    def _id_name(self) -> str:
        return self.ledger.settings.id or "id"

    @cached_property
    def _own_ids(self) -> set[str]:
        units = self.ledger.corrected
        column = site_column(self.ledger.settings)
        if not column:
            return set(units.ids)
        sites = units.column(column)
        return {unit for row, unit in enumerate(units.ids) if sites.value_at(row) == self.person["site"]}

    def _changed_by_office(self, unit: str) -> str | None:
        """Return what has become of a patient whom this site enrolled under this id, and no longer has so."""
        randomized = self.ledger.trial.enrolled.units
        column = site_column(self.ledger.settings)
        if (place := randomized.position.get(unit)) is None:
            return None
        if (now := self.ledger.corrected.ids[place]) in self._own_ids:
            return f"That patient is enrolled, and the trial office has corrected their id to {now}."
        if column and randomized.column(column).value_at(place) == self.person["site"]:
            return "That patient is enrolled, and the trial office has moved them to another site."
        return None

    def patient(self, given: Any) -> Patient:
        """Return one of the site's own patients. Another site's is as unknown as an id that nobody has."""
        try:
            unit = id_of(given)
        except ValueError:
            unit = ""
        if unit not in self._own_ids and (change := self._changed_by_office(unit)):
            raise RefusalError(404, change)
        if unit not in self._own_ids:
            raise RefusalError(404, "Your site has enrolled nobody with that id.")
        return self._described(self.ledger, unit)

    def _described(self, ledger: Ledger, unit: str) -> Patient:
        trial = ledger.trial
        units = ledger.corrected
        place = units.position[unit]
        arrival = trial.arrivals[place]
        values = {each.name: each.value_at(place) for each in units.columns}
        name, _, route = arrival.record["account"].rpartition(" (")
        return Patient(
            id=unit,
            values={name: None if value == MISSING_LEVEL else value for name, value in values.items()},
            arm=None if ledger.deliveries else trial.design.arms[trial.arms[place]],
            kit=arrival.record.get("kit"),
            fingerprint=arrival.fingerprint,
            enrolled_at=arrival.record["enrolled_at"],
            enrolled_by=name if route == "serve)" else None,
            warnings=status_warnings([unit], units, trial.enrolled.units, ledger.amendments),
        )

    def review(self, given: Mapping[str, Any]) -> tuple[dict[str, Value], Admitted]:
        """Return the entry as it would be stored.

        Raise unless it is a fit new patient, or a repeat of one.
        """
        ledger = self.ledger
        entry = checked_entry(given, ledger.settings, self._columns_for(given), self.person["site"])
        unit = str(entry[self._id_name])
        is_known = unit in ledger.corrected.position
        if unit not in self._own_ids and (change := self._changed_by_office(unit)):
            raise RefusalError(409, change, {self._id_name: change})
        if is_known and unit not in self._own_ids:
            raise self._of_id(403, "That id cannot be used at your site. Check it, or ask the trial office.")
        if not is_known:
            self._check_new(unit)
        try:
            return entry, admit(
                ledger, {name: "" if value is None else value for name, value in entry.items()}, {}
            )
        except InputError:
            if is_known:
                fault = "Your site has enrolled that id with other values. The trial office can correct them."
                raise self._of_id(409, fault) from None
            raise self._of_id(
                409, "That id is too like another. Check it, or ask the trial office."
            ) from None

    def _columns_for(self, given: Mapping[str, Any]) -> Mapping[str, DeclaredColumn]:
        """Return the declaration. One who is enrolled may be sent again, though it has narrowed since."""
        ledger = self.ledger
        if str(given.get(self._id_name, "")).strip() not in self._own_ids:
            return ledger.settings.columns
        any_number = DeclaredColumn(min=-1e100)
        ever = ever_declared(ledger.trial.design.record, ledger.amendments)
        return {name: each if each.levels else any_number for name, each in ever.items()}

    def _check_new(self, unit: str) -> None:
        ledger = self.ledger
        site = self.person["site"]
        if site not in open_sites(ledger.settings):
            raise RefusalError(403, CLOSED)
        if twins := alike([unit], sorted(self._own_ids)):
            raise self._of_id(
                409, f"These may be one patient: {twins}. If they are two, ask the trial office."
            )
        if ledger.deliveries and not ledger.stock().assured(site, ledger.trial.design.arms):
            raise RefusalError(
                409, "Your site is short of kits, so nobody was enrolled. Ask the trial office."
            )

    def _of_id(self, status: int, fault: str) -> RefusalError:
        return RefusalError(status, f"Nobody was enrolled. {fault}", {self._id_name: fault})

    def enrol(self, given: Mapping[str, Any]) -> tuple[Patient, bool]:
        """Return the patient, and whether they were drawn now."""
        admitted = self.review(given)[1]
        after = draw_and_store(self.ledger, admitted, f"{self.person['name']} (serve)", None)
        return self._described(after, admitted.named[0]), bool(admitted.new.n)
