"""What must read the same from one analysis of a trial to the next."""

import json

import numpy as np
import pandas as pd
import pytest

import mdesign

rng = np.random.default_rng(1)
TRIAL = pd.DataFrame({"id": range(60), "arm": ["control", "drug"] * 30, "age": rng.permutation(60) + 20})
TRIAL = TRIAL.assign(y=rng.normal(size=60), took=1 * ((TRIAL.arm == "drug") & (rng.random(60) < 0.8)))


def taken_in(**options):
    return mdesign.design(TRIAL, drawn="arm", covariates=["age"], method="complete", draws=200, **options)


def test_words_that_are_added_to_a_stored_plan_are_no_other_plan(tmp_path):
    (tmp_path / "plan.yaml").write_text(json.dumps({"outcome": "y"}))
    study = taken_in(plan=tmp_path / "plan.yaml")
    assert not mdesign.test(study, TRIAL, config={"outcome": "y", "labels": {"y": "Pain"}}).warnings
    other = mdesign.test(study, TRIAL, config={"outcome": "y", "alpha": 0.1})
    assert "another-plan" in other.warning_kinds


@pytest.mark.parametrize("columns", [["id", "y"], ["id", "y", "age"]])
def test_a_number_is_cut_among_all_who_were_randomized(columns):
    study, seen = taken_in(), TRIAL.age > 30
    for table in (TRIAL, TRIAL[seen], TRIAL.assign(y=TRIAL.y.where(seen))):
        found = mdesign.test(study, table[columns], "y", subgroups=["age"], missing="drop", interval=False)
        assert [each["level"] for each in found.subgroups] == ["49.5 or less", "over 49.5"]


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_under_a_margin_every_row_has_both_bounds(better):
    study = taken_in()
    asked = {"subgroups": ["age"], "received": "took"}
    found = mdesign.test(study, TRIAL, "y", margin=0.5, better=better, **asked)
    above, below = (
        mdesign.test(study, TRIAL, "y", alternative=side, **asked) for side in ("greater", "less")
    )
    for row in (lambda each: each.subgroups[0], lambda each: each.complier):
        assert (row(found)["ci_low"], row(found)["ci_high"]) == (row(above)["ci_low"], row(below)["ci_high"])


def test_what_is_copied_out_names_its_outcome_and_no_patients_row(tmp_path):
    taken_in(out=tmp_path)
    mdesign.test(
        tmp_path, TRIAL.assign(y=TRIAL.y.mask(TRIAL.id == 41)), "y", missing="drop", subgroups=["age"]
    )
    assert "1 left out (no outcome)" in (tmp_path / "test.html").read_text()
    figures = (tmp_path / "test-figures.json").read_text()
    assert "for y, drug vs control" in figures
    assert "The outcome is y." in figures
