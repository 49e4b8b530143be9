"""What an analysis finds. Each result is finished when it is made, and holds all that a report needs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mdesign.analysis.baseline import BaselineFigures
from mdesign.analysis.numerics.survival_curves import Curve
from mdesign.doubt import Doubt
from mdesign.options.analysis import Departure, Plan, WrittenPlan
from mdesign.study.looks import LookRecord, has_ended
from mdesign.study.records import Amendment, DesignRecord
from mdesign.tables.account import Account


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Messages:
    """What the user is told beside a result."""

    notes: tuple[str, ...] = ()
    warnings: tuple[Doubt, ...] = ()

    def __add__(self, other: "Messages") -> "Messages":
        """Join the two, saying nothing twice."""
        return Messages(
            tuple(dict.fromkeys(self.notes + other.notes)),
            tuple(dict.fromkeys(self.warnings + other.warnings)),
        )


@dataclass(frozen=True)
class Estimate:
    """An effect with its interval. A value or an end that is infinite or unknown is None."""

    value: float | None = None
    standard_error: float | None = None
    """For a ratio, that of its logarithm."""
    low: float | None = None
    high: float | None = None
    interval: Literal["bounded", "unbounded", "none"] = "none"

    @classmethod
    def of(cls, value: float | None, error: float | None, ends: tuple[float, float] | None) -> "Estimate":
        if ends is None:
            return cls(finite(value), finite(error))
        low, high = map(finite, ends)
        return cls(finite(value), finite(error), low, high, "unbounded" if None in (low, high) else "bounded")

    @property
    def ends(self) -> tuple[float, float]:
        """Return the interval's two ends, with an open end as an infinite one."""
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    def holds(self, effect: float) -> bool:
        low, high = self.ends
        return low <= effect <= high


@dataclass(frozen=True)
class Shrunk:
    """A fit that had too little to go on for its slopes, and so made less use of them."""

    slopes: int
    used: float
    """The number of free slopes that would have followed the outcomes as closely."""

    @property
    def words(self) -> str:
        text = f"with {self.slopes:,} slope(s) shrunk to the worth of {self.used:.1f}"
        return f"{text}, so hardly adjusted at all" if self.used < 0.5 else text


@dataclass(frozen=True)
class Estimand:
    """What an outcome's estimates stand for, and how they are found."""

    name: str
    """Such as 'risk difference'."""
    population: Literal["unit", "cluster", "participant"]
    """What the effect is averaged over, with each counting alike."""
    adjusted_for: tuple[str, ...]
    model: str
    adjustment: str
    """Such as 'with linear adjustment for age'. It is empty if there is none."""
    estimator: str | None
    """The estimator's name, where it is not the usual one."""
    is_shift: bool = False
    is_conditional: bool = False
    """Whether it is an effect among units that are alike at baseline, as Cox's adjusted ratio is."""
    shrunk: Shrunk | None = None

    @property
    def whose(self) -> str:
        if self.is_shift:
            return f"shift that is common to all {self.population}s"
        if self.is_conditional:
            return f"effect among {self.population}s that are alike at baseline"
        return f"{self.population}-average effect"


@dataclass(frozen=True)
class Numbers:
    mean: float
    sd: float | None


@dataclass(frozen=True)
class Risk:
    events: int
    mean: float


@dataclass(frozen=True)
class Rate:
    events: int
    exposure: float
    mean: float


@dataclass(frozen=True, eq=False)
class Times:
    events: int
    median_time: float | None
    median_interval: tuple[float | None, float | None]
    """At the level of the other intervals. An end that was not reached is None."""
    curve: Curve
    at_risk: np.ndarray
    """The rows that are still followed at each of the curve's times."""
    competing: int | None = None
    """The rows that ended in another cause. The curve is then 1 less the cumulative incidence."""
    horizon: float | None = None
    """If there is one, `events` are those by then."""
    mean: float | None = None
    """The risk by the horizon, or the mean time up to it."""


@dataclass(frozen=True)
class Labels:
    counts: tuple[tuple[str, int], ...]
    """Each label, lowest first, with its rows."""


@dataclass(frozen=True)
class AtVisit:
    visit: str
    seen: int
    mean: float
    sd: float
    modelled: float = math.nan
    """The mixed model's mean, for all who were analysed."""


@dataclass(frozen=True)
class VisitSummary:
    """The figures of those who were seen at the main visit, and the same for every visit."""

    mean: float
    sd: float
    seen: int
    visits: tuple[AtVisit, ...]


Summary = Numbers | Risk | Rate | Times | Labels | VisitSummary
"""One arm's outcomes, in the figures that suit their type. Rows count as they do in the test."""


@dataclass(frozen=True)
class Losses:
    """Each reason for having no outcome, with its count, the commonest first."""

    units: tuple[tuple[str, int], ...] = ()
    people: tuple[tuple[str, int], ...] = ()
    """Those in clusters that have some outcome."""
    analysed: tuple[tuple[str, int], ...] = ()
    """Those who left the trial and have an outcome all the same, by how they left."""
    unblinded: int = 0
    """Those whose arm was given in an emergency, with an outcome or not."""


@dataclass(frozen=True)
class Arm:
    name: str
    randomized: int
    outside_subset: int
    missing: int
    missing_rows: int
    units: int
    rows: int
    summary: Summary
    joined: int
    """Those who joined its clusters after the draw."""
    losses: Losses = Losses()


@dataclass(frozen=True)
class Subgroup:
    level: str
    units: int
    estimate: Estimate
    p_value: float | None
    arms: tuple[Arm, ...]
    """Those that are compared. It is empty if the level could not be analysed."""
    estimand: Estimand | None = None
    """A level has fewer units than the trial, so its fit may be another."""
    why_not: str = ""
    """A sentence on why the level could not be analysed."""


@dataclass(frozen=True)
class Interaction:
    """The levels of one baseline column, and the test of whether their effects differ."""

    column: str
    planned: bool
    levels: tuple[Subgroup, ...]
    p_value: float | None
    familywise_p_value: float | None


@dataclass(frozen=True)
class Compliers:
    column: str
    effect_name: str
    uptake: tuple[float, ...]
    """On the control's side of the comparison, and then on the other."""
    estimate: Estimate
    is_in_doubt: bool
    """Whether uptake did not rise, or the sides differ in a second treatment."""


@dataclass(frozen=True)
class Clustering:
    """The intraclass correlation within the arms, with its 95% interval."""

    icc: float
    low: float
    high: float
    of: str
    """What of the outcome was correlated, unless it is the outcome itself."""
    is_widened: bool
    """Whether the interval allows for heavy tails or rare events."""


@dataclass(frozen=True)
class TippingCurve:
    """How the result moves as one arm's missing outcomes are shifted from those seen."""

    shifts: tuple[float, ...]
    estimates: tuple[float, ...]
    ends: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Tipping:
    """How far one arm's missing outcomes must differ from those seen, for the interval to reach the null."""

    shift: float | None
    is_possible: bool
    """Whether the outcome's bounds leave room for that shift."""
    curve: TippingCurve | None


@dataclass(frozen=True)
class Sensitivity:
    lowest: float | None
    highest: float | None
    trimmed_low: float | None
    trimmed_high: float | None
    missing_shares: tuple[float, ...]
    shifted: str
    """What a tipping shift moves: a 'mean' or a 'risk'."""
    tipping: tuple[Tipping, ...]
    """Like the missing shares: on the control's side of the comparison, and then on the other."""


@dataclass(frozen=True)
class Comparison:
    name: str
    arm: str
    versus: str
    weights: tuple[float, ...]
    estimate: Estimate
    p_value: float
    familywise_p_value: float
    exact: bool
    non_inferior: bool | None
    two_sided: Estimate | None
    """With a margin: the estimate with both its one-sided bounds, as journals print it."""
    visits: tuple[tuple[str, Estimate], ...] = ()
    interactions: tuple[Interaction, ...] = ()
    compliers: Compliers | None = None
    sensitivity: Sensitivity | None = None

    @property
    def shown(self) -> Estimate:
        return self.two_sided or self.estimate


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The statistic under each assignment of the design."""

    values: np.ndarray
    probability: np.ndarray
    observed: float


@dataclass(frozen=True, eq=False)
class OutcomeResult:
    name: str
    type: str
    unit_of_measure: str | None
    estimand: Estimand
    assumes: str
    test: str
    exact: bool
    p_value: float
    extreme_tickets: int
    is_least_p_value: bool
    """Whether no outcomes could have given this draw a smaller one."""
    familywise_p_value: float
    stepdown_p_value: float
    statistic_value: float | None
    null_distribution: NullDistribution | None
    """None where the null does not fix the statistic."""
    arms: tuple[Arm, ...]
    spread: float | None
    """The outcome's standard deviation within the arms, where its effect has a unit of measure."""
    plain_difference: float | None
    average: Estimate | None
    """The average effect, where the estimate is a shift."""
    comparisons: tuple[Comparison, ...]
    dropped_ids: tuple[str, ...]
    outside_subset: int
    repeats: str | None
    """What a unit's several rows are called, where they are its own and no cluster's people."""
    attrition_p_value: float | None
    """Tests whether the arms lose units alike. It is None unless outcomes are missing, or may be."""
    pools_variance: bool
    clustering: Clustering | None
    messages: Messages
    event: str | None = None
    """The event of a time, where its column names causes."""

    @property
    def estimate(self) -> Estimate:
        """Return the estimate of two arms. Among more it is empty, as each comparison has its own."""
        return self.comparisons[0].estimate if len(self.arms) == 2 else Estimate()

    @property
    def units(self) -> int:
        return sum(arm.units for arm in self.arms)

    @property
    def rows(self) -> int:
        return sum(arm.rows for arm in self.arms)

    @property
    def has_clusters(self) -> bool:
        return self.rows > self.units

    @property
    def non_inferior(self) -> bool | None:
        verdicts = [each.non_inferior for each in self.comparisons]
        return None if None in verdicts else all(verdicts)


@dataclass(frozen=True)
class Provenance:
    """The design, the draw and the files that an analysis was made from."""

    format_version: int
    fingerprint: str
    total_tickets: int
    assignment: str
    assignment_row: int
    own_draw: bool
    drawn_elsewhere: bool
    waves: int
    amendments: tuple[Amendment, ...]
    read: Account
    outcomes_sha256: str
    plan_sha256: str | None
    departures: tuple[Departure, ...]
    design: DesignRecord


@dataclass(frozen=True, eq=False)
class Monitoring:
    """Where a trial with interim looks stands, as one analysis of it sees that."""

    plan: WrittenPlan
    """That of the analysis which the boundary covers."""
    name: str | None
    looks: tuple[LookRecord, ...]
    is_look: bool = False
    """Whether this run took the last of the looks."""
    is_covered: bool = False
    """Whether this is the analysis that the boundary covers."""
    overrun: int | None = None
    """In the final report's covered analysis: the outcomes, or events, that came after the last look."""
    randomized_since: int = 0
    recruitment: tuple[tuple[str, int], ...] = ()
    """At a look: each day or month, with the units that were randomized in it."""
    not_run: tuple[str, ...] = ()
    """At a look: a sentence on each of the plan's analyses that the data did not yet allow."""

    @property
    def is_closed(self) -> bool:
        """Say whether the result is for the committee alone. So is the look that tells it to stop."""
        return not has_ended(self.looks) or (self.is_look and self.looks[-1]["information"] < 1)

    @property
    def counted(self) -> str:
        return "events" if self.plan.status else "outcomes"


@dataclass(frozen=True, eq=False)
class AnalysisResult:
    """One analysis of a plan."""

    name: str | None
    """None unless the plan names its analyses."""
    plan: Plan
    statistic: str
    arms: tuple[str, ...]
    """With the control first."""
    design_order: tuple[int, ...]
    """Each one's number in the design."""
    meaning: str
    subset: str | None
    assumes: str
    outcomes: tuple[OutcomeResult, ...]
    messages: Messages
    source: Provenance
    baseline: BaselineFigures
    stayed: BaselineFigures | None
    """The baseline figures of those who have the first outcome, if any lack it."""
    monitoring: Monitoring | None = None
    """None unless the stored plan has looks."""

    def with_warnings(self, doubts: Iterable[Doubt]) -> "AnalysisResult":
        return replace(self, messages=self.messages + Messages(warnings=tuple(doubts)))

    @property
    def exact(self) -> bool:
        return all(each.exact for each in self.outcomes)
