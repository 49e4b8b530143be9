"""One analysis of a plan, from the outcomes as read to its finished result."""

from collections.abc import Sequence

import numpy as np

from mdesign.analysis.baseline import BaselineFigures, described
from mdesign.analysis.doubts import doubts_of_arms, doubts_of_design
from mdesign.analysis.findings import analyse
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.strata import ratios_differ
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.observed import Observed
from mdesign.analysis.outcome_file import OutcomeFile
from mdesign.analysis.plans import AnalysisToRun
from mdesign.analysis.recipes.classical.statistics.supplied import name_of
from mdesign.analysis.results import AnalysisResult, Messages, OutcomeResult, Provenance
from mdesign.analysis.wording.meaning import meaning
from mdesign.analysis.wording.names import with_file_labels
from mdesign.errors import InputError, listing
from mdesign.model.measured import Measured
from mdesign.model.restrictions import strata_of
from mdesign.study.amendments import UNBLINDED, leavings
from mdesign.study.drawn_elsewhere import NOT_DRAWN, as_drawn
from mdesign.tables.meaning.subsets import subset_named
from mdesign.text import phrase, sentences_of, without_id
from mdesign.work import Work

_ENROLMENT = (
    "It is assumed that who was enrolled, and when, did not depend on earlier arms or their outcomes."
)
_SAMPLING = "It is assumed that the arm did not affect who was sampled, or who in the sample was found."


def run_analysis(chosen: AnalysisToRun, file: OutcomeFile, observed: Observed, work: Work) -> AnalysisResult:
    plan = chosen.plan
    study = observed.study
    arms = tuple(study.arms[k] for k in file.order)
    cases = cases_of(chosen, file, observed, arms, work)
    doubts = tuple(dict.fromkeys(doubts_of_arms(cases, file, observed.corrected)))
    if doubts and plan.strict:
        raise InputError(
            "\n".join([f"--strict stops at a doubt about {file.name}. Nothing was stored.", *doubts])
        )
    outcomes = analyse(cases)
    messages = (
        Messages(warnings=(*observed.warnings, *doubts_of_design(study, plan, outcomes), *doubts))
        + file.messages
    )
    if (strata := study.record["config"]["strata"]) and plan.has_hazards:
        test = "Cox's model" if plan.statistic == "adjusted" else "The log-rank test"
        messages += Messages((f"{test} is stratified as the design was, by {listing(strata)}.",))
    subset = subset_named(plan.where)
    first = cases[0]
    return AnalysisResult(
        name=chosen.name,
        plan=plan,
        statistic=name_of(chosen.function) if chosen.function else plan.statistic,
        arms=arms,
        design_order=tuple(file.order),
        meaning=meaning(file.measured, with_file_labels(plan, file.account), subset, arms[0]),
        subset=subset,
        assumes=phrase(
            _assumed_of(outcomes),
            _SAMPLING if plan.sample != "roster" else "",
            _ENROLMENT if observed.waves > 1 else "",
            f"{NOT_DRAWN} {as_drawn(study.record)}" if study.was_drawn_elsewhere else "",
        ),
        outcomes=outcomes,
        messages=sum((each.messages for each in outcomes), messages),
        source=_provenance(chosen, file, observed),
        baseline=described(file.baseline, first.trial.observed, len(arms), first.absences.is_in_subset, None),
        stayed=_among_those_who_stayed(file, first),
    )


def _among_those_who_stayed(file: OutcomeFile, case: Case) -> BaselineFigures | None:
    if not (case.measured.lost_ids or case.measured.dropped_rows):
        return None
    has_outcome = np.bincount(case.measured.unit, minlength=case.n) > 0
    return described(file.baseline, case.trial.observed, len(case.arms), has_outcome, case.absences.is_seen)


def cases_of(
    chosen: AnalysisToRun, file: OutcomeFile, observed: Observed, arms: Sequence[str], work: Work
) -> list[Case]:
    study = observed.study
    config = study.record["config"]
    design = study.distribution.reordered(file.order) if file.order[0] else study.distribution
    trial = Trial(design, observed.row, chosen.plan.alternative)
    for each in file.measured:
        _check_arms(each, arms, trial.observed, file.name)
    stratum = strata_of(study.units, config["strata"])
    # A time's risk sets lie within the strata, so their ratios need no other allowance.
    has_own_ratios = not chosen.plan.has_hazards and ratios_differ(trial, stratum)
    departures = {
        study.units.position[unit]: without_id(f"{last['kind']}: {last['reason']}", last["id"])
        for unit, (*_, last) in leavings(observed.amendments).items()
        if unit in study.units.position
    }
    unblinded = {each["randomized_as"] for each in observed.amendments if each["kind"] == UNBLINDED}
    return [
        Case(
            design=design,
            drawn=observed.row,
            measured=each,
            plan=chosen.plan,
            arms=arms,
            covariates=observed.corrected.balanced,
            stratum=stratum,
            function=chosen.function,
            work=work,
            has_cluster_design="cluster" in config,
            is_complete=study.is_complete,
            ratios_differ=has_own_ratios,
            planned_subgroups=chosen.planned.subgroups if chosen.planned else (),
            departures=departures,
            unblinded=frozenset(row for row, unit in enumerate(study.units.ids) if unit in unblinded),
        )
        for each in file.measured
    ]


def _check_arms(each: Measured, names: Sequence[str], observed: np.ndarray, source: str) -> None:
    if unfilled := [name for arm, name in enumerate(names) if arm not in observed]:
        raise InputError(f"No unit has been drawn for {listing(unfilled)} yet. Enrol more before you test.")
    if empty := [name for arm, name in enumerate(names) if not (observed[each.unit] == arm).any()]:
        raise InputError(
            f"{source}: one arm ({listing(empty)}) has no value of '{each.name}', so there is nothing to "
            "compare. Add its outcomes."
        )


def _assumed_of(outcomes: Sequence[OutcomeResult]) -> str:
    if len({each.assumes for each in outcomes}) == 1:
        return outcomes[0].assumes
    whose: dict[str, list[str]] = {}
    for each in outcomes:
        for sentence in sentences_of(each.assumes):
            whose.setdefault(sentence, []).append(each.name)
    return " ".join(
        sentence if len(names) == len(outcomes) else f"{', '.join(names)}: {sentence}"
        for sentence, names in whose.items()
    )


def _provenance(chosen: AnalysisToRun, file: OutcomeFile, observed: Observed) -> Provenance:
    study = observed.study
    return Provenance(
        format_version=study.record["format_version"],
        fingerprint=study.fingerprint,
        total_tickets=study.distribution.total,
        assignment=observed.source,
        assignment_row=observed.row,
        own_draw=observed.own_draw,
        drawn_elsewhere=study.was_drawn_elsewhere,
        waves=observed.waves,
        amendments=tuple(observed.amendments),
        read=file.account,
        outcomes_sha256=file.sha256,
        plan_sha256=chosen.sha256,
        departures=tuple(chosen.departures),
        design=study.record,
    )
