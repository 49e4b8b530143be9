"""The levels that a protocol declares, whose order a reader expects: as text, 20-50 sorts before <=20."""

from collections.abc import Mapping, Sequence
from typing import Any

Levels = Mapping[str, Sequence[str]]
"""Each column's levels, in the order in which they were declared."""


def declared_levels(config: Mapping[str, Any]) -> Levels:
    columns = config.get("columns") or {}
    return {name: column.get("levels") or () for name, column in columns.items()}


def place_of_level(levels: Levels, column: str, level: str | None) -> int:
    """Return the level's place among its column's. One that was not declared comes last."""
    declared = levels.get(column, ())
    return declared.index(level) if level in declared else len(declared)
