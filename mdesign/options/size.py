"""The options of `size`."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Any, Literal

from mdesign.options.analysis import Alternative, Contrasts, Spending
from mdesign.options.arms import ArmNames, Ratio
from mdesign.options.declaring import (
    JOINED_BY_COMMAS,
    Count,
    Effect,
    Level,
    Names,
    Option,
    OtherForms,
    Plots,
    Positive,
    Share,
    Within,
)
from mdesign.options.reading import Reading

ShareBelowOne = Annotated[float, Within(ge=0, lt=1)]


def _pair(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else [value] if isinstance(value, float) else value


Risks = Annotated[
    list[Annotated[float, Within(ge=0, le=1)]],
    Within(min_length=1, max_length=2),
    OtherForms("str | float | Sequence[float]", _pair),
]

MOST_LOOKS = 20
LEAST_STEP = 0.01


def _looks(value: Any) -> Any:
    if isinstance(value, int) or (isinstance(value, str) and value.strip().isdecimal()):
        if not 1 <= int(value) <= MOST_LOOKS:
            raise ValueError(f"give 1 to {MOST_LOOKS} looks")
        return int(value)
    try:
        shares = [float(each) for each in (value.split(",") if isinstance(value, str) else value)]
    except (TypeError, ValueError):
        shares = []
    is_rising = all(later - earlier > LEAST_STEP - 1e-9 for earlier, later in pairwise([0, *shares]))
    if not (is_rising and shares[-1:] == [1] and len(shares) <= MOST_LOOKS):
        raise ValueError("give the number of looks, or shares that rise and end at 1, such as 0.5,0.75,1")
    return shares


@dataclass(frozen=True, kw_only=True)
class Target(Reading):
    panel = "The effect to detect"

    effect_size: Annotated[Effect | None, Option("SD", "A difference in means, in standard deviations.")] = (
        None
    )
    effect: Annotated[
        Effect | None, Option("D", "A difference in the outcome's own unit, with --sd or a pilot.")
    ] = None
    sd: Annotated[Positive | None, Option("S", "The outcome's standard deviation among people.")] = None
    risks: Annotated[
        Risks | None,
        Option("C,T", "The risks under control and under treatment. With --units, only the first."),
    ] = None
    hazard_ratio: Annotated[Positive | None, Option("HR", "A hazard ratio.")] = None
    event_share: Annotated[
        Share | None, Option("P", "The share of units that will have the event. Default: all.")
    ] = None
    margin: Annotated[
        Positive | None,
        Option(
            "M", "Show non-inferiority, with this positive difference or this hazard ratio as the margin."
        ),
    ] = None
    better: Annotated[
        Literal["higher", "lower"] | None,
        Option(
            "SIDE", "With --margin or --units: whether a higher or a lower value, risk or hazard is better."
        ),
    ] = None
    units: Annotated[
        Annotated[int, Within(ge=2, le=10**9)] | None,
        Option(
            "N", "In place of the effect: the units to be randomized. It gives the effect that they detect."
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Planned(Target):
    panel = "The trial"

    power: Annotated[
        float, Within(ge=0.5, le=0.999), Option("P", "The chance of detecting it. Default: 0.8.")
    ] = 0.8
    alpha: Annotated[
        Level,
        Within(le=0.3),
        Option("A", "The level of the test: one-sided with --alternative or --margin. Default: 0.05."),
    ] = 0.05
    alternative: Annotated[
        Alternative, Option("SIDE", "two-sided (default), greater or less, as in test.")
    ] = "two-sided"
    dropout: Annotated[
        ShareBelowOne, Option("P", "The share of units that will have no outcome. Default: 0.")
    ] = 0.0
    take_up: Annotated[
        Share,
        Option("P", "The share who take the treatment in its arm, less that in the control's. Default: 1."),
    ] = 1.0
    r_squared: Annotated[
        ShareBelowOne | None,
        Option(
            "R2",
            "With no pilot: the share of the outcome that the covariates will explain; for clusters, within "
            "them.",
        ),
    ] = None
    cluster_size: Annotated[
        Annotated[float, Within(ge=1, le=1e9)] | None,
        Option("M", "The units are clusters of this many people, on average."),
    ] = None
    icc: Annotated[
        Annotated[float, Within(ge=0, le=1)] | None,
        Option("R", "The correlation of outcomes within a cluster."),
    ] = None
    cluster_cv: Annotated[
        Annotated[float, Within(ge=0, le=3)] | None,
        Option("V", "The standard deviation of the clusters' sizes, over their mean. Default: 0."),
    ] = None
    cluster_r_squared: Annotated[
        ShareBelowOne,
        Option(
            "R2", "The share of the variance between clusters that the covariates will explain. Default: 0."
        ),
    ] = 0.0
    people_dropout: Annotated[
        ShareBelowOne, Option("P", "The share of each cluster's people who will have no outcome. Default: 0.")
    ] = 0.0
    looks: Annotated[
        list[float] | int,
        OtherForms("int | str | Sequence[float]", _looks),
        Option(
            "K|SHARES",
            "The number of equally spaced looks, with the last; or their shares, as in 0.5,0.75,1. It gives "
            "the greatest and the expected size.",
        ),
    ] = 1
    spending: Annotated[
        Spending | None, Option("NAME", "With --looks: obrien-fleming (default) or pocock.")
    ] = None
    arms: Annotated[ArmNames | None, Option("N|A,B,C", "The arms, the control first. Default: 2.")] = None
    ratio: Annotated[
        Ratio | None, Option("A:B:C", "The arms' relative sizes, in their order. Default: equal.")
    ] = None
    contrast: Annotated[
        Contrasts,
        Option(
            "NAME=A,B vs C,D",
            "A contrast of the arms, as in test. The effect is then its value. May be repeated.",
            repeatable=True,
        ),
    ] = field(default_factory=list)
    spreads: Annotated[
        Literal["unlike", "alike"],
        Option(
            "KIND", "Among several arms: unlike (default), or alike to pool a number's variance, as in test."
        ),
    ] = "unlike"


@dataclass(frozen=True, kw_only=True)
class SizeOptions(Planned):
    panel = "The pilot"

    outcome: Annotated[str | None, Option("COL", "The pilot's outcome: a number, or yes and no.")] = None
    success: Annotated[str | None, Option("LABEL", "The level of a two-level outcome that counts as 1.")] = (
        None
    )
    id: Annotated[str | None, Option("COL", "Unit identifier. Default: detected.")] = None
    cluster: Annotated[
        Annotated[str, JOINED_BY_COMMAS] | None,
        Option(
            "A,B", "The pilot has a row for each person, and these columns name the clusters.", is_list=True
        ),
    ] = None
    covariates: Annotated[
        Names | None, Option("A,B", "Baseline columns. Default: all but the id and the outcome.")
    ] = None
    categorical: Annotated[Names, Option("A,B", "Numbers to treat as labels.")] = field(default_factory=list)
    missing: Annotated[
        Literal["stop", "impute"], Option("POLICY", "Missing covariates: stop (default) or impute.")
    ] = "stop"
    seed: Annotated[int, Within(ge=0), Option("N", "Seed of the simulation. Default: 0.")] = 0
    jobs: Annotated[
        Count | None, Option("N", "Threads, which never change the result. Default: all cores.")
    ] = None
    plots: Plots = True

    @property
    def look_shares(self) -> list[float]:
        """Return the share of the information at each look. A trial with no interim look has only 1."""
        if isinstance(self.looks, int):
            return [number / self.looks for number in range(1, self.looks + 1)]
        return self.looks

    @property
    def has_looks(self) -> bool:
        return len(self.look_shares) > 1
