"""The adjusted hazard ratio, from Cox's model within the design's strata."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.response import Response
from mdesign.analysis.numerics.hazards import Hazard
from mdesign.analysis.recipes.adjusted_1.analysis import ModelledAnalysis, with_arm
from mdesign.analysis.recipes.adjusted_1.ratios import ModelRatio
from mdesign.analysis.recipes.classical.times import CENSORING, HazardAnalysis, hazard_of
from mdesign.model.units import Column


class AdjustedTime(ModelledAnalysis, HazardAnalysis):
    model = "Cox"

    def likelihood(self, case: Blinded) -> Hazard:
        return hazard_of(case, case.effective_weights)

    @property
    def slopes(self) -> Sequence[Column]:
        """Return the columns that get a slope: those that vary within a stratum.

        The others need none, as each stratum has its own hazard.
        """
        _, first, place = np.unique(
            self.case.stratum[self.measured.unit], return_index=True, return_inverse=True
        )
        return [each for each in self.measured.baseline if (each.values[first][place] != each.values).any()]

    def level(self, case: Blinded) -> np.ndarray:
        return np.ones((len(case.measured.unit), 0))

    @property
    def rarer_rows(self) -> np.ndarray:
        return self.events > 0

    def response(self) -> Response:
        if self.case.has_clusters:
            return super().response()
        expected = np.bincount(self.measured.unit, self.fit_without_arms.rows.information, self.case.n)
        return replace(super().response(), expected=expected)

    @property
    def estimator(self) -> str:
        return "Cox's model"

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        rows = weights[self.case.row_arm] != 0
        case = self.case.among(rows)
        likelihood = self.likelihood(case)
        model = with_arm(case, weights, [each.take(rows) for each in self.slopes], self.level(case))
        return ModelRatio(case, weights, likelihood, model.fit(likelihood, self.ridge), exact_p_value)

    def assumes(self) -> str:
        alike = ", among units that are alike at baseline" if self.measured.baseline else ""
        return f"{self.approximately(f'assumes one ratio of hazards at all times{alike}')} {CENSORING}"
