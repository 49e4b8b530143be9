"""The designs of the grid, each on simulated units."""

import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.stats import norm, rankdata

import mdesign
from mdesign.enrolment.any_trial import read_any_trial
from mdesign.enrolment.trial_so_far import read_trial
from mdesign.model.distribution import Distribution
from mdesign.model.restrictions import strata_of
from mdesign.study.design import Study, read_study

AUTO = {"kernel": "auto", "effort": 0.05, "max_prob": 0.002}
DESIGNS: dict[str, dict[str, Any]] = {
    "two arms": AUTO,
    "3:1": {**AUTO, "treated": "1:3"},
    "three arms": {**AUTO, "arms": 3, "max_prob": 0.004},
    "strata": {"method": "complete", "strata": "site", "draws": 500},
    "clusters": AUTO,
    "waves": {"waves": True, "effort": 0.05},
    "own ratios": {
        "method": "complete",
        "strata": "site",
        "draws": 500,
        "drawn": "arm",
        "covariates": "x0,x1,x2",
    },
    "weighted clusters": AUTO,
    "many columns": {"method": "complete", "draws": 500},
    "small sites": {"method": "complete", "strata": "site", "draws": 500, "covariates": "x0,x1,x2"},
    "declared": {"strata": ["site"], "kernel": "auto"},
    "unlike places": AUTO,
}
PILOT_SLOPES = {"a pilot": (1, 0.5, 0), "a misleading pilot": (-0.5, 0, 1)}
"""Two more designs, which are `auto` with a score. The first has the trial's own slopes."""
FACTORIALS = dict.fromkeys(("factorial", "factorial clusters"), AUTO | {"arms": 4, "max_prob": 0.004})
"""Two more for the supplements, whose contrast is the main effect of the second and fourth arms."""
CLUSTERED = ("clusters", "weighted clusters", "factorial clusters")
WIDE = ("many columns", "small sites", "declared")
MANY_COLUMNS = 20
SIZES = (16, 48, 200)
MOST_CLUSTERS = 48
MOST_SITES = 13
MOST_HISTORIES = 1_000
"""A declared study is tested over so many of its histories, which saves time and is as exact."""


@dataclass(frozen=True, eq=False)
class Population:
    study: Study
    stratum: np.ndarray
    unit: np.ndarray
    """Of each row."""
    score: np.ndarray
    """For each row, a standard normal score of the covariates, which predicts the outcome."""
    sampling_weights: np.ndarray | None
    """For each row, where the effect is that on the average person and not on the average cluster."""

    @property
    def row_weights(self) -> np.ndarray:
        """How much each row counts in the true effect."""
        return (
            1 / np.bincount(self.unit)[self.unit] if self.sampling_weights is None else self.sampling_weights
        )


def arms_of(design: str) -> int:
    return int((DESIGNS | FACTORIALS).get(design, AUTO).get("arms", 2))


def _listed(units: pd.DataFrame, folder: Path, options: dict[str, Any]) -> Study:
    n = len(units)
    step = n // 4 if "waves" in options else n
    mdesign.design(units[:step], folder, id="id", jobs=1, **options)
    if "drawn" not in options:
        mdesign.assign(folder, "first")
    for start in range(step, n, step):
        mdesign.extend(folder, units[start : start + step])
        mdesign.assign(folder, f"wave {start}")
    return read_trial(read_study(folder), folder).as_one_study()


def _declared(units: pd.DataFrame, folder: Path, options: dict[str, Any]) -> Study:
    columns = {name: {"min": -9, "max": 9} for name in units.filter(like="x")}
    columns["site"] = {"levels": sorted(set(units.site))}
    mdesign.design(None, folder, config={"id": "id", "columns": columns, **options})
    rng = np.random.default_rng(0)
    with patch("secrets.token_hex", lambda size: rng.bytes(size).hex()):
        mdesign.enrol(folder, units)
    study = read_any_trial(read_study(folder), folder).as_one_study()
    every = study.distribution
    kept = rng.choice(len(every.rows), MOST_HISTORIES, p=every.tickets / every.total)
    return replace(study, distribution=Distribution.of(every.n, every.rows[kept], None, add_mirrors=False))


@cache
def population(design: str, n: int) -> Population:
    rng = np.random.default_rng(n)
    width = MANY_COLUMNS if design == "many columns" else 3
    units = pd.DataFrame(rng.standard_normal((n, width))).add_prefix("x").assign(id=np.arange(n) + 1)
    prognosis = units.x0 + units.x1 / 2
    if design == "strata":
        units["site"] = np.array(list("aabc"))[np.arange(n) % 4]
    if design == "own ratios":  # the site at 3:1 has the higher outcomes, and the other is at 1:1
        is_second = np.arange(n) >= n / 2
        units["site"] = np.where(is_second, "b", "a")
        units["arm"] = np.where(np.arange(n) % 4 < 2 + is_second, "treatment", "control")
        prognosis = prognosis + 1.5 * is_second
    options = (DESIGNS | FACTORIALS).get(design, AUTO)
    if design in PILOT_SLOPES:
        pilot = pd.DataFrame(rng.standard_normal((300, width))).add_prefix("x")
        pilot["y"] = pilot @ PILOT_SLOPES[design] + rng.standard_normal(len(pilot))
        options = options | {"pilot": pilot, "pilot_outcome": "y"}
    if design in ("small sites", "declared"):
        units["site"] = [f"s{each:02}" for each in np.arange(n) % min(n // 3, MOST_SITES)]
    if design == "unlike places":  # its one column is last year's total, which is as skewed as this year's
        units = units[["id"]].assign(before=np.exp(prognosis))
    with tempfile.TemporaryDirectory() as scratch:
        make = _declared if design == "declared" else _listed
        study = make(units, Path(scratch) / "study", options)
    study = replace(study, units=study.scored(study.units))
    sizes = np.geomspace(3, 40, n).round().astype(int) if design in CLUSTERED else np.ones(n, int)
    unit = np.repeat(np.arange(n), rng.permutation(sizes))
    score = norm.ppf((rankdata(prognosis) - 0.5) / n)
    stratum = strata_of(study.units, study.record["config"]["strata"])
    weights = rng.choice([1.0, 2, 4], len(unit)) if design == "weighted clusters" else None
    return Population(study, stratum, unit, (score / score.std())[unit], weights)
