"""A prediction of the outcome that was learned from earlier data, as plain numbers.

Stored studies depend on how these numbers are used, so that never changes. It needs no library but NumPy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.model.units import MISSING_LEVEL, Column, Units

PILOT_SCORE = "pilot score"
MANY_OUTSIDE, FAR_SHIFT = 0.1, 1.0
"""It warns of this share of units outside the pilot's range, or a mean that is this many of its SDs away."""


class Predictor(TypedDict):
    """One column, as the pilot had it. A label has `levels`, and a number the rest."""

    name: str
    levels: list[str]
    mean: float
    sd: float
    low: float
    high: float


class Tree(TypedDict):
    """Lists with an entry for each node. A unit goes `left` if its feature is at most the `threshold`."""

    feature: list[int]
    """It is -1 at a leaf."""
    threshold: list[float]
    left: list[int]
    right: list[int]
    value: list[float]


class Terms(TypedDict):
    """A function of the features: a straight line, bends in single features, and a sum of trees."""

    intercept: float
    slopes: list[float]
    bends: list[tuple[int, float, float]]
    """Each adds its weight times a feature's distance from a knot: the feature, the knot and the weight."""
    trees: list[Tree]


class ScoreRecord(TypedDict):
    outcome: str
    units: int
    r_squared: float
    is_yes_no: bool
    predictors: list[Predictor]
    terms: Terms


def features(predictors: Sequence[Predictor], columns: Sequence[Column]) -> np.ndarray:
    """Return (units, features): each number in the pilot's SDs, and an indicator for each of its levels.

    A missing number is the pilot's mean. None is taken further beyond the pilot's range than that is wide.
    """
    parts = []
    for predictor, column in zip(predictors, columns, strict=True):
        if column.levels:
            labels = np.array(column.levels)[column.values]
            parts += [1.0 * (labels == level) for level in predictor["levels"]]
            continue
        width = predictor["high"] - predictor["low"]
        values = np.where(column.missing, predictor["mean"], column.values)
        values = values.clip(predictor["low"] - width, predictor["high"] + width)
        parts.append((values - predictor["mean"]) / predictor["sd"])
    return np.column_stack(parts)


def _leaf_values(tree: Tree, points: np.ndarray) -> np.ndarray:
    feature, left, right = (np.array(each) for each in (tree["feature"], tree["left"], tree["right"]))
    threshold = np.array(tree["threshold"])
    node = np.zeros(len(points), dtype=int)
    while len(moving := np.flatnonzero(feature[node] >= 0)):
        at = node[moving]
        node[moving] = np.where(points[moving, feature[at]] <= threshold[at], left[at], right[at])
    return np.asarray(np.array(tree["value"])[node])


def predicted(terms: Terms, points: np.ndarray) -> np.ndarray:
    """Return the function's value at each point. The sums run in one order, so twins get one value."""
    values = np.full(len(points), terms["intercept"], dtype=float)
    for feature, slope in enumerate(terms["slopes"]):
        values += slope * points[:, feature]
    for feature, knot, weight in terms["bends"]:
        values += weight * np.abs(points[:, feature] - knot)
    for tree in terms["trees"]:
        values += _leaf_values(tree, points)
    return values


@dataclass(frozen=True, eq=False)
class PilotScore:
    record: ScoreRecord

    def _columns(self, units: Units) -> list[Column]:
        return [units.column(each["name"]) for each in self.record["predictors"]]

    def added_to(self, units: Units) -> Units:
        """Return the units with their score as a further column."""
        values = predicted(self.record["terms"], features(self.record["predictors"], self._columns(units)))
        values = values.clip(0, 1) if self.record["is_yes_no"] else values
        column = Column(PILOT_SCORE, values, explains=self.record["r_squared"])
        return replace(units, columns=(*units.without_score().columns, column))

    def doubts(self, units: Units) -> list[Doubt]:
        """Return a warning if these units lie outside the pilot's."""
        found = {
            column.name: text
            for predictor, column in zip(self.record["predictors"], self._columns(units), strict=True)
            for text in self._departures(predictor, column)
        }
        if not found:
            return []
        return [
            Doubt(
                "unlike-pilot",
                f"The trial's units lie outside the pilot's: {'; '.join(found.values())}. Its score may "
                "predict them less well, which costs some power but no validity. Check that both files use "
                "the same units and labels.",
                found,
            )
        ]

    def _departures(self, predictor: Predictor, column: Column) -> Iterator[str]:
        if column.levels:
            if unseen := [
                each for each in column.levels if each not in (*predictor["levels"], MISSING_LEVEL)
            ]:
                yield f"'{column.name}' has {listing(unseen, 5)}, which the pilot lacks"
            return
        if not len(values := column.values[~column.missing]):
            return
        low = predictor["low"]
        high = predictor["high"]
        count = len(values)
        beyond = np.maximum(low - values, values - high)
        # A unit like the pilot's is the highest or the lowest of them all with this chance.
        by_chance = 2 / (self.record["units"] + 1)
        is_often = (beyond > 0).sum() > max(MANY_OUTSIDE, 4 * by_chance) * count + 1
        shift = abs(values.mean() - predictor["mean"]) / predictor["sd"]
        if is_often or beyond.max() > high - low or shift > max(FAR_SHIFT, 4 / np.sqrt(count)):
            yield (
                f"'{column.name}' runs from {values.min():.4g} to {values.max():.4g} with a mean of "
                f"{values.mean():.4g}, against {low:.4g} to {high:.4g} and {predictor['mean']:.4g}"
            )
