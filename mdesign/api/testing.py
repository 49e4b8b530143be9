"""`mdesign.test`."""

import math
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from mdesign.api.options import TestOptions
from mdesign.api.results import Analysis, Assignment, Design, opened
from mdesign.api.signatures import naming
from mdesign.errors import InputError, listing
from mdesign.inference.fisher import Trial
from mdesign.inference.interval import confidence_interval, estimate
from mdesign.inference.response import Response, build_response
from mdesign.inference.statistics import Scores, natural_scale
from mdesign.model.distribution import MARGINAL_TOLERANCE
from mdesign.model.plans import Plan
from mdesign.model.reading import Reading
from mdesign.report import plots
from mdesign.study.design import Study
from mdesign.study.draw import Draw, read_draw
from mdesign.study.folder import commit
from mdesign.study.ownership import replacing_test
from mdesign.study.stored import TEST_RECORD, hashes_of, sealed
from mdesign.tables.arms import read_assignment
from mdesign.tables.config import validated
from mdesign.tables.formats import Source
from mdesign.tables.outcomes import Measured, read_outcomes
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
    recorded = read_draw(study, folder) if folder else None
    treated, source, warnings = _observed_assignment(study, folder, recorded, assignment, plan)
    own_draw = recorded is not None and np.array_equal(treated, recorded.treated)
    if study.record["method"] == "given" and (drift := study.distribution.drift()) > MARGINAL_TOLERANCE:
        warnings.append(
            "Under this design, units' probabilities of treatment differ from their mean by up to "
            f"{drift:.2g}, so the estimate is biased, and so is the interval's centre. The p-value stays "
            "exact."
        )
    drawn = study.distribution.find(treated)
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
    responses = [_response(each, treated, plan, table.name, notes, warnings) for each in measured]
    scores = [trial.scores(response, np.array([plan.null])) for response in responses]
    results = [
        {
            "outcome": each.name,
            **_result(trial, response, score, plan, each, notes),
            "familywise_p_value": float(family),
        }
        for each, response, score, family in zip(
            measured, responses, scores, trial.max_t(scores), strict=True
        )
    ]
    record = {
        "format_version": study.record["format_version"],
        **results[0],
        "familywise_p_value": min(each["familywise_p_value"] for each in results),
        "exact": True,
        **{
            key: getattr(plan, key)
            for key in ("statistic", "alternative", "null", "alpha", "adjust", "adjust_model", "missing")
        },
        "total_tickets": study.distribution.total,
        "outcomes": results,
        "read": account,
        "notes": list(dict.fromkeys(notes)),
        "warnings": list(dict.fromkeys(warnings)),
        "fingerprint": study.fingerprint,
        "assignment": Path(source).name,
        "assignment_row": drawn,
        "own_draw": own_draw,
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
    """Who was treated, where that comes from, and any warning."""
    if assignment is None:
        if recorded is None:
            raise InputError(
                f"{folder or 'The design'} holds no draw. Run 'mdesign assign' first, or give --assignment."
            )
        return recorded.treated, "assignment.csv", []
    source = assignment.to_frame() if isinstance(assignment, Assignment) else assignment
    table = read_table(source, Reading(encoding=reading.encoding), "assignment")
    treated = read_assignment(table, study.units)
    if recorded is not None and not np.array_equal(treated, recorded.treated):
        table.warnings.append(
            f"{table.name} differs from the draw recorded in {folder}. The test is valid only for the draw "
            "that was really made."
        )
    return treated, table.name, table.warnings


def _response(
    each: Measured, treated: np.ndarray, plan: Plan, source: str, notes: list[str], warnings: list[str]
) -> Response:
    arms = [each.values[treated[each.unit] == arm] for arm in (True, False)]
    if not all(map(len, arms)):
        raise InputError(
            f"{source}: one arm has no value of '{each.name}', so there is nothing to compare. Add its "
            "outcomes."
        )
    response = build_response(each.unit, each.values, treated, each.baseline, plan.adjust_model == "logistic")
    units = int(response.present.sum())
    if len(each.unit) > units:
        notes.append(
            f"'{each.name}' has {len(each.unit):,} rows for {units:,} units, so it is analysed by cluster "
            "means, each cluster counting alike."
        )
        if np.median(np.bincount(each.unit)[response.present]) == 1:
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
    return response


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _result(
    trial: Trial, response: Response, scores: Scores, plan: Plan, each: Measured, notes: list[str]
) -> dict[str, Any]:
    centre, (low, high), interval = estimate(trial, response), (-math.inf, math.inf), "none"
    if centre is None:
        raise InputError(
            f"The columns in --adjust ({listing(plan.adjust)}) tell the arms apart completely, so no effect "
            "can be estimated. Adjust for fewer columns, and only for ones measured before the draw."
        )
    if plan.adjust_model == "logistic":
        notes.append(
            "No interval is given after logistic adjustment, as a constant effect does not fit a yes/no "
            "outcome. Use --adjust-model linear for one."
        )
    else:
        low, high = confidence_interval(trial, response, centre, plan.alpha)
        interval = "bounded" if math.isfinite(low) and math.isfinite(high) else "unbounded"
        if interval == "unbounded" and plan.alternative == "two-sided":
            notes.append(
                f"The interval for '{each.name}' is unbounded: this design cannot reject even a huge effect "
                f"at alpha = {plan.alpha:g}."
            )
    tickets = int(trial.extreme_tickets(scores)[0])
    return {
        "p_value": tickets / trial.distribution.total,
        "estimate": centre,
        "ci_low": _finite(low),
        "ci_high": _finite(high),
        "interval": interval,
        "statistic_value": _finite(natural_scale(trial.statistic, scores.values[trial.drawn])[0]),
        "extreme_tickets": tickets,
        "units": int(response.present.sum()),
        "rows": len(each.unit),
        "cluster_means": bool(len(each.unit) > response.present.sum()),
        "unit": each.unit_of_measure,
        "dropped_ids": list(each.dropped_ids),
    }


def _null_plots(trial: Trial, measured: list[Measured], scores: list[Scores]) -> dict[str, bytes]:
    probability, files = trial.distribution.tickets / trial.distribution.total, {}
    for number, (each, score) in enumerate(zip(measured, scores, strict=True), start=1):
        values = natural_scale(trial.statistic, score.values[:, 0])
        plot = plots.null_distribution(
            values, probability, values[trial.drawn], f"{each.name}: {trial.statistic} statistic"
        )
        files[f"plots/test-null-{number}.svg"] = plot
    return files
