"""Twelve arms keep every column, in tables that fit a page."""

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.report.paper.tables import stored_tables


def analysed(folder, arms):
    rng = np.random.default_rng(4)
    names = [f"Evit{k:03}Cu175" for k in range(arms)]
    pigs = pd.DataFrame({"id": range(6 * arms), "arm": names * 6, "base": rng.normal(25, 3, 6 * arms)})
    table = pigs.merge(pd.DataFrame({"week": [4, 8]}), how="cross")
    table["y"] = table.base + 9 * table.week + rng.normal(0, 4, len(table))
    asked = {"drawn": "arm", "arms": names, "covariates": "base", "draws": 200, "plots": False}
    mdesign.design(pigs, folder, id="id", method="complete", **asked)
    return names, table, mdesign.test(folder, table, "y", visit="week", at=8)


@pytest.fixture(scope="module")
def twelve(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twelve")
    return folder, *analysed(folder, 12)


def titled(folder, opening):
    return [table for table in stored_tables(folder) if table.title.startswith(opening)]


def test_many_arms_have_their_means_and_their_comparisons_apart(twelve):
    folder, names, table, result = twelve
    means = {
        (row[0], arm): cell
        for part in titled(folder, "Means at each visit")
        for row in part.rows
        for arm, cell in zip(part.header[1:], row[1:], strict=True)
    }
    for (week, arm), mean in table.groupby(["week", "arm"]).y.mean().items():
        assert float(means[str(week), arm].split()[1]) == pytest.approx(mean, abs=0.051)
    (compared,) = titled(folder, "Comparisons at each visit")
    assert compared.header == ["Visit", "Comparison", "Difference", "SE", "95% CI"]
    assert [row[:2] for row in compared.rows] == [
        [week, f"{arm} vs {names[0]}"] for week in "48" for arm in names[1:]
    ]
    last = [float(row[2]) for row in compared.rows[11:]]
    assert last == pytest.approx([each["estimate"] for each in result.comparisons], abs=0.051)


def test_three_arms_keep_one_table_of_visits(tmp_path):
    names, *_ = analysed(tmp_path, 3)
    (table,) = titled(tmp_path, "At each visit")
    assert table.header == ["Visit", *names, "Comparison", "Difference", "SE", "95% CI"]
    assert [row[0] for row in table.rows] == ["4", "", "8", ""]
