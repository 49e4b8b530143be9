"""The options of `test`."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from mdesign.model.option import Also, Level, Names, Option, Within
from mdesign.model.reading import Reading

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
