"""The power of each rule for patients who arrive one at a time, on real outcomes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import outcomes
import pandas as pd
from harness import Bench, Rows

import mdesign
from mdesign.enrolment.replay import Replay
from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Inputs
from mdesign.planning.simulated_tests import ranker_for
from mdesign.tables.config import load_settings
from mdesign.work import Work

HISTORIES, DRAWS = 400, 200
RULES: dict[str, tuple[str, dict[str, Any]]] = {
    "a fair coin": ("minimization", {"coin": 0.5}),
    "blocks of four, within the halves of two covariates": ("blocks", {"strata": ["half_1", "half_2"]}),
    "minimization, with a coin of 0.8": ("minimization", {}),
    "mdesign, `max_gap: 3`": ("declared", {"max_gap": 3}),
    "mdesign, with no limit": ("declared", {}),
    "mdesign, `guess_rate: 0.78`": ("declared", {"guess_rate": 0.78}),
}


def _of_set(path: Path, n: int) -> list[tuple[float, float]]:
    """Return each rule's rate of right guesses, and its mean power over the three effects."""
    trial, effects = outcomes.trial_from(path, n)
    earlier = pd.read_csv(path)[: outcomes.FIRST_ROW]
    numbers = trial.drop(columns=["id", "y"]).select_dtypes("number").columns
    best = np.resize(earlier[numbers].corrwith(earlier.y).abs().nlargest(2).index, 2)
    table = trial.drop(columns="y").assign(id=[f"p{each:03}" for each in range(n)])
    covariates = list(table.columns.drop("id"))
    for number, name in enumerate(best, 1):
        table[f"half_{number}"] = np.where(table[name].rank(method="first") > n / 2, "upper", "lower")
    options = {"covariates": covariates, "strata": ["half_1", "half_2"], "method": "complete", "draws": 50}
    units = mdesign.design(table, id="id", jobs=1, **options)._study.units
    found = []
    for rule, changes in RULES.values():
        settings = replace(load_settings(None, {"waves": True, "kernel": "auto"})[0], **changes)
        with Work(0, jobs=1).running() as work:
            arms, guessed = Replay(Inputs(units, settings), (1, 1), 1, work, HISTORIES).run(rule)
        design = Distribution.of(n, bits.pack(arms > 0), None, add_mirrors=True)
        drawn = np.random.default_rng(0).choice(len(design.rows), DRAWS, replace=False)
        ranker = ranker_for(design, units.predictors)
        y = trial.y.to_numpy()
        powers = [outcomes.rejected(design, ranker, drawn, y, each) for each in effects.values()]
        found.append((guessed, float(np.mean(powers))))
    return found


def single_arrivals(bench: Bench) -> Rows:
    yield ["rule", "guessed", "40 patients", "100"]
    if paths := [path for folder in bench.folders for path in sorted(folder.glob("large/set*.csv"))]:
        small, large = (np.mean([_of_set(path, n) for path in paths], axis=0) for n in (40, 100))
        for name, (_, power), (guessed, later) in zip(RULES, small, large, strict=True):
            yield [name, f"{guessed:.0%}", f"{power:.3f}", f"{later:.3f}"]
