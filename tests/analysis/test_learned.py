"""The statistic that learns."""

import numpy as np
import oracles
import pandas as pd
import pytest
from trials import analyse

import mdesign
from mdesign.analysis.numerics import kernels, learning
from mdesign.model.units import Column
from mdesign.tables.written_plan import read_plan

UNITS = oracles.frame(40, 2).round(3).assign(kind=list("abcd") * 10)
NOISE = np.random.default_rng(1).standard_t(3, 40).round(3)
Y = (2 * np.abs(UNITS.x0) + UNITS.x1).to_numpy() + 0.3 * NOISE


@pytest.fixture(scope="module")
def trial():
    design = mdesign.design(UNITS, method="complete", draws=200)
    return design, oracles.stored(design)[0]


def auto(design, x, y, **options):
    return analyse(design, x, y, statistic="auto", **options)


@pytest.mark.parametrize(
    ("made", "y", "options"),
    [
        ({}, Y, {"null": 1.5}),
        ({"treated": 2}, Y, {"null": 1.5, "alternative": "less"}),
        ({"arms": 3}, Y, {"null": 1.5}),
        ({}, 1 * (Y > 1.5), {}),
        ({}, np.abs(Y), {"event": "died"}),
    ],
)
@pytest.mark.slow
def test_by_enumeration_it_keeps_its_size(made, y, options):
    design = mdesign.design(UNITS[:6], method="complete", **made)
    rows, tickets = oracles.stored(design)
    tables = (UNITS[:6].assign(y=y[:6] + options.get("null", 0) * (x > 0), died=[1, 1, 0] * 2) for x in rows)
    results = [
        auto(design, np.array(design.arms)[x], each, interval=False, **options)
        for x, each in zip(rows, tables, strict=True)
    ]
    p = np.array([result.extreme_tickets for result in results])
    assert all(tickets[p <= level].sum() <= level for level in p)
    assert len(set(p)) > 3 and all(result.exact for result in results)


def test_the_interval_inverts_the_test_and_is_shorter_than_linear_adjustments(trial):
    design, rows = trial
    y = Y + rows[0]
    result, linear = auto(design, rows[0], y), analyse(design, rows[0], y, adjust="x0,x1")
    assert result.ci_low < 1 < result.ci_high < result.ci_low + 0.6 * (linear.ci_high - linear.ci_low)
    for end, outward in ((result.ci_low, -0.01), (result.ci_high, 0.01)):
        inside, outside = (
            auto(design, rows[0], y, null=end + step, interval=False) for step in (-outward, outward)
        )
        assert outside.p_value <= 0.05 < inside.p_value
    assert auto(design, rows[0], y, null=result.estimate, interval=False).p_value > 0.95
    assert result.estimand.startswith("shift") and "plain difference in means was" in result.sentence
    assert result.plain_difference == pytest.approx(analyse(design, rows[0], y).estimate)


def test_units_of_measure_and_the_order_of_rows_and_columns_change_nothing(trial):
    design, rows = trial
    table = UNITS.assign(y=Y + rows[0] / 4)
    plain = auto(design, rows[0], table, interval=False)
    other = auto(
        design, rows[0], table.assign(y=1e6 - 50 * table.y)[::-1], adjust="x1,kind,x0", interval=False
    )
    assert (other.p_value, -other.statistic_value) == (plain.p_value, pytest.approx(plain.statistic_value))


def test_recipe_auto_1_never_changes(tmp_path):
    """A preregistered analysis must get these figures from every later release."""
    rows = np.array(
        [np.roll(np.arange(40) % k < k // 2, shift) for k in (2, 4, 8, 10, 20, 40) for shift in range(k)]
    )
    pd.DataFrame(1 * rows, columns=UNITS.index).to_csv(tmp_path / "given.csv", index=False)
    design = mdesign.design(UNITS, method="given", allocations=tmp_path / "given.csv")
    found = [auto(design, 1 * rows[9], y, recipe="auto-1", interval=False) for y in (Y, 1 * (Y > 1.5))]
    assert [each.statistic_value for each in found] == pytest.approx([1.2798135, 1.2958162], abs=1e-6)


def test_a_plan_names_its_recipe():
    design = mdesign.design(UNITS[:10], method="complete")
    result = mdesign.test(
        design,
        UNITS[:10],
        assignment=mdesign.assign(design, 1),
        config={"outcome": "x0", "statistic": "auto"},
    )
    assert (result.recipe, result.departures) == ("auto-1", [])
    assert read_plan({"outcome": "x0", "statistic": "auto"})["options"]["recipe"] == "auto-1"


def test_the_average_of_processes_is_that_of_each_fitted_by_itself():
    block = learning._Block([Column(name, UNITS[name].to_numpy()) for name in ("x0", "x1")], 40)
    y, fits = (Y - Y.mean()) / Y.std(), []
    for values, vectors in block.spectra:
        for signal in kernels.SIGNALS:
            covariance = np.eye(40) + signal * (vectors * values) @ vectors.T
            pull = np.linalg.solve(covariance, y)
            fits.append(((y @ pull) ** -19.5 / np.sqrt(np.linalg.det(covariance)), 39 * pull / (y @ pull)))
    expected = np.average([pull for _, pull in fits], axis=0, weights=[weight for weight, _ in fits])
    assert block.normal_scores(y[None])[0] == pytest.approx(expected)


def test_blocks_of_neighbours_still_learn(trial, monkeypatch):
    monkeypatch.setattr(kernels, "BLOCK", 20)
    design, rows = trial
    assert auto(design, rows[0], Y + rows[0], interval=False).p_value <= 0.01


def test_a_constant_outcome_clusters_and_no_covariates(trial):
    design, rows = trial
    flat = auto(design, rows[0], np.full(40, 0.3))
    assert (flat.p_value, flat.estimate, flat.ci_low, flat.ci_high) == (1, 0, 0, 0)
    people = pd.concat([UNITS.assign(y=Y + rows[0] + k * NOISE / 9, age=k + UNITS.x1) for k in (1, 2, 3)])
    clustered = auto(design, rows[0], people[["y", "age"]], adjust="age,x0")
    assert clustered.ci_low < 1 < clustered.ci_high and clustered.cluster_means
    bare = mdesign.design(UNITS[[]], method="complete", draws=100)
    assert "no columns" in auto(bare, oracles.stored(bare)[0][0], Y).notes[0]


@pytest.mark.slow
def test_compare_gives_every_rival_the_statistic_and_design_says_what_it_is_worth():
    result = mdesign.compare(
        UNITS[:20], kernel="auto", methods="minimax,pairs,complete", simulations=60, curve=False
    )
    assert (
        all(0.3 < row[key] <= 1 for row in result.designs for key in ("learned_power", "recommended_power"))
        and "--statistic adjusted takes" in result.verdict
    )
    design = mdesign.design(UNITS, kernel="auto", effort=0.05)
    assert 44 < design.equivalent_units["0.25"] < design.equivalent_units["0.5"] < 80
    assert "gives up the least worst-case" in design.procedure
