"""The statistics, by the names that --statistic takes."""

from mdesign.analysis.recipes.adjusted_1.statistic import Adjusted
from mdesign.analysis.recipes.auto_1.learned import Learned
from mdesign.analysis.recipes.classical.statistics.logrank import LogRank
from mdesign.analysis.recipes.classical.statistics.mean_difference import MeanDifference
from mdesign.analysis.recipes.classical.statistics.pooled_t import PooledT
from mdesign.analysis.recipes.classical.statistics.rank import Rank
from mdesign.analysis.recipes.classical.statistics.robust import Robust
from mdesign.analysis.recipes.classical.statistics.supplied import Supplied
from mdesign.analysis.recipes.classical.statistics.welch import Welch
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.options.analysis import Plan

STATISTICS: dict[str, type[Statistic]] = {
    each.name: each for each in (MeanDifference, PooledT, Welch, Rank, Robust, LogRank, Learned, Adjusted)
}


def statistic_for(plan: Plan, has_function: bool) -> type[Statistic]:
    return Supplied if has_function else STATISTICS[plan.statistic]
