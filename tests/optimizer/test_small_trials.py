"""How many splits `--kernel auto` stores where the units allow few, and the power that this buys."""

from fractions import Fraction

import numpy as np
import oracles
import pytest
from small_trials import basis_of, powers

import mdesign
from mdesign.optimizer.pools.candidates import splits_for_power

AUTO = {"kernel": "auto", "effort": 0.05}


def tickets_of_splits(design):
    return design._study.distribution.partitions[1].tolist()


@pytest.mark.parametrize(("n", "splits"), [(8, 20), (9, 60), (10, 60), (12, 100), (14, 220)])
def test_the_splits_are_equally_likely_and_a_p_value_can_fall_at_alpha(n, splits):
    assert tickets_of_splits(mdesign.design(oracles.frame(n), **AUTO)) == [2] * splits


@pytest.mark.parametrize("alpha", ["0.1", "0.05", "0.03", "0.025", "0.01"])
def test_the_number_fits_the_supply_and_wastes_less_than_one_split_of_alpha(alpha):
    alpha = Fraction(alpha)
    supplies = range(int(1 / alpha) + 1, 3_000, 7)
    counts = [splits_for_power(supply, alpha) for supply in supplies]
    assert counts == sorted(counts)
    for supply, count in zip(supplies, counts, strict=True):
        assert 1 / alpha <= count <= supply
        assert count * alpha % 1 < alpha


def test_the_number_follows_alpha_the_strata_and_the_arms():
    units = oracles.frame(12)
    assert len(tickets_of_splits(mdesign.design(units, alpha=0.01, **AUTO))) == 200
    sites = units.assign(site=np.arange(12) < 6)
    assert len(tickets_of_splits(mdesign.design(sites, strata="site", **AUTO))) == 80
    assert tickets_of_splits(mdesign.design(oracles.frame(9), arms=3, **AUTO)) == [6] * 80


def test_with_no_split_to_spare_it_is_complete_randomization():
    auto = mdesign.design(oracles.frame(6), alpha=0.1, **AUTO)
    assert auto.fingerprint == mdesign.design(oracles.frame(6), method="complete").fingerprint


def test_a_given_cap_other_kernels_and_first_waves_keep_their_own_rules():
    units = oracles.frame(12)
    assert len(tickets_of_splits(mdesign.design(units, max_prob=0.01, **AUTO))) == 120
    assert mdesign.design(units, effort=0.05).cap == "5/231"
    assert mdesign.design(units, waves=True, **AUTO).cap == "5/462"


def test_the_stored_max_prob_gives_the_same_design_again(tmp_path):
    first = mdesign.design(oracles.frame(10), tmp_path, **AUTO)
    assert mdesign.verify(tmp_path)["ok"]
    again = mdesign.design(oracles.frame(10), max_prob=first.config["max_prob"], **AUTO)
    assert again.fingerprint == first.fingerprint


def test_restrictions_that_cannot_bear_so_many_splits_get_fewer():
    rules = {"together": [["u000", "u001"]]}
    assert mdesign.design(oracles.frame(9), ratio="2:1", constraints=rules, **AUTO).cap == "1/20"


@pytest.mark.parametrize(("n", "options"), [(8, {}), (9, {}), (10, {}), (12, {}), (9, {"ratio": "2:1"})])
def test_it_has_the_power_of_complete_randomization_though_the_covariate_predicts_nothing(n, options):
    units = oracles.frame(n)[["x0"]]
    noise = np.random.default_rng(n).standard_normal((200, n))
    auto, complete = (
        powers(mdesign.design(units, **method, **options), basis_of(units), noise).mean()
        for method in (AUTO, {"method": "complete"})
    )
    assert auto >= complete
