"""The family-wise p-values of the comparisons among several arms."""

from collections.abc import Iterator, Sequence

from mdesign.analysis.inference.hypotheses import holm
from mdesign.replication.figure import Figure, Member


def familywise(figures: Sequence[Figure]) -> Iterator[Figure]:
    """Yield a figure for each comparison. It names its family by their numbers among `figures`, from 1.

    An analysis is one family, unless an outcome pools its variance. Then each has an equal part of alpha.
    """
    members = {number: each.member for number, each in enumerate(figures, 1) if each.member}
    for analysis in dict.fromkeys(each.analysis for each in members.values()):
        own = {number: each for number, each in members.items() if each.analysis == analysis}
        families = [own]
        if any(each.stepped_down for each in own.values()):
            outcomes = dict.fromkeys(each.outcome for each in own.values())
            families = [{k: each for k, each in own.items() if each.outcome == name} for name in outcomes]
        for family in families:
            yield from _of_family(figures, family, len(families))


def _of_family(figures: Sequence[Figure], family: dict[int, Member], outcomes: int) -> Iterator[Figure]:
    compared = [figures[number - 1] for number in family]
    why_not = next((each.why_not for each in compared if each.why_not), "")
    by_holm = holm([each.reported or 0 for each in compared])
    for (number, member), figure, adjusted in zip(family.items(), compared, by_holm, strict=True):
        settings = {
            "figure": "step-down" if member.stepped_down else "holm",
            "among": " ".join(map(str, family)),
            "own": number,
            "outcomes": outcomes,
        }
        yield Figure(
            f"{figure.label.removesuffix('p-value')}family-wise p-value",
            min(outcomes * (member.stepped_down or adjusted), 1),
            {} if why_not else settings,
            why_not=why_not,
        )
