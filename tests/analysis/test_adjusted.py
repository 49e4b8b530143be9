"""The recommended analysis, against enumeration and slow, obvious fits."""

import numpy as np
import oracles
import pandas as pd
import pytest
import statsmodels.api as sm
from trials import analyse, holds

import mdesign
from mdesign.analysis.inference.welch import welch_parts
from mdesign.analysis.numerics import kernels, left_out, working_model
from mdesign.model.units import Column

RNG = np.random.default_rng(1)
UNITS = oracles.frame(160, 2).round(3).assign(kind=list("abcd") * 40)
LATENT = UNITS.x0 + np.abs(UNITS.x1)
TABLE = UNITS.assign(
    y=(LATENT + 0.4 * RNG.standard_normal(160)).round(3),
    cured=1 * (LATENT + RNG.logistic(size=160) > 0.8),
    time=(RNG.exponential(size=160) / np.exp(UNITS.x0 / 2)).round(3) + 0.001,
    died=1 * (RNG.random(160) < 0.8),
    attacks=RNG.poisson(2 * np.exp(UNITS.x0 / 2) * RNG.gamma(2, 0.5, 160)),
    grade=np.digitize(LATENT + RNG.standard_normal(160), [0, 1, 2]),
)
OUTCOMES = {
    "y": {},
    "cured": {},
    "time": {"event": "died"},
    "attacks": {"measure": "rate-ratio"},
    "grade": {"levels": "0,1,2,3"},
}
COLUMNS = pd.get_dummies(UNITS, drop_first=True).to_numpy(float)


@pytest.fixture(scope="module")
def trial():
    design = mdesign.design(UNITS, method="complete", draws=300)
    return design, oracles.stored(design)[0][0]


def adjusted(design, x, table=TABLE, outcome="y", **options):
    options = {"statistic": "adjusted", "recipe": "adjusted-1", **OUTCOMES.get(outcome, {}), **options}
    return analyse(design, np.array(design.arms)[x], table, outcome, **options)


def figures(result):
    return result.estimate, result.standard_error, result.ci_low, result.ci_high, result.p_value


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("made", [{}, {"treated": 2}, {"arms": 3}])
@pytest.mark.slow
def test_by_enumeration_the_test_of_no_effect_is_exact(made, outcome):
    design = mdesign.design(UNITS[:6], method="complete", **made)
    rows, tickets = oracles.stored(design)
    if "arms" in made:  # one of each six assignments that differ only in the arms' names
        kept = np.sort([(rows == arm).argmax(axis=1) for arm in range(3)], axis=0)[1] == (rows == 1).argmax(
            axis=1
        )
        kept &= rows[:, 0] == 0
        rows, tickets = rows[kept], 6 * tickets[kept]
    table = TABLE[:6].assign(cured=[1, 0, 0, 1, 1, 0], grade=[0, 1, 3, 2, 1, 3])
    results = [adjusted(design, x, table, outcome, interval=False) for x in rows]
    p = np.array([result.extreme_tickets for result in results])
    assert tickets.sum() == results[0].total_tickets
    assert all(tickets[p <= level].sum() <= level for level in p)
    assert len(set(p)) > 2 and all(result.exact for result in results)


def test_the_interval_of_a_number_inverts_its_test_and_covers_a_constant_effect_exactly():
    design = mdesign.design(UNITS[:8], method="complete")
    rows = oracles.stored(design)[0]
    results = [adjusted(design, x, TABLE[:8].assign(y=TABLE.y[:8] + 3 * x), alpha=0.2) for x in rows]
    assert np.mean([holds(each, 3) for each in results]) >= 0.8
    table, first = TABLE[:8].assign(y=TABLE.y[:8] + 3 * rows[9]), results[9]
    for end, outward in ((first.ci_low, -0.01), (first.ci_high, 0.01)):
        inside, outside = (adjusted(design, rows[9], table, null=end + step) for step in (-outward, outward))
        assert outside.p_value <= 0.2 < inside.p_value
    assert adjusted(design, rows[9], table, null=first.estimate).p_value == 1


def test_a_residual_is_that_of_a_fit_which_lacks_the_unit():
    """Each process predicts the unit from the others. They count by likelihood and precision."""
    n, y = 15, TABLE.y.to_numpy()[:15]
    columns = [Column(name, UNITS[name].to_numpy()[:n]) for name in ("x0", "x1")]
    weights, misses = [], []
    for values, vectors in kernels.BlockKernels(columns, n).spectra:
        for signal in kernels.SIGNALS:
            covariance = np.eye(n) + signal * (vectors * values) @ vectors.T
            squares = (y - y.mean()) @ np.linalg.solve(covariance, y - y.mean())
            likelihood = squares ** (-(n - 1) / 2) / np.sqrt(np.linalg.det(covariance))
            covariance += 1e7  # an unknown mean
            slopes = np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])
            weights.append(likelihood / squares / (covariance[0, 0] - slopes @ covariance[1:, 0]))
            misses.append(y[0] - slopes @ y[1:])
    found = left_out.LeftOutFit(columns, n).residuals(y[None])[0, 0]
    assert found == pytest.approx(np.average(misses, weights=weights), rel=1e-4)


@pytest.mark.parametrize("weights", [np.ones((2, 12)), RNG.random(12) * np.ones((2, 1)), RNG.random((2, 12))])
def test_weighted_differences_and_their_variances_are_those_of_each_arm_by_itself(weights):
    design, y = (
        mdesign.design(UNITS[:12], method="complete", treated=5, draws=9)._study.distribution,
        TABLE.y[:12],
    )
    differences, variances = welch_parts(design, weights, y.to_numpy()[:, None])
    for x, difference, variance in zip(design.labels(), differences[:, 0], variances[:, 0], strict=True):
        expected = np.zeros(2)
        for arm in (0, 1):
            share = weights[arm][x == arm] / weights[arm][x == arm].sum()
            mean = share @ y[x == arm]
            expected += (2 * arm - 1) * mean, share**2 @ (y[x == arm] - mean) ** 2 / (1 - share @ share)
        assert (difference, variance) == pytest.approx(expected)


@pytest.mark.parametrize("measure", ["difference", "risk-ratio", "odds-ratio"])
def test_risks_are_standardized(trial, measure):
    design, x = trial
    model = sm.Logit(TABLE.cured, np.column_stack([x, np.ones(160), COLUMNS])).fit(disp=0)
    first, second = (
        model.predict(np.column_stack([np.full(160, arm), np.ones(160), COLUMNS])).mean() for arm in (0, 1)
    )
    expected = {"difference": second - first, "risk-ratio": second / first}
    expected["odds-ratio"] = expected["risk-ratio"] * (1 - first) / (1 - second)
    assert adjusted(design, x, outcome="cured", measure=measure).estimate == pytest.approx(expected[measure])


def test_a_hazard_ratio_is_coxs_with_walds_interval(trial):
    design, x = trial
    model = sm.PHReg(TABLE.time, np.column_stack([x, COLUMNS]), TABLE.died, ties="breslow").fit()
    expected = np.exp(model.params[0]), model.bse[0], *np.exp(model.conf_int()[0])
    assert figures(adjusted(design, x, outcome="time"))[:4] == pytest.approx(expected, rel=1e-5)


def test_a_rate_ratio_is_the_negative_binomial_models_unless_that_is_not_the_average(trial):
    design, x = trial
    columns = np.column_stack([x, np.ones(160), COLUMNS])
    model = sm.NegativeBinomial(TABLE.attacks, columns).fit(disp=0, maxiter=200)
    assert adjusted(design, x, outcome="attacks").estimate == pytest.approx(
        np.exp(model.params.iloc[0]), 1e-3
    )
    # The treatment helps only those with many attacks.
    counts = (TABLE.attacks * np.where(UNITS.x0 > 0.5, np.where(x, 2, 12), 1)).astype(int)
    result = adjusted(design, x, TABLE.assign(attacks=counts), "attacks")
    poisson = sm.GLM(counts, columns, sm.families.Poisson()).fit()
    assert result.estimate == pytest.approx(np.exp(poisson.params.iloc[0]), 1e-4)
    assert "Poisson's model" in result.notes[-1]


def test_the_estimate_is_the_average_where_auto_gives_a_shift(trial):
    design, x = trial
    skewed = np.exp(1.2 * TABLE.y)
    own, learned = (
        [adjusted(design, arm, TABLE.assign(y=skewed * (1 + arm)), statistic=each) for arm in (x, 1 - x)]
        for each in ("adjusted", "auto")
    )
    average, shift = (
        np.mean([result.estimate for result in pair]) / skewed.mean() for pair in (own, learned)
    )
    assert average == pytest.approx(1, abs=0.1) and shift < 0.5
    assert tuple(learned[0].average.values())[:4] == figures(own[0])[:4]
    assert "The average effect was" in learned[0].sentence


@pytest.mark.parametrize("outcome", list(OUTCOMES)[1:])
def test_auto_takes_its_other_estimates_from_adjusted(trial, outcome):
    learned, own = (adjusted(*trial, outcome=outcome, statistic=each) for each in ("auto", "adjusted"))
    assert figures(learned)[:4] == figures(own)[:4] and learned.adjusted_for == ["kind", "x0", "x1"]


@pytest.mark.parametrize("outcome", ["y", "cured"])
def test_auto_warns_under_a_margin(trial, outcome):
    options = {"outcome": outcome, "margin": 0.2, "better": "higher", "interval": False}
    assert "--statistic adjusted" in adjusted(*trial, statistic="auto", **options).warnings[0]
    assert not adjusted(*trial, **options).warnings


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_units_of_measure_and_the_order_of_rows_and_columns_change_nothing(trial, outcome):
    table = TABLE.assign(x0=1e4 * TABLE.x0 + 7)[::-1]
    other = adjusted(*trial, table, outcome, adjust="x1,kind,x0", adjust_from="outcomes")
    assert figures(other) == pytest.approx(figures(adjusted(*trial, outcome=outcome)), rel=1e-6)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_it_takes_more_columns_than_units(outcome):
    noise = pd.DataFrame(np.random.default_rng(2).standard_normal((40, 60)), UNITS.index[:40]).add_prefix("z")
    design = mdesign.design(UNITS[:40].join(noise), method="complete", draws=200)
    result = adjusted(design, oracles.stored(design)[0][0], TABLE[:40], outcome)
    assert result.ci_low < result.null < result.ci_high and result.p_value > 0.05
    assert any("shrunk" in note for note in result.notes) == (outcome != "y")


@pytest.mark.parametrize("outcome", ["cured", "time"])
def test_a_sparse_model_is_the_dense_one(trial, monkeypatch, outcome):
    dense = adjusted(*trial, outcome=outcome)
    monkeypatch.setattr(working_model, "MAX_DENSE_CELLS", 500)
    assert figures(adjusted(*trial, outcome=outcome)) == pytest.approx(figures(dense))


def test_blocks_and_regression_alone_still_adjust(trial, monkeypatch):
    whole, plain = (adjusted(*trial, statistic=each).standard_error for each in ("adjusted", "mean-diff"))
    monkeypatch.setattr(kernels, "BLOCK", 60)
    blocks = adjusted(*trial).standard_error
    monkeypatch.setattr(left_out, "MOST_UNITS", 100)
    linear = adjusted(*trial)
    assert whole < 1.1 * blocks < linear.standard_error < 0.7 * plain
    assert linear.estimate == pytest.approx(analyse(*trial, TABLE, adjust="x0,x1,kind").estimate)


@pytest.mark.parametrize("outcome", ["y", "cured"])
def test_missing_baseline_values_are_filled_and_flagged(trial, outcome):
    gappy = TABLE.x0.mask(np.arange(160) % 9 == 0)
    table = TABLE.assign(gappy=gappy, filled=gappy.fillna(gappy.mean()), flag=1 * gappy.isna())
    result, by_hand = (adjusted(*trial, table, outcome, adjust=each) for each in ("gappy", "filled,flag"))
    assert result.units == 160 and "missing in gappy (18)" in result.notes[0]
    assert result.estimate == pytest.approx(by_hand.estimate, abs=0.1 * result.standard_error)


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.slow
def test_a_persons_weight_counts_as_so_many_copies_of_them(outcome):
    design = mdesign.design(UNITS[:20][[]], method="complete", draws=200)
    x = oracles.stored(design)[0][0]
    people = TABLE.drop(columns=list(UNITS)).set_axis(pd.Index(np.repeat(design.ids, 8), name="id"))
    people["weight"] = np.random.default_rng(3).integers(1, 4, 160)
    copies = people.iloc[np.repeat(range(160), people.weight)]
    weighted = adjusted(design, x, people, outcome, weights="weight")
    copied = adjusted(design, x, copies, outcome, weights="size", repeated_rows="average")
    assert (weighted.estimate, weighted.p_value) == pytest.approx((copied.estimate, copied.p_value), rel=1e-4)


def test_a_weight_that_is_constant_in_each_cluster_is_doubted_until_the_user_says_whose_it_is():
    design, x = mdesign.design(UNITS[:8][[]], method="complete"), np.array([0, 1] * 4)
    unit = np.repeat(range(8), [2, 9, 3, 4, 8, 2, 5, 3])
    people = pd.DataFrame({"id": np.array(design.ids)[unit], "y": TABLE.y.to_numpy()[:36], "w": 1 + unit % 3})
    assert "--weights-of people" in adjusted(design, x, people, weights="w").warnings[0]
    for whose, weights in (("people", people.w), ("clusters", people.w / np.bincount(unit)[unit])):
        result = adjusted(design, x, people, weights="w", weights_of=whose)
        means = [np.average(people.y, weights=weights * (x[unit] == arm)) for arm in (0, 1)]
        assert result.estimate == pytest.approx(means[1] - means[0]) and not result.warnings


def test_people_in_clusters_are_adjusted_by_the_slopes_within_them():
    design = mdesign.design(UNITS[:8][[]], method="complete")
    x, unit = oracles.stored(design)[0][3], np.repeat(range(8), 20)
    before = TABLE.x0.to_numpy() + 3 * np.sin(unit)
    people = pd.DataFrame({"id": np.array(design.ids)[unit], "before": before})
    people["y"] = before + 2 * x[unit] + 0.2 * np.random.default_rng(4).standard_normal(160)
    result = adjusted(design, x, people, adjust="before")
    assert 1.7 < result.ci_low < 2 < result.ci_high < 2.3


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_several_arms_get_a_comparison_each(outcome):
    design = mdesign.design(UNITS, method="complete", ratio="2:1:1", draws=200)
    x = oracles.stored(design)[0][0]
    result = adjusted(design, x, TABLE.assign(y=TABLE.y + 2 * (x == 2)), outcome, comparisons="all")
    truths = [0, 2, 2] if outcome == "y" else [result.null] * 3
    for each, truth in zip(result.comparisons, truths, strict=True):
        assert each["ci_low"] < each["estimate"] < each["ci_high"]
        assert abs(each["estimate"] - truth) < 3.5 * each["standard_error"]


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_an_outcome_that_never_varies_shows_no_effect(trial, outcome):
    result = adjusted(*trial, TABLE.assign(y=0.3, cured=0, died=0, attacks=0, grade=1), outcome)
    assert result.p_value == 1 and result.estimate in (result.null, None)
    assert holds(result, result.null)


@pytest.mark.parametrize("outcome", ["cured", "time", "attacks"])
def test_an_arm_with_no_events_gets_a_ratio_of_zero_and_an_upper_end(trial, outcome):
    design, x = trial
    table = TABLE.assign(**{name: TABLE[name] * (1 - x) for name in ("cured", "died", "attacks")})
    result = adjusted(design, x, table, outcome, **({"measure": "risk-ratio"} if outcome == "cured" else {}))
    assert (result.estimate, result.standard_error) == (0, None) and 0 < result.ci_high < 0.3


@pytest.mark.parametrize("outcome", ["cured", "time", "attacks"])
@pytest.mark.slow
def test_two_events_are_never_significant(trial, outcome):
    design, two = trial[0], 1 * np.isin(range(160), [3, 70])
    table = TABLE.assign(cured=two, died=two, attacks=two)
    rows = oracles.stored(design)[0][::20]
    assert min(adjusted(design, x, table, outcome, interval=False).p_value for x in rows) > 0.3


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_a_column_that_is_the_arm_is_refused(trial, outcome):
    with pytest.raises(mdesign.InputError, match="tell the arms apart"):
        adjusted(*trial, TABLE.assign(given=trial[1]), outcome, adjust="x0,given")


def test_recipe_adjusted_1_never_changes(tmp_path):
    """A preregistered analysis must get these figures from every later release."""
    found = []
    for n in (20, 160, 320):  # with shrunken slopes, with free ones, and in blocks
        table = pd.concat([TABLE, TABLE.assign(x1=TABLE.x0, x0=TABLE.x1)])[:n].reset_index(drop=True)
        table = table.rename_axis("id").reset_index()
        rows = np.array([np.roll(np.arange(n) % k < k // 2, shift) for k in (2, 4, 10) for shift in range(k)])
        pd.DataFrame(1 * rows, columns=table.id).to_csv(tmp_path / "given.csv", index=False)
        design = mdesign.design(
            table[["id", *UNITS]], id="id", method="given", allocations=tmp_path / "given.csv"
        )
        found += [
            adjusted(design, 1 * rows[9], table, outcome, recipe="adjusted-1", interval=False).statistic_value
            for outcome in OUTCOMES
        ]
    assert found == pytest.approx(
        [
            *[-1.22857, 0.00289, 0.18834, -0.96925, -2.17977],
            *[0.03312, -0.65663, -0.49046, -0.24538, -0.31801],
            *[-0.0574, -0.75595, -0.20989, -0.44179, -0.04288],
        ],
        abs=1e-4,
    )


def test_a_rare_outcome_costs_another_no_more_than_bonferronis_share(trial):
    design, x = trial
    table = TABLE.assign(y=TABLE.y + x, cured=1 * np.isin(range(160), [3, 70]))
    strong = adjusted(design, x, table, "y,cured", interval=False).outcomes[0]
    assert strong["stepdown_p_value"] <= 2 * strong["p_value"]


@pytest.mark.slow
def test_the_least_p_value_of_unequal_arms_is_called_so():
    design = mdesign.design(UNITS, method="complete", treated="1:2", draws=200)
    x = oracles.stored(design)[0][0]
    assert adjusted(design, x, TABLE.assign(cured=np.maximum(TABLE.cured, x)), "cured").least_p_value


def test_a_unit_that_sways_the_estimate_is_noted(trial):
    assert not adjusted(*trial, interval=False).notes
    wild = TABLE.assign(y=TABLE.y + 50 * (np.arange(160) == 7))
    assert "One unit holds" in adjusted(*trial, wild, interval=False).notes[0]


def test_slopes_that_only_an_arm_with_no_events_could_show_do_not_swamp_the_error():
    rng = np.random.default_rng(5)
    units = pd.DataFrame({name: rng.choice(list("abcd"), 54, p=[0.7, 0.2, 0.05, 0.05]) for name in "uvw"})
    design = mdesign.design(units, method="complete", draws=100)
    for x in oracles.stored(design)[0][:8]:
        table = pd.DataFrame({"id": design.ids, "cured": x * (units.u == "a") * (rng.random(54) < 0.8)})
        own, plain = (
            adjusted(design, x, table, "cured", statistic=each) for each in ("adjusted", "mean-diff")
        )
        assert own.standard_error < 1.3 * plain.standard_error


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_a_constant_leaves_no_residual_however_it_is_rounded(n):
    """As in a tiny subgroup, once the effect is taken out."""
    rng = np.random.default_rng(n)
    for _ in range(20):
        fit = left_out.LeftOutFit([Column(name, rng.standard_normal(n)) for name in "abc"], n)
        constants = rng.standard_normal((50, 1)) + np.spacing(1.0) * rng.integers(2, size=(50, n))
        assert np.abs(fit.residuals(constants)).max() < 1e-9
