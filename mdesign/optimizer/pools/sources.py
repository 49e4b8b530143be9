"""The candidates that suit a problem's space."""

from mdesign.model.groups import Groups
from mdesign.model.problem import Problem
from mdesign.optimizer.pools.candidates import Candidates
from mdesign.optimizer.pools.several_arms import GroupCandidates
from mdesign.optimizer.pools.two_arms import TwoArmCandidates
from mdesign.work import Work


def candidates_for(problem: Problem, rank: int, work: Work) -> Candidates:
    if isinstance(problem.space, Groups):
        return GroupCandidates(problem, problem.space, work)
    return TwoArmCandidates(problem, rank, work)
