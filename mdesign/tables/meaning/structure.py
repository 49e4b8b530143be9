"""Signs in a table's structure that its rows are not the units that were, or should be, randomized."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np

from mdesign.doubt import Doubt
from mdesign.tables.meaning.ids import named_like_id
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.meaning.repeats import names_an_occasion
from mdesign.tables.numbers import parse_number
from mdesign.tables.table import Table

MOST_CELLS = 3_000_000
"""Of a larger table, only the first columns are looked at."""
NEARLY_ALL, FEWEST_PLACES, FEWEST_SHARING = 0.95, 4, 12
"""In two arms, that many rows share the arm of their group's first row once in thousands of trials."""
MOST_OF_AN_ARM = 0.85
Groupings = Mapping[str, np.ndarray]
"""Columns whose values repeat, as a code for each row. Those that are likelier to name groups come first."""


def groupings(table: Table, used_columns: set[str]) -> dict[str, np.ndarray]:
    found = {}
    is_number = {}
    for name in [name for name in table.header if name not in used_columns][: MOST_CELLS // len(table)]:
        texts = table.texts(name)
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        if 1 < len(places) < len(texts) and texts.count("") < len(texts) / 10:
            found[name] = np.array([places[text] for text in texts])
            is_number[name] = parse_number(texts[0], ".") is not None and not named_like_id(name)
    return dict(sorted(found.items(), key=lambda each: (is_number[each[0]], each[1].max())))


def within_strata(columns: Groupings, strata: Sequence[str], arms: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns, and then each within each stratum, where clusters are often numbered afresh.

    A column that follows the arm by itself, as a dose does, would do so within strata too.
    """
    return dict(columns) | {
        f"{stratum},{name}": np.unique(columns[stratum] * len(codes) + codes, return_inverse=True)[1]
        for stratum in strata
        if stratum in columns
        for name, codes in columns.items()
        if not _has_an_arm_of_one_group(_rows_by_arm(codes, arms))
    }


def _rows_by_arm(codes: np.ndarray, arms: np.ndarray) -> np.ndarray:
    """Return the number of rows, as (groups, arms)."""
    counts = np.zeros((codes.max() + 1, arms.max() + 1))
    np.add.at(counts, (codes, arms), 1)
    return counts


def _has_an_arm_of_one_group(counts: np.ndarray) -> bool:
    """Say whether some arm is nearly one group, which is nearly its own: a dose of 0, or a drug's name."""
    is_own = counts >= MOST_OF_AN_ARM * counts.sum(axis=1, keepdims=True)
    return bool((is_own & (counts > MOST_OF_AN_ARM * counts.sum(axis=0))).any())


def nested_in_arms(columns: Groupings, arms: np.ndarray) -> tuple[str, int] | None:
    """Return a column whose groups each lie in one arm, as clusters do, with their number; or None."""
    for name, codes in columns.items():
        counts = _rows_by_arm(codes, arms)
        groups = int(np.count_nonzero(counts.sum(axis=1)))
        # The rows that share their group's commonest arm, beyond the one that each group must have.
        sharing = counts.max(axis=1).sum() - groups
        of_each_arm = np.bincount(counts.argmax(axis=1), counts.max(axis=1) > 1, counts.shape[1])
        fewest = FEWEST_SHARING / max(np.log2(counts.shape[1]), 1)
        is_nested = sharing >= max(fewest, NEARLY_ALL * (len(arms) - groups))
        if is_nested and of_each_arm.min() > 1 and not _has_an_arm_of_one_group(counts):
            return name, groups
    return None


def cluster_doubts(columns: Groupings, arms: np.ndarray) -> Iterator[Doubt]:
    """Yield a warning if a trial that was drawn elsewhere seems to have been drawn in clusters."""
    if found := nested_in_arms(columns, arms):
        name, groups = found
        yield Doubt(
            "maybe-clusters",
            f"The {groups:,} groups in '{name}' each lie in one arm, or nearly so. If they were what was "
            "randomized, the p-value is far too small and the interval far too short: design with "
            f"--cluster {quoted(name)}.",
            name.split(","),
        )


def housing_doubts(columns: Groupings, arms: np.ndarray) -> Iterator[Doubt]:
    """Yield a warning if units that were drawn one by one seem to have been grouped afterwards, by arm."""
    if found := nested_in_arms(columns, arms):
        name, groups = found
        yield Doubt(
            "grouped-by-arm",
            f"The {groups:,} groups in '{name}' each lie in one arm, or nearly so, and were not what was "
            "randomized. If those in a group fare alike, as animals in a cage do, the test takes that "
            "for an effect and rejects too often. To compare the groups themselves, give a file with "
            "each row's arm to: mdesign design FILE --drawn arm --method complete --cluster "
            f"{quoted(name)}",
            [name],
        )


def _is_occasion(name: str, texts: list[str]) -> bool:
    return names_an_occasion(name, texts[0]) or all(
        re.fullmatch("(19|20)[0-9]{2}", text) for text in set(texts)
    )


def panel_doubts(table: Table, columns: Groupings) -> Iterator[Doubt]:
    """Yield a warning if the rows are each place at each time, so that its occasions would be randomized."""
    rows = len(table)
    counts = {name: int(codes.max()) + 1 for name, codes in columns.items()}

    def pairs(first: str, second: str) -> int:
        return len(np.unique(columns[first] * counts[second] + columns[second]))

    def is_described(place: str) -> bool:
        return any(
            other != place and counts[other] > 2 and pairs(place, other) == counts[place] for other in columns
        )

    is_occasion = {name: _is_occasion(name, table.texts(name)) for name in columns}
    crossed = [
        (place, time)
        for place, time in permutations(columns, 2)
        if counts[place] >= FEWEST_PLACES
        and not is_occasion[place]
        and rows <= counts[place] * counts[time] <= 1.25 * rows
    ]
    for place, time in sorted(crossed, key=lambda pair: (not is_occasion[pair[1]], counts[pair[1]])):
        if pairs(place, time) == rows and (is_occasion[time] or is_described(place)):
            yield Doubt(
                "panel",
                f"{table.name} has a row for each '{place}' at each '{time}', and those rows are "
                f"randomized one by one. To give each '{place}' one arm, and balance its history, use "
                f"--id {quoted(place)} --period {quoted(time)}.",
                [place, time],
            )
            return
