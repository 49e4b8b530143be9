"""Run a method by name, and hold every method to what was asked."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from mdesign.doubt import Doubt
from mdesign.errors import InputError, NoDesignError
from mdesign.model.guarantees import broken_guarantees
from mdesign.model.problem import Problem, Solution
from mdesign.optimizer.methods import (
    complete,
    given,
    gsw,
    minimax,
    pairs,
    psod,
    rearranged,
    rerandomization,
    top_t,
)
from mdesign.optimizer.methods.bounding import least_bounded_risk
from mdesign.optimizer.methods.merged import within_cap
from mdesign.optimizer.methods.method import KERNEL_OPTIONS, Method, covers_all_designs
from mdesign.options.auto_kernel import with_auto_defaults, with_auto_sized
from mdesign.options.design import Settings
from mdesign.work import Progress, Work

METHODS: dict[str, Method] = {
    each.METHOD.name: each.METHOD
    for each in (minimax, top_t, psod, rerandomization, pairs, gsw, complete, given)
}


def method_for(problem: Problem) -> Method:
    settings = problem.settings
    if settings.drawn:
        return rearranged.METHOD
    is_tiny = (
        settings.waves and problem.units.n < 2 * (problem.space.parts + 1) and settings.method != "given"
    )
    return complete.OPENING if is_tiny else METHODS[settings.method]


def solve(problem: Problem, work: Work) -> Solution:
    method = method_for(problem)
    asked_cap = problem.settings.max_prob
    if reason := method.refusal(problem):
        raise InputError(reason)
    size = problem.settings.bounded if "bounded" in method.uses else None
    run = partial(least_bounded_risk, method.solve, size) if size else method.solve
    solution = run(problem, work)
    if solution.cap and not covers_all_designs(problem.space):
        solution = within_cap(problem, solution, solution.cap, work)
    if solution.cap is None and asked_cap is not None and not solution.ignores_cap:
        largest = solution.distribution.largest_probability
        if largest > Fraction(str(asked_cap)):
            raise NoDesignError(
                f"{method.name} gives a split the probability {float(largest):.4g}, above --max-prob "
                f"{asked_cap:g}. Raise --max-prob, let the method accept more, or use --method minimax."
            )
        solution = replace(solution, cap=Fraction(str(asked_cap)))
    if broken := broken_guarantees(solution.distribution, problem.space, solution.cap, problem.settings):
        raise NoDesignError(f"The design found fails its final check: {broken[0]}. Try another --seed.")
    return solution


def unused_options(settings: Settings, n: int) -> list[Doubt]:
    """Return a warning for each option that was set, and that only other methods use."""
    warnings: list[Doubt] = []
    plain = Settings()
    if settings.kernel.type == "auto":
        plain = with_auto_sized(
            with_auto_defaults(Settings(kernel=settings.kernel, engine=settings.engine), ()), n
        )[0]
    of_any = {name for each in METHODS.values() for name in each.uses}
    for name in sorted(of_any - METHODS[settings.method].uses):
        if getattr(settings, name) != getattr(plain, name):
            users = ", ".join(each.name for each in METHODS.values() if name in each.uses)
            text = f"--{name} has no effect on {settings.method}; it is for {users}."
            if name in {*KERNEL_OPTIONS, "ridge", "bounded"}:
                text += " It only sets how the risk is measured."
            warnings.append(Doubt("unused-option", text))
    return warnings


def start_work(settings: Settings, progress: Progress | None) -> Work:
    return Work(settings.seed, settings.jobs, settings.effort, settings.time_limit, progress)
