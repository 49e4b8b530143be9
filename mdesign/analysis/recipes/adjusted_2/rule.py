"""Which fit adjusts a number. Only the design and the baseline decide, so a protocol can name it."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from mdesign.analysis.numerics.regression import MANY_SLOPES, count_slopes
from mdesign.model.units import Column, expand

IN_EACH_ARM = 7
"""The units that each arm needs for each slope, and for each label, to have slopes of its own."""
MOST_OWN_SLOPES = 6
UNITS_FOR_EACH_SLOPE = 4


class Fit(Enum):
    LIN = "Lin's regression"
    ANCOVA = "ANCOVA"
    FLEXIBLE = "left-out residuals"


class Choice(NamedTuple):
    fit: Fit
    slopes: int


def choose_fit(columns: Sequence[Column], units: int, shares: np.ndarray, is_ratio: bool = False) -> Choice:
    """Return the fit for these columns of so many units, where the arms have these shares.

    A constant ratio that is divided out leaves every arm the same slopes.
    """
    slopes = count_slopes(columns, units)
    if slopes > min(units / UNITS_FOR_EACH_SLOPE, MANY_SLOPES) or any(each.explains for each in columns):
        return Choice(Fit.FLEXIBLE, slopes)
    if is_ratio or len(shares) > 2 or not 0 < slopes <= MOST_OWN_SLOPES:
        return Choice(Fit.ANCOVA, slopes)
    # An arm that may lack a rare label could not show its slope.
    uncommon = [units - np.unique(each, return_counts=True)[1].max() for each in expand(columns, units)[1].T]
    fewest = shares.min() * min(units / slopes, *filter(None, uncommon))
    return Choice(Fit.LIN if fewest > IN_EACH_ARM - 1e-9 else Fit.ANCOVA, slopes)
