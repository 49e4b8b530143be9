"""The sentences in which a protocol names its analysis, before anybody is randomized."""

import numpy as np

from mdesign.analysis.numerics.regression import MANY_SLOPES
from mdesign.analysis.recipes.adjusted_2 import rule
from mdesign.analysis.support import request
from mdesign.errors import listing
from mdesign.options.analysis import Plan
from mdesign.study.design import Study
from mdesign.tables.written_plan import analyses_of, resolved
from mdesign.text import phrase

_FITS = {
    rule.Fit.LIN: "Lin's regression, which is ANCOVA with slopes for each arm",
    rule.Fit.ANCOVA: "analysis of covariance (ANCOVA)",
    rule.Fit.FLEXIBLE: "a flexible fit whose slopes are shrunk (left-out residuals)",
}
_RULE_OF_RATIOS = (
    f"ANCOVA if there are {rule.UNITS_FOR_EACH_SLOPE} units for each of at most {MANY_SLOPES} slopes; and "
    "otherwise a flexible fit whose slopes are shrunk"
)
_RULE = (
    f"Lin's regression if there are two arms, at most {rule.MOST_OWN_SLOPES} slopes, and {rule.IN_EACH_ARM} "
    f"units in each arm for each slope and each label; otherwise {_RULE_OF_RATIOS}"
)
_MODELS = {
    request.YES_NO: "a standardized logistic model",
    request.YES_NO_RATIO: "a standardized logistic model",
    request.COUNT: "a negative binomial model",
    request.LABELS: "a regression of ranks",
    request.TIME: "Cox's model",
    request.HORIZON: "a regression of pseudo-values",
    request.VISITS: "a mixed model for repeated measures",
}


def analysis_in_advance(study: Study) -> str:
    """Return the method of the plan's first analysis or, with no plan, of the recommended one."""
    record = study.record
    plan: Plan = Plan(statistic="adjusted", recipe=study.recipe)
    if "plan" in record:
        plan = resolved(next(iter(analyses_of(record["plan"]).values())), record["config"]["alpha"])
    subject = "The primary analysis" if "plan" in record else "The recommended analysis"
    if plan.recipe_used != "adjusted-2":
        adjusted = f", adjusted for {listing(plan.adjust, 40)}" if plan.adjust else ""
        return f"{subject} uses mdesign's statistic {plan.recipe_used or plan.statistic}{adjusted}."
    columns = plan.adjust or [column.name for column in study.balanced]
    if not columns:
        return f"{subject} (recipe adjusted-2) has no baseline columns to adjust for."
    kind = request.Request(plan, len(study.arms)).outcome
    has_clusters = "cluster" in record["config"]
    opening = f"{subject} (recipe adjusted-2) adjusts for {listing(columns, 40)}."
    if kind not in (request.NUMBER, request.AMOUNT) and not (has_clusters and kind is request.YES_NO):
        return f"{opening} It uses {_MODELS[kind]}."
    return phrase(
        opening,
        "Each ratio of means is tested by dividing it out of the outcomes, and analysing them as a number."
        if kind is request.AMOUNT
        else "",
        f"For a number{', or a difference in risks with events enough' if has_clusters else ''}, it uses "
        f"{_fit(study, plan)}.",
        "It fits the clusters' means." if has_clusters else f"For yes/no it uses {_MODELS[request.YES_NO]}.",
        "The arms are assumed to spread alike, so their variance is pooled."
        if plan.spreads == "alike" and len(study.arms) > 2
        else "",
    )


def _fit(study: Study, plan: Plan) -> str:
    if study.score and not plan.adjust:
        return _FITS[rule.Fit.FLEXIBLE]
    if plan.adjust or plan.where or study.declaration or study.record["config"].get("waves"):
        return _RULE_OF_RATIOS if plan.scale.is_ratio else _RULE
    design = study.distribution
    shares = np.average(design.sizes, axis=0, weights=design.tickets) / design.n
    choice = rule.choose_fit(study.balanced, design.n, shares, plan.scale.is_ratio)
    return (
        f"{_FITS[choice.fit]}, as the recipe's rule gives for {design.n:,} units and {choice.slopes:,} "
        "slope(s); if outcomes are lost, the same rule is applied to the units that remain"
    )
