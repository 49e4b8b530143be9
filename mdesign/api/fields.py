"""The results' attributes, for type checkers and editors. Written by `make docs`."""

from typing import Any

from mdesign.options.analysis import Departure, PlanRecord
from mdesign.study.looks import LookEntry, MonitoringEntry
from mdesign.study.outcome_records import (
    ArmEntry,
    ComparisonEntry,
    ComplierEntry,
    Estimated,
    InteractionEntry,
    OutcomeEntry,
    SensitivityEntry,
    SubgroupEntry,
    TwoSided,
    VisitEntry,
)
from mdesign.study.records import (
    Amendment,
    ClusterFigures,
    CurvePoint,
    Guessing,
    LookFigures,
    PilotSummary,
    Row,
    TradeOff,
)
from mdesign.tables.account import Account


class DesignFields:
    format_version: int
    n: int
    method: str
    procedure: str
    balanced: str | None
    engine: str
    max_prob: float
    support: int
    worst_case_ratio: float
    average_ratio: float
    unstructured_ratio: float
    bounded_risk: float
    equivalent_units: dict[str, int]
    variance_left: dict[str, float]
    score: PilotSummary
    lower_bound: float | None
    proven_optimal: bool
    ranking_proven: bool | None
    cut_short: bool
    sampled: bool
    cap: str | None
    histories: int
    coin: float
    min_p_value: float
    comparison_p_value: float
    total_tickets: int
    treated_sizes: list[int]
    arms: list[str]
    arm_sizes: list[list[int]]
    groups: list[int] | None
    fingerprint: str
    registration: str
    distribution_file: str
    gram_files: dict[str, str]
    id_column: str | None
    covariates: list[str]
    categorical: list[str]
    imputed: dict[str, int]
    restrictions: list[str]
    notes: list[str]
    warnings: list[str]
    warning_kinds: list[str]
    warning_columns: list[list[str]]
    config: dict[str, Any]
    read: Account
    drawn_row: int
    plan: PlanRecord
    recipe: str
    analysis: str
    inputs: list[dict[str, str]]
    versions: dict[str, str]
    created_at: str
    files: dict[str, str]


class DrawFields:
    format_version: int
    fingerprint: str
    seed: str
    seed_source: str
    rule: str
    ticket: int
    total_tickets: int
    row: int
    treated: int
    control: int
    sizes: dict[str, int]
    wave: int
    account: str
    assignment_sha256: str
    drawn_at: str
    mdesign_version: str
    files: dict[str, str]


class WaveFields:
    format_version: int
    wave: int
    fingerprint: str
    previous_fingerprint: str
    n: int
    total: int
    ids: list[str]
    histories: int
    rule: str
    shares: list[float]
    coin: float
    overrides: dict[str, float | None]
    amendments_before: int
    least_chance: float
    greatest_chance: float
    guess_rate: float
    guesses_saved: float
    worst_case_ratio: float | None
    average_ratio: float | None
    unstructured_ratio: float | None
    read: Account
    inputs: list[dict[str, str]]
    notes: list[str]
    warnings: list[str]
    mdesign_version: str
    created_at: str
    warning_kinds: list[str]


class EnrolmentFields:
    arms: dict[str, str]
    kits: dict[str, str | None]
    already_enrolled: list[str]
    fingerprint: str | None
    notes: list[str]
    warnings: list[str]
    warning_kinds: list[str]


class AnalysisFields:
    estimate: float | None
    standard_error: float | None
    ci_low: float | None
    ci_high: float | None
    interval: str
    subgroups: list[SubgroupEntry]
    interactions: list[InteractionEntry]
    complier: ComplierEntry | None
    sensitivity: SensitivityEntry | None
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
    format_version: int
    name: str | None
    analyses: list[dict[str, Any]]
    assumes: str
    arms: list[str]
    statistic: str
    recipe: str | None
    measure: str
    weights: str | None
    event: list[str]
    options: dict[str, Any]
    look: LookEntry | None
    monitoring: MonitoringEntry | None
    plan_sha256: str | None
    departures: list[Departure]
    sentence: str
    meaning: str
    subset: str | None
    blind: bool
    alternative: str
    null: float
    margin: float | None
    better: str | None
    alpha: float
    adjust: list[str]
    adjust_model: str
    missing: str
    total_tickets: int
    outcomes: list[OutcomeEntry]
    read: Account
    notes: list[str]
    warnings: list[str]
    fingerprint: str
    assignment: str
    assignment_row: int
    own_draw: bool
    drawn_elsewhere: bool
    amendments: list[Amendment]
    waves: int
    outcomes_sha256: str
    mdesign_version: str
    warning_kinds: list[str]


class ComparisonFields:
    title: str
    n: int
    method: str
    alpha: float
    effect_size: float
    simulations: int
    outcome_model: str
    other_outcome_model: str | None
    verdict: str
    designs: list[Row]
    tradeoff: list[TradeOff]
    guessing: list[Guessing]
    read: Account
    notes: list[str]
    warnings: list[str]
    versions: dict[str, str]
    warning_kinds: list[str]


class SizeFields:
    classical_units: int
    regression_units: int | None
    units: int
    power: float
    power_se: float
    classical_power: float
    detectable_effect: float | None
    events: int | None
    expected_events: int | None
    participants: int | None
    clusters: ClusterFigures | None
    looks: LookFigures | None
    expected_units: int | None
    units_range: list[int] | None
    arm_sizes: dict[str, int]
    basis: str
    trials: int
    r_squared: float | None
    pilot_units: int | None
    kind: str
    effect: list[float]
    asked: dict[str, Any]
    curve: list[CurvePoint]
    paragraph: str
    read: Account | None
    notes: list[str]
    warnings: list[str]
    mdesign_version: str
    warning_kinds: list[str]
