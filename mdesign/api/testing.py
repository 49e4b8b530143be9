"""`mdesign.test`."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from mdesign.api.options import TestOptions
from mdesign.api.planning import Chosen, choose
from mdesign.api.results import Analysis, Assignment, Design, opened
from mdesign.api.signatures import naming
from mdesign.errors import InputError, listing
from mdesign.inference.analysis import analyse
from mdesign.inference.case import Case
from mdesign.inference.endpoints.registry import type_of
from mdesign.inference.multiarm.hypotheses import hypotheses
from mdesign.inference.results import SHIFT
from mdesign.inference.statistics.supplied import name_of
from mdesign.inference.trial import Trial
from mdesign.model.distribution import MARGINAL_TOLERANCE, Distribution
from mdesign.model.measured import Measured
from mdesign.model.restrictions import strata_of
from mdesign.options.analysis import RECIPE, Plan
from mdesign.options.control import control_first, doubt_about_control
from mdesign.options.reading import Reading
from mdesign.report.analysis_page import analysis_files
from mdesign.report.cautions import outcome_remarks
from mdesign.report.meaning import meaning
from mdesign.report.sentences import results_sentence
from mdesign.study.amendments import amended, read_amendments
from mdesign.study.design import Study
from mdesign.study.draw import Draw
from mdesign.study.folder import commit
from mdesign.study.ownership import replacing_test
from mdesign.study.records import AnalysisRecord
from mdesign.study.rival_draws import rival_draws
from mdesign.study.stored import TEST_RECORD, hashes_of, sealed
from mdesign.study.trial_so_far import enrolled_units, read_trial
from mdesign.tables.config import Config
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.arms import read_assignment
from mdesign.tables.meaning.outcomes import read_outcomes
from mdesign.tables.meaning.subsets import subset_named
from mdesign.tables.table import read_table
from mdesign.version import __version__
from mdesign.work import Progress, Work

_ENROLMENT = (
    "It is assumed that who was enrolled, and when, did not depend on earlier arms or their outcomes."
)


@naming(TestOptions)
def test(
    design: Design | str | Path,
    outcomes: Source,
    outcome: str | list[str] | None = None,
    *,
    assignment: Assignment | Source | None = None,
    out: str | Path | None = None,
    config: Config = None,
    progress: Progress | None = None,
    **options: Unpack[TestOptions],
) -> Analysis:
    """The design's randomization test of an outcome, with the effect's estimate and interval.

    `assignment` defaults to the folder's draw. The result goes to test.json in `out`, by default the
    design's folder, if it has one. `options` are those of the command, and beat the plan in `config`.
    `statistic` may be a function of the units' outcomes and arms.
    """
    study, folder = opened(design)
    chosen = choose(study, config, {**options, "outcome": outcome or None})
    plan = chosen.plan
    if plan.blind:
        return _blind(study, folder, outcomes, chosen)
    so_far = read_trial(study, folder) if folder else None
    study, recorded, waves = (
        (so_far.whole(), so_far.draw, len(so_far.records)) if so_far else (study, None, 1)
    )
    arms, source, warnings = _observed_assignment(study, folder, recorded, assignment, plan)
    own_draw = recorded is not None and np.array_equal(arms, recorded.arms)
    if so_far and so_far.waiting:
        warnings.append(f"Wave {waves + 1} has not been drawn, so its units are not in this analysis.")
    if (
        study.record["method"] == "given"
        and (drift := (so_far.design if so_far else study).distribution.drift()) > MARGINAL_TOLERANCE
    ):
        warnings.append(
            "Under this design, units' probabilities of an arm differ from their mean by up to "
            f"{drift:.2g}, so the estimate is biased, and so is the interval's centre. The p-value stays "
            "exact."
        )
    drawn = study.distribution.find(arms)
    if drawn is None:
        raise InputError(
            f"The assignment in {source} is outside the design: it could never have been drawn, so the "
            "design's test does not apply. Give the assignment as randomized, even where units later "
            "changed arm."
        )
    table = read_table(outcomes, plan, "outcome")
    amendments = read_amendments(folder) if folder else []
    corrected = replace(study, units=amended(study.units, amendments))
    measured, account = read_outcomes(table, corrected.units, plan.outcome, plan)
    warnings += filter(None, [rival_draws(folder) if folder else None])

    names, distribution = _with_control_first(study, plan, table.warnings)
    trial = Trial(distribution, drawn, plan.alternative)
    table.refuse_doubts()
    notes, warnings = chosen.notes + table.notes, chosen.warnings + warnings + table.warnings
    for each in measured:
        _check_arms(each, study.arms, arms, table.name)
        more_notes, more_warnings = outcome_remarks(each, plan)
        notes, warnings = notes + more_notes, warnings + more_warnings
    if (strata := study.record["config"]["strata"]) and plan.status:
        notes.append(f"The log-rank test is stratified as the design was, by {listing(strata)}.")
    with Work(progress=progress).running() as work:
        stratum = strata_of(study.units, strata)
        findings = analyse(
            [
                Case(
                    trial,
                    each,
                    plan,
                    names,
                    corrected.balanced,
                    stratum,
                    chosen.function,
                    work,
                    notes,
                    warnings,
                )
                for each in measured
            ]
        )
    results = findings.outcomes
    record: AnalysisRecord = {
        "format_version": study.record["format_version"],
        **results[0],
        "familywise_p_value": min(each["familywise_p_value"] for each in results),
        "exact": all(each["exact"] for each in results),
        "assumes": f"{findings.assumes} {_ENROLMENT}" if waves > 1 else findings.assumes,
        "arms": names,
        "statistic": name_of(chosen.function) if chosen.function else plan.statistic,
        "recipe": plan.recipe or RECIPE if plan.statistic == "auto" else None,
        "measure": plan.scale,
        "estimand": _estimand(
            plan,
            results[0]["estimator"] == SHIFT,
            any(each["cluster_means"] for each in results) or "cluster" in study.record["config"],
        ),
        "weights": plan.weights,
        "event": plan.status,
        "plan_sha256": chosen.sha256,
        "departures": chosen.departures,
        "sentence": "",
        "meaning": meaning(measured, plan, subset_named(plan.where), names[0]),
        "subset": subset_named(plan.where),
        "blind": False,
        "alternative": plan.alternative,
        "null": plan.null_effect,
        "margin": plan.margin,
        "better": plan.better,
        "alpha": plan.alpha,
        "adjust": plan.adjust,
        "adjust_model": plan.model,
        "missing": plan.missing,
        "total_tickets": study.distribution.total,
        "outcomes": results,
        "read": account,
        "notes": list(dict.fromkeys(notes)),
        "warnings": list(dict.fromkeys(warnings)),
        "fingerprint": study.fingerprint,
        "assignment": Path(source).name,
        "assignment_row": drawn,
        "own_draw": own_draw,
        "amendments": amendments,
        "waves": waves,
        "outcomes_sha256": table.sha256,
        "mdesign_version": __version__,
    }
    record["sentence"] = results_sentence(record)
    if target := Path(out) if out is not None else folder:
        files = analysis_files(record, trial, measured, findings.scores)
        files[TEST_RECORD] = sealed({**record, "files": hashes_of(files)})
        commit(target, files, lambda: replacing_test(target, files))
    return Analysis(record)


test.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it from users' test modules


def _blind(study: Study, folder: Path | None, outcomes: Source, chosen: Chosen) -> Analysis:
    """It needs none of the files that hold the arms, so a blinded statistician's copy may lack them."""
    plan, units = (
        chosen.plan,
        amended(enrolled_units(study, folder), read_amendments(folder)) if folder else study.units,
    )
    hypotheses(_with_control_first(study, plan, [])[0], plan.comparisons, plan.contrast)
    table = read_table(outcomes, plan, "outcome")
    measured, account = read_outcomes(table, units, plan.outcome, plan)
    table.refuse_doubts()
    notes, warnings = chosen.notes + table.notes, chosen.warnings + table.warnings
    for each in measured:
        type_of(each, plan)
        more_notes, more_warnings = outcome_remarks(each, plan)
        notes, warnings = notes + more_notes, warnings + more_warnings
    return Analysis(
        {
            "blind": True,
            "meaning": meaning(measured, plan, subset_named(plan.where), None),
            "read": account,
            "plan_sha256": chosen.sha256,
            "departures": chosen.departures,
            "notes": list(dict.fromkeys(notes)),
            "warnings": list(dict.fromkeys(warnings)),
            "fingerprint": study.fingerprint,
            "outcomes_sha256": table.sha256,
            "mdesign_version": __version__,
        }
    )


def _observed_assignment(
    study: Study,
    folder: Path | None,
    recorded: Draw | None,
    assignment: Assignment | Source | None,
    reading: Reading,
) -> tuple[np.ndarray, str, list[str]]:
    """Each unit's arm, where that comes from, and any warning."""
    if assignment is None:
        if recorded is None:
            raise InputError(
                f"{folder or 'The design'} holds no draw. Run 'mdesign assign' first, or give --assignment."
            )
        return recorded.arms, "assignment.csv", []
    source = assignment.to_frame() if isinstance(assignment, Assignment) else assignment
    table = read_table(source, Reading(encoding=reading.encoding, strict=reading.strict), "assignment")
    arms = read_assignment(table, study.units, study.arms)
    if recorded is not None and not np.array_equal(arms, recorded.arms):
        table.warnings.append(
            f"{table.name} differs from the draw recorded in {folder}. The test is valid only for the draw "
            "that was really made."
        )
    table.refuse_doubts()
    return arms, table.name, table.warnings


def _with_control_first(study: Study, plan: Plan, doubts: list[str]) -> tuple[list[str], Distribution]:
    if not plan.control and (doubt := doubt_about_control(study.arms)):
        doubts.append(doubt)
    try:
        order = control_first(study.arms, plan.control)
    except ValueError as error:
        raise InputError(str(error)) from None
    return [study.arms[k] for k in order], study.distribution.reordered(order) if order[
        0
    ] else study.distribution


def _estimand(plan: Plan, is_shift: bool, clustered: bool) -> str:
    if is_shift:
        return f"shift that is common to all {'clusters' if clustered else 'units'}"
    if plan.weights:
        return "participant-average effect"
    return f"{'cluster' if clustered else 'unit'}-average effect"


def _check_arms(each: Measured, names: list[str], observed: np.ndarray, source: str) -> None:
    if empty := [name for arm, name in enumerate(names) if not (observed[each.unit] == arm).any()]:
        raise InputError(
            f"{source}: one arm ({listing(empty)}) has no value of '{each.name}', so there is nothing to "
            "compare. Add its outcomes."
        )
