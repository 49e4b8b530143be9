"""Ratios and Lin's regression among more than two arms, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import mdesign

RNG = np.random.default_rng(4)
UNITS = pd.DataFrame({"id": range(1, 91), "x": RNG.standard_normal(90)})


@pytest.fixture(scope="module")
def trial():
    design = mdesign.design(UNITS, method="complete", arms="a,b,c", draws=300)
    drawn = mdesign.assign(design, "seed")
    table = UNITS.assign(arm=list(drawn.arms.values()))
    level = table.arm.map({"a": 0, "b": 0.5, "c": 1})
    table["y"] = level * (1 + table.x) + RNG.standard_normal(90)
    table["ill"], table["days"] = 1 * (table.y > 0), RNG.exponential(np.exp(-level))
    return table, lambda outcome, **options: mdesign.test(design, table, outcome, assignment=drawn, **options)


def pairs(table):
    return [table[table.arm.isin(["a", arm])].assign(z=lambda d: 1.0 * (d.arm != "a")) for arm in "bc"]


@pytest.mark.parametrize(("measure", "fit"), [("odds-ratio", smf.logit), ("risk-ratio", smf.poisson)])
def test_a_ratio_is_that_of_its_own_two_arms(trial, measure, fit):
    table, test = trial
    result = test("ill", measure=measure, adjust="x")
    expected = [np.exp(fit("ill ~ z + x", pair).fit(disp=0).params["z"]) for pair in pairs(table)]
    assert [each["estimate"] for each in result.comparisons] == pytest.approx(expected, rel=1e-6)
    assert result.exact
    assert not any(each["exact"] for each in result.comparisons)


def test_a_hazard_ratio_is_that_of_its_own_two_arms(trial):
    table, test = trial
    result = test("days", statistic="logrank", event="ill", comparisons="all")
    expected = [np.exp(sm.PHReg(pair.days, pair[["z"]], pair.ill).fit().params[0]) for pair in pairs(table)]
    assert [each["estimate"] for each in result.comparisons[:2]] == pytest.approx(expected, rel=1e-6)
    assert result.comparisons[2]["name"] == "c vs b"


def test_robust_fits_each_arm(trial):
    table, test = trial
    fit = smf.ols("y ~ arm * x", table.assign(x=table.x - table.x.mean())).fit(cov_type="HC2")
    for each in test("y", statistic="robust").comparisons:
        name = f"arm[T.{each['arm']}]"
        assert each["estimate"] == pytest.approx(fit.params[name])
        assert 1.99 < (each["ci_high"] - each["estimate"]) / fit.bse[name] < 2.1


def test_the_sentence_sets_the_adjustment_apart(trial):
    assert "The difference in means was " in trial[1]("y", interval=False).sentence
    adjusted = trial[1]("y", statistic="robust", adjust="x")
    assert "means (with linear adjustment for x) by Lin's regression was " in adjusted.sentence


def test_a_ratio_refuses_a_contrast_of_many(trial):
    with pytest.raises(mdesign.InputError, match="--comparisons all"):
        trial[1]("ill", measure="risk-ratio", contrast="b,c vs a")
