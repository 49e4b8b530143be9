"""An outcome file, read as one analysis takes it. No arm is used."""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.analysis.inference.hypotheses import hypotheses
from mdesign.analysis.outcomes.registry import type_of
from mdesign.analysis.plans import AnalysisToRun, request_of
from mdesign.analysis.results import Messages
from mdesign.analysis.support.advice import weights_by_size
from mdesign.analysis.support.unused import notes_on_unused
from mdesign.analysis.wording.names import unknown_names
from mdesign.analysis.wording.rows import row_messages
from mdesign.errors import InputError
from mdesign.model.baseline import Baseline
from mdesign.model.measured import Measured
from mdesign.model.units import Units
from mdesign.options.control import control_first, doubt_about_control
from mdesign.study.design import Study
from mdesign.tables.account import Account
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.baseline import read_baseline, with_dates
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.outcomes import read_outcomes
from mdesign.tables.meaning.periods import check_outcome_periods
from mdesign.tables.meaning.roster import person_column
from mdesign.tables.meaning.structure import Groupings, groupings
from mdesign.tables.table import read_table


@dataclass(frozen=True, eq=False)
class OutcomeFile:
    order: list[int]
    """The design's arms, with the control first."""
    measured: list[Measured]
    account: Account
    name: str
    sha256: str
    messages: Messages
    groupings: Groupings
    """Its other columns whose values repeat, with a code for each of the `grouped_units`."""
    grouped_units: np.ndarray
    baseline: Baseline


def read_outcome_file(chosen: AnalysisToRun, outcomes: Source, units: Units, study: Study) -> OutcomeFile:
    """Return the outcomes and the baseline that the plan names, with the messages on reading them."""
    plan = chosen.plan
    arms = study.arms
    table = read_table(outcomes, chosen.plan, "outcome")
    table.warnings += plan.doubts
    if not plan.control and (doubt := doubt_about_control(arms)):
        table.warnings.append(doubt)
    try:
        order = control_first(arms, plan.control)
    except ValueError as error:
        raise InputError(str(error)) from None
    names = [arms[k] for k in order]
    hypotheses(names, plan.comparisons, plan.contrast)
    measured, account, joined = read_outcomes(
        table, units, plan.outcome, plan, names, study.was_drawn_elsewhere
    )
    if labels := table.labels_of([*(each["name"] for each in account["columns"]), *plan.baseline]):
        account["labels"] = labels
    baseline = read_baseline(joined, units, plan, [*(each.name for each in measured), *plan.status])
    baseline = with_dates(baseline, study.record.get("read"))
    columns = [*table.header, *(column.name for column in units.columns)]
    of_names = unknown_names(plan, columns, arms, chosen.planned_columns)
    table.notes += of_names.notes
    table.warnings += of_names.warnings
    if (period := study.record["config"].get("period")) and not plan.visit:
        _check_periods(joined, measured, units, period, study, plan.missing == "drop")
        measured = [replace(each, repeats="rows") if each.repeats else each for each in measured]
    table.refuse_doubts()
    messages = Messages((*chosen.notes, *table.notes), (*chosen.warnings, *table.warnings))
    request = request_of(plan, study, bool(chosen.function))
    for each in measured:
        type_of(each, plan)
        messages += row_messages(each, plan, weights_by_size(request))
    has_people = request.has_clusters or any(
        len(set(each.unit)) < len(each.unit) and not each.repeats for each in measured
    )
    messages += Messages(tuple(notes_on_unused(request, chosen.given, has_people)))
    first = np.unique(joined.unit, return_index=True)[1]
    used = {joined.id_column, *(each.name for each in measured)}
    others = {name: codes[first] for name, codes in groupings(joined.table, used).items()}
    return OutcomeFile(
        order, measured, account, table.name, table.sha256, messages, others, joined.unit[first], baseline
    )


def _check_periods(
    joined: Joined, measured: list[Measured], units: Units, period: str, study: Study, may_lack: bool
) -> None:
    balanced = study.record["read"].get("periods", [])
    owner = person_column(joined, units) or joined.id_column
    for each in measured:
        assert each.absences and each.absences.is_seen is not None
        if each.absences.is_seen.any():
            seen = joined.table.without(np.flatnonzero(~each.absences.is_seen).tolist(), "")
            check_outcome_periods(seen, period, balanced, seen.texts(owner), may_lack)
