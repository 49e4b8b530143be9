"""The rule that ranks a design's allocations does not depend on which was drawn."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from mdesign.analysis.inference.case import Case
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.analysis.support.request import Request
from mdesign.analysis.support.table import refusal
from mdesign.model import arm_bits, bits
from mdesign.model.distribution import Distribution
from mdesign.model.measured import Measured
from mdesign.model.units import Column
from mdesign.options.analysis import STATISTICS, Plan, Recipe
from mdesign.work import Work

N = 20


def coin_flips(rng, chance):
    """Like a declared study's histories, these allocations have arms of many sizes."""
    return Distribution.of(N, bits.pack(rng.random((200, N)) < chance), None, add_mirrors=False)


def case_of(design, rng, plan, values, unit=None, **fields):
    unit = np.arange(N) if unit is None else unit
    return Case(
        design=design,
        drawn=0,
        measured=Measured("y", None, unit, values, [], (), 0, **fields),
        plan=plan,
        arms=list("abc")[: design.arms],
        covariates=[Column(name, rng.standard_normal(N)) for name in ("x", "z")],
        stratum=np.zeros(N, int),
        function=None,
        work=Work(jobs=1),
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_no_p_value_is_too_common_where_the_arms_sizes_vary(seed):
    rng = np.random.default_rng(seed)
    design = coin_flips(rng, 0.6)
    case = case_of(design, rng, Plan(statistic="adjusted", recipe="adjusted-1"), 1.0 * (np.arange(N) < 7))
    cases = [replace(case, drawn=row) for row in range(len(design.rows))]
    p_values = np.array([each.trial.p_value(analysis_of(each).scores) for each in cases])
    chances = (p_values[:, None] >= p_values) @ design.tickets / design.total
    assert (chances <= p_values + 1e-12).all()


def outcomes(rng, rows):
    """Yield the options and the fields of each type of outcome that has a sharp null."""
    times = {"values": rng.exponential(size=rows), "events": 1.0 * (rng.random(rows) < 0.7)}
    yield {"null": 1.5}, {"values": rng.standard_normal(rows)}
    yield {}, {"values": 1.0 * (rng.random(rows) < 0.4)}
    yield {"measure": "risk-ratio"}, {"values": 1.0 * (np.arange(rows) < 3)}
    yield {"measure": "rate-ratio"}, {"values": 1.0 * rng.poisson(2, rows), "exposure": np.ones(rows)}
    yield {"levels": list("abc")}, {"values": 1.0 * (np.arange(rows) % 3), "levels": tuple("abc")}
    yield {"event": ["died"]}, times
    yield {"event": ["died"], "at": "0.1"}, times


WAYS = [{"statistic": each} for each in STATISTICS if not Plan(statistic=each).recipe_used]
WAYS += [{"statistic": each.partition("-")[0], "recipe": each} for each in get_args(Recipe)]


@pytest.mark.parametrize("way", WAYS, ids=lambda way: way.get("recipe", way["statistic"]))
@pytest.mark.parametrize(("arms", "people"), [(2, 1), (2, 3), (3, 1)])
def test_under_the_null_every_draw_gives_the_same_scores(way, arms, people):
    rng = np.random.default_rng(0)
    labels = rng.choice(arms, (40, N), p=[[0.4, 0.6], [0.3, 0.3, 0.4]][arms - 2]).astype(np.uint8)
    design = Distribution.of(N, arm_bits.pack(labels, arms), None, add_mirrors=False, arms=arms)
    unit = np.repeat(np.arange(N), people)
    cases = [
        case_of(design, rng, Plan(**way, **options), unit=unit, **fields)
        for options, fields in outcomes(rng, len(unit))
        if not refusal(Request(Plan(**way, **options), arms))
    ]
    assert cases
    for case in cases:
        found = []
        for row in np.argsort(design.sizes[:, 0])[[0, 20, -1]]:
            drawn = replace(case, drawn=row)
            seen = case.measured.values + case.plan.null * (drawn.row_arm > 0)
            found.append(analysis_of(drawn.with_measured(values=seen)).scores.values)
        assert np.ptp(found, axis=0).max() < 1e-6
