"""Shorthand for running the public functions on made-up trials."""

import numpy as np
import oracles
import pandas as pd

import mdesign


def analyse(design, x, y, outcome="y", **options):
    table = y if isinstance(y, pd.DataFrame) else pd.DataFrame({"id": design.ids, "y": y})
    return mdesign.test(
        design, table, outcome, assignment=pd.DataFrame({"id": design.ids, "arm": x}), **options
    )


def complete(n, treated=None):
    return mdesign.design(oracles.frame(n, 0), method="complete", treated=treated)


def yes_no(design, x, treated_events, control_events):
    """An outcome with so many events in each arm."""
    x, y = np.asarray(x), np.zeros(design.n, int)
    y[np.flatnonzero(x == 1)[:treated_events]] = y[np.flatnonzero(x == 0)[:control_events]] = 1
    return y


def holds(result, effect):
    """Whether the interval holds the effect. Only an end of None is open, and one of 0 is not."""
    low, high = result.ci_low, result.ci_high
    return (low is None or low <= effect) and (high is None or effect <= high)
