"""Complete randomization, within any strata and constraints."""

from mdesign.methods.method import Method
from mdesign.methods.uniform import uniform_over
from mdesign.model.problem import Problem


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
