"""All that a site may do with a study. Nothing here passes on a message of the layers below.

Those are written for the trial office, and may name a path or another site's patient.
"""

import hmac
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from mdesign.api.enrol_declared import Admitted, admit, draw_and_store, require_declared
from mdesign.api.results import opened_under_lock
from mdesign.doubt import Doubt
from mdesign.enrolment.declared.ledger import Ledger
from mdesign.errors import InputError, listing
from mdesign.model.units import MISSING_LEVEL
from mdesign.options.columns import DeclaredColumn
from mdesign.server.entries import ClosedError, RefusalError, Value, checked_entry, id_of
from mdesign.study.access import Person, read_people, token_digest
from mdesign.study.amendments import id_holders, status_warnings
from mdesign.study.declaration import ever_declared, open_sites, site_column
from mdesign.study.design import Study, read_study
from mdesign.study.recruiting import NotEnrollingError, check_open, check_room_for
from mdesign.tables.meaning.new_ids import alike, spellings_of
from mdesign.text import phrase

CLOSED = "Your site has been closed to new patients. Ask the trial office."
NOT_SIGNED_IN = "That token is not known, or has been revoked."
BUSY = (
    "The trial's records are busy, so this request did nothing. Wait a minute, and send it again. If this "
    "goes on, tell the trial office."
)
JUST_NOW = timedelta(hours=1)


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


def _as_entered(value: Value, column: DeclaredColumn) -> Value:
    if value is None or value == MISSING_LEVEL:
        return None
    return column.spelt(value) if column.takes_dates else value


@contextmanager
def _told_to_site(kind: type[RefusalError], status: int) -> Iterator[None]:
    try:
        yield
    except NotEnrollingError as refusal:
        raise kind(status, f"{refusal.for_site} Nobody was enrolled. Ask the trial office.") from None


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

    @contextmanager
    def _opened(self, deadline: float) -> Iterator[tuple[Study, Path]]:
        """Hold the folder's lock, or refuse by the deadline, which is on the monotonic clock.

        Once a proxy has given up on a request, nobody would learn what it had drawn.
        """

        def seconds_left() -> float:
            if (seconds := deadline - time.monotonic()) <= 0:
                raise RefusalError(503, BUSY)
            return seconds

        with ExitStack() as held:
            if not self._turn.acquire(timeout=seconds_left()):
                raise RefusalError(503, BUSY)
            held.callback(self._turn.release)
            try:
                opened = held.enter_context(opened_under_lock(self.folder, seconds_left()))
            except InputError:
                seconds_left()  # a wait that ran out is no fault of the folder's
                raise
            yield opened

    @contextmanager
    def at_site(self, person: Person, deadline: float) -> Iterator["AtSite"]:
        """Hold the folder's lock, as `enrol` does."""
        with self._opened(deadline) as (study, folder):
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

    @cached_property
    def _holders(self) -> dict[str, set[int]]:
        return id_holders(self.ledger.trial.enrolled.units, self.ledger.amendments)

    def _what_became_of(self, place: int) -> str | None:
        """Return what the office has done to a patient's id or site, if the patient was ever this site's."""
        if (now := self.ledger.corrected.ids[place]) in self._own_ids:
            return f"the trial office has corrected their id to {now}"
        column = site_column(self.ledger.settings)
        if column and self.ledger.trial.enrolled.units.column(column).value_at(place) == self.person["site"]:
            return "the trial office has moved them to another site"
        return None

    def _changed_by_office(self, unit: str) -> str | None:
        """Return what has become of this site's patients who had this id, and no longer have it here."""
        holder = self.ledger.corrected.position[unit] if unit in self._own_ids else None
        others = sorted(self._holders.get(unit, set()) - {holder})
        changes = filter(None, map(self._what_became_of, others))
        return " ".join(f"A patient had the id {unit}, and {change}." for change in changes) or None

    def patient(self, given: Any) -> Patient:
        """Return one of the site's own patients. Another site's is as unknown as an id that nobody has."""
        try:
            asked = id_of(given)
        except ValueError:
            asked = ""
        like = spellings_of(asked, self._holders)
        known = [each for each in like if each in self._own_ids or self._changed_by_office(each)]
        if not known:
            raise RefusalError(404, "Your site has enrolled nobody with that id.")
        if asked not in known and len(known) > 1:
            raise RefusalError(404, f"That could be any of {listing(known)}. Give the id exactly.")
        unit = asked if asked in known else known[0]
        if unit not in self._own_ids:
            raise RefusalError(404, str(self._changed_by_office(unit)))
        patient = self._described(self.ledger, unit)
        if unit.casefold() != asked.casefold():
            text = f"Your site has no {asked}, but it has {unit}. Check that this is your patient."
            patient.warnings.append(Doubt("id-respelt", text))
        return patient

    def _id_warnings(self, unit: str, place: int) -> list[Doubt]:
        """Return the reasons why this id may be mistaken. They name no patient of another site's."""
        warnings = []
        if self._holders.get(unit, set()) - {place}:
            text = phrase(
                f"More than one patient has had the id {unit}. This is the one who has it now, so check that "
                "they are the one you mean.",
                self._changed_by_office(unit) or "",
            )
            warnings.append(Doubt("id-reused", text))
        twins = (self._holders[each] for each in spellings_of(unit, self._holders) if each != unit)
        if any(min(places) < place for places in twins):
            text = (
                f"The id {unit} is like that of an earlier patient, who may be at another site. If they "
                "could be one person, ask the trial office before you go on."
            )
            warnings.append(Doubt("ids-alike", text))
        return warnings

    def warnings_before(self, admitted: Admitted, from_this_form: str | None) -> list[Doubt]:
        """Return what to think of before confirming. `from_this_form` is whom the same form last enrolled."""
        ledger = self.ledger
        unit = admitted.named[0]
        if not admitted.new.n:
            return self._described(ledger, unit).warnings
        values = {each.name: each.value_at(0) for each in admitted.new.columns}
        since = datetime.now(UTC) - JUST_NOW
        same = [
            other
            for other, arrival in zip(ledger.corrected.ids, ledger.trial.arrivals, strict=True)
            if other in self._own_ids
            and arrival.record["values"] == values
            and datetime.fromisoformat(arrival.record["enrolled_at"]) >= since
        ]
        warnings = self._id_warnings(unit, ledger.corrected.n)
        if same or from_this_form:
            text = phrase(
                f"These values were just enrolled, as {listing(same[::-1])}."
                if same
                else f"This form was just used to enrol {from_this_form}.",
                "If this is the same patient, do not confirm, or they are randomized twice. Ask the trial "
                "office to correct what was wrong.",
            )
            warnings.append(Doubt("just-enrolled", text))
        return warnings

    def _described(self, ledger: Ledger, unit: str) -> Patient:
        trial = ledger.trial
        units = ledger.corrected
        place = units.position[unit]
        arrival = trial.arrivals[place]
        columns = ledger.settings.columns
        values = {each.name: _as_entered(each.value_at(place), columns[each.name]) for each in units.columns}
        held = ledger.stock().held.get(place)
        name, _, route = arrival.record["account"].rpartition(" (")
        return Patient(
            id=unit,
            values=values,
            arm=None if ledger.is_blinded else trial.design.arms[trial.arms[place]],
            kit=held.kit if held else None,
            fingerprint=arrival.fingerprint,
            enrolled_at=arrival.record["enrolled_at"],
            enrolled_by=name if route == "serve)" else None,
            warnings=status_warnings([unit], units, trial.enrolled.units, ledger.amendments)
            + self._id_warnings(unit, place)
            + (held.warnings if held else []),
        )

    def review(self, given: Mapping[str, Any]) -> tuple[dict[str, Value], Admitted]:
        """Return the entry as it would be stored.

        Raise unless it is a fit new patient, or a repeat of one.
        """
        ledger = self.ledger
        entry = checked_entry(given, ledger.settings, self._columns_for(given), self.person["site"])
        unit = str(entry[self._id_name])
        is_known = unit in ledger.corrected.position
        if unit not in self._own_ids and (is_known or unit in ledger.trial.enrolled.units.position):
            raise self._id_taken(unit)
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

    def _id_taken(self, unit: str) -> RefusalError:
        """Return the refusal of an id that is not free. One that was randomized stays taken for good."""
        if not (change := self._changed_by_office(unit)):
            return self._of_id(403, "That id cannot be used at your site. Check it, or ask the trial office.")
        spares = (unit + letter for letter in "bcdefghijk")
        spare = next((each for each in spares if each not in self._holders), None)
        return self._of_id(
            409,
            f"{change} If yours is another patient, enrol them under a spare id"
            f"{f', such as {spare}' if spare else ''}, and ask the trial office to correct it.",
        )

    def _columns_for(self, given: Mapping[str, Any]) -> Mapping[str, DeclaredColumn]:
        """Return the declaration. One who is enrolled may be sent again, though it has narrowed since."""
        ledger = self.ledger
        if str(given.get(self._id_name, "")).strip() not in self._own_ids:
            return ledger.settings.columns
        ever = ever_declared(ledger.trial.design.record, ledger.amendments)
        return {
            name: each if each.levels else DeclaredColumn(min="0001-01-01" if each.takes_dates else -1e100)
            for name, each in ever.items()
        }

    def check_recruiting(self) -> None:
        """Raise if the site can enrol nobody, so that no form is filled in for nothing.

        A lack of kits is told only of a real patient, since it hints at the last one's arm.
        """
        ledger = self.ledger
        if self.person["site"] not in open_sites(ledger.settings):
            raise ClosedError(403, CLOSED)
        with _told_to_site(ClosedError, 403):
            check_open(ledger.amendments)
            check_room_for(1, len(ledger.trial.arrivals), ledger.settings.size)

    def _check_new(self, unit: str) -> None:
        self.check_recruiting()
        if twins := alike([unit], sorted(self._own_ids)):
            raise self._of_id(
                409, f"These may be one patient: {twins}. If they are two, ask the trial office."
            )
        with _told_to_site(RefusalError, 409):
            self.ledger.check_enrolling([self.person["site"]])

    def _of_id(self, status: int, fault: str) -> RefusalError:
        return RefusalError(status, f"Nobody was enrolled. {fault}", {self._id_name: fault})

    def enrol(self, given: Mapping[str, Any]) -> tuple[Patient, bool]:
        """Return the patient, and whether they were drawn now."""
        admitted = self.review(given)[1]
        after = draw_and_store(self.ledger, admitted, f"{self.person['name']} (serve)", None)
        return self._described(after, admitted.named[0]), bool(admitted.new.n)
