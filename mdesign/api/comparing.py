"""`mdesign.compare`."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from mdesign.api.designing import package_versions, start_work
from mdesign.api.options import CompareOptions
from mdesign.api.results import Comparison
from mdesign.api.signatures import naming
from mdesign.errors import InputError, MdesignError, suggestion
from mdesign.inference.power import (
    Scenario,
    describe_simulation,
    make_scenario,
    simulate_power,
    simulated_outcomes,
    variance_ratio,
)
from mdesign.inference.response import build_response
from mdesign.methods.registry import solve
from mdesign.model.diagnostics import Sharing, covariate_remarks
from mdesign.model.gram import Gram, build_gram
from mdesign.model.kernel_spec import KernelSpec
from mdesign.model.kernels import build_kernel
from mdesign.model.limits import DENSE_UNITS, MAX_UNITS_NONLINEAR
from mdesign.model.option import keys_of
from mdesign.model.plans import Contest, Plan
from mdesign.model.problem import Problem, Solution
from mdesign.model.reading import Reading
from mdesign.model.risk import Risk, complete_risk, measure_risk, risk_of_moment
from mdesign.model.scores import standardized
from mdesign.model.settings import METHODS
from mdesign.report.comparison import Entry, comparison_report, entry_row, verdict
from mdesign.report.tables import OTHER_KERNELS
from mdesign.report.warnings import design_warnings
from mdesign.study.folder import check_room, check_writable, commit
from mdesign.study.ownership import COMPARE_FILES, COMPARE_RECORD, replacing_comparison
from mdesign.study.stored import hashes_of, sealed
from mdesign.tables.cells import csv_bytes
from mdesign.tables.config import validated
from mdesign.tables.formats import Source
from mdesign.tables.inputs import Config, load_inputs
from mdesign.tables.outcomes import read_outcomes
from mdesign.tables.table import read_table
from mdesign.version import __version__
from mdesign.work import Progress, Work

_CAPPED = ("minimax", "top-t")
_CURVE_DIVISORS = (1, 2.5, 5, 10, 25, 50)


@naming(CompareOptions)
def compare(
    table: Source,
    out: str | Path | None = None,
    *,
    config: Config = None,
    outcomes: Source | None = None,
    progress: Progress | None = None,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Set the methods side by side on these units, and write the tables and page to `out` if it is given.

    `options` are those of `design` and of the command. Outcomes are simulated, unless `outcome` names a
    column of `outcomes` or one of the covariates.
    """
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder)
        check_room(folder, ["plots/compare-power.svg"])
        replacing_comparison(folder, COMPARE_FILES[:3])
    given: dict[str, Any] = dict(options)
    own = {key: given.pop(key) for key in keys_of(Contest) if key in options}
    plan = validated(Contest, {key: value for key, value in own.items() if value is not None})
    for method in plan.methods or []:
        if method not in METHODS:
            raise InputError(f"--methods names '{method}', which is no method. {suggestion(method, METHODS)}")
    loaded = load_inputs(table, config, given)
    settings = loaded.inputs.settings
    methods = plan.methods or [method for method in METHODS if method != "given" or settings.allocations]

    with Work(settings.seed, settings.jobs, progress=progress).running() as work:
        problem = Problem.of(loaded.inputs, work, loaded.allocations)
        others = _other_grams(problem, work)
        scenario, model = _scenario(problem, plan, others, outcomes, loaded.warnings, work)
        judge = _Judge(problem, others, scenario, work)
        entries = {method: judge.attempt(method) for method in dict.fromkeys(methods)}
        ran = {method: entry for method, entry in entries.items() if isinstance(entry, Entry)}
        if not ran:
            raise next(entry for entry in entries.values() if isinstance(entry, MdesignError))
        rows = [entry_row(method, entry, scenario) for method, entry in entries.items()]
        curve = judge.tradeoff() if plan.curve and "minimax" in ran else []

        shown, first = next(iter(ran.items()))
        sharing = Sharing.of(first.solution.distribution, problem)
        notes, warnings = covariate_remarks(problem)
        about_first = design_warnings(judge.variant(method=shown), first.solution, first.risk, sharing)
        record = {
            "n": problem.units.n,
            "method": shown,
            "alpha": settings.alpha,
            "effect_size": scenario.effect,
            "simulations": len(scenario.tickets),
            "outcome_model": (
                f"{model} Power is for an effect of {scenario.effect:g} standard deviations at alpha = "
                f"{settings.alpha:g}."
            ),
            "verdict": verdict(rows),
            "designs": rows,
            "tradeoff": curve,
            "read": loaded.account,
            "notes": [*loaded.notes, *notes],
            "warnings": [*loaded.warnings, *warnings, *(f"{shown}: {warning}" for warning in about_first)],
            "versions": package_versions(),
        }
        if folder:
            work.report("Writing the report")
            files = comparison_report(record, ran, problem, scenario, sharing)
            for name, lines in (("compare.csv", rows), ("tradeoff.csv", curve)):
                if lines:
                    files[name] = csv_bytes([list(lines[0]), *(list(line.values()) for line in lines)])
            files[COMPARE_RECORD] = sealed(
                {**record, "mdesign_version": __version__, "files": hashes_of(files)}
            )
            commit(folder, files, lambda: replacing_comparison(folder, files))
    return Comparison(record)


def _other_grams(problem: Problem, work: Work) -> dict[str, Gram]:
    """The standard kernels on the same scores, with no ridge, where they fit."""
    if not problem.units.covariates:
        return {}
    grams = {}
    for name in OTHER_KERNELS if problem.units.n <= MAX_UNITS_NONLINEAR / 5 else ("linear",):
        settings = replace(problem.settings, kernel=KernelSpec.named(name))
        grams[name] = build_gram(build_kernel(problem.units, settings, {}), 0, work)
    return grams


def _scenario(
    problem: Problem,
    plan: Contest,
    others: dict[str, Gram],
    outcomes: Source | None,
    warnings: list[str],
    work: Work,
) -> tuple[Scenario, str]:
    units, settings = problem.units, problem.settings
    count = plan.simulations or int(np.clip(2e7 / units.n, 200, 2_000))
    if plan.outcome is None:
        if outcomes is not None:
            raise InputError("--outcomes needs --outcome to name the column.")
        if plan.outcome_kernel and plan.outcome_kernel not in others:
            raise InputError(
                f"Outcomes cannot be simulated from a {plan.outcome_kernel} kernel here. Leave "
                "--outcome-kernel out."
            )
        gram = others[plan.outcome_kernel] if plan.outcome_kernel else problem.gram
        columns = simulated_outcomes(gram, plan.r_squared, count, work.rng)
        model = describe_simulation(
            gram,
            f"the {plan.outcome_kernel}" if plan.outcome_kernel else "the design's own",
            plan.r_squared,
            count,
        )
    else:
        if outcomes is None:
            values = _baseline_column(problem, plan.outcome)
        else:
            reading = Reading(
                encoding=settings.encoding, decimal=settings.decimal, missing_values=settings.missing_values
            )
            table = read_table(outcomes, reading, "outcome")
            shared = [each for each in settings.where if each.partition("=")[0].strip() in table.header]
            table.reading = replace(reading, where=shared)
            rules = Plan(extra_ids="drop" if settings.where else "stop")
            pilot = read_outcomes(table, units, [plan.outcome], rules)[0][0]
            values = build_response(pilot.unit, pilot.values, np.zeros(units.n, dtype=bool), [], False).values
            warnings += table.warnings
        columns = standardized(values[:, None])
        if not columns.any():
            raise InputError(
                f"The outcome '{plan.outcome}' is constant, so power means nothing. Name another column."
            )
        model = (
            f"Outcomes are the column '{plan.outcome}', with a constant effect added in {count:,} simulated "
            "draws."
        )
    return make_scenario(columns, problem.allowed, plan.effect_size, settings.alpha, count, work.rng), model


def _baseline_column(problem: Problem, name: str) -> np.ndarray:
    column = problem.units.column(name)
    if column.levels and len(column.levels) > 2:
        raise InputError(f"The outcome '{name}' holds labels. Name a column of numbers.")
    return column.expanded()[0][1]


@dataclass(frozen=True, eq=False)
class _Judge:
    """Runs a method as `design` would, and measures it in the same way as every other."""

    problem: Problem
    others: dict[str, Gram]
    scenario: Scenario
    work: Work

    def variant(self, **changes: Any) -> Problem:
        return replace(self.problem, settings=replace(self.problem.settings, **changes))

    def attempt(self, method: str, **changes: Any) -> Entry | MdesignError:
        settings, n = self.problem.settings, self.problem.units.n
        if method not in _CAPPED:
            changes["max_prob"] = None  # the table shows the least p-value instead
        if method in ("rerandomization", "gsw") and not settings.draws and n < 250:
            changes["draws"] = min(100_000, 2_500_000 // n)  # few draws would overstate their worst case
        problem, started = self.variant(method=method, **changes), time.perf_counter()
        try:
            with start_work(
                problem.settings, lambda step: self.work.report(f"{method}: {step}")
            ).running() as work:
                solution = solve(problem, work)
        except MdesignError as error:
            return error
        seconds = time.perf_counter() - started
        self.work.report(f"{method}: simulating power")
        (risk, *others), exact = self._risks(method, solution)
        power = simulate_power(solution.distribution, self.scenario, self.work)
        variance = 1.0 if self._is_reference(method) else variance_ratio(solution.distribution, self.scenario)
        other_risks = dict(zip(self.others, others, strict=True))
        return Entry(solution, risk, other_risks, exact, power, variance, seconds, work.cut_short)

    def _is_reference(self, method: str) -> bool:
        allowed = self.problem.allowed
        return method == "complete" and len(allowed.stratum_sizes) == 1 and not allowed.constrained

    def _risks(self, method: str, solution: Solution) -> tuple[list[Risk], bool]:
        """From the procedure's own Q where it is known, since a sample's largest eigenvalue runs high."""
        grams = [self.problem.gram, *self.others.values()]
        if self._is_reference(method):
            return [complete_risk(gram) for gram in grams], True
        if solution.procedure_moment is not None:
            return [risk_of_moment(solution.procedure_moment, gram) for gram in grams], True
        return measure_risk(solution.distribution, grams, self.work), not solution.sampled

    def tradeoff(self) -> list[dict[str, Any]]:
        settings, points = self.problem.settings, []
        for divisor in _CURVE_DIVISORS if self.problem.units.n <= DENSE_UNITS / 5 else (1, 10, 50):
            cap = float(f"{settings.alpha / divisor:.6g}")
            entry = self.attempt("minimax", max_prob=cap, effort=settings.effort / 4, engine="search")
            if isinstance(entry, Entry):
                row = entry_row("minimax", entry, self.scenario)
                keys = ("worst_case_ratio", "average_ratio", "unstructured_ratio", "power", "power_se")
                points.append({"max_prob": cap, **{key: row[key] for key in keys}})
        return points
