"""The plans that cannot be monitored, and the looks that cannot be taken."""

from collections.abc import Iterator, Sequence

from mdesign.options.analysis import WrittenPlan
from mdesign.options.measures import DIFFERENCE
from mdesign.study.looks import LookRecord

NOT_SHARP = (
    "A look counts allocations, which needs a null of no effect or, for a number, of a constant one. For "
    "another margin, take the boundaries from gsDesign or rpact, and give each as --alpha to a plain test."
)


def of_plan(plan: WrittenPlan, arms: int) -> Iterator[str]:
    """Yield each reason why this plan cannot have interim looks."""
    if arms > 2:
        yield (
            "Looks serve two arms. With more, take the boundaries from a multi-arm, multi-stage design, and "
            "give each as --alpha to a plain test."
        )
    if len(plan.outcome) > 1 or "," in "".join(plan.outcome):
        yield "Looks serve one outcome. Put the others in a later analysis of the plan."
    if plan.visit:
        yield "Looks do not serve --visit, whose test is not exact. Monitor one visit, with --where."
    if not plan.tests_no_effect and (plan.status or plan.scale is not DIFFERENCE):
        yield NOT_SHARP


def of_sequence(information: float, observations: int, earlier: Sequence[LookRecord]) -> Iterator[str]:
    """Yield each reason why this look cannot follow the earlier ones."""
    if not earlier:
        return
    last = earlier[-1]
    taken = f"Look {last['number']}, on {last['taken_at'][:10]},"
    if last["stop"] or last["information"] == 1:
        ending = "crossed its boundary" if last["stop"] else "was the last"
        yield f"{taken} {ending}, so there is no further look. Analyse later data without --look."
    if information <= last["information"]:
        yield (
            f"{taken} was at {last['information']:g} of the information, and a look is taken once. Its "
            f"report is looks/{last['number']}-closed.html. For the next look, give a larger --look."
        )
    if information < 1 and observations <= last["observations"]:
        yield (
            f"{taken} had as many outcomes, or events. To look again would only spend more alpha. Wait for "
            "new ones."
        )


def of_share(information: float, analysed: int, designed: int) -> Iterator[str]:
    """Yield a refusal if `information` is far above the share of the units that have an outcome.

    That is a slip, which could not be undone.
    """
    if 1.5 * analysed / designed + 0.1 < information < 1:
        yield (
            f"--look is {information:g}, but only {analysed:,} of the design's {designed:,} units have an "
            f"outcome. Nothing was recorded. Give about {analysed / designed:.2g}."
        )
