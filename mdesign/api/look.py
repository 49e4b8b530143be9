"""`mdesign.test` with `look`: one interim analysis, and its record."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.looks import refusals
from mdesign.analysis.inference.looks.boundary import allocation_keys, boundary
from mdesign.analysis.inference.looks.spending import alpha_spent
from mdesign.analysis.observed import Observed
from mdesign.analysis.outcome_file import OutcomeFile
from mdesign.analysis.plans import AnalysisToRun, request_of
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.analysis.results import AnalysisResult, Messages
from mdesign.analysis.run import cases_of, run_analysis
from mdesign.analysis.support.table import check
from mdesign.doubt import Doubt
from mdesign.enrolment.log import current_account
from mdesign.errors import InputError, listing
from mdesign.options.declaring import Role, keys_with
from mdesign.report.looks import open_page
from mdesign.study.design import Study
from mdesign.study.folder import Change, commit
from mdesign.study.looks import LookRecord, departure_of_look, last_hash, look_file, look_files, read_looks
from mdesign.study.stored import hashes_of, timestamp
from mdesign.study.whole_state import read_whole
from mdesign.tables.written_plan import monitored
from mdesign.version import __version__
from mdesign.work import Work

ROUNDING = 1e-12


def chosen_for_look(study: Study, folder: Path | None, analyses: Sequence[AnalysisToRun]) -> AnalysisToRun:
    """Return the one analysis that is monitored. Before the last look, outcomes may still be to come."""
    name, planned = monitored(study.record.get("plan"), study.record["config"]["alpha"])
    if planned is None or folder is None:
        raise InputError(
            "--look needs a study folder whose design stored a plan with 'spending: obrien-fleming' or "
            "'spending: pocock'. The rule must be fixed before the draw, with 'mdesign design --plan'."
        )
    chosen = next((each for each in analyses if each.name == name), analyses[0])
    plan = chosen.plan
    of_hypothesis = keys_with(type(plan), Role.HYPOTHESIS)
    changed = [each["option"] for each in chosen.departures if each["option"] in of_hypothesis]
    if chosen.function or changed or chosen.planned != planned:
        raise InputError(
            "Every look tests the stored plan's hypothesis, at its alpha and by a named statistic. Nothing "
            f"was recorded. Leave out {listing(f'--{each}' for each in changed or ['statistic'])}, and any "
            "--config."
        )
    check(replace(request_of(plan, study), has_looks=True))
    notes = list(chosen.notes)
    warnings = list(chosen.warnings)
    if len(analyses) > 1:
        notes.append(f"A look runs only '{name}'. Run the plan's other analyses without --look.")
    if chosen.departures:
        warnings.append(
            Doubt(
                "look-departs", "The looks keep their alpha only if no result by arm prompted that departure."
            )
        )
    plan = replace(plan, spending=planned.spending, missing=plan.missing if plan.look == 1 else "drop")
    return replace(chosen, plan=plan, notes=notes, warnings=warnings)


def _observations(case: Case) -> int:
    """Return what the information grows with: a time's events, or else the rows with an outcome."""
    events = case.measured.events
    return len(case.measured.unit) if events is None else int(events.sum())


def run_look(
    chosen: AnalysisToRun, file: OutcomeFile, observed: Observed, folder: Path, work: Work
) -> AnalysisResult:
    """Return the result, with this look after the earlier ones, and intervals at its boundary's level."""
    plan = chosen.plan
    study = observed.study
    assert plan.look
    assert plan.spending
    if not observed.own_draw:
        raise InputError("A look is of the folder's own draw. Leave out --assignment.")
    registration = study.record["registration"]
    earlier = read_whole(folder, lambda: read_looks(folder, registration))
    (case,) = cases_of(chosen, file, observed, [study.arms[k] for k in file.order], work)
    observations = _observations(case)
    reasons = list(refusals.of_sequence(plan.look, observations, earlier))
    if not plan.status:
        reasons += refusals.of_share(
            plan.look, case.units_with_outcome, int(case.absences.is_in_subset.sum())
        )
    if reasons:
        raise InputError(reasons[0])
    check(replace(request_of(plan, study), has_looks=True, is_binary=case.measured.is_binary))
    scores = analysis_of(strata.comparable(case)).scores
    assert scores
    is_two_sided = plan.alternative == "two-sided"
    spent = alpha_spent(plan.spending, plan.look, plan.alpha, is_two_sided)
    # The stored keys are of the design's own numbering of the arms, whichever is the control.
    found = boundary(replace(case.trial, distribution=study.distribution), scores, earlier, spent)
    keys = allocation_keys(study.distribution, case.n)
    look = LookRecord(
        number=len(earlier) + 1,
        information=plan.look,
        alpha_spent=spent,
        share_stopped=found.share_stopped,
        boundary=found.p_value,
        stop=bool(found.stops[observed.row]),
        spending=plan.spending,
        alpha=plan.alpha,
        is_two_sided=is_two_sided,
        p_value=case.trial.p_value(scores),
        units_randomized=case.n,
        units_analysed=case.units_with_outcome,
        stopped=sorted(keys[row] for row in np.flatnonzero(found.stops)),
        observations=observations,
        departures=[each["option"] for each in chosen.departures],
        outcomes_sha256=file.sha256,
        follows=last_hash(registration, earlier),
        taken_at=timestamp(),
        account=current_account(),
        files={},
        mdesign_version=__version__,
    )
    at_boundary = replace(
        chosen,
        plan=replace(plan, alpha=found.p_value + ROUNDING, interval=plan.interval and found.p_value > 0),
    )
    result = run_analysis(at_boundary, file, observed, work)
    warnings = [Doubt("look-departs", text) for text in map(departure_of_look, earlier) if text]
    if not found.stops.any():
        warnings.append(
            Doubt(
                "look-cannot-stop",
                "This look could not have stopped the trial: with so few outcomes, events or stored "
                f"allocations, no result is rare enough for the {spent:.2g} that may be spent by now. That "
                "is carried over to any next look.",
            )
        )
    if earlier and observations <= earlier[-1]["observations"]:
        warnings.append(
            Doubt(
                "look-repeated",
                "The last look had as many outcomes. This one keeps its alpha only if the trial was not "
                "ended for what that look showed.",
            )
        )
    return replace(
        result, looks=(*earlier, look), messages=result.messages + Messages(warnings=tuple(warnings))
    )


def record_look(folder: Path, result: AnalysisResult, file: OutcomeFile, closed_page: bytes) -> None:
    """Store the look with its two reports, unless another run has taken it in the meantime."""
    look = result.looks[-1]
    pages = {
        look_file(look["number"], "-closed.html"): closed_page,
        look_file(look["number"], "-open.html"): open_page(look, result.plan, file),
    }

    def refuse_overwriting() -> Change:
        for name in (look_file(look["number"]), *pages):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} exists already, so this look was not recorded. Run 'mdesign verify'."
                )
        return Change()

    commit(folder, pages | look_files({**look, "files": hashes_of(pages)}), refuse_overwriting)
