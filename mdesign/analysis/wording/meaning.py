"""What an outcome file was taken to mean, in words that its owner can check."""

from collections.abc import Sequence

import numpy as np

from mdesign.analysis.wording.names import Wording
from mdesign.model.measured import VISITS, Measured
from mdesign.options.analysis import Plan
from mdesign.text import figure, phrase


def repeated(units: int, rows: int, repeats: str, plan: Plan) -> str:
    """Return words that count units with several rows each, such as '20 units with 60 visits'."""
    return f"{units:,} {Wording(plan).units()} with {rows:,} {repeats}"


def _rows(each: Measured, plan: Plan, subset: str | None) -> str:
    units = len(np.unique(each.unit))
    among = f" with {subset}" if subset else ""
    if each.course:
        seen = int((~np.isnan(each.course.values)).sum())
        return (
            f"{repeated(units, seen, VISITS, plan)}{among}, at {each.course.column} "
            f"{', '.join(each.course.visits)}."
        )
    if len(each.unit) == units:
        return f"{units:,} {Wording(plan).units()}{among}, one row each."
    if each.repeats:
        return f"{repeated(units, len(each.unit), each.repeats, plan)}{among}, averaged for each."
    return f"{len(each.unit):,} {plan.people}{among}, one row each, in {units:,} {Wording(plan).units(True)}."


def _named(each: Measured, plan: Plan) -> str:
    """Return the outcome's label with its column, since the reader checks that the right one was used."""
    label = Wording(plan).column(each.name)
    return label if label == each.name else f"{label} [{each.name}]"


def _outcome(each: Measured, plan: Plan) -> str:
    rows = len(each.values)
    name = _named(each, plan)
    unit = f" {each.unit_of_measure}" if each.unit_of_measure else ""
    if not rows:
        return f"'{each.name}' has no values."
    values = each.course.values if each.course else each.values
    span = f"{figure(float(np.nanmin(values)), 4)} to {figure(float(np.nanmax(values)), 4)}{unit}"
    if each.events is not None:
        events = int(each.events.sum())
        time = f"runs from {plan.start} to {name}" if plan.start else f"is {name}"
        others = 0 if each.competing is None else int(each.competing.sum())
        competing = (
            ""
            if each.competing is None
            else f"{others:,} with a competing cause ({', '.join(plan.competing)}), "
        )
        return (
            f"The time {time}: {span}. The event is {each.coding}: {events:,} events, {competing}"
            f"{rows - events - others:,} censored."
        )
    if each.levels:
        return f"The outcome is {name}, from lowest to highest: {', '.join(each.levels)}."
    if each.exposure is not None:
        time = (
            f", in a total {plan.exposure} of {figure(float(each.exposure.sum()), 4)}"
            if plan.exposure
            else ""
        )
        return f"The outcome is the count in {name}: {int(each.values.sum()):,} events{time}."
    if each.is_binary:
        events = int(each.values.sum())
        return f"The event is {each.coding}: {events:,} had it, and {rows - events:,} did not."
    return f"The outcome is the number in {name}: {span}."


def meaning(measured: Sequence[Measured], plan: Plan, subset: str | None, control: str | None) -> str:
    """Return sentences that say how the rows and each outcome were read.

    With no `control`, they tell nothing of the arms.
    """
    wording = Wording(plan)
    sentences = []
    last = ""
    for each in measured:
        lost = len(each.dropped_ids) - each.outside
        lacking = f"{lost:,} more {plan.unit_name or 'unit(s)'} lack {wording.column(each.name)}."
        rows = phrase(_rows(each, plan, subset), lacking if lost else "")
        sentences += [rows if rows != last else "", _outcome(each, plan)]
        last = rows
    return phrase(*sentences, control and f"The control is {wording.arm(control)}.")
