"""Subgroups, compliers and missing outcomes, in sentences."""

from collections.abc import Iterator

from mdesign.analysis.results import (
    AnalysisResult,
    Comparison,
    Compliers,
    Interaction,
    OutcomeResult,
    Sensitivity,
)
from mdesign.options.analysis import Plan
from mdesign.report.effects import found_text, p_text
from mdesign.text import figure, phrase

UNPLANNED = "not in the plan"


def supplement_sentences(result: AnalysisResult, each: OutcomeResult) -> Iterator[str]:
    """Yield sentences on each comparison. Among several arms, the tipping shifts are left to the table."""
    plan = result.plan
    has_several = len(result.arms) > 2
    bounded = [one.sensitivity for one in each.comparisons if one.sensitivity]
    has_losses = any(share for found in bounded for share in found.missing_shares)
    attrition = f"p = {p_text(each.attrition_p_value or 1, plan, 2)}"
    if bounded and not has_losses:
        yield "No outcome was missing."
    elif bounded and has_several:
        yield f"The test that all the arms lose outcomes alike gave {attrition}."
    for one in each.comparisons:
        sentences = []
        if one.sensitivity and has_losses:
            sentences += _missing(one, one.sensitivity, "" if has_several else f" ({attrition})")
            sentences += [] if has_several else [_tipping(result, each, one.sensitivity)]
        if compliers := one.compliers:
            sentences.append(_compliers(plan, one, compliers))
        if tests := [_interaction(plan, test) for test in one.interactions if test.p_value]:
            sentences.append(f"The test of interaction gave {'; '.join(tests)}.")
        if text := phrase(*sentences):
            yield f"For {one.name}, {text[0].lower()}{text[1:]}" if has_several else text


def _sides(one: Comparison) -> tuple[str, str]:
    return one.arm.replace(", ", " or "), one.versus.replace(", ", " or ")


def _compliers(plan: Plan, one: Comparison, found: Compliers) -> str:
    arm, versus = _sides(one)
    few, many = found.uptake
    effect = f"among compliers, the {found.effect_name} was {found_text(found.estimate, plan)}"
    return (
        f"The treatment was received by {many:.0%} under {arm} and {few:.0%} under {versus}; "
        f"{'no effect among compliers can be trusted here' if found.is_in_doubt else effect}."
    )


def _interaction(plan: Plan, test: Interaction) -> str:
    own, family = (p_text(p_value or 1, plan, 2) for p_value in (test.p_value, test.familywise_p_value))
    asides = phrase(
        "" if family == own else f"family-wise {family}", "" if test.planned else UNPLANNED, by=", "
    )
    return phrase(f"p = {own} for {test.column}", asides and f"({asides})")


def span(low: float | None, high: float | None) -> str:
    """Return a pair of bounds, or nothing if there are none."""
    return "" if low is None else f"{figure(low)} to {'infinite' if high is None else figure(high)}"


def _missing(one: Comparison, found: Sensitivity, attrition: str) -> list[str]:
    shares = found.missing_shares
    arm, versus = _sides(one)
    extremes = span(found.lowest, found.highest)
    trimmed = span(found.trimmed_low, found.trimmed_high)
    return [
        f"The outcome was missing for {shares[1]:.1%} under {arm} and {shares[0]:.1%} under {versus}"
        f"{attrition}.",
        extremes and f"Whatever those outcomes were, the unadjusted estimate lies from {extremes}.",
        trimmed and f"Lee's bounds on {'it' if extremes else 'the unadjusted estimate'} are {trimmed}.",
    ]


def _tipping(result: AnalysisResult, each: OutcomeResult, found: Sensitivity) -> str:
    null = result.plan.null_effect
    if found.tipping[0].shift == 0:
        return f"The interval holds {null:g} as it is."
    shifts = [
        (arm, own.shift, own.is_possible)
        for arm, own in zip(result.arms, found.tipping, strict=True)
        if own.shift
    ]
    ways = [
        f"under {arm} were {figure(abs(shift))} {'higher' if shift > 0 else 'lower'}"
        for arm, shift, is_possible in reversed(shifts)
        if is_possible
    ]
    expected = "their baseline predicts" if each.estimand.adjusted_for else "that of those seen"
    hopeless = [arm for arm, _, is_possible in shifts if not is_possible]
    return phrase(
        f"The interval would reach {null:g} if the {found.shifted} of those missing "
        f"{', or if that '.join(ways)} than {expected} in the same arm."
        if ways
        else "",
        *(
            f"No outcomes of those missing under {arm} could alone bring the interval to {null:g}."
            for arm in hopeless
        ),
    )
