import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.planning import power


def test_power_and_variance_match_exact_enumeration():
    units, pilot = oracles.frame(10), oracles.frame(10, 1, seed=8)
    result = mdesign.compare(
        units,
        outcomes=pilot,
        outcome="x0",
        methods="minimax",
        effect_size=1.5,
        simulations=8_000,
        curve=False,
    )
    rows, tickets = oracles.stored(mdesign.design(units))
    probability, c, y = (
        tickets / tickets.sum(),
        oracles.contrasts(rows),
        (pilot.x0 / pilot.x0.std()).to_numpy(),
    )

    def rejection_rate(effect):
        values = np.abs(c @ (y + effect * rows).T)
        return probability @ (tickets @ (values >= np.diag(values) - 1e-9) * 20 <= tickets.sum())

    row = result.designs[0]
    assert row["power"] == pytest.approx(rejection_rate(1.5), abs=4 * row["power_se"])
    assert row["size"] == pytest.approx(rejection_rate(0), abs=0.01)
    assert rejection_rate(0.97 * row["min_detectable_effect"]) < 0.81
    assert rejection_rate(row["min_detectable_effect"]) > 0.79
    assert row["variance_ratio"] == pytest.approx(probability @ np.square(c @ y) / 0.4)
    assert row["equivalent_units"] == round(10 / row["variance_ratio"])


@pytest.mark.slow
def test_all_methods_side_by_side(tmp_path):
    result = mdesign.compare(oracles.frame(14), tmp_path, simulations=400)
    table = pd.read_csv(tmp_path / "compare.csv", index_col="method")
    assert list(table.index) == [
        "minimax",
        "top-t",
        "psod",
        "rerandomization",
        "pairs",
        "gsw",
        "complete",
        "gsw-matched",
    ]
    assert list(table)[:6] == [
        "worst_case_ratio",
        "average_ratio",
        "unstructured_ratio",
        "min_p_value",
        "power",
        "seconds",
    ]
    assert table.loc["complete", ["worst_case_ratio", "worst_case_gaussian"]].tolist() == [1, 1]
    assert table.loc["psod", ["min_p_value", "power"]].tolist() == [1, 0]
    assert table.power["minimax"] > table.power["complete"]
    assert table.worst_case_linear.tolist() == pytest.approx(table.worst_case_ratio.tolist())
    assert f"{table.robustness['gsw-matched']:g}" in table.note["gsw-matched"]
    risks = [point["worst_case_ratio"] for point in result.tradeoff]
    assert risks == sorted(risks)
    assert (
        len(list(tmp_path.glob("plots/compare-*.svg")))
        == (tmp_path / "compare.html").read_text().count("<img")
        == 5
    )


def test_pairs_are_judged_by_their_exact_moment():
    row = mdesign.compare(oracles.frame(60), methods="pairs", simulations=20).designs[0]
    assert row["unstructured_ratio"] == pytest.approx(2 * 59 / 60)


def test_a_method_that_cannot_run_gets_a_row_that_says_so():
    rows = mdesign.compare(oracles.frame(10), treated=3, methods="complete,gsw", simulations=20).designs
    assert [row["status"] for row in rows] == ["ok", "not run"]
    assert "unequal arms" in rows[1]["note"]


def test_the_adjusted_figures_match_a_regression_under_every_assignment():
    units, pilot = oracles.frame(10, 2), oracles.frame(10, 1, seed=8)
    asked = {"outcomes": pilot, "outcome": "x0", "effect_size": 2, "simulations": 6_000}
    row = mdesign.compare(units, methods="complete", **asked).designs[0]
    rows, y = oracles.assignments(10), (pilot.x0 / pilot.x0.std()).to_numpy()
    x = np.column_stack([np.ones(10), units])
    estimates = [np.linalg.lstsq(np.column_stack([arm, x]), y)[0][0] for arm in rows]
    assert row["adjusted_variance_ratio"] == pytest.approx(np.mean(np.square(estimates)) / 0.4)
    values = np.abs(oracles.contrasts(rows) @ (np.eye(10) - x @ np.linalg.pinv(x)) @ (y + 2 * rows).T)
    rate = ((values >= np.diag(values) - 1e-9).mean(axis=0) <= 0.05).mean()
    assert row["adjusted_power"] == pytest.approx(rate, abs=4 * row["adjusted_power_se"])


@pytest.mark.slow
def test_the_verdict_says_so_when_a_rival_wins():
    units = oracles.frame(40, 1)
    asked = {"outcomes": np.abs(units), "outcome": "x0", "effect_size": 0.4, "curve": False, "effort": 0.1}
    assert (
        "a rival wins: matched pairs"
        in mdesign.compare(units, methods="minimax,pairs,complete", **asked).verdict
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_the_detectable_effect_has_its_power_where_power_rises_in_jumps(seed):
    units, pilot = oracles.frame(10, seed=seed), oracles.frame(10, 1, seed=8 + seed).round()
    asked = {"outcomes": pilot, "outcome": "x0", "simulations": 4_000, "curve": False}
    effect = mdesign.compare(units, methods="minimax", **asked).designs[0]["min_detectable_effect"]
    rows, tickets = oracles.stored(mdesign.design(units))
    y = (pilot.x0 / pilot.x0.std()).to_numpy()
    values = np.abs(oracles.contrasts(rows) @ (y + effect * rows).T)
    rejects = tickets @ (values >= np.diag(values) - 1e-9) * 20 <= tickets.sum()
    assert tickets @ rejects / tickets.sum() > 0.785


def test_a_sample_of_a_design_keeps_its_likely_rows_whole():
    rows, tickets = np.arange(9_000)[:, None], np.array([900] * 10 + [1] * 8_990)
    kept, held = power._sampled(rows, tickets)
    assert (held.sum(), list(held[:10]), list(kept[:10, 0])) == (tickets.sum(), [900] * 10, list(range(10)))
    assert len(kept) <= power.MAX_REFERENCE
