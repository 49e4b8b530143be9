"""Notes and warnings about the outcomes that an analysis is given."""

import numpy as np

from mdesign.errors import listing
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan

UNEQUAL = 1.1
"""Arms whose sizes are in a larger ratio than this, and differ by more than one unit."""


def outcome_remarks(
    each: Measured, observed: np.ndarray, plan: Plan, source: str
) -> tuple[list[str], list[str]]:
    notes, warnings = [], []
    rows = np.unique(each.unit, return_counts=True)[1]
    if len(each.unit) > len(rows):
        notes.append(
            f"'{each.name}' has {len(each.unit):,} rows for {len(rows):,} units, so it is analysed by "
            "cluster means"
            + (
                "."
                if plan.weights
                else ", each cluster counting alike."
                + " For the effect on the average participant, use --weights size." * bool(np.ptp(rows))
            )
        )
        if np.median(rows) == 1:
            warnings.append(f"Most ids have one row in {source}, but some have more. Check for duplicates.")
    if each.dropped_ids or each.dropped_rows:
        named = f" ({listing(each.dropped_ids)})" * bool(each.dropped_ids)
        warnings.append(
            f"Left out for lack of '{each.name}': {each.dropped_rows} row(s) with no value, and "
            f"{len(each.dropped_ids)} whole unit(s){named}. The test is exact only if the treatment does "
            "not affect who goes missing."
        )
    arms = [each.values[observed[each.unit] == arm] for arm in np.unique(observed[each.unit])]
    if each.events is not None:
        warnings += [f"'{each.name}' has no events, so it holds no evidence of an effect."] * (
            not each.events.any()
        )
    elif not np.ptp(each.values):
        warnings.append(f"'{each.name}' is constant, so it holds no evidence of an effect.")
    elif plan.statistic in ("t", "welch", "robust") and not all(map(np.ptp, arms)):
        notes.append(
            f"An arm has no variance in '{each.name}'. It adds none to the standard error, and a difference "
            "with no variance at all counts as infinitely extreme."
        )
    return notes, warnings


def unequal_arms(observed: np.ndarray, plan: Plan) -> list[str]:
    sizes = np.bincount(observed)
    if (
        plan.statistic not in ("mean-diff", "t")
        or plan.is_ratio
        or sizes.max() <= max(UNEQUAL * sizes.min(), sizes.min() + 1)
    ):
        return []
    remedy = "use --statistic robust" if len(sizes) == 2 else "use --statistic welch for the global test"
    return [
        f"The arms are unequal ({listing(sizes, 12)}). {plan.statistic} is exact for a constant effect, but "
        "if a smaller arm's outcomes vary more, it rejects a zero average effect too often. To allow for "
        f"that, {remedy}."
    ]
