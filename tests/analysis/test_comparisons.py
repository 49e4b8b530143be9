"""Comparisons among several arms, against a regression and a Welch's t for every assignment."""

from functools import cache

import numpy as np
import oracles
import pytest
import scipy.linalg
import scipy.stats

import mdesign


@cache
def trial(arms):
    units = oracles.frame(16, 1)
    design = mdesign.design(units, arms=arms, max_prob=0.01, effort=0.05)
    draw = mdesign.assign(design, "seed")
    observed = np.array([design.arms.index(arm) for arm in draw.arms.values()])
    y = units.x0 + np.random.default_rng(1).standard_normal(16) + 0.8 * (observed == 1)
    return units.assign(y=y), design, draw, observed


def slow_p_value(units, design, observed, weights, null, alternative="two-sided", adjust=False):
    def less_fit(columns, values):
        return values - columns @ np.linalg.lstsq(columns, values)[0]

    rows, tickets = oracles.stored(design)
    arms, x, y = np.eye(len(weights))[observed], units[["x0"]].to_numpy(), units.y.to_numpy()
    baseline, others = x[:, : int(adjust)], arms @ scipy.linalg.null_space([weights])
    outcomes = less_fit(np.hstack([others, baseline]), y - null * arms @ weights / (weights @ weights))
    explained = less_fit(np.hstack([arms, baseline]), y) - less_fit(np.hstack([arms, x]), y)

    def contrast(row, values):
        return sum(weight * values[row == arm].mean() for arm, weight in enumerate(weights))

    imbalance = np.average([contrast(row, explained) ** 2 for row in rows], weights=tickets)

    def deviate(row):
        noise = [(outcomes - explained)[row == arm] for arm in range(len(weights))]
        parts = np.square(weights) * [each.var(ddof=1) / len(each) for each in noise]
        variance = parts.sum() + imbalance
        freedom = variance**2 / (np.square(parts) / [len(each) - 1 for each in noise]).sum()
        t = contrast(row, outcomes) / np.sqrt(variance)
        return np.sign(t) * np.sqrt((freedom - 0.5) * np.log1p(t * t / freedom))

    side = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    counted = tickets @ (side([deviate(row) for row in rows]) >= side(deviate(observed)) - 1e-9)

    # The arms are small, so Welch's test must agree: by the full fit's residuals and degrees of freedom.
    residuals, sizes = less_fit(np.hstack([arms, x]), y), arms.sum(axis=0)
    parts = np.square(weights) * (np.square(residuals) @ arms) / (sizes * (sizes - 1))
    parts *= (len(y) - len(weights)) / (len(y) - len(weights) - 1)
    gap = weights @ np.linalg.lstsq(np.hstack([arms, baseline]), y)[0][: len(weights)] - null
    t = np.sign(gap) * np.sqrt(gap * contrast(observed, outcomes) / (parts.sum() + imbalance))
    tail = scipy.stats.t.sf(side(t), (parts.sum() + imbalance) ** 2 / (np.square(parts) / (sizes - 1)).sum())
    return max(counted, int(tail * (2 if alternative == "two-sided" else 1) * tickets.sum())) / tickets.sum()


@pytest.mark.parametrize("adjust", [None, "x0"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_a_comparison_is_welchs_t_over_the_design_with_the_other_effects_taken_out(alternative, adjust):
    units, design, draw, observed = trial("a,b,c")
    found = mdesign.test(
        design, units, "y", assignment=draw, alternative=alternative, adjust=adjust, null=0.1
    ).comparisons[0]

    def slow(null):
        return slow_p_value(units, design, observed, np.array([-1, 1, 0]), null, alternative, bool(adjust))

    assert (found["p_value"], found["exact"]) == (slow(0.1), False)
    for end, outward in ((found["ci_low"], -1e-4), (found["ci_high"], 1e-4)):
        assert (end is None) == (alternative == ("less" if outward < 0 else "greater"))
        assert end is None or slow(end + outward) <= 0.05 < slow(end - outward)


def test_a_third_arms_effect_changes_nothing():
    units, design, draw, observed = trial("a,b,c")
    plain, shifted = (
        mdesign.test(
            design, units.assign(y=units.y + shift * (observed == 2)), "y", assignment=draw
        ).comparisons[0]
        for shift in (0, 300)
    )
    for key in ("estimate", "p_value", "ci_low", "ci_high"):
        assert shifted[key] == pytest.approx(plain[key], rel=1e-5)


def test_a_factorials_contrasts_are_tested_alike():
    units, design, draw, observed = trial("none,a,b,ab")
    contrasts = {"A": "a,ab vs none,b", "interaction": [1, -1, -1, 1]}
    result = mdesign.test(design, units, "y", assignment=draw, contrast=contrasts)
    main, interaction = result.comparisons
    means = units.y.groupby(observed).mean().to_numpy()
    assert (main["name"], main["arm"], main["exact"], result.exact) == ("A", "a, ab", False, True)
    assert interaction["estimate"] == pytest.approx(means @ [1, -1, -1, 1])
    assert interaction["p_value"] == slow_p_value(units, design, observed, np.array([1, -1, -1, 1]), 0)
    least = min(main["p_value"], interaction["p_value"])
    assert min(main["familywise_p_value"], interaction["familywise_p_value"]) == pytest.approx(
        min(1, 2 * least)
    )
    assert len(mdesign.test(design, units, "y", assignment=draw, comparisons="all").comparisons) == 6


@pytest.mark.parametrize(("name", "test"), [("rank", "kruskal"), ("t", "f_oneway")])
def test_global_statistics_order_assignments_as_the_classical_ones(name, test):
    from scipy import stats

    units, design, draw, observed = trial("a,b,c")
    rows, tickets = oracles.stored(design)
    own, *values = (
        getattr(stats, test)(*(units.y[row == arm] for arm in range(3)))[0] for row in [observed, *rows]
    )
    expected = tickets @ (np.array(values) >= own - 1e-9) / tickets.sum()
    assert mdesign.test(design, units, "y", assignment=draw, statistic=name).p_value == expected


@pytest.mark.parametrize("statistic", ["mean-diff", "welch", "rank"])
def test_a_constant_outcome_is_no_evidence(statistic):
    units, design, draw, _ = trial("a,b,c")
    result = mdesign.test(design, units.assign(y=0.1), "y", assignment=draw, statistic=statistic)
    assert [result.p_value, *(each["p_value"] for each in result.comparisons)] == [1, 1, 1]


@pytest.mark.parametrize(
    ("text", "phrase"), [("b vs z", "no arm"), ("1,-1", "3 arms"), ("x=1,1,1", "sum to 0")]
)
def test_a_bad_contrast_is_explained(text, phrase):
    units, design, draw, _ = trial("a,b,c")
    with pytest.raises(mdesign.InputError, match=phrase):
        mdesign.test(design, units, "y", assignment=draw, contrast=text)


@pytest.mark.parametrize("arms", ["a,b,c", "none,a,b,ab"])
def test_size_holds_where_the_covariates_explain_everything(arms):
    units, design, *_ = trial(arms)
    found = []
    for seed in range(12):
        draw = mdesign.assign(design, seed)
        y = units.x0 + 3 * (draw.to_frame().arm == design.arms[-1]).to_numpy()
        found.append(
            mdesign.test(
                design,
                units.assign(y=y),
                "y",
                assignment=draw,
                contrast=[f"{design.arms[1]} vs {design.arms[0]}"],
            ).comparisons[0]
        )
    assert sum(each["p_value"] <= 0.05 for each in found) <= 2
    assert sum((each["ci_low"] or -1) <= 0 <= (each["ci_high"] or 1) for each in found) >= 10
