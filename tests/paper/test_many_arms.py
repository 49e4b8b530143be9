"""Twelve arms keep every column, in tables that fit a page."""

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.report.paper.tables import stored_tables
from mdesign.report.tables import TextTable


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


@pytest.mark.parametrize("opening", ["Baseline", "Means at each visit", "Flow"])
def test_a_table_with_a_column_for_each_arm_is_parted_to_fit_a_page(twelve, opening):
    folder, names, *_ = twelve
    first, *others = parts = titled(folder, opening)
    assert others and all(part.title == f"{first.title}, continued" for part in others)
    assert [name for part in parts for name in part.header[1:]][:12] == names
    for part in parts:
        assert sum(part.least_shares()) <= 1
        assert [row[0] for row in part.rows] == [row[0] for row in first.rows]
        assert (part.explanation, part.indented) == (first.explanation, first.indented)
    assert (folder / "test.html").read_text().count(f"<h2>{first.title}") == len(parts)


def test_parts_keep_an_estimate_with_its_interval_and_the_unrounded_figures_once():
    header = ["Subgroup", *"abcd", "Difference", "CI", "p", "Family-wise p"]
    table = TextTable("T", header, [list("123456789")], records=[{"x": 1}])
    first, second = table.in_parts([10, 5, 5, 5, 5, 10, 10, 10, 10], 55, together=4)
    assert (first.rows, second.rows) == ([list("12345")], [list("16789")])
    assert (first.records, second.records) == (table.records, ())


def test_a_part_of_the_baseline_says_that_its_difference_is_among_all_the_arms(twelve):
    assert "between any two of the 12 arms' means" in titled(twelve[0], "Baseline")[-1].explanation
