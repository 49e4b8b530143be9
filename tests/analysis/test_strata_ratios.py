"""Where strata were randomized in different ratios, the arms are compared within each."""

import numpy as np
import oracles
import pandas as pd
import pytest
from trials import analyse

import mdesign


def drawn(counts, **options):
    """A trial whose sites have these numbers in each arm."""
    rows = [(f"s{site}", arm) for site, own in enumerate(counts) for arm in np.repeat(range(len(own)), own)]
    table = pd.DataFrame(rows, columns=["site", "arm"]).rename_axis("id").reset_index()
    names = np.array(["control", "treatment", "other"][: len(counts[0])])
    given = table.assign(arm=names[table.arm])
    design = mdesign.design(given, drawn="arm", method="complete", strata="site", arms=list(names), **options)
    return design, table


def blocked(table, arm=1):
    """The estimate and standard error of estimatr's difference_in_means with blocks."""
    cells = table.groupby(["site", "arm"]).y.agg(["mean", "var", "count"]).unstack()
    share = cells["count"].sum(axis=1) / len(table)
    variance = (cells["var"] / cells["count"])[[0, arm]].sum(axis=1)
    return share @ (cells["mean"][arm] - cells["mean"][0]), np.sqrt(share**2 @ variance)


@pytest.fixture(scope="module")
def trial():
    design, table = drawn([(40, 40), (15, 45)], draws=500)
    noise = np.random.default_rng(0).standard_normal(140)
    table["y"] = 20 * (table.site == "s1") - table.arm * np.where(table.site == "s1", 2, 1) + noise
    return design, table


def outcomes(table):
    return table.drop(columns=["arm", "site"])


@pytest.mark.parametrize("statistic", ["mean-diff", "t", "welch", "rank", "robust"])
def test_a_number_gets_the_blocked_estimate(trial, statistic):
    design, table = trial
    result = mdesign.test(design, outcomes(table), "y", statistic=statistic)
    assert (result.estimate, result.standard_error) == pytest.approx(blocked(table), rel=1e-6)
    assert result.p_value < 0.005 and result.ci_low < result.estimate < result.ci_high < 0
    assert "compared within each stratum" in result.notes[0]


def test_every_other_estimate_is_fair_too(trial):
    """The arm does nothing here, but the site that treats more has far higher outcomes."""
    design, table = trial
    second, place = 1 * (table.site == "s1"), table.groupby(["site", "arm"]).cumcount() % 5
    table = table.assign(yes=place < 1 + 3 * second, count=place + 9 * second, half=table.id % 2)
    table = outcomes(table).assign(time=1 + place + 9 * (1 - second), died=1, label=place // 3 + 2 * second)
    for outcome, options in [
        ("yes", {}),
        ("yes", {"statistic": "robust"}),
        ("yes", {"measure": "risk-ratio"}),
        ("yes", {"measure": "odds-ratio"}),
        ("count", {"measure": "rate-ratio"}),
        ("count", {"statistic": "auto"}),
        ("label", {"levels": "0,1,2,3"}),
        ("time", {"event": "died", "statistic": "logrank"}),
        ("yes", {"statistic": "adjusted", "measure": "risk-ratio"}),
        ("count", {"statistic": "adjusted"}),
        ("count", {"statistic": "adjusted", "measure": "rate-ratio"}),
        ("label", {"statistic": "adjusted", "levels": "0,1,2,3"}),
    ]:
        result = mdesign.test(design, table, outcome, subgroups="half", **options)
        assert result.estimate == pytest.approx(result.null, abs=0.01) and result.p_value > 0.3, options
        assert all(each["p_value"] > 0.3 for each in result.subgroups + result.interactions), options


def test_several_arms_are_compared_within_strata():
    design, table = drawn([(10, 10, 10), (6, 20, 12)], draws=300)
    table["y"] = 9 * (table.site == "s1") + np.random.default_rng(1).standard_normal(68)
    result = mdesign.test(design, outcomes(table), "y")
    for arm, each in enumerate(result.comparisons, start=1):
        assert each["estimate"] == pytest.approx(blocked(table, arm)[0])
        assert each["standard_error"] == pytest.approx(blocked(table, arm)[1], rel=0.2)


@pytest.mark.parametrize("statistic", ["mean-diff", "welch", "rank", "auto", "adjusted"])
def test_by_enumeration_the_test_stays_exact(statistic):
    design, table = drawn([(1, 4), (4, 1)])
    rows, tickets = oracles.stored(design)
    y = 5 * (table.site == "s1") + np.random.default_rng(2).standard_normal(10)
    results = [analyse(design, x, y + 2 * x, statistic=statistic, null=2, interval=False) for x in rows]
    p = np.array([each.extreme_tickets for each in results])
    assert "within each stratum" in results[0].notes[0]
    assert all(tickets[p <= level].sum() <= level for level in p) and len(set(p)) > 5


def test_a_stratum_of_one_arm_is_left_out_with_a_warning():
    design, table = drawn([(10, 10), (0, 8)], draws=200)
    table["y"] = 50 * (table.site == "s1") + np.random.default_rng(3).standard_normal(28)
    result = mdesign.test(design, outcomes(table), "y")
    assert result.estimate == pytest.approx(blocked(table[:20])[0])
    assert "8 unit(s) are left out" in result.warnings[0]


@pytest.mark.parametrize("statistic", ["mean-diff", "adjusted"])
@pytest.mark.parametrize("counts", [[(0, 8), (20, 20), (10, 30)], [(0, 0, 8), (14, 14, 14), (8, 20, 12)]])
def test_subgroups_and_compliers_leave_out_a_stratum_of_one_arm_too(counts, statistic):
    design, table = drawn(counts, draws=200)
    had = table.arm * (table.id % 5 > 0)
    table["y"] = 50 * (table.site == "s0") + had + np.random.default_rng(6).standard_normal(len(table))
    table["half"] = table.id % 2
    table["had"] = had if len(counts[0]) == 2 else np.array(design.arms)[had]
    options = {"statistic": statistic, "subgroups": "half", "received": "had"}

    def figures(table, **more):
        result = mdesign.test(design, outcomes(table), "y", **options, **more)._results[0]
        for each in result.outcomes[0].comparisons:
            (split,) = each.interactions
            yield each.compliers, split.p_value, [(level.estimate, level.p_value) for level in split.levels]

    found = list(figures(table))
    assert found == list(figures(table[8:], missing="drop"))
    assert found[0][0].estimate.holds(1)


def test_shares_that_differ_by_chance_keep_the_plain_estimate_and_warn_only_where_it_matters():
    design, table = drawn([(48, 52), (52, 48)], draws=200)
    noise = np.random.default_rng(4).standard_normal(200)
    for gap, is_warned in ((0, False), (20, True)):
        table["y"] = gap * (table.site == "s1") + noise
        result = mdesign.test(design, outcomes(table), "y")
        assert result.estimate == pytest.approx(table.groupby("arm").y.mean().diff()[1])
        assert any("Add the strata to --adjust" in each for each in result.warnings) == is_warned
    assert not mdesign.test(design, outcomes(table), "y", adjust="site").warnings


def test_a_stratum_that_lacks_one_of_three_arms_is_left_out_of_its_comparisons():
    design, table = drawn([(8, 8, 8), (8, 16, 0)], draws=100)
    table["y"] = 9 * (table.site == "s1") + np.random.default_rng(5).standard_normal(48)
    result = mdesign.test(design, outcomes(table), "y", statistic="adjusted")
    assert result.comparisons[1]["estimate"] == pytest.approx(blocked(table[:24], 2)[0], abs=0.01)
    assert "24 unit(s) are in strata that lack an arm" in result.warnings[0]
    assert result.adjusted_for == ["site"]
