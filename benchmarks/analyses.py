"""Size, power and coverage of the analyses, on simulated outcomes."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import mdesign

Outcomes = Callable[[np.ndarray, np.random.Generator], pd.DataFrame]
"""From the units' arms."""


def trials(
    design: mdesign.Design, outcomes: Outcomes, count: int, **options: Any
) -> Iterator[mdesign.Analysis]:
    """The same draws and outcomes meet every analysis."""
    rng, table = np.random.default_rng(0), design.to_frame()
    for row in rng.choice(len(table), count, p=table.iloc[:, 1]):
        arms = table.iloc[row, 2:].to_numpy(int)
        measured = outcomes(arms, rng)
        measured["id"] = np.array(design.ids)[measured.index]
        yield mdesign.test(
            design, measured, "y", assignment=pd.DataFrame({"id": design.ids, "arm": arms}), **options
        )


def varying_effects(signal: np.ndarray, covariate: np.ndarray, shift: float) -> dict[str, Outcomes]:
    """The units' effects average exactly `shift`. The signal and the covariate are standardized."""

    def outcomes(arms: np.ndarray, rng: np.random.Generator, noise: float, slope: float) -> pd.DataFrame:
        control, treated = rng.standard_normal((2, len(arms))) * [[1], [noise]]
        treated += slope * covariate + shift + control.mean() - treated.mean()
        return pd.DataFrame({"y": signal + np.where(arms, treated, control)})

    return {
        "three times the noise under treatment": lambda arms, rng: outcomes(arms, rng, 3, 0),
        "effect linear in a covariate": lambda arms, rng: outcomes(arms, rng, 1, 3),
    }


def endpoints(score: np.ndarray, people: int) -> dict[str, tuple[Outcomes, float, dict[str, Any]]]:
    """Each model's outcomes, true effect and options. With several people to a unit, units have a frailty
    too.
    """
    unit = np.repeat(np.arange(len(score)), people)
    x = np.tanh(score)[unit]

    def frailty(rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(0.6, 1.4, len(score))[unit] if people > 1 else np.ones(len(unit))

    def binary(risk: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Outcomes:
        return lambda arms, rng: pd.DataFrame(
            {"y": 1 * (rng.random(len(unit)) < risk(arms[unit], frailty(rng))), "x": x}, index=unit
        )

    def survival(arms: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
        times = rng.exponential(np.exp(-0.7 * x) / 0.4 ** arms[unit])
        ends = rng.uniform(0.5, 4, len(unit))
        return pd.DataFrame(
            {"y": np.minimum(times, ends).round(2), "died": 1 * (times <= ends), "x": x}, index=unit
        )

    return {
        "risk difference 0.2": (
            binary(lambda arm, u: 0.25 * u + 0.1 * x + 0.2 * arm),
            0.2,
            {"measure": "difference"},
        ),
        "risk ratio 2": (
            binary(lambda arm, u: 0.22 * u * np.exp(0.4 * x) * 2.0**arm),
            2,
            {"measure": "risk-ratio"},
        ),
        "odds ratio 3": (
            binary(lambda arm, u: expit(x - 1.2 + np.log(3) * arm)),
            3,
            {"measure": "odds-ratio"},
        ),
        "hazard ratio 0.4": (survival, 0.4, {"statistic": "logrank", "event": "died"}),
    }


def covers(result: mdesign.Analysis, truth: float) -> bool:
    return (result.ci_low is None or result.ci_low <= truth) and (
        result.ci_high is None or truth <= result.ci_high
    )
