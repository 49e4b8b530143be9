"""The fewest units, or the least effect, with the power that was asked for.

The formula gives the shape of the power curve. Where it is not known to hold, a simulation near the answer
gives the factor by which it understates the variance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mdesign.errors import InputError
from mdesign.planning.size.formulas import USUAL_COLUMNS, fewest, least_factor, our_power
from mdesign.planning.size.pilots import Pilot
from mdesign.planning.size.populations import AssumedPopulation
from mdesign.planning.size.question import Question
from mdesign.planning.size.simulation import Simulated, Trials
from mdesign.planning.size.stand_in import stand_in
from mdesign.work import Work

ENOUGH_UNITS, ENOUGH_EVENTS, ENOUGH_UNEQUAL = 100, 100, 400
"""The formula holds from so many units in each arm, and events in each of two equal arms or unequal ones."""
QUICK_SHARE = 0.25
ROUNDS = 10
MOST_STEP = 2.0
NEAR, CLOSE = 0.1, 0.05
"""A simulation speaks for sizes within this share of its own, if its power is this close to the aim."""
SAMPLES, FEW_UNITS = 3, 30
"""With a pilot or so few units, it matters which they are, so several sets each get a design."""


@dataclass(frozen=True)
class Answer:
    question: Question
    units: int
    factor: float = 1.0
    error: float = 0.0
    """The Monte Carlo error of the power."""
    trials: int = 0
    simulated: float | None = None
    """The simulated power, if this very trial was simulated."""
    is_unweighted: bool = False
    """Whether equally likely splits stood in for the design's."""

    @property
    def power(self) -> float:
        return self.power_at(self.units) if self.simulated is None else self.simulated

    def power_at(self, units: int) -> float:
        return our_power(self.question, units, self.factor)


def formula_holds(question: Question, units: int) -> bool:
    control, treated = (units * part / question.step for part in question.effective_pair)
    if min(control, treated) < ENOUGH_UNITS:
        return False
    if question.kind == "means":
        return True
    risks = question.risks if question.kind == "risks" else (question.level, question.level)
    rarer = [min(risk, 1 - risk) if question.kind == "risks" else risk for risk in risks]
    events = min(control * rarer[0], treated * rarer[1]) * question.clusters.size
    return events >= (ENOUGH_EVENTS if control == treated else ENOUGH_UNEQUAL)


def least_for_a_test(question: Question) -> int:
    """Return the fewest units that have enough splits for a randomization test to reject with ease."""
    control, treated = question.pair
    compared = control + treated
    dealt = question.step if question.contrast else compared

    def splits(turns: int) -> int:
        return math.comb(turns * dealt, turns * compared) * math.comb(turns * compared, turns * control)

    # A contrast's standard error needs two units in an arm.
    first = 2 if question.contrast and min(question.ratio) == 1 else 1
    return question.step * next(k for k in range(first, 99) if splits(k) >= 10 / question.alpha)


class _Line(NamedTuple):
    """The answers that a search may give. Their cost is their units, or the square of their effect."""

    solved: Callable[[float], Answer]
    """The formula's answer, at a factor."""
    costing: Callable[[float], Answer]
    """The answer whose cost is nearest to this."""
    cost: Callable[[Answer], float]


@dataclass(frozen=True, eq=False)
class Search:
    power: float
    pilot: Pilot | None
    """The pilot, if its units are to be simulated."""
    work: Work

    def units_for(self, question: Question) -> Answer:
        least = least_for_a_test(question)

        def solved(factor: float) -> Answer:
            units = fewest(lambda n: our_power(question, n, factor) >= self.power, question.step, least)
            return Answer(question, units, factor)

        def costing(units: float) -> Answer:
            return Answer(question, max(question.step * round(units / question.step), least))

        if found := self._settled(_Line(solved, costing, lambda answer: answer.units)):
            return found
        raise InputError(
            "No size near the formula's had that power in simulated trials. Check the effect and the other "
            "assumptions."
        )

    def effect_for(self, question: Question, units: int) -> Answer:
        """Return the least effect that so many units detect, on the side of the question's own."""
        if units < (least := least_for_a_test(question)):
            raise InputError(
                f"{units:,} units with an outcome have too few ways to be split for their power to be "
                f"promised in advance. Raise --units, so that at least {least:,} have one; or try your own "
                "units with 'mdesign compare'."
            )

        def solved(factor: float) -> Answer:
            scale = least_factor(
                lambda each: our_power(question.scaled(each), units, factor) >= self.power,
                question.most_scale,
            )
            return Answer(question.scaled(scale), units, factor)

        def costing(square: float) -> Answer:
            return Answer(
                question.scaled(min(math.sqrt(square) / abs(question.effect), question.most_scale)), units
            )

        found = self._settled(_Line(solved, costing, lambda answer: answer.question.effect**2))
        if found and found.power >= self.power - 1e-6:
            return found
        raise InputError(
            f"The {units:,} units that would have an outcome could detect no effect with that power, however "
            "large. Raise --units."
        )

    def _settled(self, line: _Line) -> Answer | None:
        """Return the cheapest answer that a simulation at or near it confirms, if any does."""
        answer = line.solved(1.0)
        if not self.pilot and formula_holds(answer.question, answer.units):
            # Each slope that is learned costs about one unit.
            return line.solved(1 + USUAL_COLUMNS / answer.units)
        too_cheap = 0.0
        enough = None
        share = QUICK_SHARE
        for number in range(ROUNDS):
            last = self._simulated(answer, share, number)
            excess = last.power - self.power
            suggested = line.solved(last.factor)
            is_near = abs(line.cost(suggested) / line.cost(last) - 1) <= NEAR
            if share == 1 and is_near and abs(excess) <= CLOSE:
                return replace(last, question=suggested.question, units=suggested.units, simulated=None)
            is_clear = share == 1 or abs(excess) > 2 * CLOSE
            if is_clear:
                too_cheap, enough = (line.cost(last), enough) if excess < 0 else (too_cheap, last)
            ceiling = line.cost(enough) if enough else math.inf
            answer = line.costing(_between(line.cost(suggested), line.cost(last), too_cheap, ceiling))
            if not too_cheap < line.cost(answer) < ceiling or ceiling <= (1 + NEAR / 2) * too_cheap:
                break
            share = 1 if abs(excess) <= 3 * CLOSE else QUICK_SHARE
        # Among few units each step is long, so only a size that was itself simulated can be promised.
        return enough

    def _simulated(self, answer: Answer, share: float, number: int) -> Answer:
        """Return the same trial, with the factor at which the formula gives its simulated power.

        One Monte Carlo error is first taken off that, since too many units cost less than too few.
        """
        question, n = stand_in(answer.question, answer.units, may_raise_risks=not self.pilot)
        samples = SAMPLES if share == 1 and (self.pilot or n <= FEW_UNITS) else 1
        found = []
        is_unweighted = False
        for sample in range(samples):
            step = f"Simulating trials, of {answer.units:,} units"
            self.work.report(step, number + sample / samples, max(number + 1, 3), 1 / samples)
            rng = self.work.rng
            population = (
                self.pilot.population(question, n, rng) if self.pilot else AssumedPopulation(question, n, rng)
            )
            trials = Trials.of(question, population, self.work)
            found.append(trials.power(share / samples, self.power, self.work))
            is_unweighted |= trials.is_unweighted
        pooled = _pooled(found)
        power = float(np.clip(pooled.power - pooled.error, question.alpha + 0.02, 1 - 0.5 / pooled.trials))
        factor = least_factor(lambda each: our_power(question, n, each) <= power, 1e6)
        return replace(
            answer,
            factor=factor,
            error=pooled.error,
            trials=pooled.trials,
            simulated=power,
            is_unweighted=is_unweighted,
        )


def _between(suggested: float, last: float, too_cheap: float, enough: float) -> float:
    """Return the suggested cost, unless it leaps, or a simulation has ruled it out."""
    cost = min(max(suggested, last / MOST_STEP), last * MOST_STEP)
    if too_cheap < cost < enough:
        return cost
    if math.isinf(enough):
        return too_cheap * math.sqrt(MOST_STEP)
    return math.sqrt(too_cheap * enough) if too_cheap else enough * (1 - NEAR)


def _pooled(found: list[Simulated]) -> Simulated:
    powers, errors, trials = zip(*found, strict=True)
    return Simulated(float(np.mean(powers)), math.hypot(*errors) / len(found), sum(trials))
