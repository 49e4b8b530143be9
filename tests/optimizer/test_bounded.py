from itertools import product

import numpy as np
import oracles
import pytest

import mdesign


def attained(design, units):
    """The largest mu'Q mu found over every corner e, with b by power iteration."""
    (rows, tickets), n = oracles.stored(design), len(units)
    c = oracles.contrasts(rows)
    moment = (
        (c.T * tickets)
        @ c
        / tickets.sum()
        / np.linalg.eigvalsh(oracles.complete_moment(n, rows[0].sum()))[-1]
    )
    f = oracles.root(oracles.kernel_matrix(units))
    f /= np.linalg.norm(f, 2)
    corners = np.array(list(product((-1, 1), repeat=n))) * design.config["bounded"] / np.sqrt(n)
    b = np.random.default_rng(0).standard_normal((len(corners), f.shape[1]))
    for _ in range(100):
        b = (b @ f.T + corners) @ moment @ f
        b /= np.linalg.norm(b, axis=1, keepdims=True) + 1e-300
    mu = b @ f.T + corners
    return (mu @ moment * mu).sum(axis=1).max()


@pytest.mark.parametrize("size", [0.05, 0.5, 3])
@pytest.mark.parametrize(("n", "options"), [(10, {}), (9, {}), (9, {"treated": 3}), (10, {"method": "psod"})])
@pytest.mark.slow
def test_the_ceiling_holds_over_every_sign_vector_and_is_close(n, options, size):
    units = oracles.frame(n, 2)
    design = mdesign.design(units, bounded=size, **options)
    assert attained(design, units) <= design.bounded_risk <= 1.6 * attained(design, units)


def test_it_lowers_the_ceiling_and_a_large_bound_gives_complete_randomization(tmp_path):
    units = oracles.frame(10, 2)
    ours, *rivals = (
        mdesign.design(units, bounded=0.5, method=method).bounded_risk
        for method in ("minimax", "complete", "pairs", "rerandomization")
    )
    assert ours < min(rivals)
    wide = mdesign.design(units, tmp_path, bounded=1000, max_prob=1, slack=0)
    assert (wide.unstructured_ratio, wide.bounded_risk / 1e6) == pytest.approx((1, 1), abs=0.01)
    assert (mdesign.verify(tmp_path)["ok"], wide.proven_optimal) == (True, False)
