"""What a plan calls its columns, its arms and its units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mdesign.analysis.results import Messages
from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.model.units import find_name, is_among
from mdesign.options.analysis import Plan, readings


def _by_name(entries: Sequence[str]) -> dict[str, str]:
    """Return the text for each name that an entry could mean. An entry with one reading comes first."""
    return dict(
        pair for each in sorted(entries, key=lambda each: -each.count("=")) for pair in readings(each)
    )


def _found(name: str, entries: Sequence[str]) -> str | None:
    texts = _by_name(entries)
    place = find_name(name, list(texts))
    return None if place is None else list(texts.values())[place]


@dataclass(frozen=True)
class Wording:
    plan: Plan

    def column(self, name: str) -> str:
        """Return the column's label. A cluster's share of a level, 'column=level', keeps the level."""
        if label := _found(name, self.plan.labels):
            return label
        for column, level in reversed(readings(name)):
            if label := _found(column, self.plan.labels):
                return f"{label}={level}"
        return name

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


def labels_at_design(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the account of the design's file; or, for a declared study, one with its columns' labels."""
    columns = record["config"].get("columns", {})
    return record.get("read") or {
        "labels": {name: each["label"] for name, each in columns.items() if "label" in each}
    }


def with_file_labels(plan: Plan, *accounts: Mapping[str, Any] | None) -> Plan:
    """Return the plan with the files' labels for the columns that it does not label. A later file's win."""
    found = {name: text for each in accounts if each for name, text in each.get("labels", {}).items()}
    texts = list(found.values())
    # Columns that share a label could not be told apart by it.
    added = [
        f"{name}={text}"
        for name, text in found.items()
        if texts.count(text) == 1 and not _found(name, plan.labels)
    ]
    return replace(plan, labels=[*added, *plan.labels]) if added else plan


def unknown_names(plan: Plan, columns: Sequence[str], arms: Sequence[str], later: Sequence[str]) -> Messages:
    """Return a warning of each label that names nothing. Raise if two arms would share one.

    `later` has the columns that the plan analyses, which this file need not hold yet.
    """
    if len(set(map(Wording(plan).arm, arms))) < len(arms):
        raise InputError("--arm-labels gives two arms one name. Give each its own.")
    own = columns
    columns = [*columns, *later, *(column for name in columns for column, _ in readings(name))]
    messages = Messages()
    for option, entries, known in (
        ("--labels", plan.labels, columns),
        ("--measured-in", plan.measured_in, columns),
        ("--arm-labels", plan.arm_labels, arms),
    ):
        names = list(dict.fromkeys(known))
        unknown = [
            readings(each)[-1][0]
            for each in entries
            if not any(is_among(name, names) for name, _ in readings(each))
        ]
        opening = f"{option} names {listing(map(repr, unknown))}, which"
        if unknown and plan.is_interim and known is columns:
            messages += Messages(
                (f"{opening} this file lacks. If it is not still to come, check the spelling.",)
            )
        elif unknown:
            text = f"{opening} the trial lacks. Check the spelling."
            messages += Messages(warnings=(Doubt("unknown-label", text, unknown),))
    for entries, known in ((plan.labels, own), (plan.measured_in, own), (plan.arm_labels, arms)):
        for each in entries:
            taken = [name for name, text in readings(each) if name in known and _found(name, entries) == text]
            if len(taken) > 1:
                text = f"'{each}' labels both '{taken[0]}' and '{taken[1]}'. Label each of them."
                messages += Messages(warnings=(Doubt("ambiguous-label", text, taken),))
    return messages
