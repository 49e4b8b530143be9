"""The statistics, by the names that --statistic takes."""

from mdesign.inference.statistics.learned import Learned
from mdesign.inference.statistics.logrank import LogRank
from mdesign.inference.statistics.mean_difference import MeanDifference
from mdesign.inference.statistics.pooled_t import PooledT
from mdesign.inference.statistics.rank import Rank
from mdesign.inference.statistics.robust import Robust
from mdesign.inference.statistics.statistic import Statistic
from mdesign.inference.statistics.supplied import Supplied
from mdesign.inference.statistics.welch import Welch
from mdesign.options.analysis import Plan

STATISTICS: dict[str, type[Statistic]] = {
    each.name: each for each in (MeanDifference, PooledT, Welch, Rank, Robust, LogRank, Learned)
}


def statistic_for(plan: Plan, has_function: bool) -> type[Statistic]:
    return Supplied if has_function else STATISTICS[plan.statistic]
