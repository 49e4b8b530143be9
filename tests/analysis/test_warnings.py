"""Each warning has a kind, is said once, and gives advice that can be followed."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.analysis.support.advice import adjusted_or
from mdesign.analysis.support.request import Request
from mdesign.study.doubts import doubts_in
from mdesign.tables.written_plan import resolved

DRAWN = {"drawn": "arm", "method": "complete", "draws": 200, "seed": 1, "covariates": "x"}


def trial(arms=("control", "treatment", "treatment"), n=90):
    rng = np.random.default_rng(1)
    y = rng.normal(size=n)
    return pd.DataFrame(
        {
            "id": [f"P{k}" for k in range(n)],
            "arm": rng.permutation(np.resize(arms, n)),
            "x": rng.normal(size=n),
            "age>=65": rng.choice(["no", "yes"], n),
            "y": y,
            "gappy": np.where(np.arange(n) < 3, np.nan, y),
            "holey": np.where(np.arange(n) < 5, np.nan, -y),
            "time": rng.exponential(size=n),
            "event": rng.integers(2, size=n),
            "count": rng.poisson(2, n),
            "grade": rng.choice(["low", "mid", "high"], n),
        }
    )


@pytest.fixture(scope="module")
def study():
    return mdesign.design(trial(), **DRAWN)


def test_a_stored_design_keeps_its_kinds_for_the_test(tmp_path):
    rows = trial(("a", "b"))
    made = mdesign.design(rows, tmp_path / "s", **DRAWN)
    assert made.warning_kinds == mdesign.load(tmp_path / "s").warning_kinds == ["which-control"]
    result = mdesign.test(tmp_path / "s", rows, "y")
    assert result.warning_kinds == ["which-control"] and type(result.warnings[0]) is str
    assert json.loads((tmp_path / "s/test.json").read_text())["warning_kinds"] == result.warning_kinds


def test_an_earlier_release_s_warnings_are_told_by_their_words():
    (doubt,) = doubts_in({"warnings": ["The file's 'cage' repeats. Use --cluster cage."]})
    assert (doubt.kind, doubt.columns) == ("maybe-clusters", ("cage",))


def test_no_warning_lacks_a_kind(tmp_path):
    rows = trial(("a", "b", "b")).assign(x=lambda rows: rows.x.mask(rows.index == 4, 9999), flat=1.0)
    results = [
        mdesign.design(rows, tmp_path / "s", **DRAWN).to_dict(),
        mdesign.test(tmp_path / "s", rows, ["gappy", "flat", "x"], missing="drop", labels="yy=Y").to_dict(),
        mdesign.export(tmp_path / "s", "replication", tmp_path / "r", outcomes=rows),
        mdesign.verify(tmp_path / "s"),
    ]
    kinds = [kind for each in results for kind in each["warning_kinds"]]
    assert len(kinds) > 4 and "other" not in kinds


def test_warnings_of_one_kind_are_said_once_and_name_all_they_concern(study, tmp_path):
    plans = [{"name": name, "outcome": ["gappy", name], "missing": "drop"} for name in ("y", "holey")]
    result = mdesign.test(study, trial(), config={"analyses": plans}, out=tmp_path)
    assert sorted(result.warning_kinds) == ["outcomes-missing", "unequal-arms"]
    text = result.warnings[result.warning_kinds.index("outcomes-missing")]
    assert (
        text.startswith("Left out for lack of 'gappy': 3")
        and "holey: Left out for lack of 'holey': 5" in text
    )
    assert text.count("The result holds") == 1
    assert all("P0" not in page.read_text() for page in tmp_path.glob("*.html"))


def test_a_replication_says_once_what_it_cannot_redo(tmp_path):
    rows = trial(("control", "b", "c"))
    mdesign.test(mdesign.design(rows, tmp_path / "s", **DRAWN), rows, ["y", "time"])
    exported = mdesign.export(tmp_path / "s", "replication", tmp_path / "r", outcomes=rows)
    assert exported["warning_kinds"] == ["not-replicated"]


def test_a_tiny_gap_in_the_probabilities_is_a_note(tmp_path):
    rng = np.random.default_rng(1)
    rows = trial(n=20)[["id", "x"]]
    half = np.array([rng.permutation(np.arange(20) % 2) for _ in range(200)])
    allocations = tmp_path / "space.csv"
    pd.DataFrame(np.vstack([half, 1 - half[1:]]), columns=rows.id).to_csv(allocations, index=False)
    made = mdesign.design(rows, method="given", allocations=allocations)
    assert "unequal-chances" not in made.warning_kinds and any("probabilities" in each for each in made.notes)


@pytest.mark.parametrize("labels", [{"age>=65": "Older (>=65)"}, "age>=65=Older (>=65)"])
def test_a_name_and_its_label_may_hold_an_equals_sign(study, tmp_path, labels):
    options = {"baseline": "age>=65", "arm_labels": {"treatment": "Dose=2"}, "out": tmp_path}
    result = mdesign.test(study, trial(), "y", labels=labels, **options)
    page = "".join(each.read_text() for each in tmp_path.glob("*.html"))
    assert "Older (&gt;=65)" in page and "65=Older" not in page and "Dose=2" in result.sentence
    assert "unknown-label" not in result.warning_kinds


def test_a_label_may_wait_for_its_column_but_a_misspelt_one_is_caught(tmp_path):
    rows = trial(("control", "treatment"))
    first = {"name": "first", "outcome": "y", "spending": "pocock", "labels": {"time": "T", "tiem": "T"}}
    plan = tmp_path / "plan.yaml"
    plan.write_text(json.dumps({"analyses": [first, {"name": "later", "outcome": "time"}]}))
    made = mdesign.design(rows, tmp_path / "s", plan=plan, **DRAWN)
    look = mdesign.test(made, rows[["id", "y"]][:45], look=0.5)
    assert not {"unknown-label", "outcomes-missing"} & set(look.warning_kinds)
    assert any("names 'tiem', which" in each for each in look.notes)
    assert "unknown-label" in mdesign.test(made, rows, blind=True).warning_kinds


@pytest.mark.parametrize(
    "options",
    [
        {"outcome": "y"},
        {"outcome": "y", "statistic": "rank"},
        {"outcome": "time", "measure": "mean-ratio"},
        {"outcome": "event"},
        {"outcome": "event", "adjust": "x", "adjust_model": "logistic"},
        {"outcome": "event", "measure": "odds-ratio"},
        {"outcome": "count", "measure": "rate-ratio"},
        {"outcome": "grade", "levels": "low,mid,high"},
        {"outcome": "time", "event": "event", "statistic": "logrank"},
        {"outcome": "time", "event": "event", "at": "1"},
        {"outcome": "time", "event": "event", "at": "1", "measure": "rmst"},
        {"outcome": "y", "visit": "visit", "at": "2"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_advice_on_the_statistic_can_be_followed(study, options):
    rows = trial()
    if "visit" in options:
        rows = pd.concat([rows.assign(visit=1, y=rows.y + rows.time), rows.assign(visit=2)])
    result = mdesign.test(study, rows, interval=False, **options)
    advice = adjusted_or(Request(resolved(options, 0.05), 2), "robust")
    for kind, text in zip(result.warning_kinds, result.warnings, strict=True):
        assert kind != "unequal-arms" or text.endswith(f"use {advice}.")
    for flags in advice.split(" or "):
        changes = {name.replace("-", "_"): value for name, value in re.findall(r"--(\S+) (\S+)", flags)}
        followed = mdesign.test(study, rows, interval=False, **options | changes)
        assert "unequal-arms" not in followed.warning_kinds and followed.measure == result.measure


@pytest.mark.parametrize(
    "options",
    [{"recipe": "auto-1"}, {"people_name": "pupils"}, {"comparisons": "all"}, {"adjust_model": "linear"}],
)
@pytest.mark.parametrize("statistic", ["mean-diff", "adjusted"])
def test_an_option_with_no_effect_says_so(study, options, statistic):
    result = mdesign.test(study, trial(), "y", statistic=statistic, blind=True, **options)
    flags = [each.split()[0] for each in result.notes if "has no effect" in each]
    assert flags == ["--" + name.replace("_", "-") for name in options]


def test_a_plan_s_own_recipe_is_not_called_unused(study):
    plan = {"outcome": "y", "statistic": "adjusted"}
    for statistic in (None, "t"):
        notes = mdesign.test(study, trial(), config=plan, statistic=statistic, blind=True).notes
        assert not any("has no effect" in each for each in notes)


def test_a_flag_of_another_export_says_that_it_has_no_effect(tmp_path):
    made = mdesign.design(trial(), tmp_path / "s", **DRAWN)
    notes = mdesign.export(made, "distribution", tmp_path / "d.csv", id_field="pid")["notes"]
    assert notes == ["--id-field has no effect here: it serves redcap."]


def test_a_label_that_fits_two_names_is_doubted(study):
    rows = trial().assign(**{"y=2": 1})
    for labels, kinds in (({"y=2": "Two"}, ["ambiguous-label"]), ({"y=2": "Two", "y": "Y"}, [])):
        assert mdesign.test(study, rows, "y", labels=labels, blind=True).warning_kinds == kinds
