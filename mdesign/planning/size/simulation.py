"""The power of the recommended design and test, by making the design and testing simulated trials."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.pooled import PooledContrast
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.model.distribution import Distribution
from mdesign.model.measured import Measured
from mdesign.model.scores import whitened
from mdesign.model.units import expand
from mdesign.options.arms import numbered_arms
from mdesign.planning.simulated_tests import drawn_rows, ranker_for, rejections
from mdesign.planning.size.designs import design_for
from mdesign.planning.size.family import dunnett_level
from mdesign.planning.size.populations import Outcomes, Population
from mdesign.planning.size.question import Question
from mdesign.work import Work

DRAWN, FITTED = 4_000, 500
"""So many trials are drawn. Where each test needs a fit of its own, only some of them are tested."""
FEW_FOR_A_FIT = 20
"""With fewer units or events, each test tries a dozen ridges, so only half as many are run."""
QUICK_CELLS, ROBUST_COST = 1_000_000, 10
"""Numbers are tested in every trial up to so many units times assignments; unequal arms cost more each."""
NEAR_THE_LINE = 0.8
"""The share of those tests that go to the trials whose result is in doubt."""


class Simulated(NamedTuple):
    power: float
    error: float
    trials: int


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials on one set of units."""

    question: Question
    population: Population
    design: Distribution
    is_complete: bool
    is_unweighted: bool = False

    @classmethod
    def of(cls, question: Question, population: Population, work: Work) -> "Trials":
        return cls(question, population, *design_for(question, population.units, work))

    def power(self, share: float, expected: float, work: Work) -> Simulated:
        """Return the simulated power, from this share of the usual number of trials.

        `expected` is a guess at the power, and only guides which trials are tested.
        """
        question = self.question
        unit = self.population.unit
        rng = work.rng
        drawn = drawn_rows(self.design, rng.random(round(share * DRAWN)))
        takes = (question.weights > 0)[self.design.labels(drawn)][:, unit]
        if question.take_up < 1:
            takes &= rng.random(takes.shape) < question.take_up
        outcomes = self.population.outcomes(takes, rng)
        if question.kind == "means":
            cost = ROBUST_COST if len(set(question.pair)) > 1 else 1
            if question.contrast or cost * self.design.n * len(self.design.rows) > QUICK_CELLS:
                return self._by_strata(drawn, outcomes, round(share * FITTED), expected, work)
            power = float(np.mean(self._numbers_reject(drawn, outcomes.values, work)))
            return Simulated(power, math.sqrt(power * (1 - power) / len(drawn)), len(drawn))
        events = outcomes.values if outcomes.events is None else outcomes.events
        rarer = min(events.mean(), 1 - events.mean() * (outcomes.events is None)) * events.shape[1]
        is_slow = min(self.design.n, rarer) < FEW_FOR_A_FIT
        return self._by_strata(drawn, outcomes, round(share * FITTED / (2 if is_slow else 1)), expected, work)

    def _unit_means(self, values: np.ndarray) -> np.ndarray:
        sizes = np.bincount(self.population.unit)
        return np.asarray(np.add.reduceat(values, np.cumsum(sizes) - sizes, axis=1) / sizes)

    def _numbers_reject(self, drawn: np.ndarray, values: np.ndarray, work: Work) -> np.ndarray:
        """Say for each trial whether its test rejects, where the outcome is a number in two arms.

        The fit of a number is the same sum for every trial, so all are tested together.
        """
        question = self.question
        units = self.population.units
        plan = question.plan
        means = self._unit_means(values)
        sides = rejections(
            self.design,
            ranker_for(self.design, units.covariates_by_name, alternative=plan.alternative),
            drawn,
            lambda treated, part: means[part] - question.null * treated,
            plan.alpha,
            work,
            plan.alternative,
        )
        return np.asarray(sides == np.sign(question.distance))

    def _by_strata(
        self, drawn: np.ndarray, outcomes: Outcomes, tests: int, expected: float, work: Work
    ) -> Simulated:
        """Return the power from testing one trial in each stratum of a ranking by a quick statistic.

        Neighbours in that ranking nearly always agree, so hundreds of tests tell as much as thousands.
        """
        ranked = np.argsort(self._quick_statistics(drawn, outcomes))
        in_doubt = min(2.2 * (1 - expected) + 0.02, NEAR_THE_LINE)
        steps = np.interp(np.linspace(0, 1, tests + 1), [0, NEAR_THE_LINE, 1], [0, in_doubt, 1])
        edges = np.unique((steps * len(drawn)).round().astype(int))
        chosen = ranked[work.rng.integers(edges[:-1], edges[1:])]
        rejects = np.empty(len(chosen))
        if self.question.kind == "means" and not self.question.contrast:
            rejects[:] = self._numbers_reject(drawn[chosen], outcomes.values[chosen], work)
        else:
            for place, trial in enumerate(chosen):
                work.advance(place / len(chosen))
                rejects[place] = self._rejects(drawn[trial], outcomes, trial)
        weights = np.diff(edges) / len(drawn)
        power = float(weights @ rejects)
        within_strata = np.square(weights[1:] * np.diff(rejects)).sum() / 2
        return Simulated(
            power, math.sqrt(within_strata + max(power * (1 - power), 0) / len(drawn)), len(drawn)
        )

    def _quick_statistics(self, drawn: np.ndarray, outcomes: Outcomes) -> np.ndarray:
        """Return for each trial a regression's t statistic, with the sign that makes a larger one better."""
        question = self.question
        units = self.population.units
        labels = self.design.labels(drawn)
        treated = (question.weights > 0)[labels]
        regressor = (question.weights / question.ratio)[labels] if question.contrast else treated
        if outcomes.events is None:
            scores = self._unit_means(outcomes.values) - question.null * treated
        else:
            exposure = outcomes.values * np.exp(question.null * treated)[:, self.population.unit]
            rates = outcomes.events.sum(axis=1, keepdims=True) / exposure.sum(axis=1, keepdims=True)
            scores = self._unit_means(outcomes.events - rates * exposure)
        scores = scores - scores.mean(axis=1, keepdims=True)
        basis = whitened(expand(units.covariates, units.n)[1])[:, : units.n // 3] / math.sqrt(units.n - 1)
        scores -= scores @ basis @ basis.T
        spread = scores.std(axis=1)
        if question.kind == "risks" and question.null and question.clusters.size == 1:
            spread = _spread_at_margin(outcomes.values, treated, question.null)
        return np.asarray(np.sign(question.distance) * (scores * regressor).sum(axis=1) / (spread + 1e-12))

    def _rejects(self, row: int, outcomes: Outcomes, trial: int) -> bool:
        """Say whether `mdesign test` itself would reject in this trial, with no help from stepping down."""
        question = self.question
        units = self.population.units
        plan = question.plan
        events = None if outcomes.events is None else outcomes.events[trial]
        case = Case(
            design=self.design,
            drawn=row,
            measured=Measured("y", None, self.population.unit, outcomes.values[trial], [], (), 0, events),
            plan=plan,
            arms=numbered_arms(len(question.ratio)),
            covariates=units.covariates_by_name,
            stratum=np.zeros(units.n, dtype=int),
            function=None,
            work=Work(jobs=1),
            is_complete=self.is_complete,
        )
        analysis = analysis_of(case)
        if question.contrast:
            effect = analysis.effect(question.weights)
            if isinstance(effect, PooledContrast):
                tickets = effect.tickets(plan.null, list(np.array(question.beside)))
                return tickets / self.design.total <= round(dunnett_level(question), 10)
            return effect.p_value(plan.null_effect) <= plan.alpha
        p_value = (
            case.trial.p_value(analysis.scores)
            if analysis.scores
            else analysis.tested(case.first_contrast)[1]
        )
        return p_value <= plan.alpha


def _spread_at_margin(events: np.ndarray, treated: np.ndarray, null: float) -> np.ndarray:
    """Return for each trial the spread that its score test assumes, where the risks differ by `null`.

    The spread that was seen would rank the trials wrongly, since a rare event in either arm raises it.
    """
    share = treated.mean(axis=1)
    control_risk = np.clip(events.mean(axis=1) - null * share, max(-null, 0), min(1 - null, 1))
    treated_risk = control_risk + null
    return np.asarray(
        np.sqrt(share * control_risk * (1 - control_risk) + (1 - share) * treated_risk * (1 - treated_risk))
    )
