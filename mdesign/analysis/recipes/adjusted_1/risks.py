"""The average effect on a yes/no outcome, by standardizing a logistic model over all the units."""

import math
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.cluster_risks import has_few_clusters, inverted_interval
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.risks import RiskContrast, RiskTable
from mdesign.analysis.inference.influence import Influence
from mdesign.analysis.inference.interval import Interval
from mdesign.analysis.inference.model_variance import adjusted_design_effect, influence_on
from mdesign.analysis.inference.response import Response
from mdesign.analysis.numerics.likelihoods import YesOrNo
from mdesign.analysis.numerics.working_model import Fitted, WorkingModel
from mdesign.analysis.recipes.adjusted_1.analysis import ModelledAnalysis
from mdesign.analysis.recipes.classical.risks import BY_DESIGN, RiskAnalysis
from mdesign.options.measures import DIFFERENCE


class AdjustedYesNo(ModelledAnalysis, RiskAnalysis):
    model = "logistic"

    def likelihood(self, case: Blinded) -> YesOrNo:
        return YesOrNo(case.measured.values, case.effective_weights, logistic=True)

    @property
    def estimator(self) -> str | None:
        return "standardizing a logistic model" if self.measured.baseline else None

    @property
    def is_conditional(self) -> bool:
        """Return False, since the risks are averaged over the units before they are compared."""
        return False

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        case = self.case
        arms = np.flatnonzero(weights)
        inside = 1.0 * (case.row_arm[:, None] == np.arange(len(weights)))
        fitted = WorkingModel(self.slopes, self.measured.unit, inside).fit(self.likelihood(case), self.ridge)
        predicted = self._predicted(fitted, inside, arms)
        share = case.row_weights / case.row_weights.sum()
        risks = np.clip(predicted @ share, 0, 1).round(14)
        rows = np.square(share @ inside[:, arms]) / (np.square(share) @ inside[:, arms])
        table = RiskTable(risks.tolist(), rows.tolist(), weights[arms].tolist(), self.plan.scale)
        centre = table.centre()
        # A ratio that is 0 or infinite has no variance, so that of the difference shows what adjusting gains.
        scale = table.scale if centre is not None and math.isfinite(centre) else DIFFERENCE
        influence = self._influence(fitted, predicted, arms, weights[arms] / scale.mean_per_effect(risks))
        modelled = table.variance(scale)
        seen = self.measured.values[weights[case.row_arm] != 0]
        is_plain = modelled < 1e-14 or not (case.has_clusters or self.measured.baseline)
        ratio = None if is_plain else influence.variance / modelled
        design = adjusted_design_effect(
            case, weights, influence, ratio, min(seen.sum(), len(seen) - seen.sum())
        )
        return RiskContrast(case, table, centre, design, exact_p_value)

    def _interval_by_design(self, centre: float, alpha: float) -> Interval:
        """The fit without the arms would follow a part of any effect, so only the rest is taken out."""
        case = self.case
        fitted = self.fit_without_arms
        matrix = fitted.model.matrix
        treated = 1.0 * (case.row_arm > 0)
        moved = matrix @ (fitted.covariance @ (matrix.T @ (case.effective_weights * treated)))
        left = treated - moved * fitted.rows.information / case.effective_weights
        shift = Response.of_rows(self.measured, case.n, left, left, 0).shift
        return inverted_interval(case, replace(self.statistic.response, shift=shift), centre, alpha)

    def _predicted(self, fitted: Fitted, inside: np.ndarray, arms: np.ndarray) -> np.ndarray:
        """Return (arms, rows): each row's risk, had it been in each of these arms."""
        levels = fitted.coefficients[: inside.shape[1]]
        baseline = fitted.rows.predictor - inside @ levels
        predicted = (1 + np.tanh((baseline + levels[arms, None]) / 2)) / 2
        for k, arm in enumerate(arms):
            own = self.measured.values[self.case.row_arm == arm]
            if not np.ptp(own):  # the fit only tends to a risk of 0 or 1
                predicted[k] = own[0]
        return predicted

    def _influence(
        self, fitted: Fitted, predicted: np.ndarray, arms: np.ndarray, coefficients: np.ndarray
    ) -> Influence:
        """Return the influence on the sum of the arms' risks with these coefficients."""
        case = self.case
        share = case.row_weights / case.row_weights.sum()
        slopes = coefficients[:, None] * predicted * (1 - predicted) * share
        gradient = np.asarray(fitted.model.matrix.T @ slopes.sum(axis=0))
        gradient[: fitted.model.free] = 0
        gradient[arms] = slopes.sum(axis=1)
        effects = coefficients @ predicted
        among_units = np.bincount(self.measured.unit, share * (effects - share @ effects))
        return replace(influence_on(case, fitted, gradient), among_units=float(among_units @ among_units))

    def assumes(self) -> str:
        if has_few_clusters(self.case):
            return f"{self.outcome.claim} {BY_DESIGN}"
        return self.approximately(
            "inverts Miettinen and Nurminen's score test of the standardized risks, and does not need the "
            "model to be right"
        )
