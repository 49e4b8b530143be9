"""One reported figure, and what a script needs to redo it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mdesign.replication.data import Files


class Member(NamedTuple):
    """A comparison's place in the family of its analysis."""

    analysis: str
    outcome: str
    stepped_down: float | None
    """Its family-wise p-value within its outcome, if that pools its variance."""


@dataclass(frozen=True, eq=False)
class Figure:
    label: str
    reported: float | None
    settings: dict[str, Any] = field(default_factory=dict)
    """The columns of figures.csv that say how to redo it."""
    files: Files = field(default_factory=dict)
    why_not: str = ""
    member: Member | None = None
