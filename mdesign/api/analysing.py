"""One analysis of a plan: its outcomes read, tested and recorded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mdesign.analysis.case import Case
from mdesign.analysis.endpoints.registry import type_of
from mdesign.analysis.multiarm.hypotheses import hypotheses
from mdesign.analysis.observed import Observed
from mdesign.analysis.outcomes import Findings, analyse
from mdesign.analysis.plans import Chosen
from mdesign.analysis.randomization.trial import Trial
from mdesign.analysis.statistics.supplied import name_of
from mdesign.errors import InputError, listing
from mdesign.model.measured import Measured
from mdesign.model.restrictions import strata_of
from mdesign.model.units import Units, find_name
from mdesign.options.analysis import RECIPE, Plan
from mdesign.options.control import control_first, doubt_about_control
from mdesign.report.analysis_page import Section
from mdesign.report.cautions import outcome_remarks
from mdesign.report.meaning import meaning
from mdesign.report.sentences import results_sentence
from mdesign.study.design import Study
from mdesign.study.drawn_elsewhere import NOT_DRAWN, as_drawn
from mdesign.study.outcome_records import SHIFT, OutcomeResult
from mdesign.study.records import AnalysisRecord
from mdesign.tables.account import Account
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.outcomes import read_outcomes
from mdesign.tables.meaning.subsets import subset_named
from mdesign.tables.table import read_table
from mdesign.text import phrase
from mdesign.version import __version__
from mdesign.work import Work

_ENROLMENT = (
    "It is assumed that who was enrolled, and when, did not depend on earlier arms or their outcomes."
)


@dataclass(frozen=True, eq=False)
class Read:
    """An outcome file, as one analysis takes it. No arm has been used."""

    order: list[int]
    """The design's arms, with the control first."""
    measured: list[Measured]
    account: Account
    name: str
    sha256: str
    notes: list[str]
    warnings: list[str]


def read_for(chosen: Chosen, outcomes: Source, units: Units, arms: list[str]) -> Read:
    plan, table = chosen.plan, read_table(outcomes, chosen.plan, "outcome")
    if not plan.control and (doubt := doubt_about_control(arms)):
        table.warnings.append(doubt)
    try:
        order = control_first(arms, plan.control)
    except ValueError as error:
        raise InputError(str(error)) from None
    names = [arms[k] for k in order]
    hypotheses(names, plan.comparisons, plan.contrast)
    measured, account = read_outcomes(table, units, plan.outcome, plan, names)
    table.refuse_doubts()
    notes, warnings = chosen.notes + table.notes, chosen.warnings + table.warnings
    for each in measured:
        type_of(each, plan)
        more_notes, more_warnings = outcome_remarks(each, plan)
        notes, warnings = notes + more_notes, warnings + more_warnings
    return Read(order, measured, account, table.name, table.sha256, notes, warnings)


def blind_record(chosen: Chosen, read: Read, study: Study) -> dict[str, Any]:
    return {
        "blind": True,
        "name": chosen.name,
        "meaning": meaning(read.measured, chosen.plan, subset_named(chosen.plan.where), None),
        "read": read.account,
        "plan_sha256": chosen.sha256,
        "departures": chosen.departures,
        "notes": list(dict.fromkeys(read.notes)),
        "warnings": list(dict.fromkeys(read.warnings)),
        "fingerprint": study.fingerprint,
        "outcomes_sha256": read.sha256,
        "mdesign_version": __version__,
    }


def analysed(chosen: Chosen, read: Read, observed: Observed, work: Work) -> Section:
    plan, study, design = chosen.plan, observed.study, observed.study.distribution
    trial = Trial(design.reordered(read.order) if read.order[0] else design, observed.row, plan.alternative)
    names, strata = [study.arms[k] for k in read.order], study.record["config"]["strata"]
    for each in read.measured:
        _check_arms(each, names, trial.observed, read.name)
    if strata and plan.status:
        read.notes.append(f"The log-rank test is stratified as the design was, by {listing(strata)}.")
    shared = observed.corrected.balanced, strata_of(study.units, strata), chosen.function, work
    findings = analyse(
        [Case(trial, each, plan, names, *shared, read.notes, read.warnings) for each in read.measured]
    )
    return Section(_record(chosen, read, observed, names, findings), trial, read.measured, findings.scores)


def _record(
    chosen: Chosen, read: Read, observed: Observed, names: list[str], findings: Findings
) -> AnalysisRecord:
    plan, study = chosen.plan, observed.study
    results = findings.outcomes
    _mark_planned(results, chosen.planned)
    record: AnalysisRecord = {
        "format_version": study.record["format_version"],
        **results[0],
        "familywise_p_value": min(each["familywise_p_value"] for each in results),
        "exact": all(each["exact"] for each in results),
        "assumes": phrase(
            findings.assumes,
            _ENROLMENT if observed.waves > 1 else "",
            f"{NOT_DRAWN} {as_drawn(study.record)}" if study.was_drawn_elsewhere else "",
        ),
        "name": chosen.name,
        "analyses": [],
        "arms": names,
        "statistic": name_of(chosen.function) if chosen.function else plan.statistic,
        "recipe": plan.recipe or RECIPE if plan.statistic == "auto" else None,
        "measure": plan.scale.name,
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
        "meaning": meaning(read.measured, plan, subset_named(plan.where), names[0]),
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
        "read": read.account,
        "notes": list(dict.fromkeys(read.notes)),
        "warnings": list(dict.fromkeys([*observed.warnings, *read.warnings])),
        "fingerprint": study.fingerprint,
        "assignment": observed.source,
        "assignment_row": observed.row,
        "drawn_elsewhere": study.was_drawn_elsewhere,
        "own_draw": observed.own_draw,
        "amendments": observed.amendments,
        "waves": observed.waves,
        "outcomes_sha256": read.sha256,
        "mdesign_version": __version__,
    }
    record["sentence"] = results_sentence(record)
    return record


def _mark_planned(results: list[OutcomeResult], planned: Plan | None) -> None:
    for result in results:
        for entries in (result["subgroups"], result["interactions"]):
            for each in entries:
                each["planned"] = (
                    planned is not None and find_name(each["column"], planned.subgroups) is not None
                )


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
