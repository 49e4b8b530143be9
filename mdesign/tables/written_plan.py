"""An analysis plan that was written beforehand, and where a test departs from it."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mdesign.errors import InputError
from mdesign.model.units import folded
from mdesign.options.analysis import RECIPE, Departure, PlanRecord, WrittenPlan
from mdesign.options.declaring import keys_of
from mdesign.tables.config import Config, read_config, validated

_OF_THE_FILE = {
    "id",
    "encoding",
    "delimiter",
    "decimal",
    "date_order",
    "header_row",
    "sheet",
    "unheaded",
    "strict",
    "interval",
    "blind",
}
"""These say how a file is laid out, which no plan can know, and not what is analysed."""
_COLUMNS = {"outcome", "event", "censored", "adjust", "categorical"}


def read_plan(config: Config) -> PlanRecord:
    values, lines, data = read_config(config)
    name = "the plan" if data is None else str(config)
    if not values:
        raise InputError(
            f"{name} is empty. Write the options of mdesign test in it, such as 'outcome: score'."
        )
    plan = validated(WrittenPlan, values, name, lines)
    options = {key: getattr(plan, key) for key in values}
    digest = hashlib.sha256(
        json.dumps(options, sort_keys=True).encode() if data is None else data
    ).hexdigest()
    if plan.statistic == "auto":
        options["recipe"] = plan.recipe or RECIPE
    return PlanRecord(name=Path(name).name, sha256=digest, options=options)


def resolved(options: Mapping[str, Any], alpha: float) -> WrittenPlan:
    """`alpha` is the design's."""
    return validated(WrittenPlan, {"alpha": alpha, **options})


def _meaning(plan: WrittenPlan, key: str) -> Any:
    """So that another spelling of the same analysis is no departure."""
    value = getattr(plan, key)
    if key in _COLUMNS:
        names = [folded(part) for name in value for part in name.split(",")]
        return names if plan.status and key in ("outcome", "event", "censored") else sorted(names)
    if key == "recipe":
        return value or RECIPE
    if key in ("start", "control", "exposure"):
        return value and folded(value)
    if key in ("null", "alternative") and plan.margin:
        return None
    if key == "null":
        return plan.null_effect if plan.null_effect != plan.no_effect else 0
    return value or {"measure": "difference", "comparisons": None if plan.contrast else "control"}.get(key)


def departures(planned: WrittenPlan, used: WrittenPlan, function: str | None) -> list[Departure]:
    """`function` names a statistic that the caller supplied."""
    found = [
        Departure(option=key, planned=getattr(planned, key), used=getattr(used, key))
        for key in keys_of(WrittenPlan)
        if key not in _OF_THE_FILE
        and _meaning(planned, key) != _meaning(used, key)
        and not (function and key == "statistic")
    ]
    return found + (
        [Departure(option="statistic", planned=planned.statistic, used=function)] if function else []
    )
