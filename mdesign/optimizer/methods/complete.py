"""Complete randomization, within any strata and constraints."""

from mdesign.errors import NoDesignError
from mdesign.model.groups import Groups
from mdesign.model.problem import Problem, Solution
from mdesign.model.sampling import list_unconstrained
from mdesign.optimizer.methods.method import Method
from mdesign.optimizer.methods.uniform import uniform_over
from mdesign.work import Work

OPENING_DRAWS = 100


def _refusal(problem: Problem) -> str | None:
    if problem.space.mirrored or not problem.space.constrained:
        return None
    return (
        "With both unequal arms and constraints, complete randomization would not give every unit the "
        "same probability of treatment. Use --method minimax, which does."
    )


METHOD = Method(
    "complete",
    lambda problem, work: uniform_over(problem.space, problem, work),
    "complete randomization",
    frozenset({"draws"}),
    refusal=_refusal,
)


def _opening(problem: Problem, work: Work) -> Solution:
    space = problem.space
    if isinstance(space, Groups) and space.listed is None:
        rows = space.canonical(space.draw(OPENING_DRAWS, work.rng))
    else:
        rows = list_unconstrained(space)
    if not (admitted := space.admits(rows)).any():
        raise NoDesignError(
            f"So few units cannot keep the constraints ({'; '.join(space.described)}). Loosen one."
        )
    note = "The first wave is too small to balance, so it is randomized completely."
    return Solution(space.dealt(rows[admitted]), "enumerate", ignores_cap=True, notes=(note,))


OPENING = Method("complete", _opening, "complete randomization")
"""Stands in for any method where a first wave has fewer than two units for each group."""
