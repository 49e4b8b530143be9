"""Partitions ranked by W'KW, as the methods `psod` and `top-t` need them."""

import numpy as np

from mdesign.model.problem import Problem
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.optimizer.pools.sources import candidates_for
from mdesign.options.limits import DENSE_UNITS, LOW_RANK
from mdesign.work import Work


class Ranker:
    """A ranking with no ridge, which adds the same to every partition and would only blur the order."""

    def __init__(self, problem: Problem, work: Work) -> None:
        space = problem.space
        factor = problem.gram.factor
        factor = factor if space.n <= DENSE_UNITS else factor[:, :LOW_RANK]
        self.price = Price.quadratic(factor if factor.size else np.zeros((space.n, 1)))
        self.candidates = candidates_for(problem, self.price.factor.shape[1], work)

    def top(self, count: int) -> Ranking:
        self.candidates.work.report(f"Finding the best {count:,} splits")
        return self.candidates.ranked(self.price, count)
