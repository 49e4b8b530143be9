"""The regression of Lin (2013) with an HC2 standard error, for every assignment.

Zhao and Ding (2021) recommend this statistic for a randomization test.

Each arm has its own fit, and the estimate is the gap between the two at the covariates' mean. It is linear in
the outcomes and its variance quadratic, so one pass serves every effect that is tested.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.influence import TREATED_LESS_CONTROL, Influence, hc2_divisor
from mdesign.analysis.inference.response import Response, UnderNull
from mdesign.analysis.inference.scorer import Scorer
from mdesign.analysis.inference.scores import Scores, studentized
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.recipes.classical.statistics.welch import WelchScorer
from mdesign.analysis.recipes.statistic import Studentized
from mdesign.errors import InputError, listing
from mdesign.model import bits
from mdesign.model.scores import leading_directions, standardized
from mdesign.model.units import Column, expand
from mdesign.work import pieces

UNITS_FOR_EACH_SLOPE = 3
"""Unless the user names the columns. With fewer, an arm's slopes are mostly noise."""
SLIVER = 1e-9
"""A ridge that settles a slope which an arm cannot show, as for a category that it lacks."""


class Lin(Scorer):
    """It adjusts for the columns that are named, or for the leading directions of the design's."""

    def __init__(self, blinded: Blinded) -> None:
        super().__init__(blinded)
        measured = blinded.measured
        fewest = round(arm_sums(self.design, 1.0 * self.present[:, None]).min())
        if measured.baseline:
            covariates, most = measured.baseline_means(blinded.n), fewest - 2
        else:
            covariates, most = expand(blinded.covariates, blinded.n)[1], (fewest - 1) // UNITS_FOR_EACH_SLOPE
        self.root = np.sqrt(self.weights[self.present])[:, None]
        self.level = float(np.linalg.norm(self.root))
        level = self.root / self.level
        directions = leading_directions(self.root * standardized(covariates[self.present]), level, len(level))
        self.available = directions.shape[1]
        self.used = min(self.available, max(most, 0))
        self.basis = np.hstack([level, directions[:, : self.used]])
        if measured.baseline and self.used < self.available:
            raise InputError(
                f"robust fits each arm by itself, and an arm of {fewest} unit(s) has no room for the "
                f"{self.available} slope(s) of {listing(each.name for each in measured.baseline)}. "
                "Adjust for fewer columns, or use --statistic adjusted."
            )

    def every_assignment(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each assignment's gap between two arms in each column, and those gaps' covariances."""
        rows = self.design.rows
        columns = self.root * columns[self.present]

        def of_arm(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            shares, residuals = self._fit(inside, columns)
            terms = shares[:, :, None] * residuals
            return shares @ columns, terms.mT @ terms

        def both_arms(part: slice) -> tuple[np.ndarray, np.ndarray]:
            treated = bits.unpack(rows[part], self.design.n)[:, self.present].astype(float)
            first, first_variance = of_arm(treated)
            second, second_variance = of_arm(1 - treated)
            return (first - second) * np.ptp(treated, axis=1)[:, None], first_variance + second_variance

        found = self.blinded.work.tracked(both_arms, pieces(len(rows), 1e6 / self.basis.size))
        gaps, covariances = map(np.concatenate, zip(*found, strict=True))
        return gaps, covariances

    def _fit(self, inside: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each unit's share in the arm's fitted mean, and its residuals with HC2's correction."""
        arm_basis = self.basis.T * inside[:, None, :]
        ridge = np.diag([1e-30, *[SLIVER] * self.used])
        solved = np.linalg.inv(arm_basis @ self.basis + ridge) @ arm_basis
        leverage = np.einsum("rpn,np->rn", solved, self.basis)
        residuals = columns - self.basis @ (solved @ columns)
        return solved[:, 0] / self.level, residuals / np.sqrt(hc2_divisor(leverage))[:, :, None]

    def studentized(self, difference: np.ndarray, variance: np.ndarray, outcomes: UnderNull) -> Scores:
        tolerance = outcomes.tolerance + SLIVER * np.abs(outcomes.columns).max(axis=0) * bool(self.used)
        outcomes = replace(outcomes, tolerance=tolerance)
        return studentized(difference, np.maximum(variance, 0), outcomes, self.present.sum())

    def of_two_arms(self, outcomes: UnderNull) -> Scores:
        gaps, covariances = self.every_assignment(outcomes.columns)
        return self.studentized(gaps, covariances.diagonal(axis1=1, axis2=2), outcomes)

    def of_several_arms(self, outcomes: UnderNull) -> Scores:
        """Return Welch's spread of the residuals from one fit to all the arms."""
        columns = self.root * outcomes.columns[self.present]
        residuals = np.zeros(outcomes.columns.shape)
        residuals[self.present] = (columns - self.basis @ (self.basis.T @ columns)) / self.root
        return WelchScorer(self.blinded).of_several_arms(replace(outcomes, columns=residuals))

    def contrast(
        self, observed: np.ndarray, response: Response, weights: np.ndarray
    ) -> tuple[float | None, Influence]:
        """Return the estimate of this contrast of the observed arms, and the units' influence on it.

        The estimate is None if the covariates tell one of those arms from the rest.
        """
        present = self.present
        column = self.root * response.values[present, None]
        inside = 1.0 * (observed[present] == np.arange(len(weights))[:, None])
        shares, residuals = self._fit(inside, column)
        influence_values, signed = np.zeros((2, len(present)))
        influence_values[present] = weights @ (shares * residuals[:, :, 0])
        signed[present] = weights @ shares
        freedom = np.array(list(map(self._freedom, inside > 0, shares))) if len(weights) > 2 else None
        influence = Influence(influence_values, signed * np.sqrt(self.weights), freedom)
        members = inside[weights != 0] * self.basis[:, 0]
        left = members - members @ self.basis @ self.basis.T
        if (np.square(left).sum(axis=1) <= 1e-7 * np.square(members).sum(axis=1)).any():
            return None, influence
        gap = float(signed[present] @ column[:, 0])
        return gap if abs(gap) > response.noise else 0.0, influence

    def _freedom(self, inside: np.ndarray, shares: np.ndarray) -> float:
        """Return the degrees of freedom of one arm's variance, by Bell and McCaffrey (2002)."""
        arm_basis = np.linalg.qr(self.basis[inside])[0]
        leverage = np.square(arm_basis).sum(axis=1)
        terms = np.square(shares[inside]) / hc2_divisor(leverage)
        spread = np.square(terms) @ (1 - 2 * leverage) + np.square((arm_basis.T * terms) @ arm_basis).sum()
        return max(float((terms @ (1 - leverage)) ** 2 / (spread + 1e-300)), 1.0)


class Robust(Studentized):
    name = "robust"
    scorer_type = Lin
    scorer: Lin
    fits_each_arm = allows_for_strata = True
    interval_assumes = (
        "The test and the interval are those of an effect that is the same for every unit. If it varies, "
        "they hold approximately for its average."
    )

    def __init__(self, case: Case, response: Response) -> None:
        if case.ratios_differ:
            case = case.with_measured(baseline=[*case.baseline_or_covariates, strata.as_column(case)])
        # It makes its own adjustment, in each arm.
        super().__init__(case, case.unadjusted_response())

    @property
    def estimator(self) -> str:
        return "Lin's regression"

    @property
    def adjusted_for(self) -> Sequence[Column]:
        return self.case.baseline_or_covariates if self.scorer.used else []

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        lin = self.scorer
        if self.case.measured.baseline or not lin.available:
            return
        columns = f"the design's {listing(column.name for column in self.case.covariates)}"
        if lin.used < lin.available:
            columns = f"the first {lin.used} of the {lin.available} principal components of {columns}"
        yield f"robust adjusts for {columns}. To choose the columns, use --adjust."

    @cached_property
    def _gaps_and_covariances(self) -> tuple[np.ndarray, np.ndarray]:
        return self.scorer.every_assignment(np.column_stack([self.response.values, self.response.shift]))

    def scores(self, effects: np.ndarray) -> Scores:
        gaps, covariances = self._gaps_and_covariances
        mixes = np.array([np.ones(len(effects)), -effects])
        variances = covariances.reshape(-1, 4) @ (mixes[:, None] * mixes).reshape(4, -1)
        return self.scorer.studentized(gaps @ mixes, variances, self.under_null(effects))

    def estimate(self) -> float | None:
        return self.scorer.contrast(self.trial.observed, self.response, TREATED_LESS_CONTROL)[0]

    def influence(self) -> Influence:
        return self.scorer.contrast(self.trial.observed, self.response, TREATED_LESS_CONTROL)[1]

    def contrast(self, weights: np.ndarray) -> tuple[float, Influence]:
        centre, influence = self.scorer.contrast(self.trial.observed, self.response, weights)
        if centre is None:
            raise self.case.not_estimable()
        return centre, influence
