"""Results on simulated trials, held to the answers that answers.R stored. R is never called."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mdesign

HERE = Path(__file__).parent
R = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))
ADJUSTED = {"statistic": "adjusted", "recipe": "adjusted-1"}
BY_SITE = {"strata": "site"}
SAME = 1e-9
ITERATED = 1e-6  # each program stops a fit by its own rule
HORIZONS = {
    "rmst": {"event": "died", "measure": "rmst"},
    "incidence": {"event": "status", "success": "death", "competing": "transplant"},
}


@cache
def taken_in(name, draws=200, **options):
    """Few allocations are stored, since only the exact p-values rest on them."""
    return mdesign.design(HERE / f"{name}.csv", drawn="arm", method="complete", draws=draws, **options)


def analysed(name, outcome, design=None, interval=False, **options):
    study = taken_in(name, **(design or {}))
    return mdesign.test(study, HERE / f"{name}.csv", outcome, interval=interval, **options).to_dict()


def assert_agrees(found, answer, within=SAME):
    assert found["estimate"] == pytest.approx(answer["estimate"], rel=within)
    assert found["standard_error"] == pytest.approx(answer["standard_error"], rel=within)


@pytest.mark.parametrize(
    ("statistic", "outcome", "options"), [("logrank", "months", {"event": "died"}), ("rank", "score", {})]
)
def test_exact_p_values_are_coins(statistic, outcome, options):
    allocations = math.comb(14, 6)
    found = analysed("tiny", outcome, {"draws": allocations}, statistic=statistic, **options)
    assert found["exact"]
    assert found["p_value"] == pytest.approx(R["tiny"][statistic], rel=SAME)


@pytest.mark.parametrize(
    ("answer", "design", "options"),
    [
        ("plain", {}, {}),
        ("blocked", BY_SITE, {}),
        ("regression", {}, {"adjust": "age,before"}),
        ("lin", {}, {"adjust": "age,before", "statistic": "robust"}),
    ],
)
def test_differences_in_means_are_estimatrs(answer, design, options):
    assert_agrees(analysed("sites", "score", design, **options), R["sites"][answer])


def test_the_effect_among_compliers_is_iv_robusts():
    assert_agrees(analysed("sites", "score", received="took")["complier"], R["sites"]["compliers"])


def test_strata_in_different_ratios_give_the_blocked_difference():
    answers = R["ratios"]
    assert answers["blocked"]["estimate"] < 0 < answers["plain"]["estimate"]
    assert_agrees(analysed("ratios", "score", BY_SITE), answers["blocked"])


def test_adjusted_comes_near_the_blocked_difference():
    found, answer = analysed("ratios", "score", BY_SITE, **ADJUSTED), R["ratios"]["blocked"]
    # It is another estimator, which predicts each unit from the others.
    assert found["estimate"] == pytest.approx(answer["estimate"], rel=0.01)
    assert found["standard_error"] == pytest.approx(answer["standard_error"], rel=0.02)


@pytest.mark.parametrize(
    ("answer", "options"), [("cluster_average", {}), ("participant_average", {"weights": "size"})]
)
def test_clusters_have_the_cr2_errors_of_clubsandwich(answer, options):
    assert_agrees(analysed("clusters", "score", {"cluster": "school"}, **options), R["clusters"][answer])


@pytest.mark.parametrize("measure", ["difference", "risk-ratio", "odds-ratio"])
def test_adjusted_risks_are_those_of_a_standardized_glm(measure):
    found = analysed("sites", "cured", BY_SITE, adjust="age,before,site", measure=measure, **ADJUSTED)
    answer = R["sites"][measure]
    # A gain from adjusting is shrunk toward none with the weight of three events, as docs/method.md says.
    events = pd.read_csv(HERE / "sites.csv").cured.value_counts().min()
    variance = np.average([answer["standard_error"] ** 2, answer["binomial_error"] ** 2], weights=[events, 3])
    assert_agrees(found, {**answer, "standard_error": math.sqrt(variance)}, ITERATED)


@pytest.mark.parametrize(
    ("answer", "design", "options"),
    [("plain", {}, {}), ("stratified", BY_SITE, {}), ("adjusted", BY_SITE, {"adjust": "age,marker"})],
)
def test_hazard_ratios_are_those_of_coxph(answer, design, options):
    found = analysed("survival", "weeks", design, event="died", **ADJUSTED, **options)
    assert_agrees(found, R["survival"][answer], ITERATED)


@pytest.mark.parametrize(("answer", "design"), [("plain", {}), ("stratified", BY_SITE)])
def test_logrank_gives_the_hazard_ratio_of_coxph(answer, design):
    found = analysed("survival", "weeks", design, event="died", statistic="logrank")
    assert found["estimate"] == pytest.approx(R["survival"][answer]["estimate"], rel=ITERATED)


@pytest.mark.xfail(
    raises=AssertionError,
    strict=True,
    reason="complete randomization's design effect is 1, but logrank estimates it from the stored draws",
)
def test_logrank_gives_the_standard_error_of_coxph():
    found = analysed("survival", "weeks", event="died", statistic="logrank")
    assert_agrees(found, R["survival"]["plain"], ITERATED)


def test_auto_finds_no_harm_in_a_treatment_that_went_to_the_frail():
    answers = R["unlucky"]
    assert answers["adjusted"]["ci_high"] < 1 < answers["plain"]["ci_low"]
    design = {"covariates": "frailty"}
    found = analysed("unlucky", "days", design, interval=True, event="died", statistic="auto")
    assert_agrees(found, answers["adjusted"], ITERATED)
    expected = [answers["adjusted"]["ci_low"], answers["adjusted"]["ci_high"]]
    assert [found["ci_low"], found["ci_high"]] == pytest.approx(expected, rel=ITERATED)


def test_medians_have_the_intervals_of_survfit():
    arms = analysed("survival", "weeks", event="died", statistic="logrank")["by_arm"]
    found = [[arm["median_time"], arm["median_low"], arm["median_high"]] for arm in arms]
    assert found == R["survival"]["medians"]


@pytest.mark.parametrize("answer", HORIZONS)
def test_a_horizon_has_the_estimates_of_survfit_and_cmprsk(answer):
    found, expected = analysed("survival", "weeks", at=80, **HORIZONS[answer]), R["survival"][answer]
    assert [arm["mean"] for arm in found["by_arm"]] == pytest.approx(expected["by_arm"], rel=SAME)
    assert found["estimate"] == pytest.approx(expected["estimate"], rel=ITERATED)


TOWARD_BINOMIAL = pytest.mark.xfail(
    raises=AssertionError,
    strict=True,
    reason="the variance is shrunk toward a binomial one, though nothing is adjusted for",
)


@pytest.mark.parametrize("answer", ["incidence", pytest.param("rmst", marks=TOWARD_BINOMIAL)])
def test_a_horizon_has_the_standard_error_of_survfit(answer):
    found = analysed("survival", "weeks", at=80, **HORIZONS[answer])
    # HC2 divides by one less than each arm's 150. The same shrinking moves a risk's error in its fifth digit.
    expected = R["survival"][answer]["standard_error"] * math.sqrt(150 / 149)
    assert found["standard_error"] == pytest.approx(expected, rel=1e-4)


def test_visits_have_the_estimates_of_mmrm():
    design = {"where": "week=4"}
    found = pd.DataFrame(analysed("visits", "score", design, visit="week", at=12, adjust="before")["visits"])
    answers = {key: np.array(values) for key, values in R["visits"].items()}
    assert list(found.estimate) == pytest.approx(answers["estimates"], rel=ITERATED)
    # No one variance of mmrm's is ours: docs/over-time.md gives this product.
    errors = answers["sandwich"] * answers["kenward_roger"] / answers["asymptotic"]
    assert list(found.standard_error) == pytest.approx(errors, rel=ITERATED)


def test_the_intraclass_correlation_is_lme4s():
    found = analysed("clusters", "score", {"cluster": "school"})
    assert {field: found[field] for field in R["icc"]} == pytest.approx(R["icc"], rel=ITERATED)
