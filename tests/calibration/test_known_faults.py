"""Settings in which a simpler analysis goes wrong, through the public functions alone."""

from functools import cache
from itertools import product

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy.stats import binom
from trials import analyse, holds, yes_no

import mdesign
from mdesign.analysis.inference.effects.means import MeanContrast
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.results import Estimate


@cache
def sampled(n, **options):
    design = mdesign.design(oracles.frame(n, 0), method="complete", draws=400, **options)
    return design, oracles.stored(design)[0]


def chance_of(happens, n, risks, **options):
    """Summed over the likely tables, so there is no Monte Carlo error. The rest count against us."""
    (design, rows), spared = sampled(n), 0
    for events in product(range(n // 2 + 1), repeat=2):
        if (chance := binom.pmf(events, n // 2, risks).prod()) > 1e-4:
            spared += chance * (
                not happens(analyse(design, rows[0], yes_no(design, rows[0], *events), **options))
            )
    return 1 - spared


def misses(truth):
    return lambda result: not holds(result, truth)


@pytest.mark.parametrize(("n", "risks"), [(100, (0.93, 0.98)), (90, (0.91, 0.97))])
@pytest.mark.slow
def test_a_non_inferiority_test_holds_its_size(n, risks):
    options = {"null": round(risks[0] - risks[1], 2), "alternative": "greater", "alpha": 0.025}
    assert chance_of(lambda result: result.p_value <= 0.025, n, risks, **options) <= 0.035


@pytest.mark.parametrize(
    ("risks", "measure"),
    [((0.03, 0.02), "difference"), ((0.04, 0.015), "difference"), ((0.99, 0.94), "risk-ratio")],
)
@pytest.mark.slow
def test_an_interval_covers_where_events_are_rare_or_nearly_certain(risks, measure):
    truth = risks[0] - risks[1] if measure == "difference" else risks[0] / risks[1]
    assert chance_of(misses(truth), 60, risks, measure=measure) <= 0.07


@pytest.mark.slow
def test_these_sums_catch_an_interval_that_ends_at_zero_and_a_bold_test(monkeypatch):
    made, in_tickets = Estimate.of, Trial.in_tickets
    monkeypatch.setattr(Estimate, "of", lambda value, error, ends: made(value, error, (ends[0], 0.0)))
    assert chance_of(misses(0.01), 60, (0.03, 0.02)) > 0.9
    monkeypatch.setattr(Trial, "in_tickets", lambda trial, p: in_tickets(trial, p / 3))
    options = {"null": -0.06, "alternative": "greater", "alpha": 0.025}
    assert chance_of(lambda result: result.p_value <= 0.025, 90, (0.91, 0.97), **options) > 0.035


@pytest.mark.parametrize(
    "outcomes",
    [
        lambda arm, rng: rng.standard_normal(len(arm)) * np.where(arm, 2, 0.3),
        lambda arm, rng: 1 * (rng.random(len(arm)) < np.where(arm, 0.4, 0.02)),
    ],
    ids=["spreads", "risks"],
)
@pytest.mark.parametrize("is_broken", [False, True])
@pytest.mark.slow
def test_two_like_arms_are_not_told_apart_because_a_third_differs(monkeypatch, outcomes, is_broken):
    if is_broken:
        p_value, in_tickets = MeanContrast.p_value, Trial.in_tickets
        monkeypatch.setattr(MeanContrast, "p_value", lambda *given: p_value(*given) / 4)
        monkeypatch.setattr(Trial, "in_tickets", lambda trial, p: in_tickets(trial, p / 4))
    (design, rows), rng = sampled(48, ratio="2:1:1"), np.random.default_rng(0)
    found = [
        analyse(design, np.array(design.arms)[x], outcomes(x, rng), contrast="0,-1,1").comparisons[0]
        for x in rows[rng.integers(len(rows), size=120)]
    ]
    assert (np.mean([each["p_value"] <= 0.05 for each in found]) > 0.085) == is_broken
    assert not any(each["exact"] for each in found)


def test_unlike_censoring_in_unequal_arms_is_warned_of_and_the_remedy_runs():
    (design, rows), rng = sampled(120, treated="1:3"), np.random.default_rng(1)
    x, times = rows[0], rng.exponential(size=120)

    def result(dropout, statistic):
        ends = np.random.default_rng(2).exponential(size=120) / np.take(dropout, x)
        table = pd.DataFrame({"id": design.ids, "y": np.minimum(times, ends), "died": times <= ends})
        return analyse(design, x, table, statistic=statistic, event="died")

    assert "--statistic welch" in result((1.5, 0.1), "logrank").warnings[0]
    assert not result((0.3, 0.3), "logrank").warnings
    remedy = result((1.5, 0.1), "welch")
    assert (remedy.warnings, remedy.estimate) == ([], result((1.5, 0.1), "logrank").estimate)


@pytest.mark.parametrize(
    ("statistic", "n", "balanced", "phrase"),
    [
        ("rank", 48, False, "--statistic robust"),
        ("welch", 48, True, "--statistic robust"),
        ("robust", 16, False, "halve --alpha"),
        ("welch", 48, False, None),
        ("robust", 48, True, None),
    ],
)
def test_unequal_arms_are_warned_of_where_the_statistic_cannot_allow_for_them(statistic, n, balanced, phrase):
    units = oracles.frame(n, 2)
    options = {"effort": 0.02} if balanced else {"method": "complete", "draws": 200}
    design = mdesign.design(units, treated="1:3", **options)
    warnings = analyse(design, oracles.stored(design)[0][0], units, "x0", statistic=statistic).warnings
    assert [phrase in each for each in warnings] == ([True] if phrase else [])


def test_a_number_that_is_nearly_always_zero_is_warned_of():
    design, rows = sampled(60)
    assert "as a yes/no outcome" in analyse(design, rows[0], [3, 7, 1] + [0] * 57).warnings[0]


def test_ranks_warn_of_plainly_unlike_spreads():
    (design, rows), y = sampled(60), np.random.default_rng(3).standard_normal(60)
    assert not analyse(design, rows[0], y, statistic="rank").warnings
    assert "spreads differ" in analyse(design, rows[0], y * (1 + 3 * rows[0]), statistic="rank").warnings[0]
