"""People who are lost from clusters, or who join them."""

import json

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.report.paper.flow import flow_table
from mdesign.report.paper.tables import stored_tables


@pytest.fixture(scope="module")
def roster():
    village = np.repeat(np.arange(12), 10)
    return pd.DataFrame(
        {
            "village": [f"V{k:02}" for k in village],
            "hh": [f"H{k:04}" for k in range(120)],
            "wealth": np.random.default_rng(1).normal(size=120).round(2),
        }
    )


def test_the_folder_keeps_the_roster_in_any_order_but_names_nobody(roster, tmp_path):
    for name, table in (("a", roster), ("b", roster[::-1])):
        mdesign.design(table, tmp_path / name, cluster="village", id="hh", method="complete")
    text = (tmp_path / "a/units.json").read_text()
    assert text == (tmp_path / "b/units.json").read_text()
    assert [len(set(each)) for each in json.loads(text)["roster"]["people"]] == [10] * 12
    assert "H0001" not in text


@pytest.fixture(scope="module")
def trial(roster):
    """The study, its draw, and an endline of everybody, in which the treatment does nothing."""
    study = mdesign.design(roster, cluster="village", id="hh", method="complete", draws=400)
    draw = mdesign.assign(study, seed="roster")
    arms = draw.to_frame().set_index("id").arm
    y = roster.wealth + np.random.default_rng(2).normal(size=120)
    endline = roster.assign(y=y, sex=["f", "m"] * 60, is_treated=roster.village.map(arms) == "treatment")
    return study, draw, endline.drop(columns="wealth")


def analysed(trial, table, **options):
    study, draw, _ = trial
    return mdesign.test(study, table, "y", assignment=draw, id="village", **options).to_dict()


def weakest(endline):
    return endline.is_treated & (endline.y < -0.5)


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize("options", [{}, {"weights": "size"}, {"statistic": "adjusted"}])
def test_an_absent_row_is_a_blank_row(trial, has_ids, options):
    endline = trial[2] if has_ids else trial[2].drop(columns="hh")
    lost = weakest(endline) | (endline.village == "V03")
    asked = {"missing": "drop", "sensitivity": True, **options}
    absent = analysed(trial, endline[~lost], **asked)
    blank = analysed(trial, endline.assign(y=endline.y.mask(lost)), **asked)
    assert absent["outcomes"] == blank["outcomes"]
    assert absent["sentence"] == blank["sentence"]
    assert sum(arm["missing_rows"] for arm in absent["by_arm"]) == lost.sum()


def test_a_released_command_still_runs_but_is_warned_and_not_exact(trial):
    endline = trial[2]
    found = analysed(trial, endline[~weakest(endline)])
    assert not found["exact"]
    assert found["attrition_p_value"] < 0.05
    assert any(f"{weakest(endline).sum()} of the 120 individuals" in each for each in found["warnings"])


def test_the_table_of_missing_outcomes_says_how_a_clusters_people_count(trial, tmp_path):
    endline = trial[2].assign(y=trial[2].y.mask(trial[2].index < 3))
    analysed(trial, endline, missing="drop", sensitivity=True, out=tmp_path, plots=False)
    said = next(each for each in stored_tables(tmp_path) if each.title == "Missing outcomes").explanation
    assert "each cluster's weight is divided among all its members" in said
    assert "3 individuals of the clusters that were analysed" in said


def test_the_peoples_means_are_printed_to_the_same_decimals(tmp_path):
    people = pd.DataFrame({"village": np.repeat(list("abcd"), 2), "age": [33, 35] * 2 + [30, 30.5] * 2})
    people["arm"] = np.repeat(["control", "treatment"], 4)
    mdesign.design(people, tmp_path, cluster="village", covariates="age", drawn="arm", method="complete")
    mdesign.test(tmp_path, people[["village"]].assign(y=range(8)), "y", id="village", plots=False)
    assert ["age, mean", "34.00", "30.25"] in [row[:3] for row in stored_tables(tmp_path)[0].rows]


def test_joiners_do_not_hide_those_who_left(trial):
    endline = trial[2].copy()
    endline.loc[[0, 1], "hh"] = ["N1", "N2"]
    endline.loc[15, "village"] = "V05"
    found = analysed(trial, endline)
    assert sum(arm["missing_rows"] for arm in found["by_arm"]) == 3
    assert any("has 3 individuals who were not" in each and "1 came" in each for each in found["warnings"])


@pytest.mark.parametrize(("sample", "words"), [("part", "a sample of 60"), ("fresh", "a fresh sample of 60")])
def test_a_planned_sample_loses_nobody(trial, sample, words):
    endline = trial[2][::2]
    found = analysed(
        trial, endline if sample == "part" else endline.assign(hh="N" + endline.hh), sample=sample
    )
    assert (found["exact"], found["warnings"]) == (True, [])
    assert words in found["sentence"]
    assert "who was sampled" in found["assumes"]


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_subset_or_a_round_is_no_loss_but_a_loss_in_the_round_is(trial, has_ids):
    endline = trial[2] if has_ids else trial[2].drop(columns="hh")
    assert analysed(trial, endline, where=["sex=f"])["warnings"] == []
    rounds = pd.concat([endline.assign(round=1), endline[5:].assign(round=2)])
    for number, lost in ((1, 0), (2, 5)):
        found = analysed(trial, rounds, where=[f"round={number}"])
        assert sum(arm["missing_rows"] for arm in found["by_arm"]) == lost


def test_a_file_of_the_clusters_means_loses_nobody(trial):
    found = analysed(trial, trial[2].groupby("village", as_index=False).y.mean())
    assert (found["exact"], found["warnings"]) == (True, [])


def test_a_later_wave_brings_its_roster(roster, tmp_path):
    mdesign.design(roster[:60], tmp_path, cluster="village", id="hh", waves=True, draws=200, effort=0.01)
    mdesign.assign(tmp_path, seed="one")
    mdesign.enrol(tmp_path, roster[60:])
    endline = roster.assign(y=roster.wealth, hh=roster.hh.replace({"H0001": "N1", "H0111": "N2"}))
    found = mdesign.test(tmp_path, endline, "y", id="village")
    assert sum(arm["missing_rows"] for arm in found.by_arm) == 2


@pytest.mark.parametrize("named", [{}, {"id": "hh"}])
def test_a_file_of_individuals_ids_alone_finds_their_clusters(trial, named):
    study, draw, endline = trial
    expected = analysed(trial, endline[3:])["outcomes"]
    for table in (endline[3:], endline[3:].drop(columns="village")):
        assert mdesign.test(study, table, "y", assignment=draw, **named).outcomes == expected
    with pytest.raises(mdesign.InputError, match="'N1' is on no cluster's roster"):
        mdesign.test(study, table.replace({"hh": {"H0009": "N1"}}), "y", assignment=draw, **named)


@pytest.mark.parametrize(("sample", "lost"), [("part", 4 / 48), ("fresh", 1 / 4)])
def test_a_sample_is_never_weighed_against_a_roster(sample, lost):
    sizes = np.array([4, 4, 8, 8, 12, 12, 24, 24])
    school = np.repeat(np.arange(8), sizes)
    pupils = pd.DataFrame({"school": school, "arm": np.array(["control", "b"])[school % 2]})
    study = mdesign.design(pupils, drawn="arm", cluster="school", method="complete")
    seen = pupils.assign(y=sizes[school] * (school % 2)).groupby("school").head(3)
    asked = {"sample": sample, "weights": "size", "missing": "drop", "sensitivity": True, "interval": False}
    found = mdesign.test(study, seen[seen.school > 0], "y", **asked)
    assert found.sensitivity["missing_shares"] == pytest.approx([lost, 0])
    assert found.estimate == pytest.approx(np.average(sizes, weights=sizes if sample == "part" else None))


def test_the_flow_adds_up_and_a_blank_is_named_by_its_own_id(trial):
    study, draw, endline = trial
    endline = endline[2:].replace({"hh": {"H0050": "N1"}})
    result = mdesign.test(study, endline, "y", assignment=draw)
    counts = {label: sum(map(int, cells)) for label, *cells in flow_table(result._results).rows if cells[0]}
    stages = [
        "Individuals at the draw",
        "individuals who joined after the draw",
        "individuals with no outcome",
    ]
    assert [counts[each] for each in (*stages, "individuals analysed")] == [120, 1, 3, 118]
    with pytest.raises(mdesign.InputError, match="missing for id H0007"):
        mdesign.test(study, endline.assign(y=endline.y.mask(endline.hh == "H0007")), "y", assignment=draw)
