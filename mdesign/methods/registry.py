"""Run a method by name, and hold every method to what was asked."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from mdesign.errors import InputError, NoDesignError
from mdesign.methods.given import given
from mdesign.methods.gsw import gsw
from mdesign.methods.minimax import minimax
from mdesign.methods.ranked import psod, top_t
from mdesign.methods.uniform import complete, pairs, rerandomization
from mdesign.model.problem import Problem, Solution
from mdesign.model.promises import broken_promises
from mdesign.work import Work

_METHODS: dict[str, Callable[[Problem, Work], Solution]] = {
    "minimax": minimax,
    "top-t": top_t,
    "psod": psod,
    "rerandomization": rerandomization,
    "pairs": pairs,
    "gsw": gsw,
    "complete": complete,
    "given": given,
}
_EVEN_ARMS_ONLY = ("psod", "rerandomization", "pairs", "gsw")


def solve(problem: Problem, work: Work) -> Solution:
    method, asked_cap = problem.settings.method, problem.settings.max_prob
    if not problem.allowed.mirrored and method in _EVEN_ARMS_ONLY:
        raise InputError(
            f"With unequal arms, {method} cannot give every unit the same probability of treatment, so the "
            "estimate would be biased. Use --method minimax or complete, or leave --treated out."
        )
    solution = _METHODS[method](problem, work)
    if solution.cap is None and asked_cap is not None and method != "psod":
        largest = solution.distribution.largest_probability
        if largest > Fraction(str(asked_cap)):
            raise NoDesignError(
                f"{method} gives a partition the probability {float(largest):.4g}, above --max-prob "
                f"{asked_cap:g}. Raise --max-prob, let the method accept more, or use --method minimax."
            )
        solution = replace(solution, cap=Fraction(str(asked_cap)))
    if broken := broken_promises(solution.distribution, problem.allowed, solution.cap, method):
        raise NoDesignError(f"The design found fails its final check: {broken[0]}. Try another --seed.")
    return solution
