"""`auto`: scores that are learned from the baseline columns, without the arms, anew for each null.

The method is this project's own. docs/method.md describes it, under "The learned statistic".
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.design_effect import contrast_variances
from mdesign.analysis.inference.influence import by_unit
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.inference.response import Response, UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.numerics.learning import Learner, combined
from mdesign.analysis.recipes.statistic import Studentized, unlike_spreads
from mdesign.analysis.support.advice import adjusted_or
from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.model.units import Column, folded

TIE = 1e-9
FAR = 1e4
"""An interval that reaches this many standard errors is unbounded."""
PRECISION = 1e-4
"""How closely an estimate or an end is found, in standard errors. Each try is a new fit."""


class LearnedScorer(Scorer):
    def __init__(self, blinded: Blinded) -> None:
        super().__init__(blinded)
        self.units = np.flatnonzero(self.present)
        self._fits = dict[bytes, np.ndarray]()

    @cached_property
    def columns(self) -> list[Column]:
        """Return the columns to learn from, for the units with an outcome.

        No option's spelling changes their order.
        """
        measured = self.blinded.measured
        named = sorted(measured.baseline, key=lambda column: folded(column.name))
        if not named:
            return [column.take(self.units) for column in self.blinded.covariates]
        means = by_unit(replace(measured, baseline=named), self.blinded.n)
        return [column.take(np.argsort(means.unit)) for column in means.baseline]

    @cached_property
    def learner(self) -> Learner:
        return Learner(self.columns, len(self.units))

    def _fit(self, outcomes: UnderNull) -> np.ndarray:
        blinded = self.blinded
        blinded.work.report(f"Learning {blinded.measured.name}, fit {len(self._fits) + 1}")
        values = outcomes.columns[self.units].T
        with_ranks = blinded.measured.is_number
        scores = np.zeros((1 + with_ranks, len(values), blinded.n))
        if len(varying := np.flatnonzero(np.ptp(values, axis=1) > 4 * outcomes.tolerance)):
            scores[:, varying[:, None], self.units] = self.learner.scores(values[varying], with_ranks)
        columns = strata.centred(blinded, scores.reshape(-1, blinded.n).T)
        spreads = np.sqrt(contrast_variances(blinded, blinded.first_contrast, columns)[0])
        return combined(columns.T.reshape(scores.shape), spreads.reshape(scores.shape[:2])).T

    def learned(self, outcomes: UnderNull) -> UnderNull:
        """Return a score for each unit of the design, learned anew under each null."""
        if (key := outcomes.columns.tobytes()) not in self._fits:
            self._fits[key] = self._fit(outcomes)
        return UnderNull(self._fits[key], np.full(len(outcomes.tolerance), TIE))

    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        """Return Welch's t of the learned scores, which allows for unequal arms."""
        return self.t_scores(self.learned(outcomes), pooled=False)

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        return replace(super().of_several_arms(self.learned(outcomes)), tolerance=np.array([TIE]))


class Learned(Studentized):
    name = "auto"
    scorer_type = LearnedScorer
    scorer: LearnedScorer
    interval_assumes = (
        "The estimate and the interval are for a shift: the amount that, taken from every treated outcome, "
        "leaves the arms most alike, given the baseline columns. If the effect is the same for every unit, "
        "that is the difference in means. If it varies, units whose outcomes are well predicted count more."
    )

    def __init__(self, case: Case, response: Response) -> None:
        self.is_shift = case.measured.is_number
        """Whether it finds a shift. If not, it only tests no effect, and the estimate is the usual one."""
        if self.is_shift and not case.has_clusters:  # it makes its own adjustment
            response = case.unadjusted_response()
        super().__init__(case, response)
        self.units = np.flatnonzero(response.present)

    @property
    def estimates_shift(self) -> bool:
        return self.is_shift and len(self.case.arms) == 2

    @property
    def estimator(self) -> str | None:
        return "the learned shift" if self.estimates_shift else None

    def _learned(self, effect: float) -> np.ndarray:
        return self.scorer.learned(self.under_null(np.array([effect]))).columns[:, 0]

    @cached_property
    def _guess(self) -> tuple[float, float] | None:
        """Return a first estimate and the scale of its error, or None if there is no estimate."""
        if (centre := super().estimate()) is None:
            return None
        left = self.response.under(np.array([centre]))[self.units, 0]
        return centre, max(2 * float(left.std()) / np.sqrt(len(left)), 1e3 * self.response.noise, 1e-100)

    def _root(self, falling: Callable[[float], float], start: float, step: float) -> float:
        """Return where a function that falls with the effect first passes 0, or infinity if it never does."""
        from scipy.optimize import brentq

        if not (first := falling(start)):
            return start
        side = np.sign(first)
        inside = start
        reach = step
        while reach < FAR * step:
            if side * falling(outside := start + side * reach) <= 0:
                return float(brentq(falling, inside, outside, xtol=PRECISION * step))
            inside = outside
            reach = reach * (2 if reach < 8 * step else 10)
        return float(side * np.inf)

    def _observed_difference(self, effect: float) -> float:
        return float(self.trial.drawn_arms(self.response).difference(self._learned(effect)[:, None])[0, 0])

    def standard_error(self, centre: float) -> float | None:
        """Return the standard error of the estimate `centre`.

        For a shift, it is the scores' spread over the design, over the rate at which a shift moves them.
        """
        if not self.is_shift or self._guess is None:
            return super().standard_error(centre)
        if not (scores := self._learned(centre)).any():
            return 0.0
        spread = float(
            np.sqrt(contrast_variances(self.case, self.case.first_contrast, scores[:, None])[0][0])
        )
        step = self._guess[1] / 2
        fall = self._observed_difference(centre - step) - self._observed_difference(centre + step)
        return 2 * step * spread / fall if fall > 0 else None

    def estimate(self) -> float | None:
        if not self.is_shift or self._guess is None:
            return super().estimate()
        found = self._root(self._observed_difference, *self._guess)
        return found if np.isfinite(found) else self._guess[0]

    def interval(self, centre: float, alpha: float) -> Interval:
        """Return the interval whose ends are where the observed statistic meets its critical value."""
        trial = self.trial
        assert self._guess is not None

        def margin(effect: float) -> float:
            """Return how far the observed statistic is from rejecting: positive if the effect is accepted."""
            scores = self.scores(np.array([effect]))
            extremity = trial.extremity(scores.values[:, 0])
            gap = float(trial.critical_value(extremity, alpha) - extremity[trial.drawn] + scores.tolerance[0])
            return gap + 1e-3 if gap >= 0 else gap  # the observed row is itself the critical one for a while

        step = self._guess[1]
        low = -np.inf if trial.alternative == "less" else self._root(lambda at: -margin(at), centre, step)
        high = np.inf if trial.alternative == "greater" else self._root(margin, centre, step)
        return low, high

    @property
    def adjusted_for(self) -> Sequence[Column]:
        return self.case.baseline_or_covariates if self.estimates_shift else self.case.measured.baseline

    def notes(self) -> Iterator[str]:
        names = [column.name for column in self.case.measured.baseline or self.case.covariates]
        if not self.case.measured.baseline:
            yield (
                f"auto learns from the design's {listing(names)}."
                if names
                else "auto has no columns to learn from."
            )

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        if self.case.plan.margin and self.estimates_shift:
            yield Doubt(
                "margin-of-shift",
                f"auto tests the margin against a shift in '{self.case.measured.name}', which can miss "
                "harm to the units that are poorly predicted. For the average effect, use "
                f"{adjusted_or(self.case.request)}.",
                [self.case.measured.name],
            )
        if len(self.case.arms) == 2 and self._guess is not None:
            left = self.response.under(np.array([self._guess[0]]))[self.units, 0]
            yield from unlike_spreads(self, self.scorer.learner.fitted(left)[1])
