"""The average effect on a number, by a regression of the units' means if they suffice for the columns."""

from functools import cached_property

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.regressions import ArmRegression
from mdesign.analysis.inference.response import Response
from mdesign.analysis.recipes.adjusted_1.analysis import AdjustedAnalysis
from mdesign.analysis.recipes.adjusted_1.columns import with_columns
from mdesign.analysis.recipes.adjusted_1.numbers import AdjustedNumber, LeftOut
from mdesign.analysis.recipes.adjusted_2.rule import Fit
from mdesign.analysis.recipes.adjusted_2.statistic import RegressionT, fit_for
from mdesign.analysis.recipes.classical.numbers import NumberAnalysis


class RegressedNumber(AdjustedAnalysis, NumberAnalysis):
    statistic: RegressionT
    model = "linear"

    def response(self) -> Response:
        return self.case.unadjusted_response()

    @cached_property
    def pooled_regression(self) -> ArmRegression:
        return self.statistic.scorer.regression

    def of_case(self, case: Case) -> NumberAnalysis:
        """Return the analysis of other rows, which may be too few for the regression."""
        return number_analysis(case)

    @property
    def estimator(self) -> str | None:
        scorer = self.statistic.scorer
        if not self.adjusted_for:
            return None
        is_robust = len(self.case.arms) == 2 and not scorer.is_pooled
        return f"{scorer.fit.value} with HC2 errors" if is_robust else scorer.fit.value


def number_analysis(case: Case) -> NumberAnalysis:
    if fit_for(with_columns(case)).fit is Fit.FLEXIBLE:
        return AdjustedNumber(case, LeftOut)
    return RegressedNumber(case, RegressionT)
