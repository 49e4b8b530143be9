"""A plan carried out on measured outcomes: each one's finished result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from mdesign.analysis.attrition import attrition_p_value, losses
from mdesign.analysis.clustering import clustering
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.pooled import PooledContrast, step_down
from mdesign.analysis.inference.hypotheses import holm
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.main_test import Contrast, MainTest, main_test
from mdesign.analysis.results import Comparison, Messages, NullDistribution, OutcomeResult
from mdesign.analysis.supplements.registry import asked_for
from mdesign.analysis.supplements.supplement import Finding
from mdesign.doubt import Doubt

UNLIKE_LOSSES = 0.05


def analyse(cases: Sequence[Case]) -> tuple[OutcomeResult, ...]:
    """Return a result for each case. They are the outcomes of one trial, under one plan."""
    tests = [main_test(case) for case in cases]
    single, stepped = _family_of_outcomes(tests)
    compared = _family_of_contrasts(tests) if len(cases[0].arms) > 2 else [[each] for each in single]
    beside = {each.field: each.findings(tests) for each in asked_for(cases[0].plan)}
    return tuple(
        _result(
            cases[k],
            test,
            single[k],
            stepped[k],
            compared[k],
            [
                {field: found[k][place] for field, found in beside.items()}
                for place in range(len(test.contrasts))
            ],
        )
        for k, test in enumerate(tests)
    )


def _family_of_outcomes(tests: Sequence[MainTest]) -> tuple[list[float], list[float]]:
    """Return the outcomes' family-wise p-values: in a single step, and stepping down."""
    scores = [test.analysis.scores for test in tests if test.analysis.scores]
    if len(scores) == len(tests):
        return tests[0].analysis.case.trial.max_t(scores)
    p_values = [test.p_value for test in tests]
    return [min(len(p_values) * each, 1) for each in p_values], holm(p_values)


def _family_of_contrasts(tests: Sequence[MainTest]) -> list[list[float]]:
    """Return each outcome's share of the family-wise p-values over all the contrasts.

    They are Holm's, unless an outcome pools its variance. Then each outcome has an equal part of alpha.
    """
    if any(test.analysis.pools_variance for test in tests):
        return [[min(len(tests) * each, 1) for each in _stepped_down(test)] for test in tests]
    adjusted = iter(holm([each.p_value for test in tests for each in test.contrasts]))
    return [list(islice(adjusted, len(test.contrasts))) for test in tests]


def _stepped_down(test: MainTest) -> list[float]:
    if not test.analysis.pools_variance:
        return holm([each.p_value for each in test.contrasts])
    effects = [each.effect for each in test.contrasts if isinstance(each.effect, PooledContrast)]
    return step_down(effects, test.analysis.plan.null)


def _comparison(
    test: MainTest, contrast: Contrast, familywise_p_value: float, beside: dict[str, Finding]
) -> Comparison:
    plan = test.analysis.plan
    has_two_arms = len(test.analysis.case.arms) == 2
    deciding = contrast.p_value if has_two_arms else familywise_p_value
    return Comparison(
        name=contrast.asked.name,
        arm=contrast.asked.arm,
        versus=contrast.asked.versus,
        weights=tuple(contrast.asked.weights.tolist()),
        estimate=contrast.estimate,
        p_value=contrast.p_value,
        familywise_p_value=familywise_p_value,
        exact=has_two_arms and test.analysis.outcome.is_exact,
        non_inferior=deciding <= plan.alpha if plan.margin else None,
        two_sided=contrast.two_sided,
        visits=contrast.visits,
        **{field: found.result for field, found in beside.items()},
    )


def _null_distribution(scores: Scores, trial: Trial) -> NullDistribution:
    design = trial.distribution
    return NullDistribution(scores.natural(), design.tickets / design.total, scores.observed(trial.drawn))


def _result(
    full_case: Case,
    test: MainTest,
    single: float,
    stepped: float,
    compared: Sequence[float],
    beside: Sequence[dict[str, Finding]],
) -> OutcomeResult:
    analysis = test.analysis
    case = analysis.case
    measured = analysis.measured
    scores = analysis.scores
    estimand = analysis.estimand()
    least_tickets = case.trial.least_tickets * (1 + scores.has_equal_tails) if scores else 1
    is_another_estimate = estimand.estimator and len(case.arms) == 2
    may_have_losses = case.plan.missing == "drop" or measured.course or measured.dropped_rows
    attrition = attrition_p_value(full_case) if may_have_losses else None
    messages = sum((found.messages for each in beside for found in each.values()), test.messages)
    if attrition is not None and attrition <= UNLIKE_LOSSES:
        doubt = Doubt(
            "unlike-losses",
            f"The arms lose '{measured.name}' at unlike rates, beyond chance (p = {attrition:.2g}), so those "
            "who are left may no longer be alike.",
            [measured.name],
        )
        messages += Messages(warnings=(doubt,))
    return OutcomeResult(
        name=measured.name,
        type=analysis.outcome.name,
        unit_of_measure=measured.unit_of_measure,
        estimand=estimand,
        assumes=analysis.assumes(),
        test="randomization test" if scores else analysis.approximate_test,
        exact=analysis.outcome.is_exact,
        p_value=test.p_value,
        extreme_tickets=test.extreme_tickets,
        is_least_p_value=test.extreme_tickets <= least_tickets,
        familywise_p_value=single,
        stepdown_p_value=stepped,
        statistic_value=test.statistic,
        null_distribution=_null_distribution(scores, case.trial) if scores else None,
        arms=tuple(
            replace(analysis.described(arm), losses=losses(full_case, arm)) for arm in range(len(case.arms))
        ),
        spread=analysis.outcome.spread(),
        plain_difference=analysis.outcome.plain_difference() if is_another_estimate else None,
        average=test.average,
        comparisons=tuple(
            _comparison(test, *each) for each in zip(test.contrasts, compared, beside, strict=True)
        ),
        dropped_ids=measured.dropped_ids,
        outside_subset=measured.outside,
        repeats=measured.repeats,
        attrition_p_value=attrition,
        pools_variance=analysis.pools_variance,
        clustering=clustering(analysis.outcome),
        messages=messages,
        event=_event(case),
    )


def _event(case: Case) -> str | None:
    """Return the name of a time's cause. A code means nothing without its column."""
    coding = case.measured.coding
    if not (coding and case.measured.events is not None and case.plan.competing):
        return None
    label = coding.partition(" = ")[2]
    return label if label[:1].isalpha() else coding
