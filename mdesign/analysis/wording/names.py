"""What a plan calls its columns, its arms and its units."""

from collections.abc import Sequence
from dataclasses import dataclass

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.model.units import find_name
from mdesign.options.analysis import Plan


def _by_name(entries: Sequence[str]) -> dict[str, str]:
    return {name.strip(): text.strip() for name, _, text in (each.partition("=") for each in entries)}


def _found(name: str, entries: Sequence[str]) -> str | None:
    texts = _by_name(entries)
    place = find_name(name, list(texts))
    return None if place is None else list(texts.values())[place]


@dataclass(frozen=True)
class Wording:
    plan: Plan

    def column(self, name: str) -> str:
        """Return the column's label. A cluster's share of a level, 'column=level', keeps the level."""
        column, equals, level = name.partition("=")
        label = _found(column, self.plan.labels)
        return name if label is None else f"{label}{equals}{level}"

    def unit_of(self, column: str) -> str | None:
        return _found(column, self.plan.measured_in)

    def arm(self, name: str) -> str:
        return _found(name, self.plan.arm_labels) or name

    def units(self, are_clusters: bool = False) -> str:
        return self.plan.unit_name or ("clusters" if are_clusters else "units")

    @property
    def people(self) -> str:
        return self.plan.people

    @property
    def sampled(self) -> str:
        """Return the words that go before a count of people, if the whole roster was not to be measured."""
        return {"part": "a sample of", "fresh": "a fresh sample of"}.get(self.plan.sample, "")


def unknown_names(plan: Plan, columns: Sequence[str], arms: Sequence[str]) -> list[Doubt]:
    """Return a warning of each label that names nothing. Raise if two arms would share one."""
    if len(set(map(Wording(plan).arm, arms))) < len(arms):
        raise InputError("--arm-labels gives two arms one name. Give each its own.")
    columns = [*columns, *(name.partition("=")[0] for name in columns)]
    warnings: list[Doubt] = []
    for option, entries, known in (
        ("--labels", plan.labels, columns),
        ("--measured-in", plan.measured_in, columns),
        ("--arm-labels", plan.arm_labels, arms),
    ):
        if unknown := [
            name for name in _by_name(entries) if find_name(name, list(dict.fromkeys(known))) is None
        ]:
            warnings.append(
                Doubt(
                    "unknown-label",
                    f"{option} names {listing(map(repr, unknown))}, which the trial lacks. Check the "
                    "spelling.",
                )
            )
    return warnings
