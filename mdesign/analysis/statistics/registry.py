"""The statistics, by the names that --statistic takes."""

from mdesign.analysis.statistics.adjusted import Adjusted
from mdesign.analysis.statistics.learned import Learned
from mdesign.analysis.statistics.logrank import LogRank
from mdesign.analysis.statistics.mean_difference import MeanDifference
from mdesign.analysis.statistics.pooled_t import PooledT
from mdesign.analysis.statistics.rank import Rank
from mdesign.analysis.statistics.robust import Robust
from mdesign.analysis.statistics.statistic import Statistic
from mdesign.analysis.statistics.supplied import Supplied
from mdesign.analysis.statistics.welch import Welch
from mdesign.options.analysis import Plan

STATISTICS: dict[str, type[Statistic]] = {
    each.name: each for each in (MeanDifference, PooledT, Welch, Rank, Robust, LogRank, Learned, Adjusted)
}


def statistic_for(plan: Plan, has_function: bool) -> type[Statistic]:
    return Supplied if has_function else STATISTICS[plan.statistic]
