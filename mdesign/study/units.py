"""Units as plain data, for units.json and a wave's record."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from mdesign.model.units import Column, Roster, Units


def plain_units(units: Units) -> dict[str, Any]:
    def plain(column: Column) -> dict[str, Any]:
        values = column.values.tolist()
        if column.levels is None and column.missing.any():
            values = [None if math.isnan(value) else value for value in values]
        return {"name": column.name, "levels": column.levels, "values": values}

    return {
        "id_name": units.id_name,
        "ids": units.ids,
        "covariates": units.covariate_names,
        "columns": list(map(plain, units.columns)),
        **({"aliases": list(map(plain, units.aliases))} if units.aliases else {}),
        **({"roster": asdict(units.roster)} if units.roster else {}),
    }


def units_of(content: dict[str, Any]) -> Units:
    def column(each: dict[str, Any]) -> Column:
        values = np.array(each["values"], dtype=int if each["levels"] else float)
        return Column(each["name"], values, each["levels"] and tuple(each["levels"]))

    columns, aliases = (tuple(map(column, each)) for each in (content["columns"], content.get("aliases", [])))
    listed = content.get("roster")
    roster = Roster(listed["column"], tuple(map(tuple, listed["people"]))) if listed else None
    ids, covariates = tuple(content["ids"]), tuple(content["covariates"])
    return Units(ids, columns, covariates, content["id_name"], aliases, roster=roster)
