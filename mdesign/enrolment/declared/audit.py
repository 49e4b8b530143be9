"""What `verify` checks of a declared study, beyond the hashes that every command checks."""

import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from mdesign.enrolment.declared.gap import guess_rate, open_groups
from mdesign.enrolment.declared.ledger import Ledger
from mdesign.enrolment.declared.packing import packed_groups, unpacked_leans
from mdesign.enrolment.declared.past import Past
from mdesign.enrolment.declared.rule import Rule, drawn_groups
from mdesign.enrolment.declared.trial import DeclaredTrial
from mdesign.model.restrictions import strata_of
from mdesign.model.units import MISSING_LEVEL
from mdesign.options.design import Settings
from mdesign.study.access import read_people
from mdesign.study.amendments import KITS_RETIRED, amended, amendments_digest
from mdesign.study.declaration import settings_in_force, site_column
from mdesign.study.kits import Delivery
from mdesign.study.ledger import OF_DRAWS, volume_name
from mdesign.study.records import Amendment, ArrivalRecord
from mdesign.study.recruiting import closure
from mdesign.study.stored import AMENDMENTS, ARRIVALS, DECLARATION, KITS, LOG, damaged


def audit(ledger: Ledger) -> list[str]:
    """Return what was checked, in words. Raise at the first thing that is wrong."""
    trial = ledger.trial
    folder = ledger.folder
    rule = Rule.of(settings_in_force(trial.design.record, []), trial.declaration)
    lotteries = np.array(trial.declaration["lotteries"], dtype=np.uint8)
    is_own = np.array_equal(lotteries, rule.leaning.lotteries)
    if not (is_own and np.array_equal(trial.arm_of_group, rule.arm_of_group)):
        raise damaged(
            folder / DECLARATION, "holds lotteries that are not those of the design's coin and ratio"
        )
    checks = [f"the lotteries keep each arm's share, and the coin of {rule.leaning.coin:g}"]
    read_people(folder)
    if not trial.arrivals:
        return checks
    _check_values(trial, ledger.amendments, folder)
    guessed = _replay(trial, rule, folder)
    return [
        *checks,
        f"each of the {len(trial.arrivals):,} arrival(s) follows the one before, and the first the "
        "registration",
        "every unit's values were within the declaration when it was enrolled, and recruitment was open",
        f"each seed gives its draw again, in all {trial.declaration['histories']:,} histories",
        *_of_rule(rule, guessed),
        f"{LOG} lists every enrolment as the ledger records it",
        *_check_kits(trial, ledger.deliveries, ledger.amendments, folder),
    ]


def _check_kits(
    trial: DeclaredTrial, deliveries: Sequence[Delivery], amendments: Sequence[Amendment], folder: Path
) -> list[str]:
    settings = settings_in_force(trial.design.record, [])
    if not (deliveries or settings.blinded):
        return []
    column = site_column(settings)
    unused = {kit["kit"]: (kit, each["arrivals_before"]) for each in deliveries for kit in each["kits"]}
    # A retired kit is never one that was given, whichever came first.
    for code in (code for each in amendments if each["kind"] == KITS_RETIRED for code in each["retired"]):
        unused.pop(code, None)

    def check(code: str, place: int, site: str | float | None, arrivals_before: int) -> None:
        kit, since = unused.pop(code, (None, 0))
        if (
            not kit
            or since > arrivals_before
            or (kit["arm"], kit["site"]) != (trial.draws[place]["arm"], site)
        ):
            unit = trial.arrivals[place].record["id"]
            raise damaged(folder / KITS, f"has no unused kit of {unit}'s arm and site under the code given")

    blinded = range(0 if settings.blinded else deliveries[0]["arrivals_before"], len(trial.arrivals))
    for place in blinded:
        record = trial.arrivals[place].record
        check(record.get("kit", ""), place, record["values"][column] if column else None, place)
    replacements = [(count, each) for count, each in enumerate(amendments) if "replacement" in each]
    for count, each in replacements:
        units = amended(trial.enrolled.units, amendments[:count])
        if (row := trial.enrolled.units.position.get(each["randomized_as"])) is None:
            raise damaged(folder / ARRIVALS, f"has lost {each['id']}, whose kit was replaced")
        check(each["replacement"], row, units.column(column).value_at(row) if column else None, units.n)
    return [
        f"each of the {len(blinded) + len(replacements):,} kit(s) that were given is of its unit's arm and "
        "site, was given once, and was not retired"
    ]


def _check_values(trial: DeclaredTrial, amendments: Sequence[Amendment], folder: Path) -> None:
    @cache
    def after(count: int) -> tuple[Settings, str]:
        return settings_in_force(trial.design.record, amendments[:count]), amendments_digest(
            amendments[:count]
        )

    seen = set()
    for place, arrival in enumerate(trial.arrivals):
        record = arrival.record
        settings, digest = after(record["amendments_before"])
        if digest != record["amendments_sha256"]:
            raise damaged(folder / AMENDMENTS, f"is not as it was when {record['id']} was enrolled")
        if record["id"] in seen or not _is_within(record, settings):
            raise damaged(
                folder / volume_name(place), f"holds {record['id']} twice, or outside the declaration"
            )
        if closure(amendments[: record["amendments_before"]]) or place >= (settings.size or place + 1):
            raise damaged(
                folder / volume_name(place),
                f"holds {record['id']}, who came when the trial was closed or full",
            )
        seen.add(record["id"])


def _is_within(record: ArrivalRecord, settings: Settings) -> bool:
    return all(
        settings.missing == "impute"
        if value is None or value == MISSING_LEVEL
        else settings.columns[name].allows(value)
        for name, value in record["values"].items()
    )


def _of_rule(rule: Rule, guessed: float) -> list[str]:
    rate = rule.leaning.guess_rate
    guessing = (
        f"the best guesser would name {guessed:.1%} of the arms on average, "
        f"{'within' if guessed <= rate + 1e-9 else 'against'} the registered {rate:.1%}"
    )
    max_gap = rule.settings.max_gap
    return (
        [guessing, f"no stratum's gap has ever passed {max_gap}, in any history"] if max_gap else [guessing]
    )


def _replay(trial: DeclaredTrial, rule: Rule, folder: Path) -> float:
    """Redo the draw of every history for every arrival. Return the share of arms that could be guessed."""
    names = trial.declaration["arm_of_group"]
    histories = trial.declaration["histories"]
    lotteries = rule.leaning.lotteries
    past = Past.empty(strata_of(trial.enrolled.units, rule.settings.strata), len(names), histories)
    guesses = 0.0
    for place, (arrival, draw) in enumerate(zip(trial.arrivals, trial.draws, strict=True)):
        is_open = open_groups(past, rule.settings.max_gap)
        try:
            leans = unpacked_leans(draw["leans"])
            groups = drawn_groups(lotteries, leans, is_open, arrival.record["follows"], draw["seed"])
            agrees = (packed_groups(groups, len(names)), names[groups[0]]) == (draw["groups"], draw["arm"])
        except (ValueError, IndexError, zlib.error):
            agrees = False
        really_open = np.flatnonzero(is_open[:, 0]).tolist()
        if not agrees or len(leans) != histories or draw.get("open", list(range(len(names)))) != really_open:
            raise damaged(
                folder / volume_name(place, OF_DRAWS),
                f"holds a draw for {arrival.record['id']} that does not follow from its seed",
            )
        guesses += guess_rate(lotteries, leans, is_open, rule.ratio)
        # A limit can force an arm when the budget is spent, but no coin may lean then.
        if leans.any() and guesses > (place + 1) * (rule.leaning.guess_rate + 1e-9):
            raise damaged(folder / ARRIVALS, "holds more leaning coins than the design's guess rate allows")
        past.add(groups)
    return guesses / len(trial.arrivals)
