"""A comparison of designs names its analyses and its rivals, and claims no more than they show."""

import pytest
from oracles import frame

import mdesign
from mdesign.report.comparison_tables import comparison_tables


@pytest.fixture(scope="module")
def stratified():
    units = frame(16, 1).assign(site=["north", "south"] * 8)
    asked = {"strata": "site", "simulations": 20, "learned": False, "curve": False, "draws": 200}
    return mdesign.compare(units, methods="pairs,complete", **asked).to_dict()


def test_no_two_columns_share_a_heading_and_linear_adjustment_is_named(stratified):
    tables = comparison_tables(stratified)
    assert all(len(set(table.header)) == len(table.header) for table in tables)
    assert "linear adjustment" in tables[1].title and "power with --adjust" in tables[1].header
