"""The ratio of two arms' rates, from the negative binomial model."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mdesign.analysis.inference.blinded import Blinded
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.numerics.likelihoods import DISPERSIONS, NegativeBinomial
from mdesign.analysis.numerics.working_model import Fitted, WorkingModel
from mdesign.analysis.recipes.adjusted_1.analysis import ModelledAnalysis, with_arm
from mdesign.analysis.recipes.adjusted_1.ratios import ModelRatio
from mdesign.analysis.recipes.classical.counts import RateAnalysis
from mdesign.doubt import Doubt

ROUNDS = 8
BEYOND_CHANCE, MATERIAL = 2.0, 0.5
"""How far two estimates must lie apart: in standard errors of their gap, and of the estimate."""


def _counts(case: Blinded, dispersion: float) -> NegativeBinomial:
    assert case.measured.exposure is not None
    return NegativeBinomial(case.measured.values, case.measured.exposure, case.effective_weights, dispersion)


def _with_dispersion(
    case: Blinded, model: WorkingModel, dispersion: float, ridge: float
) -> tuple[Fitted, float]:
    """Return the fit and the dispersion that are each the likeliest given the other."""
    fitted = model.fit(_counts(case, dispersion), ridge)
    for _ in range(ROUNDS):
        last = dispersion
        dispersion = _counts(case, dispersion).likeliest_dispersion(fitted.rows.predictor)
        if dispersion == last:
            break
        fitted = model.fit(_counts(case, dispersion), ridge, fitted.coefficients)
    return fitted, dispersion


class _AverageRatio(ModelRatio):
    """The ratio in Poisson's model, where each event counts alike, so that it is that of the arms' totals."""

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        yield (
            f"The ratio for '{self.case.measured.name}' differs between units with few events and with many, "
            "so the negative binomial model would not give the average effect. The estimate and the interval "
            "are those of Poisson's model with a sandwich variance, which does."
        )


class AdjustedCount(ModelledAnalysis, RateAnalysis):
    """The negative binomial model weighs large counts less, which gains precision.

    Its ratio is still that of the arms' totals, unless the ratio follows the expected count. Where the data
    show that it does, Poisson's model serves.
    """

    model = "negative binomial"

    @cached_property
    def _crude_dispersion(self) -> float:
        return _counts(self.case, 1.0).likeliest_dispersion(np.zeros(len(self.measured.values)))

    def likelihood(self, case: Blinded) -> NegativeBinomial:
        return _counts(case, self._crude_dispersion)

    @cached_property
    def _without_arms(self) -> tuple[Fitted, float]:
        return _with_dispersion(self.case, self.model_without_arms, self._crude_dispersion, self.ridge)

    @cached_property
    def fit_without_arms(self) -> Fitted:
        return self._without_arms[0]

    @property
    def dispersion_without_arms(self) -> float:
        return self._without_arms[1]

    @property
    def estimator(self) -> str:
        return "a count model"

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        case = self.case.of_pair(weights)
        model = with_arm(case, weights, case.measured.baseline, self.level(case))
        fitted, dispersion = _with_dispersion(case, model, self._crude_dispersion, self.ridge)
        common = ModelRatio(case, weights, _counts(case, dispersion), fitted, exact_p_value)
        if not common.has_many_events or (error := common.standard_error()) is None:
            return common
        poisson = _counts(case, DISPERSIONS[0] / self.measured.values.max())
        average = _AverageRatio(case, weights, poisson, model.fit(poisson, self.ridge), exact_p_value)
        gap = abs((average.centre or 0) - (common.centre or 0))
        chance = float(np.linalg.norm(average.influence.values - common.influence.values))
        return average if gap > max(BEYOND_CHANCE * chance, MATERIAL * error) else common

    def warnings(self) -> Iterator[Doubt]:
        """Yield a warning if there are no events, and then the statistic's own.

        A small arm needs no other: the model's own variance guards its interval, unless the other arm is
        larger.
        """
        yield from self.outcome.warnings()
        yield from self.statistic.warnings()

    def assumes(self) -> str:
        return self.approximately(
            "assumes a count in proportion to the time at risk. Unless a note says otherwise it is the "
            "negative binomial model's, with a sandwich variance, which assumes one ratio for low counts and "
            "high"
        )
