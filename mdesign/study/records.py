"""The fields of the JSON files. docs/study-folder.md says what each means.

A field that is not required is absent from a folder of version 1.0.0, or unless its option is used.
"""

from typing import Any, NotRequired, TypedDict

from mdesign.doubt import Doubt
from mdesign.options.analysis import Departure, PlanRecord
from mdesign.study.looks import LookEntry, MonitoringEntry
from mdesign.study.outcome_records import OutcomeEntry
from mdesign.tables.account import Account


class PilotSummary(TypedDict):
    outcome: str
    units: int
    columns: list[str]
    r_squared: float
    used: bool


class DesignRecord(TypedDict):
    format_version: int
    n: int
    method: str
    procedure: NotRequired[str]
    balanced: NotRequired[str | None]
    engine: str
    max_prob: float
    support: int
    worst_case_ratio: float
    average_ratio: float
    unstructured_ratio: float
    bounded_risk: NotRequired[float]
    equivalent_units: NotRequired[dict[str, int]]
    variance_left: NotRequired[dict[str, float]]
    score: NotRequired[PilotSummary]
    lower_bound: float | None
    proven_optimal: bool
    ranking_proven: bool | None
    cut_short: bool
    sampled: bool
    cap: str | None
    histories: NotRequired[int]
    coin: NotRequired[float]
    min_p_value: float
    comparison_p_value: NotRequired[float]
    total_tickets: int
    treated_sizes: list[int]
    arms: NotRequired[list[str]]
    arm_sizes: NotRequired[list[list[int]]]
    groups: NotRequired[list[int] | None]
    fingerprint: str
    registration: NotRequired[str]
    distribution_file: str
    gram_files: dict[str, str]
    id_column: str | None
    covariates: list[str]
    categorical: list[str]
    imputed: dict[str, int]
    restrictions: list[str]
    notes: list[str]
    warnings: list[Doubt]
    """Once stored, they are plain text. `Study.doubts` gives them their kinds again."""
    warning_kinds: NotRequired[list[str]]
    warning_columns: NotRequired[list[list[str]]]
    config: dict[str, Any]
    read: NotRequired[Account]
    drawn_row: NotRequired[int]
    plan: NotRequired[PlanRecord]
    recipe: NotRequired[str]
    analysis: NotRequired[str]
    inputs: list[dict[str, str]]
    versions: dict[str, str]
    created_at: str
    files: NotRequired[dict[str, str]]


class DrawRecord(TypedDict):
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
    sizes: NotRequired[dict[str, int]]
    wave: NotRequired[int]
    picks: NotRequired[str]
    account: NotRequired[str]
    standing_sha256: NotRequired[str]
    assignment_sha256: str
    drawn_at: str
    mdesign_version: str
    files: dict[str, str]


class WaveRecord(TypedDict):
    format_version: int
    wave: int
    fingerprint: str
    previous_fingerprint: str
    n: int
    total: int
    ids: list[str]
    histories: int
    rule: NotRequired[str]
    shares: NotRequired[list[float]]
    coin: float
    overrides: NotRequired[dict[str, float | None]]
    amendments_before: NotRequired[int]
    least_chance: float
    greatest_chance: float
    guess_rate: float
    guesses_saved: NotRequired[float]
    worst_case_ratio: float | None
    average_ratio: float | None
    unstructured_ratio: float | None
    read: Account
    inputs: list[dict[str, str]]
    notes: list[str]
    warnings: list[Doubt]
    mdesign_version: str
    created_at: str


class Declaration(TypedDict):
    declared: dict[str, Any]
    rule: str
    leaning: NotRequired[str]
    histories: int
    arm_of_group: list[str]
    lotteries: list[list[int]]


class ArrivalRecord(TypedDict):
    id: str
    values: dict[str, str | float | None]
    enrolled_at: str
    account: str
    follows: str
    draw_sha256: str
    amendments_before: int
    amendments_sha256: str
    kit: NotRequired[str]
    kits_sha256: NotRequired[str]
    mdesign_version: str


class ArrivalDraw(TypedDict):
    arm: str
    seed: str
    guesses_saved: float
    leans: str
    groups: str
    open: NotRequired[list[int]]


class EnrolmentRecord(TypedDict):
    arms: dict[str, str]
    kits: dict[str, str | None]
    already_enrolled: list[str]
    fingerprint: str | None
    notes: list[str]
    warnings: list[Doubt]


class Correction(TypedDict):
    column: str
    was: str | float | None
    now: str | float | None
    as_dates: NotRequired[list[str]]
    """The two values in words, if they are numbers that stand for dates."""


class Amendment(TypedDict):
    id: str
    randomized_as: str
    kind: str
    changes: list[Correction]
    declared: NotRequired[dict[str, Any]]
    retracts: NotRequired[list[str]]
    """The kinds of the amendments that it takes back."""
    retired: NotRequired[list[str]]
    """The kits that it takes out of use."""
    replacement: NotRequired[str]
    """The kit that the unit has from now on."""
    reason: str
    amended_at: str
    account: str


class AnalysisRecord(OutcomeEntry):
    """The first outcome's result, and what holds for all."""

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
    warnings: list[Doubt]
    fingerprint: str
    assignment: str
    assignment_row: int
    own_draw: bool
    drawn_elsewhere: bool
    amendments: list[Amendment]
    waves: int
    outcomes_sha256: str
    mdesign_version: str


class Row(TypedDict):
    """A line of compare.csv. A method that did not run has only its name, status and note."""

    method: str
    worst_case_ratio: float | None
    average_ratio: float | None
    unstructured_ratio: float | None
    min_p_value: float | None
    power: float | None
    seconds: float | None
    power_se: float | None
    size: float | None
    size_se: float | None
    min_detectable_effect: float | None
    variance_ratio: float | None
    equivalent_units: int | None
    worst_case_linear: float | None
    worst_case_polynomial: float | None
    worst_case_gaussian: float | None
    support: int | None
    status: str
    note: str
    adjusted_power: float | None
    adjusted_power_se: float | None
    adjusted_variance_ratio: float | None
    other_power: float | None
    other_variance_ratio: float | None
    other_adjusted_power: float | None
    other_adjusted_variance_ratio: float | None
    robustness: float | None
    guess_rate: float | None
    learned_power: float | None
    learned_power_se: float | None
    recommended_power: float | None
    recommended_power_se: float | None


class TradeOff(TypedDict):
    max_prob: float
    worst_case_ratio: float
    average_ratio: float
    unstructured_ratio: float
    power: float
    power_se: float


class Guessing(TypedDict):
    rule: str
    setting: str
    guess_rate: float
    average_ratio: float


class ComparisonRecord(TypedDict):
    title: NotRequired[str]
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
    warnings: list[Doubt]
    versions: dict[str, str]


class CurvePoint(TypedDict):
    units: int
    classical_power: float
    power: float


class ClusterFigures(TypedDict):
    size: float
    cv: float
    icc: float
    r_squared: float


class LookFigures(TypedDict):
    count: int
    shares: list[float]
    information: int
    spending: str
    boundaries: list[float]
    inflation: float
    fixed_units: int


class SizeRecord(TypedDict):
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
    warnings: list[Doubt]
    mdesign_version: str
