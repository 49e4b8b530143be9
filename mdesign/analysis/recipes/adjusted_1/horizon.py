"""The adjusted risk or restricted mean time by a horizon, from a regression of pseudo-values."""

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.numerics.likelihoods import LeastSquares
from mdesign.analysis.outcomes.horizon import has_event_by_horizon, pseudo_shares
from mdesign.analysis.recipes.adjusted_1.analysis import ModelledAnalysis
from mdesign.analysis.recipes.classical.horizon import HorizonAnalysis
from mdesign.analysis.recipes.classical.horizon_contrast import horizon_contrast, spread_of


class AdjustedHorizon(ModelledAnalysis, HorizonAnalysis):
    def likelihood(self, case: Blinded) -> LeastSquares:
        values = pseudo_shares(case).round(13)
        return LeastSquares((values - values.mean()) / spread_of(values), case.effective_weights)

    @property
    def rarer_rows(self) -> np.ndarray:
        return has_event_by_horizon(self.case)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return horizon_contrast(self.case.of_pair(weights), weights, self.ridge, exact_p_value)
