"""The rule that ranks a design's allocations does not depend on which was drawn."""

from dataclasses import replace

import numpy as np
import pytest

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.model.measured import Measured
from mdesign.model.units import Column
from mdesign.options.analysis import Plan
from mdesign.work import Work

N = 20


def coin_flips(rng, chance):
    """Like a declared study's histories, these allocations have arms of many sizes."""
    return Distribution.of(N, bits.pack(rng.random((200, N)) < chance), None, add_mirrors=False)


@pytest.mark.parametrize("seed", range(3))
def test_no_p_value_is_too_common_where_the_arms_sizes_vary(seed):
    rng = np.random.default_rng(seed)
    design = coin_flips(rng, 0.6)
    measured = Measured("y", None, np.arange(N), 1.0 * (np.arange(N) < 7), [], (), 0)
    case = Case(
        trial=Trial(design, 0, "two-sided"),
        measured=measured,
        plan=Plan(statistic="adjusted", recipe="adjusted-1"),
        arms=("control", "treatment"),
        covariates=[Column("x", rng.standard_normal(N))],
        stratum=np.zeros(N, int),
        function=None,
        work=Work(jobs=1),
    )
    cases = [replace(case, trial=replace(case.trial, drawn=row)) for row in range(len(design.rows))]
    p_values = np.array([each.trial.p_value(analysis_of(each).scores) for each in cases])
    chances = (p_values[:, None] >= p_values) @ design.tickets / design.total
    assert (chances <= p_values + 1e-12).all()
