"""A score that is learned from earlier data: what it predicts, how it is stored, and where it is used."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor

import mdesign
from mdesign.analysis.numerics.left_out import LeftOutFit
from mdesign.model import pilot_learning
from mdesign.model.diagnostics import variance_left
from mdesign.model.pilot_score import Terms, predicted
from mdesign.model.units import Column
from mdesign.study.design import read_study

QUICK = {"kernel": "auto", "effort": 0.05, "pilot_outcome": "y"}


@pytest.fixture(autouse=True)
def small_forest(monkeypatch):
    monkeypatch.setattr(pilot_learning, "TREES", 30)


def people(count, seed):
    """The covariates explain 80% of y, by a slope, a bend and a label."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.standard_normal((count, 4)).round(2)).add_prefix("x")
    table["kind"] = rng.choice(["a", "b"], count)
    table["signal"] = table.x0 + 2 * np.abs(table.x1) + 2.5 * (table.kind == "a")
    return table.assign(id=np.arange(count) + 1, y=table.signal + rng.standard_normal(count))


PILOT, TRIAL = people(300, 0), people(30, 1)
UNITS = TRIAL.drop(columns=["y", "signal"])


def scores(design):
    return design._study.scored(design._study.units).score.values


def test_stored_trees_predict_as_the_library_does_and_the_ridge_leaves_each_row_out():
    points, y = PILOT.filter(like="x").to_numpy(), PILOT.y.to_numpy()
    forest = ExtraTreesRegressor(30, min_samples_leaf=3, random_state=0).fit(points, y)
    trees = [pilot_learning._plain_tree(each.tree_) for each in forest.estimators_]
    fresh = TRIAL.filter(like="x").to_numpy()
    assert predicted(Terms(intercept=0, slopes=[], bends=[], trees=trees), fresh) == pytest.approx(
        forest.predict(fresh)
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pilot_learning, "RIDGES", np.array([3.0]))
        intercept, slopes, _ = pilot_learning._ridge(points[1:], y[1:])
        assert pilot_learning._ridge(points, y)[2][0] == pytest.approx(intercept + points[0] @ slopes)


def test_the_share_that_is_reported_is_that_in_fresh_rows_and_the_score_is_balanced(cli):
    fresh = people(3_000, 2)
    design = mdesign.design(UNITS, "s", pilot=PILOT.sample(frac=1, random_state=0), **QUICK)
    wide = mdesign.design(fresh[UNITS.columns], pilot=PILOT, pilot_outcome="y", method="complete", draws=20)
    assert design.score == wide.score and not design.warnings
    assert design.score["r_squared"] == pytest.approx(
        1 - np.mean((scores(wide) - fresh.y) ** 2) / fresh.y.var(), abs=0.05
    )
    assert design.score["r_squared"] > 0.7
    plain = mdesign.design(UNITS, kernel="auto", effort=0.05)._study.distribution
    assert (
        design.variance_left["pilot score"]
        < variance_left(plain, design._study.scored(design._study.units))["pilot score"]
    )
    assert "had not seen" in Path("s/methods.md").read_text()


@pytest.mark.slow
def test_the_registration_covers_the_score_which_needs_no_library_and_no_pilot_later(cli):
    PILOT.to_csv("pilot.csv", index=False)
    TRIAL.to_csv("trial.csv", index=False)
    complete = {"method": "complete", "draws": 300, "pilot_outcome": "y"}
    design = mdesign.design(UNITS, "s", pilot="pilot.csv", **complete)
    same, other = (mdesign.design(UNITS, pilot=each, **complete) for each in (PILOT, PILOT[1:]))
    assert same.registration == design.registration != other.registration
    assert other.fingerprint == design.fingerprint and design.format_version == 4
    Path("pilot.csv").unlink()
    mdesign.assign("s")
    program = (
        "import sys, mdesign; sys.modules['sklearn'] = None; mdesign.verify('s');"
        "print(mdesign.test('s', 'trial.csv', 'y', statistic='adjusted', interval=False).adjusted_for)"
    )
    assert (
        "pilot score"
        in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    )
    Path("s/score.json").write_text(Path("s/score.json").read_text().replace("0", "1", 1))
    assert cli("verify s").status == 4


def test_the_test_with_a_score_is_exact_and_leaves_less_noise():
    design = mdesign.design(UNITS, pilot=PILOT, **QUICK)
    drawn = mdesign.assign(design, "seed")
    asked = {"assignment": drawn, "statistic": "adjusted"}
    with_score = mdesign.test(design, TRIAL[["id", "y"]], "y", **asked)
    study = replace(design._study, units=design._study.scored(design._study.units))
    fresh = TRIAL.signal.to_numpy() + np.random.default_rng(0).standard_normal((200, 30))
    left = [LeftOutFit(each, 30).residuals(fresh).var() for each in (study.balanced, study.units.covariates)]
    assert with_score.exact and left[0] < 0.8 * left[1]
    residuals = LeftOutFit(study.balanced, 30).residuals(TRIAL.y.to_numpy()[None])[0]

    def extremity(row):
        one, other = residuals[row == 1], residuals[row == 0]
        return abs(one.mean() - other.mean()) / np.sqrt(one.var() + other.var())

    every = np.array(list(map(extremity, study.distribution.labels())))
    assert with_score.extreme_tickets == study.distribution.tickets @ (every >= every[drawn.row] - 1e-9)


def test_a_score_that_the_trial_belies_is_set_aside():
    columns = [Column(name, TRIAL[name].to_numpy()) for name in ("x0", "x1")]
    y = TRIAL.y.to_numpy()[None]
    useless = Column("pilot score", np.cos(np.arange(30.0)) - y[0] / 20, explains=0.8)
    with_it, without = (LeftOutFit(each, 30).residuals(y) for each in ([*columns, useless], columns))
    assert with_it == pytest.approx(without, abs=0.01)


def test_a_pilot_that_predicts_nothing_leaves_the_design_as_it_was(cli):
    design = mdesign.design(UNITS, "s", pilot=PILOT.assign(y=PILOT.y.to_numpy()[::-1]), **QUICK)
    assert design.fingerprint == mdesign.design(UNITS, kernel="auto", effort=0.05).fingerprint
    assert "no score is used" in design.warnings[0] and not Path("s/score.json").exists()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"x0": UNITS.x0 * 100}, "'x0' runs from"),
        ({"x1": UNITS.x1 + 1.5}, "'x1' runs"),
        ({"kind": ["a", "c"] * 15}, "has c"),
    ],
)
def test_units_outside_the_pilots_get_a_warning(change, said):
    design = mdesign.design(
        UNITS.assign(**change), pilot=PILOT, pilot_outcome="y", method="complete", draws=50
    )
    assert said in design.warnings[0]


def test_a_yes_or_no_score_is_a_risk():
    pilot, trial = (each.assign(y=np.where(each.y > 3, "cured", "ill")) for each in (PILOT, TRIAL))
    with pytest.raises(mdesign.InputError, match="--pilot-success"):
        mdesign.design(UNITS, pilot=pilot, **QUICK)
    design = mdesign.design(UNITS, pilot=pilot, pilot_success="cured", **QUICK)
    assert 0 <= scores(design).min() < 0.1 and 0.9 < scores(design).max() <= 1
    asked = {"assignment": mdesign.assign(design, "seed"), "statistic": "adjusted", "success": "cured"}
    assert "pilot score" in mdesign.test(design, trial[["id", "y"]], "y", **asked).adjusted_for


def test_a_pilot_of_few_clusters_learns_from_its_people_and_later_clusters_get_the_score(cli):
    pilot, trial = (
        PILOT.assign(school=np.arange(300) % 15),
        people(240, 3).assign(school=np.arange(240) // 12),
    )
    options = {"cluster": "school", "covariates": "x0,x2,x3,kind", "waves": True}
    design = mdesign.design(trial[:144], "s", pilot=pilot, **options, **QUICK)
    means = trial[:144].assign(line=trial.x0 + 2.5 * (trial.kind == "a")).groupby("school").line.mean()
    assert design.score["units"] == 15 and np.corrcoef(scores(design), means)[0, 1] > 0.9
    mdesign.assign("s")
    mdesign.enrol("s", trial)
    result = mdesign.test("s", trial[["school", "y"]], "y", statistic="adjusted", interval=False)
    assert result.units == 20 and "pilot score" in result.adjusted_for and mdesign.verify("s")["ok"]


def test_a_declared_study_balances_its_arrivals_on_the_score(cli):
    PILOT.to_csv("pilot.csv", index=False)
    columns = {name: {"min": -9, "max": 9} for name in ("x0", "x1", "x2", "x3")} | {
        "kind": {"levels": ["a", "b"]}
    }
    Path("protocol.yaml").write_text(
        json.dumps({"columns": columns, "pilot": "pilot.csv", "pilot_outcome": "y"})
    )
    assert "learned from 300 earlier units" in cli("design --config protocol.yaml --out s").out
    mdesign.design(out="plain", config={"columns": columns})
    trial, variances = people(80, 6), []
    for folder in ("s", "plain"):
        mdesign.enrol(folder, trial)
        cli(f"export {folder} distribution --out {folder}.csv")
        listed = pd.read_csv(f"{folder}.csv")
        variances.append(listed.probability @ np.square((listed.iloc[:, 2:] - 0.5) @ trial.signal.to_numpy()))
    assert variances[0] < 0.9 * variances[1] and read_study(Path("s")).score
    assert "pilot score" in mdesign.test("s", trial, "y", statistic="adjusted", interval=False).adjusted_for


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"pilot": PILOT}, "go together"),
        ({"pilot": PILOT, "pilot_outcome": "z"}, "no column 'z'"),
        ({"pilot": pd.concat([PILOT[:40]] * 4), "pilot_outcome": "y"}, "several rows"),
        ({"pilot": PILOT[:8], "pilot_outcome": "y"}, "at least 10"),
        ({"pilot": PILOT[["y", "signal"]], "pilot_outcome": "y"}, "none of the trial's covariates"),
        ({"pilot": PILOT.assign(x0="high"), "pilot_outcome": "y"}, "no number"),
    ],
)
def test_a_pilot_that_cannot_serve_says_why(options, said):
    with pytest.raises(mdesign.InputError, match=said):
        mdesign.design(UNITS, **options)


def test_the_variance_left_is_that_of_the_gap_in_means_and_the_ridge_is_named(cli):
    UNITS.to_csv("u.csv", index=False)
    run = cli("design u.csv --kernel auto --effort 0.05 --out s --verbose")
    design = mdesign.load("s")
    listed = design.to_frame()
    gaps = (2 * listed.iloc[:, 2:] - 1) @ UNITS.x0.to_numpy() / 15
    assert design.variance_left["x0"] == pytest.approx(
        listed.probability @ gaps**2 / (UNITS.x0.var() * 4 / 30)
    )
    assert run.out.index("Variance left") < run.out.index("Worst case") < run.out.index("ridge of 0.3")
