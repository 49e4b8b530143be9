import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.model.kernels import build_kernel
from mdesign.model.problem import Problem
from mdesign.tables.inputs import load_inputs

UNITS = oracles.frame(9)
X = UNITS.to_numpy()
OMEGA = np.array([[2.0, 0.5, 0], [0.5, 1, 0], [0, 0, 0.1]])
Z, STANDARD, CENTRED = oracles.whiten(X), (X - X.mean(0)) / X.std(0, ddof=1), X - X.mean(0)
GAPS = X[:, None] - X


def gaussian(z, width):
    return np.exp(-np.square(z[:, None] - z).sum(axis=2) / width)


def gram_of(table, work, **config):
    root = Problem.of(load_inputs(table, config, {}).inputs, work).gram.root()
    return root @ root.T


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ({}, Z @ Z.T),
        ({"kernel": "polynomial"}, (1 + Z @ Z.T / 3) ** 2),
        ({"kernel": {"type": "polynomial", "degree": 3}}, (1 + Z @ Z.T / 3) ** 3),
        ({"kernel": "gaussian"}, gaussian(Z, 6)),
        ({"kernel": {"type": "gaussian", "length_scale": 2}}, gaussian(Z, 24)),
        ({"scale": "none"}, CENTRED @ CENTRED.T),
        ({"scale": "standardize", "weights": {"x1": 4}}, STANDARD * [1, 4, 1] @ STANDARD.T),
        ({"omega": OMEGA.tolist()}, X @ OMEGA @ X.T),
        ({"omega": OMEGA.tolist(), "kernel": "polynomial"}, (1 + X @ OMEGA @ X.T) ** 2),
        ({"omega": OMEGA.tolist(), "kernel": "gaussian"}, np.exp(-(GAPS @ OMEGA * GAPS).sum(axis=2))),
        ({"kernel": {"type": "prior", "column": "x2"}}, np.outer(X[:, 2], X[:, 2])),
        ({"kernel": ["linear", {"type": "gaussian", "weight": 3}]}, Z @ Z.T + 3 * gaussian(Z, 6)),
        (
            {"kernel": ["linear", {"type": "prior", "column": "x0", "weight": 2}]},
            Z @ Z.T + 2 * np.outer(X[:, 0], X[:, 0]),
        ),
    ],
)
def test_each_kernel_follows_its_definition(config, expected):
    inputs = load_inputs(UNITS, config, {}).inputs
    kernel = build_kernel(inputs.units, inputs.settings, {})
    assert kernel(slice(None)) == pytest.approx(expected)
    assert kernel(slice(2, 5)) == pytest.approx(expected[2:5])
    assert kernel.diagonal() == pytest.approx(np.diag(expected))


def test_whitening_ignores_units_dummy_coding_and_duplicates(work):
    site = list("abcabcabb")
    recoded = UNITS.assign(x0=1e6 * UNITS.x0 + 5e8, twin=UNITS.x1, same=0.1, sum=UNITS.x1 + UNITS.x2)
    dummies = pd.get_dummies(site, drop_first=True, dtype=int).set_index(UNITS.index)
    expected = gram_of(UNITS.assign(site=site), work, kernel="gaussian")
    assert gram_of(recoded.join(dummies), work, kernel="gaussian") == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("headed", [True, False])
def test_a_gram_file_follows_ids_or_else_the_covariate_rows(tmp_path, work, headed):
    shuffled = UNITS.sample(frac=1, random_state=1)
    gram = pd.DataFrame(oracles.kernel_matrix(UNITS, "gaussian"), UNITS.index, UNITS.index)
    gram = (
        gram.iloc[::-1, [3, 1, 2, 0, 4, 5, 6, 8, 7]] if headed else gram.loc[shuffled.index, shuffled.index]
    )
    gram.to_csv(tmp_path / "k.csv", header=headed, index=headed)
    from_file = gram_of(shuffled, work, kernel={"type": "gram", "file": str(tmp_path / "k.csv")})
    assert from_file == pytest.approx(gram_of(UNITS, work, kernel="gaussian"), abs=1e-9)


def test_degenerate_covariates_work_with_a_note():
    table = oracles.frame(10, 12).assign(flat=7)
    table.iloc[1] = table.iloc[0]
    design = mdesign.design(table)
    remarks = " ".join(design.notes + design.warnings)
    for phrase in (
        "Constant",
        "collinear",
        "identical",
        "13 columns for 10 units",
        "whitening leaves little",
    ):
        assert phrase in remarks
    assert design.proven_optimal
