"""Learning a score from earlier data: a blend of two ridge regressions and a forest.

Each model counts by how well it predicts the rows that it did not see, as in the stacked regressions of
Breiman (1996). Only the finished score is stored, so this may improve from one version to the next. See "A
score from earlier data" in docs/method.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mdesign.model.pilot_score import Predictor, ScoreRecord, Terms, Tree, features, predicted
from mdesign.model.units import Column

FOLDS = 5
MOST_LEVELS, MOST_BENT = 100, 60
"""Rarer levels count for nothing, and among more numbers than this none gets a bend."""
KNOTS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
RIDGES = 10.0 ** np.arange(-3, 4.1, 0.25)
TREES = 120
MOST_LEAVES = 100
LEAST_LEAF = 2
MOST_ROWS_IN_TREE = 4_000
DIGITS = 6


@dataclass(frozen=True, eq=False)
class People:
    """The rows behind a pilot of clusters. Each column is one of the clusters', before it was averaged."""

    columns: Sequence[Column]
    outcome: np.ndarray
    cluster: np.ndarray


class _Model(NamedTuple):
    terms: Terms
    left_out: np.ndarray
    """Each row's prediction by a fit that did not see it."""


def as_predictor(column: Column) -> Predictor | None:
    """Return what a score keeps of a pilot's column, or None if the column tells its rows nothing."""
    known = np.sort(column.values[~column.missing])
    if len(np.unique(known)) < 2:
        return None
    if column.levels:
        levels = list(column.commonest_levels(MOST_LEVELS))
        return Predictor(name=column.name, levels=levels, mean=0, sd=1, low=0, high=1)
    mean, sd, low, high = (float(each) for each in (known.mean(), known.std(), known.min(), known.max()))
    return Predictor(name=column.name, levels=[], mean=mean, sd=sd, low=low, high=high)


def _ridge(matrix: np.ndarray, outcome: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the intercept, slopes and left-out predictions, at the ridge that makes those the best."""
    means = matrix.mean(axis=0)
    centred = outcome - outcome.mean()
    left, singular, right = np.linalg.svd(matrix - means, full_matrices=False)
    kept = np.square(singular) / (np.square(singular) + RIDGES[:, None])
    coordinates = left.T @ centred
    leverages = kept @ np.square(left).T + 1 / len(outcome)
    misses = (centred - (kept * coordinates) @ left.T) / np.maximum(1 - leverages, 1e-9)
    best = int(np.square(misses).sum(axis=1).argmin())
    slopes = right.T @ (singular / (np.square(singular) + RIDGES[best]) * coordinates)
    return float(outcome.mean() - means @ slopes), slopes, outcome - misses[best]


def _line(points: np.ndarray, outcome: np.ndarray) -> _Model:
    intercept, slopes, left_out = _ridge(points, outcome)
    return _Model(Terms(intercept=intercept, slopes=slopes.tolist(), bends=[], trees=[]), left_out)


def _curves(points: np.ndarray, outcome: np.ndarray) -> _Model:
    """Return a line in each feature that may bend at its quantiles. The bends are shrunk the more."""
    numbers = [k for k, values in enumerate(points.T) if len(np.unique(values)) > 2]
    numbers = numbers if len(numbers) <= MOST_BENT else []
    knots = [(k, float(knot)) for k in numbers for knot in np.unique(np.quantile(points[:, k], KNOTS))]
    shrinking = 1 / np.sqrt(len(KNOTS))
    matrix = np.column_stack([points, *(shrinking * np.abs(points[:, k] - knot) for k, knot in knots)])
    intercept, slopes, left_out = _ridge(matrix, outcome)
    straight, bent = np.split(slopes, [points.shape[1]])
    bends = [(k, knot, float(shrinking * weight)) for (k, knot), weight in zip(knots, bent, strict=True)]
    return _Model(Terms(intercept=intercept, slopes=straight.tolist(), bends=bends, trees=[]), left_out)


def _forest(points: np.ndarray, outcome: np.ndarray, seed: int) -> _Model:
    """Return a forest of the extremely randomized trees of Geurts, Ernst and Wehenkel (2006)."""
    from sklearn.ensemble import ExtraTreesRegressor

    forest = ExtraTreesRegressor(
        TREES,
        min_samples_leaf=LEAST_LEAF,
        max_leaf_nodes=MOST_LEAVES,
        bootstrap=True,
        max_samples=min(len(outcome), MOST_ROWS_IN_TREE),
        oob_score=True,
        random_state=seed,
    ).fit(points, outcome)
    trees = [_plain_tree(each.tree_) for each in forest.estimators_]
    return _Model(
        Terms(intercept=0, slopes=[0.0] * points.shape[1], bends=[], trees=trees), forest.oob_prediction_
    )


def _plain_tree(tree: Any) -> Tree:
    is_leaf = tree.children_left < 0
    return Tree(
        feature=np.where(is_leaf, -1, tree.feature).tolist(),
        threshold=np.where(is_leaf, 0, tree.threshold).round(DIGITS).tolist(),
        left=tree.children_left.tolist(),
        right=tree.children_right.tolist(),
        value=np.where(is_leaf, tree.value.ravel() / TREES, 0).tolist(),
    )


def _blend(models: Sequence[_Model], outcome: np.ndarray) -> Terms:
    """Return the sum of the models, with the weights of least squares that are not negative."""
    from scipy.optimize import nnls

    left_out = np.column_stack([each.left_out for each in models])
    means = left_out.mean(axis=0)
    weights = nnls(left_out - means, outcome - outcome.mean())[0]
    used = [(float(weight), model.terms) for weight, model in zip(weights, models, strict=True) if weight]
    slopes = weights @ np.array([each.terms["slopes"] for each in models])
    return Terms(
        intercept=float(
            outcome.mean() - weights @ means + sum(weight * each["intercept"] for weight, each in used)
        ),
        slopes=slopes.tolist(),
        bends=[(k, knot, weight * bend) for weight, each in used for k, knot, bend in each["bends"]],
        trees=[_scaled_tree(tree, weight) for weight, each in used for tree in each["trees"]],
    )


def _scaled_tree(tree: Tree, factor: float) -> Tree:
    return {**tree, "value": [float(f"{factor * value:.{DIGITS}g}") for value in tree["value"]]}


def _in_units(terms: Terms, mean: float, sd: float) -> Terms:
    """Return the function for the outcome itself, from that for the standardized one."""
    return Terms(
        intercept=mean + sd * terms["intercept"],
        slopes=[sd * each for each in terms["slopes"]],
        bends=[(k, knot, sd * weight) for k, knot, weight in terms["bends"]],
        trees=[_scaled_tree(tree, sd) for tree in terms["trees"]],
    )


@dataclass(frozen=True, eq=False)
class _Data:
    points: np.ndarray
    outcome: np.ndarray
    within: tuple[np.ndarray, np.ndarray, np.ndarray] | None
    """For people in clusters: their features and outcomes less their cluster's means, and their clusters."""

    def fitted(self, rows: np.ndarray, seed: int) -> Terms:
        points = self.points[rows]
        outcome = self.outcome[rows]
        models = [_line(points, outcome), _curves(points, outcome), _forest(points, outcome, seed)]
        if self.within and (people := np.isin(self.within[2], rows)).sum() > len(rows):
            # Slopes within the clusters owe nothing to the clusters' means, so no mean need be left out.
            slopes = _ridge(self.within[0][people], self.within[1][people])[1]
            models.append(
                _Model(Terms(intercept=0, slopes=slopes.tolist(), bends=[], trees=[]), points @ slopes)
            )
        return _blend(models, outcome)


def _less_cluster_means(values: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    sums = np.zeros((cluster.max() + 1, values.shape[1]))
    np.add.at(sums, cluster, values)
    return np.asarray(values - (sums / np.bincount(cluster)[:, None])[cluster])


def learned_score(
    predictors: list[Predictor], columns: Sequence[Column], outcome: Column, people: People | None, seed: int
) -> ScoreRecord:
    """Return the score. Its R squared is of rows that no part of the learning saw, a fifth at a time."""
    points = features(predictors, columns)
    # The rows are put in an order of their own, so that the file's changes nothing.
    order = np.lexsort([outcome.values, *points.T])
    mean = float(outcome.values[order].mean())
    sd = float(outcome.values[order].std())
    within = None
    if people:
        by_person = np.column_stack([features(predictors, people.columns), people.outcome / sd])
        by_person = _less_cluster_means(by_person, people.cluster)
        within = by_person[:, :-1], by_person[:, -1], np.argsort(order)[people.cluster]
    data = _Data(points[order], (outcome.values[order] - mean) / sd, within)
    rows = np.arange(len(order))
    fold = np.random.default_rng(seed).permutation(rows) % FOLDS
    unseen = np.empty(len(rows))
    for number in range(FOLDS):
        unseen[fold == number] = predicted(
            data.fitted(rows[fold != number], seed), data.points[fold == number]
        )
    return ScoreRecord(
        outcome=outcome.name,
        units=len(rows),
        r_squared=round(1 - float(np.mean(np.square(data.outcome - unseen))), 4),
        is_yes_no=bool(np.isin(people.outcome if people else outcome.values, (0, 1)).all()),
        predictors=predictors,
        terms=_in_units(data.fitted(rows, seed), mean, sd),
    )
