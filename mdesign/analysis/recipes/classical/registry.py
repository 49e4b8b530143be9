"""The textbook analysis of each type of outcome, with the statistic that the plan names."""

from mdesign.analysis.inference.case import Case
from mdesign.analysis.outcomes.registry import type_of
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.classical.counts import RateAnalysis
from mdesign.analysis.recipes.classical.horizon import HorizonAnalysis
from mdesign.analysis.recipes.classical.labels import LabelAnalysis
from mdesign.analysis.recipes.classical.numbers import NumberAnalysis
from mdesign.analysis.recipes.classical.risks import RiskAnalysis
from mdesign.analysis.recipes.classical.statistics.logrank import LogRank
from mdesign.analysis.recipes.classical.statistics.mean_difference import MeanDifference
from mdesign.analysis.recipes.classical.statistics.pooled_t import PooledT
from mdesign.analysis.recipes.classical.statistics.rank import Rank
from mdesign.analysis.recipes.classical.statistics.robust import Robust
from mdesign.analysis.recipes.classical.statistics.supplied import Supplied
from mdesign.analysis.recipes.classical.statistics.welch import Welch
from mdesign.analysis.recipes.classical.times import HazardAnalysis
from mdesign.analysis.recipes.classical.visits import VisitAnalysis
from mdesign.analysis.recipes.statistic import Statistic

_KINDS: tuple[type[Analysis], ...] = (
    NumberAnalysis,
    RiskAnalysis,
    RateAnalysis,
    HazardAnalysis,
    LabelAnalysis,
    HorizonAnalysis,
    VisitAnalysis,
)
ANALYSES = {each.outcome_type: each for each in _KINDS}
STATISTICS: dict[str, type[Statistic]] = {
    each.name: each for each in (MeanDifference, PooledT, Welch, Rank, Robust, LogRank)
}


def analysis_of(case: Case) -> Analysis:
    statistic = Supplied if case.function else STATISTICS[case.plan.statistic]
    return ANALYSES[type_of(case.measured, case.plan)](case, statistic)
