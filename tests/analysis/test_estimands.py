"""Weights for clusters, the robust statistic, a function as the statistic, and steps down."""

import numpy as np
import oracles
import pandas as pd
import pytest
import statsmodels.api as sm
from trials import analyse, complete, holds

import mdesign


def people(design, sizes, seed=0):
    unit = np.repeat(np.arange(design.n), sizes)
    y, age = np.random.default_rng(seed).standard_normal((2, len(unit)))
    return pd.DataFrame({"id": np.array(design.ids)[unit], "y": y + unit / 4, "age": age, "unit": unit})


def lin(x, y, covariates, weights=None):
    centred = covariates - np.average(covariates, axis=0, weights=weights)
    columns = np.column_stack([x, np.ones(len(x)), centred, centred * x[:, None]])
    return sm.WLS(y, columns, 1.0 if weights is None else weights).fit(cov_type="HC2")


def test_weights_give_the_participant_average_effect():
    design, sizes = complete(9, treated=4), np.arange(1, 10) ** 2
    rows, table = oracles.stored(design)[0], people(complete(9, treated=4), sizes)
    gaps = np.array([table.y[x[table.unit] == 1].mean() - table.y[x[table.unit] == 0].mean() for x in rows])
    result = analyse(design, rows[11], table, weights="size")
    assert (result.estimate, result.p_value) == pytest.approx((gaps[11], (abs(gaps) >= abs(gaps[11])).mean()))
    assert (result.estimand, analyse(design, rows[11], table).estimand) == (
        "participant-average effect",
        "cluster-average effect",
    )
    for end, outward in ((result.ci_low, -1e-6), (result.ci_high, 1e-6)):
        inside, outside = (
            analyse(design, rows[11], table, weights="size", null=end + step) for step in (-outward, outward)
        )
        assert outside.p_value <= 0.05 < inside.p_value


@pytest.mark.parametrize("options", [{}, {"adjust": "x0"}, {"statistic": "robust"}])
@pytest.mark.parametrize("source", ["outcomes", "design"])
def test_a_column_of_sizes_gives_what_the_rows_do(options, source):
    sizes = np.arange(2, 12)
    design = mdesign.design(
        oracles.frame(10, 1).assign(**({"pupils": sizes} if source == "design" else {})), method="complete"
    )
    x, table = oracles.stored(design)[0][40], people(design, sizes)
    means = (
        table.groupby("id", as_index=False)
        .y.mean()
        .assign(**({"pupils": sizes} if source == "outcomes" else {}))
    )
    first, second = (
        analyse(design, x, table, weights="size", **options),
        analyse(design, x, means, weights="pupils", **options),
    )
    assert (second.p_value, second.estimate, second.ci_low) == pytest.approx(
        (first.p_value, first.estimate, first.ci_low)
    )


def test_weights_serve_several_arms():
    design, sizes = mdesign.design(oracles.frame(9, 0), method="complete", arms=3), np.arange(1, 10)
    rows, table = oracles.stored(design)[0], people(design, sizes)
    totals = table.groupby("unit").y.sum().to_numpy()
    between = sum(np.square((rows == arm) @ totals) / ((rows == arm) @ sizes) for arm in range(3))
    result = analyse(design, np.array(design.arms)[rows[50]], table, weights="size")
    means = table.y.groupby(rows[50][table.unit]).mean()
    assert result.p_value == pytest.approx((between >= between[50] - 1e-9).mean())
    assert [each["estimate"] for each in result.comparisons] == pytest.approx(
        [means[1] - means[0], means[2] - means[0]]
    )


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 2, 0, 4], "above 0"),
        ([1, 2, None, 4], "above 0"),
        (list("abcd"), "above 0"),
        (None, "rows differ"),
    ],
)
def test_weights_that_are_no_weights_are_refused(weights, message):
    table = people(complete(4), 1 if weights else 2)
    with pytest.raises(mdesign.InputError, match=message):
        analyse(complete(4), [1, 0] * 2, table.assign(w=weights or table.age**2), weights="w")


@pytest.mark.parametrize("weighted", [False, True])
def test_robust_is_lins_regression_with_hc2(weighted):
    units = oracles.frame(24, 2)
    design = mdesign.design(units, method="complete", draws=30)
    (rows, tickets), rng = oracles.stored(design), np.random.default_rng(0)
    y, w = units.x0.to_numpy() + rng.standard_normal(24), rng.integers(1, 9, 24)
    fits = [lin(x, y - 0.3 * rows[5], units.to_numpy(), w if weighted else None) for x in rows]
    t = np.abs([fit.tvalues[0] for fit in fits])
    table = pd.DataFrame({"id": design.ids, "y": y, "w": w})
    result = analyse(design, rows[5], table, statistic="robust", null=0.3, weights="w" if weighted else None)
    assert (result.estimate - 0.3, result.statistic_value) == pytest.approx(
        (fits[5].params[0], fits[5].tvalues[0])
    )
    assert result.extreme_tickets == tickets[t >= t[5] - 1e-9].sum()


def test_robust_stays_exact_for_a_constant_effect_where_an_arm_lacks_a_category():
    design = mdesign.design(oracles.frame(8, 0).assign(kind=list("aaaaaabb")), method="complete")
    rows, tickets = oracles.stored(design)
    control = np.random.default_rng(1).integers(0, 6, 8)
    results = [analyse(design, x, control + 2.5 * x, statistic="robust", null=2.5, alpha=0.2) for x in rows]
    p = np.array([result.extreme_tickets for result in results])
    assert all(tickets[p <= level].sum() <= level for level in p)
    assert np.mean([holds(result, 2.5) for result in results]) >= 0.8


def test_robust_with_nothing_to_adjust_for_is_welchs_t():
    design, x, y = complete(9, treated=3), [1, 0, 0] * 3, np.random.default_rng(2).standard_normal(9)
    robust, welch = (analyse(design, x, y, statistic=statistic) for statistic in ("robust", "welch"))
    assert (robust.p_value, robust.ci_high) == pytest.approx((welch.p_value, welch.ci_high))
    assert "shows its spread poorly" in robust.warnings[0]
    assert "--statistic robust" in analyse(design, x, y).warnings[0]
    assert not analyse(complete(9), [1, 0] * 4 + [0], y).warnings


def test_robust_refuses_more_slopes_than_an_arm_can_hold():
    design = mdesign.design(oracles.frame(8), method="complete")
    with pytest.raises(mdesign.InputError, match="no room"):
        analyse(design, [1, 0] * 4, np.arange(8), statistic="robust", adjust="x0,x1,x2")


def test_a_function_sees_the_outcomes_as_measured():
    def log_ratio_of_medians(y, treated):
        return np.log(np.median(y[treated]) / np.median(y[~treated]))

    design, y = complete(8), np.random.default_rng(3).uniform(2, 9, 8)
    rows = oracles.stored(design)[0] == 1
    values = np.abs([log_ratio_of_medians(y - 0.5 * rows[6], x) for x in rows])
    result = analyse(design, rows[6], y, statistic=log_ratio_of_medians, null=0.5)
    assert result.p_value == pytest.approx((values >= values[6] - 1e-12).mean())
    assert (result.statistic, result.interval) == ("function log_ratio_of_medians", "none")
    with pytest.raises(mdesign.InputError, match="one finite number"):
        analyse(design, rows[6], y, statistic=lambda y, treated: np.nan)


def test_a_function_is_the_global_test_of_several_arms():
    design, y = mdesign.design(oracles.frame(6, 0), method="complete", arms=3), [3, 1, 4, 1, 5, 9]
    between = analyse(design, design.arms * 2, y, statistic=lambda y, arm: np.bincount(arm, y).var())
    assert between.p_value == analyse(design, design.arms * 2, y).p_value


def test_steps_down_match_westfall_and_youngs_definition():
    design = complete(10)
    rows = oracles.stored(design)[0]
    outcomes = oracles.frame(10, 4, seed=5) + np.outer(rows[7], [1, 5, 0, 2.5])
    values = oracles.contrasts(rows) @ outcomes.to_numpy()
    values = np.abs(values) / values.std(axis=0)
    expected, left, so_far = np.empty(4), list(np.argsort(-values[7])), 0
    while left:
        so_far = expected[left[0]] = max(
            so_far, (values[:, left].max(axis=1) >= values[7, left[0]] - 1e-9).mean()
        )
        left.pop(0)
    results = analyse(design, rows[7], outcomes, "x0,x1,x2,x3").outcomes
    assert [each["stepdown_p_value"] for each in results] == pytest.approx(expected)
    assert any(each["stepdown_p_value"] < each["familywise_p_value"] for each in results)


def test_a_subgroup_weighs_each_cluster_by_its_own_part_of_it():
    design, x = complete(8), np.array([1, 0] * 4)
    table = people(design, [4, 30, 9, 5, 20, 6, 12, 7])
    table["young"] = table.groupby("unit").cumcount() < 3
    result = analyse(design, x, table, weights="size", subgroups="young")
    means = table.groupby(["young", x[table.unit]]).y.mean().unstack()
    assert [each["estimate"] for each in result.subgroups] == pytest.approx(list(means[1] - means[0]))
