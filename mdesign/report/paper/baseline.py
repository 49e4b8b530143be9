"""The baseline table, as a journal prints it."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from mdesign.analysis.baseline import BaselineFigures, Characteristic, Figures, described
from mdesign.analysis.wording.names import Wording
from mdesign.model.baseline import Baseline
from mdesign.model.units import Units
from mdesign.options.analysis import Plan
from mdesign.options.columns import date_of
from mdesign.report.declared_levels import Levels, place_of_level
from mdesign.report.paper.precision import mean_and_sd, rounded
from mdesign.report.tables import FEW_ARMS, TextTable
from mdesign.tables.account import Account
from mdesign.tables.meaning.baseline import with_dates
from mdesign.text import capitalized, figure, phrase

_SHOWN_AS = {
    "mean": "mean (SD)",
    "median": "median (IQR)",
    "date": "median (IQR)",
    "yes": "n (%)",
    "level": "n (%)",
    "mean alone": "mean",
    "mean date": "mean",
}


def share_text(count: int, total: int) -> str:
    """Return count / total as a percentage with one decimal, or more where that would show as none."""
    share = 100 * count / total
    return f"{share:.1f}" if not count or share >= 0.05 else f"{share:.1g}"


def _cell(row: Characteristic, own: Figures) -> str:
    if not own.known:
        return "-"
    if own.count is not None:
        return f"{own.count:,} ({share_text(own.count, own.known)})"
    if row.kind == "date":
        low, middle, high = map(date_of, own.quartiles)
        return f"{middle} ({low} to {high})"
    if row.kind == "median":
        scale = max(
            each.quartiles[2] - each.quartiles[0] or abs(each.quartiles[1]) for each in row.arms if each.known
        )
        are_whole = all(value.is_integer() for each in row.arms for value in each.quartiles)
        return "{1} ({0} to {2})".format(*rounded(own.quartiles, max(scale, 100) if are_whole else scale))
    if row.kind == "mean date":
        return str(date_of(own.mean or 0))
    if row.kind == "mean alone":
        return rounded([own.mean], max(abs(each.mean or 0) for each in row.arms) / 10)[0]
    return mean_and_sd(own.mean, own.sd, max(each.sd or 0 for each in row.arms))


def _lines(
    rows: Sequence[Characteristic], wording: Wording, levels: Levels
) -> Iterator[tuple[bool, list[str]]]:
    """Yield each line of the table, and whether it is indented."""
    for column, group in groupby(rows, key=lambda row: row.column):
        first, *rest = sorted(group, key=lambda row: place_of_level(levels, row.column, row.level))
        unit = wording.unit_of(column)
        name = figure(f"{phrase(wording.column(column), unit and f'({unit})')}, {_SHOWN_AS[first.kind]}")
        if first.level is not None:
            yield False, [name, *[""] * (len(first.arms) + 1)]
        for row in (first, *rest):
            gap = "" if row.difference is None else f"{round(row.difference, 2) + 0.0:.2f}"
            cells = [_cell(row, own) for own in row.arms]
            yield row.level is not None, [name if row.level is None else figure(row.level), *cells, gap]
        if any(own.missing for own in first.arms):
            yield True, ["missing", *(f"{own.missing:,}" for own in first.arms), ""]


def _records(rows: Sequence[Characteristic], arms: Sequence[str], whose: str) -> Iterator[dict[str, Any]]:
    for row in rows:
        for arm, own in zip(arms, row.arms, strict=True):
            low, middle, high = own.quartiles or (None, None, None)
            yield {
                "of": whose,
                "column": row.column,
                "level": row.level,
                "arm": arm,
                "known": own.known,
                "missing": own.missing,
                "count": own.count,
                "mean": own.mean,
                "sd": own.sd,
                "median": middle,
                "lower_quartile": low,
                "upper_quartile": high,
            }


def baseline_table(
    found: BaselineFigures, arms: Sequence[str], wording: Wording, title: str, levels: Levels
) -> TextTable:
    """Return the table. A trial of clusters has a part for the clusters, and one for their people."""
    header = ["Characteristic", *map(figure, arms), "Standardized difference"]
    units = capitalized(wording.units(found.people is not None))
    lines = [
        (False, [figure(f"{units}, n"), *map(figure, found.units), ""]),
        *_lines(found.of_units, wording, levels),
    ]
    if found.people is not None:
        lines += [(False, [figure(f"{capitalized(wording.people)}, n"), *map(figure, found.people), ""])]
        lines += _lines(found.of_people, wording, levels)
    every = (*found.of_units, *found.of_people)
    from_means = dict.fromkeys(
        row.column for row in found.of_people if row.difference is None and row.kind != "mean"
    )
    # Many arms may be printed in parts, of which only the last has that column.
    pair = "two arms'" if len(arms) <= FEW_ARMS else f"any two of the {len(arms)} arms'"
    footnotes = phrase(
        "The standardized difference is the second arm's mean less the first's, over the SD of them all."
        if len(arms) == 2
        else f"The standardized difference is the largest between {pair} means, over the SD of them all.",
        "Percentages are of those with a value."
        if any(row.arms[0].count is not None for row in every)
        else "",
        "A yes/no column counts its yes, or its 1." if any(row.kind == "yes" for row in every) else "",
        "IQR is the interquartile range, which is given for a skewed column."
        if any(row.kind == "median" for row in every)
        else "",
        f"Rows below the number of {wording.people} count each of them alike." if found.of_people else "",
        "Those with no standardized difference come from each cluster's mean and size." if from_means else "",
    )
    return TextTable(
        title,
        header,
        [cells for _, cells in lines],
        figure(footnotes),
        indented=[place for place, (is_indented, _) in enumerate(lines) if is_indented],
        records=[*_records(found.of_units, arms, "units"), *_records(found.of_people, arms, "people")],
    )


def table_of_draw(units: Units, arm: np.ndarray, arms: Sequence[str], read: Account | None) -> TextTable:
    """Return the table from the design's own columns, before there is any outcome or plan."""
    found = described(
        with_dates(Baseline.of_design(units), read), arm, len(arms), np.ones(units.n, bool), None
    )
    return baseline_table(found, arms, Wording(Plan()), "Baseline", {})
