"""The options of `compare`, beyond those of a design."""

from dataclasses import dataclass
from typing import Annotated, Literal

from mdesign.options.declaring import SPLIT_AT_COMMAS, Option, Schema, Within
from mdesign.options.limits import MAX_WAVE


@dataclass(frozen=True, kw_only=True)
class ComparisonOptions(Schema):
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
    learned: Annotated[
        bool,
        Option("", "Give every design --statistic auto too, for two arms and up to 300 units (default)."),
    ] = True
    curve: Annotated[bool, Option("", "Trace variance and power against --max-prob (default).")] = True
