"""The grid leaves nothing out, a seeded part of it holds, and that part fails when an analysis is broken."""

from dataclasses import replace

import numpy as np
import pytest
from calibration import figures, grid, published, simulate, sizes, supplements
from calibration.figures import Figures, Simulated
from calibration.truths import TRUTHS

from mdesign.analysis import main_test
from mdesign.analysis.inference import agreement, strata
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.outcomes.registry import OUTCOMES
from mdesign.analysis.recipes.auto_1 import registry as auto_1
from mdesign.analysis.recipes.classical.risks import RiskAnalysis
from mdesign.analysis.results import Estimate
from mdesign.analysis.supplements.registry import SUPPLEMENTS
from mdesign.options.analysis import STATISTICS

KINDS, OPTIONS = [each.name for each in OUTCOMES], [each.option for each in SUPPLEMENTS]


@pytest.fixture(scope="module")
def cells():
    return grid.covering()


@pytest.mark.slow
def test_all_that_is_registered_is_measured_and_published(cells):
    assert {cell.analysis[0] for cell in cells} == {*STATISTICS, *grid.VARIANTS}
    assert {(cell.type, cell.analysis[1]) for cell in cells} == {
        (each.name, measure.name) for each in OUTCOMES for measure in each.measures
    }
    beside = list(supplements.cells_beside())
    assert {each.option for each in beside} == set(OPTIONS)
    rows = [{name: row[name] for name in published.NAMES} for row in published.published_rows()]
    assert rows == list(map(published.named, [*grid.main_cells(), *beside])), "run make calibration"
    assert tuple(row["question"] for row in published.published_rows(published.SIZE_TABLE)) == sizes.QUESTIONS


@pytest.mark.slow
def test_the_choices_that_must_meet_do(cells):
    def pairs(some):
        return {pair for cell in some for pair in cell.pairs}

    assert pairs(cells) == pairs(grid.every_cell())


@pytest.mark.parametrize(("size", "least", "most"), [(0.08, 0, 0.04), (0.05, 0.9, 1)])
@pytest.mark.slow
def test_a_size_that_is_too_large_is_seldom_said_to_hold(size, least, most):
    def holds(seed):
        rejects = np.random.default_rng(seed).random(simulate.MOST_TRIALS) < size
        found = figures.gathered(
            lambda number, _: Simulated({"size": rejects[number]}, frozenset()), 200, simulate.MOST_TRIALS
        )
        return figures.verdict(found, []) == "holds"

    assert least <= np.mean([holds(seed) for seed in range(50)]) <= most


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("design", ["strata", "three arms"])
def test_reusing_an_analysis_for_another_null_gives_its_p_value(kind, design):
    measure = OUTCOMES[KINDS.index(kind)].measures[0].name
    cell = grid.Cell(kind, ("adjusted", measure), design, list(TRUTHS[kind])[1], 48, True)
    case, null = simulate.simulated_case(cell, 0), simulate.true_effect(cell)
    again = simulate.tested_again(main_test.main_test(case), null, "less")
    anew = simulate.tested_anew(case, null, "less")
    assert (again[0], again[1]) == (pytest.approx(anew[0]), anew[1])


def pooled(results):
    return Figures([trial for each in results for trial in each.trials])


def smallest_trials(cells, kind):
    """Those of a constant effect or none, in which every analysis claims to hold. No warning excuses any."""
    lifts = ["skewed totals"] * (kind == grid.BY_NUMBERS)  # which is a constant ratio
    small = [
        cell
        for cell in cells
        if (cell.type, cell.units) == (kind, 16)
        and cell.design != "waves"
        and cell.analysis[0] != "auto"
        and cell.truth in ("no effect", "constant effect", "strong covariates", *lifts)
    ]
    trials = -(-200 // len(small))
    return pooled(simulate.simulate(cell, trials, trials, with_usual=0) for cell in small)


def stratified_trials(option):
    some = [
        each for each in supplements.cells_beside() if (each.option, each.cell.design) == (option, "strata")
    ]
    some = [each for each in some if each.cell.truth != "mostly zero"]
    return pooled(supplements.simulate_beside(each, 400 // len(some), 0) for each in some)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_smallest_trials_of_each_type_hold_their_size_together(cells, kind):
    found = smallest_trials(cells, kind)
    assert found.rate("size")[0] <= figures.LIMITS["size"] and found.rate("miss")[0] <= figures.LIMITS["miss"]


@pytest.mark.slow
@pytest.mark.parametrize("option", OPTIONS)
def test_each_supplement_holds_its_coverage(option):
    assert stratified_trials(option).rate("miss")[0] <= figures.LIMITS["miss"]


@pytest.fixture
def bold(monkeypatch):
    """Every p-value is a fifth of what it should be, and every interval a third as long."""
    made, p_value, in_tickets = Estimate.of, Trial.p_value, Trial.in_tickets

    def narrowed(value, error, ends):
        if ends and value is not None and np.isfinite(value):
            ends = tuple(value + (end - value) / 3 for end in ends)
        return made(value, error, ends)

    monkeypatch.setattr(Estimate, "of", narrowed)
    monkeypatch.setattr(Trial, "p_value", lambda *given: p_value(*given) / 5)
    monkeypatch.setattr(Trial, "in_tickets", lambda trial, p: in_tickets(trial, p / 5))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_smallest_trials_catch_a_bold_analysis(cells, bold, kind):
    found = smallest_trials(cells, kind)
    assert found.rate("size")[0] > figures.LIMITS["size"] and found.rate("miss")[0] > figures.LIMITS["miss"]


@pytest.mark.slow
@pytest.mark.parametrize("option", OPTIONS)
def test_each_supplements_trials_catch_a_bold_analysis(bold, option):
    assert stratified_trials(option).rate("miss")[0] > figures.LIMITS["miss"]


def faults(*cell, trials=60):
    return simulate.simulate(grid.Cell(*cell), trials, trials, with_usual=0).faults()


@pytest.mark.slow
def test_the_grid_catches_a_shift_that_is_taken_for_the_average_effect():
    setting = "two arms", "proportional effect", 200, False
    assert not faults("numeric", ("adjusted", "difference"), *setting)
    assert "bias" in faults("numeric", ("auto", "difference"), *setting, trials=30)


def test_the_grid_catches_a_comparison_across_strata_of_different_ratios(monkeypatch):
    cell = "numeric", ("mean-diff", "difference"), "own ratios", "no effect", 200, False
    assert not faults(*cell)
    monkeypatch.setattr(strata, "ratios_differ", lambda *_: False)
    assert "bias" in faults(*cell)


@pytest.mark.slow
def test_the_grid_catches_an_adjusted_p_value_beside_an_unadjusted_estimate(monkeypatch):
    cell = "yes/no", ("auto", "difference"), "many columns", "strong covariates", 200, False
    assert not faults(*cell)
    monkeypatch.setattr(auto_1, "LearnedTestWithAdjustedEstimate", RiskAnalysis)
    assert "disagreement" in faults(*cell)


def test_the_grid_catches_an_estimate_on_the_wrong_side(monkeypatch):
    def reversed_estimate(*given):
        found, notes = agreement.reported(*given)
        return replace(found, value=-found.value), notes

    monkeypatch.setattr(main_test, "reported", reversed_estimate)
    assert "wrong way" in faults(
        "numeric", ("mean-diff", "difference"), "strata", "constant effect", 48, False
    )


@pytest.mark.parametrize(
    ("warning", "is_also_where_all_holds", "expected"),
    [
        ("It rejects too often.", False, "warns"),
        ("It rejects too often.", True, "falls short"),
        ("Some outcomes were left out.", False, "falls short"),
    ],
)
def test_a_warning_excuses_only_its_own_fault_and_only_if_it_tells_cells_apart(
    warning, is_also_where_all_holds, expected
):
    failing = Figures([Simulated({"size": k % 4 == 0}, frozenset([warning])) for k in range(200)])
    holding = Figures([Simulated({"size": False}, frozenset([warning] * is_also_where_all_holds))] * 200)
    assert figures.verdict(holding, [holding, failing]) == "holds"
    assert figures.verdict(failing, [holding, failing]) == expected
