"""What a score from earlier data gains on real outcomes, and what a misleading one costs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import outcomes
import pandas as pd
from harness import Bench, Rows

import mdesign
from mdesign.model.scores import standardized
from mdesign.planning.simulated_tests import Ranker, drawn_rows, ranker_for

PILOT_ROWS = 300
AUTO: dict[str, Any] = {"id": "id", "kernel": "auto", "effort": 0.2, "jobs": 1}


def pilots(path: Path, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """In the last, the covariates predict a simulated outcome well, by slopes of its own."""
    earlier = pd.read_csv(path)[:PILOT_ROWS]
    ranks = standardized(pd.get_dummies(earlier.drop(columns=["id", "y"])).rank().to_numpy(float))
    other = ranks @ rng.standard_normal(ranks.shape[1])
    return {
        "a pilot": earlier,
        "a pilot that predicts nothing": earlier.assign(y=rng.permutation(earlier.y)),
        "a pilot of another population": earlier.assign(
            y=other / other.std() + rng.normal(0, 0.5, PILOT_ROWS)
        ),
    }


def _entries(path: Path, units: pd.DataFrame, seed: int) -> Iterator[tuple[str, str, mdesign.Design, Ranker]]:
    plain = mdesign.design(units, **AUTO)
    yield (
        "`auto`, no pilot",
        "`adjusted`",
        plain,
        ranker_for(plain._study.distribution, plain._study.balanced),
    )
    for name, pilot in pilots(path, np.random.default_rng(seed)).items():
        made = mdesign.design(units, pilot=pilot, pilot_outcome="y", **AUTO)
        scored = made._study.scored(made._study.units)
        designs = {f"`auto`, {name}": made}
        if name == "a pilot":
            by_score = pd.DataFrame({"id": made.ids, "score": scored.score.values})
            designs["pairs on the same score"] = mdesign.design(
                by_score, id="id", method="pairs", draws=1_200, jobs=1
            )
        for title, each in designs.items():
            design = each._study.distribution
            yield title, "`adjusted`", each, ranker_for(design, scored.predictors)
            if name == "a pilot":
                regression = outcomes.regression_on(design, scored.score.values[:, None])
                yield title, "regression on the score", each, regression


def _of_set(path: Path, n: int, seed: int) -> Iterator[list[Any]]:
    trial, effects = outcomes.trial_from(path, n)
    for name, analysis, made, ranker in _entries(path, trial.drop(columns="y"), seed):
        order = pd.Index(trial.id.astype(str)).get_indexer(made.ids)
        design, y = made._study.distribution, trial.y.to_numpy()[order]
        drawn = drawn_rows(design, np.random.default_rng(seed).random(outcomes.DRAWS))
        own = [effect[order] for effect in effects.values()]
        powers = [outcomes.rejected(design, ranker, drawn, y, each) for each in own]
        coverages = [1 - outcomes.rejected(design, ranker, drawn, y, each - each.mean()) for each in own]
        yield [name, analysis, *powers, *coverages]


def earlier_data(bench: Bench) -> Rows:
    yield ["units", "design", "analysis", "power", "coverage"]
    paths = [path for folder in bench.folders for path in sorted(folder.glob("large/set*.csv"))]
    for n in (30, 100) if paths else ():
        found = pd.DataFrame([row for seed, path in enumerate(paths) for row in _of_set(path, n, seed)])
        for names, means in found.groupby([0, 1], sort=False).mean().iterrows():
            yield [
                n,
                *names,
                *(", ".join(f"{each:.3f}" for each in part) for part in np.split(means.to_numpy(), 2)),
            ]
