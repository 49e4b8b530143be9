"""One outcome's fields in test.json. docs/study-folder.md says what each field means."""

from typing import Any, TypedDict


class Estimated(TypedDict):
    estimate: float | None
    standard_error: float | None
    ci_low: float | None
    ci_high: float | None
    interval: str


class TwoSided(TypedDict):
    level: float
    ci_low: float | None
    ci_high: float | None


class ArmEntry(TypedDict):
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
    competing_events: int | None
    median_time: float | None
    median_low: float | None
    median_high: float | None
    visits: list[dict[str, Any]] | None
    exposure: float | None
    levels: dict[str, int] | None


class VisitEntry(Estimated):
    visit: str
    comparison: str


class SubgroupEntry(Estimated):
    column: str
    level: str
    units: int
    by_arm: list[ArmEntry]
    p_value: float | None
    estimator: str | None
    shrunk: dict[str, float] | None
    planned: bool


class InteractionEntry(TypedDict):
    column: str
    p_value: float | None
    familywise_p_value: float | None
    planned: bool


class ComplierEntry(Estimated):
    column: str
    uptake: list[float]


class SensitivityEntry(TypedDict):
    lowest: float | None
    highest: float | None
    trimmed_low: float | None
    trimmed_high: float | None
    tipping_shift: float | None
    control_tipping_shift: float | None
    missing_shares: list[float]


class Supplemented(TypedDict):
    subgroups: list[SubgroupEntry]
    interactions: list[InteractionEntry]
    complier: ComplierEntry | None
    sensitivity: SensitivityEntry | None


class ComparisonEntry(Estimated, Supplemented):
    name: str
    arm: str
    versus: str
    weights: list[float]
    p_value: float
    familywise_p_value: float
    exact: bool
    non_inferior: bool | None
    two_sided: TwoSided | None


class OutcomeEntry(Estimated, Supplemented):
    outcome: str
    type: str
    test: str
    exact: bool
    p_value: float
    estimand: str
    estimator: str | None
    adjusted_for: list[str]
    shrunk: dict[str, float] | None
    average: Estimated | None
    plain_difference: float | None
    statistic_value: float | None
    extreme_tickets: int
    least_p_value: bool
    units: int
    rows: int
    cluster_means: bool
    unit: str | None
    dropped_ids: list[str]
    outside_subset: int
    familywise_p_value: float
    stepdown_p_value: float
    non_inferior: bool | None
    two_sided: TwoSided | None
    attrition_p_value: float | None
    icc: float | None
    icc_low: float | None
    icc_high: float | None
    by_arm: list[ArmEntry]
    comparisons: list[ComparisonEntry]
    visits: list[VisitEntry]
