"""The chance of a higher label, from the labels' ranks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.wins import WinChance
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.numerics.ranks import placements
from mdesign.analysis.outcomes.ordered import Ordered
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.statistic import few_beside_many
from mdesign.doubt import Doubt


class LabelAnalysis(Analysis):
    outcome_type = Ordered
    approximate_test = "Brunner-Munzel test"

    @property
    def scored(self) -> Case:
        """Return the case with midranks for labels, so that a difference in means is Wilcoxon's statistic."""
        ranks = placements(self.measured.values, self.case.row_weights)
        return replace(self.case, measured=replace(self.measured, values=ranks))

    @property
    def estimator(self) -> str | None:
        return None

    def response(self) -> Response:
        return build_response(self.scored.measured, self.case.treated, logistic=False)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return WinChance.by_regression(self.pair(weights), weights, exact_p_value)

    def assumes(self) -> str:
        method = "Brunner and Munzel's test, allowing for the design"
        return self.approximately(f"inverts {method}", each=f"is {method}")

    def warnings(self) -> Iterator[Doubt]:
        yield from super().warnings()
        if self.outcome.has_sharp_null:
            yield from self.statistic.warnings()
        else:
            yield from few_beside_many(self.case, "the test")
