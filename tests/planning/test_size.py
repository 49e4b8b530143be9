"""Sample sizes, against published figures, statsmodels, and whole trials."""

import math
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from calibration import sizes
from scipy.special import ndtri, owens_t
from statsmodels.stats.power import TTestIndPower
from statsmodels.stats.proportion import samplesize_proportions_2indep_onetail

import mdesign
from mdesign.planning.size import designs, search, simulation
from mdesign.planning.size.formulas import our_power
from mdesign.planning.size.populations import AssumedPopulation, Outcomes, latent_share
from mdesign.planning.size.question import Clustering, Question, gamma_pattern
from mdesign.planning.size.stand_in import stand_in
from mdesign.text import percent
from mdesign.work import Work


def test_the_known_answers(by_formula):
    assert mdesign.size(effect_size=0.5).classical_units == 128
    assert mdesign.size(effect=5, sd=10).classical_units == 128
    assert mdesign.size(risks="0.5,0.75", power=0.9).classical_units == 154
    survival = mdesign.size(hazard_ratio=0.7, event_share=0.6)
    assert (survival.events, survival.classical_units) == (247, 412)


@pytest.mark.parametrize(("ratio", "alpha", "power"), [(1, 0.01, 0.9), (2, 0.05, 0.8), (3, 0.1, 0.95)])
def test_textbook_figures_are_those_of_statsmodels(by_formula, ratio, alpha, power):
    asked = {"ratio": f"1:{ratio}", "alpha": alpha, "power": power}
    control = TTestIndPower().solve_power(0.3, alpha=alpha, power=power, ratio=ratio)
    assert mdesign.size(effect_size=0.3, **asked).classical_units == (1 + ratio) * math.ceil(control)
    control = samplesize_proportions_2indep_onetail(-0.1, 0.3, power, ratio, alpha)
    assert mdesign.size(risks=[0.2, 0.3], **asked).classical_units == (1 + ratio) * math.ceil(control)
    control = TTestIndPower().solve_power(0.3, alpha=alpha, power=power, ratio=ratio, alternative="larger")
    for effect, better in ((1, "higher"), (-1, "lower")):
        found = mdesign.size(effect=effect, sd=10, margin=2, better=better, **asked)
        assert found.classical_units == (1 + ratio) * math.ceil(control)


def test_a_margin_on_a_risk_or_a_hazard(by_formula):
    deviates = (ndtri(0.975) + ndtri(0.8)) ** 2
    risks = mdesign.size(risks="0.85,0.85", margin=0.1, better="higher", alpha=0.025, power=0.9)
    assert risks.classical_units == 552  # gsDesign's nBinomial
    assert "one-sided level of 0.025" in risks.paragraph
    for margin in (1.3, 1 / 1.3):
        hazard = mdesign.size(hazard_ratio=1, margin=margin, better="lower", alpha=0.025)
        assert hazard.events == math.ceil(4 * deviates / math.log(1.3) ** 2)


def test_dropout_uptake_clusters_and_arms(by_formula):
    assert mdesign.size(effect_size=0.5, dropout=0.2).classical_units == 160
    assert mdesign.size(effect_size=1, take_up=0.5).classical_units == 128
    assert mdesign.size(effect_size=0.5, arms=3).classical_units == 3 * 78
    assert mdesign.size(effect_size=9).units == 10
    clusters = {"effect_size": 0.1, "cluster_size": 20, "icc": 0.05}
    people = mdesign.size(effect_size=0.1).classical_units
    for more, design_effect in (({}, 1.95), ({"cluster_cv": 0.5}, 2.2)):
        found = mdesign.size(**clusters, **more)
        assert found.classical_units == pytest.approx(people * design_effect / 20, abs=4)
        assert found.participants == 20 * found.units
    halved = mdesign.size(**clusters | {"cluster_size": 40}, people_dropout=0.5)
    assert halved.units == pytest.approx(mdesign.size(**clusters).units, rel=0.03)
    assert halved.participants == 40 * halved.units


def test_a_persons_covariate_takes_nothing_from_the_variance_between_clusters(by_formula):
    clusters = {"effect_size": 0.1, "cluster_size": 1_000, "icc": 0.2}
    plain = mdesign.size(**clusters).units
    assert mdesign.size(**clusters, r_squared=0.5).units > 0.99 * plain
    assert mdesign.size(**clusters, cluster_r_squared=0.5).units == pytest.approx(plain / 2, rel=0.02)


def test_regression_gets_its_share_of_the_saving_and_a_hazard_gets_none(by_formula):
    found = mdesign.size(effect_size=0.1, r_squared=0.5)
    assert found.regression_units == pytest.approx(found.classical_units / 2, abs=8)
    hazard = mdesign.size(hazard_ratio=0.9, event_share=0.004, r_squared=0.5, dropout=0.1)
    assert hazard.units >= hazard.classical_units and "No saving" in hazard.notes[0]
    assert hazard.expected_events == round(hazard.units * 0.9 * 0.004)
    assert "if 0.4% have the event" in hazard.paragraph
    assert [percent(each) for each in (0.00004, 0.125, 1, 0)] == ["0.004%", "12.5%", "100%", "0%"]


@pytest.mark.parametrize(
    ("asked", "back"),
    [
        ({"sd": 12}, lambda effect: {"effect": effect}),
        ({"risks": 0.7}, lambda effect: {"risks": [0.7, 0.7 + effect]}),
        ({"event_share": 0.5, "dropout": 0.2}, lambda effect: {"hazard_ratio": effect}),
    ],
)
def test_the_detectable_effect_needs_the_units_that_were_given(asked, back):
    found = mdesign.size(units=2_000, **asked)
    assert found.units == 2_000 and found.trials == 0
    assert mdesign.size(**asked | back(found.detectable_effect)).units == pytest.approx(2_000, abs=4)


@pytest.mark.parametrize(("risk", "latent"), [(0.5, 0.3), (0.02, 0.1), (0.1, 0.7)])
def test_the_latent_share_gives_the_correlation_that_owens_function_does(risk, latent):
    share = 1 - 2 * owens_t(ndtri(risk), math.sqrt((1 - latent) / (1 + latent))) / (risk * (1 - risk))
    assert latent_share(lambda scores: 1.0 * (scores < ndtri(risk)), share) == pytest.approx(latent, abs=0.04)


def test_simulated_people_have_the_risks_events_and_correlation_that_were_assumed():
    rng, takes = np.random.default_rng(0), np.tile(np.arange(2_000) >= 1_000, (400, 1))
    clusters = Clustering(size=20, icc=0.1)
    values = (
        AssumedPopulation(Question("risks", 0.02, 0.2, clusters=clusters), 100, rng)
        .outcomes(takes, rng)
        .values
    )
    assert (values[~takes].mean(), values[takes].mean()) == pytest.approx((0.2, 0.22), abs=0.004)
    assert values[~takes].reshape(-1, 20).mean(axis=1).var() == pytest.approx(
        0.16 * (0.1 + 0.9 / 20), rel=0.06
    )
    times, events = AssumedPopulation(Question("hazards", math.log(0.5), 0.3), 2_000, rng).outcomes(
        takes, rng
    )
    rates = [events[arm].sum() / times[arm].sum() for arm in (~takes, takes)]
    assert (events.mean(), rates[1] / rates[0]) == pytest.approx((0.3, 0.5), abs=0.005)
    unlike = Clustering(size=30.5, pattern=gamma_pattern(0.6)).sizes(100)
    assert (unlike.mean(), unlike.std() / unlike.mean()) == pytest.approx((30.5, 0.6), abs=0.02)


def test_a_stand_in_keeps_the_power_and_the_number_of_rare_events():
    question = Question("risks", -0.0007, 0.001)
    small, n = stand_in(question, 40_000, may_raise_risks=True)
    assert n < 1_000 and small.level * n == pytest.approx(40)
    assert our_power(small, n) == pytest.approx(our_power(question, 40_000), abs=1e-4)


@pytest.mark.slow
def test_testing_a_few_ranked_trials_gives_the_power_of_testing_them_all(monkeypatch):
    monkeypatch.setattr(simulation, "DRAWN", 600)
    question = Question("risks", 0.15, 0.3)
    trials = simulation.Trials.of(
        question, AssumedPopulation(question, 300, np.random.default_rng(0)), Work()
    )
    powers = []
    for tested in (120, 6_000):
        monkeypatch.setattr(simulation, "FITTED", tested)
        powers.append(trials.power(1, 0.8, Work(seed=1)).power)
    assert powers[0] == pytest.approx(powers[1], abs=0.03)


@pytest.mark.slow
def test_a_textbook_figure_that_is_too_small_stands_with_a_warning(cli):
    found = cli("size --hazard-ratio 0.33 --json").json
    assert found["classical_units"] == 26 and 32 <= found["units"] <= 38
    assert "The textbook's 26 is too small" in found["warnings"][0]


@pytest.mark.slow
def test_a_margin_on_an_event_that_is_rare_or_absent_gets_the_size_of_the_score_test():
    """With no event, Miettinen and Nurminen's test rejects once n margin / (1 - margin) passes z squared."""
    none, rare = (
        mdesign.size(risks=[risk] * 2, margin=0.1, better="lower", alpha=0.025) for risk in (0, 0.01)
    )
    assert 2 * 34.6 < none.units <= 90 and none.units < rare.units < 150


def test_the_search_comes_back_from_a_formula_that_is_far_out(monkeypatch):
    def simulated(self, answer, *_):
        """No trial of under 60 units rejects, and every larger one does."""
        return search.Answer(
            answer.question,
            answer.units,
            1e-3 if answer.units >= 60 else 1e3,
            0.0,
            100,
            1.0 * (answer.units >= 60),
        )

    monkeypatch.setattr(search.Search, "_simulated", simulated)
    assert 60 <= mdesign.size(effect_size=1.5).units <= 70


def test_a_level_that_no_stored_design_could_reach_gets_a_warning(by_formula):
    assert "would refuse it" in mdesign.size(effect_size=0.1, alpha=1e-5).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "question",
    ["--risks 0.2,0.02 --ratio 1:2", "--effect-size 0.4 --cluster-size 25 --icc 0.1 --r-squared 0.5"],
)
def test_whole_trials_have_the_promised_power(question):
    row = sizes.check(question, trials=400)
    assert float(row["realized"]) == pytest.approx(float(row["promised"]), abs=0.06)


def test_a_pilots_promise_holds_for_a_known_model_and_twins_do_not_flatter_it(cli):
    pilot = oracles.frame(30, 2)
    noise = np.random.default_rng(1).standard_normal(30)
    pilot.assign(y=2 * pilot.x0 + noise / noise.std()).to_csv("pilot.csv")
    result = cli("size pilot.csv --outcome y --effect 0.85 --out plan --json").json
    ideal = 2 * TTestIndPower().solve_power(0.85, alpha=0.05, power=0.8)
    assert ideal <= result["units"] < 1.5 * ideal < result["classical_units"]
    assert result["units_range"][0] < result["units"] < result["units_range"][1]
    assert 0.8 <= result["power"] < 0.84 and 0 < result["power_se"] < 0.03
    assert "simulated" in Path("plan/size.md").read_text() and "<img" in Path("plan/size.html").read_text()


def test_a_pilot_of_people_in_clusters_shows_its_own_figures(by_formula):
    truth = {"cluster_size": 20, "cluster_cv": 0.5, "icc": 0.2, "r_squared": 0.4, "cluster_r_squared": 0.5}
    world = sizes.World(truth, np.random.default_rng(0))
    people = world.people(250)
    pilot = people.assign(y=world.outcomes(people, np.zeros(len(people), bool)).y)
    pilot["pupil_id"] = pilot.groupby("unit").cumcount()
    found = mdesign.size(pilot, outcome="y", cluster="unit", effect=0.2)
    assert found.clusters == pytest.approx({"size": 20, "cv": 0.5, "icc": 0.2, "r_squared": 0.5}, rel=0.2)
    assert found.r_squared == pytest.approx(0.4, abs=0.03) and found.pilot_units == 250
    assert found.units == pytest.approx(mdesign.size(effect_size=0.2, **truth).units, rel=0.2)
    thinned = pilot.assign(y=pilot.y.where(np.arange(len(pilot)) % 5 > 1))
    shown, told = (
        mdesign.size(thinned, outcome="y", cluster="unit", effect=0.2, people_dropout=each)
        for each in (0, 0.4)
    )
    assert (
        shown.clusters["size"] == pytest.approx(found.clusters["size"], rel=0.02)
        and shown.units == told.units
    )
    larger = mdesign.size(pd.DataFrame(pilot), outcome="y", cluster="unit", effect=0.2, cluster_size=80)
    assert larger.units < found.units and larger.clusters["size"] == 80


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("", "Give one effect"),
        ("--risks 0.3", "Give one effect"),
        ("--risks 0.3,0.3", "no effect"),
        ("--risks 30,40", "less than or equal to 1"),
        ("--effect 3", "needs the outcome's --sd"),
        ("--effect-size 1 --sd 3", "use --effect"),
        ("--effect-size 1 --icc 0.1", "go together"),
        ("--effect-size 1 --cluster-cv 0.5", "serve clusters"),
        ("--effect-size 1 --units 50", "Leave out the effect"),
        ("--units 6", "too few ways"),
        ("--units 10 --risks 0.5 --take-up 0.2", "could detect no effect"),
        ("--sd 5 --margin 1", "go together"),
        ("--sd 5 --effect -2 --margin 1 --better higher", "as bad as the margin"),
        ("--risks 0.9,0.9 --margin 10 --better higher", "Write ten points as 0.1"),
        ("--sd 5 --margin 1 --better higher --take-up 0.8", "cannot help"),
        ("--effect-size 1e-9", "so small an effect"),
        ("--effect-size 1 --arms 3 --ratio 1:2", "one for each arm"),
        ("units.csv --outcome x0 --effect 1", "a pilot needs 12"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(cli, line, phrase):
    run = cli(f"size {line}")
    assert (run.status, phrase in run.err) == (2, True), run.err


def test_a_pilots_arm_is_no_covariate_in_silence(repo, monkeypatch):
    monkeypatch.setattr(search.Search, "_simulated", lambda self, answer, *_: answer)
    pilot, asked = repo / "mdesign" / "example" / "indomethacin.csv", {"effect": -0.08, "arms": 3}
    assert "even 'arm'" in mdesign.size(pilot, outcome="pancreatitis", **asked).warnings[0]
    assert not mdesign.size(pilot, outcome="pancreatitis", covariates="age,risk", **asked).warnings


def test_under_a_margin_on_rare_events_the_ranking_follows_the_score_test():
    question = Question("risks", 0.01, 0.0, null=0.1)
    trials = simulation.Trials.of(
        question, AssumedPopulation(question, 300, np.random.default_rng(0)), Work(seed=0)
    )
    treated = trials.design.labels(np.array([0]))[0] > 0
    events = np.zeros((3, 300))
    events[0, np.flatnonzero(treated)[0]] = events[2, np.flatnonzero(~treated)[0]] = 1
    worse, even, better = trials._quick_statistics(np.zeros(3, int), Outcomes(events))
    assert worse < even < better


@pytest.mark.slow
def test_a_regression_that_needs_fewer_units_is_explained():
    asked = {"effect_size": 0.4, "cluster_size": 14, "icc": 0.1, "r_squared": 0.5, "cluster_r_squared": 0.4}
    for found in (mdesign.size(**asked), mdesign.size(effect_size=0.25, r_squared=0.4)):
        is_explained = any("regression needs fewer" in note for note in found.notes)
        assert is_explained == (found.regression_units < found.units)


def test_a_note_says_where_equal_chances_stood_in_for_the_weights():
    assert any("equal chances" in note for note in mdesign.size(units=15, ratio="1:2").notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "ratio", "effect", "r_squared"),
    [(12, (1, 2), 2.1, 0), (15, (1, 2), 1.35, 0.5), (16, (1, 3), 2.0, 0), (24, (1, 3), 1.05, 0.5)],
)
def test_equal_chances_have_the_power_of_the_weighted_design(monkeypatch, n, ratio, effect, r_squared):
    question = Question("means", effect, ratio=ratio, r_squared=r_squared)
    population = AssumedPopulation(question, n, np.random.default_rng(0))

    def simulated():
        with Work(0, 1).running() as work:
            trials = simulation.Trials.of(question, population, work)
            return trials.is_unweighted, trials.power(4, 0.8, work).power

    is_unweighted, quick = simulated()
    monkeypatch.setattr(designs, "_of_unequal_arms", lambda *_: None)
    is_still_unweighted, real = simulated()
    assert is_unweighted and not is_still_unweighted
    assert 0.7 < real < 0.9 and quick == pytest.approx(real, abs=0.02)


@pytest.mark.slow
def test_a_ranked_sample_of_trials_in_unequal_arms_has_the_power_of_them_all(monkeypatch):
    question = Question("means", 0.55, ratio=(1, 2), r_squared=0.5)
    with Work(0, 1).running() as work:
        trials = simulation.Trials.of(question, AssumedPopulation(question, 60, work.rng), work)

    def simulated():
        with Work(1, 1).running() as work:
            return trials.power(1, 0.8, work)

    sampled = simulated()
    monkeypatch.setattr(simulation, "QUICK_CELLS", math.inf)
    whole = simulated()
    assert sampled != whole and sampled.power == pytest.approx(whole.power, abs=0.015)
    assert sampled.error < 1.5 * whole.error


def test_the_paragraph_gives_the_sizes_of_unequal_arms(by_formula):
    found = mdesign.size(effect_size=0.5, ratio="1:3")
    assert f"2 arms ({found.units // 4} to control, {found.units // 4 * 3} to treatment)," in found.paragraph
    assert "to 2 arms, for" in mdesign.size(effect_size=0.5).paragraph
