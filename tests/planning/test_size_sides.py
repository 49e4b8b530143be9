"""Sample sizes for a one-sided test. The figures are R's: power.t.test, power.prop.test and gsDesign."""

import numpy as np
import pytest

import mdesign
from mdesign.planning.simulated_tests import drawn_rows
from mdesign.planning.size.populations import AssumedPopulation
from mdesign.planning.size.question import Question
from mdesign.planning.size.simulation import Trials
from mdesign.work import Work

pytestmark = pytest.mark.usefixtures("by_formula")


def test_the_textbook_figures_are_those_of_r():
    assert mdesign.size(effect_size=-0.5, alternative="less").classical_units == 2 * 51
    assert mdesign.size(risks="0.5,0.75", power=0.9, alternative="greater").classical_units == 2 * 63
    assert mdesign.size(hazard_ratio=0.7, alternative="less").events == 195


def test_looks_spend_all_their_alpha_on_one_side():
    looks = mdesign.size(effect_size=0.2, alternative="greater", looks=3).looks
    assert looks["boundaries"] == pytest.approx([3.2001, 2.1408, 1.6948], abs=1e-3)
    assert looks["inflation"] == pytest.approx(1.0203, abs=1e-3)


@pytest.mark.parametrize(("alternative", "better"), [("greater", "higher"), ("less", "lower")])
@pytest.mark.parametrize("outcome", [{"sd": 2}, {"risks": 0.3}, {"event_share": 0.5}])
def test_the_detectable_effect_lies_on_the_side_that_is_tested(outcome, alternative, better):
    one = mdesign.size(units=500, alternative=alternative, **outcome)
    two = mdesign.size(units=500, better=better, alpha=0.1, **outcome)
    assert one.detectable_effect == two.detectable_effect


def test_a_margin_has_its_side_already():
    asked = {"sd": 10, "margin": 2, "better": "higher"}
    found = mdesign.size(**asked, alternative="greater")
    assert found.units == mdesign.size(**asked).units and "--alternative has no effect" in found.notes[0]


def test_trials_that_are_tested_together_reject_as_the_one_sided_test_does():
    question = Question("means", -0.9, ratio=(1, 2), alternative="less")
    rng = np.random.default_rng(0)
    trials = Trials.of(question, AssumedPopulation(question, 300, rng), Work(seed=0))
    drawn = drawn_rows(trials.design, rng.random(30))
    outcomes = trials.population.outcomes(0.22 * trials.design.labels(drawn), rng)
    each = [trials._rejects(row, outcomes, trial) for trial, row in enumerate(drawn)]
    assert trials._numbers_reject(drawn, outcomes.values, Work()).tolist() == each and 5 < sum(each) < 25


def test_the_side_is_in_every_output(cli):
    run = cli("size --effect-size 0.3 --alternative greater")
    assert "--alternative greater" in run.out
    found = mdesign.size(config={"effect_size": 0.3, "alternative": "greater"})
    assert found.asked["alternative"] == "greater"
    assert "one-sided level of 0.05" in found.paragraph and "mean is greater" in found.paragraph


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("--effect-size 0.5 --alternative less", "use --alternative greater"),
        ("--risks 0.5,0.3 --alternative greater", "use --alternative less"),
        ("--hazard-ratio 0.7 --alternative greater", "use --alternative less"),
        ("--sd 5 --margin 1 --better higher --alternative less", "a margin sets it"),
        ("--units 100 --better lower --alternative greater", "Leave out one"),
    ],
)
def test_an_effect_on_the_other_side_is_refused(cli, line, phrase):
    run = cli(f"size {line}")
    assert (run.status, phrase in run.err) == (2, True), run.err
