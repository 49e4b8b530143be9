"""Matched pairs, with a coin for each."""

from mdesign.methods.matching import matched_pairs
from mdesign.methods.method import Method, covariate_list, even_arms_only
from mdesign.methods.uniform import uniform_over, whitened_covariates
from mdesign.model.allowed import Allowed
from mdesign.model.problem import Problem, Solution
from mdesign.work import Work


def pairs(problem: Problem, work: Work) -> Solution:
    work.report("Matching pairs")
    pair = matched_pairs(whitened_covariates(problem), problem.allowed.stratum)
    return uniform_over(Allowed(pair), problem, work)


METHOD = Method(
    "pairs",
    pairs,
    "randomization within pairs formed by optimal non-bipartite matching",
    frozenset({"draws"}),
    lambda problem, _: (names := covariate_list(problem)) and f"{names}; matched on the Mahalanobis distance",
    even_arms_only,
)
