from fractions import Fraction

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import optimize, special, stats
from trials import analyse, complete, holds

import mdesign

STATISTICS = ["mean-diff", "t", "welch", "rank"]
ALTERNATIVES = ["two-sided", "greater", "less"]


@pytest.fixture(scope="module", params=[(8, None), (9, None), (9, 3)], ids=["even", "odd", "unequal"])
def design(request):
    n, treated = request.param
    return mdesign.design(oracles.frame(n, 2), treated=treated, max_prob=0.05, alpha=0.2)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_p_values_match_exact_fractions(design, statistic, alternative):
    (rows, tickets), rng = oracles.stored(design), np.random.default_rng(0)
    for offset, levels, null in ((0, 2, "0"), (1000, 4, "0.1"), (0, 90, "-1.5")):
        y, drawn = (
            [offset + Fraction(int(k), 10) for k in rng.integers(0, levels, design.n)],
            rng.integers(len(rows)),
        )
        result = analyse(
            design,
            rows[drawn],
            list(map(float, y)),
            statistic=statistic,
            alternative=alternative,
            null=float(null),
        )
        expected = oracles.p_value(rows, tickets, drawn, y, statistic, alternative, null)
        assert Fraction(result.extreme_tickets, result.total_tickets) == expected


@pytest.mark.parametrize("statistic", STATISTICS)
def test_by_enumeration_the_test_keeps_its_size_and_the_interval_its_coverage(design, statistic):
    rows, tickets = oracles.stored(design)
    control = np.random.default_rng(1).integers(0, 6, design.n)
    results = [analyse(design, x, control + 2.5 * x, statistic=statistic, null=2.5) for x in rows]
    p = np.array([result.extreme_tickets for result in results])
    assert all(tickets[p <= level].sum() <= level for level in p)
    covered = [holds(result, 2.5) for result in results]
    assert 0.8 <= tickets @ covered / tickets.sum() < 1


@pytest.mark.parametrize("adjust", [[], ["x0"]])
@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_the_interval_ends_where_the_test_starts_to_reject(design, statistic, alternative, adjust):
    x, y = oracles.stored(design)[0][5], np.random.default_rng(2).standard_normal(design.n)
    options = {"statistic": statistic, "alternative": alternative, "adjust": adjust}
    result = analyse(design, x, y, **options)
    assert (result.ci_low is None, result.ci_high is None) == (
        alternative == "less",
        alternative == "greater",
    )
    for end, outward in ((result.ci_low, -1e-6), (result.ci_high, 1e-6)):
        if end is not None:
            inside, outside = (
                analyse(design, x, y, null=end + step, **options).p_value for step in (-outward, outward)
            )
            assert outside <= 0.2 < inside


@pytest.mark.parametrize(
    ("y", "expected"),
    [([0.1, 0.2, 0.3, 0.3, 0.2, 0.1], 0.7), ([1000.1, 1000.2, 1000.4, 1000.3, 1000.2, 1000.1], 0.5)],
)
def test_ties_survive_rounding(y, expected):
    assert analyse(complete(6), [1, 1, 1, 0, 0, 0], y, alternative="greater").p_value == expected


def test_imbens_and_rubins_example():
    design, x, y = complete(6), [1, 1, 1, 0, 0, 0], [3, 5, 0, 4, 0, 1]
    result = analyse(design, x, y)
    assert (result.estimate, result.p_value, result.interval) == (pytest.approx(1), 16 / 20, "unbounded")
    assert analyse(design, x, y, null=0.5).p_value == 18 / 20


def test_t_values_are_the_usual_ones_and_a_constant_moves_nothing():
    design, x, y = complete(9), np.arange(9) < 4, np.random.default_rng(0).standard_normal(9)
    for statistic, pooled in (("t", True), ("welch", False)):
        expected = stats.ttest_ind(y[x], y[~x], equal_var=pooled).statistic
        assert analyse(design, x, y, statistic=statistic).statistic_value == pytest.approx(expected)
    assert analyse(design, x, y + 1e6).estimate == pytest.approx(y[x].mean() - y[~x].mean())


@pytest.mark.parametrize("statistic", STATISTICS)
def test_constant_outcomes_and_arms_without_variance_are_never_nan(statistic):
    design, x = complete(8), [1, 0] * 4
    flat = analyse(design, x, [0.1] * 8, statistic=statistic)
    assert (flat.p_value, flat.estimate) == (1, 0)
    assert "constant" in flat.warnings[0]
    split = analyse(design, x, ["Yes", "no"] * 4, statistic=statistic)
    assert (split.p_value, split.estimate) == (2 / 70, pytest.approx(1))
    assert 0 < split.ci_low < 0.5 and split.ci_high == 1
    shifted = analyse(design, x, [3, 2] * 4, statistic=statistic)
    assert (shifted.ci_low, shifted.ci_high) == pytest.approx((1, 1), abs=1e-6)


def test_missing_outcomes_stop_the_run_unless_dropped():
    design, y = complete(8), [4, 1, None, 3, 9, 2, 2, 7]
    with pytest.raises(mdesign.InputError, match="missing for id u002"):
        analyse(design, [1, 0] * 4, y)
    rows, tickets = oracles.stored(design)
    known = [k for k in range(8) if k != 2]
    for statistic in STATISTICS:
        result = analyse(design, rows[9], y, missing="drop", statistic=statistic)
        assert result.p_value == float(
            oracles.p_value(rows[:, known], tickets, 9, [y[k] for k in known], statistic)
        )
        assert result.dropped_ids == ["u002"]


def test_max_t_matches_brute_force_and_ignores_units_of_measure():
    design, outcomes = complete(10), oracles.frame(10, seed=5) * [1, 1000, 0.01]
    rows, _ = oracles.stored(design)
    values = oracles.contrasts(rows) @ outcomes.to_numpy()
    values = np.abs(values) / values.std(axis=0)
    result = analyse(design, rows[7], outcomes.assign(flat=1), "x0,x1,x2,flat")
    expected = [(values.max(axis=1) >= observed - 1e-9).mean() for observed in values[7]]
    assert [each["familywise_p_value"] for each in result.outcomes] == pytest.approx([*expected, 1])
    assert result.familywise_p_value == pytest.approx(min(expected))


@pytest.mark.parametrize("model", ["linear", "logistic"])
def test_cluster_trials_use_the_means_of_residuals(model):
    design, rng = complete(10), np.random.default_rng(3)
    unit = np.concatenate([np.arange(10), rng.integers(0, 10, 190)])
    age = rng.standard_normal(200)
    y = (rng.random(200) < special.expit(2 * age)).astype(int)
    fit = special.expit if model == "logistic" else lambda value: value
    beta = optimize.root(lambda b: [(r := y - fit(b[0] + b[1] * age)).sum(), r @ age], [0, 0]).x
    means = np.bincount(unit, y - fit(beta[0] + beta[1] * age)) / np.bincount(unit)
    rows, tickets = oracles.stored(design)
    table = pd.DataFrame({"id": np.array(design.ids)[unit], "age": age, "y": y})
    result = analyse(design, rows[30], table, adjust="age", adjust_model=model)
    assert result.p_value == float(oracles.p_value(rows, tickets, 30, means))
    assert "cluster means" in result.notes[0]


def test_the_adjusted_estimate_is_the_regression_coefficient():
    units, x = oracles.frame(10), np.array([1, 0] * 5)
    y = units.x0 + units.x2 + 2 * x
    coefficient = np.linalg.lstsq(np.column_stack([x, np.ones(10), units.x0]), y)[0][0]
    design = mdesign.design(units, method="complete")
    assert analyse(design, x, y.to_numpy(), adjust="x0").estimate == pytest.approx(coefficient)
