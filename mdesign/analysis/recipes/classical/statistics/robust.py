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
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.influence import TREATED_LESS_CONTROL, Influence, left_by_fit
from mdesign.analysis.inference.response import Response, unadjusted_response
from mdesign.analysis.inference.scores import Scores, studentized
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.recipes.classical.statistics.welch import Welch
from mdesign.analysis.recipes.statistic import Studentized
from mdesign.errors import InputError, listing
from mdesign.model import bits
from mdesign.model.scores import leading_directions, standardized
from mdesign.model.units import Column, expand
from mdesign.work import Work, pieces

UNITS_FOR_EACH_SLOPE = 3
"""Unless the user names the columns. With fewer, an arm's slopes are mostly noise."""
SLIVER = 1e-9
"""A ridge that settles a slope which an arm cannot show, as for a category that it lacks."""


class Lin:
    def __init__(
        self, trial: Trial, response: Response, covariates: np.ndarray, most: int, work: Work
    ) -> None:
        """Set up a fit that adjusts for up to `most` leading directions of the covariates."""
        self.trial = trial
        self.response = response
        present = response.present
        root = np.sqrt(response.weights[present])[:, None]
        level = root / np.linalg.norm(root)
        directions = leading_directions(root * standardized(covariates[present]), level, len(root))
        self.available = directions.shape[1]
        self.used = min(directions.shape[1], max(most, 0))
        self.basis = np.hstack([level, directions[:, : self.used]])
        self.level = float(np.linalg.norm(root))
        self.columns = root * np.column_stack([response.values, response.shift])[present]
        self.work = work

    @cached_property
    def _every_assignment(self) -> list[np.ndarray]:
        """Return, for each assignment of two arms, the gaps in the outcome and in the shift.

        The second array has the gaps' variances and covariance.
        """
        rows = self.trial.distribution.rows
        n = self.trial.distribution.n
        present = self.response.present

        def both_arms(part: slice) -> np.ndarray:
            treated = bits.unpack(rows[part], n)[:, present].astype(float)
            (first, first_variance) = self._arm(treated)
            (second, second_variance) = self._arm(1 - treated)
            filled = np.ptp(treated, axis=1)[:, None]
            return np.hstack([(first - second) * filled, first_variance + second_variance])

        parts = pieces(len(rows), 1e6 / self.basis.size)
        return np.split(np.vstack(self.work.tracked(both_arms, parts)), [2], axis=1)

    def _fit(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each unit's share in the arm's fitted mean, and its two residuals with HC2's correction."""
        arm_basis = self.basis.T * inside[:, None, :]
        ridge = np.diag([1e-30, *[SLIVER] * self.used])
        solved = np.linalg.inv(arm_basis @ self.basis + ridge) @ arm_basis
        leverage = np.einsum("rpn,np->rn", solved, self.basis)
        coefficients = solved @ self.columns
        values, shift = (self.columns - self.basis @ coefficients).transpose(2, 0, 1)
        left = np.sqrt(left_by_fit(leverage))
        return solved[:, 0] / self.level, values / left, shift / left

    def _arm(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return an arm's fitted means of the outcome and the shift, and their variances and covariance."""
        shares, values, shift = self._fit(inside)
        pairs = (values, values), (values, shift), (shift, shift)
        forms = [(np.square(shares) * first * second).sum(axis=1) for first, second in pairs]
        return shares @ self.columns, np.column_stack(forms)

    def contrast(self, weights: np.ndarray) -> tuple[float | None, Influence]:
        """Return the estimate of this contrast of the observed arms, and the units' influence on it.

        The estimate is None if the covariates tell one of those arms from the rest.
        """
        present = self.response.present
        inside = 1.0 * (self.trial.observed[present] == np.arange(len(weights))[:, None])
        shares, residuals, _ = self._fit(inside)
        influence_values, signed = np.zeros((2, len(present)))
        influence_values[present] = weights @ (shares * residuals)
        signed[present] = weights @ shares
        freedom = np.array(list(map(self._freedom, inside > 0, shares))) if len(weights) > 2 else None
        influence = Influence(influence_values, signed * np.sqrt(self.response.weights), freedom)
        members = inside[weights != 0] * self.basis[:, 0]
        left = members - members @ self.basis @ self.basis.T
        if (np.square(left).sum(axis=1) <= 1e-7 * np.square(members).sum(axis=1)).any():
            return None, influence
        gap = float(signed[present] @ self.columns[:, 0])
        return gap if abs(gap) > self.response.noise else 0.0, influence

    def _freedom(self, inside: np.ndarray, shares: np.ndarray) -> float:
        """Return the degrees of freedom of one arm's variance, by Bell and McCaffrey (2002)."""
        arm_basis = np.linalg.qr(self.basis[inside])[0]
        leverage = np.square(arm_basis).sum(axis=1)
        terms = np.square(shares[inside]) / left_by_fit(leverage)
        spread = np.square(terms) @ (1 - 2 * leverage) + np.square((arm_basis.T * terms) @ arm_basis).sum()
        return max(float((terms @ (1 - leverage)) ** 2 / (spread + 1e-300)), 1.0)

    def residuals(self) -> np.ndarray:
        """Return the residuals of the outcome and of the shift from one fit to all arms, as (n, 2)."""
        found = np.zeros((len(self.response.present), 2))
        present = self.response.present
        left = self.columns - self.basis @ (self.basis.T @ self.columns)
        found[present] = left / np.sqrt(self.response.weights[present])[:, None]
        return found

    def __call__(self, effects: np.ndarray) -> Scores:
        powers = (-effects) ** np.arange(3)[:, None]
        gaps, variances = self._every_assignment
        difference = gaps @ powers[:2]
        variance = (variances * [1, 2, 1]) @ powers
        columns = self.response.under(effects)
        tolerance = self.response.tolerance(effects) + SLIVER * np.abs(columns).max(axis=0) * bool(self.used)
        return studentized(difference, np.maximum(variance, 0), columns, self.response, tolerance)


class Robust(Studentized):
    name = "robust"
    fits_each_arm = allows_for_strata = True
    interval_assumes = (
        "The test and the interval are those of an effect that is the same for every unit. If it varies, "
        "they hold approximately for its average."
    )

    def __init__(self, case: Case, response: Response) -> None:
        if case.ratios_differ:
            case = case.with_measured(baseline=[*case.baseline_or_covariates, strata.as_column(case)])
        # It makes its own adjustment, in each arm.
        super().__init__(case, unadjusted_response(case.measured, case.treated))

    @property
    def estimator(self) -> str:
        return "Lin's regression"

    @cached_property
    def lin(self) -> Lin:
        case = self.case
        fewest = round(arm_sums(self.trial.distribution, 1.0 * self.response.present[:, None]).min())
        if case.measured.baseline:
            lin = Lin(self.trial, self.response, case.measured.baseline_means(case.n), fewest - 2, case.work)
            if lin.used < lin.available:
                raise InputError(
                    f"robust fits each arm by itself, and an arm of {fewest} unit(s) has no room for the "
                    f"{lin.available} slope(s) of {listing(each.name for each in case.measured.baseline)}. "
                    "Adjust for fewer columns, or use --statistic adjusted."
                )
            return lin
        most = (fewest - 1) // UNITS_FOR_EACH_SLOPE
        return Lin(self.trial, self.response, expand(case.covariates, case.n)[1], most, case.work)

    @property
    def adjusted_for(self) -> Sequence[Column]:
        return self.case.baseline_or_covariates if self.lin.used else []

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        lin = self.lin
        if self.case.measured.baseline or not lin.available:
            return
        columns = f"the design's {listing(column.name for column in self.case.covariates)}"
        if lin.used < lin.available:
            columns = f"the first {lin.used} of the {lin.available} principal components of {columns}"
        yield f"robust adjusts for {columns}. To choose the columns, use --adjust."

    def scores(self, effects: np.ndarray) -> Scores:
        return self.lin(effects)

    def global_scores(self, effect: float) -> Scores:
        values, shift = self.lin.residuals().T
        return Welch(self.case, replace(self.response, values=values, shift=shift)).global_scores(effect)

    def estimate(self) -> float | None:
        return self.lin.contrast(TREATED_LESS_CONTROL)[0]

    def influence(self) -> Influence:
        return self.lin.contrast(TREATED_LESS_CONTROL)[1]

    def contrast(self, weights: np.ndarray) -> tuple[float, Influence]:
        centre, influence = self.lin.contrast(weights)
        if centre is None:
            raise self.case.not_estimable()
        return centre, influence
