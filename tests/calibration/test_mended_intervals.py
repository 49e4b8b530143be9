"""Intervals that once had to be widened hold by themselves, in the simulated trials where they fell short."""

from dataclasses import replace

import numpy as np
import pytest
from calibration.grid import Cell
from calibration.simulate import simulated_case, true_effect

from mdesign.analysis.main_test import main_test

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("statistic", ["adjusted", "logrank"])
def test_a_subgroup_with_few_events_in_many_sites_is_covered(statistic):
    cell = Cell("time to event", (statistic, "hazard-ratio"), "declared", "few events", 72, False)
    cases = (simulated_case(cell, k).among(np.random.default_rng(k).random(72) < 1 / 3) for k in range(200))
    found = [main_test(case).contrasts[0].estimate for case in cases]
    assert np.mean([each.holds(2) for each in found]) >= 0.93
    assert not any(1 in each.ends for each in found)


def test_a_trial_with_few_events_at_each_of_many_sites_is_covered():
    cell = Cell("time to event", ("adjusted", "hazard-ratio"), "declared", "constant effect", 48, False)
    found = [main_test(simulated_case(cell, number)).contrasts[0].estimate for number in range(120)]
    assert np.mean([each.holds(true_effect(cell)) for each in found]) >= 0.93


@pytest.mark.parametrize("statistic", ["mean-diff", "adjusted-1", "adjusted"])
@pytest.mark.parametrize("weights", [None, "size"])
def test_few_clusters_risks_have_intervals_that_agree_with_their_tests(statistic, weights):
    cell = Cell("yes/no", (statistic, "difference"), "clusters", "constant effect", 16, False)
    found = []
    for number in range(150):
        case = simulated_case(cell, number)
        case = case.with_measured(sizes=1.0 * np.bincount(case.measured.unit)) if weights else case
        found.append(main_test(replace(case, plan=replace(case.plan, weights=weights))).contrasts[0])
    assert np.mean([each.p_value <= 0.05 and each.estimate.holds(0) for each in found]) < 0.1
    assert np.mean([each.estimate.holds(true_effect(cell)) for each in found]) >= 0.92
