"""The adjusted chance that a treated unit has the higher of two ordered labels."""

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.wins import WinChance, against_other_arm
from mdesign.analysis.inference.model_variance import adjusted_design_effect, influence_on
from mdesign.analysis.numerics.likelihoods import LeastSquares
from mdesign.analysis.numerics.ranks import placements, win_chance
from mdesign.analysis.recipes.adjusted_1.analysis import ModelledAnalysis, with_arm
from mdesign.analysis.recipes.classical.labels import LabelAnalysis

SCALE = np.sqrt(12)
"""It gives untied placements a variance of 1, for which the ridges are laid out."""


class AdjustedLabels(ModelledAnalysis, LabelAnalysis):
    model = "linear"

    def likelihood(self, case: Blinded) -> LeastSquares:
        ranks = placements(case.measured.values, case.row_weights)
        return LeastSquares(SCALE * (ranks - 0.5), case.effective_weights)

    @property
    def estimator(self) -> str | None:
        return "regression of ranks" if self.measured.baseline else None

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        case = self.case.of_pair(weights)
        is_first = weights[case.row_arm] > 0
        model = with_arm(case, weights, case.measured.baseline, self.level(case))
        fitted = model.fit(
            LeastSquares(SCALE * against_other_arm(case, is_first), case.effective_weights), self.ridge
        )
        influence = influence_on(case, fitted, np.eye(1, len(fitted.coefficients))[0] / SCALE)
        crude = win_chance(case.measured.values, is_first, case.row_weights)
        # With no adjustment, the arms' mean placements differ by 2 * crude - 1.
        centre = round(fitted.coefficients[0] / SCALE + 0.5 - crude, 7)
        return WinChance(case, weights, centre, influence, exact_p_value, adjusted_design_effect)

    def assumes(self) -> str:
        return self.approximately(
            "inverts Brunner and Munzel's test, with the variance of the adjusted ranks"
        )
