"""Sample sizes among several arms. The figures are R's: a contrast's noncentral t, and mvtnorm's qmvnorm."""

import shlex
from pathlib import Path

import numpy as np
import oracles
import pytest

import mdesign
from mdesign.analysis.findings import analyse
from mdesign.planning.simulated_tests import drawn_rows
from mdesign.planning.size import simulation
from mdesign.planning.size.family import in_family, least_precise
from mdesign.planning.size.formulas import our_power
from mdesign.planning.size.populations import AssumedPopulation
from mdesign.planning.size.question import Question
from mdesign.planning.size.stand_in import stand_in
from mdesign.work import Work

ARMS = "control,books,training,both"
BOOKS, TRAINING = "books=books,both vs control,training", "training=training,both vs control,books"
INTERACTION = "AxB=1,-1,-1,1"


@pytest.mark.parametrize(
    ("asked", "units"),
    [
        ({"contrast": BOOKS}, 128),
        ({"contrast": {"AxB": [1, -1, -1, 1]}}, 508),
        ({"contrast": [BOOKS, INTERACTION, TRAINING]}, 676),
        ({"contrast": BOOKS, "ratio": "3:1:1:1"}, 162),
        ({"contrast": BOOKS, "alternative": "greater"}, 104),
        ({"contrast": BOOKS, "dropout": 0.2}, 160),
    ],
)
def test_the_textbook_figure_of_a_contrast_is_that_of_r(by_formula, asked, units):
    assert mdesign.size(effect=5, sd=10, arms=ARMS, **asked).classical_units == units


def test_a_main_effect_needs_the_units_of_two_arms(by_formula):
    factorial = {"arms": ARMS, "contrast": BOOKS}
    assert mdesign.size(risks="0.3,0.45", **factorial).classical_units == 328
    assert mdesign.size(effect_size=0.5, r_squared=0.5, **factorial).regression_units == 72
    for asked in (
        {"effect_size": 0.2, "cluster_size": 20, "icc": 0.05},
        {"risks": "0.8,0.8", "margin": 0.1, "better": "higher"},
    ):
        assert mdesign.size(**asked, **factorial).units == pytest.approx(mdesign.size(**asked).units, abs=4)


@pytest.mark.slow
def test_a_pilot_sizes_a_main_effect_as_it_does_two_arms():
    pilot = oracles.frame(60, 2)
    pilot["y"] = pilot.x0 + np.random.default_rng(1).standard_normal(60)
    asked = {"pilot": pilot, "outcome": "y", "effect": 0.8, "jobs": 1}
    found = mdesign.size(**asked, arms=ARMS, contrast=BOOKS)
    assert found.units == pytest.approx(mdesign.size(**asked).units, rel=0.1)
    assert found.units < 0.8 * found.classical_units


@pytest.mark.parametrize(
    ("whole", "half"),
    [
        ({"risks": "0.2,0.4"}, {"risks": "0.2,0.3"}),
        ({"sd": 1, "margin": 0.4, "better": "lower"}, {"sd": 1, "margin": 0.2, "better": "lower"}),
    ],
)
def test_the_effect_and_the_margin_are_on_the_scale_of_the_weights(by_formula, whole, half):
    found = mdesign.size(arms=4, contrast=INTERACTION, **whole)
    assert found.units == mdesign.size(arms=4, contrast="1/2,-1/2,-1/2,1/2", **half).units


def test_the_detectable_value_of_a_contrast_needs_the_units_that_were_given():
    asked = {"arms": 4, "contrast": INTERACTION}
    number = mdesign.size(units=4_000, sd=3, **asked)
    assert number.effect == pytest.approx([number.detectable_effect / 3])
    assert mdesign.size(effect=number.detectable_effect, sd=3, **asked).units == pytest.approx(4_000, abs=4)
    risk = mdesign.size(units=4_000, risks=0.3, **asked)
    assert mdesign.size(risks=risk.effect, **asked).units == pytest.approx(4_000, abs=4)
    assert f"one of {0.3 + risk.detectable_effect / 2:.3g} under control, treatment3" in risk.paragraph


@pytest.mark.parametrize(
    ("arms", "alternative", "level", "units"),
    [(3, "two-sided", 0.02696, 60), (3, "greater", 0.02766, 48), (6, "two-sided", 0.01202, 144)],
)
def test_alike_spreads_get_dunnetts_level(by_formula, arms, alternative, level, units):
    found = mdesign.size(effect_size=1, arms=arms, spreads="alike", alternative=alternative)
    assert found.asked["comparison"]["alpha"] == pytest.approx(level, rel=0.01)
    assert found.classical_units == units and "Dunnett's" in found.paragraph


def test_alike_spreads_take_their_freedom_from_every_arm(by_formula):
    asked = {"effect_size": 2, "arms": 3, "contrast": "-1,0,1"}
    assert [mdesign.size(**asked, spreads=each).classical_units for each in ("alike", "unlike")] == [15, 18]


@pytest.mark.parametrize("asked", [{"effect_size": 0.3}, {"risks": "0.3,0.4", "arms": 3}])
def test_alike_spreads_say_where_they_have_no_effect(by_formula, asked):
    found = mdesign.size(**asked, spreads="alike")
    assert found.paragraph == mdesign.size(**asked).paragraph and "has no effect" in found.notes[0]


def test_every_output_names_the_contrast_and_the_flags_for_the_test(cli, by_formula):
    flags = f'--contrast "{BOOKS}" --contrast "{INTERACTION}" --spreads alike --alternative greater'
    run = cli(f"size --effect-size 0.5 --arms {ARMS} --out plan", *shlex.split(flags))
    assert flags in " ".join(run.out.split())
    for text in (run.out, Path("plan/size.md").read_text(), Path("plan/size.html").read_text()):
        words = " ".join(text.split())
        assert all(each in words for each in ("AxB", "least precise of 2", "spread alike", "greater than 0"))
    found = mdesign.size(config={"effect_size": 0.5, "arms": ARMS, "contrast": [BOOKS, INTERACTION]})
    assert found.asked["contrast"] == [BOOKS, INTERACTION]
    assert (found.asked["comparison"]["name"], found.asked["comparison"]["alpha"]) == ("AxB", 0.025)


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        (f"--effect-size 1 --contrast {shlex.quote(BOOKS)}", "needs more than two arms"),
        (f"--effect-size 1 --arms 4 --contrast {shlex.quote(BOOKS)}", "which is no arm"),
        ("--effect-size 1 --arms 3 --contrast 1,1,-1", "must sum to 0"),
        ("--hazard-ratio 0.7 --arms 3 --contrast 1,1,-2", "leave out --contrast"),
        ("--effect-size 1 --arms 3 --contrast 1,1,-2 --looks 2", "Looks serve two arms"),
        ("--risks 0.5,0.9 --arms 3 --contrast 1/4,1/4,-1/2", "cannot change by 0.8"),
    ],
)
def test_a_contrast_that_cannot_be_sized_says_why(cli, line, phrase):
    run = cli("size", *shlex.split(line))
    assert (run.status, phrase in " ".join(run.err.split())) == (2, True), run.err


def test_a_stand_in_keeps_every_arm_and_the_power():
    question = Question("means", 0.3, ratio=(2, 1, 1), contrast=(-1, 0.5, 0.5))
    small, n = stand_in(question, 360, may_raise_risks=True)
    assert (small.ratio, n) == ((2, 1, 1), 248)
    assert our_power(small, n) == pytest.approx(our_power(question, 360), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "pools"),
    [
        (Question("means", 0.45, ratio=(2, 2, 1)), False),
        (Question("means", -0.4, ratio=(2, 2, 1), alternative="less"), True),
        (Question("risks", 0.2, 0.3, ratio=(2, 2, 1), alternative="greater"), False),
        (Question("hazards", 0.4, 0.8, ratio=(2, 2, 1), alternative="greater"), False),
    ],
)
def test_a_simulated_trial_rejects_as_the_family_wise_test_does_at_its_first_step(
    monkeypatch, question, pools
):
    question = in_family(question, least_precise(list("abc"), question.ratio, []), 0.05, pools)
    rng = np.random.default_rng(0)
    trials = simulation.Trials.of(question, AssumedPopulation(question, 255, rng), Work(seed=0))
    cases, analysis_of = [], simulation.analysis_of
    monkeypatch.setattr(simulation, "analysis_of", lambda case: cases.append(case) or analysis_of(case))
    drawn = drawn_rows(trials.design, rng.random(20))
    outcomes = trials.population.outcomes(trials.design.labels(drawn) == 2, rng)
    verdicts = []
    for trial, row in enumerate(drawn):
        rejects = trials._rejects(row, outcomes, trial)
        other, sized = analyse(cases[-1:])[0].comparisons
        if sized.p_value < other.p_value:
            assert rejects == (sized.familywise_p_value <= 0.05)
            verdicts.append(rejects)
    assert 3 < sum(verdicts) < len(verdicts) - 3


@pytest.mark.parametrize(
    ("asked", "are_all_simulated"),
    [
        ({"effect_size": 0.75, "cluster_size": 25, "icc": 0.05, "ratio": "2:1:1"}, True),
        ({"risks": "0.2,0.8"}, True),
        ({"hazard_ratio": 0.25}, True),
        ({"units": 60}, True),
        ({"units": 120}, False),
        ({"effect_size": 0.5}, False),
    ],
)
def test_small_arms_are_simulated_with_all_the_others(by_formula, asked, are_all_simulated):
    assert bool(mdesign.size(arms=3, **asked).asked["comparison"]) == are_all_simulated


@pytest.mark.slow
def test_few_clusters_in_three_arms_get_more_than_two_of_the_arms_alone_would():
    """With 16 clusters, whole trials have a power of about 0.7."""
    found = mdesign.size(effect_size=0.75, cluster_size=25, icc=0.05, arms=3, ratio="2:1:1")
    assert found.units == 20 and "trials of this design and test" in found.paragraph
    assert "smallest other arm alone" in mdesign.size(risks="0.3,0.6", arms=3).paragraph
