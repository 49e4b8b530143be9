"""Risks and mean times by a horizon, with and without competing causes."""

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.analysis.numerics.pseudo_values import FollowUp
from mdesign.errors import InputError

CAUSES = {"event": "status", "success": "death", "competing": "transplant"}


def by_steps(times, events, competing, weights, horizon):
    """Aalen and Johansen's risk, and the mean time free of both causes, one moment at a time."""
    free, risk, area, last = 1.0, 0.0, 0.0, 0.0
    for moment in sorted(set(times[times <= horizon])):
        at_risk, now = weights[times >= moment].sum(), times == moment
        area, last = area + free * (moment - last), moment
        risk += free * (weights * events)[now].sum() / at_risk
        free *= 1 - (weights * (events + competing))[now].sum() / at_risk
    return np.array([risk, area + free * (horizon - last)])


@pytest.mark.parametrize("seed", range(4))
def test_a_pseudo_value_is_the_estimate_plus_the_rows_influence(seed):
    rng = np.random.default_rng(seed)
    times, cause, weights = rng.integers(0, 9, 25) * 1.0, rng.integers(0, 3, 25), rng.uniform(1, 3, 25)
    rows, horizon = (times, 1.0 * (cause == 1), 1.0 * (cause == 2)), 5 + seed / 2
    whole = by_steps(*rows, weights, horizon)
    slopes = [(by_steps(*rows, weights + step, horizon) - whole) / 1e-7 for step in 1e-7 * np.eye(25)]
    own = FollowUp(*rows, weights)
    found = np.column_stack([own.risks(horizon), own.mean_times(horizon)])
    assert found == pytest.approx(whole + weights.sum() * np.array(slopes), abs=1e-4)


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": range(60), "arm": [0, 1] * 30, "days": rng.integers(1, 100, 60)})
    table["status"] = rng.choice(["death", "transplant", "alive"], 60)
    return mdesign.design(table[["id", "arm"]], drawn="arm", method="complete", draws=400), table


def test_with_no_censoring_it_is_the_analysis_of_yes_or_no(trial):
    design, table = trial
    table = table.assign(died=1, early=1 * (table.days <= 50))
    timed, plain = (
        mdesign.test(design, table, "days", event="died", at=50),
        mdesign.test(design, table, "early"),
    )
    assert (timed.p_value, timed.exact) == (plain.p_value, True)
    assert [timed.estimate, timed.standard_error] == pytest.approx([plain.estimate, plain.standard_error])
    capped = mdesign.test(design, table.assign(capped=table.days.clip(upper=50)), "capped")
    mean_time = mdesign.test(design, table, "days", event="died", at=50, measure="rmst")
    assert [mean_time.estimate, mean_time.p_value] == pytest.approx([capped.estimate, capped.p_value])


@pytest.mark.parametrize("statistic", ["mean-diff", "adjusted"])
@pytest.mark.parametrize("measure", ["rmst", "difference"])
def test_no_events_by_the_horizon_is_no_proof_of_no_effect(trial, statistic, measure):
    design, table = trial
    result = mdesign.test(design, table, "days", at=0.5, measure=measure, statistic=statistic, **CAUSES)
    assert result.ci_low < result.estimate == 0 < result.ci_high
    assert result.p_value == 1 and "no events" in result.warnings[0]


def test_without_a_horizon_the_hazard_is_named_cause_specific(trial):
    design, table = trial
    result = mdesign.test(design, table, "days", statistic="logrank", **CAUSES)
    recoded = table.assign(died=1 * (table.status == "death"))
    assert (
        result.estimate == mdesign.test(design, recoded, "days", statistic="logrank", event="died").estimate
    )
    assert "cause-specific" in result.sentence and result.by_arm[0]["median_time"] is None


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({**CAUSES, "at": 120}, "earlier horizon"),
        ({**CAUSES, "at": "soon"}, "positive number"),
        ({**CAUSES, "at": 50, "competing": "transplnt"}, "transplant"),
        ({**CAUSES, "at": 50, "competing": "Death"}, "cannot compete with itself"),
        ({**CAUSES, "at": 50, "statistic": "logrank"}, "--statistic adjusted"),
        ({**CAUSES, "at": 50, "measure": "odds-ratio"}, "rmst, difference or risk-ratio"),
        ({**CAUSES, "at": 50, "margin": 10, "better": "lower"}, "as a share"),
        ({**CAUSES, "at": 50, "missing": "drop", "sensitivity": True}, "cannot fill in a time"),
        ({"event": "status", "success": "death", "at": 50}, "--competing"),
        ({"event": "status", "competing": "transplant", "at": 50}, "--success"),
        ({"measure": "rmst"}, "--event"),
        ({"at": 50}, "--visit"),
    ],
)
def test_what_has_no_sound_method_is_refused(trial, options, said):
    with pytest.raises(InputError, match=said):
        mdesign.test(*trial, "days", **options)


def test_pbc_has_the_answers_of_cmprsk_and_survival(reference_data, tmp_path):
    path = reference_data / "trial_pbc.csv"
    options = {"drawn": "arm", "arms": "placebo,penicillamine", "covariates": "age", "method": "complete"}
    design = mdesign.design(path, tmp_path / "study", draws=1_000, **options)
    mean_time = mdesign.test(design, path, "days", at=3650, measure="rmst", **CAUSES)
    assert [arm["mean"] for arm in mean_time.by_arm] == pytest.approx([2540.025, 2484.124], abs=1e-3)
    assert mean_time.standard_error == pytest.approx(np.hypot(102.93, 107.78), rel=0.03)
    risk = mdesign.test(design, path, "days", at=3650, **CAUSES)
    assert [arm["mean"] for arm in risk.by_arm] == pytest.approx([0.51403970, 0.54236088])
    assert risk.standard_error == pytest.approx(0.08161, rel=0.02)
    page = (design.folder / "test.html").read_text()
    assert "risk 54.2%" in page and "Cumulative incidence: days" in page
