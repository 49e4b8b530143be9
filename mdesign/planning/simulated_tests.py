"""Many simulated trials of two arms at once, each tested by the scores that `mdesign test` would use."""

from collections.abc import Callable, Sequence

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.response import UnderNull
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.model.distribution import Distribution
from mdesign.model.measured import Measured
from mdesign.model.units import Column
from mdesign.options.analysis import Alternative, Plan, Statistic
from mdesign.options.arms import TWO_ARMS
from mdesign.work import Work, pieces

Outcomes = Callable[[np.ndarray, slice], np.ndarray]
"""A function that gives outcomes, (trials, n), from whether each unit is treated in these trials."""
Ranker = Callable[[np.ndarray], Scores]
"""A function from numbers, (trials, n), to each trial's statistic under every allocation of a design."""


def ranker_for(
    design: Distribution,
    columns: Sequence[Column],
    statistic: Statistic = "adjusted",
    alternative: Alternative = "two-sided",
) -> Ranker:
    """Return the scores of this statistic for a number, in a design that balanced these columns."""
    units = np.arange(design.n)
    any_number = Case(
        design=design,
        drawn=0,
        measured=Measured("y", None, units, units + 0.5, [], (), 0),
        plan=Plan(statistic=statistic, alternative=alternative),
        arms=TWO_ARMS,
        covariates=columns,
        stratum=np.zeros(design.n, int),
        function=None,
        work=Work(jobs=1),
    )
    scorer = analysis_of(any_number).statistic.scorer

    def ranker(outcomes: np.ndarray) -> Scores:
        centred = outcomes.T - outcomes.mean(axis=1)
        return scorer.of_two_arms(UnderNull(centred, 1e-12 * np.abs(centred).max(axis=0)))

    return ranker


def rejections(
    design: Distribution,
    ranker: Ranker,
    drawn: np.ndarray,
    outcomes: Outcomes,
    alpha: float,
    work: Work,
    alternative: Alternative = "two-sided",
) -> np.ndarray:
    """Return for each drawn row the side on which the test rejects, 1 or -1, or else 0."""
    to_accept = Trial(design, 0, alternative).tickets_to_accept(alpha)

    def side(row: int, scores: Scores) -> float:
        rejects = Trial(design, row, alternative).extreme_tickets(scores)[0] < to_accept
        return float(np.sign(scores.values[row, 0]) * rejects)

    def run(part: slice) -> list[float]:
        scores = ranker(outcomes(design.labels(drawn[part]) > 0, part))
        return [
            side(row, Scores(scores.values[:, [trial]], scores.tolerance[[trial]]))
            for trial, row in enumerate(drawn[part])
        ]

    return np.concatenate(work.tracked(run, pieces(len(drawn), max(5, min(50, 2e6 / design.n**2)))))


def drawn_rows(distribution: Distribution, uniforms: np.ndarray) -> np.ndarray:
    """Return the row that each of these uniform numbers draws."""
    return np.searchsorted(np.cumsum(distribution.tickets), uniforms * distribution.total, side="right")
