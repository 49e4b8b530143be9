"""A plan carried out on measured outcomes: each one's test, estimates and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdesign.inference.case import Case
from mdesign.inference.effect import Effect
from mdesign.inference.endpoints.endpoint import Endpoint
from mdesign.inference.endpoints.registry import endpoint_for
from mdesign.inference.multiarm.hypotheses import Hypothesis, holm, hypotheses
from mdesign.inference.results import ComparisonResult, OutcomeResult, estimated, finite
from mdesign.inference.scores import Scores


@dataclass(frozen=True, eq=False)
class Findings:
    outcomes: list[OutcomeResult]
    scores: list[Scores]
    """Each outcome's statistic under every assignment."""
    exact: bool
    assumes: str


def analyse(cases: Sequence[Case]) -> Findings:
    """The cases are the outcomes of one trial, under one plan."""
    trial, plan, arms = cases[0].trial, cases[0].plan, cases[0].arms
    asked, endpoints = hypotheses(arms, plan.comparisons, plan.contrast), list(map(endpoint_for, cases))
    results, scores = map(list, zip(*(_outcome(each, asked) for each in endpoints), strict=True))
    for result, single, stepped in zip(results, *trial.max_t(scores), strict=True):
        result["familywise_p_value"], result["stepdown_p_value"] = single, stepped
    compared = [each for result in results for each in result["comparisons"]]
    adjusted = (
        holm([each["p_value"] for each in compared])
        if len(arms) > 2
        else [result["familywise_p_value"] for result in results]
    )
    for each, p_value in zip(compared, adjusted, strict=True):
        each["familywise_p_value"] = p_value
    assumes = " ".join(dict.fromkeys(each.assumes() for each in endpoints))
    return Findings(results, scores, all(each.is_exact for each in endpoints), assumes)


def _outcome(endpoint: Endpoint, asked: list[Hypothesis]) -> tuple[OutcomeResult, Scores]:
    case, each, trial = endpoint.case, endpoint.measured, endpoint.case.trial
    case.work.report(f"Testing {each.name}")
    case.notes.extend(endpoint.statistic.notes())
    case.warnings.extend([*endpoint.cautions(), *endpoint.statistic.cautions()])
    scores, two_arms = endpoint.scores(), len(case.arms) == 2
    tickets, units = int(trial.extreme_tickets(scores)[0]), len(np.unique(each.unit))
    p_value, compared = tickets / trial.distribution.total, []
    for number, hypothesis in enumerate(asked if endpoint.compares else []):
        case.work.report(f"Comparing the arms in {each.name}, {hypothesis.name}", number, len(asked))
        effect = endpoint.effect(hypothesis.weights)
        tested = (
            (p_value, endpoint.is_exact) if two_arms else (effect.p_value(case.plan.null), effect.is_exact)
        )
        compared.append(_compared(case, hypothesis, effect, *tested))
    shown = compared[0] if two_arms else estimated()
    result: OutcomeResult = {
        "outcome": each.name,
        "type": endpoint.name,
        "p_value": p_value,
        "estimate": shown["estimate"],
        "ci_low": shown["ci_low"],
        "ci_high": shown["ci_high"],
        "interval": shown["interval"],
        "estimator": endpoint.statistic.estimator,
        "statistic_value": finite(scores.natural()[trial.drawn]),
        "extreme_tickets": tickets,
        "units": units,
        "rows": len(each.unit),
        "cluster_means": len(each.unit) > units,
        "unit": each.unit_of_measure,
        "dropped_ids": list(each.dropped_ids),
        "familywise_p_value": 1.0,
        "stepdown_p_value": 1.0,
        "by_arm": [endpoint.described(arm) for arm in range(len(case.arms))],
        "comparisons": compared,
    }
    return result, scores


def _compared(case: Case, asked: Hypothesis, effect: Effect, p_value: float, exact: bool) -> ComparisonResult:
    plan = case.plan
    found = estimated(effect.estimate, effect.interval(plan.alpha))
    if found["interval"] == "unbounded" and plan.alternative == "two-sided":
        cause = "the events are too few to" if plan.is_ratio else "this design cannot"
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
    }
