"""Comparisons among several arms, against a regression for every assignment and a grid of the
other effects.
"""

from functools import cache

import numpy as np
import oracles
import pytest

import mdesign


@cache
def trial(arms):
    units = oracles.frame(16, 1)
    design = mdesign.design(units, arms=arms, max_prob=0.01, effort=0.05)
    draw = mdesign.assign(design, "seed")
    observed = np.array([design.arms.index(arm) for arm in draw.arms.values()])
    y = units.x0 + np.random.default_rng(1).standard_normal(16) + 0.8 * (observed == 1)
    return units.assign(y=y), design, draw, observed


def slow_p_values(units, design, observed, weights, effects, alternative="two-sided", adjust=False):
    """For each row of effects."""
    rows, tickets = oracles.stored(design)
    outcomes, values, rest = units.y.to_numpy()[:, None] - effects.T[observed], [], []
    others = np.eye(len(weights)) - 1 / len(weights) - np.outer(weights, weights) / (weights @ weights)
    for row in [observed, *rows]:
        arms = np.eye(len(weights))[row]
        both = np.column_stack([arms, units.x0])
        means = np.linalg.pinv(both if adjust else arms)[: len(weights)]
        contrast = weights @ means
        rest.append(np.square(others @ means @ outcomes).sum(axis=0))
        residual = outcomes - both @ np.linalg.pinv(both) @ outcomes
        values.append(contrast @ outcomes / np.linalg.norm(contrast) / np.linalg.norm(residual, axis=0))
    values = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative](values)
    first, second = (
        tickets @ (each[1:] >= each[0] - 1e-9) / tickets.sum() for each in (values, np.array(rest))
    )
    return np.minimum(np.minimum(first / 0.9, second / 0.1), 1)


def line_of_effects(null):
    third = np.sinh(np.linspace(-4, 4, 1_001))
    return np.column_stack([0 * third, 0 * third + null, third])


@pytest.mark.parametrize("adjust", [None, "x0"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_p_value_is_the_largest_over_the_third_arms_effect(alternative, adjust):
    units, design, draw, observed = trial("a,b,c")
    found = mdesign.test(
        design, units, "y", assignment=draw, alternative=alternative, adjust=adjust, null=0.1
    ).comparisons[0]

    def slow(null):
        return slow_p_values(
            units, design, observed, np.array([-1, 1, 0]), line_of_effects(null), alternative, adjust
        ).max()

    assert found["exact"]
    assert slow(0.1) - 1e-12 <= found["p_value"] <= slow(0.1) + 0.011
    for end, outward in ((found["ci_low"], -1), (found["ci_high"], 1)):
        assert (end is None) == (alternative == ("less" if outward < 0 else "greater"))
        assert end is None or slow(end + 1e-4 * outward) <= 0.05 < slow(end - 0.3 * outward)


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


def test_a_factorials_contrasts_are_searched_and_say_so():
    units, design, draw, observed = trial("none,a,b,ab")
    contrasts = {"A": "a,ab vs none,b", "interaction": [1, -1, -1, 1]}
    result = mdesign.test(design, units, "y", assignment=draw, contrast=contrasts)
    main, interaction = result.comparisons
    means = units.y.groupby(observed).mean().to_numpy()
    assert (main["name"], main["arm"], main["exact"], result.exact) == ("A", "a, ab", False, True)
    assert interaction["estimate"] == pytest.approx(means @ [1, -1, -1, 1])
    others = np.random.default_rng(0).standard_normal((500, 2))
    effects = np.column_stack([np.zeros(500), others, others.sum(axis=1)])
    assert (
        interaction["p_value"]
        >= slow_p_values(units, design, observed, np.array([1, -1, -1, 1]), effects).max() - 0.01
    )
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
