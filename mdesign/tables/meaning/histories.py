"""--period: each unit's history as its covariates."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import Column, is_among
from mdesign.options.design import Settings
from mdesign.tables.formats.grid import Cell, as_value, is_blank
from mdesign.tables.meaning.blanks import with_blanks_as_no
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.meaning.covariates import Enrolled, read_units
from mdesign.tables.meaning.ids import named_like_id
from mdesign.tables.meaning.panels import ABSENT, Panel, read_panel
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.table import ROW_NAMES, Table

FEW_PERIODS, FEWEST_BLOCKS = 6, 3
UNITS_FOR_EACH_COLUMN, MOST_COLUMNS = 4, 300
"""With more columns than these allow, `--statistic adjusted` gives up plain regression."""
_NUMBER = "number for a limit or a prior guess"


@dataclass(frozen=True, eq=False)
class History:
    column: Column
    values: np.ndarray
    """By unit and period."""


def blocks_of(periods: int, room: int) -> list[range]:
    """Return the periods of each covariate, where there is room for so many.

    Blocks grow by a constant factor into the past, since the latest periods say most about the next.
    """
    if periods <= max(room, FEW_PERIODS):
        return [range(k, k + 1) for k in range(periods)]
    count = min(max(room, FEWEST_BLOCKS), FEW_PERIODS)
    back = [0]
    for step in range(count):
        back.append(max(back[-1] + 1, round(periods ** (step / (count - 1)))))
    return [range(periods - far, periods - near) for far, near in pairwise(reversed(back))]


def read_histories(table: Table, settings: Settings) -> Enrolled:
    """Return the units of a table that has a row for each unit and period."""
    table = chosen_rows(table)
    period = table.find(settings.period or "", "--period")
    table, cluster = table.with_key(settings.cluster, "--cluster") if settings.cluster else (table, None)
    fixed = _fixed_columns(table, settings, cluster)
    covariates = [table.find(name, "--covariates") for name in settings.covariates or []]
    categorical = [table.find(name, "--categorical") for name in settings.categorical]
    if period in (*fixed, *covariates):
        raise InputError(f"'{period}' holds the periods, so it describes no unit. Name it in --period alone.")
    if cluster and is_among(settings.id or cluster, [cluster]):
        raise InputError(
            f"With --cluster and --period, --id must name those who are followed within each '{cluster}'. If "
            f"each '{cluster}' has one row in each period, use --id {cluster} in place of --cluster."
        )
    panel = read_panel(table, period, settings.id, {*fixed, *covariates})
    if settings.covariates is None and not settings.drawn:
        covariates = [
            table.find(name, "a covariate") for name in table.header if name not in (period, ROW_NAMES)
        ]
    labels = {*categorical, *(name for name in fixed if fixed[name] != _NUMBER)}
    single, histories = _constants_and_histories(panel, [panel.id_name, *covariates, *fixed], labels)
    for name in (name for name in histories if name in fixed):
        unit = int(_varies(histories[name].values).argmax())
        raise InputError(
            f"{table.place(name, sorted(set(panel.rows[unit].tolist()) - {ABSENT}))}: '{panel.ids[unit]}' "
            f"has several values, and a unit has one {fixed[name]}. Correct it, or use another column."
        )
    if settings.covariates is None and (
        idle := [name for name in histories if _only_names_rows(histories[name])]
    ):
        table.notes.append(f"Left out, as they only name the row or the period: {listing(idle)}.")
        histories = {name: each for name, each in histories.items() if name not in idle}
    units = len(set(table.texts(cluster))) if cluster else len(panel.ids)
    # Their remarks come later, from `read_units`.
    quiet = _wide_table(panel, single, {}).quiet()
    quiet.decimal = table.decimal
    described = [
        read_column(quiet, name, name in labels)
        for name, cells in single.items()
        if name != panel.id_name and fixed.get(name) not in ("cluster", "arm") and not is_blank(cells)
    ]
    room = _columns_per_history(units, described, [each.column for each in histories.values()])
    blocks = blocks_of(len(panel.periods.labels), room)
    _check_histories(panel, histories, blocks, settings.missing)
    parts = {name: _by_block(panel, each, blocks) for name, each in histories.items()}

    def widened(names: list[str]) -> list[str]:
        return [each for name in names for each in parts.get(name, [name] if name in single else [])]

    wide = _wide_table(panel, single, parts)
    wide.categorical = {*widened([*table.categorical, *(n for n in parts if histories[n].column.levels)])}
    wide.hidden_columns = {*widened([*table.hidden_columns])}
    for_wide = replace(
        settings,
        id=panel.id_name,
        cluster=cluster,
        covariates=None if settings.covariates is None else widened(covariates),
        categorical=widened(categorical),
    )
    table.notes.append(_note(panel, histories, blocks))
    earlier = len(table.warnings)
    enrolled = read_units(wide, for_wide, may_repeat=True)
    # The histories' cells were questioned in the file itself, where their rows have the right numbers.
    sources = {each: histories[name].column for name in parts for each in parts[name]}
    table.warnings[earlier:] = [
        each
        for each in table.warnings[earlier:]
        if each.kind != "missing-code" or each.columns[0] not in sources
    ]
    read = enrolled.account["columns"]
    for each in (each for each in read if each["name"] in sources):
        each["unit"] = sources[each["name"]].unit
    account = table.account(enrolled.units.id_name, None, read)
    if histories:
        account["periods"] = panel.periods.labels
    return replace(enrolled, account=account)


def _fixed_columns(table: Table, settings: Settings, cluster: str | None) -> dict[str, str]:
    """Return the columns in which a unit must have one value, each with the word for that value."""
    numbers = [*settings.constraints.max_difference, *(spec.column for _, spec in settings.kernel.leaves())]
    fixed = {table.find(name, "--strata"): "stratum" for name in settings.strata}
    for names, word in ((numbers, _NUMBER), ([cluster, *(cluster or "").split(",")], "cluster")):
        fixed |= {heading: word for name in names if name and (heading := table.heading(name))}
    return fixed | ({table.find(settings.drawn, "--drawn"): "arm"} if settings.drawn else {})


def _varies(values: np.ndarray) -> np.ndarray:
    """Say of each row whether its known values differ."""
    return np.asarray(np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))


def _constants_and_histories(
    panel: Panel, names: list[str], labels: set[str]
) -> tuple[dict[str, list[Cell]], dict[str, History]]:
    """Return each unit's cell in the columns that never vary within a unit, and the others' histories."""
    table = panel.table
    single = {}
    histories = {}
    for name in dict.fromkeys(names):
        cells = table.cells(name)
        texts = Column.of_labels(name, table.texts(name))
        values = panel.by_unit_and_period(replace(texts, levels=None))
        if _varies(values).any():
            column = with_blanks_as_no(table, read_column(table, name, name in labels))
            if _varies(values := panel.by_unit_and_period(column)).any():
                histories[name] = History(column, values)
                continue
            if column.missing.any():
                table.notes.append(f"No unit has two values of '{name}', so its gaps take the unit's value.")
        known = panel.rows[np.arange(len(values)), np.isnan(values).argmin(axis=1)]
        single[name] = ["" if row == ABSENT else cells[row] for row in known.tolist()]
    return single, histories


def _only_names_rows(history: History) -> bool:
    """Say whether the column is the same for all the units in each period, or is a serial number."""
    column = history.column
    is_distinct = len(np.unique(column.values)) == len(column.values)
    counts_up = not column.levels and bool((np.diff(np.sort(column.values)) == 1).all())
    return not _varies(history.values.T).any() or (is_distinct and (counts_up or named_like_id(column.name)))


def _columns_per_history(units: int, single: list[Column], histories: list[Column]) -> int:
    """Return how many columns each history may have, beside those that describe a unit once."""
    taken, each = (
        sum(len(column.levels) - 1 if column.levels else 1 for column in columns)
        for columns in (single, histories)
    )
    return (min(units // UNITS_FOR_EACH_COLUMN, MOST_COLUMNS) - taken) // max(each, 1)


def _check_histories(panel: Panel, histories: dict[str, History], blocks: list[range], policy: str) -> None:
    table = panel.table
    periods = panel.periods
    absent = panel.rows == ABSENT
    if histories and policy == "stop" and absent.any():
        raise InputError(
            f"{table.name} has no row for {panel.pairs_named(absent)}. Add the rows, with 0 if none means "
            f"nothing happened; or correct a misspelt '{panel.id_name}' or '{periods.column}'; or use "
            "--missing impute."
        )
    for name, history in histories.items() if policy == "stop" else ():
        if (gaps := np.isnan(history.values)).any():
            raise InputError(
                f"Missing values: {table.place(name, sorted(panel.rows[gaps].tolist()))} "
                f"({panel.pairs_named(gaps)}). Fill them in, or use --missing impute."
            )
    if not histories or len(blocks) == len(periods.labels):
        return  # the order changes nothing
    if not periods.is_ordered:
        raise InputError(
            f"{table.name}, column '{periods.column}': {listing(map(repr, periods.labels))} do not show "
            "their order in time. Give the periods as dates or numbers, or all alike, as in 'Week 2' or "
            "'2024-03'."
        )
    fullest = panel.rows[absent.sum(axis=1).argmin()]
    in_file = periods.of_row[np.sort(fullest[fullest != ABSENT])]
    if (np.diff(in_file) < 0).sum() == 1 and in_file[-1] < in_file[0]:
        table.warn(
            "period-order",
            f"In the file, '{periods.column}' ends at {periods.labels[in_file[-1]]}, but "
            f"{periods.labels[-1]} is taken to be the latest. If they run over a new year, give them as "
            "dates.",
            [periods.column],
        )


def _by_block(panel: Panel, history: History, blocks: list[range]) -> dict[str, list[Cell]]:
    """Return a history's columns by name. Labels have no mean, so among blocks only the latest counts."""
    levels = history.column.levels
    if levels and len(blocks) < len(panel.periods.labels):
        blocks = blocks[-1:]
    columns: dict[str, list[Cell]] = {}
    for block in blocks:
        values = history.values[:, block.start : block.stop]
        counts = (~np.isnan(values)).sum(axis=1)
        means = map(as_value, (np.nansum(values, axis=1) / np.where(counts, counts, np.nan)).tolist())
        if counts.any():
            columns[f"{history.column.name} {panel.periods.named(block)}"] = [
                levels[int(mean)] if levels and mean != "" else mean for mean in means
            ]
    return columns


def _wide_table(
    panel: Panel, single: dict[str, list[Cell]], parts: dict[str, dict[str, list[Cell]]]
) -> Table:
    """Return a table with a row for each unit, which bears the number of the unit's first row."""
    table = panel.table
    columns = [
        each
        for name in dict.fromkeys(table.header)
        for each in ([(name, single[name])] if name in single else parts.get(name, {}).items())
    ]
    first_rows = np.where(panel.rows == ABSENT, len(table), panel.rows).min(axis=1).tolist()
    wide = replace(
        table,
        header=[name for name, _ in columns],
        columns=[cells for _, cells in columns],
        row_numbers=[table.row_numbers[row] for row in first_rows],
        positions=list(range(1, len(first_rows) + 1)),
        reading=replace(table.reading, where=[], skip_rows=[]),
        hidden_rows=set(),
    )
    wide.decimal = table.decimal  # the histories' cells, now numbers, no longer show it
    return wide


def _note(panel: Panel, histories: dict[str, History], blocks: list[range]) -> str:
    periods = panel.periods
    count = len(periods.labels)
    shape = (
        f"The {len(panel.table):,} rows are {len(panel.ids):,} of '{panel.id_name}' in {count:,} period(s), "
        f"{periods.named(range(count))}."
    )
    if not histories:
        return f"{shape} No column that is used varies between them."
    shape += " All must precede the treatment."
    if len(blocks) == count:
        return f"{shape} Each period is a covariate for {listing(histories)}."
    numbers = [name for name, each in histories.items() if not each.column.levels]
    labels = [name for name in histories if name not in numbers]
    has_gaps = any(np.isnan(histories[name].values).any() for name in numbers)
    means = (
        f"the {'known values' if has_gaps else 'values'} of {listing(numbers)} are averaged over each of "
        f"{'; '.join(map(periods.named, blocks))}"
    )
    latest = f"the latest label of {listing(labels)} is used"
    used = [text for text, names in ((means, numbers), (latest, labels)) if names]
    return f"{shape} They are too many to balance singly, so {', and '.join(used)}."
