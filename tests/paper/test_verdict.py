"""A comparison of designs names its analyses and its rivals, and claims no more than they show."""

import pytest
from oracles import frame

import mdesign
from mdesign.report.comparison_tables import comparison_tables
from mdesign.report.verdict import against_best_rival, best_power, recommendation


@pytest.fixture(scope="module")
def stratified():
    units = frame(16, 1).assign(site=["north", "south"] * 8)
    asked = {"strata": "site", "simulations": 20, "learned": False, "curve": False, "draws": 200}
    return mdesign.compare(units, methods="pairs,complete", **asked).to_dict()


def test_no_two_columns_share_a_heading_and_linear_adjustment_is_named(stratified):
    tables = comparison_tables(stratified)
    assert all(len(set(table.header)) == len(table.header) for table in tables)
    assert "linear adjustment" in tables[1].title and "power with --adjust" in tables[1].header


def test_each_design_gets_its_best_usual_analysis():
    ours = best_power(0.54, 0.60, 2000, (0.59, 1000))
    assert against_best_rival({"minimax": ours, "pairs": best_power(0.26, 0.43, 2000, (0.48, 1000))}) == (
        "minimax with linear adjustment, at 60% power, beats its best rival: matched pairs with --statistic "
        "adjusted, at 48% power."
    )
    in_few_trials = best_power(0.26, 0.43, 2000, (0.55, 100))
    assert "within simulation error" in against_best_rival({"minimax": ours, "pairs": in_few_trials})


def test_the_verdict_gives_the_best_of_the_figures_in_the_tables(stratified):
    keys = ("other_power", "other_adjusted_power", "recommended_power")
    best = max(row[key] for row in stratified["designs"] for key in keys)
    assert f"at {best:.0%} power" in stratified["verdict"].partition(". ")[0]


@pytest.mark.parametrize(("error", "method"), [(0.015, "pairs"), (0.05, "minimax")])
def test_the_recommendation_weighs_the_same_analyses(stratified, error, method):
    row = stratified["designs"][0] | {"other_power": 0.3, "recommended_power_se": error}
    rows = [
        row | {"method": "minimax", "other_adjusted_power": 0.6, "recommended_power": 0.59},
        row | {"method": "pairs", "other_adjusted_power": 0.4, "recommended_power": 0.68},
    ]
    assert recommendation(stratified | {"designs": rows, "simulations": 2000})[0] == method


@pytest.mark.parametrize(("own", "other"), [(1, 1), (1, 0.996), (0.501, 0.504)])
def test_powers_that_print_alike_are_level(own, other):
    said = against_best_rival(
        {"minimax": best_power(own, None, 2000), "pairs": best_power(other, None, 2000)}
    )
    assert "is level with" in said and ("smaller effect" in said) == (own == 1)


def test_complete_randomization_within_strata_says_so_but_keeps_its_name_for_programs(stratified):
    tables = comparison_tables(stratified)
    assert {table.rows[1][0] for table in tables} == {"complete (stratified)"}
    assert tables[0].title == "Risk (unstratified complete randomization = 1)"
    assert stratified["designs"][1]["method"] == "complete"
    powers = {"minimax": best_power(0.6, None, 2000), "complete": best_power(0.4, None, 2000)}
    assert "complete randomization within strata" in against_best_rival(powers, has_strata=True)
    assert "strata" not in against_best_rival(powers)
