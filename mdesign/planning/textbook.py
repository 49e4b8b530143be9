"""The usual sample sizes: the t test's, that of two risks by the normal approximation, and Schoenfeld's."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from mdesign.errors import InputError

MOST = 10**9


@dataclass(frozen=True)
class Textbook:
    """One comparison with the control. A unit may be a cluster."""

    kind: str
    effect: tuple[float, ...]
    """Standard deviations; the two risks; or the hazard ratio and the share with an event."""
    shares: tuple[float, float]
    """Of all units: the control arm's, and the smallest other arm's."""
    alpha: float
    worth: float = 1.0
    """The independent people that one unit counts for."""

    def power(self, units: float, variance: float = 1.0) -> float:
        """With the estimate's variance multiplied by this."""
        control, treated = (units * share * self.worth / variance for share in self.shares)
        error, z = math.sqrt(1 / control + 1 / treated), -ndtri(self.alpha / 2)
        if self.kind == "means":
            freedom, shift = max(units * sum(self.shares) - 2, 1), abs(self.effect[0]) / error
            critical = -stdtrit(freedom, self.alpha / 2)
            missed = nctdtr(freedom, shift, critical)
            return 1.0 if math.isnan(missed) else float(1 - missed)  # SciPy gives up far in the tail
        if self.kind == "hazards":
            return float(ndtr(abs(math.log(self.effect[0])) * math.sqrt(self.effect[1]) / error - z))
        first, second = self.effect
        pooled = (control * first + treated * second) / (control + treated)
        own = math.sqrt(first * (1 - first) / control + second * (1 - second) / treated) + 1e-12
        return float(ndtr((abs(second - first) - z * error * math.sqrt(pooled * (1 - pooled))) / own))


def fewest(is_enough: Callable[[int], bool], step: int, least: int = 1) -> int:
    """The least multiple of `step`, from `least` on, that is enough."""
    short, enough = -(-least // step) - 1, MOST // step
    if not is_enough(enough * step):
        raise InputError(
            f"No trial of up to {MOST:,} units could detect so small an effect. Check its size and unit."
        )
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if is_enough(middle * step) else (middle, enough)
    return enough * step
