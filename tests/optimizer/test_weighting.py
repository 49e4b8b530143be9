from fractions import Fraction

import cvxpy as cp
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdesign.model.problem import Problem
from mdesign.model.sampling import list_unconstrained
from mdesign.optimizer.pools.tickets import to_tickets
from mdesign.optimizer.weighting import conic, cooling, first_order, interior
from mdesign.optimizer.weighting.pool import Pool, cheapest_weights
from mdesign.optimizer.weighting.relaxation import relaxation_bound
from mdesign.tables.inputs import load_inputs


def problem_and_pool(work, n, count=None, cap=0.05, seed=0, **config):
    units = oracles.frame(n, seed=seed).assign(site=np.arange(n) % 3)
    problem = Problem.of(load_inputs(units, {"covariates": "x0,x1,x2", **config}, {}).inputs, work)
    rows = np.random.default_rng(seed).permutation(list_unconstrained(problem.allowed))[:count]
    return problem, Pool.of(problem.allowed, problem.features, cap, rows)


@pytest.mark.slow
@pytest.mark.parametrize("count", [60, 400], ids=["by partitions", "by entries"])
@pytest.mark.parametrize(
    "config", [{}, {"kernel": "gaussian"}, {"ridge": 1}, {"treated": 5, "kernel": "gaussian"}]
)
def test_own_weighting_matches_cvxpy(config, count, work):
    pool = problem_and_pool(work, 12, count, **config)[1]
    least = pool.worst_case(conic.weigh(pool))
    weighting = interior.weigh(pool)
    assert pool.worst_case(weighting.weights) == pytest.approx(least, rel=1e-5)
    prices = (pool.points @ weighting.matrix * pool.points).sum(
        axis=1
    ) + pool.deviations @ weighting.multipliers
    assert cheapest_weights(prices, pool.cap) @ prices == pytest.approx(least, rel=1e-4)

    average = pool.lengths @ conic.weigh(pool, 1.05 * least)
    assert pool.lengths @ interior.weigh(pool, 1.05 * least).weights == pytest.approx(average, rel=1e-5)
    if pool.allowed.mirrored:
        assert pool.worst_case(cooling.weigh(pool, 0, work).weights) == pytest.approx(least, rel=2e-3)
        relaxed = cooling.weigh(pool, 0.05, work).weights
        assert pool.worst_case(relaxed) <= 1.053 * least
        assert pool.lengths @ relaxed == pytest.approx(average, rel=0.01)


def test_projection_is_the_nearest_capped_distribution():
    values, nearest = np.random.default_rng(0).standard_normal(40) / 10, cp.Variable(40, nonneg=True)
    cp.Problem(cp.Minimize(cp.sum_squares(nearest - values)), [cp.sum(nearest) == 1, nearest <= 0.06]).solve(
        cp.CLARABEL
    )
    assert first_order.project(values, 0.06) == pytest.approx(nearest.value, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("n", "config"),
    [(10, {}), (9, {}), (9, {"treated": 3}), (12, {"strata": "site"}), (11, {"strata": "site"})],
)
def test_the_relaxation_never_exceeds_the_optimum(n, config, seed, work):
    problem, pool = problem_and_pool(work, n, cap=1, seed=seed, kernel="gaussian", ridge=0.1 * seed, **config)
    weights = conic.weigh(pool)
    bound = relaxation_bound(problem.gram, pool, weights, work)
    assert 0.4 * pool.worst_case(weights) < bound <= pool.worst_case(weights) * (1 + 1e-7)


def test_the_relaxation_reaches_the_papers_program(work):
    problem, pool = problem_and_pool(work, 14, 300, kernel="gaussian", ridge=0.2)
    basis = np.linalg.svd(np.ones((1, 14)))[2][1:].T
    inner, features = cp.Variable((13, 13), PSD=True), basis.T @ problem.features
    moment = features.T @ inner @ features
    program = cp.Problem(
        cp.Minimize(cp.lambda_max((moment + moment.T) / 2)), [cp.diag(basis @ inner @ basis.T) == 1]
    )
    value = program.solve(cp.CLARABEL)
    assert (
        0.997 * value
        <= relaxation_bound(problem.gram, pool, np.full(300, 1 / 300), work)
        <= value * (1 + 1e-6)
    )


@given(
    st.integers(0, 999),
    st.integers(0, 30),
    st.sampled_from(["1/20", "3/100", "10/1287", "1", "0.0333333333333333"]),
)
def test_tickets_keep_the_cap_exactly_despite_solver_noise(seed, spare, cap):
    cap, rng = Fraction(cap), np.random.default_rng(seed)
    count = int(np.ceil(1 / cap)) + spare
    weights = first_order.project(rng.standard_normal(count) * float(cap), float(cap))
    tickets = to_tickets(weights + 1e-8 * rng.standard_normal(count), cap, 1e-6)
    assert Fraction(int(tickets.max()), int(tickets.sum())) <= cap
    assert tickets / tickets.sum() == pytest.approx(weights, abs=3e-6)
