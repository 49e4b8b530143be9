"""The options of `test`."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, NotRequired, Self, TypedDict, get_args

from mdesign.doubt import Doubt
from mdesign.options.declaring import (
    Count,
    Effect,
    Level,
    Names,
    Option,
    OtherForms,
    Plots,
    Positive,
    Role,
    Schema,
    Share,
    as_list,
)
from mdesign.options.measures import DIFFERENCE, HAZARD_RATIO, MEASURES, WIN_PROBABILITY, Measure
from mdesign.options.reading import Reading

Statistic = Literal["mean-diff", "t", "welch", "rank", "robust", "logrank", "auto", "adjusted"]
STATISTICS: tuple[Statistic, ...] = get_args(Statistic)
Recipe = Literal["auto-1", "adjusted-1", "adjusted-2"]
RECIPES: dict[str, Recipe] = {"auto": "auto-1", "adjusted": "adjusted-2"}
"""The newest version of each statistic that has versions."""
Spending = Literal["obrien-fleming", "pocock"]
SPENDING_NAMES = {"obrien-fleming": "O'Brien-Fleming", "pocock": "Pocock"}
Alternative = Literal["two-sided", "greater", "less"]


_OR_A_FUNCTION = OtherForms(
    f"Literal[{', '.join(map(repr, STATISTICS))}] | Callable[[Any, Any], float]".replace("'", '"')
)


def _contrasts(value: Any) -> Any:
    if isinstance(value, dict):
        return [
            f"{name}={each if isinstance(each, str) else ','.join(map(str, each))}"
            for name, each in value.items()
        ]
    return as_list(value)


Contrasts = Annotated[list[str], OtherForms("str | Sequence[str] | Mapping[str, Any]", _contrasts)]


def readings(entry: str) -> list[tuple[str, str]]:
    """Return each way to read NAME=TEXT. Either side may hold an =, so only the trial's names can tell."""
    sides = ((entry[:k].strip(), entry[k + 1 :].strip()) for k, letter in enumerate(entry) if letter == "=")
    return [each for each in sides if all(each)]


def _look(value: Any) -> Any:
    with suppress(TypeError, ValueError):
        if value in ("now", None) or 0 < float(value) <= 1:
            return value
    raise ValueError(
        "give now, or the share of the planned information, above 0 and up to 1. It is not the look's number"
    )


def _captions(value: Any) -> Any:
    texts = [f"{name}={text}" for name, text in value.items()] if isinstance(value, dict) else as_list(value)
    for text in texts if isinstance(texts, list | tuple) else ():
        if not readings(str(text)):
            raise ValueError(
                f"'{text}' should be a name, then =, then what to call it, as in 'pd5=Pocket depth'"
            )
    return texts


Captions = Annotated[list[str], OtherForms("str | Sequence[str] | Mapping[str, str]", _captions)]


@dataclass(frozen=True, kw_only=True)
class _Common(Schema):
    panel = "Most used"

    statistic: Annotated[
        Statistic,
        _OR_A_FUNCTION,
        Option(
            "NAME",
            "adjusted (recommended), mean-diff (default), t, welch, rank, robust, logrank or auto.",
            role=Role.METHOD,
        ),
    ] = "mean-diff"
    adjust: Annotated[
        Names,
        Option(
            "A,B", "Baseline columns, from the outcome file or the design.", role=Role.METHOD, is_name=True
        ),
    ] = field(default_factory=list)
    measure: Annotated[
        Literal["difference", "risk-ratio", "odds-ratio", "rate-ratio", "rmst", "mean-ratio"] | None,
        Option(
            "SCALE",
            "For yes/no: difference (default), risk-ratio or odds-ratio. For counts: rate-ratio. For totals "
            "such as sales: mean-ratio. For a time with --at: difference, risk-ratio or rmst.",
            role=Role.HYPOTHESIS,
        ),
    ] = None
    success: Annotated[
        str | None,
        Option("LABEL", "The level of a two-level outcome that counts as 1.", role=Role.HYPOTHESIS),
    ] = None
    missing: Annotated[
        Literal["stop", "drop"],
        Option("POLICY", "Missing outcomes: stop (default) or drop.", role=Role.METHOD),
    ] = "stop"
    control: Annotated[
        str | None,
        Option(
            "NAME",
            "The arm that the others are set against. Default: the design's first.",
            role=Role.HYPOTHESIS,
            is_name=True,
        ),
    ] = None
    blind: Annotated[
        bool,
        Option(
            "", "Check the file and the plan, say what was read, and stop. No arm is used.", role=Role.LAYOUT
        ),
    ] = False


@dataclass(frozen=True, kw_only=True)
class _OutcomeKind(Schema):
    panel = "Times, counts and ordered labels"

    event: Annotated[
        Names,
        Option(
            "COL",
            "Where the outcome is a time: 1 for an event, 0 if censored.",
            is_list=True,
            role=Role.HYPOTHESIS,
            is_name=True,
        ),
    ] = field(default_factory=list)
    censored: Annotated[
        Names,
        Option(
            "COL",
            "In place of --event: 1 if the time is censored, 0 for an event.",
            is_list=True,
            role=Role.HYPOTHESIS,
            is_name=True,
        ),
    ] = field(default_factory=list)
    start: Annotated[
        str | None,
        Option(
            "COL",
            "The outcome is then an end, as a date or a number. An id's adjoining spells are joined.",
            role=Role.HYPOTHESIS,
            is_name=True,
        ),
    ] = None
    exposure: Annotated[
        str | None,
        Option(
            "COL", "For a rate ratio: each row's time at risk.", since=3, role=Role.HYPOTHESIS, is_name=True
        ),
    ] = None
    levels: Annotated[
        Names,
        Option("A,B,C", "The outcome is these ordered labels, lowest first.", since=3, role=Role.HYPOTHESIS),
    ] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class _OverTime(Schema):
    panel = "Trials that run over time"

    visit: Annotated[
        str | None,
        Option(
            "COL",
            "The file has a row for each visit, which this column names.",
            since=4,
            role=Role.HYPOTHESIS,
            is_name=True,
        ),
    ] = None
    at: Annotated[
        str | None,
        Option(
            "VALUE",
            "For a time, the horizon. With --visit, the main visit.",
            since=4,
            role=Role.HYPOTHESIS,
            is_name=True,
        ),
    ] = None
    competing: Annotated[
        Names,
        Option(
            "A,B",
            "Labels in --event that rule out the event that --success names.",
            since=4,
            role=Role.HYPOTHESIS,
        ),
    ] = field(default_factory=list)
    look: Annotated[
        Literal["now"] | Share | None,
        OtherForms('Literal["now"] | float', _look),
        Option(
            "now|F",
            "Take and record an interim look: now, or at this share of the information. 1 is the last.",
            since=4,
            role=Role.LOOKS,
        ),
    ] = None
    reason: Annotated[
        str | None,
        Option(
            "TEXT", "With --look 1: why the trial ends short of its information.", since=5, role=Role.LOOKS
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class _Further(Schema):
    panel = "Further analyses"

    subgroups: Annotated[
        Names,
        Option(
            "A,B",
            "Baseline columns: the effect in each level, and whether they differ.",
            since=3,
            role=Role.METHOD,
            is_name=True,
        ),
    ] = field(default_factory=list)
    received: Annotated[
        str | None,
        Option(
            "COL",
            "Who took the treatment, for the effect among compliers.",
            since=3,
            role=Role.METHOD,
            is_name=True,
        ),
    ] = None
    sensitivity: Annotated[
        bool,
        Option(
            "",
            "With --missing drop: how far the missing outcomes could move the result.",
            since=3,
            role=Role.METHOD,
        ),
    ] = False
    margin: Annotated[
        Positive | None,
        Option(
            "M",
            "Test non-inferiority, with this positive difference or this ratio as the margin.",
            since=3,
            role=Role.HYPOTHESIS,
        ),
    ] = None
    better: Annotated[
        Literal["higher", "lower"] | None,
        Option(
            "SIDE",
            "With --margin: whether a higher or a lower value, risk or hazard is better.",
            since=3,
            role=Role.HYPOTHESIS,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class _Hypothesis(Schema):
    panel = "The null, and several arms"

    alternative: Annotated[
        Alternative, Option("SIDE", "two-sided (default), greater or less.", role=Role.HYPOTHESIS)
    ] = "two-sided"
    null: Annotated[
        Effect,
        Option(
            "EFFECT",
            "The effect under the null: a difference, or a ratio. Default: none.",
            role=Role.HYPOTHESIS,
        ),
    ] = 0.0
    alpha: Annotated[
        Level, Option("A", "One minus the interval's level. Default: the design's.", role=Role.HYPOTHESIS)
    ] = 0.05
    comparisons: Annotated[
        Literal["control", "all"] | None,
        Option("WHICH", "Pairs of arms: each against the control (default), or all.", role=Role.HYPOTHESIS),
    ] = None
    spreads: Annotated[
        Literal["unlike", "alike"],
        Option(
            "KIND",
            "Among several arms: unlike (default), or alike to pool a number's variance, as ANOVA does.",
            since=5,
            role=Role.METHOD,
        ),
    ] = "unlike"
    contrast: Annotated[
        Contrasts,
        Option(
            "NAME=A,B vs C,D",
            "The mean of some arms against others', or a weight for each arm. May be repeated.",
            repeatable=True,
            role=Role.HYPOTHESIS,
        ),
    ] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class _Paper(Schema):
    panel = "For the paper"

    title: Annotated[
        str | None,
        Option("TEXT", "The trial's name, for its pages. Default: the design's.", since=5, role=Role.WORDING),
    ] = None
    baseline: Annotated[
        Names,
        Option(
            "A,B", "Further columns of the outcome file, for the baseline table.", since=4, role=Role.WORDING
        ),
    ] = field(default_factory=list)
    loss_reason: Annotated[
        str | None,
        Option("COL", "Why a row has no outcome, for the flow diagram.", since=4, role=Role.WORDING),
    ] = None
    labels: Annotated[
        Captions,
        Option(
            "COL=TEXT",
            "What the paper calls a column. May be repeated.",
            repeatable=True,
            since=4,
            role=Role.WORDING,
        ),
    ] = field(default_factory=list)
    measured_in: Annotated[
        Captions,
        Option(
            "COL=UNIT",
            "A column's unit of measure. May be repeated.",
            repeatable=True,
            since=4,
            role=Role.WORDING,
        ),
    ] = field(default_factory=list)
    arm_labels: Annotated[
        Captions,
        Option(
            "ARM=TEXT",
            "What the paper calls an arm. May be repeated.",
            repeatable=True,
            since=4,
            role=Role.WORDING,
        ),
    ] = field(default_factory=list)
    unit_name: Annotated[
        str | None,
        Option(
            "WORD",
            "What was randomized, in the plural, such as patients or schools.",
            since=4,
            role=Role.WORDING,
        ),
    ] = None
    people_name: Annotated[
        str | None,
        Option(
            "WORD",
            "Those in the clusters, in the plural, such as pupils or mice. Default: individuals.",
            since=4,
            role=Role.WORDING,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class _Rare(Schema):
    panel = "Less used"

    id: Annotated[
        str | None, Option("COL", "The outcome file's id column. Default: detected.", role=Role.LAYOUT)
    ] = None
    weights: Annotated[
        str | None,
        Option(
            "size|COL",
            "Clusters count by their rows, or by a column. Default: each counts alike.",
            role=Role.HYPOTHESIS,
        ),
    ] = None
    weights_of: Annotated[
        Literal["clusters", "people"] | None,
        Option(
            "WHOM",
            "clusters or people: whose weights that column holds. Default: detected.",
            since=4,
            role=Role.METHOD,
        ),
    ] = None
    sample: Annotated[
        Literal["roster", "part", "fresh"],
        Option(
            "WHO",
            "Who was to be measured in each cluster: its whole roster (default), a part of it, or a fresh "
            "sample.",
            since=5,
            role=Role.METHOD,
        ),
    ] = "roster"
    categorical: Annotated[
        Names,
        Option(
            "A,B",
            "Numbers in --adjust, --subgroups or --baseline to treat as labels.",
            role=Role.METHOD,
            is_name=True,
        ),
    ] = field(default_factory=list)
    adjust_from: Annotated[
        Literal["design", "outcomes"] | None,
        Option("SOURCE", "design or outcomes, for a column that both hold.", role=Role.METHOD),
    ] = None
    adjust_model: Annotated[
        Literal["linear", "logistic"], Option("NAME", "linear (default) or logistic.", role=Role.METHOD)
    ] = "linear"
    # `Reading` has this too, but a plan could hold it one format earlier than a design could.
    blank: Annotated[
        Literal["no", "missing"] | None,
        Option(
            "MEANING",
            "no or missing: what an empty cell means in a yes/no column.",
            since=4,
            role=Role.METHOD,
        ),
    ] = None
    extra_ids: Annotated[
        Literal["stop", "drop"],
        Option("POLICY", "Rows whose id is not in the design: stop (default) or drop.", role=Role.METHOD),
    ] = "stop"
    repeated_rows: Annotated[
        Literal["average"] | None,
        Option(
            "POLICY", "average: a unit's rows are averaged, though they look like visits.", role=Role.METHOD
        ),
    ] = None
    recipe: Annotated[
        Recipe | None,
        Option(
            "NAME",
            "The version of adjusted or auto. Default: the plan's, or the newest at the study's design.",
            since=3,
            role=Role.METHOD,
        ),
    ] = None
    plots: Plots = True
    interval: Annotated[bool, Option("", "Give the confidence interval (default).", role=Role.LAYOUT)] = True


@dataclass(frozen=True, kw_only=True)
class Plan(_Common, _OutcomeKind, _OverTime, _Further, _Hypothesis, _Paper, _Rare, Reading):
    """The options of one analysis."""

    def __post_init__(self) -> None:
        if (self.margin is None) != (self.better is None):
            raise ValueError(
                "--margin and --better go together. Give both, as in --margin 0.1 --better higher"
            )
        if self.reason is not None and (self.look != 1 or not self.reason.strip()):
            raise ValueError("--reason says in words why a trial ends early. Give it only with --look 1")
        if self.weights_of and not self.weights:
            raise ValueError("--weights-of says whose weights a column holds. Name the column with --weights")
        if self.status and not self.visit and self.at is not None and not 0 < self.horizon < math.inf:
            raise ValueError(f"--at is '{self.at}', but a horizon is a positive number, in the times' unit")
        if self.margin is None:
            return
        below, above = self.scale.margin_nulls(self.margin)
        null, side = (below, "greater") if self.better == "higher" else (above, "less")
        if self.null not in (0, null) or self.alternative not in ("two-sided", side):
            raise ValueError("--margin sets --null and --alternative itself. Leave them out")
        object.__setattr__(self, "null", null)
        object.__setattr__(self, "alternative", side)

    @property
    def since(self) -> int:
        if "adjusted-2" in (self.recipe, self.recipe_used) or self.measure == "mean-ratio":
            return 5
        return 4 if self.statistic == "adjusted" or self.measure == "rmst" else 1

    @property
    def recipe_used(self) -> Recipe | None:
        """Return the version of the statistic, if it has versions.

        A plan's recipe for another statistic is ignored.
        """
        is_own = self.recipe is not None and self.recipe.startswith(f"{self.statistic}-")
        return self.recipe if is_own else RECIPES.get(self.statistic)

    @property
    def keeps_released_figures(self) -> bool:
        """Say whether its statistic dates from 1.3.0 or before, and so may use no later method."""
        return self.recipe_used != "adjusted-2"

    def with_recipe(self, of_adjusted: Recipe) -> Self:
        """Return the plan with its recipe named. If it names none for `adjusted`, it gets this one."""
        is_open = self.statistic == "adjusted" and self.recipe != self.recipe_used
        return replace(self, recipe=of_adjusted) if is_open else self

    @property
    def doubts(self) -> list[Doubt]:
        """Return warnings of options that may not say what the user meant."""
        return list(self.scale.margin_doubts(self.margin, self.better)) if self.margin and self.better else []

    @property
    def is_interim(self) -> bool:
        return self.look not in (None, 1)

    @property
    def people(self) -> str:
        """Return the word for those in the clusters, who may be animals."""
        return self.people_name or "individuals"

    @property
    def status(self) -> list[str]:
        """Return, for each outcome that is a time, the column that tells an event from a censoring."""
        return self.event or self.censored

    @property
    def status_option(self) -> str:
        return "--event" if self.event else "--censored"

    @property
    def has_hazards(self) -> bool:
        """Say whether the outcomes are times whose hazards are compared, with no horizon."""
        return bool(self.status) and self.at is None

    @property
    def horizon(self) -> float:
        """Return the time in --at, or NaN if that is no number."""
        try:
            return float(self.at or "nan")
        except ValueError:
            return math.nan

    @property
    def scale(self) -> Measure:
        """Return the measure of the estimate, which the other options may imply."""
        if self.has_hazards:
            return HAZARD_RATIO
        return WIN_PROBABILITY if self.levels else MEASURES[self.measure or DIFFERENCE.name]

    @property
    def null_effect(self) -> float:
        """Return the null on the estimate's scale. A --null of 0 means no effect on any scale."""
        return self.null or self.scale.no_effect

    @property
    def tests_no_effect(self) -> bool:
        return self.null_effect == self.scale.no_effect

    @property
    def two_sided_alpha(self) -> float:
        """Return one minus the level of the intervals in a paper. With a margin, each side has alpha."""
        return min(2 * self.alpha, 0.99) if self.margin else self.alpha

    @property
    def model(self) -> str:
        """Return the name of the regression that adjusts for covariates."""
        return self.scale.model or self.adjust_model


@dataclass(frozen=True, kw_only=True)
class WrittenPlan(Plan):
    """A plan as a file holds it, which also names the outcomes and how interim looks spend alpha."""

    outcome: Annotated[
        list[str],
        OtherForms("str | Sequence[str]", as_list),
        Option(None, "The outcomes' columns.", role=Role.HYPOTHESIS, is_name=True),
    ] = field(default_factory=list)
    spending: Annotated[
        Spending | None,
        Option(None, "How looks spend alpha: obrien-fleming or pocock.", since=4, role=Role.LOOKS),
    ] = None
    information: Annotated[
        Count | None,
        Option(None, "For looks: the planned events for a time, or else outcomes.", since=5, role=Role.LOOKS),
    ] = None
    futility: Annotated[
        Level | None,
        Option(
            None, "A look advises stopping if the conditional power is under this.", since=5, role=Role.LOOKS
        ),
    ] = None

    @property
    def outcome_count(self) -> int:
        """Return the number of outcomes, taking a comma to part two names."""
        return sum(len(each.split(",")) for each in self.outcome)


class NamedAnalysis(TypedDict):
    name: str
    options: dict[str, Any]


class PlanRecord(TypedDict):
    name: str
    sha256: str
    options: dict[str, Any]
    """The options of the plan's only analysis, or of its first."""
    analyses: NotRequired[list[NamedAnalysis]]


class Departure(TypedDict):
    option: str
    planned: Any
    used: Any
