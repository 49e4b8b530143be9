"""`mdesign.test` on a trial that has looks, when it takes none: before the trial has ended, and after."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mdesign.analysis.attrition import with_reason
from mdesign.analysis.inference.looks.refusals import MAY_DIFFER
from mdesign.analysis.outcome_file import OutcomeFile
from mdesign.analysis.plans import AnalysisToRun
from mdesign.analysis.results import AnalysisResult, Monitoring
from mdesign.doubt import Doubt
from mdesign.model.measured import Measured
from mdesign.study.design import Study
from mdesign.study.looks import ended_early, has_ended, read_looks
from mdesign.study.whole_state import read_whole
from mdesign.tables.written_plan import monitored

NO_ALLOWANCE = Doubt(
    "no-allowance-for-looks",
    "The trial has not ended, so this result is for the monitoring committee alone. It makes no allowance "
    "for the looks, and is not recorded as one. For the planned test, use --look. A trial that ends early "
    "takes --look 1 --reason TEXT.",
)
NOT_IN_BY_THE_END = "not in when the trial ended"


def monitoring_of(study: Study, folder: Path | None) -> Monitoring | None:
    """Return the looks so far, or None unless the stored plan has any."""
    name, planned = monitored(study.record.get("plan"), study.record["config"]["alpha"])
    if planned is None:
        return None
    looks = read_whole(folder, lambda: read_looks(folder, study.record["registration"])) if folder else []
    return Monitoring(planned, name, tuple(looks))


def fixed_departures(chosen: AnalysisToRun) -> list[str]:
    """Return the options in which this analysis departs from its plan, and in which no look may."""
    return [each["option"] for each in chosen.departures if each["option"] not in MAY_DIFFER]


def observations(measured: Measured) -> int:
    """Return what the information grows with: a time's events, or else those who have an outcome."""
    if measured.events is not None:
        return int(measured.events.sum())
    return len(set(measured.unit.tolist()) if measured.repeats else measured.unit)


def without_the_unseen(analyses: Sequence[AnalysisToRun]) -> list[AnalysisToRun]:
    return [replace(each, plan=replace(each.plan, missing="drop")) for each in analyses]


def chosen_outside_looks(analyses: list[AnalysisToRun], monitoring: Monitoring) -> list[AnalysisToRun]:
    """Return the analyses. After an early end, nobody expects every outcome."""
    return without_the_unseen(analyses) if ended_early(monitoring.looks) else analyses


def with_monitoring(
    result: AnalysisResult, chosen: AnalysisToRun, file: OutcomeFile, monitoring: Monitoring
) -> AnalysisResult:
    """Return the result of a test that is no look, with what the looks mean for it."""
    if not has_ended(monitoring.looks):
        return replace(result.with_warnings([NO_ALLOWANCE]), monitoring=monitoring)
    is_covered = chosen.planned == monitoring.plan and not fixed_departures(chosen)
    last = monitoring.looks[-1]
    overrun = observations(file.measured[0]) - last["observations"] if is_covered else 0
    if ended_early(monitoring.looks) and overrun >= 0:
        result = with_reason(result, NOT_IN_BY_THE_END)
    if not is_covered:
        return replace(result, monitoring=monitoring)
    since = sum(arm.randomized for arm in result.outcomes[0].arms) - last["units_randomized"]
    if overrun < 0:
        doubt = Doubt(
            "fewer-than-at-look",
            f"{file.name} has {-overrun:,} fewer {monitoring.counted} than look {last['number']} had. For "
            "the final report, give all the trial's outcomes.",
        )
        result = result.with_warnings([doubt])
    return replace(
        result, monitoring=replace(monitoring, is_covered=True, overrun=overrun, randomized_since=since)
    )
