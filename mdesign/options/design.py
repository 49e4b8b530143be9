"""The options of a design: each with its type, its range, its default and its line of help."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, get_args

from mdesign.options.arms import TWO_ARMS, ArmNames, Ratio, settled
from mdesign.options.columns import DeclaredColumn
from mdesign.options.declaring import (
    JOINED_BY_COMMAS,
    SPLIT_AT_COMMAS,
    Count,
    Level,
    Names,
    NonNegative,
    Option,
    OtherForms,
    Plots,
    Positive,
    Schema,
    Share,
    Within,
)
from mdesign.options.kernel import NAME_OR_SUM, KernelSpec
from mdesign.options.reading import Reading

MethodName = Literal["minimax", "top-t", "psod", "rerandomization", "pairs", "gsw", "complete", "given"]
METHODS: tuple[MethodName, ...] = get_args(MethodName)
Coin = Annotated[float, Within(ge=0.5, le=0.95)]
GuessRate = Annotated[float, Within(gt=0, le=0.95)]
Text = Annotated[str, OtherForms("str | int")]
FileName = Annotated[str, OtherForms("str | Path")]


@dataclass(frozen=True, kw_only=True)
class Constraints(Schema):
    max_difference: dict[str, NonNegative] = field(default_factory=dict)
    together: list[Annotated[list[str], Within(min_length=2), SPLIT_AT_COMMAS]] = field(default_factory=list)
    apart: list[Annotated[list[str], Within(min_length=2, max_length=2), SPLIT_AT_COMMAS]] = field(
        default_factory=list
    )


@dataclass(frozen=True, kw_only=True)
class Balance(Schema):
    panel = "What to balance"

    id: Annotated[str | None, Option("COL", "Unit identifier. Default: detected.")] = None
    cluster: Annotated[
        Annotated[str, JOINED_BY_COMMAS] | None,
        Option(
            "A,B",
            "The file has a row for each individual, and these columns name the clusters.",
            since=2,
            is_list=True,
        ),
    ] = None
    period: Annotated[
        str | None,
        Option(
            "COL",
            "The file has a row for each unit and period, and this column names the periods. The units' "
            "histories are balanced.",
            since=5,
        ),
    ] = None
    columns: Annotated[
        dict[str, DeclaredColumn],
        Option(
            None,
            "In place of a file: each column's min and max, or its levels. It declares a study.",
            since=4,
        ),
    ] = field(default_factory=dict)
    site: Annotated[
        str | None,
        Option(None, "In a declared study: the column of sites. Default: site, if it has levels.", since=4),
    ] = None
    covariates: Annotated[Names | None, Option("A,B", "Columns to balance. Default: all but the id.")] = None
    categorical: Annotated[Names, Option("A,B", "Numbers to treat as labels.")] = field(default_factory=list)
    missing: Annotated[
        Literal["stop", "impute"], Option("POLICY", "Missing covariates: stop (default) or impute.")
    ] = "stop"
    pilot: Annotated[
        Annotated[str, OtherForms("Any")] | None,
        Option(
            "FILE",
            "Earlier units with their outcome. A score is learned from them, and balanced too.",
            since=4,
        ),
    ] = None
    pilot_outcome: Annotated[
        str | None, Option("COL", "The pilot's outcome: a number, or yes and no.", since=4)
    ] = None
    pilot_success: Annotated[
        str | None, Option("LABEL", "The level of a pilot's two-level outcome that counts as 1.", since=4)
    ] = None
    kernel: Annotated[
        KernelSpec,
        NAME_OR_SUM,
        Option(
            "NAME",
            "What counts as balanced: auto (recommended), linear (default), polynomial, gaussian, energy or "
            "marginal.",
        ),
    ] = field(default_factory=lambda: KernelSpec(type="linear"))
    scale: Annotated[
        Literal["mahalanobis", "standardize", "none", "omega"],
        Option("NAME", "mahalanobis (default), standardize or none."),
    ] = "mahalanobis"
    weights: Annotated[
        dict[str, NonNegative],
        Option(None, "With the scale standardize: a multiplier of each covariate's squared imbalance."),
    ] = field(default_factory=dict)
    ridge: Annotated[
        float,
        Within(ge=0, le=1e9),
        Option(
            "X",
            "Insure against outcomes that the covariates miss, by nearing complete randomization. Default: "
            "0.",
        ),
    ] = 0.0


@dataclass(frozen=True, kw_only=True)
class Protocol(Schema):
    panel = "The trial"

    title: Annotated[str | None, Option("TEXT", "The trial's name, for its pages.", since=5)] = None
    alpha: Annotated[Level, Option("A", "Level at which the trial will be tested. Default: 0.05.")] = 0.05
    max_prob: Annotated[
        Annotated[float, Within(ge=1e-9, le=1)] | None,
        Option(
            "P",
            "The most likely that any one split of the units may be. Default: alpha/10, or alpha/50 from "
            "100 units.",
        ),
    ] = None
    strata: Annotated[Names, Option("A,B", "Split each stratum as evenly as it can be.")] = field(
        default_factory=list
    )
    arms: Annotated[
        ArmNames | None,
        Option("N|A,B,C", "2 to 12 arms, as a number or by name, the control first. Default: 2.", since=2),
    ] = None
    control: Annotated[
        str | None,
        Option("NAME", "The arm that the others are set against. Default: the first.", stored=False),
    ] = None
    ratio: Annotated[
        Ratio | None, Option("A:B:C", "The arms' relative sizes, in their order. Default: equal.", since=2)
    ] = None
    treated: Annotated[
        Text | None, Option("M", "With two arms: the number treated, or treated:control, rounded.")
    ] = None
    waves: Annotated[
        bool, Option("", "More units will follow, by enrol or extend; so these may be very few.", since=2)
    ] = False
    coin: Annotated[
        Coin | None,
        Option(
            "P",
            "In later waves, the greatest chance of one of two arms. Default: 0.8 for a single unit, else "
            "0.95.",
            since=2,
        ),
    ] = None
    guess_rate: Annotated[
        GuessRate | None,
        Option(
            "P",
            "Toss a fair coin for an arrival unless the imbalance is large, so that at most this share of "
            "arms can be guessed. 0.6 is recommended for two.",
            since=3,
        ),
    ] = None
    max_gap: Annotated[
        Annotated[int, Within(ge=1, le=100)] | None,
        Option(
            "B",
            "In a declared study: within a stratum, no two arms ever differ by more, once each size is "
            "divided by its number in any ratio. 3 is recommended.",
            since=5,
        ),
    ] = None
    size: Annotated[
        Count | None, Option("N", "In a declared study: nobody is enrolled past this many.", since=5)
    ] = None
    blinded: Annotated[
        bool, Option("", "In a declared study: enrolment gives kits, and never an arm.", since=5)
    ] = False
    plan: Annotated[
        FileName | None,
        Option("FILE", "The analysis plan, to store now: the options of test, as YAML.", since=2),
    ] = None
    constraints: Annotated[
        Constraints, Option(None, "Limits on imbalance, and units to keep together or apart.")
    ] = field(default_factory=Constraints)


@dataclass(frozen=True, kw_only=True)
class MethodChoice(Schema):
    panel = "Method"

    method: Annotated[
        MethodName,
        Option("NAME", "minimax (default), rerandomization, pairs, gsw, complete or given."),
    ] = "minimax"
    acceptance: Annotated[Share | None, Option("P", "Share that rerandomization accepts. Default: 0.01.")] = (
        None
    )
    threshold: Annotated[
        Positive | None,
        Option("X", "In its place, the largest Mahalanobis distance, on the chi-square scale."),
    ] = None
    robustness: Annotated[
        float,
        Within(ge=1e-4, le=1),
        Option("PHI", "The gsw trade-off; 1 ignores the covariates. Default: 0.5."),
    ] = 0.5
    draws: Annotated[
        Count | None, Option("N", "Size of a sampled method's stored pool. Default: up to 10,000.")
    ] = None
    allocations: Annotated[
        FileName | None, Option("FILE", "For given: a matrix of assignments made elsewhere.")
    ] = None
    drawn: Annotated[
        str | None,
        Option(
            "COL",
            "With --method complete: the trial was randomized already, and these are its arms.",
            since=3,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Computing(Schema):
    panel = "Computing"

    effort: Annotated[
        float, Within(gt=0, le=1000), Option("X", "Multiplies the work of the search. Default: 1.")
    ] = 1.0
    seed: Annotated[int, Within(ge=0), Option("N", "Seed of the search, never of the draw. Default: 0.")] = 0
    jobs: Annotated[
        Annotated[int, Within(ge=1, le=1024)] | None,
        Option("N", "Threads, which never change the result. Default: all cores."),
    ] = None
    plots: Plots = True
    time_limit: Annotated[
        Annotated[float, Within(gt=0, le=1e9)] | None,
        Option("S", "Stop searching after this many seconds, and store the best design so far."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Research(Schema):
    panel = "For research; a trial needs none of these"

    omega: Annotated[list[list[float]] | None, Option(None, "Kallus's matrix, in place of a scale.")] = None
    bounded: Annotated[
        Annotated[float, Within(ge=1e-6, le=1e6)] | None,
        Option(
            "L", "Guard also against a part of the outcome that is at most L/sqrt(n) in every unit.", since=2
        ),
    ] = None
    slack: Annotated[
        float,
        Within(ge=0, le=100),
        Option("S", "Share of the worst-case variance to trade for a lower average. Default: 0.01."),
    ] = 0.01
    spread: Annotated[
        float,
        Within(ge=0, le=100),
        Option("X", "Push the assignments apart, which helps the test's power. Default: 0.", since=2),
    ] = 0.0
    top: Annotated[
        Count | None,
        Option(
            "T",
            "The splits that --method top-t lists; --method psod keeps only the best. Default: 5 over "
            "--max-prob.",
        ),
    ] = None
    engine: Annotated[
        Literal["auto", "scip", "enumerate", "search"],
        Option("NAME", "auto (default), scip, enumerate or search."),
    ] = "auto"


@dataclass(frozen=True, kw_only=True)
class Settings(Balance, Protocol, MethodChoice, Computing, Reading, Research):
    @property
    def arm_names(self) -> list[str]:
        return self.arms or TWO_ARMS

    @property
    def shares(self) -> tuple[int, ...]:
        """Return the arms' ratio, which is all ones if none was given."""
        return tuple(self.ratio or [1] * len(self.arm_names))

    def __post_init__(self) -> None:
        if bool(self.pilot) != bool(self.pilot_outcome) or (self.pilot_success and not self.pilot):
            raise ValueError(
                "--pilot and --pilot-outcome go together. Give the earlier file, and its outcome's column"
            )
        if self.period and self.waves:
            raise ValueError(
                "--period needs all the units at once. Give each wave a design of its own; or give each unit "
                "one row, with columns such as its mean and its latest value, and leave out --period"
            )
        if self.period and self.pilot:
            raise ValueError(
                "--period balances the units' own earlier outcomes, and a pilot's units lack those periods. "
                "Leave out --pilot"
            )
        if self.drawn:
            self._check_drawn()
            return  # the file names the arms, and shows their sizes
        for key, value in zip(("arms", "ratio"), settled(self.arms, self.ratio, self.control), strict=True):
            object.__setattr__(self, key, value)
        if self.treated and (self.ratio or len(self.arm_names) > 2):
            raise ValueError(
                "--treated serves two arms with no --ratio. Leave it out, and give the sizes by --ratio"
            )
        if (self.scale == "omega") != bool(self.omega):
            raise ValueError("'omega' is a scale of its own: give the matrix, and leave 'scale' out")
        scales = {self.kernel.scale, *(spec.scale or self.scale for _, spec in self.kernel.leaves())}
        if self.weights and "standardize" not in scales:
            raise ValueError("'weights' need 'scale: standardize'; any other scale would ignore them")
        if self.spread and self.engine in ("enumerate", "scip"):
            raise ValueError(
                "a spread design is found by search and has no proof; leave out 'spread' or 'engine'"
            )
        if self.acceptance and self.threshold:
            raise ValueError("give either 'acceptance' or 'threshold', not both")

    def _check_drawn(self) -> None:
        if self.method != "complete":
            raise ValueError(
                "--drawn takes in a trial that was randomized completely, or within strata. If it was, say "
                "so with --method complete and any --strata. For a list of the allocations that could have "
                "been drawn, use --method given"
            )
        if self.pilot or self.waves or self.coin or self.guess_rate or self.constraints != Constraints():
            raise ValueError(
                "--drawn takes in a finished trial. Leave out pilot, waves, coin, guess_rate and constraints"
            )
