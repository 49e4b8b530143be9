"""`mdesign.unblind`."""

from pathlib import Path
from typing import Any

from mdesign.api.amending import checked_reason, new_amendment, place_if_unshared
from mdesign.api.enrol_declared import require_declared
from mdesign.api.results import Design, opened_under_lock
from mdesign.enrolment.declared.trial import read_ledger
from mdesign.errors import InputError
from mdesign.study.amendments import UNBLINDED, amended, amendment_files, holders_of, read_amendments
from mdesign.study.folder import commit_locked
from mdesign.study.kits import Handout, Stock, code_meant
from mdesign.tables.formats.cells import tidy

_WITH_NO_KITS = "'mdesign export DIR assignment', since this trial has no kits and hides no arm"


def unblind(
    design: Design | str | Path,
    id: str | int | None = None,
    reason: str = "",
    *,
    kit: str | int | None = None,
) -> dict[str, Any]:
    """Record that one unit of a declared study is unblinded, and return its arm.

    The record is stored before the arm is given. `verify` and the results list it.

    Args:
        design: A declared study: a `Design` that has a folder, or the study folder's path.
        id: The unit's id. It is refused if two units have had it.
        reason: Why the arm must be known, and who asked. It may not be empty.
        kit: The code of a kit that the unit was given. It serves in place of the id, or as a check on it.

    Returns:
        A dict of the amendment, with the unit's `arm` and its `kit`, which is None if it has none.

    Example:
        >>> study = mdesign.design(out="emergency", config="protocol.yaml")
        >>> patient = {"id": "P001", "site": "UK", "age": 63, "gender": "female", "risk": 2}
        >>> enrolment = mdesign.enrol(study, patient)
        >>> mdesign.unblind(study, "P001", "anaphylaxis")["arm"] in ("control", "treatment")
        True
    """
    reason = checked_reason(reason, "why this arm must be known, and who asked")
    if id is None and kit is None:
        raise InputError("Give the code on the patient's kit with --kit, or the patient's id.")
    with opened_under_lock(design) as (study, folder):
        require_declared(study, folder, "Unblinding")
        trial = read_ledger(study, folder)
        amendments = read_amendments(folder)
        randomized = trial.enrolled.units
        # The ledger says who has which kit, so a damaged list of deliveries cannot hold up an emergency.
        stock = Stock([], trial.arrivals, amendments)
        unit = None if id is None else tidy(str(id))
        if kit is None:
            instead = "--kit, with the code on their kit" if stock.given else _WITH_NO_KITS
            place = place_if_unshared(unit or "", randomized, amendments, instead)
            code = stock.kit_of(place)
        else:
            code, place, *_ = _handout(stock, tidy(str(kit)))
        now = amended(randomized, amendments).ids[place]
        if unit is not None and unit != now:
            was_so = place in holders_of(unit, randomized, amendments)
            raise InputError(
                f"Kit {kit} was given to the patient whose id is now {now}"
                f"{f', and was once {unit}' if was_so else f', and not to {unit}'}. Nothing was recorded. If "
                "that is the pack which your patient took, give --kit alone."
            )
        amendment = new_amendment(UNBLINDED, reason, now, randomized.ids[place])
        commit_locked(folder, amendment_files([*amendments, amendment]))
    return {**amendment, "arm": study.arms[trial.arms[place]], "kit": code}


def _handout(stock: Stock, typed: str) -> Handout:
    if (code := code_meant(typed, stock.given)) is None:
        raise InputError(
            f"No patient was given a kit with the code '{typed}'. Nothing was recorded. Check it against the "
            "pack, or give the patient's id. If they got this pack by mistake, the packager's list says what "
            "it holds."
        )
    return stock.given[code]
