"""The grid leaves nothing out, and a seeded part of it holds."""

from itertools import combinations

import numpy as np
import pytest
from calibration import grid, simulate, supplements

from mdesign.analysis.endpoints.registry import ENDPOINTS
from mdesign.analysis.statistics.registry import STATISTICS
from mdesign.analysis.supplements.registry import SUPPLEMENTS


@pytest.fixture(scope="module")
def cells():
    return grid.covering()


def test_all_that_is_registered_is_measured_and_published(cells, repo):
    assert {cell.analysis[0] for cell in cells} == set(STATISTICS)
    assert {(cell.type, cell.analysis[1]) for cell in cells} == {
        (each.name, measure.name) for each in ENDPOINTS for measure in each.measures
    }
    beside = list(supplements.cells_beside())
    assert {each.option for each in beside} == {each.option for each in SUPPLEMENTS}
    page = (repo / "docs" / "calibration.md").read_text(encoding="utf-8")
    assert page.count("| holds |\n") + page.count("| warns |\n") == len(cells) + len(beside), (
        "run make calibration"
    )


def test_every_two_choices_meet(cells):
    def pairs(some):
        return {(cell.type, *pair) for cell in some for pair in combinations(cell[1:], 2)}

    assert pairs(cells) == pairs(grid.every_cell())


@pytest.mark.parametrize("kind", [each.name for each in ENDPOINTS])
def test_the_smallest_trials_of_each_type_hold_their_size_together(cells, kind):
    small = [cell for cell in cells if (cell.type, cell.units) == (kind, 16) and cell.design != "waves"]
    trials = -(-200 // len(small))
    figures = [simulate.simulate(cell, trials, trials, with_usual=0) for cell in small]
    assert np.mean([each.rates["size"].silent for each in figures]) <= simulate.LIMITS["size"]


@pytest.mark.parametrize("option", [each.option for each in SUPPLEMENTS])
def test_each_supplement_holds_its_coverage(option):
    some = [
        each for each in supplements.cells_beside() if (each.option, each.cell.design) == (option, "strata")
    ]
    figures = [supplements.simulate_beside(each, 120 // len(some), 0) for each in some]
    assert np.mean([each.rates["miss"].silent for each in figures]) <= simulate.LIMITS["miss"]
