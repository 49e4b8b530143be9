"""Who has no outcome: how much of each arm they are, and whether the arms lose units alike."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.omnibus import ArmMeans
from mdesign.analysis.results import AnalysisResult, Arm, Losses
from mdesign.model.units import CLUSTER_SIZE
from mdesign.tables.meaning.weights import BY_ROWS

NO_REASON = "no reason given"
STILL_DUE = "still due"
TIE = 1e-9


@dataclass(frozen=True, eq=False)
class UnitWeights:
    """How much each unit of the design would count if none of its outcomes were missing."""

    full: np.ndarray
    unseen_share: np.ndarray
    """The share of that full weight which has no outcome."""
    guessed: int = 0
    """The units with no outcome whose weight is not known, and is taken to be the average."""

    @classmethod
    def of(cls, case: Case) -> "UnitWeights":
        absences = case.absences
        measured = case.measured
        course = measured.course
        has_outcome = ~np.isnan(course.values[:, course.main]) if course else slice(None)
        seen = np.bincount(measured.unit[has_outcome], minlength=case.n)
        unseen_share = absences.is_in_subset * (1 - seen / np.maximum(seen + absences.rows, 1))
        if measured.sizes is None:
            return cls(1.0 * absences.is_in_subset, unseen_share)
        # A cluster's own weight stands for all its people. People's weights add up to only those seen.
        is_by_rows = case.plan.weights == BY_ROWS and np.array_equal(measured.sizes, seen)
        is_of_seen = is_by_rows or measured.row_sizes is not None
        full = measured.sizes / np.where(is_of_seen & (seen > 0), 1 - unseen_share, 1)
        known = _sizes(case) if is_by_rows else np.full(case.n, np.nan)
        if absences.weights is not None:
            known = absences.weights
            if measured.row_sizes is not None:
                full = np.where(known > 0, known, full)
                unseen_share = np.where(seen > 0, 1 - measured.sizes / np.maximum(full, 1e-300), unseen_share)
        full = np.where(seen > 0, full, np.where(known > 0, known, full[seen > 0].mean()))
        guessed = int((absences.is_in_subset & (seen == 0) & ~(known > 0)).sum())
        return cls(full * absences.is_in_subset, unseen_share, guessed)

    def missing_share(self, units: np.ndarray) -> float:
        return float(self.full[units] @ self.unseen_share[units] / self.full[units].sum())


def _sizes(case: Case) -> np.ndarray:
    """Return the people in each cluster that has no outcome, by the file or the design; or else NaN."""
    sizes = next((each.values for each in case.covariates if each.name == CLUSTER_SIZE), np.nan)
    return np.where(
        case.absences.rows > 1, case.absences.rows, sizes if case.plan.sample == "roster" else np.nan
    )


def attrition_p_value(case: Case) -> float:
    """Return the p-value of the randomization test that no arm changes whose outcome is missing.

    It compares the arms' missing shares, within the strata if their ratios differ, and is two-sided.
    """
    unit_weights = UnitWeights.of(case)
    design = case.design
    lost = unit_weights.unseen_share
    if not np.ptp(lost[unit_weights.full > 0]):
        return 1.0
    if case.ratios_differ:
        weight = np.maximum(np.bincount(case.stratum, unit_weights.full), 1e-300)
        lost = lost - (np.bincount(case.stratum, unit_weights.full * lost) / weight)[case.stratum]
    arms = ArmMeans(design, lost, unit_weights.full)
    spread = arms.spread(arms.shares)[:, 0]
    return int(design.tickets @ (spread >= spread[case.trial.drawn] - TIE)) / design.total


def losses(case: Case, arm: int) -> Losses:
    """Return why the arm's units, and the people in its clusters, have no outcome.

    A reason in the outcome file beats one from an amendment.
    """
    absences = case.absences
    inside = case.trial.observed == arm
    is_seen = np.bincount(case.measured.unit, minlength=case.n) > 0
    given: dict[int, set[str]] = {}
    people: Counter[str] = Counter()
    spelt: dict[str, str] = {}
    for unit, typed in absences.reasons:
        reason = spelt.setdefault(typed.casefold(), typed)
        if inside[unit] and is_seen[unit]:
            people[reason or NO_REASON] += 1
        elif reason:
            given.setdefault(unit, set()).add(reason)
    units = Counter(
        " or ".join(sorted(given.get(unit, ()))) or case.departures.get(unit, NO_REASON)
        for unit in np.flatnonzero(inside & absences.is_in_subset & ~is_seen).tolist()
    )
    left = Counter(
        why.partition(":")[0] for unit, why in case.departures.items() if inside[unit] and is_seen[unit]
    )
    unblinded = int(inside[sorted(case.unblinded)].sum())
    return Losses(
        tuple(units.most_common()), tuple(people.most_common()), tuple(left.most_common()), unblinded
    )


def with_reason(result: AnalysisResult, reason: str) -> AnalysisResult:
    """Return the result, with this reason for whoever has no outcome and was given no other."""

    def named(counts: tuple[tuple[str, int], ...]) -> tuple[tuple[str, int], ...]:
        return tuple((reason if given == NO_REASON else given, count) for given, count in counts)

    def of_arm(arm: Arm) -> Arm:
        return replace(
            arm, losses=replace(arm.losses, units=named(arm.losses.units), people=named(arm.losses.people))
        )

    outcomes = (replace(each, arms=tuple(map(of_arm, each.arms))) for each in result.outcomes)
    return replace(result, outcomes=tuple(outcomes))
