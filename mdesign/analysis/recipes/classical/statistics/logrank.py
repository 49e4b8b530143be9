"""The difference in mean log-rank scores, which are the response of a time to an event.

This is the log-rank statistic of Mantel (1966).
"""

from collections.abc import Iterator

from mdesign.analysis.recipes.classical.statistics.mean_difference import MeanDifference
from mdesign.options.analysis import Plan


class LogRank(MeanDifference):
    name = "logrank"
    serves_times = True

    @classmethod
    def refusals(cls, plan: Plan, arms: int) -> Iterator[str]:
        if not plan.status:
            yield (
                "--statistic logrank needs --event COL, which is 1 for an event and 0 where the time is "
                "censored; or --censored COL, which is the reverse."
            )
