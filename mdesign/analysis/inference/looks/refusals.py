"""The looks that cannot be taken, given the earlier ones and the data."""

from collections.abc import Iterator, Sequence

from mdesign.options.analysis import WrittenPlan
from mdesign.study.looks import LookRecord, has_ended

MAY_DIFFER = (
    *("missing", "extra_ids", "blank", "missing_values", "skip_rows", "keep_rows", "hidden_rows", "sample"),
    *("repeated_rows", "adjust_from", "subgroups", "received", "sensitivity"),
)
"""The options in which a look may depart from the plan. They read the file, or add to the report."""
NEAR_PLANNED, NEAR_IMPLIED = 0.05, 0.1
"""How far a share may be from the data's: by the plan's information, and by what an earlier look implies."""
ENOUGH_TO_END = 0.9


def of_sequence(information: float, observations: int, earlier: Sequence[LookRecord]) -> Iterator[str]:
    """Yield each reason why this look cannot follow the earlier ones."""
    if not earlier:
        return
    last = earlier[-1]
    taken = f"Look {last['number']}, on {last['taken_at'][:10]},"
    if has_ended(earlier):
        ending = "crossed its boundary" if last["stop"] else "was the last"
        yield f"{taken} {ending}, so there is no further look. For the final report, leave out --look."
    if information <= last["information"]:
        yield (
            f"{taken} was at {last['information']:g} of the information, and a look is taken once. Its "
            f"report is looks/{last['number']}-closed.html. The next needs more outcomes."
        )
    if information < 1 and observations <= last["observations"]:
        yield (
            f"{taken} had as many outcomes, or events. To look again would only spend more alpha. Wait for "
            "new ones."
        )


def of_share(
    plan: WrittenPlan, share: float, observations: int, earlier: Sequence[LookRecord]
) -> Iterator[str]:
    """Yield a refusal if the share is not the data's. That is a slip, which could not be undone."""
    counted = "events" if plan.status else "outcomes"
    if plan.information:
        planned, near, basis = float(plan.information), NEAR_PLANNED, "that the plan registered"
    elif earlier:
        planned, near = earlier[-1]["observations"] / earlier[-1]["information"], NEAR_IMPLIED
        basis = f"that look {earlier[-1]['number']} implies"
    else:
        return
    actual = min(observations / max(planned, 1), 1)
    found = f"the file has {observations:,} {counted} of the {planned:,.0f} {basis}, which is {actual:.2g}"
    instead = "--look now" if plan.information else f"--look {actual:.2g}"
    if share < 1 and abs(share - actual) > near + 1e-9:
        yield f"--look is {share:g}, but {found}. Nothing was recorded. Use {instead}."
    if share == 1 and actual < ENOUGH_TO_END + NEAR_PLANNED - near - 1e-9 and not plan.reason:
        yield _too_soon(found, instead)


def of_units(plan: WrittenPlan, share: float, analysed: int, designed: int) -> Iterator[str]:
    """Yield a refusal if the plan has no information, and far too few units have an outcome for the share."""
    if plan.information or plan.status or share <= 1.5 * analysed / designed + 0.1:
        return
    found = f"only {analysed:,} of the design's {designed:,} units have an outcome"
    if share < 1:
        yield f"--look is {share:g}, but {found}. Nothing was recorded. Give about {analysed / designed:.2g}."
    elif not plan.reason:
        yield _too_soon(found, f"--look {analysed / designed:.2g}")


def _too_soon(found: str, instead: str) -> str:
    return (
        f"--look 1 is the last look, and spends all the alpha, but {found}. Nothing was recorded. For an "
        f"interim look, use {instead}. To end the trial here, add --reason TEXT."
    )
