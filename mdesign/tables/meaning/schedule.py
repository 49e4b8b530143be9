"""Signs, in who came to which visit, that a file's visits are not those of the schedule."""

import math
import re
from itertools import combinations

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Column
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.labels import SPAN, visit_key
from mdesign.tables.meaning.quoting import where_flags

COINCIDENCE = 1e-3
FEW, VERY_FEW = 0.5, 0.25
"""Shares of the fullest visit. The first is for a label unlike that visit's, and the second for any."""
_UNSCHEDULED = re.compile(r"unsch|unplanned|early(term|disc|with)|retest")


def question_visits(joined: Joined, visits: Column, main: int, used: np.ndarray) -> None:
    """Raise or warn if two visits may be one, and warn of any that seems not to have been scheduled."""
    labels = visits.levels or ()
    table = joined.table
    people = [set(joined.unit[used & (visits.values == k)].tolist()) for k in range(len(labels))]
    everyone = len(set().union(*people))
    odd = [k for k in _unscheduled(labels, list(map(len, people))) if k != main]
    for one, other in combinations(range(len(labels)), 2):
        if people[one] & people[other]:
            continue
        sizes = len(people[one]), len(people[other])
        is_past_chance = (
            math.comb(everyone - sizes[0], sizes[1]) / math.comb(everyone, sizes[1]) < COINCIDENCE
        )
        numbers = visit_key(labels[one])[1]
        share_numbers = bool(numbers) and numbers == visit_key(labels[other])[1]
        if not (share_numbers or (is_past_chance and not {one, other} & {*odd})):
            continue
        doubt = (
            f"{table.name}, column '{visits.name}': nobody has both '{labels[one]}' and '{labels[other]}', "
            "so the visits may be named in two ways. Give each visit one name throughout, or keep only one "
            "of these with --where."
        )
        if share_numbers and is_past_chance:
            raise InputError(doubt)
        table.warn("visit-spelling", doubt, [visits.name])
        odd = [k for k in odd if k not in (one, other)]
    # A visit with one value is left out later, with a warning of its own.
    if odd := [k for k in odd if len(people[k]) > 1]:
        texts = np.array(table.texts(visits.name))
        kept = dict.fromkeys(texts[~np.isin(visits.values, odd)].tolist())
        named = listing(f"'{labels[k]}' ({len(people[k]):,} of {everyone:,} ids)" for k in odd)
        table.warn(
            "unscheduled-visit",
            f"In '{visits.name}', {named} "
            "is fitted as a visit of its own. If it is another visit misspelt, correct it. If it was not "
            f"scheduled, use {where_flags(visits.name, kept)}.",
            [visits.name],
        )


def _unscheduled(labels: tuple[str, ...], counts: list[int]) -> list[int]:
    """Return the visits that are named as extra, or that fewer came to than dropping out explains."""
    fullest = max(counts)
    usual = visit_key(labels[counts.index(fullest)])[0]
    found = []
    for k, label in enumerate(labels):
        words, numbers = visit_key(label)
        is_a_time = bool(numbers and SPAN.search(label.casefold()))
        if is_a_time or (numbers and words == usual):
            is_code = not is_a_time and numbers[0] in (77, 88, 98, 99, 777, 888, 998, 999)
            is_odd = counts[k] < VERY_FEW * (fullest if is_code else max(counts[k:]))
        else:
            is_odd = counts[k] < FEW * fullest
        if is_odd or _UNSCHEDULED.search(words):
            found.append(k)
    return found
