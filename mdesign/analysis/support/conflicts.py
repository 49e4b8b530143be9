"""Options that contradict each other, or that mean nothing without another."""

import re
from collections.abc import Iterator

from mdesign.analysis.support.request import Request
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE, MEAN_RATIO, RATE_RATIO, RISK_RATIO, RMST
from mdesign.tables.meaning.labels import level_key

RATES_HAVE_OWN_STATISTIC = (
    "--measure rate-ratio has its own statistic, the residuals of Poisson's model. Leave out "
    "--adjust-model, and --statistic unless it is adjusted or auto; --adjust still serves."
)


def conflicts(request: Request) -> Iterator[str]:
    plan = request.plan
    yield from _of_times(plan)
    yield from _of_counts_and_labels(plan)
    yield from _of_logistic_model(request)
    yield from _of_horizon(plan)
    yield from _of_visits(plan)
    yield from _of_supplements(request)
    option, given = ("--margin", plan.margin) if plan.margin else ("--null", plan.null)
    yield from plan.scale.null_refusals(plan.null_effect, option, given)
    yield from _of_contrasts(request)
    if plan.sample != "roster" and not request.has_clusters:
        yield "--sample serves a design that was made with --cluster, from a roster. Leave it out."


def _of_times(plan: Plan) -> Iterator[str]:
    if plan.start and not plan.status:
        yield "--start serves a time to an event. Add --event or --censored, and --statistic adjusted."
    if plan.competing and not (plan.event and plan.success):
        yield (
            "--competing names labels in the --event column. Give that, and the event's own label in "
            "--success."
        )
    if level_key(plan.success or "") in map(level_key, plan.competing):
        yield f"'{plan.success}' is in both --success and --competing. An event cannot compete with itself."
    if plan.event and plan.censored:
        yield "--event and --censored each say which times are censored. Give one of them."
    if plan.has_hazards and (plan.measure or plan.adjust_model == "logistic"):
        yield (
            "A time gets a hazard ratio, adjusted by Cox's model. Leave out --measure and --adjust-model; "
            "or for the risk or the mean time by a horizon, add --at."
        )


def _of_counts_and_labels(plan: Plan) -> Iterator[str]:
    if plan.exposure and plan.scale is not RATE_RATIO:
        yield "--exposure serves counts. Add --measure rate-ratio, or leave it out."
    if plan.scale is RATE_RATIO and plan.adjust_model == "logistic":
        yield RATES_HAVE_OWN_STATISTIC
    if plan.levels and (plan.measure or plan.status or plan.success or plan.adjust_model == "logistic"):
        yield (
            "--levels gives the chance that a treated unit has the higher label. Leave out --measure, "
            "--event, --censored, --success and --adjust-model."
        )


def _of_logistic_model(request: Request) -> Iterator[str]:
    plan = request.plan
    if plan.adjust_model != "logistic":
        return
    if plan.scale is MEAN_RATIO:
        yield "A ratio of means is adjusted linearly. Leave out --adjust-model."
    if not plan.adjust or (plan.null and not plan.measure):
        yield (
            "--adjust-model logistic needs --adjust and, with no --measure, tests only the null of no "
            "effect. Use linear, or change those."
        )
    if request.arms > 2 and not plan.scale.is_ratio:
        yield (
            "With more than two arms, a difference of risks is adjusted linearly. Leave out "
            "--adjust-model, or add --measure odds-ratio."
        )
    if request.statistic == "robust":
        yield "robust adjusts by a linear fit in each arm. Leave out --adjust-model logistic."
    if request.statistic == "adjusted":
        yield "adjusted chooses its own model, which for yes/no is the logistic. Leave out --adjust-model."


def _of_horizon(plan: Plan) -> Iterator[str]:
    if plan.measure == RMST.name and not (plan.status and plan.at):
        yield "--measure rmst is a mean time up to a horizon. Give --event COL, and the horizon in --at."
    if plan.at and not (plan.status or plan.visit):
        yield "--at is a time's horizon, or the main visit. Add --event COL, or --visit COL."
    if plan.visit or not (plan.status and plan.at):
        return
    if plan.scale not in (RMST, DIFFERENCE, RISK_RATIO) or plan.adjust_model == "logistic":
        yield "With --at, a time takes --measure rmst, difference or risk-ratio, and no --adjust-model."
    widest = plan.horizon if plan.scale is RMST else 1
    if not plan.scale.is_ratio and abs(plan.null) >= widest:
        yield (
            f"{'--margin' if plan.margin else '--null'} is {abs(plan.null):g}, but on this scale arms "
            f"differ by less than {widest:g}. Give a risk as a share, and a time in the outcome's unit."
        )


def _of_visits(plan: Plan) -> Iterator[str]:
    if not plan.visit:
        return
    if plan.at is None:
        yield "--visit needs --at, the visit whose effect is the main result."
    if plan.status or plan.levels or plan.success or plan.scale is not DIFFERENCE or plan.model == "logistic":
        yield (
            "--visit fits a mixed model, which serves only a number. For another outcome, analyse one "
            f'visit, with --where "{plan.visit}=VALUE" in place of --visit.'
        )


def _of_supplements(request: Request) -> Iterator[str]:
    plan = request.plan
    has_no_interval = request.has_function or (plan.model == "logistic" and not plan.measure)
    for option in ("sensitivity", "subgroups", "received"):
        if has_no_interval and getattr(plan, option):
            yield (
                f"--{option} needs intervals, which this analysis does not give. Use a named --statistic, "
                "and with logistic adjustment add --measure."
            )


def _of_contrasts(request: Request) -> Iterator[str]:
    plan = request.plan
    if plan.spreads == "alike" and request.statistic == "robust" and request.arms > 2:
        yield "robust gives each arm a variance of its own. For --spreads alike, use --statistic adjusted."
    if plan.control and not all(re.search(r"\s(vs\.?|versus)\s", each) for each in plan.contrast):
        yield (
            "--control changes the order of the arms, on which a --contrast of weights depends. Leave out "
            "--control: a contrast needs none."
        )
    if plan.contrast and request.arms > 2 and plan.scale is not DIFFERENCE:
        yield (
            f"A {plan.scale.words} compares two arms, so --contrast cannot weigh several. For "
            "every pair, use --comparisons all."
        )


def omissions(plan: Plan) -> Iterator[str]:
    """Yield what a plan lacks for a feature that does serve it."""
    if plan.sensitivity and plan.missing != "drop":
        yield "--sensitivity weighs the outcomes that were left out. Add --missing drop."
