"""The contrasts among the arms that an analysis asks about."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import find_name


@dataclass(frozen=True, eq=False)
class Hypothesis:
    name: str
    arm: str
    versus: str
    weights: np.ndarray
    """The weight of each arm's mean. They sum to 0."""

    @classmethod
    def of(cls, weights: np.ndarray, arms: Sequence[str], name: str = "") -> "Hypothesis":
        arm, versus = (", ".join(np.compress(side * weights > 0, arms)) for side in (1, -1))
        return cls(name or f"{arm} vs {versus}", arm, versus, weights)

    @property
    def has_two_sides(self) -> bool:
        """Say whether it is one average of arms less another, as an interaction or a trend is not."""
        return bool(np.isclose(self.weights.clip(0).sum(), 1))


def hypotheses(arms: Sequence[str], comparisons: str | None, contrasts: Sequence[str]) -> list[Hypothesis]:
    """Return the comparisons to make. Named contrasts stand in for the pairs, unless both are asked for."""
    pairs = [pair for pair in combinations(range(len(arms)), 2) if comparisons == "all" or pair[0] == 0]
    unit = np.eye(len(arms))
    found = [
        Hypothesis.of(unit[arm] - unit[versus], arms) for versus, arm in pairs if comparisons or not contrasts
    ]
    return found + [_parsed(text, arms) for text in contrasts]


def _parsed(text: str, arms: Sequence[str]) -> Hypothesis:
    name, _, body = text.partition("=") if "=" in text else ("", "", text)
    sides = re.split(r"\s+(?:vs\.?|versus)\s+", body.strip())
    weights = _named_weights(text, sides, arms) if len(sides) == 2 else _listed_weights(text, body, arms)
    return Hypothesis.of(weights, arms, name.strip())


def _named_weights(text: str, sides: list[str], arms: Sequence[str]) -> np.ndarray:
    """Return the arms' weights in a contrast that is written as 'A,B vs C,D'."""
    weights = np.zeros(len(arms))
    for sign, side in zip((1, -1), sides, strict=True):
        names = [name.strip() for name in side.split(",")]
        for name in names:
            if (arm := find_name(name, arms)) is None:
                raise InputError(
                    f"--contrast '{text}' names '{name}', which is no arm. {suggestion(name, arms)}"
                )
            if weights[arm]:
                raise InputError(f"--contrast '{text}' names '{name}' twice. Name each arm once.")
            weights[arm] = sign / len(names)
    return weights


def _listed_weights(text: str, body: str, arms: Sequence[str]) -> np.ndarray:
    """Return the arms' weights in a contrast that lists them as numbers."""
    parts = [part.strip() for part in body.split(",")]
    if len(parts) != len(arms) or not all(
        re.fullmatch(r"[+-]?[0-9]{1,6}(\.[0-9]{1,15}|/[1-9][0-9]{0,5})?", part) for part in parts
    ):
        raise InputError(
            f"--contrast '{text}' cannot be read. Write NAME=A,B vs C,D for the mean of some arms against "
            f"that of others, or NAME= and a weight for each of the {len(arms)} arms in order "
            f"({listing(arms, 12)})."
        )
    weights = list(map(Fraction, parts))
    if sum(weights) or not any(weights):
        raise InputError(
            f"The weights of --contrast '{text}' must sum to 0, and not all be 0. Write a third as 1/3."
        )
    return np.array(weights, dtype=float)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the family-wise p-values of Holm (1979), which are valid whatever the dependence."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)].tolist()
