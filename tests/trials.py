"""Shorthand for running the public functions on made-up trials."""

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
