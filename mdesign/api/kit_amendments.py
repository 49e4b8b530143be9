"""`mdesign.kits` for kits that are lost or damaged. Nothing here shows an arm. The caller holds the lock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mdesign.api.amending import new_amendment, place_if_unshared, store_amendments
from mdesign.enrolment.declared.ledger import Ledger
from mdesign.errors import InputError, listing
from mdesign.study.amendments import KIT_REPLACED, KITS_RETIRED, holders_of, status_warnings
from mdesign.study.kits import code_meant
from mdesign.study.records import Amendment
from mdesign.study.stored import KITS_GIVEN
from mdesign.tables.formats.cells import tidy


def with_kits_retired(
    ledger: Ledger, asked: str | Sequence[str], reason: str
) -> tuple[Ledger, dict[str, Any]]:
    stock = ledger.stock()
    parts = asked.split(",") if isinstance(asked, str) else asked
    if not (typed := [text for text in (tidy(str(each)) for each in parts) if text]):
        raise InputError("--retire is empty. Give the kits' codes, with commas between them.")
    if unknown := [each for each in typed if code_meant(each, stock.listed) is None]:
        raise InputError(
            f"{ledger.folder} lists no kit {listing(map(repr, unknown))}. No kit was retired. Check the "
            "codes."
        )
    codes = list(dict.fromkeys(code_meant(each, stock.listed) or each for each in typed))
    new = [code for code in codes if code not in stock.retired]
    if given := [
        f"{code} to {ledger.corrected.ids[stock.given[code].place]}" for code in new if code in stock.given
    ]:
        raise InputError(
            f"Only unused kits are retired, and these were given: {listing(given)}. No kit was retired. For "
            "a patient who needs another, use --replace ID."
        )
    amendment: Amendment = {**new_amendment(KITS_RETIRED, reason), "retired": new}
    notes = (
        [f"Retired before: {listing(old)}."] if (old := [code for code in codes if code not in new]) else []
    )
    return _stored(ledger, amendment) if new else ledger, {**amendment, "notes": notes, "warnings": []}


def with_kit_replaced(ledger: Ledger, asked: str, reason: str) -> tuple[Ledger, dict[str, Any]]:
    trial = ledger.trial
    stock = ledger.stock()
    randomized = trial.enrolled.units
    place = _place_of_patient(ledger, tidy(asked))
    unit = ledger.corrected.ids[place]
    if (old := stock.kit_of(place)) is None:
        raise InputError(f"{unit} was enrolled before there were kits, and has none to replace.")
    site = ledger.sites_of(ledger.corrected)[place]
    # To refuse only when this patient's arm has run out would tell which packs hold it.
    if not stock.assured(site, trial.design.arms):
        raise InputError(
            f"{site or 'The trial'} is short of kits: it needs one unused of every arm. No kit was replaced. "
            "Add more with 'mdesign kits'."
        )
    kit = stock.take(site, trial.design.arms[trial.arms[place]])
    begun = new_amendment(KIT_REPLACED, reason, unit, randomized.ids[place])
    amendment: Amendment = {**begun, "retired": [old], "replacement": kit}
    warnings = status_warnings([unit], ledger.corrected, randomized, ledger.amendments)
    return _stored(ledger, amendment), {**amendment, "kit": kit, "warnings": warnings}


def _place_of_patient(ledger: Ledger, typed: str) -> int:
    """Return the place of the patient with this id, or else of the one who was given a kit with this code."""
    stock = ledger.stock()
    randomized = ledger.trial.enrolled.units
    if typed in stock.given and not holders_of(typed, randomized, ledger.amendments):
        if (now := stock.kit_of(place := stock.given[typed].place)) != typed:
            raise InputError(
                f"Kit {typed} has been replaced already, and the patient now has {now}. Nothing was recorded."
            )
        return place
    return place_if_unshared(typed, randomized, ledger.amendments, "the code of their kit in place of the id")


def _stored(ledger: Ledger, amendment: Amendment) -> Ledger:
    amendments = [*ledger.amendments, amendment]
    changed = {KITS_GIVEN: ledger.trial.lists(amendments)[KITS_GIVEN]} if "replacement" in amendment else {}
    store_amendments(ledger.folder, amendments, changed)
    return replace(ledger, amendments=amendments)
