"""The recommended design and analysis beside the usual way, in small trials on real outcomes."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import Bench, Rows
from outcomes import FIRST_ROW
from scipy import stats

import mdesign
from mdesign.analysis.inference.case import Case
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.model.measured import Measured
from mdesign.model.scores import whitened
from mdesign.options.analysis import Plan
from mdesign.planning.simulated_tests import drawn_rows
from mdesign.work import Work

TRIALS, USUAL_TRIALS = 2_600, 500
"""Ours are shared among a scene's sets. The usual way has so many in each."""
EFFECT = 2.9
"""In standard errors of the ideal linearly adjusted estimate."""


class Scene(NamedTuple):
    table: pd.DataFrame
    """The covariates, and an `id` that several rows share in a cluster."""
    outcomes: np.ndarray
    """(rows, arms)."""
    usual: np.ndarray
    """Some allocations of the units, as they are usually drawn."""
    measure: str | None = None


def _in_blocks(key: np.ndarray, arms: int) -> np.ndarray:
    blocks = np.random.default_rng(0).random((USUAL_TRIALS, len(key) // arms, arms)).argsort(axis=2)
    return blocks.reshape(USUAL_TRIALS, -1)[:, stats.rankdata(key, "ordinal") - 1]


def _best_tenth(columns: np.ndarray) -> np.ndarray:
    drawn = np.random.default_rng(0).random((10 * USUAL_TRIALS, len(columns))).argsort(axis=1) % 2
    return drawn[np.linalg.norm(drawn @ whitened(columns), axis=1).argsort()[:USUAL_TRIALS]]


def _ideal_error(y: np.ndarray, columns: np.ndarray, arms: int) -> float:
    terms = np.column_stack([np.ones(len(y)), whitened(columns)])
    squares = np.square(y - terms @ np.linalg.lstsq(terms, y)[0]).sum()
    return float(np.sqrt(squares / (len(y) - terms.shape[1]) * 2 * arms / len(y)))


def _groups(arms: int, each: int, width: int, folder: Path) -> Iterator[Scene]:
    for table in map(pd.read_csv, sorted(folder.glob("large/set*.csv"))):
        earlier, rows = table[:FIRST_ROW], table[FIRST_ROW:][: arms * each]
        numbers = rows.drop(columns=["id", "y"]).select_dtypes("number")
        varied = numbers.columns[numbers.nunique() > 2]
        best = earlier[varied].corrwith(earlier.y).abs().nlargest(width).index
        y, columns = rows.y.to_numpy(float), rows[best].to_numpy(float)
        if len(best) and rows.y.nunique() > 3 and (error := _ideal_error(y, columns, arms)) > 1e-6 * y.std():
            effects = error * np.array([0, EFFECT, 1.2, -1])[:arms]
            yield Scene(rows[["id", *best]], np.add.outer(y, effects), _in_blocks(columns[:, 0], arms))


def _places(folder: Path) -> Iterator[Scene]:
    for table in map(pd.read_csv, sorted(folder.glob("totals/set*.csv"))):
        y = table.pop("y").to_numpy(float)
        lift = 2.8 * _ideal_error(y, table.drop(columns="id").to_numpy(float), 2) / y.mean()
        yield Scene(table, np.outer(y, [1, 1 + lift]), _in_blocks(table.before.to_numpy(), 2))


def _clusters(count: int, folder: Path) -> Iterator[Scene]:
    for table in map(pd.read_csv, sorted(folder.glob("clusters/set*.csv"))):
        rows = table[table.cluster.rank(method="dense") <= count].rename(columns={"cluster": "id"})
        means = rows.groupby("id", sort=False).mean()
        y, columns = rows.y.to_numpy(float), means.drop(columns="y").to_numpy()
        effect = EFFECT * _ideal_error(means.y.to_numpy(), columns, 2)
        treated = y + effect
        if rows.y.nunique() == 2:  # the treatment gives some the rarer outcome
            y = np.abs(y - (y.mean() > 0.5))
            treated = np.where(np.random.default_rng(0).random(len(y)) * (1 - y.mean()) < effect, 1, y)
        yield Scene(rows.drop(columns="y"), np.column_stack([y, treated]), _best_tenth(columns))


SCENES: dict[str, Callable[[Path], Iterator[Scene]]] = {
    "2 arms of 6": partial(_groups, 2, 6, 2),
    "4 arms of 3": partial(_groups, 4, 3, 1),
    "3 arms of 6": partial(_groups, 3, 6, 2),
    "4 arms of 6": partial(_groups, 4, 6, 2),
    "12 clusters": partial(_clusters, 12),
    "24 clusters": partial(_clusters, 24),
    "30 unlike places": _places,
    "the same, as a lift": lambda folder: (each._replace(measure="mean-ratio") for each in _places(folder)),
}


def _usual_way(scene: Scene, means: np.ndarray) -> tuple[float, float, float]:
    """Return the power, the coverage and the mean estimate over the truth, by ANCOVA's own t test."""
    columns = whitened(scene.table.groupby("id", sort=False).mean().to_numpy(float))
    truth, found = np.mean(means[:, 1] - means[:, 0]), []
    for arm in scene.usual:
        terms = np.column_stack([np.eye(means.shape[1])[arm], columns])
        y, solver = means[np.arange(len(arm)), arm], np.linalg.pinv(terms)
        shares, freedom = solver[1] - solver[0], len(y) - terms.shape[1]
        found.append((shares @ y, np.linalg.norm(shares) * np.linalg.norm(y - terms @ solver @ y)))
    estimates, errors = np.transpose(found)
    reach = errors / np.sqrt(freedom) * stats.t.ppf(0.975, freedom)
    return np.mean(abs(estimates) > reach), np.mean(abs(estimates - truth) <= reach), estimates.mean() / truth


def _figures(scene: Scene, trials: int) -> list[float]:
    arms = scene.outcomes.shape[1]
    named = {"cluster" if scene.table.id.duplicated().any() else "id": "id"}
    study = mdesign.design(scene.table, kernel="auto", arms=arms, effort=0.1, jobs=1, **named)._study
    design, unit = study.distribution, scene.table.id.astype(str).map(study.units.position).to_numpy()
    means = pd.DataFrame(scene.outcomes).groupby(scene.table.id.to_numpy(), sort=False).mean().to_numpy()
    truth, found = np.mean(means[:, 1] - means[:, 0]), []
    drawn = drawn_rows(design, np.random.default_rng(0).random(trials // (2 if arms == 2 else 1))).tolist()
    # A mirror cancels the noise in the mean estimate.
    drawn += [design.find(1 - design.labels(row)) for row in drawn if arms == 2]
    for row in drawn:
        y = scene.outcomes[np.arange(len(unit)), design.labels(row)[unit]]
        case = Case(
            design=design,
            drawn=row,
            measured=Measured("y", None, unit, y, [], (), 0),
            plan=Plan(statistic="adjusted", spreads="alike", measure=scene.measure),
            arms=study.arms,
            covariates=study.balanced,
            stratum=np.zeros(design.n, int),
            function=None,
            work=Work(jobs=1),
        )
        effect, p_value = analysis_of(case).tested(case.first_contrast)
        none, aim = (1, 1 + truth / means[:, 0].mean()) if scene.measure else (0, truth)
        found.append((p_value <= 0.05, effect.p_value(aim) > 0.05, (effect.estimate - none) / (aim - none)))
    return [*np.mean(found, axis=0), *_usual_way(scene, means)]


def scenes(bench: Bench) -> Rows:
    """Each cell has our figure, and then the usual way's."""
    yield ["scene", "sets", "power", "coverage", "estimate", "in the worst set"]
    for name, scenes_in in SCENES.items():
        if sets := [scene for folder in bench.folders for scene in scenes_in(folder)]:
            found = np.array([_figures(each, TRIALS // len(sets)) for each in sets]).reshape(-1, 2, 3)
            cells = [f"{ours:.3f}, {usual:.3f}" for ours, usual in found.mean(axis=0).T]
            worst = ", ".join(f"{each:.0%}" for each in np.abs(found[:, :, 2] - 1).max(axis=0))
            yield [name, len(sets), *cells, worst if sets[0].outcomes.shape[1] == 2 else ""]
