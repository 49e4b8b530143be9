"""`mdesign.compare`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from mdesign.api.options import CompareOptions
from mdesign.api.results import Comparison
from mdesign.api.signatures import naming
from mdesign.api.stamps import package_versions
from mdesign.doubt import Doubt, with_kinds
from mdesign.enrolment.replay import DECLARED, MAX_REPLAYED, RULES
from mdesign.errors import InputError, MdesignError, suggestion
from mdesign.model.diagnostics import Sharing, covariate_remarks
from mdesign.model.gram import Gram, build_gram
from mdesign.model.kernels import build_kernel
from mdesign.model.problem import Problem
from mdesign.model.scores import standardized
from mdesign.options.analysis import Plan
from mdesign.options.comparison import ComparisonOptions
from mdesign.options.declaring import changed_options, keys_of
from mdesign.options.design import METHODS
from mdesign.options.kernel import KernelSpec
from mdesign.options.limits import MAX_UNITS_NONLINEAR
from mdesign.options.reading import Reading
from mdesign.options.unused import unused_notes
from mdesign.planning import outcome_models
from mdesign.planning.contest import Contest, Entry
from mdesign.planning.power import Scenario
from mdesign.report.comparison import comparison_report, entry_row
from mdesign.report.comparison_tables import OTHER_KERNELS
from mdesign.report.verdict import verdict
from mdesign.report.warnings import design_warnings
from mdesign.study.folder import check_room, check_writable, commit
from mdesign.study.ownership import COMPARE_FILES, COMPARE_RECORD, replacing_comparison
from mdesign.study.records import ComparisonRecord
from mdesign.study.stored import hashes_of, sealed
from mdesign.tables.config import Config, validated
from mdesign.tables.formats.detecting import Source
from mdesign.tables.inputs import DesignInputs, load_inputs
from mdesign.tables.meaning.outcomes import read_outcomes
from mdesign.tables.table import read_table
from mdesign.text import percent
from mdesign.version import __version__
from mdesign.work import Progress, Work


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
    """Set the methods of design side by side on these units, and return each one's risk and power.

    Outcomes are simulated, unless the option `outcome` names a column of `outcomes` or a covariate.

    Args:
        table: A DataFrame or a file, with a row for each unit.
        out: A folder for the tables and the page. With none, nothing is written.
        config: A design's options, as a YAML file or a mapping.
        outcomes: A DataFrame or a file of pilot or baseline outcomes, by id.
        progress: A function that is called with a line of text at each step.
        **options: The flags of `mdesign compare`, with _ for -. They include those of `design`.

    Returns:
        A `Comparison`, with a row for each method in `designs`, and a `verdict`.

    Example:
        >>> comparison = mdesign.compare(
        ...     "states50.csv", methods=["complete", "pairs"], simulations=50, learned=False, effort=0.05
        ... )
        >>> [row["method"] for row in comparison.designs]
        ['complete', 'pairs']
    """
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder)
        check_room(folder, ["plots/compare-power.svg"])
        replacing_comparison(folder, COMPARE_FILES[:3])
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    asked = validated(
        ComparisonOptions, {key: given.pop(key) for key in keys_of(ComparisonOptions) if key in given}
    )
    known = _rules(asked.wave_size) if asked.wave_size else METHODS
    for method in asked.methods or []:
        if method not in known:
            raise InputError(f"--methods names '{method}', which is no method. {suggestion(method, known)}")
    loaded = load_inputs(table, config, given)
    if loaded.inputs.settings.drawn:
        raise InputError("compare weighs designs that are still to be drawn. Leave out --drawn.")
    settings = loaded.inputs.settings
    if settings.waves and not asked.wave_size:
        raise InputError(
            "A comparison of a trial in waves needs their size. Add --wave-size N, and give all the units."
        )
    if settings.max_gap and asked.wave_size != 1:
        raise InputError(
            "--max-gap serves units that arrive one at a time. Add --wave-size 1, or leave it out."
        )
    if asked.wave_size and loaded.inputs.units.n > MAX_REPLAYED:
        raise InputError(
            f"--wave-size replays up to {MAX_REPLAYED:,} units. Give the first rows of the file."
        )
    with Work(settings.seed, settings.jobs, progress=progress).running() as work:
        record, files = _compared(loaded, asked, outcomes, folder is not None, work)
    if folder:
        files[COMPARE_RECORD] = sealed(
            {**with_kinds(record), "mdesign_version": __version__, "files": hashes_of(files)}
        )
        commit(folder, files, lambda: replacing_comparison(folder, files))
    return Comparison(record)


def _rules(wave_size: int) -> tuple[str, ...]:
    return (*RULES, DECLARED) if wave_size == 1 else RULES


def _compared(
    loaded: DesignInputs, asked: ComparisonOptions, outcomes: Source | None, with_files: bool, work: Work
) -> tuple[ComparisonRecord, dict[str, bytes]]:
    """Return the comparison's record, and the files to write if they are wanted."""
    settings = loaded.inputs.settings
    methods = asked.methods or [method for method in METHODS if method != "given" or settings.allocations]
    problem = Problem.of(loaded.inputs, work, loaded.allocations)
    others = _other_grams(problem, work)
    scenario, other_scenario, model = _scenarios(problem, asked, others, outcomes, loaded.warnings, work)
    contest = Contest(problem, others, scenario, other_scenario, work)
    entries: dict[str, Entry | MdesignError] = {}
    if size := asked.wave_size:
        for rule in dict.fromkeys(asked.methods or _rules(size)):
            entries[rule] = contest.replayed(rule, size, loaded)
    else:
        entries = {method: contest.attempt(method) for method in dict.fromkeys(methods)}
    if isinstance(ours := entries.get("minimax"), Entry) and isinstance(entries.get("gsw"), Entry):
        entries["gsw-matched"] = contest.matched_walk(ours.risk.unstructured)
    ran = {method: entry for method, entry in entries.items() if isinstance(entry, Entry)}
    if not ran:
        raise next(entry for entry in entries.values() if isinstance(entry, MdesignError))

    ran |= contest.with_refits(ran, asked.learned)
    entries |= ran

    shown, first = next(iter(ran.items()))
    sharing = Sharing.of(first.solution.distribution, problem)
    notes, warnings = covariate_remarks(problem)
    if score := problem.units.score:
        notes.append(
            f"Every method is given the pilot's score, which predicted {percent(score.explains or 0)} of the "
            "outcome in rows that it had not seen. Simulated outcomes do not follow it, so to see what it "
            "gains, use --outcome."
        )
    about_first = (
        [] if size else design_warnings(contest.variant(method=shown), first.solution, first.risk, sharing)
    )
    source = "the design's own kernel" if not asked.outcome_kernel else f"the {asked.outcome_kernel} kernel"
    several = (
        " It is the global test's, with that effect in every arm but the control."
        if len(settings.arm_names) > 2
        else ""
    )
    record = ComparisonRecord(
        n=problem.units.n,
        method=shown,
        alpha=settings.alpha,
        effect_size=scenario.effect,
        simulations=len(scenario.tickets),
        outcome_model=(
            f"{model} Power is for an effect of {scenario.effect:g} standard deviations at alpha = "
            f"{settings.alpha:g}.{several}"
        ),
        other_outcome_model=f"As before, but the function is {outcome_models.BUILT}."
        if other_scenario
        else None,
        verdict=verdict(
            ran, len(scenario.tickets), "these outcomes" if asked.outcome else f"outcomes from {source}"
        ),
        designs=[entry_row(method, entry, len(scenario.tickets)) for method, entry in entries.items()],
        tradeoff=contest.tradeoff() if asked.curve and "minimax" in ran else [],
        guessing=contest.guessing(ran, size, loaded) if size and asked.curve else [],
        read=loaded.account,
        notes=[*loaded.notes, *notes, *_notes_on_unused(asked)],
        warnings=[
            *loaded.warnings,
            *warnings,
            *(warning.reworded(f"{shown}: {warning}") for warning in about_first),
        ],
        versions=package_versions(),
    )
    if problem.settings.title:
        record["title"] = problem.settings.title
    return record, comparison_report(record, ran, problem, scenario, sharing) if with_files else {}


def _other_grams(problem: Problem, work: Work) -> dict[str, Gram]:
    """Return the Gram matrix of each standard kernel that fits, on the same scores and with no ridge."""
    if not problem.units.covariates:
        return {}
    grams = {}
    for name in OTHER_KERNELS if problem.units.n <= MAX_UNITS_NONLINEAR / 5 else ("linear",):
        settings = replace(
            problem.settings,
            kernel=KernelSpec.named(name),
            weights=problem.settings.weights if problem.settings.scale == "standardize" else {},
        )
        grams[name] = build_gram(build_kernel(problem.units, settings, {}), 0, work)
    return grams


def _notes_on_unused(asked: ComparisonOptions) -> list[str]:
    of_simulation = ("r_squared", "outcome_kernel")
    rules = [(name, asked.outcome is None, "simulated outcomes, with no --outcome") for name in of_simulation]
    return unused_notes(changed_options(asked), rules)


def _scenarios(
    problem: Problem,
    asked: ComparisonOptions,
    others: dict[str, Gram],
    outcomes: Source | None,
    warnings: list[Doubt],
    work: Work,
) -> tuple[Scenario, Scenario | None, str]:
    """Return the outcomes that were asked for, a second set or None, and a description of the first.

    The second set goes beside simulated outcomes, and follows a model that is not the design's.
    """
    count = asked.simulations or int(np.clip(2e7 / problem.units.n, 200, 2_000))
    kernel = asked.outcome_kernel
    if asked.outcome is not None:
        columns = standardized(_pilot(problem, asked.outcome, outcomes, warnings)[:, None])
        if not columns.any():
            raise InputError(
                f"The outcome '{asked.outcome}' is constant, so power means nothing. Name another column."
            )
        model = (
            f"Outcomes are the column '{asked.outcome}', with a constant effect added in {count:,} "
            "simulated draws."
        )
        return Scenario.of(columns, problem, asked.effect_size, count, work.rng), None, model
    if outcomes is not None:
        raise InputError("--outcomes needs --outcome to name the column.")
    if kernel and kernel not in others:
        raise InputError(
            f"Outcomes cannot be simulated from a {kernel} kernel here. Leave --outcome-kernel out."
        )
    gram = others[kernel] if kernel else problem.gram
    columns = outcome_models.from_kernel(gram, asked.r_squared, count, work.rng)
    scenario = Scenario.of(columns, problem, asked.effect_size, count, work.rng)
    owner = kernel or "design's own"
    function = f"a random function of the covariates, drawn from the {owner} kernel,"
    built = outcome_models.from_no_kernel(problem.units, asked.r_squared, count, work.rng)
    other = replace(scenario.at_one_effect(), outcomes=built) if others else None
    return (
        scenario,
        other,
        outcome_models.describe(function if gram.factor.size else None, asked.r_squared, count),
    )


def _pilot(problem: Problem, name: str, outcomes: Source | None, warnings: list[Doubt]) -> np.ndarray:
    """Return an outcome for each unit, from the pilot's file or else from a covariate."""
    settings = problem.settings
    n = problem.units.n
    if outcomes is None:
        column = problem.units.column(name)
        if column.levels and len(column.levels) > 2:
            raise InputError(f"The outcome '{name}' holds labels. Name a column of numbers.")
        return column.expanded()[0][1]
    reading = Reading(
        encoding=settings.encoding, decimal=settings.decimal, missing_values=settings.missing_values
    )
    table = read_table(outcomes, reading, "outcome")
    # With --period, --where picks the history, which these outcomes follow.
    where = [] if settings.period else settings.where
    table.reading = replace(
        reading, where=[each for each in where if each.partition("=")[0].strip() in table.header]
    )
    plan = Plan(
        extra_ids="drop" if settings.where else "stop", repeated_rows="average" if settings.period else None
    )
    (pilot,), _, _ = read_outcomes(table, problem.units, [name], plan)
    warnings += table.warnings
    return pilot.unit_means(pilot.values, n)
