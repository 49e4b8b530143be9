from itertools import product

import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.model import bits
from mdesign.model.problem import Problem
from mdesign.optimizer.engines.lattice import closest
from mdesign.optimizer.weighting.whole_numbers import whole_number_bound
from mdesign.tables.inputs import load_inputs


@pytest.mark.parametrize("seed", range(10))
def test_the_closest_vectors_match_a_search_of_a_wide_box(seed):
    rng = np.random.default_rng(seed)
    basis, target = rng.standard_normal((3, 3)) * [[1], [1], [0.1]], 4 * rng.random(3)
    box = np.array(list(product(range(-20, 25), repeat=3)))
    found, expected = (
        np.linalg.norm((each - target) @ basis.T, axis=1) for each in (closest(basis, target, 5), box)
    )
    assert found == pytest.approx(np.sort(expected)[:5])


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (10, {}),
        (11, {}),
        (11, {"strata": "site"}),
        (10, {"treated": 3}),
        (9, {"treated": 3, "strata": "site"}),
    ],
)
@pytest.mark.parametrize("seed", range(4))
def test_the_floor_is_positive_and_never_above_the_optimum(n, options, seed, work):
    rng = np.random.default_rng(seed)
    units = (
        oracles.frame(n, 1, seed)
        .assign(rare=rng.permutation(n) < 1 + 2 * (seed % 2) + (n == 9), count=2.5 * rng.integers(0, 3, n))
        .astype(float)
    )
    site = np.arange(n) % 3 == 0
    problem = Problem.of(
        load_inputs(units.assign(site=site), None, {"covariates": list(units), **options}).inputs, work
    )
    treated = options.get("treated")
    rows = oracles.assignments(n, treated and {treated})
    rows = rows[problem.allowed.admits(bits.pack(rows))]
    best = oracles.optimum(rows, oracles.kernel_matrix(units), 1, treated and treated / n)
    assert 0 < whole_number_bound(problem, bits.pack(rows[:3])) <= best * (1 + 1e-6)


def test_an_odd_category_proves_a_searched_design():
    design = mdesign.design(oracles.frame(80, 2).assign(rare=np.arange(80) < 3), effort=0.1)
    assert (design.engine, design.proven_optimal) == ("search", True)


@pytest.mark.parametrize(
    ("data", "floor"), [("veterans136", 0.04576), ("workers444", 0.02797), ("patients2000", 0.002395)]
)
def test_known_floors(reference_data, data, floor, work):
    problem = Problem.of(load_inputs(pd.read_csv(reference_data / f"{data}.csv"), None, {}).inputs, work)
    start = bits.pack(np.arange(problem.units.n)[None] % 2)
    assert floor <= whole_number_bound(problem, start) <= 1.02 * floor
