"""Rate ratios and the chance of a higher label, against statsmodels, SciPy and a count of pairs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import mdesign

LABELS = ["none", "mild", "severe"]


def trial(n, **columns):
    units = pd.DataFrame({"id": range(1, n + 1), "x": np.random.default_rng(0).standard_normal(n)})
    design = mdesign.design(units, method="complete", draws=2_000)
    drawn = mdesign.assign(design, "seed")
    table = units.assign(z=1 * (drawn.to_frame().arm == "treatment")).assign(**columns)
    return table, lambda table=table, **options: mdesign.test(design, table, "y", assignment=drawn, **options)


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(1)
    return trial(
        200,
        years=rng.uniform(0.2, 2, 200),
        y=lambda d: rng.poisson(5 * d.years * rng.exponential(size=200) * np.exp(d.x / 2 - d.z / 2)),
    )


@pytest.mark.parametrize("adjust", [[], ["x"]])
def test_a_rate_ratio_is_poissons_with_an_interval_that_allows_for_overdispersion(counts, adjust):
    table, test = counts
    result = test(measure="rate-ratio", exposure="years", adjust=adjust)
    fit = smf.poisson(" + ".join(["y ~ z", *adjust]), table, exposure=table.years).fit(disp=0, cov_type="HC0")
    assert result.estimate == pytest.approx(np.exp(fit.params["z"]), rel=1e-6)
    assert np.log(result.ci_high / result.ci_low) == pytest.approx(3.92 * fit.bse["z"], rel=0.15)
    assert (result.exact, result.type) == (True, "count")
    assert result.by_arm[1]["exposure"] == pytest.approx(table.years @ table.z)


def test_the_unit_of_time_changes_nothing(counts):
    table, test = counts
    years, days = (
        test(table.assign(t=table.years * k), measure="rate-ratio", exposure="t") for k in (1, 365)
    )
    assert (days.p_value, days.ci_low) == (years.p_value, pytest.approx(years.ci_low))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"y": 0.5}, {}, "column 'y', rows .*whole counts"),
        ({"y": -9}, {}, "whole counts"),
        ({"years": 0}, {}, "column 'years', rows .*above 0"),
        ({}, {"measure": None}, "Add --measure rate-ratio"),
        ({}, {"statistic": "rank"}, "its own statistic"),
    ],
)
def test_what_is_no_count_is_refused(counts, change, options, message):
    table, test = counts
    with pytest.raises(mdesign.InputError, match=message):
        test(table.assign(**change), **{"measure": "rate-ratio", "exposure": "years"} | options)


def test_with_no_events_there_is_no_ratio(counts):
    result = counts[1](counts[0].assign(y=0), measure="rate-ratio")
    assert (result.estimate, result.p_value, result.interval) == (None, 1, "unbounded")


def test_labels_give_the_share_of_pairs_that_the_treated_win_and_wilcoxons_exact_test():
    codes = np.array([0, 2, 1, 1, 0, 2, 2, 0, 1, 0, 2, 2])
    table, test = trial(12, y=np.take(LABELS, codes))
    result, treated, control = test(levels=LABELS), codes[table.z == 1], codes[table.z == 0]
    assert result.estimate == pytest.approx(np.mean((1 + np.sign(treated[:, None] - control)) / 2))
    exact = stats.mannwhitneyu(treated, control, method=stats.PermutationMethod())
    assert (result.p_value, result.null, result.exact) == (pytest.approx(exact.pvalue), 0.5, True)
    assert test(levels=LABELS[::-1]).estimate == pytest.approx(1 - result.estimate)
    assert sum(arm["levels"]["none"] for arm in result.by_arm) == 4


@pytest.mark.parametrize(("step", "estimate"), [(0, 0.5), (2, 1)])
def test_labels_that_never_vary_within_an_arm_still_get_an_interval(step, estimate):
    result = trial(40, y=lambda d: np.take(LABELS, step * d.z))[1](levels=LABELS)
    assert result.estimate == estimate
    assert 0.05 < result.ci_high - result.ci_low < 0.3


def test_a_label_that_is_not_listed_is_refused():
    with pytest.raises(mdesign.InputError, match="column 'y', rows .*'severe' is not in --levels"):
        trial(12, y=LABELS * 4)[1](levels=LABELS[:2])
