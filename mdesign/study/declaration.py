"""What a declared study stores in place of a list of allocations, and how it stands after amendments."""

from collections.abc import Sequence

import numpy as np

from mdesign.model.distribution import Distribution
from mdesign.model.units import DATE, Column, Units, find_name
from mdesign.options.columns import DeclaredColumn
from mdesign.options.design import Settings
from mdesign.study.records import Amendment, DesignRecord
from mdesign.tables.config import validated

AMENDABLE = ("columns", "missing", "size")
"""The keys of the config that an amendment may change. All else is the rule that was registered."""


def nobody(settings: Settings) -> Units:
    """Return the declared columns, with no unit in them."""
    columns = (
        Column(name, np.zeros(0, dtype=int), tuple(each.levels))
        if each.levels
        else Column(name, np.zeros(0), unit=DATE if each.takes_dates else None)
        for name, each in settings.columns.items()
    )
    return Units((), tuple(columns), tuple(settings.covariates or ()), settings.id, is_declared=True)


def site_column(settings: Settings) -> str | None:
    """Return the name of the column that says at which site a unit was enrolled, if there is one."""
    names = [name for name, each in settings.columns.items() if each.levels]
    place = find_name(settings.site or "site", names)
    return None if place is None else names[place]


def open_sites(settings: Settings) -> list[str | None]:
    """Return the sites that may enrol. A study with no column of sites has one, with no name."""
    column = site_column(settings)
    return [*(settings.columns[column].levels or ())] if column else [None]


def no_allocations(arms: int) -> Distribution:
    """Return the distribution of a trial that has no unit yet."""
    return Distribution(0, np.zeros((1, 0), dtype=np.uint8), np.ones(1, dtype=np.int64), arms)


def record_in_force(record: DesignRecord, amendments: Sequence[Amendment]) -> DesignRecord:
    """Return the design's record, with its config as these amendments have left it."""
    config = dict(record["config"])
    for each in amendments:
        config |= each.get("declared", {})
    return {**record, "config": config}


def settings_in_force(record: DesignRecord, amendments: Sequence[Amendment]) -> Settings:
    return validated(Settings, record_in_force(record, amendments)["config"])


def ever_declared(record: DesignRecord, amendments: Sequence[Amendment]) -> dict[str, DeclaredColumn]:
    """Return the columns in force, each with every level that it has ever had, as a closed site once did."""
    versions = [record["config"], *(each["declared"] for each in amendments if "declared" in each)]

    def widened(name: str, column: DeclaredColumn) -> DeclaredColumn:
        levels = [level for each in versions for level in each["columns"][name]["levels"] or ()]
        return DeclaredColumn(levels=list(dict.fromkeys(levels))) if levels else column

    return {name: widened(name, each) for name, each in settings_in_force(record, amendments).columns.items()}
