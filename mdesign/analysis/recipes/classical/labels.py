"""An outcome that is one of several ordered labels. Its effect is the chance of a higher label."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.wins import WinChance
from mdesign.analysis.inference.response import Response, build_response
from mdesign.analysis.numerics.ranks import placements, win_chance
from mdesign.analysis.recipes.analysis import FAMILY, Endpoint
from mdesign.analysis.recipes.statistic import few_beside_many
from mdesign.analysis.results import Labels
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import WIN_PROBABILITY


class Ordered(Endpoint):
    name = "ordered"
    approximate_test = "Brunner-Munzel test"
    measures = (WIN_PROBABILITY,)

    @classmethod
    def recognizes(cls, measured: Measured, plan: Plan) -> bool:
        return measured.levels is not None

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

    @property
    def bounds(self) -> tuple[float, float]:
        return 0, len(self.plan.levels) - 1

    def crude(self, values: np.ndarray, treated: np.ndarray, weights: np.ndarray) -> float:
        return win_chance(values, treated, weights)

    def assumes(self) -> str:
        method = "Brunner and Munzel's test, allowing for the design"
        if len(self.case.arms) > 2:
            return f"{self.claim} The comparisons are approximate: each is {method}. {FAMILY}"
        return f"{self.claim} The interval is approximate: it inverts {method}."

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.has_sharp_null:
            yield from self.statistic.warnings()
        else:
            yield from few_beside_many(self.case, "the test")

    def summary(self, arm: int) -> Labels:
        labels = self.measured.levels or ()
        counts = np.bincount(
            self.measured.values[self.case.row_arm == arm].astype(int), minlength=len(labels)
        )
        return Labels(tuple(zip(labels, counts.tolist(), strict=True)))
