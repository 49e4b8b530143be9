"""Sample sizes, against published figures and statsmodels."""

import math
from pathlib import Path

import numpy as np
import oracles
import pytest
from statsmodels.stats.power import TTestIndPower
from statsmodels.stats.proportion import samplesize_proportions_2indep_onetail

import mdesign


def test_the_known_answers():
    assert mdesign.size(effect_size=0.5).classical_units == 128
    assert mdesign.size(risks="0.5,0.75", power=0.9).classical_units == 154
    survival = mdesign.size(hazard_ratio=0.7, event_share=0.6)
    assert (survival.events, survival.classical_units) == (247, 412)


@pytest.mark.parametrize(("ratio", "alpha", "power"), [(1, 0.01, 0.9), (2, 0.05, 0.8), (3, 0.1, 0.95)])
def test_textbook_figures_are_those_of_statsmodels(ratio, alpha, power):
    asked = {"ratio": f"1:{ratio}", "alpha": alpha, "power": power}
    control = TTestIndPower().solve_power(0.3, alpha=alpha, power=power, ratio=ratio)
    assert mdesign.size(effect_size=0.3, **asked).classical_units == (1 + ratio) * math.ceil(control)
    control = samplesize_proportions_2indep_onetail(-0.1, 0.3, power, ratio, alpha)
    assert mdesign.size(risks=[0.2, 0.3], **asked).classical_units == (1 + ratio) * math.ceil(control)


def test_dropout_clusters_arms_and_a_guessed_r_squared():
    assert mdesign.size(effect_size=0.5, dropout=0.2).classical_units == 160
    assert mdesign.size(effect_size=0.5, arms=3).classical_units == 3 * 78
    clustered = mdesign.size(effect_size=0.5, cluster_size=20, icc=0.05)
    assert (clustered.classical_units, clustered.participants) == (16, 320)
    assert 64 < mdesign.size(effect_size=0.5, r_squared=0.5).units < 90
    assert mdesign.size(effect_size=9).units == 10


def test_a_pilots_promise_holds_for_a_known_model_and_twins_do_not_flatter_it(cli):
    pilot = oracles.frame(30, 2)
    noise = np.random.default_rng(1).standard_normal(30)
    pilot.assign(y=2 * pilot.x0 + noise / noise.std()).to_csv("pilot.csv")
    result = cli("size pilot.csv --outcome y --effect 0.85 --out plan --json").json
    ideal = mdesign.size(effect_size=0.85).classical_units
    assert ideal <= result["units"] < 1.5 * ideal < result["classical_units"]
    assert result["units_range"][0] < result["units"] < result["units_range"][1]
    assert 0.8 <= result["power"] < 0.84 and 0 < result["power_se"] < 0.03
    assert "simulated" in Path("plan/size.md").read_text() and "<img" in Path("plan/size.html").read_text()


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("", "Give one effect"),
        ("--risks 0.3,0.3", "no effect"),
        ("--risks 30,40", "less than or equal to 1"),
        ("--effect 3", "need a pilot"),
        ("--effect-size 1 --icc 0.1", "go together"),
        ("--effect-size 1e-9", "so small an effect"),
        ("--effect-size 1 --arms 3 --ratio 1:2", "one for each arm"),
        ("units.csv --outcome x0 --effect 1", "a pilot needs 12"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(cli, line, phrase):
    run = cli(f"size {line}")
    assert (run.status, phrase in run.err) == (2, True), run.err


def test_a_pilots_arm_is_no_covariate_in_silence(repo):
    pilot, asked = repo / "mdesign" / "example" / "indomethacin.csv", {"effect": -0.08, "arms": 3}
    assert "even 'arm'" in mdesign.size(pilot, outcome="pancreatitis", **asked).warnings[0]
    assert not mdesign.size(pilot, outcome="pancreatitis", covariates="age,risk", **asked).warnings
