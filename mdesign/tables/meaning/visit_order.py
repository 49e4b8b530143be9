"""The visits' order in time: by their labels where those tell, or else as each person's rows have them."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from mdesign.errors import listing
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.labels import SPAN, VisitKey, visit_key

BASELINE, NUMBERED, NAMED = range(3)
"""The kinds of label, in the order that is guessed for them."""
_DAYS = {"h": 1 / 24, "d": 1.0, "w": 7.0, "m": 30.4, "y": 365.25}
_BEFORE = re.compile(r".*(baseline|screening|randomi[sz]ation).*|pre(\W?(test|treatment))?|bl|before")


def visit_order(label: str) -> tuple[int, float]:
    """Return a key by which a baseline comes first, Week 8 before Week 12 and Month 6, and words last."""
    text = label.casefold()
    number = re.search(r"((?<!\w)-)?\d+(\.\d+)?", text)
    if not number:
        return (BASELINE if _BEFORE.fullmatch(text) else NAMED), 0.0
    span = SPAN.search(text)
    return NUMBERED, float(number[0]) * (_DAYS[span[0][0]] if span else 1)


def looks_like_baseline(label: str) -> bool:
    return bool(_BEFORE.fullmatch(label.casefold())) or visit_order(label) <= (NUMBERED, 0)


def on_one_scale(labels: Sequence[str]) -> bool:
    """Say whether the labels differ only in their first number, and in its unit of time.

    Follow-up week 2 counts from another day than Week 4 does, and beside hours 30m may be minutes.
    """
    texts = [label.casefold() for label in labels]
    keys = [visit_key(SPAN.sub(" span ", text)) for text in texts]
    spans = {span for text in texts for span in SPAN.findall(text)}
    may_be_minutes = "m" in spans and any(span.startswith("h") for span in spans)
    others = {(words, numbers[1:]) for words, numbers in keys}
    return all(numbers for _, numbers in keys) and len(others) <= 1 and not may_be_minutes


def visits_in_order(joined: Joined, name: str, label_of_key: Mapping[VisitKey, str]) -> list[str]:
    """Return the labels in the order of time, with a warning if that is only a guess."""
    labels = sorted(label_of_key.values(), key=lambda label: (visit_order(label), visit_key(label)[1]))
    later = [label for label in labels if visit_order(label)[0] != BASELINE]
    if len(later) <= 1 or on_one_scale(later):
        return labels
    order = _by_numbers(labels)
    last = dict[int, str]()
    for unit, text in zip(joined.unit.tolist(), joined.table.texts(name), strict=True):
        if (label := label_of_key.get(visit_key(text))) and label != last.get(unit):
            order.add(label, *filter(None, [last.get(unit)]))
            last[unit] = label
    with suppress(CycleError):
        as_listed = list(order.static_order())
        # A file that is sorted by the alphabet shows nothing of time, unless only the numbers differ.
        is_borne_out = as_listed == labels and len({visit_key(label)[0] for label in later}) == 1
        if as_listed != sorted(labels, key=str.casefold) or is_borne_out:
            return as_listed
    joined.table.warn(
        "visit-order",
        f"The order of the visits in '{name}' is a guess: {listing(labels, len(labels))}. No estimate "
        "depends on it, but the table and the plot do. To set it, list each person's rows in the order of "
        "time, or name every visit by its time since the start, such as Week 4.",
        [name],
    )
    return labels


def _by_numbers(labels: Sequence[str]) -> TopologicalSorter[str]:
    """Return what the sorted labels settle: among those with the same words, the numbers give the order."""
    order = TopologicalSorter[str](dict.fromkeys(labels, ()))
    alike = defaultdict[str, list[str]](list)
    for label in labels:
        words, numbers = visit_key(label)
        if len(numbers) == 1:
            alike[words].append(label)
    for group in alike.values():
        for earlier, later in pairwise(group):
            order.add(later, earlier)
    return order
