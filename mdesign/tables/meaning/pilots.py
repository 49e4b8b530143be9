"""A pilot's table: units with their covariates and an outcome."""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model.units import Column, Units, folded
from mdesign.options.design import Settings
from mdesign.options.size import SizeOptions
from mdesign.tables.account import Account, described
from mdesign.tables.meaning.arms import NAMES_OF_ARMS
from mdesign.tables.meaning.clusters import Clusters
from mdesign.tables.meaning.columns import read_outcome
from mdesign.tables.meaning.covariates import read_units
from mdesign.tables.meaning.ids import named_like_id
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.yes_or_no import doubt_codes, with_blanks_settled
from mdesign.tables.table import ROW_NAMES, Table

FEWEST = 12
MOST = 20_000
FEWEST_CLUSTERS = 6
NO_OUTCOME = "no outcome"


@dataclass(frozen=True, eq=False)
class PilotData:
    units: Units
    """The rows that have an outcome."""
    outcome: np.ndarray
    cluster: np.ndarray | None
    """The number of each row's cluster, if the rows are people in clusters."""
    account: Account

    @property
    def lost(self) -> float:
        """Return the share of the chosen rows that have no outcome."""
        lacking = sum(each["count"] for each in self.account["left_out"] if each["reason"] == NO_OUTCOME)
        return lacking / (lacking + self.units.n)


def with_outcome(table: Table, outcome: str, option: str, success: str | None) -> tuple[Table, Column]:
    """Return the rows that have the outcome, and its values in them."""
    table = chosen_rows(table)
    column = read_outcome(table, table.find(outcome, option), success)
    column = with_blanks_settled(table, column, "")
    doubt_codes(table, column)
    return table.without(np.flatnonzero(column.missing).tolist(), NO_OUTCOME), column.take(~column.missing)


def read_pilot(table: Table, asked: SizeOptions) -> PilotData:
    table, column = with_outcome(table, asked.outcome or "", "--outcome", asked.success)
    name = column.name
    if not FEWEST <= len(table) <= MOST or not np.ptp(column.values):
        raise InputError(
            f"{table.name} has {len(table):,} values of '{name}', and a pilot needs {FEWEST} to {MOST:,} "
            "that are not all alike. Give another file, or use --effect-size with --r-squared."
        )
    cluster = None
    unused = {name}
    if asked.cluster:
        table, key = table.with_key(asked.cluster, "--cluster")
        cluster = _clusters(table, key)
        # People are often numbered within their clusters, and nothing here needs their ids.
        person = table.find(asked.id, "--id") if asked.id else None
        ids = [each for each in table.header if each == person or named_like_id(each)]
        unused |= {key, *key.split(","), *ids} - set(asked.covariates or ())
    kept = [k for k, each in enumerate(table.header) if each not in unused]
    rest = replace(
        table,
        header=[table.header[k] for k in kept] or [ROW_NAMES],
        columns=[table.columns[k] for k in kept] or [list(table.positions)],
        reading=replace(table.reading, where=[], skip_rows=[]),
    )
    settings = Settings(
        id=None if asked.cluster else asked.id,
        covariates=asked.covariates,
        categorical=asked.categorical,
        missing=asked.missing,
    )
    enrolled = read_units(rest, settings, may_repeat=bool(asked.cluster))
    if asked.covariates is None and (names := enrolled.units.covariate_names):
        arms = [each for each in names if folded(each) in NAMES_OF_ARMS]
        (table.warnings if arms else table.notes).append(
            Doubt(
                "later-covariates",
                "Every other column is taken to be known before the "
                f"draw{f', even {arms[0]!r}' if arms else ''}. A "
                "later one would make the trial look too small, so name the baseline ones in --covariates.",
                arms,
            )
        )
    table.refuse_doubts()
    enrolled.account["columns"].insert(0, described(column, "outcome", "outcomes"))
    rows = enrolled.file_rows
    return PilotData(
        enrolled.units, column.values[rows], None if cluster is None else cluster[rows], enrolled.account
    )


def _clusters(table: Table, key: str) -> np.ndarray:
    clusters = Clusters.of(table, key)
    if not FEWEST_CLUSTERS <= len(clusters.ids) <= len(table) - FEWEST_CLUSTERS:
        raise InputError(
            f"{table.name} has {len(table):,} people in {len(clusters.ids):,} cluster(s). A pilot needs at "
            f"least {FEWEST_CLUSTERS} clusters, most of them of several people. Check --cluster, or give "
            "--cluster-size and --icc with no pilot."
        )
    return clusters.of_row
