"""The recipe adjusted-2 is the regression that it says it is, on simulated trials."""

import json
import shutil

import numpy as np
import oracles
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from trials import analyse

import mdesign
from mdesign.analysis.recipes.adjusted_2.rule import Fit, choose_fit
from mdesign.model.units import Column

ADJUSTED = {"statistic": "adjusted"}


def trial_of(n, columns, seed=0, **options):
    """Return a design, its allocations and their chances, the covariates, and outcomes with no effect."""
    units = oracles.frame(n, columns)
    design = mdesign.design(units, **{"method": "complete", "draws": 120, **options})
    x = units.loc[list(design.ids)].to_numpy()
    y = x[:, 0] + np.random.default_rng(seed).standard_normal(n)
    return design, design._study.distribution.labels(), oracles.stored(design)[1], x, y


def lm(y, arm, x, own_slopes=False, errors="nonrobust", weights=None):
    weights = np.ones(len(y)) if weights is None else weights
    x = x - np.average(x, 0, weights)
    arms = np.eye(arm.max() + 1)[arm][:, 1:]
    terms = np.column_stack([arms, np.ones(len(y)), x, *([arms * x] if own_slopes else [])])
    root = np.sqrt(weights)
    return sm.OLS(root * y, root[:, None] * terms).fit(cov_type=errors)


def counted(values, chances, drawn=0):
    return chances @ (np.abs(values) >= abs(values[drawn]) * (1 - 1e-9)) / chances.sum()


@pytest.mark.parametrize(
    ("n", "columns", "options", "estimator"),
    [
        (24, 3, {}, "ANCOVA"),
        (24, 3, {"treated": 8}, "ANCOVA with HC2 errors"),
        (30, 2, {}, "Lin's regression"),
        (45, 2, {"treated": 30}, "Lin's regression with HC2 errors"),
    ],
)
def test_two_arms_get_lms_figures_and_its_t_counted_over_the_design(n, columns, options, estimator):
    design, rows, chances, x, y = trial_of(n, columns, **options)
    y = y + 0.7 * rows[0] * (1 + x[:, 1])
    how = "Lin" in estimator, "HC2" if "HC2" in estimator else "nonrobust"

    def p_value(null):
        return counted([lm(y - null * rows[0], row, x, *how).tvalues[0] for row in rows], chances)

    result, fit = analyse(design, rows[0], y, null=0.2, **ADJUSTED), lm(y, rows[0], x, *how)
    assert (result.recipe, result.estimator, result.exact) == ("adjusted-2", estimator, True)
    assert (result.estimate, result.standard_error) == pytest.approx((fit.params[0], fit.bse[0]))
    assert result.p_value == pytest.approx(p_value(0.2))
    nudge = 1e-3 * result.standard_error
    assert p_value(result.ci_low - nudge) <= 0.05 < p_value(result.ci_low + nudge)
    assert p_value(result.ci_high + nudge) <= 0.05 < p_value(result.ci_high - nudge)


@pytest.mark.parametrize("is_binary", [False, True])
def test_clusters_get_the_weighted_regression_of_their_means(is_binary):
    design, rows, chances, x, level = trial_of(24, 2)
    rng = np.random.default_rng(1)
    sizes = rng.integers(3, 30, 24)
    unit = np.repeat(np.arange(24), sizes)
    y = level[unit] / 3 + rng.standard_normal(len(unit))
    y = 1.0 * (y > 0.5) if is_binary else y
    table = pd.DataFrame({"id": np.take(design.ids, unit), "y": y})
    result = analyse(design, rows[0], table, weights="size", **ADJUSTED)
    fits = [lm(np.bincount(unit, y) / sizes, row, x, False, "HC2", sizes) for row in rows]
    assert (result.estimate, result.standard_error) == pytest.approx((fits[0].params[0], fits[0].bse[0]))
    assert result.p_value == pytest.approx(counted([each.tvalues[0] for each in fits], chances))
    assert result.type == ("yes/no" if is_binary else "numeric")


def test_clusters_with_few_events_keep_the_logistic_model():
    design, rows, *_ = trial_of(16, 2)
    table = pd.DataFrame({"id": np.repeat(design.ids, 10), "y": 1 * (np.arange(160) % 19 == 0)})
    assert "logistic" in analyse(design, rows[0], table, **ADJUSTED).estimator


def test_spreads_alike_counts_ancovas_t_with_the_other_arms_effects_taken_out():
    design, rows, chances, x, y = trial_of(16, 2, arms=4, draws=25)
    y = y + np.take([0, 1.5, 30, -1], rows[0])
    result = analyse(design, np.take(design.arms, rows[0]), y, spreads="alike", **ADJUSTED)
    fit, first = lm(y, rows[0], x), result.comparisons[0]
    assert [each["estimate"] for each in result.comparisons] == pytest.approx(fit.params[:3])
    assert [each["standard_error"] for each in result.comparisons] == pytest.approx(fit.bse[:3])
    f_values = [1 / lm(y, row, x).ssr for row in rows]  # they fall in the same order
    assert result.p_value == pytest.approx(counted(f_values, chances))

    def p_value(null):
        left = lm(y - null * (rows[0] == 1), np.maximum(rows[0].astype(int) - 1, 0), x).resid
        return counted([lm(left, row, x).tvalues[0] for row in rows], chances)

    assert first["p_value"] == pytest.approx(p_value(0))
    assert p_value(first["ci_low"] - 1e-3) <= 0.05 < p_value(first["ci_low"] + 1e-3)
    assert "assume that the arms spread alike" in result.assumes


def test_the_family_wise_p_value_is_near_dunnetts_and_under_holms():
    design = mdesign.design(oracles.frame(60, 0), method="complete", arms=5, draws=4_000)
    arm = design._study.distribution.labels(0)
    y = np.random.default_rng(3).standard_normal(60)
    y += np.take([0, 0.9, 0.5, 0.2, -0.3], arm) - (np.bincount(arm, y) / 12)[arm]
    found = analyse(design, np.take(design.arms, arm), y, spreads="alike", interval=False).comparisons
    dunnett = stats.dunnett(*(y[arm == k] for k in range(1, 5)), control=y[arm == 0], random_state=0)
    assert found[0]["familywise_p_value"] == pytest.approx(dunnett.pvalue[0], abs=0.015)
    assert found[0]["familywise_p_value"] < 0.9 * 4 * found[0]["p_value"]
    assert all(each["p_value"] <= each["familywise_p_value"] for each in found)


@pytest.mark.parametrize(
    ("units", "factor", "warns"), [(12, 1, False), (12, 30, True), (60, 1, False), (60, 4, True)]
)
def test_spreads_that_plainly_differ_get_a_warning(units, factor, warns):
    design, rows, _, _, y = trial_of(units, 1, arms=4)
    y = y * np.where(rows[0] == 2, factor, 1)
    result = analyse(design, np.take(design.arms, rows[0]), y, spreads="alike", interval=False, **ADJUSTED)
    assert any("--spreads alike is contradicted" in each for each in result.warnings) == warns


def test_spreads_alike_says_where_it_has_no_effect():
    design, rows, _, _, y = trial_of(16, 2)
    alike, unlike = (analyse(design, rows[0], y, spreads=each, **ADJUSTED) for each in ("alike", "unlike"))
    assert alike.p_value == unlike.p_value and any("has no effect" in each for each in alike.notes)


@pytest.mark.parametrize(
    ("units", "columns", "shares", "fit"),
    [
        (28, 2, (0.5, 0.5), Fit.LIN),
        (27, 2, (0.5, 0.5), Fit.ANCOVA),
        (28, 2, (0.75, 0.25), Fit.ANCOVA),
        (200, 6, (0.5, 0.5), Fit.LIN),
        (200, 7, (0.5, 0.5), Fit.ANCOVA),
        (200, 1, (0.4, 0.3, 0.3), Fit.ANCOVA),
        (20, 5, (0.5, 0.5), Fit.ANCOVA),
        (19, 5, (0.5, 0.5), Fit.FLEXIBLE),
        (1_300, 300, (0.5, 0.5), Fit.ANCOVA),
        (1_300, 301, (0.5, 0.5), Fit.FLEXIBLE),
    ],
)
def test_the_fit_follows_from_the_numbers_of_units_and_columns(units, columns, shares, fit):
    values = np.random.default_rng(0).standard_normal((columns, units))
    assert choose_fit([Column("x", each) for each in values], units, np.array(shares)) == (fit, columns)


@pytest.mark.parametrize(("flagged", "fit"), [(13, Fit.ANCOVA), (14, Fit.LIN)])
def test_a_rare_label_gets_one_slope_for_both_arms(flagged, fit):
    column = Column("flag", 1 * (np.arange(100) < flagged), ("no", "yes"))
    assert choose_fit([column], 100, np.array([0.5, 0.5])).fit is fit


def test_with_too_few_units_for_the_columns_it_is_adjusted_1():
    design, rows, _, _, y = trial_of(16, 5)
    new, old = (analyse(design, rows[0], y, recipe=f"adjusted-{each}", **ADJUSTED) for each in (2, 1))
    assert (new.estimate, new.ci_low, new.p_value) == (old.estimate, old.ci_low, old.p_value)


def test_a_study_gets_its_plans_recipe_or_the_newest_when_it_was_designed(repo, tmp_path):
    old = shutil.copytree(repo / "tests" / "fixtures" / "format1", tmp_path / "old")
    outcomes = repo / "tests" / "fixtures" / "outcomes.csv"
    assert mdesign.test(old, outcomes, "y", **ADJUSTED).recipe == "adjusted-1"
    assert mdesign.test(old, outcomes, config={"outcome": "y", **ADJUSTED}).recipe == "adjusted-1"
    assert mdesign.test(old, outcomes, "y", recipe="adjusted-2", **ADJUSTED).recipe == "adjusted-2"
    units, plan = oracles.frame(10), tmp_path / "plan.yaml"
    for named, used, version in (({}, "adjusted-2", 5), ({"recipe": "adjusted-1"}, "adjusted-1", 4)):
        plan.write_text(json.dumps({"outcome": "x0", **ADJUSTED, **named}))
        design = mdesign.design(units[["x1"]], method="complete", plan=plan)
        drawn = mdesign.assign(design, "seed")
        for options in ({}, {"outcome": "x0", **ADJUSTED}):
            result = mdesign.test(design, units, assignment=drawn, **options)
            assert (result.recipe, result.departures, design.format_version) == (used, [], version)
    other = mdesign.test(design, units, assignment=drawn, recipe="adjusted-2")
    assert [each["option"] for each in other.departures] == ["recipe"]
    other = mdesign.test(design, units, assignment=drawn, statistic="auto", interval=False)
    assert (other.recipe, [each["option"] for each in other.departures]) == ("auto-1", ["statistic"])


@pytest.mark.parametrize("recipe", ["adjusted-1", "adjusted-2"])
@pytest.mark.parametrize("is_binary", [False, True])
def test_a_fit_that_hardly_used_its_columns_says_so_beside_the_estimate(recipe, is_binary):
    design, rows, *_ = trial_of(24, 8)
    y = np.random.default_rng(5).standard_normal(24)
    result = analyse(design, rows[0], 1 * (y > 0) if is_binary else y, recipe=recipe, **ADJUSTED)
    assert result.shrunk["slopes"] == 8 and result.shrunk["used"] < 6
    assert f"8 slope(s) shrunk to the worth of {result.shrunk['used']:.1f}" in result.sentence
    assert analyse(design, rows[0], y, adjust="x0", **ADJUSTED).shrunk is None


@pytest.mark.parametrize(
    ("n", "columns", "named", "estimator"),
    [
        (30, 2, "Lin's", "Lin's"),
        (24, 3, "analysis of cov", "ANCOVA"),
        (24, 7, "a flexible", "left-out"),
    ],
)
def test_the_protocol_names_the_fit_that_is_then_used(tmp_path, n, columns, named, estimator):
    design, rows, _, _, y = trial_of(n, columns, out=tmp_path)
    assert f"For a number, it uses {named}" in (tmp_path / "methods.md").read_text(encoding="utf-8")
    assert analyse(design, rows[0], y, interval=False, **ADJUSTED).estimator.startswith(estimator)


def test_a_subgroup_with_a_fit_of_its_own_says_so(tmp_path):
    design, rows, _, _, y = trial_of(48, 4)
    table = pd.DataFrame({"id": design.ids, "y": y, "site": ["small"] * 12 + ["large"] * 36})
    result = analyse(design, rows[0], table, subgroups="site", interval=False, out=tmp_path, **ADJUSTED)
    assert [each["estimator"][:6] for each in result.subgroups] == ["ANCOVA", "left-o"]
    page = (tmp_path / "test.html").read_text(encoding="utf-8")
    assert "Where site is small, the estimate is by left-out residuals" in page


def test_each_outcomes_family_wise_p_values_are_named_for_what_they_are(tmp_path):
    design, rows, _, _, y = trial_of(24, 1, arms=3)
    table = pd.DataFrame({"id": design.ids, "y": y + rows[0], "high": 1 * (y > 0)})
    asked = design, np.take(design.arms, rows[0]), table
    alone = analyse(*asked, "y", spreads="alike", interval=False, out=tmp_path)
    assert "Holm" not in (tmp_path / "test.html").read_text(encoding="utf-8")
    both = analyse(*asked, "y,high", spreads="alike", interval=False)
    for one, other in zip(alone.comparisons, both.comparisons, strict=True):
        assert other["familywise_p_value"] == min(2 * one["familywise_p_value"], 1)


def test_events_in_one_cluster_that_a_column_singles_out_get_a_warning():
    design, rows, _, x, _ = trial_of(8, 1)
    unit = np.repeat(np.arange(8), 25)
    y = 1 * ((unit == x.argmax()) & (np.arange(200) % 25 < 9))
    result = analyse(design, rows[0], pd.DataFrame({"id": np.take(design.ids, unit), "y": y}), **ADJUSTED)
    assert any("lie in only 1 cluster(s)" in each for each in result.warnings)
