"""A plan carried out on measured outcomes: each one's test, estimates and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdesign.analysis.case import Case
from mdesign.analysis.effects.agreement import reported
from mdesign.analysis.effects.effect import Effect
from mdesign.analysis.endpoints.endpoint import Endpoint
from mdesign.analysis.endpoints.registry import endpoint_for
from mdesign.analysis.multiarm.hypotheses import Hypothesis, holm, hypotheses
from mdesign.analysis.randomization.scores import Scores
from mdesign.analysis.supplements.registry import asked_for
from mdesign.study.outcome_records import ComparisonResult, OutcomeResult, estimated, finite


@dataclass(frozen=True, eq=False)
class Findings:
    outcomes: list[OutcomeResult]
    scores: list[Scores | None]
    """Each outcome's statistic under every assignment, if the null fixes it."""
    assumes: str


def analyse(cases: Sequence[Case]) -> Findings:
    """The cases are the outcomes of one trial, under one plan."""
    trial, plan, arms = cases[0].trial, cases[0].plan, cases[0].arms
    asked, endpoints = hypotheses(arms, plan.comparisons, plan.contrast), list(map(endpoint_for, cases))
    results, scores = [_outcome(each, asked) for each in endpoints], [each.scores for each in endpoints]
    if all(scores):
        family = trial.max_t(list(filter(None, scores)))
    else:
        p_values = [each["p_value"] for each in results]
        family = [min(len(p_values) * each, 1) for each in p_values], holm(p_values)
    for result, single, stepped in zip(results, *family, strict=True):
        result["familywise_p_value"], result["stepdown_p_value"] = single, stepped
    compared = [each for result in results for each in result["comparisons"]]
    adjusted = (
        holm([each["p_value"] for each in compared])
        if len(arms) > 2
        else [result["familywise_p_value"] for result in results]
    )
    for each, p_value in zip(compared, adjusted, strict=True):
        each["familywise_p_value"] = p_value
    for result in results if plan.margin else ():
        for each in result["comparisons"]:
            each["non_inferior"] = each["p_value" if len(arms) == 2 else "familywise_p_value"] <= plan.alpha
        result["non_inferior"] = all(each["non_inferior"] for each in result["comparisons"])
    for supplement in asked_for(plan):
        supplement.add_to(list(zip(endpoints, results, strict=True)))
    said = [each.assumes() for each in endpoints]
    if len(set(said)) > 1:
        said = [f"{case.measured.name}: {text}" for case, text in zip(cases, said, strict=True)]
    assumes = " ".join(dict.fromkeys(said))
    return Findings(results, scores, assumes)


def _outcome(endpoint: Endpoint, asked: list[Hypothesis]) -> OutcomeResult:
    case, each, trial = endpoint.case, endpoint.measured, endpoint.case.trial
    case.work.report(f"Testing {each.name}")
    case.notes.extend(endpoint.statistic.notes())
    case.warnings.extend(endpoint.cautions())
    scores, two_arms, total = endpoint.scores, len(case.arms) == 2, trial.distribution.total
    compared, value, null = [], None, case.plan.null_effect
    for number, hypothesis in enumerate(asked):
        case.work.report(f"Comparing the arms in {each.name}, {hypothesis.name}", number, len(asked))
        # The learned estimate takes many more fits, so it is spared along with the interval.
        if scores and two_arms and not case.plan.interval and case.plan.statistic == "auto":
            effect, p_value = None, trial.p_value(scores)
        else:
            effect, p_value = endpoint.tested(hypothesis.weights)
            value = effect.statistic(null) if two_arms else None
        compared.append(_compared(case, hypothesis, effect, p_value, two_arms and endpoint.is_exact))
    if scores:
        tickets, value = int(trial.extreme_tickets(scores)[0]), scores.observed(trial.drawn)
    elif two_arms:
        tickets = round(p_value * total)
    else:
        tickets = round(_any_against_control(endpoint) * total)
    units = len(np.unique(each.unit))
    arms = [endpoint.described(arm) for arm in range(len(case.arms))]
    shown = compared[0] if two_arms else estimated()
    return {
        "outcome": each.name,
        "type": endpoint.name,
        "test": "randomization test" if scores else endpoint.approximate_test,
        "exact": endpoint.is_exact,
        "p_value": tickets / total,
        "estimate": shown["estimate"],
        "ci_low": shown["ci_low"],
        "ci_high": shown["ci_high"],
        "interval": shown["interval"],
        "estimator": endpoint.estimator,
        "plain_difference": (arms[1]["mean"] or 0) - (arms[0]["mean"] or 0)
        if endpoint.estimator and two_arms
        else None,
        "statistic_value": finite(value),
        "extreme_tickets": tickets,
        "units": units,
        "rows": len(each.unit),
        "cluster_means": len(each.unit) > units,
        "unit": each.unit_of_measure,
        "dropped_ids": list(each.dropped_ids),
        "outside_subset": each.outside,
        "familywise_p_value": 1.0,
        "stepdown_p_value": 1.0,
        "non_inferior": None,
        "by_arm": arms,
        "comparisons": compared,
        "subgroups": [],
        "interactions": [],
        "complier": None,
        "sensitivity": None,
    }


def _any_against_control(endpoint: Endpoint) -> float:
    """Bonferroni's p-value that every arm's effect against the control is the null."""
    pairs = hypotheses(endpoint.case.arms, "control", [])
    least = min(endpoint.effect(each.weights).p_value(endpoint.plan.null_effect) for each in pairs)
    return min(len(pairs) * least, 1)


def _compared(
    case: Case, asked: Hypothesis, effect: Effect | None, p_value: float, exact: bool
) -> ComparisonResult:
    plan, found = case.plan, reported(case, effect, p_value) if effect else estimated()
    if found["interval"] == "unbounded" and plan.alternative == "two-sided":
        cause = "the events are too few to" if plan.scale.is_ratio else "this design cannot"
        case.notes.append(
            f"The interval for '{case.measured.name}' is unbounded: {cause} reject even a huge effect "
            f"at alpha = {plan.alpha:g}."
        )
    return {
        "name": asked.name,
        "arm": asked.arm,
        "versus": asked.versus,
        "weights": asked.weights.tolist(),
        **found,
        "p_value": p_value,
        "familywise_p_value": 1.0,
        "exact": exact,
        "non_inferior": None,
    }
