"""An analysis in sentences. Every one is built here, from its finished result."""

from mdesign.analysis.results import AnalysisResult, Comparison, Estimand, OutcomeResult, Times
from mdesign.analysis.wording.meaning import repeated
from mdesign.analysis.wording.names import Wording
from mdesign.options.analysis import Plan
from mdesign.options.measures import MEAN_RATIO
from mdesign.report.effects import found_text, p_text
from mdesign.report.looks import beside_a_result
from mdesign.report.paper.flow import has_people, people_lost
from mdesign.report.supplement_sentences import supplement_sentences
from mdesign.text import figure, phrase

_BY_PAIRS = ("time to event", "count")
_ERROR_OF_A_LIFT = (
    "The interval does not use the standard error, which is too small where a few units dwarf the rest."
)


def results_sentence(result: AnalysisResult, with_verdict: bool = True) -> str:
    """Return what the paper can say of every outcome. A page that opens with the verdict asks for none."""
    of_outcome = _of_two_arms if len(result.arms) == 2 else _of_several_arms
    found = (phrase(of_outcome(result, each), *_conclusions(result, each)) for each in result.outcomes)
    monitoring = result.monitoring
    return phrase(*found, beside_a_result(monitoring, with_verdict) if monitoring else "")


def _conclusions(result: AnalysisResult, each: OutcomeResult) -> list[str]:
    """Return what the plan asked beyond the estimate."""
    return [
        *margin_verdicts(result, each),
        _competing_events(each),
        clustering_sentence(each),
        *supplement_sentences(result, each),
    ]


def margin_verdicts(result: AnalysisResult, each: OutcomeResult) -> list[str]:
    return [_non_inferiority(result.plan, one) for one in each.comparisons if result.plan.margin]


def with_event(name: str, each: OutcomeResult) -> str:
    return phrase(name, each.event and f"(event: {each.event})")


def _competing_events(each: OutcomeResult) -> str:
    counts = [
        f"{arm.summary.competing:,} under {arm.name}"
        for arm in each.arms
        if isinstance(arm.summary, Times) and arm.summary.competing is not None
    ]
    return f"Competing events numbered {', '.join(counts)}." if counts else ""


def clustering_sentence(each: OutcomeResult, with_method: bool = False) -> str:
    if not (found := each.clustering):
        return ""
    method = ", by REML with Wald's F interval"
    method += ", which is widened for heavy tails" if found.is_widened else ""
    return phrase(
        "The intraclass correlation",
        found.of and f"of {found.of}",
        f"within the arms was {found.icc:.3f} (95% confidence interval {found.low:.3f} to {found.high:.3f})"
        f"{method if with_method else ''}.",
    )


def _non_inferiority(plan: Plan, one: Comparison) -> str:
    return (
        f"With {plan.better} {plan.scale.compared}s as better and a margin of {plan.margin:g}, "
        f"non-inferiority of {one.arm} to {one.versus} was {'shown' if one.non_inferior else 'not shown'}, "
        f"at a one-sided level of {plan.alpha:g}."
    )


def analysis_named(result: AnalysisResult, each: OutcomeResult) -> str:
    """Return the footnote that says what the estimate and the p-value are."""
    estimand = each.estimand
    plan = result.plan
    tested = (
        f"p is from a {_side(plan)} {_test(result, each)}{_null(plan)}"
        if len(result.arms) == 2
        else f"The outcome's p is from a global {_test(result, each)}{_null(plan)}, "
        f"and a comparison's is {_side(plan)} and approximate"
    )
    defined = phrase(_qualified(estimand, _direction(result)), _by_estimator(estimand), by=", ")
    return phrase(
        f"The {estimand.name} is {defined}.",
        *(_contrast_defined(result, one) for one in each.comparisons),
        f"{tested} (mdesign's statistic {result.statistic}).",
        "That p is the least possible with the stored allocations." if each.is_least_p_value else "",
        "Each comparison is fitted to its own two arms."
        if len(result.arms) > 2 and each.type in _BY_PAIRS
        else "",
        _ERROR_OF_A_LIFT if plan.scale is MEAN_RATIO else "",
        f"It tests non-inferiority with a margin of {plan.margin:g}, and each end of the interval is a "
        f"one-sided bound at {plan.alpha:g}."
        if plan.margin
        else "",
        "The p-value and the interval are computed in different ways, and here they disagree."
        if any(_are_at_odds(one, plan) for one in each.comparisons)
        else "",
    )


def _contrast_defined(result: AnalysisResult, one: Comparison) -> str:
    """Return a sentence with a contrast's weights, or nothing for a pair that is named by its arms."""
    terms = [(arm, weight) for arm, weight in zip(result.arms, one.weights, strict=True) if weight]
    if one.name == f"{one.arm} vs {one.versus}" and sorted(weight for _, weight in terms) == [-1, 1]:
        return ""
    return f"The contrast '{one.name}' weighs {', '.join(f'{arm} by {weight:.3g}' for arm, weight in terms)}."


def _are_at_odds(each: Comparison, plan: Plan) -> bool:
    has_interval = each.estimate.interval != "none"
    return has_interval and (each.p_value <= plan.alpha) == each.estimate.holds(plan.null_effect)


def _side(plan: Plan) -> str:
    return "two-sided" if plan.alternative == "two-sided" else f"one-sided ({plan.alternative})"


def _of_two_arms(result: AnalysisResult, each: OutcomeResult) -> str:
    plan = result.plan
    estimand = each.estimand
    return phrase(
        f"Among {_analysed(result, each)}, the {estimand.name} for {with_event(each.name, each)}",
        f"({_qualified(each.estimand, _direction(result))})",
        _by_estimator(estimand),
        f"was {found_text(each.comparisons[0].shown, plan)};",
        f"{_side(plan)} {_test(result, each)}{_null(plan)}, {_p_values(result, each)}.",
        f"The average effect was {found_text(each.average, plan)}." if each.average else "",
        f"The plain difference in means was {figure(each.plain_difference)}." if estimand.is_shift else "",
    )


def _of_several_arms(result: AnalysisResult, each: OutcomeResult) -> str:
    compared = "; ".join(
        f"{found_text(one.shown, result.plan)} for {one.name}, family-wise p = "
        f"{p_text(one.familywise_p_value, result.plan, 2)}"
        for one in each.comparisons
    )
    qualified = _qualified(each.estimand, "")
    return phrase(
        f"Among {_analysed(result, each)}, the global {_test(result, each)} for",
        with_event(each.name, each),
        f"across {len(result.arms)} arms{_null(result.plan)} gave {_p_values(result, each)}.",
        f"The {each.estimand.name}",
        qualified and f"({qualified})",
        f"by {each.estimand.estimator}" if each.estimand.estimator else "",
        f"was {compared}.",
    )


def _direction(result: AnalysisResult) -> str:
    second, first = result.arms if len(result.arms) == 2 else ("the second", "the first named")
    return result.plan.scale.direction(first, second)


def _by_estimator(estimand: Estimand) -> str:
    return f"by {estimand.estimator}" if estimand.estimator and not estimand.is_shift else ""


def _whose(estimand: Estimand) -> str:
    """Return words for whose effect it is, or nothing if that goes without saying."""
    if estimand.is_conditional:
        return f"a conditional {estimand.whose}"
    return "" if estimand.population == "unit" or estimand.is_shift else f"the {estimand.whose}"


def _qualified(estimand: Estimand, subject: str) -> str:
    shrunk = estimand.shrunk.words if estimand.shrunk else ""
    return phrase(
        subject, estimand.adjustment, shrunk, _whose(estimand) and f"as {_whose(estimand)}", by=", "
    )


def _analysed(result: AnalysisResult, each: OutcomeResult) -> str:
    wording = Wording(result.plan)
    counted = f"{each.units:,} {wording.units()}"
    if each.has_clusters and each.repeats:
        counted = repeated(each.units, each.rows, each.repeats, result.plan)
    elif each.has_clusters:
        people = f"{each.rows:,} {wording.people} in {each.units:,} {wording.units(True)}"
        counted = phrase(wording.sampled, people)
    if result.subset:
        counted += f" with {result.subset}"
    lost = len(each.dropped_ids) - each.outside_subset
    left_out = f"{lost:,} more" if lost else ""
    if has_people(each):
        members = sum(map(people_lost, each.arms))
        left_out = phrase(
            f"{lost:,} of the {wording.units(True)} that were randomized" if lost else "",
            f"{members:,} more {wording.people} in those analysed" if members else "",
            by=" and ",
        )
    return f"{counted}, with {left_out} left out for lack of the outcome" if left_out else counted


def _test(result: AnalysisResult, each: OutcomeResult) -> str:
    return phrase(
        "exact" if result.exact else "",
        "log-rank" if result.statistic == "logrank" and each.null_distribution else "",
        "Bonferroni" if len(result.arms) > 2 and not each.null_distribution else "",
        each.test,
    )


def _null(plan: Plan) -> str:
    """Return an aside on the effect that is tested, or nothing if that is no effect."""
    if plan.tests_no_effect:
        return ""
    margin = ", the limit of non-inferiority" if plan.margin else ""
    return f" (null hypothesis: an effect of {plan.null_effect:g}{margin})"


def _p_values(result: AnalysisResult, each: OutcomeResult) -> str:
    own = f"p = {p_text(each.p_value, result.plan, 2)}"
    if each.is_least_p_value:
        own += " (the least possible with the stored allocations)"
    if len(result.outcomes) == 1:
        return own
    return f"{own}, step-down p = {p_text(each.stepdown_p_value, result.plan, 2)}"
