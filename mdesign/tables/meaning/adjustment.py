"""The columns in --adjust or --subgroups, each from the outcome file or from the design."""

import numpy as np

from mdesign.errors import InputError
from mdesign.model.scores import standardized
from mdesign.model.units import MISSING_LEVEL, Column, Units, id_changes_in_words, is_among
from mdesign.options.analysis import Plan
from mdesign.tables.formats.grid import as_value
from mdesign.tables.meaning.blanks import declared_labels, question_flag, with_blanks_as_no
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.meaning.former_ids import passed_on
from mdesign.tables.meaning.joining import Joined
from mdesign.tables.meaning.missing import suspect_codes
from mdesign.tables.meaning.quoting import quoted


def read_adjustment(
    joined: Joined, units: Units, plan: Plan, outcomes: list[str], used: np.ndarray
) -> list[tuple[Column, str]]:
    """Return each column in --adjust, with a value for every row of the table, and its source.

    Only the `used` rows need a known value.
    """
    joined.table.applied.add("categorical")
    for name in plan.categorical:
        if not is_among(name, [*plan.adjust, *plan.subgroups, *plan.baseline]):
            raise InputError(
                f"--categorical names '{name}', which is not in --adjust, --subgroups or --baseline. Add it "
                "there, or remove it."
            )
    return [
        baseline_column(joined, units, plan, name, outcomes, used, "--adjust")
        for name in dict.fromkeys(plan.adjust)
    ]


def baseline_column(
    joined: Joined, units: Units, plan: Plan, name: str, outcomes: list[str], used: np.ndarray, option: str
) -> tuple[Column, str]:
    """Return the column and its source. Gaps in --adjust are refused, unless the statistic fills them."""
    table = joined.table
    as_labels = is_among(name, plan.categorical)
    is_outcome = is_among(name, outcomes)
    stored = None
    if units.has(name):
        stored = as_levels(units.column(name)) if as_labels else units.column(name)
        stored = with_blanks_as_no(table, stored, is_stored=True).take(joined.unit)
    if stored and (is_outcome or plan.adjust_from == "design" or not table.has(name)):
        for code in [] if stored.levels else suspect_codes(stored.values):
            table.warn(
                "missing-code",
                f"The design's '{name}' holds {code}, far from its other values, and is used as it is.",
                [name],
            )
        return stored, "design"
    if is_outcome:
        raise InputError(
            f"'{name}' is both an outcome and in {option}, and the design has no such column. Name only "
            "baseline columns there."
        )
    heading = table.find(name, f"{option}; nor has the design")
    if stored and stored.levels and units.is_declared:
        fresh = Column.of_labels(heading, declared_labels(table, heading, stored.levels))
    else:
        fresh = read_column(table, heading, as_labels)
    if stored and len(stored.levels or ()) > 2 and not fresh.levels and plan.adjust_from is None:
        table.warn(
            "codes-as-numbers",
            f"The design has '{name}' as labels, but {table.name} has numbers there, and {option} takes them "
            f"as numbers. If they are codes, add --categorical {quoted(name)}.",
            [name],
        )
    fresh = with_blanks_as_no(table, fresh)
    gaps = fresh.missing & used
    if stored and plan.adjust_from is None:
        known = used & ~fresh.missing
        _check_as_stored(joined, units, name, fresh, stored, known)
        if gaps.any() or units.is_declared:
            return stored, "design"
    if gaps.any() and option == "--adjust" and plan.statistic != "adjusted":
        question_flag(table, fresh, "--statistic adjusted")
        table.refuse_cells(
            fresh.name,
            gaps,
            "missing. Fill it in, leave it out of --adjust, or use --statistic adjusted, which fills and "
            "flags it.",
        )
    if used.any() and gaps[used].all():
        table.warn(
            "empty-column",
            f"{table.name}, column '{heading}' is empty in every row that has an outcome, so {option} "
            "makes no use of it. Give each id its one value in those rows.",
            [heading],
        )
    elif option == "--adjust" and len(np.unique(fresh.values[used])) == 1 < used.sum():
        table.warn(
            "constant-column",
            f"{table.name}, column '{heading}' is the same in every row that has an outcome, so nothing is "
            "adjusted for it. Give each id its baseline value in those rows, or leave it out of --adjust.",
            [heading],
        )
    return fresh, "outcomes"


def _check_as_stored(
    joined: Joined, units: Units, name: str, fresh: Column, stored: Column, known: np.ndarray
) -> None:
    """Raise if the file's column and the design's differ in the known rows."""

    def agree(rows: np.ndarray) -> bool:
        forms = _as_it_may_be_stored(fresh.take(rows), joined.unit[rows])
        return any(_adjust_alike(each, stored.take(rows)) for each in forms)

    if agree(known):
        return
    opening = f"'{name}' in {joined.table.name} differs from '{name}' in the design"
    corrections = passed_on(units)
    is_passed_on = np.isin(joined.unit, [units.position[was] for was, _ in corrections])
    if corrections and agree(known & ~is_passed_on):
        raise InputError(
            f"{opening}, and only where ids have been corrected ({id_changes_in_words(corrections)}). The "
            "file seems to have the old ids, which would give outcomes to the wrong units. Correct them "
            "there too."
        )
    raise InputError(
        f"{opening}. If it was measured after the draw, to use it would bias the estimate. Choose with "
        "--adjust-from design or --adjust-from outcomes."
    )


def _as_it_may_be_stored(column: Column, unit: np.ndarray) -> list[Column]:
    """Return the column as it is and, for numbers, as its clusters' means, which a design would store."""
    if column.levels:
        return [column]
    means = np.bincount(unit, column.values) / np.maximum(np.bincount(unit), 1)
    return [column, Column(column.name, means[unit])]


def as_levels(column: Column) -> Column:
    if column.levels:
        return column
    levels, codes = np.unique(column.values, return_inverse=True)
    return Column(
        column.name, codes, tuple(str(as_value(level)) or MISSING_LEVEL for level in levels.tolist())
    )


def _adjust_alike(first: Column, second: Column) -> bool:
    """Say whether to adjust for either column would come to the same.

    They may be the same groups under other names, or the same numbers in another unit or to fewer digits.
    """
    if len(first.values) < 2:
        return True
    if first.levels or second.levels:
        both = np.unique(np.nan_to_num(np.column_stack([first.values, second.values]), nan=-1e300), axis=0)
        return len(both) == len(np.unique(both[:, 0])) == len(np.unique(both[:, 1]))
    if second.missing.any():
        return False
    scaled = standardized(np.column_stack([first.values, second.values]))
    return bool(min(np.abs(scaled[:, 0] - sign * scaled[:, 1]).max() for sign in (1, -1)) < 1e-4)
