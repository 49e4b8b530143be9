from itertools import permutations

import numpy as np
import oracles
import pytest

import mdesign
from mdesign.model import bits
from mdesign.optimizer.methods.gsw import walk
from mdesign.optimizer.methods.matching import matched_pairs


@pytest.mark.parametrize("robustness", [0.1, 0.5, 0.9])
def test_the_free_walk_meets_its_published_covariance_bound(robustness, work):
    x = oracles.frame(12).to_numpy()
    signs = bits.signs(walk(x, robustness, False, 40_000, work), 12).astype(float)
    precision = robustness * np.eye(12) + (1 - robustness) * x @ x.T / np.square(x).sum(axis=1).max()
    half = oracles.root(precision)
    assert np.abs(signs.mean(axis=0)).max() < 0.02
    assert np.linalg.eigvalsh(half.T @ signs.T @ signs @ half / len(signs))[-1] <= 1.03


@pytest.mark.parametrize("n", [20, 21])
def test_the_walk_keeps_the_arms_even(n, work):
    assert set(bits.sizes(walk(oracles.frame(n).to_numpy(), 0.5, True, 2_000, work))) == {
        n // 2,
        (n + 1) // 2,
    }


@pytest.mark.parametrize("n", [7, 8])
def test_matching_has_the_least_total_distance(n):
    points = oracles.frame(n).to_numpy()
    distance, label = (
        np.linalg.norm(points[:, None] - points, axis=2),
        matched_pairs(points, np.zeros(n, int)),
    )
    least = min(
        sum(distance[order[k], order[k + 1]] for k in range(0, n - 1, 2)) for order in permutations(range(n))
    )
    assert distance[label[:, None] == label].sum() / 2 == pytest.approx(least)


def mahalanobis(rows, units):
    return np.square((2 * rows - 1) @ oracles.whiten(units)).sum(axis=1) / len(units)


def test_rerandomization_accepts_exactly_what_its_threshold_allows():
    units, everything = oracles.frame(12), oracles.assignments(12)
    rows, _ = oracles.stored(mdesign.design(units, method="rerandomization", threshold=1.2))
    assert set(map(tuple, rows)) == set(map(tuple, everything[mahalanobis(everything, units) <= 1.2]))
    assert mdesign.design(units, method="rerandomization", acceptance=0.5).support == len(everything) / 2


@pytest.mark.parametrize("options", [{"acceptance": 0.1}, {"threshold": 0.584}])
def test_sampled_rerandomization_meets_the_chi_square_quantile(options):
    units = oracles.frame(100)
    rows, _ = oracles.stored(mdesign.design(units, method="rerandomization", draws=2_000, **options))
    assert mahalanobis(rows, units).max() == pytest.approx(0.584, rel=0.06)


@pytest.mark.parametrize("treated", [None, 15])
def test_a_complete_pool_keeps_strata_and_each_units_probability(treated):
    units = oracles.frame(41).assign(site=np.arange(41) % 6)
    design = mdesign.design(units, method="complete", strata="site", treated=treated)
    (rows, tickets), share = oracles.stored(design), treated / 41 if treated else 0.5
    assert tickets @ rows / tickets.sum() == pytest.approx(share, abs=1e-12)
    assert np.abs((rows - share) @ np.eye(6)[units.site]).max() < 1
    assert design.sampled
    assert design.unstructured_ratio < 1.35


@pytest.mark.parametrize("n", [14, 41])
@pytest.mark.parametrize("method", ["top-t", "psod", "rerandomization", "pairs", "gsw", "complete"])
def test_every_method_keeps_constraints_and_can_be_drawn_and_tested(method, n):
    units = oracles.frame(n)
    rules = {"apart": [["u000", "u001"]], "max_difference": {"x0": 0.4}}
    design = mdesign.design(units, method=method, constraints=rules, draws=200, effort=0.05, engine="search")
    rows, tickets = oracles.stored(design)
    assert (rows[:, 0] != rows[:, 1]).all()
    assert np.abs(oracles.contrasts(rows) @ units.x0).max() <= 0.4
    assert (2 * (tickets @ rows) == tickets.sum()).all()
    assert 0 < mdesign.test(design, units, "x1", assignment=mdesign.assign(design, "seed")).p_value <= 1


def test_psod_is_uniform_over_all_tied_optima():
    design = mdesign.design(oracles.frame(12, 0).assign(sex=list("mf") * 6), method="psod")
    assert oracles.stored(design)[1].tolist() == [1] * 400


def test_given_takes_a_matrix_as_it_is_in_the_covariate_files_order(tmp_path):
    (tmp_path / "m.csv").write_text("1,1,0,0\n1,0,0,0\n1,1,0,0\n")
    design = mdesign.design(oracles.frame(4, 0).iloc[::-1], method="given", allocations=tmp_path / "m.csv")
    rows, tickets = oracles.stored(design)
    assert (rows.tolist(), tickets.tolist()) == ([[0, 0, 0, 1], [0, 0, 1, 1]], [1, 2])
    assert any("not exactly unbiased" in warning for warning in design.warnings)
    result = mdesign.test(design, oracles.frame(4), "x0", assignment=mdesign.assign(design))
    assert "estimate is biased" in result.warnings[0]
    with pytest.raises(mdesign.NoDesignError, match="allocations 2 break"):
        mdesign.design(oracles.frame(4, 0), method="given", allocations=tmp_path / "m.csv", treated=2)
