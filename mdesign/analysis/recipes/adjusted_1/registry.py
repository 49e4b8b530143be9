"""Each type of outcome's adjusted analysis."""

from mdesign.analysis.inference.case import Case
from mdesign.analysis.outcomes.registry import type_of
from mdesign.analysis.recipes.adjusted_1.counts import AdjustedCount
from mdesign.analysis.recipes.adjusted_1.horizon import AdjustedHorizon
from mdesign.analysis.recipes.adjusted_1.labels import AdjustedLabels
from mdesign.analysis.recipes.adjusted_1.numbers import AdjustedNumber
from mdesign.analysis.recipes.adjusted_1.risks import AdjustedYesNo
from mdesign.analysis.recipes.adjusted_1.statistic import Adjusted
from mdesign.analysis.recipes.adjusted_1.times import AdjustedTime
from mdesign.analysis.recipes.adjusted_1.visits import AdjustedVisits
from mdesign.analysis.recipes.analysis import Analysis

_KINDS: tuple[type[Analysis], ...] = (
    AdjustedNumber,
    AdjustedYesNo,
    AdjustedCount,
    AdjustedTime,
    AdjustedLabels,
    AdjustedHorizon,
    AdjustedVisits,
)
ANALYSES = {each.outcome_type: each for each in _KINDS}


def analysis_of(case: Case) -> Analysis:
    return ANALYSES[type_of(case.measured, case.plan)](case, Adjusted)
