"""A covariate table as the units of a trial."""

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.limits import MAX_CATEGORIES, MAX_COLUMNS, MAX_SCORE_CELLS, MAX_UNITS
from mdesign.model.settings import Settings
from mdesign.model.units import Column, Units, id_order
from mdesign.tables.columns import missing_rows, read_column
from mdesign.tables.ids import guess_id_column, named_like_id, read_ids
from mdesign.tables.table import ROW_NAMES, Table


def read_units(table: Table, settings: Settings) -> tuple[Units, np.ndarray]:
    """The units in id order, and the table's row for each. Remarks go to the table's notes and warnings."""
    n = len(table.row_numbers)
    if not 2 <= n <= MAX_UNITS:
        raise InputError(
            f"{table.name} has {n:,} unit(s), and a design takes 2 to {MAX_UNITS:,}. Give one row for each "
            "unit."
        )

    def named(names: list[str] | None, option: str) -> list[str]:
        return list(dict.fromkeys(table.find(name, option) for name in names or []))

    covariates, strata = named(settings.covariates, "--covariates"), named(settings.strata, "--strata")
    categorical = named(settings.categorical, "--categorical")
    limited = named(list(settings.constraints.max_difference), "max_difference")
    priors = named([spec.column for _, spec in settings.kernel.leaves() if spec.column], "the prior kernel")
    special = [*strata, *limited, *priors]

    id_name = (
        table.find(settings.id, "--id")
        if settings.id
        else guess_id_column(table, {*covariates, *categorical, *special})
    )
    ids = read_ids(table, id_name) if id_name else [str(row + 1) for row in range(n)]
    if settings.covariates is None:
        covariates = named([name for name in table.header if name not in (id_name, ROW_NAMES)], "a covariate")
        if blank := [name for name in covariates if not any(table.cells(name))]:
            table.notes.append(f"Left out, being empty: {listing(blank)}.")
            covariates = [name for name in covariates if name not in blank]
    needs_covariates = any(spec.type not in ("prior", "gram") for _, spec in settings.kernel.leaves())
    if not covariates and needs_covariates and settings.method not in ("complete", "given"):
        raise InputError(
            f"{table.name} has no covariates to balance; its columns are {listing(table.header)}. Add some, "
            "check --delimiter, or use --method complete."
        )

    def as_labels(name: str) -> bool:
        return name in categorical or (name in strata and name not in (*covariates, *limited, *priors))

    columns = [read_column(table, name, as_labels(name)) for name in dict.fromkeys([*covariates, *special])]
    _check_missing(table, columns, ids, settings)
    _check_size(table, [column for column in columns if column.name in (*covariates, *limited)], n)
    for column in columns:
        if column.name in priors and column.levels:
            raise InputError(
                f"{table.name}: the prior guess '{column.name}' holds labels. It must be numbers."
            )
        if column.name in covariates and column.name not in strata:
            table.warnings += _suspicions(column)
    order = id_order(ids)
    units = Units(
        tuple(ids[k] for k in order),
        tuple(column.take(order) for column in columns),
        tuple(covariates),
        id_name,
    )
    return units, order


def _check_missing(table: Table, columns: list[Column], ids: list[str], settings: Settings) -> None:
    gaps = {column.name: rows for column in columns if (rows := missing_rows(column))}
    if not gaps:
        return
    for name, rows in gaps.items():
        if len(rows) == len(ids):
            raise InputError(
                f"{table.name}, column '{name}': every value is missing. Leave it out with --covariates."
            )
    if settings.missing == "impute":
        counts = listing(f"{name} ({len(rows)})" for name, rows in gaps.items())
        table.notes.append(f"Missing values were imputed, with an indicator that is balanced too: {counts}.")
        return
    places = [
        f"{table.place(name, rows)} (id {listing(ids[row] for row in rows)})" for name, rows in gaps.items()
    ]
    labelled = [column.name for column in columns if column.levels and column.name in gaps]
    message = f"Missing values: {'; '.join(places[:8])}. Fill them in, or use --missing impute."
    if spelt := {table.cells(name)[row] for name in labelled for row in gaps[name]} - {""}:
        message += (
            f" If {listing(map(repr, sorted(spelt)))} is a real label, use --missing-values '' so that only "
            "empty cells are missing."
        )
    raise InputError(message)


def _check_size(table: Table, columns: list[Column], n: int) -> None:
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


def _suspicions(column: Column) -> list[str]:
    name, n, remedy = column.name, len(column.values), "Leave it out with --covariates"
    if column.levels:
        if len(column.levels) > max(5, n / 2):
            kind = (
                "free text" if np.mean([len(level) for level in column.levels]) > 25 else "an id or free text"
            )
            return [f"'{name}' has {len(column.levels):,} different labels and looks like {kind}. {remedy}."]
        return []
    values = np.sort(column.values[~np.isnan(column.values)])
    if named_like_id(name) or (n > 5 and len(values) == n and (np.diff(values) == 1).all()):
        return [
            f"'{name}' looks like an id, but is balanced as a number. {remedy}, or use --id or --categorical."
        ]
    for code in (-9, -99, -999, -9999, 999, 9999):
        rest = values[values != code]
        if 0 < len(rest) < len(values) and (rest.min() >= 0 if code < 0 else rest.max() < code / 4):
            return [
                f"'{name}' holds {code}, far from its other values. If that means missing, use "
                f"--missing-values={code}."
            ]
    return []
