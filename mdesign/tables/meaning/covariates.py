"""A covariate table as the units of a trial."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.model.units import CLUSTER_SIZE, DATE, FRACTION, Column, Units, folded, id_order
from mdesign.options.design import Settings
from mdesign.options.limits import MAX_CATEGORIES, MAX_COLUMNS, MAX_SCORE_CELLS, MAX_UNITS, MAX_UNITS_IN_WAVES
from mdesign.tables.account import Account, described
from mdesign.tables.formats.grid import is_blank
from mdesign.tables.meaning.adam import doubt_arms
from mdesign.tables.meaning.blanks import is_flag, question_flag, with_blanks_as_no
from mdesign.tables.meaning.choosing import Choice, choose_columns
from mdesign.tables.meaning.clusters import Clusters
from mdesign.tables.meaning.columns import doubt_dates, read_column
from mdesign.tables.meaning.ids import (
    guess_id_column,
    is_distinct,
    made_by_server,
    mimics_row_numbers,
    named_like_id,
    read_ids,
)
from mdesign.tables.meaning.own_rows import row_digests
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.meaning.roster import read_roster
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.structure import cluster_doubts, groupings, panel_doubts, within_strata
from mdesign.tables.meaning.summaries import refuse_summaries
from mdesign.tables.meaning.tags import Likeness, likeness, tag_columns
from mdesign.tables.table import ROW_NAMES, UNNAMED, Table
from mdesign.text import phrase

_NAMES_A_UNIT = re.compile(
    r"(?i)(.*[ _.])?(school|clinic|village|hospital|household|practice|patient|subject|participant|"
    r"no|nr|number|code|serial|key)\.?"
)


@dataclass(frozen=True, eq=False)
class Enrolled:
    """The units that a table holds, with their places in it and the account of what was read."""

    units: Units
    """The units, in the order of their ids."""
    file_rows: np.ndarray
    """Each unit's place in the table: its row, or that of its cluster among the clusters."""
    account: Account
    drawn: Column | None = None
    """The units' arms, if the table holds them."""


def read_units(table: Table, settings: Settings, may_repeat: bool = False) -> Enrolled:
    """Return the table's units, with their covariates. Remarks go to the table's notes and warnings.

    `may_repeat` says that rows are known to share clusters.
    """
    table = chosen_rows(table)
    table, cluster = table.with_key(settings.cluster, "--cluster") if settings.cluster else (table, None)
    parts = [name for name in (cluster or "").split(",") if name in table.header and name != cluster]
    clusters = Clusters.of(table, cluster) if cluster else None
    n = len(clusters.ids) if clusters else len(table)
    _check_count(table, n, bool(cluster), settings.waves)

    def named(names: list[str] | None, option: str) -> list[str]:
        return list(dict.fromkeys(table.find(name, option) for name in names or []))

    covariates = named(settings.covariates, "--covariates")
    strata = named(settings.strata, "--strata")
    categorical = named(settings.categorical, "--categorical")
    limited = named(list(settings.constraints.max_difference), "max_difference")
    priors = named([spec.column for _, spec in settings.kernel.leaves() if spec.column], "the prior kernel")
    drawn = named([settings.drawn] if settings.drawn else [], "--drawn")
    if set(drawn) & {*covariates, *strata}:
        raise InputError(
            f"'{drawn[0]}' holds the arms, so it is no baseline column. Name it in --drawn alone."
        )
    with_other_use = [*strata, *limited, *priors, *drawn]

    id_name = (
        table.find(settings.id, "--id")
        if settings.id
        else guess_id_column(
            table, {*covariates, *categorical, *with_other_use, *parts, *filter(None, [cluster])}
        )
    )
    person, id_name = (id_name, cluster) if cluster else (None, id_name)
    refuse_summaries(table, id_name)
    if clusters and cluster:
        clusters.question(table, cluster, {cluster, *parts})
    ids = read_ids(table, id_name, bool(cluster)) if id_name else list(map(str, table.positions))
    if settings.covariates is None and drawn:
        table.notes.append(
            "No covariates are kept, since the file may hold outcomes too. For a baseline table, and for "
            "--statistic adjusted, name the baseline columns in --covariates."
        )
    elif settings.covariates is None:
        codes = [name for name in parts if name not in categorical and not read_column(table, name).levels]
        other_ids = [name for name in (person, *codes) if name not in (None, cluster)]
        covariates = named(
            [name for name in _all_but_the_id(table, id_name) if name not in other_ids], "a covariate"
        )
        if other_ids:
            table.notes.append(f"Left out, being an id: {listing(other_ids)}.")
    needs_covariates = any(spec.type not in ("prior", "gram") for _, spec in settings.kernel.leaves())
    if not (covariates or cluster) and needs_covariates and settings.method not in ("complete", "given"):
        raise InputError(
            f"{table.name} has no covariates to balance; its columns are {listing(table.header)}. Add some, "
            "check --delimiter, or use --method complete."
        )

    def as_labels(name: str) -> bool:
        return name in (*categorical, *drawn) or (
            name in strata and name not in (*covariates, *limited, *priors)
        )

    lacks_ids = not (person if cluster else id_name) or (id_name == ROW_NAMES and "".join(ids).isdigit())
    is_pilot = not isinstance(table.reading, Settings)  # read by `size`, so its rows get no arms
    by_default = list(covariates) if settings.covariates is None else []

    @cache
    def choice() -> Choice:
        return choose_columns(
            table, by_default, {*with_other_use, *categorical}, lacks_ids, bool(cluster) or is_pilot
        )

    def read_usable(name: str) -> Column:
        try:
            column = read_column(table, name, as_labels(name))
            if column.missing.all():
                raise InputError(
                    f"{table.name}, column '{name}': every value is missing. Leave it out with --covariates."
                )
        except InputError as error:
            if name in choice().left_out:
                raise InputError(f"{error}\n{choice().advice}") from None
            raise
        if name in drawn:
            return column
        column = with_blanks_as_no(table, column)
        if settings.missing == "impute":
            question_flag(table, column)
        return column

    columns = list(map(read_usable, dict.fromkeys([*covariates, *with_other_use])))
    if {*categorical} & {column.name for column in columns}:
        table.applied.add("categorical")
    for column in columns:
        if column.name in drawn:
            table.refuse_cells(
                column.name,
                column.missing,
                "no arm. Fill it in, or leave out those who were never randomized with --where or "
                "--skip-rows. If that spelling names an arm, use --missing-values ''.",
            )
            doubt_arms(table, column)
    is_refused = settings.missing == "stop" and any(column.missing.any() for column in columns)
    check_missing(table, columns, ids, settings.missing, choice() if is_refused else None)
    check_size(table, [column for column in columns if column.name in (*covariates, *limited)], n)
    for column in columns:
        if column.name in priors and column.levels:
            raise InputError(
                f"{table.name}: the prior guess '{column.name}' holds labels. It must be numbers."
            )
        if column.name in covariates and column.name not in strata:
            # A column that the user named is a measurement, unless it stands where an id would.
            could_be_id = lacks_ids and (
                column.name in by_default or (not id_name and column.name == table.header[0])
            )
            if doubt := _why_no_covariate(
                column, could_be_id and likeness(table, column.name) is Likeness.PLAIN
            ):
                advice = choice().advice if column.name in choice().left_out else ""
                table.warn("maybe-no-covariate", phrase(doubt, advice, by="\n"), [column.name])
        if column.name in by_default and column.name not in with_other_use:
            doubt_dates(table, column, "Name the columns to balance in --covariates, with it or without.")
        if column.name in limited and column.unit in ("%", FRACTION):
            table.warn(
                "limit-unit",
                f"max_difference of '{column.name}' is in that column's unit, where one percentage point is "
                f"{1 if column.unit == '%' else 0.01}.",
                [column.name],
            )
    if clusters:
        columns, covariates = _by_cluster(table, clusters, columns, covariates, [*strata, *drawn])
        ids = clusters.ids
    elif drawn:
        arms_of_rows = next(column.values for column in columns if column.name in drawn)
        table.warnings += cluster_doubts(
            within_strata(groupings(table, {*drawn}), strata, arms_of_rows), arms_of_rows
        )
    elif not may_repeat:
        table.warnings += panel_doubts(table, groupings(table, {*strata}))
    read = {column.name for column in columns}
    mimics = [] if id_name else _doubt_row_numbers(table)
    aliases = [read_column(table, name) for name in mimics if name not in read]
    if lacks_ids and not (clusters or is_pilot):
        aliases += _unused_tags(table, {*read, *mimics}, is_drawn=bool(drawn))
    if drawn and not id_name:
        aliases.append(row_digests(table, [column.name for column in columns]))
    order = id_order(ids)
    units = Units(
        tuple(ids),
        tuple(column for column in columns if column.name not in drawn),
        tuple(covariates),
        id_name,
        tuple(aliases),
        roster=read_roster(table, clusters, None if person == cluster else person) if clusters else None,
    ).take(order)
    roles = {"covariate": covariates, "strata": strata, "limit": limited, "prior": priors, "arm": drawn}
    summaries = [
        described(column, ", ".join(role for role in roles if column.name in roles[role]), "covariates")
        for column in columns
    ]
    arms = next((column.take(order) for column in columns if column.name in drawn), None)
    return Enrolled(units, order, table.account(id_name, None, summaries), arms)


def _check_count(table: Table, n: int, are_clusters: bool, in_waves: bool) -> None:
    if not (1 if in_waves else 2) <= n <= MAX_UNITS:
        raise InputError(
            f"{table.name} has {n:,} {'cluster' if are_clusters else 'unit'}(s), and a design takes 2 to "
            f"{MAX_UNITS:,}. " + ("Check --cluster." if are_clusters else "Give one row for each unit.")
        )
    if in_waves and n > MAX_UNITS_IN_WAVES:
        raise InputError(
            f"{table.name} has {n:,} units, and a trial in waves takes {MAX_UNITS_IN_WAVES:,} in all. Leave "
            "out --waves, and give later units a design of their own."
        )


def _doubt_row_numbers(table: Table) -> list[str]:
    """Return the columns that hold the row numbers in another order, with a warning of each."""
    mimics = [name for name in table.header if mimics_row_numbers(table, name)]
    for name in mimics:
        table.warn(
            "row-number-ids",
            f"The ids are row numbers, though '{name}' holds the same numbers in another order. If it is the "
            f"id, use --id {quoted(name)}.",
            [name],
        )
    return mimics


def _unused_tags(table: Table, used_columns: set[str], is_drawn: bool) -> list[Column]:
    """Return the columns that may be the true ids, and say so. A later file can then join by them.

    They do not become the ids unasked, which would change the design that a command has always given.
    """
    tags = tag_columns(table, (name for name in table.header if name not in used_columns))
    row_numbers = list(map(str, table.positions))
    if (best := next(iter(tags), None)) and table.texts(best) != row_numbers:
        is_doubt = tags[best] >= Likeness.LIKELY and not is_drawn
        (table.warnings if is_doubt else table.notes).append(
            Doubt(
                "row-number-ids",
                f"The units are named by their row numbers, though '{best}' may be their id. If it is, add "
                f"--id {quoted(best)}, so that the list of arms names them by it.",
                [best],
            )
        )
    whole = [name for name in tags if is_distinct(table, name) and "" not in table.texts(name)]
    return [Column.of_labels(name, table.texts(name)) for name in whole]


def _by_cluster(
    table: Table, clusters: Clusters, columns: list[Column], covariates: list[str], strata: list[str]
) -> tuple[list[Column], list[str]]:
    """Return the clusters' columns, and the names of those that are balanced."""
    parts = {
        column.name: [clusters.shared(table, column)]
        if column.name in strata
        else clusters.summarised(column)
        for column in columns
    }
    if any(folded(name) == CLUSTER_SIZE for name in parts):
        raise InputError(
            f"{table.name} has a column '{CLUSTER_SIZE}', which --cluster adds itself. Rename or leave it "
            "out."
        )
    sizes = clusters.size.values
    span = " to ".join(dict.fromkeys(f"{size:,.0f}" for size in (sizes.min(), sizes.max())))
    table.notes.append(
        f"The {len(table):,} rows make {len(sizes):,} clusters of {span}. "
        "Their means, their shares of each level and their sizes are balanced."
    )
    if sizes.max() == 1:
        table.warn("clusters-of-one", "Every cluster has one row. Check --cluster.")
    balanced = [part.name for name in covariates for part in parts[name]]
    return [*(part for each in parts.values() for part in each), clusters.size], [*balanced, CLUSTER_SIZE]


def _all_but_the_id(table: Table, id_name: str | None) -> list[str]:
    names = [name for name in table.header if name not in (id_name, ROW_NAMES)]
    blank = [
        name
        for name, cells in zip(table.header, table.columns, strict=True)
        if name in names and is_blank(cells)
    ]
    for left, why in (
        (blank, "empty"),
        (list(filter(made_by_server, names)), "the form server's own numbers"),
    ):
        if left:
            table.notes.append(f"Left out, being {why}: {listing(left)}.")
        names = [name for name in names if name not in left]
    if hidden := [name for name in names if name in table.hidden_columns]:
        table.warn(
            "hidden-columns",
            f"Hidden in the sheet, but balanced: {listing(hidden)}. To leave them out, use --covariates.",
            hidden,
        )
    if unnamed := [name for name in names if UNNAMED.fullmatch(name)]:
        table.warn(
            "unnamed-columns",
            f"Balanced, though they have no name: {listing(unnamed)}. To leave them out, use --covariates.",
            unnamed,
        )
    return names


def check_missing(
    table: Table, columns: list[Column], ids: list[str], policy: str, choice: Choice | None = None
) -> None:
    """Raise at a gap, unless it is imputed. `choice` has the columns that are better left out than filled."""
    gaps = {column.name: rows for column in columns if (rows := np.flatnonzero(column.missing).tolist())}
    if not gaps:
        return
    if policy == "impute":
        counts = listing(f"{name} ({len(rows)})" for name, rows in gaps.items())
        table.notes.append(f"Missing values were imputed, with an indicator that is balanced too: {counts}.")
        return
    left_out = choice.left_out if choice else []
    if places := [
        f"{table.place(name, rows)} (id {listing(dict.fromkeys(ids[row] for row in rows))})"
        for name, rows in gaps.items()
        if name not in left_out
    ]:
        message = f"Missing values: {'; '.join(places[:8])}. Fill them in, or use --missing impute."
    else:
        places = [table.place(name, rows) for name, rows in gaps.items()]
        message = f"Missing values: {'; '.join(places[:8])}."
    if not table.reading.blank and (flags := [column.name for column in columns if is_flag(column)]):
        message += f" If an empty cell in {listing(map(repr, flags))} means no, use --blank no."
    labelled = {
        column.name: table.texts(column.name) for column in columns if column.levels and column.name in gaps
    }
    if missing_labels := {texts[row] for name, texts in labelled.items() for row in gaps[name][:20]} - {""}:
        message += (
            f" If {listing(map(repr, sorted(missing_labels)))} is a real label, use --missing-values '' "
            "so that only empty cells are missing."
        )
    raise InputError(phrase(message, choice.advice if choice else "", by="\n"))


def check_size(table: Table, columns: list[Column], n: int) -> None:
    for column in columns:
        if column.levels and len(column.levels) > MAX_CATEGORIES:
            raise InputError(
                f"{table.name}, column '{column.name}': {len(column.levels):,} categories, and the limit is "
                f"{MAX_CATEGORIES:,}. Merge rare ones, or use it in --strata and leave it out of "
                "--covariates."
            )
    width = sum(len(column.levels) if column.levels else 1 for column in columns)
    if width > (most := min(MAX_COLUMNS, MAX_SCORE_CELLS // n)):
        raise InputError(
            f"{table.name}: the covariates make {width:,} columns, counting each category, and the limit for "
            f"{n:,} units is {most:,}. Choose fewer with --covariates."
        )


def _why_no_covariate(column: Column, looks_like_tags: bool) -> str | None:
    """Return why the column may be no covariate, or None."""
    name = column.name
    n = len(column.values)
    remedy = "Leave it out with --covariates"
    if column.levels:
        if len(column.levels) > max(5, n / 2):
            kind = (
                "free text" if np.mean([len(level) for level in column.levels]) > 25 else "an id or free text"
            )
            return f"'{name}' has {len(column.levels):,} different labels and looks like {kind}. {remedy}."
        return None
    if column.unit == DATE:
        return None
    steps = np.diff(np.sort(column.values))
    serial = n > 5 and (steps > 0).all() and (column.values % 1 == 0).all()
    if (
        named_like_id(name)
        or looks_like_tags
        or (serial and ((steps == 1).all() or _NAMES_A_UNIT.fullmatch(name)))
    ):
        return (
            f"'{name}' looks like an id, but is balanced as a number. {remedy}, or use --id or --categorical."
        )
    return None
