"""People who are lost from clusters, or who join them."""

import json

import numpy as np
import pandas as pd
import pytest

import mdesign


@pytest.fixture(scope="module")
def roster():
    village = np.repeat(np.arange(12), 10)
    return pd.DataFrame(
        {
            "village": [f"V{k:02}" for k in village],
            "hh": [f"H{k:04}" for k in range(120)],
            "wealth": np.random.default_rng(1).normal(size=120).round(2),
        }
    )


def test_the_folder_keeps_the_roster_in_any_order_but_names_nobody(roster, tmp_path):
    for name, table in (("a", roster), ("b", roster[::-1])):
        mdesign.design(table, tmp_path / name, cluster="village", id="hh", method="complete")
    text = (tmp_path / "a/units.json").read_text()
    assert text == (tmp_path / "b/units.json").read_text()
    assert [len(set(each)) for each in json.loads(text)["roster"]["people"]] == [10] * 12
    assert "H0001" not in text
