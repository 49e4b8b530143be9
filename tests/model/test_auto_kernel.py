"""The distance kernels, sums on one scale, and `--kernel auto`."""

import numpy as np
import oracles
import pytest

import mdesign
from mdesign.model.problem import Problem
from mdesign.tables.inputs import load_inputs


def centred(matrix):
    centring = np.eye(len(matrix)) - 1 / len(matrix)
    return centring @ matrix @ centring


def built(units, work, **options):
    root = Problem.of(load_inputs(units, None, options).inputs, work).gram.root()
    return root @ root.T


def scaled(matrix):
    return matrix / np.linalg.eigvalsh(matrix)[-1]


def terms(units):
    z = ((units - units.mean()) / units.std()).to_numpy()
    gaps, white = z[:, None] - z, oracles.whiten(units)
    return centred(-np.linalg.norm(gaps, axis=2)), centred(-np.abs(gaps).sum(axis=2)), white @ white.T


def test_the_distance_kernels_are_minus_the_distance(work):
    units = oracles.frame(15)
    for name, expected in zip(("energy", "marginal"), terms(units), strict=False):
        assert built(units, work, kernel=name, scale="standardize") == pytest.approx(
            scaled(expected), abs=1e-9
        )


def test_auto_is_a_sum_of_terms_of_trace_one_each_on_its_own_scale(work):
    units = oracles.frame(15) * [1, 100, 0.01]
    expected = sum(
        weight * term / np.trace(term) for weight, term in zip((1, 0.5, 0.3), terms(units), strict=True)
    )
    assert built(units, work, kernel="auto", ridge=0) == pytest.approx(scaled(expected), abs=1e-9)


@pytest.mark.slow
def test_auto_stores_what_it_resolved_and_each_part_can_be_overridden(tmp_path):
    design = mdesign.design(oracles.frame(20), tmp_path, kernel="auto", effort=0.1)
    assert [design.config[key] for key in ("ridge", "slack", "spread", "max_prob")] == [0.3, 0.3, 0.06, 0.001]
    assert mdesign.verify(tmp_path)["ok"]
    for key, value in {"ridge": 0.01, "slack": 0, "spread": 0.2, "max_prob": 0.01}.items():
        other = mdesign.design(oracles.frame(20), kernel="auto", effort=0.1, **{key: value})
        assert other.config[key] == value
        assert other.worst_case_ratio != design.worst_case_ratio


@pytest.mark.parametrize(
    "options",
    [
        {"strata": "site"},
        {"treated": "2:1"},
        {"treated": 5, "constraints": {"together": [["u000", "u001"]]}},
        {"constraints": {"max_difference": {"x0": 0.2}, "together": [["u000", "u001"]]}},
    ],
)
@pytest.mark.slow
def test_auto_keeps_every_restriction(options, tmp_path):
    units = oracles.frame(18).assign(site=np.arange(18) % 3 == 0)
    design = mdesign.design(units, tmp_path, kernel="auto", max_prob=0.01, effort=0.1, **options)
    assert design.average_ratio < 0.95
    assert mdesign.verify(tmp_path)["ok"]


def test_asking_for_a_proof_gives_the_least_worst_case_itself():
    design = mdesign.design(oracles.frame(12), kernel="auto", engine="enumerate")
    assert (design.proven_optimal, "spread" in design.config) == (True, False)


def test_spreading_lowers_the_unstructured_ratio():
    near, far = (mdesign.design(oracles.frame(30), kernel="auto", spread=x, effort=0.1) for x in (1e-6, 0.02))
    assert far.unstructured_ratio < 0.9 * near.unstructured_ratio
