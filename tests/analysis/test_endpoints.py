"""Yes/no outcomes and times to an event."""

import numpy as np
import oracles
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit
from trials import analyse, complete, holds

import mdesign
from mdesign.analysis.numerics import regression
from mdesign.analysis.numerics.hazards import Hazard

LOGRANK = {"statistic": "logrank", "event": "died"}
RATIOS = [{"measure": "risk-ratio"}, {"measure": "odds-ratio"}, LOGRANK]


def simulated(design, arms, rng, options, people=1, ratio=1.0):
    unit = np.repeat(np.arange(design.n), people)
    x, treated = rng.standard_normal(len(unit)), np.asarray(arms)[unit] > 0
    table = pd.DataFrame({"id": np.array(design.ids)[unit], "x": x, "arm": 1 * treated})
    if options == LOGRANK:
        times = np.ceil(8 * rng.exponential(np.exp(-x / 2) / ratio**treated))
        return table.assign(y=np.minimum(times, 15), died=1 * (times <= 15))
    risk = (
        expit(x - 1 + np.log(ratio) * treated)
        if "odds" in options["measure"]
        else 0.6 * expit(x) * ratio**treated
    )
    return table.assign(y=1 * (rng.random(len(unit)) < risk))


def logrank_scores(times, died, strata):
    hazard = [
        sum(
            died[j] / ((times >= times[j]) & (strata == stratum)).sum()
            for j in np.flatnonzero((times <= time) & (strata == stratum))
        )
        for time, stratum in zip(times, strata, strict=True)
    ]
    return died - np.array(hazard)


@pytest.fixture(scope="module")
def sixty():
    design = mdesign.design(oracles.frame(60, 0), method="complete", draws=300)
    return design, oracles.stored(design)[0]


@pytest.mark.parametrize("options", RATIOS)
@pytest.mark.parametrize("more", [{}, {"adjust": "x", "weights": "size"}])
def test_by_enumeration_each_test_keeps_its_size(options, more):
    design = complete(6)
    rows, tickets = oracles.stored(design)
    table = simulated(design, rows[0], np.random.default_rng(0), options, people=np.arange(3, 9))
    results = [analyse(design, x, table, **options, **more) for x in rows]
    p = np.array([result.extreme_tickets for result in results])
    assert all(tickets[p <= level].sum() <= level for level in p)
    assert len(set(p)) > 5 and all(result.exact for result in results)


@pytest.mark.parametrize("adjust", [[], ["x"]])
@pytest.mark.parametrize("options", RATIOS)
def test_the_estimate_is_the_models_and_the_interval_inverts_the_test(sixty, options, adjust):
    design, rows = sixty
    table = simulated(design, rows[0], np.random.default_rng(1), options, ratio=1.6)
    columns = table[["arm", *adjust]]
    if options == LOGRANK:
        fit = sm.PHReg(table.y, columns, table.died, ties="breslow").fit().params[0]
    else:
        family = sm.families.Binomial() if "odds" in options["measure"] else sm.families.Poisson()
        fit = sm.GLM(table.y, sm.add_constant(columns), family).fit(tol=1e-12).params["arm"]
    result = analyse(design, rows[0], table, adjust=adjust, **options)
    assert result.estimate == pytest.approx(np.exp(fit), rel=1e-6)
    for end, outward in ((result.ci_low, 0.9999), (result.ci_high, 1.0001)):
        inside, outside = (
            analyse(design, rows[0], table, adjust=adjust, null=end * step, **options)
            for step in (1 / outward, outward)
        )
        assert outside.p_value <= 0.05 < inside.p_value
        assert not outside.exact


@pytest.mark.parametrize("options", [*RATIOS, {"measure": "difference"}])
@pytest.mark.slow
def test_by_simulation_each_interval_covers(sixty, options):
    (design, rows), rng, covered = sixty, np.random.default_rng(2), 0
    truth = 0.3 * 0.6 if options.get("measure") == "difference" else 1.6
    for x in rows[rng.integers(len(rows), size=40)]:
        table = simulated(design, x, rng, options, ratio=1.6)
        result = analyse(design, x, table, alpha=0.2, adjust="x", **options)
        covered += holds(result, truth)
    assert 25 <= covered <= 38  # 32 are expected


def test_the_measure_changes_the_scale_and_not_the_p_value(sixty):
    design, rows = sixty
    table = simulated(design, rows[3], np.random.default_rng(3), RATIOS[0])
    results = [
        analyse(design, rows[3], table, measure=each) for each in ("difference", "risk-ratio", "odds-ratio")
    ]
    assert len({each.p_value for each in results}) == 1
    logistic = [
        analyse(design, rows[3], table, adjust="x", adjust_model="logistic", measure=each)
        for each in (None, "difference", "odds-ratio")
    ]
    assert len({each.p_value for each in logistic}) == 1
    assert [each.interval for each in logistic] == ["none", "bounded", "bounded"]


@pytest.mark.parametrize("adjust", [[], ["x"]])
@pytest.mark.parametrize("options", RATIOS)
def test_an_arm_with_no_events_has_an_unbounded_end(sixty, options, adjust):
    design, rows = sixty
    table = simulated(design, rows[0], np.random.default_rng(4), options, people=2)
    column = "died" if options == LOGRANK else "y"
    spared, struck, nobody = (
        analyse(design, rows[0], table.assign(**{column: table[column] * kept}), adjust=adjust, **options)
        for kept in (1 - table.arm, table.arm, 0)
    )
    assert (spared.estimate, spared.ci_low, spared.ci_high < 1) == (0, None, True)
    assert (struck.estimate, struck.ci_high, struck.ci_low > 1) == (None, None, True)
    assert "was infinite" in struck.sentence
    assert (nobody.estimate, nobody.interval, nobody.p_value) == (None, "unbounded", 1)


@pytest.mark.parametrize("weights", [None, "size"])
def test_logrank_with_ties_strata_and_clusters_matches_the_definition(weights):
    units = oracles.frame(10).assign(site=["a"] * 4 + ["b"] * 6)
    design = mdesign.design(units, method="complete", strata="site")
    (rows, _), sizes = oracles.stored(design), np.arange(1, 11)
    table = simulated(design, rows[9], np.random.default_rng(5), LOGRANK, people=sizes)
    scores = logrank_scores(table.y.to_numpy(), table.died.to_numpy(), units.site[table.id].to_numpy())
    means, w = pd.Series(scores).groupby(table.id).mean().to_numpy(), sizes if weights else np.ones(10)
    gaps = np.abs(rows @ (w * means) / (rows @ w) - (1 - rows) @ (w * means) / ((1 - rows) @ w))
    result = analyse(design, rows[9], table, weights=weights, **LOGRANK)
    assert result.p_value == pytest.approx((gaps >= gaps[9] - 1e-9).mean())


def test_a_stratified_hazard_ratio_and_the_medians_are_the_usual_ones():
    units = oracles.frame(80, 0).assign(site=list("abcd") * 20)
    design = mdesign.design(units, method="complete", strata="site", draws=200)
    x = oracles.stored(design)[0][0]
    table = simulated(design, x, np.random.default_rng(6), LOGRANK, ratio=0.5)
    result = analyse(design, x, table, adjust="x", **LOGRANK)
    fit = sm.PHReg(table.y, table[["arm", "x"]], table.died, strata=units.site.to_numpy()).fit()
    assert result.estimate == pytest.approx(np.exp(fit.params[0]), rel=1e-6)
    medians = [sm.SurvfuncRight(each.y, each.died).quantile(0.5) for _, each in table.groupby("arm")]
    assert [arm["median_time"] for arm in result.by_arm] == pytest.approx(medians, abs=0.5)


def test_logrank_among_three_arms_has_a_global_test():
    design = mdesign.design(oracles.frame(9, 0), method="complete", arms=3)
    rows = oracles.stored(design)[0]
    table = simulated(design, rows[7], np.random.default_rng(7), LOGRANK)
    scores = logrank_scores(table.y.to_numpy(), table.died.to_numpy(), np.zeros(9))
    spread = sum(np.square((rows == arm) @ scores) for arm in range(3))
    result = analyse(design, np.array(design.arms)[rows[7]], table, **LOGRANK)
    assert result.p_value == pytest.approx((spread >= spread[7] - 1e-9).mean())


@pytest.mark.parametrize("options", [{}, *RATIOS])
def test_a_sparse_fit_gives_what_a_dense_one_does(sixty, options, monkeypatch):
    design, rows = sixty
    table = simulated(design, rows[0], np.random.default_rng(8), options or RATIOS[0], people=3)
    table["ward"] = list("abcde") * 36
    dense = analyse(design, rows[0], table, adjust="x,ward", **options)
    monkeypatch.setattr(regression, "MAX_DENSE_CELLS", 0)
    sparse = analyse(design, rows[0], table, adjust="x,ward", **options)
    assert (sparse.p_value, sparse.estimate) == (dense.p_value, pytest.approx(dense.estimate))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"died": [1, 2] * 3}, LOGRANK, "column 'died', rows .*--success"),
        ({"died": [0, 1, 2] * 2}, LOGRANK, "--competing. Otherwise recode"),
        ({"died": [1, None, 0] * 2}, LOGRANK, "'died' is missing for id u001"),
        ({"died": [1, None] * 3}, LOGRANK, "If empty means no, use --blank no"),
        ({"y": [-1, 2, 3, 4, 5, 6]}, LOGRANK, "cannot be negative"),
        ({"y": pd.date_range("2020-01-01", periods=6)}, LOGRANK, "holds dates"),
        ({}, {"statistic": "logrank"}, "needs --event"),
        ({}, {"event": "died"}, "Add --statistic adjusted, or --statistic logrank"),
        ({}, {"statistic": "logrank", "event": "y"}, "another column"),
        ({}, {"measure": "risk-ratio"}, "column 'y', rows .*needs 0 and 1"),
        ({}, {**LOGRANK, "null": -1}, "it is a ratio"),
        ({}, {"measure": "odds-ratio", "statistic": "rank"}, "its own statistic"),
    ],
)
def test_an_outcome_of_the_wrong_kind_is_refused(change, options, message):
    design = complete(6)
    table = pd.DataFrame({"id": design.ids, "y": np.arange(1, 7), "died": [1, 0] * 3} | change)
    with pytest.raises(mdesign.InputError, match=message):
        analyse(design, [1, 1, 1, 0, 0, 0], table, **options)


@pytest.mark.parametrize("adjust", [[], ["x"]])
def test_a_cluster_average_hazard_ratio_is_that_of_the_weighted_fit(adjust):
    design, sizes = complete(12), np.array([1, 2, 3, 6, 12, 12] * 2)
    x = oracles.stored(design)[0][100]
    table = simulated(design, x, np.random.default_rng(9), LOGRANK, people=sizes, ratio=0.6)
    alike = table.loc[table.index.repeat(np.repeat(12 // sizes, sizes))]
    for rows, weights in ((alike, None), (table, "size")):
        fit = sm.PHReg(rows.y, rows[["arm", *adjust]], rows.died, ties="breslow").fit().params[0]
        result = analyse(design, x, table, adjust=adjust, weights=weights, **LOGRANK)
        assert result.estimate == pytest.approx(np.exp(fit), rel=1e-6)


def test_cox_information_and_score_terms_are_those_of_statsmodels(sixty):
    design, rows = sixty
    table = simulated(design, rows[0], np.random.default_rng(10), LOGRANK)
    table["y"] += np.arange(60) / 100
    x, model = table.x.to_numpy(), sm.PHReg(table.y, table[["x"]], table.died)
    hazard = Hazard(table.y.to_numpy(), table.died.to_numpy(float), np.zeros(60), np.ones(60))
    fit, terms = hazard(0.4 * x), hazard.score_terms(hazard(0.4 * x), x)
    assert x @ fit.information_times(x) == pytest.approx(-model.hessian(np.array([0.4]))[0, 0])
    assert terms.sum() == pytest.approx(model.score(np.array([0.4]))[0])

    def score(weights):
        return (
            Hazard(table.y.to_numpy(), table.died.to_numpy(float), np.zeros(60), weights)(0.4 * x).score @ x
        )

    slopes = [(score(1 + 1e-6 * row) - terms.sum()) / 1e-6 for row in np.eye(60)]
    assert terms == pytest.approx(slopes, abs=1e-4)


@pytest.mark.parametrize("statistic", ["logrank", "adjusted"])
@pytest.mark.parametrize(("noise", "is_doubted"), [(0, True), (1, False)])
def test_a_column_that_orders_the_times_is_doubted(sixty, monkeypatch, statistic, noise, is_doubted):
    design, rows = sixty
    rng = np.random.default_rng(0)
    times = rng.exponential(size=60)
    table = pd.DataFrame({"id": design.ids, "y": times, "died": 1 * (rng.random(60) < 0.8)})
    table["w"] = times + noise * rng.standard_normal(60)
    fits, fit = [], Hazard.__call__
    monkeypatch.setattr(Hazard, "__call__", lambda *given: fits.append(1) or fit(*given))
    result = analyse(design, rows[0], table, statistic=statistic, event="died", adjust="w")
    assert any("nearly their own order" in each for each in result.warnings) == is_doubted
    assert len(fits) < 15_000


def test_an_interval_does_not_hug_the_null_when_the_most_extreme_split_of_few_events_is_drawn(sixty):
    design, rows = sixty
    died = 1 * np.isin(np.arange(60), np.flatnonzero(rows[0] == 0)[:4])
    table = pd.DataFrame({"id": design.ids, "y": np.where(died, 1, 2), "died": died})
    result = analyse(design, rows[0], table, **LOGRANK)
    assert result.p_value > 0.05 and 1.2 < result.ci_high < 1.6  # the exact conditional limit is 1.51
