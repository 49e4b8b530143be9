"""The scales on which an effect is measured. Each owns its null, its transform, its margins and its words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from mdesign.doubt import Doubt

WIDEST_RATIO = 2.5
"""A margin of non-inferiority this wide is more often a share or a percentage, such as 0.1 or 10."""


@dataclass(frozen=True)
class Measure:
    """A difference between two arms' means. The other measures change what differs from it."""

    name: str
    """As `--measure` and test.json spell it."""
    model: str | None = None
    """The regression that adjusts it, unless the plan may choose."""
    compared: str = "outcome"
    """What `--better` says is better when it is higher or lower."""

    no_effect: ClassVar[float] = 0.0
    is_ratio: ClassVar[bool] = False

    @property
    def words(self) -> str:
        return self.name.replace("-", " ")

    def direction(self, first: str, second: str) -> str:
        """Say which way round these two arms are compared."""
        return f"{first} minus {second}"

    def to_working_scale(self, value: float) -> float:
        """Return the effect on the scale where none is 0, and where its error is about normal."""
        return value - self.no_effect

    def from_working_scale(self, effect: float) -> float:
        return effect + self.no_effect

    def margin_nulls(self, margin: float) -> tuple[float, float]:
        """Return the effects that lie this margin below and above no effect."""
        return self.no_effect - margin, self.no_effect + margin

    def margin_doubts(self, margin: float, better: str) -> Iterator[Doubt]:
        """Yield a warning if the margin was more likely meant on another scale."""
        yield from ()

    def null_refusals(self, null: float, option: str, given: float) -> Iterator[str]:
        """Yield the reason if no effect can equal the null, which `option` set by the value `given`."""
        yield from ()

    def between(self, control: float, treated: float) -> float:
        """Return the effect that two arms' means show. A ratio may be infinite, or NaN."""
        return treated - control

    def mean_per_effect(self, means: Any) -> Any:
        """Return how far each mean must move to move the effect by 1 on the working scale."""
        return 1.0

    def moved(self, effect: float, mean: float, change: float) -> float:
        """Return what an effect becomes if the treated arm's mean changes by this much."""
        return effect + self.between(mean, mean + change)

    def change_needed(self, effect: float, target: float, mean: float) -> float:
        """Return the change in the treated arm's mean that moves an effect to the target."""
        return target - effect


class MeanTime(Measure):
    """A difference in the mean time that is free of an event, up to a horizon."""

    @property
    def words(self) -> str:
        return "difference in restricted mean time"


class WinProbability(Measure):
    """The chance that a treated unit has the higher label, with ties counting half."""

    no_effect = 0.5

    def direction(self, first: str, second: str) -> str:
        return (
            f"the chance that a unit in {first} has a higher label than one in {second}, with ties "
            "counting half"
        )

    def margin_nulls(self, margin: float) -> tuple[float, float]:
        if margin >= 0.5:
            raise ValueError("with --levels, --margin is a distance from a chance of 0.5. Give a smaller one")
        return super().margin_nulls(margin)

    def null_refusals(self, null: float, option: str, given: float) -> Iterator[str]:
        if not 0 < null < 1:
            yield f"{option} is {given:g}, but with --levels it is a chance, from 0 to 1; 0.5 is no effect."


class Ratio(Measure):
    """One arm's risk, rate or hazard over another's."""

    no_effect = 1.0
    is_ratio = True

    def direction(self, first: str, second: str) -> str:
        return f"{first} over {second}"

    def to_working_scale(self, value: float) -> float:
        return math.log(value)

    def from_working_scale(self, effect: float) -> float:
        return math.exp(effect)

    def margin_nulls(self, margin: float) -> tuple[float, float]:
        if margin == 1:
            raise ValueError("--margin is 1, which as a ratio is no margin. Give one such as 1.25 or 0.8")
        return min(margin, 1 / margin), max(margin, 1 / margin)

    def margin_doubts(self, margin: float, better: str) -> Iterator[Doubt]:
        fold = max(margin, 1 / margin)
        if fold < WIDEST_RATIO:
            return
        share = margin if margin < 1 else margin / 100
        meant = 1 - share if better == "higher" else 1 + share
        if margin >= 50:  # as 80 or 125, it is the ratio itself in percent
            meant = share
            share = abs(1 - share)
        yield Doubt(
            "margin-scale",
            f"--margin {margin:g} is read as a ratio, so a {self.words} that is {fold:.3g} times worse "
            "would count as non-inferior."
            + (f" For {100 * share:g}% worse, use --margin {meant:g}." if meant > 0 else ""),
        )

    def null_refusals(self, null: float, option: str, given: float) -> Iterator[str]:
        if not 1e-4 <= null <= 1e4:
            yield (
                f"{option} is {given:g}, but on this scale it is a ratio, from 0.0001 to 10,000; 1 is no "
                "effect."
            )

    def _level(self, mean: float) -> float:
        """Return what the ratio compares."""
        return mean

    def _mean(self, level: float) -> float:
        return level

    def between(self, control: float, treated: float) -> float:
        below = self._level(control)
        above = self._level(treated)
        return above / below if below else math.inf * above

    def mean_per_effect(self, means: Any) -> Any:
        return means

    def moved(self, effect: float, mean: float, change: float) -> float:
        return effect * self.between(mean, mean + change)

    def change_needed(self, effect: float, target: float, mean: float) -> float:
        return self._mean(self._level(mean) * target / effect) - mean


class MeanRatio(Ratio):
    """One arm's mean over another's, for a number that is never negative."""

    @property
    def words(self) -> str:
        return "ratio of means"


class OddsRatio(Ratio):
    def _level(self, mean: float) -> float:
        return mean / (1 - mean) if mean < 1 else math.inf

    def _mean(self, level: float) -> float:
        return level / (1 + level)

    def mean_per_effect(self, means: Any) -> Any:
        return means * (1 - means)


DIFFERENCE = Measure("difference")
RISK_RATIO = Ratio("risk-ratio", "log-linear")
ODDS_RATIO = OddsRatio("odds-ratio", "logistic")
RATE_RATIO = Ratio("rate-ratio", "Poisson", "rate")
HAZARD_RATIO = Ratio("hazard-ratio", "Cox", "hazard")
WIN_PROBABILITY = WinProbability("win-probability", compared="label")
RMST = MeanTime("rmst", compared="time")
MEAN_RATIO = MeanRatio("mean-ratio")
MEASURES = {
    each.name: each
    for each in (
        DIFFERENCE,
        RISK_RATIO,
        ODDS_RATIO,
        RATE_RATIO,
        HAZARD_RATIO,
        WIN_PROBABILITY,
        RMST,
        MEAN_RATIO,
    )
}
