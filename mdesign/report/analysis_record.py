"""An analysis as the fields of test.json."""

from collections.abc import Mapping, Sequence
from typing import Any

from mdesign.analysis.results import (
    AnalysisResult,
    Arm,
    Comparison,
    Estimand,
    Estimate,
    Labels,
    Monitoring,
    OutcomeResult,
)
from mdesign.doubt import Doubt, as_doubt, said_once, with_kinds
from mdesign.options.analysis import Plan
from mdesign.options.declaring import changed_options
from mdesign.report.paper.labelling import labelled
from mdesign.report.sentences import results_sentence
from mdesign.study.looks import LookEntry, LookRecord, MonitoringEntry, has_ended
from mdesign.study.outcome_records import (
    ArmEntry,
    ComparisonEntry,
    Estimated,
    OutcomeEntry,
    Supplemented,
    TwoSided,
)
from mdesign.study.records import AnalysisRecord
from mdesign.version import __version__


def joined_records(records: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the first analysis. If they are named, it lists them all, and has all their warnings."""
    analyses = [with_kinds({**each, "warnings": said_once(each["warnings"])}) for each in records]
    if not records[0]["name"]:
        return {**analyses[0], "analyses": []}
    named: dict[Doubt, list[str]] = {}
    for record in records:
        for warning in record["warnings"]:
            named.setdefault(as_doubt(warning), []).append(record["name"])
    # Those of every analysis come first, lest they be read as part of a named one's.
    of_all = [each for each, names in named.items() if len(names) == len(records)]
    of_some = [each.reworded(f"{', '.join(named[each])}: {each}") for each in named if each not in of_all]
    return with_kinds({**records[0], "analyses": analyses, "warnings": said_once(of_all + of_some)})


def analysis_record(result: AnalysisResult) -> AnalysisRecord:
    plan = result.plan
    source = result.source
    monitoring = result.monitoring
    outcomes = [_outcome(each, plan) for each in result.outcomes]
    return {
        "format_version": source.format_version,
        **outcomes[0],
        "familywise_p_value": min(each.familywise_p_value for each in result.outcomes),
        "exact": result.exact,
        "assumes": result.assumes,
        "name": result.name,
        "analyses": [],
        "arms": list(result.arms),
        "statistic": result.statistic,
        "recipe": plan.recipe_used,
        "measure": plan.scale.name,
        "weights": plan.weights,
        "event": plan.status,
        "options": changed_options(plan),
        "look": _look(monitoring.looks[-1]) if monitoring and monitoring.is_look else None,
        "monitoring": _monitoring(monitoring) if monitoring and monitoring.looks else None,
        "plan_sha256": source.plan_sha256,
        "departures": list(source.departures),
        "sentence": results_sentence(labelled(result)),
        "meaning": result.meaning,
        "subset": result.subset,
        "blind": False,
        "alternative": plan.alternative,
        "null": plan.null_effect,
        "margin": plan.margin,
        "better": plan.better,
        "alpha": plan.alpha,
        "adjust": plan.adjust,
        "adjust_model": result.outcomes[0].estimand.model,
        "missing": plan.missing,
        "total_tickets": source.total_tickets,
        "outcomes": outcomes,
        "read": source.read,
        "notes": list(result.messages.notes),
        "warnings": list(result.messages.warnings),
        "fingerprint": source.fingerprint,
        "assignment": source.assignment,
        "assignment_row": source.assignment_row,
        "drawn_elsewhere": source.drawn_elsewhere,
        "own_draw": source.own_draw,
        "amendments": list(source.amendments),
        "waves": source.waves,
        "outcomes_sha256": source.outcomes_sha256,
        "mdesign_version": __version__,
    }


def _monitoring(monitoring: Monitoring) -> MonitoringEntry:
    last = monitoring.looks[-1]
    sequential = {
        "estimate": last.get("estimate"),
        "ci_low": last.get("ci_low"),
        "ci_high": last.get("ci_high"),
        "level": 1 - last["boundary"],
        "p_value": last["p_value"],
    }
    return MonitoringEntry(
        looks=last["number"],
        stopped_at=last["number"] if last["stop"] else None,
        closed=monitoring.is_closed,
        covered=monitoring.is_covered,
        last_look=_look(last),
        sequential=sequential if has_ended(monitoring.looks) else None,
        overrun=monitoring.overrun,
    )


def _look(look: LookRecord) -> LookEntry:
    return LookEntry(
        number=look["number"],
        information=look["information"],
        alpha_spent=look["alpha_spent"],
        share_stopped=look["share_stopped"],
        boundary=look["boundary"],
        stop=look["stop"],
        conditional_power=look.get("conditional_power"),
        futile=look.get("futile", False),
    )


def _estimated(estimate: Estimate) -> Estimated:
    return {
        "estimate": estimate.value,
        "standard_error": estimate.standard_error,
        "ci_low": estimate.low,
        "ci_high": estimate.high,
        "interval": estimate.interval,
    }


def _shrunk(estimand: Estimand | None) -> dict[str, float] | None:
    return dict(vars(estimand.shrunk)) if estimand and estimand.shrunk else None


def _two_sided(each: Comparison, plan: Plan) -> TwoSided | None:
    found = each.two_sided
    return TwoSided(level=1 - plan.two_sided_alpha, ci_low=found.low, ci_high=found.high) if found else None


def _outcome(each: OutcomeResult, plan: Plan) -> OutcomeEntry:
    return {
        "outcome": each.name,
        "type": each.type,
        "test": each.test,
        "exact": each.exact,
        "p_value": each.p_value,
        **_estimated(each.estimate),
        "estimand": each.estimand.whose,
        "estimator": each.estimand.estimator,
        "adjusted_for": list(each.estimand.adjusted_for),
        "shrunk": _shrunk(each.estimand),
        "average": _estimated(each.average) if each.average else None,
        "plain_difference": each.plain_difference,
        "statistic_value": each.statistic_value,
        "extreme_tickets": each.extreme_tickets,
        "least_p_value": each.is_least_p_value,
        "units": each.units,
        "rows": each.rows,
        "cluster_means": each.has_clusters,
        "unit": each.unit_of_measure,
        "dropped_ids": list(each.dropped_ids),
        "outside_subset": each.outside_subset,
        "familywise_p_value": each.familywise_p_value,
        "stepdown_p_value": each.stepdown_p_value,
        "non_inferior": each.non_inferior,
        "two_sided": _two_sided(each.comparisons[0], plan) if len(each.arms) == 2 else None,
        "attrition_p_value": each.attrition_p_value,
        "icc": each.clustering.icc if each.clustering else None,
        "icc_low": each.clustering.low if each.clustering else None,
        "icc_high": each.clustering.high if each.clustering else None,
        "by_arm": list(map(_arm, each.arms)),
        "comparisons": [_comparison(one, plan) for one in each.comparisons],
        "visits": [
            {"visit": visit, "comparison": one.name, **_estimated(found)}
            for one in each.comparisons
            for visit, found in one.visits
        ],
        **_supplements(each.comparisons[0] if len(each.arms) == 2 else None),
    }


def _supplements(each: Comparison | None) -> Supplemented:
    interactions = each.interactions if each else ()
    compliers = each and each.compliers
    sensitivity = each and each.sensitivity
    return {
        "subgroups": [
            {
                "column": split.column,
                "level": one.level,
                "units": one.units,
                "by_arm": list(map(_arm, one.arms)),
                **_estimated(one.estimate),
                "p_value": one.p_value,
                "estimator": one.estimand.estimator if one.estimand else None,
                "shrunk": _shrunk(one.estimand),
                "planned": split.planned,
            }
            for split in interactions
            for one in split.levels
        ],
        "interactions": [
            {
                "column": split.column,
                "p_value": split.p_value,
                "familywise_p_value": split.familywise_p_value,
                "planned": split.planned,
            }
            for split in interactions
        ],
        "complier": {
            "column": compliers.column,
            "uptake": list(compliers.uptake),
            **_estimated(compliers.estimate),
        }
        if compliers
        else None,
        "sensitivity": {
            "lowest": sensitivity.lowest,
            "highest": sensitivity.highest,
            "trimmed_low": sensitivity.trimmed_low,
            "trimmed_high": sensitivity.trimmed_high,
            "tipping_shift": sensitivity.tipping[1].shift,
            "control_tipping_shift": sensitivity.tipping[0].shift,
            "missing_shares": list(sensitivity.missing_shares),
        }
        if sensitivity
        else None,
    }


def _arm(arm: Arm) -> ArmEntry:
    """Return an arm's entry. Every type of outcome has the same fields, and those that it lacks are null."""
    figures = vars(arm.summary)
    median_low, median_high = figures.get("median_interval", (None, None))
    return {
        "arm": arm.name,
        "randomized": arm.randomized,
        "outside_subset": arm.outside_subset,
        "missing": arm.missing,
        "missing_rows": arm.missing_rows,
        "units": arm.units,
        "rows": arm.rows,
        "mean": figures.get("mean"),
        "sd": figures.get("sd"),
        "events": figures.get("events"),
        "competing_events": figures.get("competing"),
        "median_time": figures.get("median_time"),
        "median_low": median_low,
        "median_high": median_high,
        "visits": [dict(vars(each)) for each in figures.get("visits", ())] or None,
        "exposure": figures.get("exposure"),
        "levels": dict(arm.summary.counts) if isinstance(arm.summary, Labels) else None,
    }


def _comparison(each: Comparison, plan: Plan) -> ComparisonEntry:
    return {
        "name": each.name,
        "arm": each.arm,
        "versus": each.versus,
        "weights": list(each.weights),
        **_estimated(each.estimate),
        "p_value": each.p_value,
        "familywise_p_value": each.familywise_p_value,
        "exact": each.exact,
        "non_inferior": each.non_inferior,
        "two_sided": _two_sided(each, plan),
        **_supplements(each),
    }
