"""What a result says of itself is true."""

import re

import numpy as np
import oracles
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trials import analyse, complete, yes_no

import mdesign
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.recipes.classical.registry import STATISTICS
from mdesign.analysis.recipes.classical.statistics.mean_difference import MeanDifference
from mdesign.report.paper.results import results_table

X = [1, 0] * 6


@pytest.fixture(scope="module")
def designs():
    units = oracles.frame(12, 1)
    return [
        mdesign.design(units, effort=0.05, **options)
        for options in ({"max_prob": 0.01}, {"treated": 3}, {"arms": 3}, {"arms": 4})
    ]


def says_exact(result):
    return bool(re.search(r"\bexact\b", f"{result.sentence} {result.assumes}"))


@pytest.mark.parametrize(
    ("y", "options", "exact"),
    [
        (range(12), {"null": 2}, True),
        ([0, 1, 1] * 4, {}, True),
        ([0, 1, 1] * 4, {"measure": "risk-ratio", "null": 1}, True),
        ([0, 1, 1] * 4, {"null": -0.1, "alternative": "greater"}, False),
        ([0, 1, 1] * 4, {"null": 0.1, "statistic": "robust"}, False),
        ([0, 1, 1] * 4, {"measure": "odds-ratio", "null": 2}, False),
        ([*range(11), None], {"missing": "drop"}, False),
        ([*range(11), None], {"missing": "drop", "statistic": "robust"}, False),
    ],
)
def test_exact_is_said_only_where_the_null_fixes_every_outcome(y, options, exact):
    result = analyse(complete(12), X, list(y), **options)
    assert result.exact == result.comparisons[0]["exact"] == says_exact(result) == exact
    assert result.p_value == result.extreme_tickets / result.total_tickets


def test_one_approximate_outcome_makes_the_family_approximate():
    table = pd.DataFrame({"id": complete(12).ids, "a": range(12), "b": [0, 1, 1] * 4})
    result = analyse(complete(12), X, table, "a,b", null=0.5)
    assert [result.exact, *(each["exact"] for each in result.outcomes)] == [False, True, False]
    assert result.familywise_p_value == min(1, 2 * min(each["p_value"] for each in result.outcomes))


@settings(max_examples=250)
@given(st.data())
@pytest.mark.slow
def test_an_interval_agrees_with_its_p_value_or_a_note_says_that_it_does_not(designs, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    design, rng = pick(*designs), np.random.default_rng(data.draw(st.integers(0, 99)))
    rows = oracles.stored(design)[0]
    x, levels = rows[rng.integers(len(rows))], pick(2, 3, 50)
    y = np.minimum(rng.integers(levels, size=12) + (x == 1) * pick(0, 1), levels - 1)
    options = {"statistic": pick("mean-diff", "welch", "rank"), "null": pick(0, 0, 0.3, -0.5)}
    if len(design.arms) == 2 and levels == 2 and pick(True, False):
        options = {"measure": pick("risk-ratio", "odds-ratio"), "null": pick(1, 1, 0.5, 3)}
    elif len(design.arms) == 2 and pick(True, False):
        options = {"statistic": "logrank", "event": "died", "null": pick(1, 1, 0.5, 3)}
    table = pd.DataFrame({"id": design.ids, "y": y, "died": rng.random(12) < 0.7})
    options |= {"alpha": pick(0.05, 0.2), "alternative": pick("two-sided", "greater", "less")}
    result = analyse(design, np.array(design.arms)[x], table, adjust=pick(None, "x0"), **options)
    for each in result.comparisons:
        low, high = each["ci_low"], each["ci_high"]
        holds_null = (low is None or low <= result.null) and (high is None or result.null <= high)
        own = [note for note in result.notes if len(design.arms) == 2 or f"({each['name']})" in note]
        assert any("both stand" in note for note in own) == (holds_null == (each["p_value"] <= result.alpha))
    assert not re.search(r"e-(0[89]|[1-9])", result.sentence)


class Overconfident(MeanDifference):
    """Its exact test rejects whatever was drawn first, whatever the outcomes."""

    def scores_at(self, effect):
        values = np.zeros((len(self.trial.distribution.rows), 1))
        values[self.trial.drawn] = 1
        return Scores(values, np.zeros(1))


@pytest.mark.parametrize("options", [{}, {"margin": 0.05, "better": "higher"}])
def test_no_p_value_narrows_an_interval_or_lowers_the_p_value_of_a_margin(monkeypatch, options):
    y = yes_no(complete(12), X, 3, 2)
    plain = analyse(complete(12), X, y, **options)
    monkeypatch.setitem(STATISTICS, "mean-diff", Overconfident)
    bold = analyse(complete(12), X, y, **options)
    assert (bold.ci_low, bold.ci_high) == (plain.ci_low, plain.ci_high) and bold.ci_low < -0.05
    assert bold.p_value == (plain.p_value if options else 1 / bold.total_tickets)


class Timid(MeanDifference):
    """Its exact test never rejects."""

    def scores_at(self, effect):
        return Scores(np.zeros((len(self.trial.distribution.rows), 1)), np.zeros(1))


def test_no_p_value_widens_an_interval(monkeypatch):
    y = yes_no(complete(12), X, 6, 1)
    plain = analyse(complete(12), X, y)
    monkeypatch.setitem(STATISTICS, "mean-diff", Timid)
    timid = analyse(complete(12), X, y)
    assert (timid.p_value, timid.ci_low) == (1, plain.ci_low) and timid.ci_low > 0
    assert "here they disagree" in results_table(timid._results[0]).explanation
    assert any("does not reject 0, but the interval leaves it out" in each for each in timid.notes)


@pytest.mark.parametrize("null", [-10, 1, 250])
def test_a_null_that_no_risks_can_have_is_refused(null):
    with pytest.raises(mdesign.InputError, match="yes/no outcome.*less than 1"):
        analyse(complete(12), X, yes_no(complete(12), X, 3, 2), null=null)


@pytest.mark.parametrize("statistic", ["mean-diff", "rank", "robust"])
def test_rounding_dust_is_zero(statistic):
    y = [0.1, 0, 0.2, 0, -0.3, 0, *[0] * 6]
    result = analyse(complete(12), X, y, statistic=statistic)
    assert result.estimate == result.by_arm[1]["mean"] == 0
    flat = analyse(complete(12), X, [0.1] * 12, statistic=statistic)
    assert (flat.ci_low, flat.ci_high, flat.statistic_value, flat.by_arm[0]["sd"]) == (0, 0, 0, 0)


def test_an_end_is_not_rounded_onto_the_null():
    y = np.random.default_rng(0).standard_normal(12) + 100 * np.array(X)
    low = analyse(complete(12), X, y).ci_low
    null = float(f"{low:.3g}")
    printed = re.search(r"interval (\S+) to", analyse(complete(12), X, y, null=null).sentence)[1]
    assert (float(printed) - null) * (low - null) > 0


def test_the_least_p_value_is_called_so(designs):
    for design in designs:
        x = oracles.stored(design)[0][0]
        arms, noise = np.array(design.arms)[x], np.random.default_rng(0).standard_normal(12)
        strong, weak = analyse(design, arms, 100 * x + noise), analyse(design, arms, noise)
        assert strong.least_p_value and "the least possible" in strong.sentence
        assert not weak.least_p_value and "least" not in weak.sentence


@pytest.mark.parametrize("order", ["a,b", "b,a"])
def test_each_outcome_is_given_its_own_estimator(order):
    table = pd.DataFrame({"id": complete(12).ids, "a": np.sqrt(range(12)), "b": [0, 1, 1] * 4})
    result = analyse(complete(12), X, table, order, statistic="auto")
    estimands = {each["outcome"]: each["estimand"] for each in result.outcomes}
    assert estimands == {"a": "shift that is common to all units", "b": "unit-average effect"}
    assert "shift for a (treatment minus control, learned from" in result.sentence
    assert "risk difference for b (treatment minus control) was" in result.sentence


@pytest.mark.parametrize("options", [{}, {"levels": "0,1,2"}])
def test_the_sentence_gives_the_margin_as_it_was_given(options):
    result = analyse(complete(12), X, [0, 1, 2] * 4, margin=0.15, better="higher", **options)
    assert "a margin of 0.15," in result.sentence


def test_an_arms_figures_say_whether_they_count_people_or_clusters(tmp_path):
    design = complete(4)
    table = pd.DataFrame({"id": np.repeat(design.ids, [8, 2, 2, 2]), "y": [0] * 8 + [1, 0, 1, 1, 0, 0]})
    analyse(design, [1, 0] * 2, table, out=tmp_path)
    page = (tmp_path / "test.html").read_text(encoding="utf-8")
    assert "2/10 (20.0); risk 50.0%" in page and "is that in the average cluster" in page


@pytest.mark.parametrize(
    ("options", "is_conditional"),
    [
        ({"measure": "odds-ratio", "adjust": "x"}, True),
        ({"statistic": "logrank", "event": "died", "adjust": "x"}, True),
        ({"statistic": "adjusted", "event": "died", "adjust": "x"}, True),
        ({"statistic": "adjusted", "measure": "odds-ratio", "adjust": "x"}, False),
        ({"measure": "risk-ratio", "adjust": "x"}, False),
        ({"measure": "odds-ratio"}, False),
    ],
)
def test_a_ratio_among_like_units_is_not_called_an_average(options, is_conditional):
    y = range(1, 13) if "event" in options else [0, 1, 1] * 4
    table = pd.DataFrame({"id": complete(12).ids, "y": y, "died": [1, 1, 0] * 4, "x": np.sin(range(12))})
    result = analyse(complete(12), X, table, **options)
    assert ("conditional" in result.sentence) == ("average" not in result.estimand) == is_conditional
