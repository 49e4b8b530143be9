"""The options of an analysis that cannot go together, or with these arms: each with its reason."""

from collections.abc import Iterator

from mdesign.errors import InputError
from mdesign.options.analysis import Plan


def check_plan(plan: Plan, arms: int, has_function: bool = False) -> None:
    """`has_function` is for a statistic that the caller supplies."""
    for is_broken, reason in _rules(plan, arms, "a function" if has_function else plan.statistic):
        if is_broken:
            raise InputError(reason)


def _rules(plan: Plan, arms: int, statistic: str) -> Iterator[tuple[object, str]]:
    logistic, logrank = plan.adjust_model == "logistic", statistic == "logrank"
    yield (
        logrank and not plan.event,
        ("--statistic logrank needs --event COL, which is 1 for an event and 0 where the time is censored."),
    )
    yield (
        plan.event and not logrank,
        (
            f"--event would be ignored by {statistic}, which takes no account of censoring. Add --statistic "
            "logrank."
        ),
    )
    yield (
        logrank and (plan.measure or logistic),
        ("logrank gives a hazard ratio, and adjusts by Cox's model. Leave out --measure and --adjust-model."),
    )
    yield (
        plan.is_ratio and statistic not in ("mean-diff", "logrank"),
        (
            f"--measure {plan.measure} has its own statistic, which allows for the arms' unlike variances, "
            f"and cannot use {statistic}. Leave out --statistic; --adjust still serves."
        ),
    )
    yield (
        plan.is_ratio and plan.null and not 1e-4 <= plan.null <= 1e4,
        (f"--null is {plan.null:g}, but on this scale it is a ratio, from 0.0001 to 10,000; 1 is no effect."),
    )
    yield (
        logistic and (not plan.adjust or (plan.null and not plan.measure)),
        (
            "--adjust-model logistic needs --adjust and, with no --measure, tests only the null of no "
            "effect. Use linear, or change those."
        ),
    )
    yield (
        logistic and statistic == "robust",
        ("robust adjusts by a linear fit in each arm. Leave out --adjust-model logistic."),
    )
    yield (
        plan.weights and statistic not in ("mean-diff", "robust", "logrank"),
        (
            f"--weights needs a statistic that weighs the clusters, and {statistic} does not. Use mean-diff "
            "or robust."
        ),
    )
    if arms == 2:
        yield (
            plan.contrast,
            "--contrast needs more than two arms. Leave it out: two arms have one comparison.",
        )
        return
    other_arms = "a comparison among more must take out the other arms' effects, as constant differences"
    yield logistic, f"--adjust-model logistic serves two arms, as {other_arms}. Use linear."
    yield (
        plan.is_ratio and not logrank,
        (f"--measure {plan.measure} serves two arms, as {other_arms}. Use --measure difference."),
    )
    yield (
        statistic == "robust",
        (
            "robust serves two arms: it allows for effects that vary, and a comparison among more arms "
            "must take the others' effects to be constant. For a global test with unlike variances, use "
            "--statistic welch."
        ),
    )
    yield (
        logrank
        and (plan.null_effect != 1 or plan.contrast or plan.comparisons or plan.alternative != "two-sided"),
        (
            f"With more than two arms, logrank gives only the global test of no effect, as {other_arms}. "
            "Leave out --null, --alternative, --comparisons and --contrast."
        ),
    )
