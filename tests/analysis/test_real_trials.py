"""Estimates and standard errors on real trials, held to those of R 4.

The figures are from estimatr's difference_in_means, lm_robust, lm_lin and iv_robust; survival's coxph with
Breslow's ties; and glm, standardized over the trial with the variance of its influence function.
"""

from functools import cache

import pandas as pd
import pytest

import mdesign

DRAWN = {
    "data/trial_opt": {"strata": "site", "covariates": "age,pd0"},
    "data/trial_jobs": {"covariates": "age,sex,econ_hard,depress1"},
    "data/trial_indo": {"strata": "site", "covariates": "age,gender,risk,sod"},
    "data/trial_actg175": {
        "strata": "strat",
        "covariates": "age,karnof,cd40",
        "arms": "zdv,zdv_ddi,zdv_zal,ddi",
    },
    "data/trial_pbc": {
        "covariates": "age,log_bilirubin,albumin,edema,protime",
        "arms": "placebo,penicillamine",
    },
    "data/trial_awards": {"drawn": "treated", "cluster": "school_id", "strata": "pair", "id": "student_id"},
}
ADJUSTED = {"statistic": "adjusted", "recipe": "adjusted-1"}
COMPLETE_CASES = {"missing": "drop"}
DIGITS = 1e-4


@cache
def taken_in(path):
    options = {
        "drawn": "arm",
        "method": "complete",
        "draws": 1_000,
        **DRAWN[f"{path.parent.name}/{path.stem}"],
    }
    return mdesign.design(path, **options)


@pytest.fixture
def analysed(reference_data):
    def run(name, outcome, **options):
        path = reference_data.parent / f"{name}.csv"
        table = pd.read_csv(path).assign(died=lambda t: t.status == "death") if "pbc" in name else path
        return mdesign.test(taken_in(path), table, outcome, **options)

    return run


@pytest.mark.parametrize(
    ("name", "outcome", "options", "estimates", "errors", "within"),
    [
        ("data/trial_opt", "pd5", {"statistic": "robust", **COMPLETE_CASES}, [-0.38499], [0.02326], 2e-4),
        (
            "data/trial_opt",
            "pd5",
            {"adjust": "site,age,pd0", **COMPLETE_CASES},
            [-0.385033],
            [0.025431],
            DIGITS,
        ),
        ("data/trial_jobs", "job_seek", {}, [0.067450], [0.050300], DIGITS),
        ("data/trial_jobs", "job_seek", {"statistic": "robust"}, [0.059407], [0.049005], DIGITS),
        ("data/trial_indo", "pancreatitis", ADJUSTED, [-0.079397], [0.026297], 0.015),
        (
            "data/trial_indo",
            "pancreatitis",
            {"measure": "risk-ratio", **ADJUSTED},
            [0.534135],
            [0.216471],
            0.015,
        ),
        (
            "data/trial_indo",
            "pancreatitis",
            {"measure": "odds-ratio", **ADJUSTED},
            [0.487479],
            [0.245386],
            0.015,
        ),
        (
            "data/trial_actg175",
            "days",
            {"event": "event", **ADJUSTED},
            [0.467651, 0.511359, 0.565763],
            [0.124341, 0.121782, 0.115909],
            DIGITS,
        ),
        ("data/trial_pbc", "days", {"event": "died", **ADJUSTED}, [0.876128], [0.185800], DIGITS),
    ],
)
def test_the_same_estimator_gives_rs_figures(analysed, name, outcome, options, estimates, errors, within):
    found = analysed(name, outcome, interval=False, **options).comparisons
    assert [each["estimate"] for each in found] == pytest.approx(estimates, rel=DIGITS)
    assert [each["standard_error"] for each in found] == pytest.approx(errors, rel=within)


@pytest.mark.parametrize(
    ("name", "outcome", "options", "estimates", "errors"),
    [
        ("data/trial_opt", "pd5", COMPLETE_CASES, [-0.38499], [0.02326]),
        ("data/trial_jobs", "job_seek", {}, [0.059407], [0.049005]),
        ("data/trial_actg175", "cd420", {}, [70.2646, 36.8071, 42.6482], [7.21748, 6.21802, 6.37698]),
    ],
)
def test_left_out_residuals_come_near_lins_regression(analysed, name, outcome, options, estimates, errors):
    found = analysed(name, outcome, interval=False, **ADJUSTED, **options).comparisons
    for each, estimate, error in zip(found, estimates, errors, strict=True):
        assert each["estimate"] == pytest.approx(estimate, abs=0.2 * error)
        assert each["standard_error"] == pytest.approx(error, rel=0.08)


def test_the_effect_among_compliers_is_that_of_two_stage_least_squares(analysed):
    found = analysed("data/trial_jobs", "job_seek", received="attended", interval=False).complier
    assert (found["estimate"], found["standard_error"]) == pytest.approx((0.108790, 0.081027), rel=1e-3)


def test_subgroups_of_pupils_are_weighed_by_their_own_numbers(analysed):
    result = analysed("data/trial_awards", "awarded", weights="size", subgroups="sex", interval=False)
    assert [each["estimate"] for each in result.subgroups] == pytest.approx([1.60, 3.30], abs=0.005)


def test_medians_have_the_intervals_of_survfit(analysed):
    result = analysed("data/trial_pbc", "days", event="died", statistic="logrank")
    found = [(arm["median_time"], arm["median_low"], arm["median_high"]) for arm in result.by_arm]
    assert found == [(3428, 3090, None), (3282, 2583, None)]
