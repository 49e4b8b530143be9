"""Which fit adjusts a number. Only the design and the baseline decide, so a protocol can name it."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from mdesign.model.scores import whitened
from mdesign.model.units import Column, expand

IN_EACH_ARM = 7
"""The units that each arm needs for each slope, and for each label, to have slopes of its own."""
MOST_OWN_SLOPES = 6
UNITS_FOR_EACH_SLOPE = 4
MOST_SLOPES = 300


class Fit(Enum):
    LIN = "Lin's regression"
    ANCOVA = "ANCOVA"
    FLEXIBLE = "left-out residuals"


class Choice(NamedTuple):
    fit: Fit
    slopes: int


def choose_fit(columns: Sequence[Column], units: int, shares: np.ndarray) -> Choice:
    """Return the fit for these columns of so many units, where the arms have these shares."""
    width = sum(len(np.unique(each.values)) - 1 if each.levels else 1 for each in columns)
    if width > MOST_SLOPES:
        return Choice(Fit.FLEXIBLE, width)
    matrix = expand(columns, units)[1]
    slopes = whitened(matrix).shape[1]
    if units < UNITS_FOR_EACH_SLOPE * slopes or any(each.explains for each in columns):
        return Choice(Fit.FLEXIBLE, slopes)
    if len(shares) > 2 or not 0 < slopes <= MOST_OWN_SLOPES:
        return Choice(Fit.ANCOVA, slopes)
    # An arm that may lack a rare label could not show its slope.
    uncommon = [units - np.unique(each, return_counts=True)[1].max() for each in matrix.T]
    fewest = shares.min() * min(units / slopes, *filter(None, uncommon))
    return Choice(Fit.LIN if fewest > IN_EACH_ARM - 1e-9 else Fit.ANCOVA, slopes)
