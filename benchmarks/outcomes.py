"""Designs and analyses judged on the average effect, with real outcomes that they never saw."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mdesign
from mdesign.model.distribution import Distribution
from mdesign.model.scores import whitened
from mdesign.model.units import expand
from mdesign.planning.simulated_tests import Ranker, drawn_rows, ranker_for, rejections
from mdesign.work import Work

DRAWS, ESTIMATED_PAIRS = 400, 3
FIRST_ROW = 400
"""The rows before it are kept for earlier data."""
EFFECTS = ("constant", "proportional", "prognosis")
ANALYSES = ("none", "regression", "`adjusted`")
DESIGNS: dict[str, dict[str, Any]] = {
    "complete randomization": {"method": "complete", "draws": 1_200},
    "rerandomization, best 10%": {"method": "rerandomization", "acceptance": 0.1, "draws": 1_200},
    "Gram-Schmidt walk": {"method": "gsw", "kernel": "auto", "robustness": 0.05, "draws": 1_200},
    "matched pairs": {"method": "pairs", "draws": 1_200},
    "`--kernel auto`": {"kernel": "auto", "effort": 0.2},
}


def trial_from(path: Path, n: int) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Return n of the file's rows, and each unit's effect of each kind. All have the same average."""
    table = pd.read_csv(path)
    y = ((table.y - table.y.mean()) / table.y.std()).to_numpy()
    basis = whitened(pd.get_dummies(table.drop(columns=["id", "y"])).to_numpy(float)) / np.sqrt(len(y) - 1)
    fitted = basis @ (basis.T @ y)
    rows = slice(FIRST_ROW, FIRST_ROW + n)
    prognosis = (fitted[rows] - fitted[rows].mean()) / fitted[rows].std()
    shapes = np.ones(n), y[rows] - y.min() + 1e-9, np.minimum(np.exp(prognosis), 8)
    average = 2.5 * 2 * (y - fitted).std() / np.sqrt(n)
    trial = table.assign(y=y)[rows].reset_index(drop=True)
    effects = {name: average * shape / shape.mean() for name, shape in zip(EFFECTS, shapes, strict=True)}
    return trial.loc[:, trial.nunique() > 1], effects


def _estimates(design: mdesign.Design, y: np.ndarray, effect: np.ndarray, treated: np.ndarray) -> float:
    """Return the mean estimate over the truth. Each allocation comes with its mirror, which cancels noise."""
    found = []
    for arms in (*treated, *~treated):
        table = pd.DataFrame({"id": design.ids, "arm": 1 * arms, "y": y + effect * arms})
        options: dict[str, Any] = {"statistic": "adjusted", "interval": False}
        found.append(
            mdesign.test(design, table[["id", "y"]], "y", assignment=table[["id", "arm"]], **options)
        )
    return float(np.mean([each.estimate for each in found]) / effect.mean())


def rejected(
    design: Distribution, ranker: Ranker, drawn: np.ndarray, y: np.ndarray, effect: np.ndarray | float
) -> float:
    """Return the share of these draws in which the test at 0.05 rejects, with the effect added."""
    sides = rejections(design, ranker, drawn, lambda arms, _: y + effect * arms, 0.05, Work(jobs=1))
    return float(np.abs(sides).mean())


def regression_on(design: Distribution, columns: np.ndarray) -> Ranker:
    """Return Welch's t of what a regression on these columns leaves."""
    basis, welch = whitened(columns) / np.sqrt(design.n - 1), ranker_for(design, [], "welch")
    return lambda outcomes: welch(outcomes - outcomes @ basis @ basis.T)


def score(path: Path, n: int, options: dict[str, Any], seed: int) -> dict[Any, float]:
    """Return the design's variance, and its figures for each analysis and effect."""
    trial, effects = trial_from(path, n)
    made = mdesign.design(trial.drop(columns="y"), id="id", jobs=1, **options)
    study, design = made._study, made._study.distribution
    order = pd.Index(trial.id.astype(str)).get_indexer(made.ids)
    y = trial.y.to_numpy()[order]
    rankers = [
        ranker_for(design, [], "welch"),
        regression_on(design, expand(study.balanced, n)[1]),
        ranker_for(design, study.balanced),
    ]
    drawn = drawn_rows(design, np.random.default_rng(seed).random(DRAWS))

    sums = (2.0 * design.labels() - 1) @ ((y - y.mean()) / y.std(ddof=1))
    found: dict[Any, float] = {"variance": design.tickets / design.total @ np.square(sums) / n}
    for kind, effect in effects.items():
        effect = effect[order]
        for analysis, ranker in zip(ANALYSES, rankers, strict=True):
            found[analysis, kind] = rejected(design, ranker, drawn, y, effect)
        found["coverage", kind] = 1 - rejected(design, rankers[-1], drawn, y, effect - effect.mean())
        if options == DESIGNS["`--kernel auto`"]:
            found["estimate", kind] = _estimates(made, y, effect, design.labels(drawn[:ESTIMATED_PAIRS]) > 0)
    return found


def scores(folder: Path, n: int, options: dict[str, Any]) -> pd.DataFrame:
    paths = sorted(folder.glob("set*.csv"))
    return pd.DataFrame([score(path, n, options, seed) for seed, path in enumerate(paths)])
