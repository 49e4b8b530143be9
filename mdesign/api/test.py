"""`mdesign.test`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, Unpack

from mdesign.analysis.observed import Observed, observe
from mdesign.analysis.outcome_file import OutcomeFile, read_outcome_file
from mdesign.analysis.plans import AnalysisToRun, choose, within
from mdesign.analysis.results import AnalysisResult, Monitoring
from mdesign.analysis.run import run_analysis
from mdesign.analysis.wording.meaning import meaning
from mdesign.api.look import chosen_for_look, record_look, take_look
from mdesign.api.monitoring import chosen_outside_looks, monitoring_of, with_monitoring, without_the_unseen
from mdesign.api.options import TestOptions
from mdesign.api.results import Analysis, Assignment, Design, folder_of, opened
from mdesign.api.signatures import naming
from mdesign.enrolment.any_trial import enrolled_units, nobody_enrolled
from mdesign.errors import InputError
from mdesign.model.units import Units
from mdesign.report.analysis_figures import described_figures, wants_figures
from mdesign.report.analysis_page import analysis_files
from mdesign.report.analysis_record import analysis_record, joined_records
from mdesign.report.figures.drawing import font_warnings
from mdesign.report.figures.stored import figures_file
from mdesign.report.paper.labelling import labelled
from mdesign.report.paper.tables import tables_file
from mdesign.study.amendments import amended, read_amendments
from mdesign.study.design import Study
from mdesign.study.folder import commit
from mdesign.study.ownership import replacing_test
from mdesign.study.stored import TEST_RECORD, hashes_of, sealed
from mdesign.study.whole_state import read_whole
from mdesign.tables.config import Config
from mdesign.tables.formats.detecting import Source, rereadable
from mdesign.tables.meaning.subsets import subset_named
from mdesign.tables.written_plan import monitored
from mdesign.version import __version__
from mdesign.work import Progress, Work

Result = TypeVar("Result")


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
    """Run the design's randomization test of an outcome, and estimate the effect with its interval.

    Args:
        design: A `Design`, or a study folder's path.
        outcomes: A DataFrame or a file of ids and outcomes: a row for each unit, or many for a cluster.
        outcome: The outcome's column, or a list of several. The default is the plan's.
        assignment: An `Assignment`, or a table with the columns id and arm. The default is the folder's draw.
        out: The folder for test.json and the page. The default is the design's folder, if it has one.
        config: The analysis plan, as a YAML file or a mapping.
        progress: A function that is called with a line of text at each step.
        **options: The flags of `mdesign test`, with _ for -. They beat `config`. `statistic` may also be a
            function of the units' outcomes and arms.

    Returns:
        An `Analysis`, with the fields of test.json, such as `estimate`, `ci_low`, `ci_high` and `p_value`.

    Example:
        >>> study = mdesign.design("states50.csv", "analysed", kernel="auto", effort=0.05)
        >>> draw = mdesign.assign(study, seed="lottery 4 8 15")
        >>> result = mdesign.test(study, "states50_outcome.csv", "y", statistic="adjusted")
        >>> result.units, result.exact
        (50, True)
        >>> result.ci_low < result.estimate < result.ci_high
        True
    """
    folder = folder_of(design)

    def whole(read: Callable[[], Result]) -> Result:
        return read_whole(folder, read) if folder else read()

    study = whole(lambda: opened(design)[0])
    plans = choose(study, config, {**options, "outcome": outcome or None})
    is_look = any(each.plan.look for each in plans)
    if is_look and not (folder and monitored(study.record.get("plan"), 0.05)[1]):
        raise InputError(
            "--look needs a study folder whose design stored a plan with 'spending: obrien-fleming' or "
            "'spending: pocock'. The rule must be fixed before the draw, with 'mdesign design --plan'."
        )
    if any(each.plan.blind for each in plans):
        # It needs none of the files that hold the arms, so a blinded statistician's copy may lack them.
        units = whole(lambda: _enrolled(study, folder))
        plans = without_the_unseen(plans) if plans[0].plan.is_interim else plans
        reads = _read_all(plans, outcomes, units, study)
        return Analysis(joined_records([_blind(*each, study) for each in zip(plans, reads, strict=True)]))
    monitoring = monitoring_of(study, folder)
    if monitoring:
        plans = (chosen_for_look if is_look else chosen_outside_looks)(plans, monitoring)
    given = assignment.to_frame() if isinstance(assignment, Assignment) else assignment
    observed = whole(lambda: observe(study, folder, given, plans[0].plan))
    with Work(progress=progress).running() as work:
        if is_look and monitoring and folder:
            results, pages = take_look(plans, rereadable(outcomes), observed, monitoring, folder, work)
        else:
            results, pages = _run_all(plans, outcomes, observed, monitoring, work), {}
    target = Path(out) if out is not None else folder
    figures = described_figures(list(map(labelled, results))) if target else {}
    if wants_figures(results) and (doubts := font_warnings(figures)):
        results[0] = results[0].with_warnings(doubts)
    record = joined_records(list(map(analysis_record, results)))
    if target:
        shown = list(map(labelled, results))
        files = analysis_files(shown, figures) | tables_file(shown) | figures_file(figures)
        files[TEST_RECORD] = sealed({**record, "files": hashes_of(files)})
        if is_look and folder and results[0].monitoring:
            record_look(folder, results[0].monitoring.looks[-1], pages, target, files)
        else:
            commit(target, files, lambda: replacing_test(target, files))
    return Analysis(record, results)


test.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it from users' test modules


def _run_all(
    plans: list[AnalysisToRun],
    outcomes: Source,
    observed: Observed,
    monitoring: Monitoring | None,
    work: Work,
) -> list[AnalysisResult]:
    results = []
    reads = _read_all(plans, outcomes, observed.corrected.units, observed.study)
    for chosen, read in zip(plans, reads, strict=True):
        with within(chosen.name):
            result = run_analysis(chosen, read, observed, work)
        results.append(with_monitoring(result, chosen, read, monitoring) if monitoring else result)
    return results


def _enrolled(study: Study, folder: Path | None) -> Units:
    units = amended(enrolled_units(study, folder), read_amendments(folder)) if folder else study.units
    if not units.n:
        raise nobody_enrolled(folder)
    return study.scored(units)


def _read_all(plans: list[AnalysisToRun], outcomes: Source, units: Units, study: Study) -> list[OutcomeFile]:
    """Return the outcome file as each plan reads it.

    All are read before any is analysed, so that a fault in the last does not wait for the first.
    """
    reads = []
    source = rereadable(outcomes)
    for chosen in plans:
        with within(chosen.name):
            reads.append(read_outcome_file(chosen, source, units, study))
    return reads


def _blind(chosen: AnalysisToRun, read: OutcomeFile, study: Study) -> dict[str, Any]:
    return {
        "blind": True,
        "name": chosen.name,
        "meaning": meaning(read.measured, chosen.plan, subset_named(chosen.plan.where), None),
        "read": read.account,
        "plan_sha256": chosen.sha256,
        "departures": chosen.departures,
        "notes": list(read.messages.notes),
        "warnings": list(read.messages.warnings),
        "fingerprint": study.fingerprint,
        "outcomes_sha256": read.sha256,
        "mdesign_version": __version__,
    }
