"""Simulated trials of two arms, tested with the learned statistic."""

from collections.abc import Callable

import numpy as np

from mdesign.analysis.models.learning import Learner, combined
from mdesign.analysis.randomization.sums import Arms
from mdesign.model.distribution import Distribution
from mdesign.work import Work, pieces

Outcomes = Callable[[np.ndarray, slice], np.ndarray]
"""(trials, n), from whether each unit is treated in these trials."""


def learned_margins(
    distribution: Distribution,
    learner: Learner,
    drawn: np.ndarray,
    outcomes: Outcomes,
    alpha: float,
    work: Work,
    with_ranks: bool = True,
) -> np.ndarray:
    """For each drawn row, its statistic over the critical value of the two-sided test: it rejects beyond
    1.
    """
    arms, tickets = Arms(distribution.rows, np.ones(distribution.n)), distribution.tickets
    chance, needed = tickets / distribution.total, int(alpha * distribution.total + 1e-9) + 1

    def run(part: slice) -> np.ndarray:
        scores = learner.scores(outcomes(distribution.labels(drawn[part]) > 0, part), with_ranks)
        spreads = np.sqrt([chance @ np.square(arms.difference(each.T)) for each in scores])
        difference, variance = arms.difference_and_variance(combined(scores, spreads).T, pooled=False)
        values, trials = difference / np.sqrt(variance + 1e-12), np.arange(difference.shape[1])
        order = np.argsort(-np.abs(values), axis=0)
        critical = order[(np.cumsum(tickets[order], axis=0) < needed).sum(axis=0), trials]
        return values[drawn[part], trials] / (np.abs(values[critical, trials]) + 1e-9)

    return np.concatenate(work.tracked(run, pieces(len(drawn), max(5, min(50, 2e5 / distribution.n**2)))))


def drawn_rows(distribution: Distribution, uniforms: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.cumsum(distribution.tickets), uniforms * distribution.total, side="right")
