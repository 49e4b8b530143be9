"""The schedule of first-order weighting: cool the softmax, then spend the slack on the average."""

from collections.abc import Callable

import numpy as np

from mdesign.optimizer.weighting.first_order import descend
from mdesign.optimizer.weighting.pool import PERFECT, Pool, WeightedPool, slack_limit
from mdesign.work import Work

Supply = Callable[[Pool, np.ndarray], np.ndarray]
"""Gives partitions that are cheap at a dual matrix."""


class _Descent:
    """Three sets of weights on one changing pool: the current, the least worst case, and the answer."""

    def __init__(self, pool: Pool, work: Work, supply: Supply | None, effort: float) -> None:
        self.pool = pool
        self.work = work
        self.supply = supply
        self.current = self.best = self.chosen = np.full(len(pool.rows), 1 / len(pool.rows))
        self.least = pool.worst_case(self.best)
        rank = pool.points.shape[1]
        self.iterations = int(np.clip(np.sqrt(effort) * 8_000 / rank, 12, 80))
        self.matrix: np.ndarray | None = None

    def round(self, softness: float, trace_share: float) -> np.ndarray:
        """Take in new partitions, reweight, and return the eigenvalues of the moment that is reached."""
        if self.supply and self.matrix is not None:
            used = (self.current > 0) | (self.best > 0) | (self.chosen > 0)
            self.pool = self.pool.subset(used).extended(self.supply(self.pool, self.matrix))
            added = (0, len(self.pool.rows) - int(used.sum()))
            self.current, self.best, self.chosen = (
                np.pad(weights[used], added) for weights in (self.current, self.best, self.chosen)
            )
        trace_weight = trace_share * self.least / float(self.pool.lengths @ self.current)
        weighting = descend(
            self.pool, self.current, softness * self.least, trace_weight, self.iterations, self.work
        )
        self.current = weighting.weights
        self.matrix = weighting.matrix
        spectrum = np.linalg.eigvalsh(self.pool.moment(self.current))
        if spectrum[-1] < self.least:
            self.best = self.current
            self.least = float(spectrum[-1])
        return spectrum


def weigh(
    pool: Pool, slack: float, work: Work, supply: Supply | None = None, share: float = 1.0
) -> WeightedPool:
    """Return weights that lower the worst case, and then the average within the slack.

    With a supply this is column generation; without, the pool stays as it is. `share` scales the effort.
    """
    effort = share * work.effort
    descent = _Descent(pool, work, supply, effort)
    rank = pool.points.shape[1]
    rounds = int(np.clip(np.sqrt(effort) * 150 / np.sqrt(rank), 3, 60))
    done = stalls = 0
    for softness in np.geomspace(0.02, 0.002 if supply else 0.0005, rounds):
        if descent.least < PERFECT or stalls >= 2 or work.out_of_time():
            break
        done += 1
        before = descent.least
        work.report(f"Weighting, round {done}: worst case {before:.4g}", done - 1, rounds, 0)
        # The trace guides the choice of new partitions; on a fixed pool it would only bias the answer.
        spectrum = descent.round(softness, 0.05 if supply else 0)
        descent.chosen = descent.best
        # Where a few stubborn directions stand clear of the rest, cooling further changes nothing.
        settled = done > rounds / 2 or spectrum[-min(rank, 10)] < spectrum[-1] * (1 - 5 * softness)
        stalls = stalls + 1 if supply and settled and descent.least > before * (1 - 1e-3) else 0

    trace_share = 10 * np.sqrt(slack)
    slack_rounds = max(2 if rank > 300 else 3, rounds // 3, (rounds - done) // 2) if slack else 0
    for number in range(slack_rounds):
        if descent.least < PERFECT or work.out_of_time():
            break
        work.report(f"Spending the slack, round {number + 1} of {slack_rounds}", number, slack_rounds, 0)
        worst = descent.round(0.005, trace_share)[-1]
        pool = descent.pool
        least = descent.least
        options = [pool.within(slack, weights, descent.best) for weights in (descent.chosen, descent.current)]
        descent.chosen = options[int(np.argmin([pool.lengths @ weights for weights in options]))]
        # Near the optimum the worst case grows with the square of the trace's weight.
        room = (slack_limit(least, slack) - least) / max(worst - least, 1e-9 * least, PERFECT)
        trace_share *= np.clip(np.sqrt(room), 0.25, 4)
    return WeightedPool(descent.pool, descent.chosen, descent.least)
