"""One outcome's own test and comparisons, before they are set beside those of other outcomes."""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.agreement import reported
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.hypotheses import Hypothesis, hypotheses
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.analysis.results import Estimate, Messages, finite
from mdesign.analysis.support.advice import adjusted_or
from mdesign.doubt import Doubt
from mdesign.options.analysis import Alternative, Plan
from mdesign.options.measures import MEAN_RATIO


@dataclass(frozen=True, eq=False)
class Contrast:
    asked: Hypothesis
    estimate: Estimate
    p_value: float
    effect: Effect | None = None
    statistic: float | None = None
    """The value of the large-sample statistic, if there is one."""
    notes: tuple[str, ...] = ()
    two_sided: Estimate | None = None
    visits: tuple[tuple[str, Estimate], ...] = ()

    @property
    def shown(self) -> Estimate:
        return self.two_sided or self.estimate


@dataclass(frozen=True, eq=False)
class MainTest:
    analysis: Analysis
    contrasts: tuple[Contrast, ...]
    extreme_tickets: int
    statistic: float | None
    average: Estimate | None
    messages: Messages

    @property
    def p_value(self) -> float:
        return self.extreme_tickets / self.analysis.case.design.total


def main_test(full_case: Case) -> MainTest:
    case = strata.comparable(full_case)
    analysis = analysis_of(case)
    trial = case.trial
    case.work.report(f"Testing {case.measured.name}")
    messages = strata.strata_messages(case, full_case.units_with_outcome - case.units_with_outcome)
    messages += Messages(tuple(analysis.notes()), tuple(analysis.warnings()))
    messages += _of_unlearned_figures(analysis)
    if case.plan.spreads == "alike" and not analysis.pools_variance:
        reason = (
            "with --visit, the standard error always lets each arm have its own spread"
            if case.measured.course
            else "it serves differences in a number, among several arms"
        )
        messages += Messages((f"--spreads alike has no effect on '{case.measured.name}': {reason}.",))
    asked = hypotheses(case.arms, case.plan.comparisons, case.plan.contrast)
    contrasts = []
    for number, hypothesis in enumerate(asked):
        case.work.report(f"Comparing the arms in {case.measured.name}, {hypothesis.name}", number, len(asked))
        contrasts.append(_contrast(analysis, hypothesis))
        messages += Messages(contrasts[-1].notes)
    statistic = None
    if scores := analysis.scores:
        tickets = int(trial.extreme_tickets(scores)[0])
        statistic = scores.observed(trial.drawn)
        messages += Messages(warnings=tuple(strata.off_centre(case, scores)))
    elif len(case.arms) == 2:
        tickets = round(contrasts[0].p_value * trial.distribution.total)
        statistic = contrasts[0].statistic
    else:
        tickets = round(global_p_value(analysis) * trial.distribution.total)
    average = None
    if case.plan.interval and (beside := analysis.average()):
        average = _contrast(beside, asked[0]).shown
    return MainTest(analysis, tuple(contrasts), tickets, finite(statistic), average, messages)


def _of_unlearned_figures(analysis: Analysis) -> Messages:
    """Return, under auto, a message on which figures come from the usual analysis.

    Some do, since auto learns only for an exact test.
    """
    plan = analysis.plan
    if plan.statistic != "auto" or (len(analysis.case.arms) == 2 and analysis.outcome.has_sharp_null):
        return Messages()
    figures = (
        "the comparisons" if analysis.outcome.has_sharp_null else "the estimate and the test of this null"
    )
    text = (
        f"auto learns only for an exact test. For '{analysis.measured.name}', {figures} are "
        f"{'those of the usual regression' if plan.adjust else 'not adjusted'}. "
        f"Use {adjusted_or(analysis.case.request)}."
    )
    return Messages(warnings=(Doubt("not-learned", text),)) if plan.margin else Messages(notes=(text,))


def named(case: Case, asked: Hypothesis) -> str:
    """Return the outcome's name for a message, with the comparison's if there are several arms."""
    return f"'{case.measured.name}'" + (f" ({asked.name})" if len(case.arms) > 2 else "")


def _contrast(analysis: Analysis, asked: Hypothesis) -> Contrast:
    case = analysis.case
    plan = case.plan
    # A learned shift takes many more fits, so it is spared along with the interval.
    if analysis.scores and not plan.interval and analysis.statistic.estimates_shift:
        return Contrast(asked, Estimate(), case.trial.p_value(analysis.scores))
    effect, p_value = analysis.tested(asked.weights)
    name = named(case, asked)
    estimate, differences = reported(case, effect, p_value, name)
    notes = [*effect.notes(), *differences]
    if estimate.interval == "unbounded" and plan.alternative == "two-sided":
        cause = (
            "an arm has too few events, or too few without one, to"
            if plan.scale.is_ratio and plan.scale is not MEAN_RATIO
            else "this design cannot"
        )
        ending = "reaches 0" if plan.scale.is_ratio and estimate.high is not None else "is unbounded"
        notes.append(
            f"The interval for {name} {ending}: {cause} reject even a huge effect at alpha = {plan.alpha:g}."
        )
    visits = {
        visit: reported(case, at_visit, at_visit.p_value(plan.null_effect), name)[0]
        for visit, at_visit in analysis.effects_by_visit(asked.weights).items()
    }
    two_sided = None
    if plan.margin and estimate.interval != "none":
        turned = on_the_other_side(analysis)
        two_sided = _with_other_bound(estimate, turned.effect(asked.weights), turned.plan)
        for visit, at_visit in turned.effects_by_visit(asked.weights).items():
            visits[visit] = _with_other_bound(visits[visit], at_visit, turned.plan)
    statistic = effect.statistic(plan.null_effect)
    return Contrast(
        asked, estimate, p_value, effect, statistic, tuple(notes), two_sided, tuple(visits.items())
    )


def closed_under_margin(estimate: Estimate, analysis: Analysis, weights: np.ndarray) -> Estimate:
    """Return the estimate with both its one-sided bounds if the plan has a margin, like the main one."""
    if not analysis.plan.margin or estimate.interval == "none":
        return estimate
    turned = on_the_other_side(analysis)
    return _with_other_bound(estimate, turned.effect(weights), turned.plan)


def on_the_other_side(analysis: Analysis) -> Analysis:
    """Return the same one-sided analysis, turned round."""
    side: Alternative = "less" if analysis.plan.alternative == "greater" else "greater"
    return _under_plan(analysis, replace(analysis.plan, margin=None, better=None, null=0.0, alternative=side))


def _under_plan(analysis: Analysis, plan: Plan) -> Analysis:
    return analysis.of_case(replace(analysis.case, plan=plan))


def _with_other_bound(estimate: Estimate, turned: Effect, plan: Plan) -> Estimate:
    """Return the estimate with its open end closed, by the effect and the plan of the other side."""
    low, high = turned.interval(plan.alpha) or estimate.ends
    ends = (estimate.ends[0], high) if plan.alternative == "less" else (low, estimate.ends[1])
    return Estimate.of(estimate.value, estimate.standard_error, ends)


def global_p_value(analysis: Analysis) -> float:
    """Return Bonferroni's p-value that every arm's effect is the null.

    That no arm differs has no side and no control, so all the pairs test it. Another null is about the
    comparisons with the control.
    """
    case = analysis.case
    plan = case.plan
    pairs = hypotheses(case.arms, "all" if plan.tests_no_effect else "control", [])
    if plan.tests_no_effect and plan.alternative != "two-sided":
        analysis = _under_plan(analysis, replace(plan, alternative="two-sided"))
    least = min(analysis.tested(each.weights)[1] for each in pairs)
    return min(len(pairs) * least, 1)
