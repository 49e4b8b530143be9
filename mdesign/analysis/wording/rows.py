"""Notes and warnings about the rows that an analysis is given."""

import numpy as np

from mdesign.analysis.results import Messages
from mdesign.analysis.wording.names import Wording
from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan
from mdesign.options.measures import RMST


def row_messages(each: Measured, plan: Plan, by_size: str) -> Messages:
    """Return the messages on one outcome. `by_size` has any flags that would weigh clusters by size."""
    notes: list[str] = []
    units = plan.unit_name or "unit(s)"
    warnings: list[Doubt] = []
    rows = np.unique(each.unit, return_counts=True)[1]
    if len(each.unit) > len(rows) and not each.repeats:
        counting = "." if plan.weights else ", each cluster counting alike."
        if np.ptp(rows) and not plan.weights:
            counting += by_size and f" For the effect on the average individual, use {by_size}."
        notes.append(
            f"'{each.name}' has {len(each.unit):,} rows for {len(rows):,} {Wording(plan).units()}, so it "
            f"is analysed by cluster means{counting}"
        )
    if each.outside:
        notes.append(
            f"--where leaves out {each.outside:,} {units}, which are outside the subset. The result "
            "holds only if the treatment does not affect which."
        )
    if each.lost_ids or each.dropped_rows:
        named = f" ({listing(each.lost_ids)})" if each.lost_ids else ""
        members = "row(s)" if each.repeats else Wording(plan).people
        people = f"{each.dropped_rows:,} {members}, and " if len(each.unit) > len(rows) else ""
        whole = plan.unit_name or "whole unit(s)"
        name = Wording(plan).column(each.name)
        opening = f"Left out for lack of '{name}': {people}{len(each.lost_ids):,} {whole}"
        caveat = ". The result holds only if the treatment does not affect who goes missing."
        if each.course:
            opening = f"Left out for lack of '{name}' at every visit: {len(each.lost_ids):,} {units}"
        if plan.is_interim:  # outcomes that are not yet due are no fault
            notes.append(opening + caveat)
        else:
            warnings.append(Doubt("outcomes-missing", opening + named + caveat, [each.name], named))
    if plan.margin and plan.alpha > 0.025:
        notes.append(
            f"The test of non-inferiority is one-sided at {plan.alpha:g}. Regulators usually ask for --alpha "
            "0.025, which matches a two-sided 95% interval."
        )
    if plan.status and plan.better == "higher" and plan.scale is not RMST:
        warnings.append(
            Doubt(
                "better-side",
                f"--better higher means that it is better to have the event ({each.coding}) sooner, as for a "
                "recovery. If a longer time is better, use --better lower.",
            )
        )
    if plan.scale is RMST and plan.better == "lower":
        warnings.append(
            Doubt(
                "better-side",
                f"--better lower means that it is better to have the event ({each.coding}) sooner. If a "
                "longer time is better, use --better higher.",
            )
        )
    return Messages(tuple(notes), tuple(warnings))
