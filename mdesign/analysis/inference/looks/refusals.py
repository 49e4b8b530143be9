"""The looks that cannot be taken, given the earlier ones and the data."""

from collections.abc import Iterator, Sequence

from mdesign.study.looks import LookRecord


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
