"""What a method declares: how it is run, its options, what it cannot honour, and its name in a protocol."""

from collections.abc import Callable
from dataclasses import dataclass

from mdesign.errors import listing
from mdesign.model.groups import Groups
from mdesign.model.problem import Problem, Solution
from mdesign.model.restrictions import NEED_GROUPS
from mdesign.model.space import Space
from mdesign.options.kernel import KernelSpec
from mdesign.text import phrase
from mdesign.work import Work

KERNEL_OPTIONS = frozenset({"kernel", "scale", "weights", "omega"})


@dataclass(frozen=True)
class Method:
    name: str
    solve: Callable[[Problem, Work], Solution]
    procedure: str
    """Completes "The allocation was generated using"."""
    uses: frozenset[str] = frozenset()
    """The options that shape its distribution, beyond the restrictions that every method keeps."""
    balance: Callable[[Problem, Solution], str | None] = lambda problem, solution: None
    """What the distribution balanced, and how; None if nothing."""
    refusal: Callable[[Problem], str | None] = lambda problem: None
    """Why it cannot serve this problem, with the remedy."""
    optimized: bool = False
    """Whether it seeks the least worst case under the cap."""
    procedure_in_groups: str | None = None
    """Its name where the units are split into equal groups, if that differs."""


def covers_all_designs(space: Space) -> bool:
    """Say whether a floor for these partitions is one for every design.

    It is not where groups are merged, since arms in a ratio need not come from equal groups.
    """
    return not (isinstance(space, Groups) and space.merged)


def symmetric_only(problem: Problem) -> str | None:
    if problem.space.mirrored:
        return None
    remedy = (
        ", give --treated as a simple ratio such as 2:1" if problem.settings.method in NEED_GROUPS else ""
    )
    return (
        f"With these unequal arms, {problem.settings.method} cannot give every unit the same probability of "
        f"treatment, so the estimate would be biased. Use --method minimax or complete{remedy}, or leave "
        "--treated out."
    )


def even_arms_only(problem: Problem) -> str | None:
    if isinstance(problem.space, Groups):
        return f"{problem.settings.method} serves two arms of equal size. Use --method minimax."
    return symmetric_only(problem)


def covariate_list(problem: Problem, weights: dict[str, float] | None = None) -> str:
    """Return a list, in words, of the covariates that can matter: those that vary and have some weight."""
    unweighted = {problem.units.column(name).name for name, weight in (weights or {}).items() if not weight}
    varied = [
        each
        for each in (*problem.units.covariates, *filter(None, [problem.units.score]))
        if each.name not in unweighted and (each.values != each.values[0]).any()
    ]
    return listing((f"{each.name} (categorical)" if each.levels else each.name for each in varied), 40)


def _term(spec: KernelSpec) -> str:
    if spec.terms:
        return " + ".join(_term(term) for term in spec.terms)
    name = {"prior": "prior guess", "gram": "precomputed"}.get(spec.type, spec.type)
    if spec.degree:
        return f"{name} (degree {spec.degree})"
    return f"{name} (length scale {spec.length_scale:g})" if spec.length_scale else name


def kernel_balance(problem: Problem, *details: str) -> str | None:
    if not problem.gram.factor.size:
        return None
    settings = problem.settings
    leaves = [spec for _, spec in settings.kernel.leaves()]
    supplied = [spec.column or "a supplied similarity matrix" for spec in leaves if spec.column or spec.file]
    covariates = covariate_list(problem, settings.weights) if len(supplied) < len(leaves) else ""
    how = ", ".join([f"{_term(settings.kernel)} kernel", *details])
    return f"{phrase(covariates, *supplied, by=', ')}; {how}"


def ridge_detail(problem: Problem) -> list[str]:
    settings = problem.settings
    return [
        f"{name} {value:g}"
        for name, value in (("ridge", settings.ridge), ("sup-norm bound", settings.bounded))
        if value
    ]
