"""Simulated trials of two arms, each tested with a statistic that fits its outcomes anew."""

from collections.abc import Callable, Sequence

import numpy as np

from mdesign.analysis.inference.sums import Arms
from mdesign.analysis.numerics.learning import Learner, combined
from mdesign.analysis.numerics.left_out import LeftOutFit
from mdesign.analysis.numerics.likelihoods import YesOrNo
from mdesign.analysis.numerics.working_model import WorkingModel
from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.model.units import Column
from mdesign.work import Work, pieces

Outcomes = Callable[[np.ndarray, slice], np.ndarray]
"""A function that gives outcomes, (trials, n), from whether each unit is treated in these trials."""
Scorer = Callable[[np.ndarray], np.ndarray]
"""A function that turns outcomes, (trials, n), into the scores that the test compares between the arms."""


def adjusted_scorer(columns: Sequence[Column], n: int, is_binary: bool = False) -> Scorer:
    """Return the residuals of `--statistic adjusted`."""
    if not is_binary:
        return LeftOutFit(columns, n).residuals
    model = WorkingModel(columns, np.arange(n), np.ones((n, 1)))

    def residuals(outcome: np.ndarray) -> np.ndarray:
        likelihood = YesOrNo(outcome, np.ones(n), logistic=True)
        return model.fit(likelihood, model.chosen_ridge(likelihood)).rows.residuals

    return lambda outcomes: np.array(list(map(residuals, outcomes)))


def learned_scorer(learner: Learner, distribution: Distribution) -> Scorer:
    """Return the scores of `--statistic auto`, for a number."""
    arms = Arms(distribution.rows, np.ones(distribution.n))
    chance = distribution.tickets / distribution.total

    def scorer(outcomes: np.ndarray) -> np.ndarray:
        scores = learner.scores(outcomes, with_ranks=True)
        return combined(scores, np.sqrt([chance @ np.square(arms.difference(each.T)) for each in scores]))

    return scorer


def simulated_margins(
    distribution: Distribution,
    scorer: Scorer,
    drawn: np.ndarray,
    outcomes: Outcomes,
    alpha: float,
    work: Work,
) -> np.ndarray:
    """Return each drawn row's statistic over the two-sided test's critical value. It rejects beyond 1."""
    arms = Arms(distribution.rows, np.ones(distribution.n))
    tickets = distribution.tickets
    needed = int(alpha * distribution.total + 1e-9) + 1

    def run(part: slice) -> np.ndarray:
        scores = scorer(outcomes(distribution.labels(drawn[part]) > 0, part))
        scores = scores / np.maximum(scores.std(axis=1, keepdims=True), 1e-100)
        difference, variance = arms.difference_and_variance(scores.T, pooled=False)
        values = difference / np.sqrt(variance + 1e-12)
        trials = np.arange(difference.shape[1])
        order = np.argsort(-np.abs(values), axis=0)
        critical = order[(np.cumsum(tickets[order], axis=0) < needed).sum(axis=0), trials]
        return values[drawn[part], trials] / (np.abs(values[critical, trials]) + 1e-9)

    return np.concatenate(work.tracked(run, _batches(len(drawn), distribution.n)))


def simulated_power(
    distribution: Distribution,
    scorer: Scorer,
    drawn: np.ndarray,
    outcomes: Outcomes,
    alpha: float,
    work: Work,
) -> float:
    """Return the share of the trials whose margin would be beyond 1. To count tickets needs no sorting."""
    arms = Arms(distribution.rows, np.ones(distribution.n))
    # Between equal arms, Welch's t orders the assignments as the difference itself does.
    has_equal_arms = np.array_equal(arms.treated, arms.control)

    def run(part: slice) -> np.ndarray:
        scores = scorer(outcomes(distribution.labels(drawn[part]) > 0, part))
        scores = scores / np.maximum(scores.std(axis=1, keepdims=True), 1e-100)
        if has_equal_arms:
            sizes = np.abs(bits.project(distribution.rows, scores.T))
        else:
            difference, variance = arms.difference_and_variance(scores.T, pooled=False)
            sizes = np.abs(difference) / np.sqrt(variance + 1e-12)
        observed = sizes[drawn[part], np.arange(len(scores))]
        return np.asarray(1.0 * distribution.tickets @ (sizes >= observed - 1e-9))

    extreme_tickets = np.concatenate(work.tracked(run, _batches(len(drawn), distribution.n)))
    return float(np.mean(extreme_tickets <= alpha * distribution.total + 1e-9))


def _batches(trials: int, units: int) -> list[slice]:
    return pieces(trials, max(5, min(50, 2e5 / units**2)))


def drawn_rows(distribution: Distribution, uniforms: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.cumsum(distribution.tickets), uniforms * distribution.total, side="right")
