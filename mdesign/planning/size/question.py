"""What a sample size rests on: one comparison among the arms, and all that is assumed of its outcome."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import gammaincinv

from mdesign.options.analysis import Alternative, Plan

Kind = Literal["means", "risks", "hazards"]
QUANTILES = 200


def gamma_pattern(spread: float) -> tuple[float, ...]:
    """Return equally likely relative sizes with this coefficient of variation, from a gamma distribution."""
    if spread < 0.01:
        return (1.0,)
    sizes = gammaincinv(spread**-2, (np.arange(QUANTILES) + 0.5) / QUANTILES)
    return tuple(sizes / sizes.mean())


@dataclass(frozen=True)
class Clustering:
    """What is assumed of the clusters. The default is no clusters: each unit is one person."""

    size: float = 1.0
    """The mean number of people who have an outcome."""
    spread: float = 0.0
    """The coefficient of variation of that number."""
    icc: float = 0.0
    r_squared: float = 0.0
    """The share of the variance between clusters that the covariates explain."""
    pattern: tuple[float, ...] = (1.0,)
    """Equally likely sizes over their mean, the smallest first."""

    def sizes(self, count: int) -> np.ndarray:
        """Return the people in each of so many clusters, at even steps through the pattern."""
        places = (np.arange(count) + 0.5) / count
        relative = np.interp(places, (np.arange(len(self.pattern)) + 0.5) / len(self.pattern), self.pattern)
        # Rounding the running total keeps a mean that is no whole number.
        running = np.cumsum(self.size * relative / relative.mean()).round()
        return np.maximum(np.diff(running, prepend=0), 2 if self.size >= 4 else 1).astype(int)


@dataclass(frozen=True)
class Question:
    kind: Kind
    effect: float
    """In standard deviations, as a difference in risks, or as the logarithm of a hazard ratio."""
    level: float = 0.0
    """The control's risk, or the share of people who will have the event."""
    null: float = 0.0
    """On the effect's scale. Anything but 0 is a margin of non-inferiority, and the test is one-sided."""
    alpha: float = 0.05
    """The level of this one comparison."""
    ratio: tuple[int, ...] = (1, 1)
    take_up: float = 1.0
    r_squared: float = 0.0
    """The share of the variance that the covariates explain; among clusters, of that within them."""
    clusters: Clustering = Clustering()
    alternative: Alternative = "two-sided"
    """The side of a test of no effect. A margin sets its own."""
    contrast: tuple[float, ...] = ()
    """Each arm's weight, if all arms are to be simulated. The positive ones sum to 1, and get the effect."""
    span: float = 1.0
    """The contrast as it was written, over that one: 2 for the interaction 1,-1,-1,1."""
    beside: tuple[tuple[float, ...], ...] = ()
    """The weights of the other comparisons that share the level."""
    pools_variance: bool = False

    @cached_property
    def weights(self) -> np.ndarray:
        """Return each arm's weight. With no contrast, the smallest other arm is set against the control."""
        if self.contrast:
            return np.array(self.contrast)
        arms = np.eye(len(self.ratio))
        return np.asarray(arms[1 + np.argmin(self.ratio[1:])] - arms[0])

    @cached_property
    def pair(self) -> tuple[int, int]:
        """Return the parts of the ratio on each side of the comparison, the control's side first."""
        control, treated = (int((side * self.weights > 0) @ self.ratio) for side in (-1, 1))
        return control, treated

    @cached_property
    def effective_pair(self) -> tuple[float, float]:
        """Return the parts that two single arms would need, to be as precise as those two sides."""
        variances = np.square(self.weights) / self.ratio
        control, treated = (1 / float(variances[side * self.weights > 0].sum()) for side in (-1, 1))
        return control, treated

    @property
    def step(self) -> int:
        return sum(self.ratio)

    @property
    def tail(self) -> float:
        """Return the test's level on the side where the effect lies."""
        return self.alpha if self.null or self.alternative != "two-sided" else self.alpha / 2

    @property
    def distance(self) -> float:
        """Return how far the effect of being assigned lies from the null, with its sign."""
        return self.effect * self.take_up - self.null

    @property
    def risks(self) -> tuple[float, float]:
        """Return the risk among those assigned to the control, and among those assigned to the treatment."""
        return self.level, self.level + self.effect * self.take_up

    @property
    def plan(self) -> Plan:
        """Return the recommended analysis, as `mdesign test` would be asked for it."""
        options: dict[str, Any] = {"event": ["event"]} if self.kind == "hazards" else {}
        if self.null:
            margin = math.exp(self.null) if self.kind == "hazards" else abs(self.null)
            options |= {"margin": margin, "better": "higher" if self.null < 0 else "lower"}
        if self.pools_variance:
            options["spreads"] = "alike"
        return Plan(
            statistic="adjusted", alpha=self.alpha, alternative=self.alternative, interval=False, **options
        )

    def scaled(self, factor: float) -> "Question":
        """Return the question with its effect and any margin multiplied by this factor."""
        return replace(self, effect=self.effect * factor, null=self.null * factor)

    @property
    def most_scale(self) -> float:
        """Return the largest factor for `scaled` that keeps risks in 0 to 1, or an effect within reason."""
        changes = [each for each in (self.effect, self.null) if each]
        if self.kind == "risks":
            return min((1 - self.level if each > 0 else self.level) / abs(each) for each in changes)
        return (5 if self.kind == "hazards" else 1e3) / max(map(abs, changes))
