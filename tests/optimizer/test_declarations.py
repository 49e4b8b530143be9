"""What each method declares is true of its distribution, and the protocol paragraph claims no more."""

import numpy as np
import oracles
import pytest

import mdesign
from mdesign.optimizer.methods.registry import METHODS
from mdesign.options.design import METHODS as NAMES

CHANGES = {
    "kernel": ("gaussian", "gaussian"),
    "ridge": (0.37, "0.37"),
    "robustness": (0.23, "0.23"),
    "acceptance": (0.31, "31%"),
    "threshold": (0.77, "0.77"),
}


def paragraph(tmp_path, **options):
    design = mdesign.design(oracles.frame(12), tmp_path, **options)
    return design, (tmp_path / "methods.md").read_text(encoding="utf-8").replace(design.fingerprint, "")


def test_every_method_that_can_be_named_is_declared():
    assert tuple(METHODS) == NAMES


@pytest.mark.parametrize("method", [name for name in METHODS if name != "given"])
@pytest.mark.slow
def test_an_option_is_claimed_exactly_when_it_changes_the_distribution(method, tmp_path):
    shared = {"method": method} | ({"draws": 300} if method == "gsw" else {})
    plain = mdesign.design(oracles.frame(12), **shared).fingerprint
    for option, (value, phrase) in CHANGES.items():
        design, text = paragraph(tmp_path, **shared, **{option: value})
        changed, warned = (
            design.fingerprint != plain,
            any(f"--{option} has no effect" in each for each in design.warnings),
        )
        assert (phrase in text, option in METHODS[method].uses, not warned) == (changed,) * 3, option


@pytest.mark.parametrize(
    "options",
    [
        {"method": "gsw", "robustness": 1, "draws": 50},
        {"method": "rerandomization", "acceptance": 1},
        {"method": "complete"},
    ],
)
def test_a_design_that_ignores_the_covariates_claims_no_balance(options, tmp_path):
    assert "x0" not in paragraph(tmp_path, **options)[1].partition("The analysis uses")[0]


def test_a_prior_kernel_claims_only_its_column_and_psod_no_probability_of_1(tmp_path):
    text = paragraph(tmp_path, method="psod", kernel={"type": "prior", "column": "x1"})[1]
    text = text.partition("The analysis uses")[0]  # which adjusts for every covariate
    assert ("x0" in text, "x1" in text, "above 1" in text) == (False, True, False)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "rerandomization", "acceptance": 0.001},
        {"method": "rerandomization", "acceptance": 0.05},
        {"method": "rerandomization", "threshold": 0.05},
        {"method": "complete"},
    ],
)
def test_uniform_methods_store_equal_tickets(options):
    design = mdesign.design(oracles.frame(21), **options)
    assert np.ptp(oracles.stored(design)[1]) == 0
    assert options.get("acceptance") != 0.001 or design.support == 2 * 353
