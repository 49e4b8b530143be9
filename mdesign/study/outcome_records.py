"""What an analysis finds. docs/study-folder.md says what each field means."""

import math
from typing import TypedDict

SHIFT = "the learned shift"
"""The estimator whose estimate is no difference in means."""


class ComparisonResult(TypedDict):
    name: str
    arm: str
    versus: str
    weights: list[float]
    estimate: float | None
    p_value: float
    familywise_p_value: float
    ci_low: float | None
    ci_high: float | None
    interval: str
    exact: bool
    non_inferior: bool | None


class ArmResult(TypedDict):
    arm: str
    randomized: int
    outside_subset: int
    missing: int
    missing_rows: int
    units: int
    rows: int
    mean: float | None
    sd: float | None
    events: int | None
    median_time: float | None
    exposure: float | None
    levels: dict[str, int] | None


class Estimated(TypedDict):
    estimate: float | None
    ci_low: float | None
    ci_high: float | None
    interval: str


class SubgroupResult(Estimated):
    column: str
    level: str
    units: int
    p_value: float | None
    planned: bool


class InteractionResult(TypedDict):
    column: str
    p_value: float | None
    familywise_p_value: float | None
    planned: bool


class ComplierResult(Estimated):
    column: str
    uptake: list[float]


class SensitivityResult(TypedDict):
    lowest: float | None
    highest: float | None
    tipping_shift: float | None
    missing_shares: list[float]


class OutcomeResult(TypedDict):
    outcome: str
    type: str
    test: str
    exact: bool
    p_value: float
    estimate: float | None
    ci_low: float | None
    ci_high: float | None
    interval: str
    estimator: str | None
    plain_difference: float | None
    statistic_value: float | None
    extreme_tickets: int
    units: int
    rows: int
    cluster_means: bool
    unit: str | None
    dropped_ids: list[str]
    outside_subset: int
    familywise_p_value: float
    stepdown_p_value: float
    non_inferior: bool | None
    by_arm: list[ArmResult]
    comparisons: list[ComparisonResult]
    subgroups: list[SubgroupResult]
    interactions: list[InteractionResult]
    complier: ComplierResult | None
    sensitivity: SensitivityResult | None


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def estimated(estimate: float | None = None, ends: tuple[float, float] | None = None) -> Estimated:
    low, high = map(finite, ends) if ends else (None, None)
    kind = "none" if ends is None else "unbounded" if None in (low, high) else "bounded"
    return Estimated(estimate=finite(estimate), ci_low=low, ci_high=high, interval=kind)
