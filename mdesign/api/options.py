"""The public functions' keywords, for type checkers and editors. Written by `make docs`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict


class DesignOptions(TypedDict, total=False):
    id: str | None
    cluster: str | Sequence[str] | None
    period: str | None
    columns: Mapping[str, Mapping[str, Any]] | None
    site: str | None
    covariates: str | Sequence[str] | None
    categorical: str | Sequence[str] | None
    missing: Literal["stop", "impute"] | None
    pilot: Any | None
    pilot_outcome: str | None
    pilot_success: str | None
    kernel: str | Mapping[str, Any] | Sequence[Any] | None
    scale: Literal["mahalanobis", "standardize", "none", "omega"] | None
    weights: Mapping[str, float] | None
    ridge: float | None
    title: str | None
    alpha: float | None
    max_prob: float | None
    strata: str | Sequence[str] | None
    arms: int | str | Sequence[str] | None
    control: str | None
    ratio: str | Sequence[int] | None
    treated: str | int | None
    waves: bool | None
    coin: float | None
    guess_rate: float | None
    max_gap: int | None
    size: int | None
    blinded: bool | None
    plan: str | Path | None
    constraints: Mapping[str, Any] | None
    method: Literal["minimax", "top-t", "psod", "rerandomization", "pairs", "gsw", "complete", "given"] | None
    acceptance: float | None
    threshold: float | None
    robustness: float | None
    draws: int | None
    allocations: str | Path | None
    drawn: str | None
    effort: float | None
    seed: int | None
    jobs: int | None
    plots: bool | None
    time_limit: float | None
    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    header_row: int | None
    sheet: str | None
    missing_values: str | Sequence[str] | None
    blank: Literal["no", "missing"] | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    skip_rows: str | int | Sequence[int] | None
    keep_rows: str | int | Sequence[int] | None
    hidden_rows: Literal["keep", "drop"] | None
    unheaded: Literal["first", "last"] | None
    strict: bool | None
    omega: Sequence[Sequence[float]] | None
    bounded: float | None
    slack: float | None
    spread: float | None
    top: int | None
    engine: Literal["auto", "scip", "enumerate", "search"] | None


class CompareOptions(DesignOptions, total=False):
    methods: str | Sequence[str] | None
    outcome: str | None
    r_squared: float | None
    outcome_kernel: Literal["linear", "polynomial", "gaussian"] | None
    effect_size: float | None
    simulations: int | None
    wave_size: int | None
    learned: bool | None
    curve: bool | None


class EnrolKeywords(TypedDict, total=False):
    id: str | None
    missing: Literal["stop", "impute"] | None
    coin: float | None
    guess_rate: float | None
    gram: str | Path | Sequence[str] | None
    jobs: int | None
    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    header_row: int | None
    sheet: str | None
    missing_values: str | Sequence[str] | None
    blank: Literal["no", "missing"] | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    skip_rows: str | int | Sequence[int] | None
    keep_rows: str | int | Sequence[int] | None
    hidden_rows: Literal["keep", "drop"] | None
    unheaded: Literal["first", "last"] | None
    strict: bool | None


class ExtendOptions(TypedDict, total=False):
    seed: int | None
    id: str | None
    missing: Literal["stop", "impute"] | None
    coin: float | None
    guess_rate: float | None
    gram: str | Path | Sequence[str] | None
    jobs: int | None
    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    header_row: int | None
    sheet: str | None
    missing_values: str | Sequence[str] | None
    blank: Literal["no", "missing"] | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    skip_rows: str | int | Sequence[int] | None
    keep_rows: str | int | Sequence[int] | None
    hidden_rows: Literal["keep", "drop"] | None
    unheaded: Literal["first", "last"] | None
    strict: bool | None


class KitKeywords(TypedDict, total=False):
    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    header_row: int | None
    sheet: str | None
    missing_values: str | Sequence[str] | None
    blank: Literal["no", "missing"] | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    skip_rows: str | int | Sequence[int] | None
    keep_rows: str | int | Sequence[int] | None
    hidden_rows: Literal["keep", "drop"] | None
    unheaded: Literal["first", "last"] | None
    strict: bool | None


class SizeKeywords(TypedDict, total=False):
    outcome: str | None
    success: str | None
    id: str | None
    cluster: str | Sequence[str] | None
    covariates: str | Sequence[str] | None
    categorical: str | Sequence[str] | None
    missing: Literal["stop", "impute"] | None
    seed: int | None
    jobs: int | None
    plots: bool | None
    power: float | None
    alpha: float | None
    alternative: Literal["two-sided", "greater", "less"] | None
    dropout: float | None
    take_up: float | None
    r_squared: float | None
    cluster_size: float | None
    icc: float | None
    cluster_cv: float | None
    cluster_r_squared: float | None
    people_dropout: float | None
    looks: int | str | Sequence[float] | None
    spending: Literal["obrien-fleming", "pocock"] | None
    arms: int | str | Sequence[str] | None
    ratio: str | Sequence[int] | None
    contrast: str | Sequence[str] | Mapping[str, Any] | None
    spreads: Literal["unlike", "alike"] | None
    effect_size: float | None
    effect: float | None
    sd: float | None
    risks: str | float | Sequence[float] | None
    hazard_ratio: float | None
    event_share: float | None
    margin: float | None
    better: Literal["higher", "lower"] | None
    units: int | None
    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    header_row: int | None
    sheet: str | None
    missing_values: str | Sequence[str] | None
    blank: Literal["no", "missing"] | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    skip_rows: str | int | Sequence[int] | None
    keep_rows: str | int | Sequence[int] | None
    hidden_rows: Literal["keep", "drop"] | None
    unheaded: Literal["first", "last"] | None
    strict: bool | None


class TestOptions(TypedDict, total=False):
    statistic: (
        Literal["mean-diff", "t", "welch", "rank", "robust", "logrank", "auto", "adjusted"]
        | Callable[[Any, Any], float]
        | None
    )
    adjust: str | Sequence[str] | None
    measure: Literal["difference", "risk-ratio", "odds-ratio", "rate-ratio", "rmst", "mean-ratio"] | None
    success: str | None
    missing: Literal["stop", "drop"] | None
    control: str | None
    blind: bool | None
    event: str | Sequence[str] | None
    censored: str | Sequence[str] | None
    start: str | None
    exposure: str | None
    levels: str | Sequence[str] | None
    visit: str | None
    at: str | None
    competing: str | Sequence[str] | None
    look: Literal["now"] | float | None
    reason: str | None
    subgroups: str | Sequence[str] | None
    received: str | None
    sensitivity: bool | None
    margin: float | None
    better: Literal["higher", "lower"] | None
    alternative: Literal["two-sided", "greater", "less"] | None
    null: float | None
    alpha: float | None
    comparisons: Literal["control", "all"] | None
    spreads: Literal["unlike", "alike"] | None
    contrast: str | Sequence[str] | Mapping[str, Any] | None
    title: str | None
    baseline: str | Sequence[str] | None
    loss_reason: str | None
    labels: str | Sequence[str] | Mapping[str, str] | None
    measured_in: str | Sequence[str] | Mapping[str, str] | None
    arm_labels: str | Sequence[str] | Mapping[str, str] | None
    unit_name: str | None
    people_name: str | None
    id: str | None
    weights: str | None
    weights_of: Literal["clusters", "people"] | None
    sample: Literal["roster", "part", "fresh"] | None
    categorical: str | Sequence[str] | None
    adjust_from: Literal["design", "outcomes"] | None
    adjust_model: Literal["linear", "logistic"] | None
    blank: Literal["no", "missing"] | None
    extra_ids: Literal["stop", "drop"] | None
    repeated_rows: Literal["average"] | None
    recipe: Literal["auto-1", "adjusted-1", "adjusted-2"] | None
    plots: bool | None
    interval: bool | None
    encoding: str | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    header_row: int | None
    sheet: str | None
    missing_values: str | Sequence[str] | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    skip_rows: str | int | Sequence[int] | None
    keep_rows: str | int | Sequence[int] | None
    hidden_rows: Literal["keep", "drop"] | None
    unheaded: Literal["first", "last"] | None
    strict: bool | None
