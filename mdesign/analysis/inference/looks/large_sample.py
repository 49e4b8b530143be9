"""What looks cost and save, and the power that is left, by the large-sample theory of sequential tests.

The running sum of the information's increments is a Brownian motion. Its density among the trials that have
not stopped is carried from each look to the next on a grid (Armitage, McPherson and Rowe, 1969; Jennison and
Turnbull, 2000).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference.looks.spending import alpha_spent
from mdesign.options.analysis import Spending

POINTS, FAR = 401, 8.0
"""The grid's points, which Simpson's rule needs to be odd; and a deviate that stands for infinity."""


class Sequential(NamedTuple):
    deviates: list[float]
    """The boundary at each look."""
    inflation: float
    """The greatest size, over that of a trial with no looks."""
    expected: float
    """The mean size if the effect is as planned, over that of a trial with no looks."""


def _crossings(
    deviates: Sequence[float], shares: Sequence[float], drift: float, is_two_sided: bool
) -> np.ndarray:
    """Return the chance of first crossing above, and below, at each look so far, (looks so far, 2)."""
    from scipy.special import ndtr

    places = np.zeros(1)
    masses = np.ones(1)
    found = []
    simpson = np.array([1, *[4, 2] * (POINTS // 2 - 1), 4, 1]) / 3
    for deviate, share, gain in zip(deviates, shares, np.diff(shares, prepend=0), strict=False):
        step = np.sqrt(gain)
        mean = drift * gain
        high = deviate * np.sqrt(share)
        low = -(deviate if is_two_sided else FAR) * np.sqrt(share)
        found.append(
            [masses @ ndtr((places + mean - high) / step), masses @ ndtr((low - places - mean) / step)]
        )
        grid = np.linspace(low, high, POINTS)
        density = np.exp(-np.square((grid[:, None] - places - mean) / step) / 2) @ masses
        places = grid
        masses = density / (step * np.sqrt(2 * np.pi)) * simpson * (grid[1] - grid[0])
    return np.array(found)


def boundaries(shares: Sequence[float], spending: Spending, alpha: float, is_two_sided: bool) -> list[float]:
    """Return the normal deviates that spend alpha at these shares, as Lan and DeMets (1983) do."""
    from scipy.optimize import brentq

    deviates: list[float] = []
    for share in shares:
        spent = alpha_spent(spending, share, alpha, is_two_sided)

        def excess(deviate: float, spent: float = spent) -> float:
            return float(_crossings([*deviates, deviate], shares, 0, is_two_sided).sum() - spent)

        deviates.append(brentq(excess, -FAR * (not is_two_sided), FAR, xtol=1e-7) if excess(FAR) < 0 else FAR)
    return deviates


def sequential(
    shares: Sequence[float], spending: Spending, alpha: float, power: float, is_two_sided: bool
) -> Sequential:
    """Return the boundaries of looks at these shares of the information, and the sizes that they need."""
    from scipy.optimize import brentq
    from scipy.special import ndtri

    deviates = boundaries(shares, spending, alpha, is_two_sided)
    fixed = ndtri(power) - ndtri(alpha / (2 if is_two_sided else 1))
    drift = brentq(
        lambda each: _crossings(deviates, shares, each, is_two_sided)[:, 0].sum() - power, 0, 2 * fixed
    )
    stops = _crossings(deviates, shares, drift, is_two_sided).sum(axis=1)
    saved = stops @ (1 - np.array(shares))
    inflation = float(drift / fixed) ** 2
    return Sequential(deviates, inflation, inflation * float(1 - saved))


def conditional_power(
    p_value: float, shares: Sequence[float], spending: Spending, alpha: float, is_two_sided: bool
) -> float:
    """Return the chance of rejecting at the end, with no other look, if the effect is that seen so far.

    `shares` are those of the looks so far, and the p-value is the latest one's (Lan and Wittes, 1988).
    """
    from scipy.special import ndtr, ndtri

    deviate = -ndtri(p_value / 2 if is_two_sided else p_value)
    last = boundaries([*shares, 1], spending, alpha, is_two_sided)[-1]
    expected = deviate / np.sqrt(shares[-1])
    spread = np.sqrt(1 - shares[-1])
    return float(ndtr((expected - last) / spread) + is_two_sided * ndtr((-expected - last) / spread))
