"""`mdesign.test`."""

from pathlib import Path
from typing import Unpack

import numpy as np

from mdesign.api.options import TestOptions
from mdesign.api.results import Analysis, Assignment, Design, opened
from mdesign.api.signatures import naming
from mdesign.errors import InputError, listing
from mdesign.inference.analysis import Analyst
from mdesign.inference.fisher import Trial
from mdesign.inference.statistics import Scores
from mdesign.model.distribution import MARGINAL_TOLERANCE
from mdesign.model.measured import Measured
from mdesign.model.plans import Plan
from mdesign.model.reading import Reading
from mdesign.report import plots
from mdesign.report.assumptions import assumptions
from mdesign.study.course import read_course
from mdesign.study.design import Study
from mdesign.study.draw import Draw
from mdesign.study.folder import commit
from mdesign.study.ownership import replacing_test
from mdesign.study.records import AnalysisRecord
from mdesign.study.stored import TEST_RECORD, hashes_of, sealed
from mdesign.tables.arms import read_assignment
from mdesign.tables.config import validated
from mdesign.tables.formats import Source
from mdesign.tables.outcomes import read_outcomes
from mdesign.tables.table import read_table
from mdesign.version import __version__


@naming(TestOptions)
def test(
    design: Design | str | Path,
    outcomes: Source,
    outcome: str | list[str],
    *,
    assignment: Assignment | Source | None = None,
    out: str | Path | None = None,
    **options: Unpack[TestOptions],
) -> Analysis:
    """Fisher's exact test of a constant effect, with its estimate and interval.

    `assignment` defaults to the folder's draw. The result goes to test.json in `out`, by default the
    design's folder, if it has one. `options` are those of the command.
    """
    study, folder = opened(design)
    given = {key: value for key, value in options.items() if value is not None}
    names = [outcome] if isinstance(outcome, str) else outcome
    plan = validated(Plan, {"alpha": study.record["config"]["alpha"], **given})
    if not names:
        raise InputError("Name the outcome's column with --outcome.")
    if plan.adjust_model == "logistic" and (plan.null or not plan.adjust):
        raise InputError(
            "--adjust-model logistic needs --adjust, and tests only the null of no effect. Use linear, or "
            "change those."
        )
    if len(study.arms) > 2 and plan.adjust_model == "logistic":
        raise InputError(
            "--adjust-model logistic serves two arms, as a comparison among more needs a constant effect. "
            "Use linear."
        )
    if len(study.arms) == 2 and plan.contrast:
        raise InputError("--contrast needs more than two arms. Leave it out: two arms have one comparison.")
    course = read_course(study, folder) if folder else None
    study, recorded, waves = (
        (course.whole(), course.draw, len(course.records)) if course else (study, None, 1)
    )
    arms, source, warnings = _observed_assignment(study, folder, recorded, assignment, plan)
    own_draw = recorded is not None and np.array_equal(arms, recorded.arms)
    if course and course.waiting:
        warnings.append(f"Wave {waves + 1} has not been drawn, so its units are not in this analysis.")
    if (
        study.record["method"] == "given"
        and (drift := (course.design if course else study).distribution.drift()) > MARGINAL_TOLERANCE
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
    measured, account = read_outcomes(table, study.units, names, plan)

    trial = Trial(study.distribution, drawn, plan.statistic, plan.alternative)
    notes, warnings = table.notes, warnings + table.warnings
    for each in measured:
        _remark(each, study.arms, arms, plan, table.name, notes, warnings)
    results, scores = Analyst(trial, plan, study.arms, study.balanced, notes).analyse(measured)
    record: AnalysisRecord = {
        "format_version": study.record["format_version"],
        **results[0],
        "familywise_p_value": min(each["familywise_p_value"] for each in results),
        "exact": True,
        "assumes": assumptions(plan, len(study.arms), waves),
        "arms": study.arms,
        "statistic": plan.statistic,
        "alternative": plan.alternative,
        "null": plan.null,
        "alpha": plan.alpha,
        "adjust": plan.adjust,
        "adjust_model": plan.adjust_model,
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
        "waves": waves,
        "outcomes_sha256": table.sha256,
        "mdesign_version": __version__,
    }
    if target := Path(out) if out is not None else folder:
        files = _null_plots(trial, measured, scores)
        files[TEST_RECORD] = sealed({**record, "files": hashes_of(files)})
        commit(target, files, lambda: replacing_test(target, files))
    return Analysis(record)


test.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it from users' test modules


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
    table = read_table(source, Reading(encoding=reading.encoding), "assignment")
    arms = read_assignment(table, study.units, study.arms)
    if recorded is not None and not np.array_equal(arms, recorded.arms):
        table.warnings.append(
            f"{table.name} differs from the draw recorded in {folder}. The test is valid only for the draw "
            "that was really made."
        )
    return arms, table.name, table.warnings


def _remark(
    each: Measured,
    names: list[str],
    observed: np.ndarray,
    plan: Plan,
    source: str,
    notes: list[str],
    warnings: list[str],
) -> None:
    arms = [each.values[observed[each.unit] == arm] for arm in range(len(names))]
    if empty := [name for name, values in zip(names, arms, strict=True) if not len(values)]:
        raise InputError(
            f"{source}: one arm ({listing(empty)}) has no value of '{each.name}', so there is nothing to "
            "compare. Add its outcomes."
        )
    rows = np.unique(each.unit, return_counts=True)[1]
    units = len(rows)
    if len(each.unit) > units:
        notes.append(
            f"'{each.name}' has {len(each.unit):,} rows for {units:,} units, so it is analysed by cluster "
            "means, each cluster counting alike."
        )
        if np.median(rows) == 1:
            warnings.append(f"Most ids have one row in {source}, but some have more. Check for duplicates.")
    if each.dropped_ids or each.dropped_rows:
        warnings.append(
            f"Left out for lack of '{each.name}': {each.dropped_rows} row(s) with no value, and "
            f"{len(each.dropped_ids)} whole "
            f"unit(s){f' ({listing(each.dropped_ids)})' if each.dropped_ids else ''}. The test is exact "
            "only if the treatment does not affect who goes missing."
        )
    if not np.ptp(each.values):
        warnings.append(f"'{each.name}' is constant, so it holds no evidence of an effect.")
    elif plan.statistic in ("t", "welch") and not all(map(np.ptp, arms)):
        notes.append(
            f"An arm has no variance in '{each.name}'. It adds none to the standard error, and a difference "
            "with no variance at all counts as infinitely extreme."
        )


def _null_plots(trial: Trial, measured: list[Measured], scores: list[Scores]) -> dict[str, bytes]:
    probability, files = trial.distribution.tickets / trial.distribution.total, {}
    for number, (each, score) in enumerate(zip(measured, scores, strict=True), start=1):
        values = score.natural()
        plot = plots.null_distribution(
            values, probability, values[trial.drawn], f"{each.name}: {trial.statistic} statistic"
        )
        files[f"plots/test-null-{number}.svg"] = plot
    return files
