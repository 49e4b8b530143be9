"""A file with a row for each visit, as one course for each unit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.measured import Course, Measured
from mdesign.model.units import Column
from mdesign.options.analysis import Plan
from mdesign.tables.meaning.columns import is_level
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.labels import VisitKey, level_key, visit_key
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.meaning.schedule import question_visits
from mdesign.tables.meaning.visit_order import looks_like_baseline, visits_in_order
from mdesign.tables.table import Table

MOST_VISITS = 20


def read_visits(joined: Joined, plan: Plan, used: np.ndarray) -> tuple[Column, int]:
    """Return each row's visit, with the labels in their order, and the main one's number among them."""
    table = joined.table
    name = table.find(str(plan.visit), "--visit")
    cells = table.cells(name)
    texts = table.texts(name)
    rows = np.flatnonzero(used).tolist()
    gaps = missing_cells(table, cells)
    if unnamed := [row for row in rows if cells[row] in gaps]:
        raise InputError(f"{table.place(name, unnamed)}: an outcome has no visit. Fill it in.")
    label_of_key: dict[VisitKey, str] = {}
    spellings = Counter(texts[row] for row in rows)
    for text, _ in spellings.most_common():
        label_of_key.setdefault(visit_key(text), text)
    first_seen = dict.fromkeys(map(visit_key, spellings))
    label_of_key = {key: label_of_key[key] for key in first_seen}
    if merged := [
        f"'{text}' as '{label}'"
        for text in spellings
        if level_key(text) != level_key(label := label_of_key[visit_key(text)])
    ]:
        table.notes.append(f"In '{name}', other spellings of a visit are read alike: {listing(merged)}.")
    if len(label_of_key) > MOST_VISITS:
        raise InputError(
            f"{table.name}, column '{name}' has {len(label_of_key):,} different visits, and the limit is "
            f"{MOST_VISITS}. Give the visit that was scheduled, and not the day on which it happened."
        )
    labels = visits_in_order(joined, name, label_of_key)
    position = {visit_key(label): number for number, label in enumerate(labels)}
    codes = np.array([position.get(visit_key(text), -1) for text in texts])
    at = str(plan.at)
    main = next((codes[row] for row in rows if is_level(cells[row], at)), position.get(visit_key(at)))
    if main is None:
        raise InputError(
            f"{table.name}, column '{name}' has no outcome at the visit '{plan.at}' (--at). "
            f"{suggestion(str(plan.at), labels)}"
        )
    visits = Column(name, codes, tuple(labels))
    question_visits(joined, visits, int(main), used)
    return visits, int(main)


def refuse_repeated_visits(joined: Joined, visits: Column, known: np.ndarray) -> None:
    rows = np.flatnonzero(known).tolist()
    pairs = list(zip(joined.unit[rows].tolist(), visits.values[rows].tolist(), strict=True))
    if twice := next((pair for pair, count in Counter(pairs).items() if count > 1), None):
        place = joined.table.place(
            visits.name, [row for row, pair in zip(rows, pairs, strict=True) if pair == twice]
        )
        raise InputError(
            f"{place}: one id has several values at one visit. Keep one, or choose the measure, or the "
            "scheduled visits, with --where. For clusters, give each one's mean at each visit."
        )


def as_courses(table: Table, measured: Measured, visits: Column, main: int, ids: Sequence[str]) -> Measured:
    """Return the outcome with one row for each unit. `visits` has a value for each row that it has now."""
    assert visits.levels
    assert measured.absences
    units, first, place = np.unique(measured.unit, return_index=True, return_inverse=True)
    values = np.full((len(units), len(visits.levels)), np.nan)
    values[place, visits.values] = measured.values
    # A change from baseline is 0 for all at baseline, and tells nothing.
    kept = [
        visit for visit, at_visit in enumerate(values.T) if len(np.unique(at_visit[~np.isnan(at_visit)])) > 1
    ]
    if main not in kept or np.isin(measured.values, (0, 1)).all():
        raise InputError(
            f"{table.name}: --visit needs a number that varies at '{visits.levels[main]}', and "
            f"'{measured.name}' is none. For yes or no, analyse one visit with --where."
        )
    if left_out := [label for visit, label in enumerate(visits.levels) if visit not in kept]:
        table.warn(
            "constant-visit",
            f"'{measured.name}' has at most one value at {listing(map(repr, left_out))}, so that is left "
            "out. If it is another visit misspelt, correct it.",
            [visits.name],
        )
    if looks_like_baseline(earliest := visits.levels[kept[0]]):
        table.warn(
            "baseline-visit",
            f"'{earliest}' in '{visits.name}' looks like the baseline, but is fitted as an outcome, so "
            "nothing is adjusted for it. Give it a column of its own for --adjust, and keep the later "
            "visits with --where.",
            [visits.name],
        )
    if measured.is_derived is not None and measured.is_derived.any():
        table.warn(
            "imputed-values",
            f"By DTYPE, some values of '{measured.name}' were imputed or derived. The mixed model takes them "
            'for real ones. Leave them out with --where "DTYPE=".',
            [measured.name],
        )
    is_seen = ~np.isnan(values[:, kept]).all(axis=1)
    values = values[is_seen][:, kept]

    def of_units(column: Column) -> Column:
        known = np.flatnonzero(~column.missing)
        chosen = first.copy()
        chosen[place[known]] = known
        if (column.values[chosen][place[known]] != column.values[known]).any():
            raise InputError(
                f"{table.name}: '{column.name}' changes between one id's visits, so it was not known at "
                "baseline. Name only baseline columns in --adjust and --subgroups."
            )
        return column.take(chosen[is_seen])

    course = Course(visits.name, tuple(visits.levels[visit] for visit in kept), kept.index(main), values)
    absences = measured.absences
    analysed = set(units[is_seen].tolist())
    lost = tuple(ids[unit] for unit in units[~is_seen])
    reasons = tuple(each for each in absences.reasons if each[0] not in analysed)
    return replace(
        measured,
        unit=units[is_seen],
        values=np.nanmean(values, axis=1),
        baseline=list(map(of_units, measured.baseline)),
        subgroups=tuple(map(of_units, measured.subgroups)),
        dropped_ids=measured.dropped_ids + lost,
        dropped_rows=0,
        absences=replace(absences, rows=0 * absences.rows, ids=absences.ids + lost, reasons=reasons),
        is_derived=None,
        course=course,
    )
