"""The difference in mean log-rank scores, which are the response of a time to an event.

This is the log-rank statistic of Mantel (1966).
"""

from mdesign.analysis.recipes.classical.statistics.mean_difference import MeanDifference


class LogRank(MeanDifference):
    name = "logrank"
