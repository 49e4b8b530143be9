"""The power of `adjusted` on outcomes that are no numbers, beside that of the usual adjusted model.

Each trial is simulated from that very model, and completely randomized.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit

import mdesign

SLOPES = np.array([0.8, 0.5, 0.3, 0.0])


class Setting(NamedTuple):
    outcome: str
    units: int
    ratio: str
    """Treated to control."""
    level: float
    """The control's log odds, log rate or log hazard, at average covariates."""
    effect: float


SETTINGS = [
    Setting("yes/no", 120, "1:1", -0.5, 1.0),
    Setting("yes/no", 120, "1:2", -0.5, -1.2),
    Setting("yes/no", 400, "2:1", -2.2, -1.0),
    Setting("count", 120, "1:1", 0.5, -0.5),
    Setting("count", 120, "1:2", 0.5, -0.55),
    Setting("count", 400, "2:1", -1.0, -0.45),
    Setting("time", 120, "1:1", 0.0, -0.55),
    Setting("time", 120, "1:2", 0.0, 0.55),
    Setting("time", 400, "2:1", -2.0, -0.55),
]
OPTIONS = {"yes/no": {}, "count": {"measure": "rate-ratio"}, "time": {"event": "died"}}


def _outcomes(kind: str, predictor: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    if kind == "yes/no":
        return {"y": 1 * (rng.random(len(predictor)) < expit(predictor))}
    if kind == "count":
        return {"y": rng.poisson(np.exp(predictor) * rng.gamma(2, 0.5, len(predictor)))}
    times = rng.exponential(np.exp(-predictor))
    ends = rng.uniform(0.5, 3, len(predictor))
    return {"y": np.minimum(times, ends), "died": 1 * (times <= ends)}


def _usual_p_value(kind: str, columns: np.ndarray, outcomes: dict[str, np.ndarray]) -> float:
    """Return Wald's p-value for the first column."""
    with warnings.catch_warnings(action="ignore"):
        if kind == "time":
            return float(sm.PHReg(outcomes["y"], columns, outcomes["died"]).fit().pvalues[0])
        model = sm.Logit if kind == "yes/no" else sm.NegativeBinomial
        return float(model(outcomes["y"], sm.add_constant(columns)).fit(disp=0, maxiter=200).pvalues[1])


def rejections(setting: Setting, effect: float, trials: int) -> Iterator[tuple[bool, bool]]:
    """Yield, for each trial, whether `adjusted` rejects no effect at 0.05, and whether the model does."""
    rng = np.random.default_rng(setting.units)
    covariates = rng.standard_normal((setting.units, len(SLOPES)))
    units = pd.DataFrame(covariates).add_prefix("x").assign(id=np.arange(setting.units))
    design = mdesign.design(units, id="id", method="complete", treated=setting.ratio, draws=2_000)
    allocations = design._study.distribution.labels()
    for arms in allocations[rng.integers(len(allocations), size=trials)]:
        outcomes = _outcomes(setting.outcome, setting.level + covariates @ SLOPES + effect * arms, rng)
        ours = mdesign.test(
            design,
            units[["id"]].assign(**outcomes),
            "y",
            assignment=units[["id"]].assign(arm=arms),
            statistic="adjusted",
            interval=False,
            **OPTIONS[setting.outcome],
        )
        yield (
            ours.p_value <= 0.05,
            _usual_p_value(setting.outcome, np.column_stack([arms, covariates]), outcomes) <= 0.05,
        )
