"""The paper's claims."""

from fractions import Fraction
from math import ceil, log2

import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign

SEEDS = range(3)


@pytest.mark.parametrize("n", [8, 9, 10])
def test_complete_randomization_is_minimax_for_the_identity(n):
    design = mdesign.design(pd.DataFrame(np.eye(n)).add_prefix("x"), max_prob=1, slack=0)
    assert design.worst_case_ratio == pytest.approx(1, rel=1e-4)
    assert design.lower_bound == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("n", [8, 12, 16])
def test_one_partition_costs_n_minus_1_times_as_much(n):
    design = mdesign.design(oracles.frame(n), method="psod")
    assert (design.support, design.unstructured_ratio) == (2, pytest.approx(n - 1))
    assert "cannot reject" in design.warnings[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_rank_one_needs_one_partition(seed):
    units = oracles.frame(12, 1, seed)
    mixed, pure = mdesign.design(units, max_prob=1, slack=0), mdesign.design(units, method="psod")
    assert mixed.fingerprint == pure.fingerprint
    assert (mixed.support, mixed.proven_optimal) == (2, True)


def example_one(b):
    def term(i, t):
        block = 2 ** (b - t - 1)
        return (-1) ** ceil(i / block) * Fraction(2) ** (block - 2 ** (b - 1) + (i - 1) % block)

    return [sum(term(i, t) for t in range(int(b - max(2, log2(i))) + 1)) for i in range(1, 2**b + 1)]


@pytest.mark.parametrize("engine", ["enumerate", "scip"])
@pytest.mark.parametrize("b", [2, 3, 4])
def test_example_one_has_the_alternating_partition_as_its_only_optimum(b, engine):
    n = 2**b
    rows, _ = oracles.stored(
        mdesign.design(pd.DataFrame({"x": map(float, example_one(b))}), method="psod", engine=engine)
    )
    assert rows.tolist() == [[1, 0] * (n // 2), [0, 1] * (n // 2)]
    mu = 2.0 * rows[0] - 1
    assert np.square(oracles.contrasts(rows) @ mu).mean() == pytest.approx(4)
    assert mu @ oracles.complete_moment(n, n // 2) @ mu * n == pytest.approx(4 * n / (n - 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_t_equal_to_one_over_alpha_forces_uniform_weights(seed):
    design = mdesign.design(oracles.frame(12, seed=seed), method="top-t", top=20, max_prob=0.05)
    assert oracles.stored(design)[1].tolist() == [1] * 40


def test_a_growing_ridge_tends_to_complete_randomization():
    designs = [
        mdesign.design(oracles.frame(10), ridge=ridge, max_prob=1, slack=0) for ridge in (0.01, 1, 100, 1e4)
    ]
    costs = [design.unstructured_ratio for design in designs]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > 1.5
    assert costs[-1] == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_rerandomization_at_any_threshold_is_no_better_than_the_msod(seed):
    units = oracles.frame(10, seed=seed)
    rows, gram = oracles.assignments(10), oracles.kernel_matrix(units)
    distances = (oracles.contrasts(rows) @ gram * oracles.contrasts(rows)).sum(axis=1)
    msod = mdesign.design(units, max_prob=1, slack=0).worst_case_ratio
    for threshold in distances:
        accepted = rows[distances <= threshold]
        assert msod <= oracles.ratios(accepted, np.full(len(accepted), 1 / len(accepted)), gram)[0] * (
            1 + 1e-4
        )
