"""`mdesign.test` with `look`: one interim analysis, and its record."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from mdesign.analysis.attrition import STILL_DUE, with_reason
from mdesign.analysis.inference import strata
from mdesign.analysis.inference.looks import refusals
from mdesign.analysis.inference.looks.boundary import allocation_keys, boundary
from mdesign.analysis.inference.looks.large_sample import conditional_power
from mdesign.analysis.inference.looks.refusals import MAY_DIFFER
from mdesign.analysis.inference.looks.spending import alpha_spent
from mdesign.analysis.observed import Observed
from mdesign.analysis.outcome_file import OutcomeFile, read_outcome_file
from mdesign.analysis.plans import AnalysisToRun, request_of, within
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.analysis.results import AnalysisResult, Messages, Monitoring
from mdesign.analysis.run import cases_of, run_analysis
from mdesign.analysis.support.table import check
from mdesign.api.monitoring import NOT_IN_BY_THE_END, fixed_departures, observations, without_the_unseen
from mdesign.doubt import Doubt
from mdesign.enrolment.log import current_account
from mdesign.enrolment.recruitment import recruitment
from mdesign.errors import InputError, listing
from mdesign.model.measured import Measured
from mdesign.model.units import Column
from mdesign.options.analysis import WrittenPlan
from mdesign.options.declaring import flag_of
from mdesign.report.looks import open_page
from mdesign.study.declaration import record_in_force
from mdesign.study.folder import PENDING, Change, commit
from mdesign.study.looks import LookRecord, departure_of_look, last_hash, look_file, look_files
from mdesign.study.ownership import replacing_test
from mdesign.study.stored import TEST_PAGE, hashes_of, timestamp
from mdesign.tables.formats.detecting import Source
from mdesign.version import __version__
from mdesign.work import Work

ROUNDING = 1e-12
Files = dict[str, bytes]


def chosen_for_look(analyses: list[AnalysisToRun], monitoring: Monitoring) -> list[AnalysisToRun]:
    """Return the plan's analyses, with the monitored one first. Raise if that is not as it was planned."""
    planned = monitoring.plan
    chosen = next((each for each in analyses if each.name == monitoring.name), analyses[0])
    if (changed := fixed_departures(chosen)) or chosen.planned != planned:
        raise InputError(
            "Every look makes the stored plan's own test. Nothing was recorded. Leave out "
            f"{listing(map(flag_of, changed or ['outcome']))}, and any --config. Besides the file's layout "
            f"and the wording, only these may differ: {listing(map(flag_of, MAY_DIFFER), len(MAY_DIFFER))}."
        )
    plan = replace(
        chosen.plan, spending=planned.spending, information=planned.information, futility=planned.futility
    )
    return [replace(chosen, plan=plan), *(each for each in analyses if each is not chosen)]


def take_look(
    analyses: Sequence[AnalysisToRun],
    source: Source,
    observed: Observed,
    monitoring: Monitoring,
    folder: Path,
    work: Work,
) -> tuple[list[AnalysisResult], dict[str, bytes]]:
    """Return the results of all the analyses that can be run, and the open report."""
    if not observed.own_draw:
        raise InputError("A look is of the folder's own draw. Leave out --assignment.")
    study = observed.study
    units = observed.corrected.units
    with within(analyses[0].name):
        so_far = read_outcome_file(without_the_unseen(analyses)[0], source, units, study)
        share = _share(
            analyses[0].plan, so_far.measured[0], monitoring.looks, "cluster" in study.record["config"]
        )
    is_complete = analyses[0].plan.look == 1 and not analyses[0].plan.reason
    analyses = [replace(each, plan=replace(each.plan, look=share)) for each in analyses]
    main, *others = analyses if is_complete else without_the_unseen(analyses)
    with within(main.name):
        file = read_outcome_file(main, source, units, study)
        result, look = _judged(main, file, observed, monitoring.looks, share, work)
    results = [result]
    files = [(main.plan, file)]
    not_run = []
    for each in others:
        try:
            files.append((each.plan, read_outcome_file(each, source, units, study)))
            results.append(run_analysis(each, files[-1][1], observed, work))
        except InputError as error:  # a young trial may lack a later outcome, which must not stop the look
            not_run.append(f"The analysis '{each.name}' was not run: {error}")
    monitoring = replace(
        monitoring,
        looks=(*monitoring.looks, look),
        is_look=True,
        recruitment=recruitment(study, folder, units.n),
        not_run=tuple(not_run),
    )
    doubts = Messages(warnings=tuple(Doubt("analysis-not-run", text) for text in not_run))
    results = [
        replace(
            results[0], monitoring=replace(monitoring, is_covered=True), messages=result.messages + doubts
        ),
        *(replace(each, monitoring=monitoring) for each in results[1:]),
    ]
    if not is_complete:
        results = [with_reason(each, STILL_DUE if share < 1 else NOT_IN_BY_THE_END) for each in results]
    due = sum(dict(arm.losses.units).get(STILL_DUE, 0) for arm in results[0].outcomes[0].arms)
    page = open_page(monitoring, files, due, record_in_force(study.record, observed.amendments))
    return results, {look_file(look["number"], "-open.html"): page}


def _share(plan: WrittenPlan, measured: Measured, earlier: Sequence[LookRecord], has_clusters: bool) -> float:
    """Return this look's share of the information. Raise if the look cannot be taken."""
    count = observations(measured)
    if isinstance(plan.look, float):
        share = plan.look
    elif plan.information:
        share = min(count / plan.information, 1.0)
    else:
        raise InputError(
            "--look now needs 'information' in the plan that the design stored. Give the share of the "
            "planned events or outcomes that you have, as in --look 0.5."
        )
    if not count:
        raise InputError(f"'{measured.name}' has nothing to look at yet. Wait for outcomes, or events.")
    has_repeats = not (has_clusters or measured.repeats) and np.bincount(measured.unit).max() > 1
    if has_repeats and not measured.varies_within_units(Column(measured.name, measured.values)):
        raise InputError(
            f"Some ids have several rows, and '{measured.name}' is the same in each id's rows. Copies would "
            "count as information, so nothing was recorded. Give each outcome once."
        )
    assert measured.absences
    reasons = chain(
        refusals.of_sequence(share, count, earlier),
        refusals.of_share(plan, share, count, earlier),
        refusals.of_units(
            plan, share, len(np.unique(measured.unit)), int(measured.absences.is_in_subset.sum())
        ),
    )
    if reason := next(reasons, None):
        raise InputError(reason)
    return share


def _judged(
    chosen: AnalysisToRun,
    file: OutcomeFile,
    observed: Observed,
    earlier: Sequence[LookRecord],
    share: float,
    work: Work,
) -> tuple[AnalysisResult, LookRecord]:
    """Return the monitored analysis, with intervals at the boundary's level, and the look's record."""
    plan = chosen.plan
    study = observed.study
    assert plan.spending
    (case,) = cases_of(chosen, file, observed, [study.arms[k] for k in file.order], work)
    check(replace(request_of(plan, study), has_looks=True, is_binary=case.measured.is_binary))
    scores = analysis_of(strata.comparable(case)).scores
    assert scores
    is_two_sided = plan.alternative == "two-sided"
    spent = alpha_spent(plan.spending, share, plan.alpha, is_two_sided)
    # The stored keys are of the design's own numbering of the arms, whichever is the control.
    found = boundary(replace(case.trial, distribution=study.distribution), scores, earlier, spent)
    keys = allocation_keys(study.distribution, case.n)
    stops = bool(found.stops[observed.row])
    p_value = case.trial.p_value(scores)
    shares = [*(each["information"] for each in earlier), share]
    power = (
        None
        if stops or share == 1
        else conditional_power(p_value, shares, plan.spending, plan.alpha, is_two_sided)
    )
    at_boundary = replace(plan, alpha=found.p_value + ROUNDING, interval=plan.interval and found.p_value > 0)
    result = run_analysis(replace(chosen, plan=at_boundary), file, observed, work)
    estimate = result.outcomes[0].comparisons[0].estimate
    look = LookRecord(
        number=len(earlier) + 1,
        information=share,
        alpha_spent=spent,
        share_stopped=found.share_stopped,
        boundary=found.p_value,
        stop=stops,
        spending=plan.spending,
        alpha=plan.alpha,
        is_two_sided=is_two_sided,
        p_value=p_value,
        units_randomized=case.n,
        units_analysed=case.units_with_outcome,
        stopped=sorted(keys[row] for row in np.flatnonzero(found.stops)),
        observations=observations(case.measured),
        departures=[each["option"] for each in chosen.departures],
        outcomes_sha256=file.sha256,
        follows=last_hash(study.record["registration"], earlier),
        taken_at=timestamp(),
        account=current_account(),
        files={},
        mdesign_version=__version__,
        conditional_power=power,
        futile=power is not None and power < (plan.futility or 0),
        reason=plan.reason,
        estimate=estimate.value,
        ci_low=estimate.low,
        ci_high=estimate.high,
    )
    return result.with_warnings(_doubts(look, earlier, plan)), look


def _doubts(look: LookRecord, earlier: Sequence[LookRecord], plan: WrittenPlan) -> Iterator[Doubt]:
    yield from (Doubt("look-departs", text) for text in map(departure_of_look, earlier) if text)
    if look["departures"]:
        yield Doubt(
            "look-departs", "The looks keep their alpha only if no result by arm prompted a departure."
        )
    if not look["stopped"]:
        yield Doubt(
            "look-cannot-stop",
            "This look could not have stopped the trial: with so few outcomes, events or stored allocations, "
            f"no result is rare enough for the {look['alpha_spent']:.2g} that may be spent by now. That is "
            "carried over to any next look.",
        )
    if plan.reason or (earlier and look["observations"] <= earlier[-1]["observations"]):
        yield Doubt(
            "look-repeated",
            "The trial ends short of its information. This look keeps its alpha only if the trial was not "
            "ended because the arms seemed to differ.",
        )


def record_look(folder: Path, look: LookRecord, pages: Files, target: Path, reports: Files) -> None:
    """Store the look with its two pages, and the test's reports in `target`, together or not at all."""
    pages = {look_file(look["number"], "-closed.html"): reports[TEST_PAGE], **pages}
    own = pages | look_files({**look, "files": hashes_of(pages)})

    def refuse_overwriting() -> Change:
        for name in (look_file(look["number"]), *pages):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} exists already, so this look was not recorded. Run 'mdesign verify'."
                )
        return Change()

    def make_way() -> Change:
        refuse_overwriting()
        return replacing_test(target, reports)

    if target.resolve() == folder.resolve():
        commit(folder, own | reports, make_way)
        return
    # Two folders cannot be written at once. Reports can be taken back, and a look cannot, so they go first.
    commit(target, reports, make_way)
    try:
        commit(folder, own, refuse_overwriting)
    except InputError:
        if not (folder / PENDING).exists():
            for name in reports:
                (target / name).unlink(missing_ok=True)
        raise
