"""`mdesign.design`."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np

from mdesign.analysis.protocol import analysis_in_advance
from mdesign.api.declare import declare
from mdesign.api.options import DesignOptions
from mdesign.api.results import Design
from mdesign.api.signatures import naming
from mdesign.api.stamps import format_of_plan, package_versions, pilot_summary
from mdesign.doubt import Doubt
from mdesign.enrolment.leaning import check_guess_rate
from mdesign.errors import InputError
from mdesign.model.bounded import bounded_ceiling
from mdesign.model.diagnostics import Sharing, covariate_remarks, variance_left
from mdesign.model.groups import Groups
from mdesign.model.guarantees import is_certified
from mdesign.model.problem import Problem, Solution
from mdesign.model.reach import comparison_p_value
from mdesign.model.risk import Risk, complete_risk, measure_risk
from mdesign.optimizer.methods.registry import method_for, solve, start_work, unused_options
from mdesign.optimizer.methods.uniform import uniform_over
from mdesign.options.analysis import RECIPES
from mdesign.options.declaring import as_config, format_needed
from mdesign.planning.worth import equivalent_units
from mdesign.report.warnings import comparison_warning, design_warnings, spreads_notes
from mdesign.study import distribution as distribution_file
from mdesign.study.design import Study, check_ready, data_files, write_study
from mdesign.study.draw import make_draw
from mdesign.study.records import DesignRecord
from mdesign.study.registration import registration_of
from mdesign.study.stored import hashes_of, sha256, timestamp
from mdesign.tables.config import Config
from mdesign.tables.formats.detecting import Source
from mdesign.tables.inputs import DesignInputs, load_inputs
from mdesign.tables.protocol import only_when_declared
from mdesign.work import Progress, Work


@naming(DesignOptions)
def design(
    table: Source | None = None,
    out: str | Path | None = None,
    *,
    config: Config = None,
    progress: Progress | None = None,
    **options: Unpack[DesignOptions],
) -> Design:
    """Find a design for these units, or declare a study whose units are yet to arrive.

    Args:
        table: A DataFrame or a file, with a row for each unit. With none, the config's `columns` declare a
            study whose units will come by `enrol`.
        out: The study folder to write. With none, nothing is stored, which suits only a simulation.
        config: The options, as a YAML file or a mapping.
        progress: A function that is called with a line of text at each step.
        **options: The flags of `mdesign design`, with _ for -, and any other key of a config. They beat
            `config`.

    Returns:
        A `Design`, with the fields of design.json.

    Example:
        >>> study = mdesign.design("states50.csv", "study", kernel="auto", effort=0.05)
        >>> study.n, study.arms
        (50, ['control', 'treatment'])
        >>> study.worst_case_ratio < 1  # complete randomization has 1
        True
    """
    folder = None if out is None else Path(out)
    if folder:
        check_ready(folder)
    if table is None:
        return declare(folder, config, options)
    loaded = load_inputs(table, config, options)
    settings = loaded.inputs.settings
    if settings.max_gap:
        raise only_when_declared("max_gap", "'strata' splits each stratum of a file as evenly as it can be.")
    if settings.allocations and settings.method != "given":
        raise InputError(
            f"--allocations would be ignored by {settings.method}. Add --method given, or leave it out."
        )
    if loaded.plan:
        from mdesign.analysis.plans import check_ahead

        loaded.warnings.extend(check_ahead(loaded.plan, settings))
    with start_work(settings, progress).running() as work:
        work.report("Measuring how alike the units are")
        problem = Problem.of(loaded.inputs, work, loaded.allocations)
        solution = solve(problem, work)
        if settings.guess_rate:
            check_guess_rate(settings.guess_rate, max(problem.space.shares))
        if settings.drawn:
            return _taken_in(loaded, problem, solution, folder)
        work.report("Measuring the design")
        risk = measure_risk(solution.distribution, [problem.gram], work)[0]
        sharing = Sharing.of(solution.distribution, problem)
        encoded = distribution_file.encode(solution.distribution, problem.units.ids)
        record = _record(loaded, problem, solution, encoded, risk, work.cut_short)
        if record["balanced"] and problem.units.covariates and not settings.waves:
            record["variance_left"] = variance_left(solution.distribution, problem.units)
            record["equivalent_units"] = equivalent_units(solution.distribution, problem.units)
        if settings.bounded:
            record["bounded_risk"] = bounded_ceiling(
                solution.distribution, problem.gram, risk, settings.bounded
            ).value
        if not settings.waves:
            record["warnings"] += design_warnings(problem, solution, risk, sharing)
            reach = comparison_p_value(solution.distribution)
            record["comparison_p_value"] = float(reach)
            if len(record["arms"]) > 2 and reach > Fraction(str(settings.alpha)):
                record["warnings"].append(comparison_warning(settings, reach, _complete_reach(problem, work)))
        study, data = _registered(record, loaded, solution, encoded)
        if folder:
            from mdesign.report.design import design_report

            work.report("Writing the study folder")
            write_study(
                study,
                folder,
                data | design_report(record, problem, solution.distribution, risk, sharing, work),
            )
    return Design(study, folder)


def _complete_reach(problem: Problem, work: Work) -> Fraction | None:
    """Return what a comparison would reach under complete randomization, unless constraints hinder that."""
    if problem.space.constrained:
        return None
    by_default = replace(problem, settings=replace(problem.settings, draws=None))
    return comparison_p_value(uniform_over(problem.space, by_default, work).distribution)


def _registered(
    record: DesignRecord, loaded: DesignInputs, solution: Solution, encoded: tuple[str, bytes]
) -> tuple[Study, dict[str, bytes]]:
    """Return the study, whose record now has its registration, and its data files."""
    units = loaded.inputs.units.without_score()
    score = loaded.learned.score if loaded.learned else None
    study = Study(record, units, solution.distribution, loaded.inputs.gram_roots, score=score)
    if not record["config"].get("drawn"):
        record["analysis"] = analysis_in_advance(replace(study, units=study.scored(units)))
    data = data_files(study, encoded)
    record["registration"] = registration_of(record, hashes_of(data))
    return study, data


def _taken_in(loaded: DesignInputs, problem: Problem, solution: Solution, folder: Path | None) -> Design:
    """Return the design of a trial that was drawn elsewhere, and store it if there is a folder.

    Nothing is left to choose, so its risk is not measured.
    """
    from mdesign.api.assign import with_baseline
    from mdesign.report.pages import design_files

    encoded = distribution_file.encode(solution.distribution, problem.units.ids)
    record = _record(loaded, problem, solution, encoded, complete_risk(problem.gram), False)
    cast("dict[str, Any]", record).update(worst_case_ratio=None, average_ratio=None, unstructured_ratio=None)
    record["drawn_row"] = int((solution.distribution.rows == loaded.allocations).all(axis=1).argmax())
    study, data = _registered(record, loaded, solution, encoded)
    if folder:
        draw = with_baseline(study, make_draw(study, "", ""))
        write_study(study, folder, data | design_files(record, {}, "", None), draw.files())
    return Design(study, folder)


def _record(
    loaded: DesignInputs,
    problem: Problem,
    solution: Solution,
    encoded: tuple[str, bytes],
    risk: Risk,
    cut_short: bool,
) -> DesignRecord:
    settings = problem.settings
    units = problem.units
    distribution = solution.distribution
    file_name, data = encoded
    notes, warnings = ([], []) if settings.waves or settings.drawn else covariate_remarks(problem)
    if cut_short:
        warnings.append(
            Doubt(
                "cut-short",
                f"The time limit of {settings.time_limit:g} s cut the run short, so it is not repeatable. "
                "The design is valid.",
            )
        )
    if settings.kernel.type == "auto" and solution.cap and not solution.sized_for_power:
        settings = replace(settings, max_prob=float(solution.cap))
    largest = distribution.largest_probability
    sizes = distribution.sizes
    method = method_for(problem)
    ratio = (
        list(problem.space.ratio)
        if isinstance(problem.space, Groups) and method.name != "given" and not settings.drawn
        else None
    )
    treated = units.n - sizes[:, 0]
    bound = None if solution.lower_bound is None else float(np.clip(solution.lower_bound, 0, risk.worst_case))
    record: DesignRecord = {
        "format_version": max(2 if ratio else 1, format_needed(settings), format_of_plan(loaded.plan)),
        "n": units.n,
        "method": settings.method,
        "procedure": solution.procedure
        or (method.procedure_in_groups if ratio else None)
        or method.procedure,
        "balanced": method.balance(problem, solution) or None,
        "engine": solution.engine,
        "max_prob": float(solution.cap or (1 if solution.ignores_cap else largest)),
        "support": len(distribution.rows),
        "worst_case_ratio": risk.worst_case,
        "average_ratio": risk.average,
        "unstructured_ratio": risk.unstructured,
        "lower_bound": bound,
        "proven_optimal": is_certified(solution, risk.worst_case, settings.slack),
        "ranking_proven": solution.ranking_proven,
        "cut_short": cut_short,
        "sampled": solution.sampled,
        "cap": None if solution.cap is None else str(solution.cap),
        "min_p_value": float(largest),
        "total_tickets": distribution.total,
        "treated_sizes": [int(treated.min()), int(treated.max())],
        "arms": settings.arm_names,
        "arm_sizes": np.column_stack([sizes.min(axis=0), sizes.max(axis=0)]).tolist(),
        "groups": ratio,
        "fingerprint": sha256(data),
        "distribution_file": file_name,
        "gram_files": {source: f"gram-{k + 1}.npy" for k, source in enumerate(loaded.inputs.gram_roots)},
        "id_column": units.id_name,
        "covariates": list(units.covariate_names),
        "categorical": [column.name for column in units.covariates if column.levels],
        "imputed": {column.name: count for column in units.columns if (count := int(column.missing.sum()))},
        "restrictions": list(problem.space.described),
        "notes": [
            *loaded.notes,
            *notes,
            *solution.notes,
            *spreads_notes(settings, distribution, loaded.plan),
        ],
        "warnings": [*loaded.warnings, *warnings, *unused_options(settings, units.n), *solution.warnings],
        "config": as_config(settings),
        "recipe": RECIPES["adjusted"],
        "read": loaded.account,
        "inputs": loaded.sources,
        "versions": package_versions(),
        "created_at": timestamp(),
    }
    if loaded.learned:
        record["score"] = pilot_summary(loaded.learned)
    return {**record, "plan": loaded.plan} if loaded.plan else record
