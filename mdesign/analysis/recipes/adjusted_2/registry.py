"""Each type of outcome's analysis."""

from mdesign.analysis.inference.case import Case
from mdesign.analysis.outcomes.number import Number
from mdesign.analysis.outcomes.registry import type_of
from mdesign.analysis.outcomes.yes_no import YesNo
from mdesign.analysis.recipes.adjusted_1 import registry as adjusted_1
from mdesign.analysis.recipes.adjusted_2.clusters import risk_analysis
from mdesign.analysis.recipes.adjusted_2.numbers import number_analysis
from mdesign.analysis.recipes.analysis import Analysis


def analysis_of(case: Case) -> Analysis:
    kind = type_of(case.measured, case.plan)
    if kind is Number:
        return number_analysis(case)
    return risk_analysis(case) if kind is YesNo else adjusted_1.analysis_of(case)
