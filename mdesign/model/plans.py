"""The options of `test` and `compare`."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from mdesign.model.limits import MAX_WAVE
from mdesign.model.option import SPLIT_AT_COMMAS, Also, Level, Names, Option, Schema, Within
from mdesign.model.reading import Reading
from mdesign.model.settings import Coin

Statistic = Literal["mean-diff", "t", "welch", "rank"]
Alternative = Literal["two-sided", "greater", "less"]


def _contrasts(value: Any) -> Any:
    if isinstance(value, dict):
        return [
            f"{name}={each if isinstance(each, str) else ','.join(map(str, each))}"
            for name, each in value.items()
        ]
    return [value] if isinstance(value, str) else value


@dataclass(frozen=True, kw_only=True)
class Plan(Reading):
    panel = "Analysis"

    id: Annotated[str | None, Option("COL", "The outcome file's id column. Default: detected.")] = None
    success: Annotated[str | None, Option("LABEL", "The level of a two-level outcome that counts as 1.")] = (
        None
    )
    statistic: Annotated[Statistic, Option("NAME", "mean-diff (default), t, welch or rank.")] = "mean-diff"
    alternative: Annotated[Alternative, Option("SIDE", "two-sided (default), greater or less.")] = "two-sided"
    null: Annotated[
        float, Within(ge=-1e100, le=1e100), Option("EFFECT", "Constant effect under the null. Default: 0.")
    ] = 0.0
    alpha: Annotated[Level, Option("A", "One minus the interval's level. Default: the design's.")] = 0.05
    comparisons: Annotated[
        Literal["control", "all"] | None,
        Option("WHICH", "Pairs of arms: each against the control (default), or all."),
    ] = None
    contrast: Annotated[
        list[str],
        Also("str | Sequence[str] | Mapping[str, Any]", _contrasts),
        Option(
            "NAME=A,B vs C,D",
            "The mean of some arms against others', or a weight for each arm. May be repeated.",
            repeatable=True,
        ),
    ] = field(default_factory=list)
    adjust: Annotated[Names, Option("A,B", "Baseline columns, from the outcome file or the design.")] = field(
        default_factory=list
    )
    categorical: Annotated[Names, Option("A,B", "Numbers in --adjust to treat as labels.")] = field(
        default_factory=list
    )
    adjust_from: Annotated[
        Literal["design", "outcomes"] | None,
        Option("SOURCE", "design or outcomes, for a column that both hold."),
    ] = None
    adjust_model: Annotated[
        Literal["linear", "logistic"], Option("NAME", "linear (default) or logistic.")
    ] = "linear"
    missing: Annotated[
        Literal["stop", "drop"], Option("POLICY", "Missing outcomes: stop (default) or drop.")
    ] = "stop"
    extra_ids: Annotated[
        Literal["stop", "drop"],
        Option("POLICY", "Rows whose id is not in the design: stop (default) or drop."),
    ] = "stop"
    repeated_rows: Annotated[
        Literal["average"] | None,
        Option("POLICY", "average: a unit's rows are averaged, though they look like visits."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Contest(Schema):
    panel = "Comparison"

    methods: Annotated[
        Annotated[list[str], Within(min_length=1), SPLIT_AT_COMMAS] | None,
        Option("A,B", "Methods to compare. Default: all."),
    ] = None
    outcome: Annotated[str | None, Option("COL", "The column of --outcomes or, with none, a covariate.")] = (
        None
    )
    r_squared: Annotated[
        float,
        Within(ge=0, le=1),
        Option("R2", "Share of a simulated outcome that the covariates explain. Default: 0.5."),
    ] = 0.5
    outcome_kernel: Annotated[
        Literal["linear", "polynomial", "gaussian"] | None,
        Option("NAME", "Kernel that outcomes are simulated from. Default: the design's."),
    ] = None
    effect_size: Annotated[
        Annotated[float, Within(gt=0, le=1e6)] | None,
        Option("SD", "Effect at which power is given. Default: where complete has about half."),
    ] = None
    simulations: Annotated[
        Annotated[int, Within(ge=20, le=1_000_000)] | None,
        Option("N", "Simulated trials. Default: up to 2,000."),
    ] = None
    wave_size: Annotated[
        Annotated[int, Within(ge=1, le=MAX_WAVE)] | None,
        Option("N", "Replay the file's rows in waves of this size, beside blocks and minimization."),
    ] = None
    curve: Annotated[bool, Option("", "Trace risk and power against the cap (default).")] = True


@dataclass(frozen=True, kw_only=True)
class Extension(Reading):
    panel = "The wave"

    id: Annotated[str | None, Option("COL", "Unit identifier. Default: the design's.")] = None
    missing: Annotated[
        Literal["stop", "impute"],
        Option("POLICY", "Missing covariates: stop or impute. Default: the design's."),
    ] = "stop"
    coin: Annotated[
        Coin | None, Option("P", "The greatest chance of one of two arms. Default: the design's.")
    ] = None
    gram: Annotated[
        list[str],
        Also(
            "str | Path | Sequence[str]",
            lambda value: list(map(str, value if isinstance(value, list | tuple) else [value])),
        ),
        Option(
            "FILE",
            "For each Gram kernel of the design, its matrix over all the units so far.",
            repeatable=True,
        ),
    ] = field(default_factory=list)
    seed: Annotated[
        int, Within(ge=0), Option("N", "Seed of the search, never of the draw. Default: the design's.")
    ] = 0
    jobs: Annotated[
        Annotated[int, Within(ge=1, le=1024)] | None, Option("N", "Threads. Default: all cores.")
    ] = None
