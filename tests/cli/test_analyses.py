"""The analysis plan, the page for the paper, and clusters as units."""

import hashlib
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mdesign


@pytest.fixture
def planned(cli):
    Path("plan.yaml").write_text("outcome: y\nadjust: x0,x1\nstatistic: welch\n")
    digest = hashlib.sha256(Path("plan.yaml").read_bytes()).hexdigest()
    assert digest in cli("design units.csv --plan plan.yaml --out study --verbose").out
    cli("assign study")
    return digest


def test_a_plan_is_run_and_its_hash_recorded(cli, planned):
    by_flags = cli("test study outcomes.csv --outcome Y --adjust x1,x0 --statistic welch --json").json
    for more in ("", "--config plan.yaml"):
        result = cli(f"test study outcomes.csv --json {more}").json
        assert (result["plan_sha256"], result["departures"], result["warnings"]) == (planned, [], [])
        assert result["p_value"] == by_flags["p_value"]
    assert not by_flags["departures"]
    assert planned in Path("study/methods.md").read_text()


def test_a_departure_is_said_however_it_comes_about(cli, planned):
    expected = [{"option": "statistic", "planned": "welch", "used": "rank"}]
    run = cli("test study outcomes.csv --config plan.yaml --statistic rank --json")
    assert (run.json["departures"], "departs from the plan" in run.err) == (expected, True)
    assert "departs from the plan" in Path("study/test.html").read_text()
    Path("plan.yaml").write_text("outcome: y\nadjust: x0,x1\nstatistic: rank\n")
    run = cli("test study outcomes.csv --config plan.yaml --json")
    assert (run.json["departures"], "its hash differs" in run.err) == (expected, True)
    assert (
        mdesign.test("study", "outcomes.csv", statistic=lambda y, arm: y @ arm).departures[0]["used"]
        == "function <lambda>"
    )


def test_a_flag_departs_from_a_plan_that_the_design_does_not_hold(cli):
    mdesign.assign(mdesign.design("units.csv", "study"))
    Path("plan.yaml").write_text("outcome: y\n")
    assert (
        cli("test study outcomes.csv --config plan.yaml --alternative less --json").json["departures"][0][
            "option"
        ]
        == "alternative"
    )
    assert "--outcome" in cli("test study outcomes.csv").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("adjust: x0", "no outcome"),
        ("outcome: y\nstatistik: t", "line 2: unknown key"),
        ("outcome: y\nstatistic: logrank", "--event"),
    ],
)
def test_a_plan_that_cannot_be_run_is_refused_before_the_design(cli, text, message):
    Path("plan.yaml").write_text(text)
    run = cli("design units.csv --plan plan.yaml --out study")
    assert (run.status, message in run.err, "plan.yaml" in run.err, Path("study").exists()) == (
        2,
        True,
        True,
        False,
    )


def test_the_page_holds_the_result_and_keeps_users_text_as_text(cli):
    name = "<script>t</script>"
    table = pd.read_csv("outcomes.csv").assign(
        **{name: [3, 5, 5, 8, 9, 2, 7, 7, 1, None]}, died=[1, 1, 0, 1, 1] * 2
    )
    table.to_csv("times.csv", index=False)
    mdesign.assign(mdesign.design("units.csv", "study"), "seed")
    result = cli(
        "test study times.csv --statistic logrank --event died --missing drop --json --outcome", name
    ).json
    page = Path("study/test.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "hazard ratio for &lt;script&gt;" in page and "1 more left out" in page
    assert f"p = {result['p_value']:.2g}" in result["sentence"]
    plots = sorted(Path("study/plots").glob("test-*"))
    assert [each.stem for each in plots] == ["test-flow", "test-null-1", "test-survival-1"]
    assert all(ElementTree.parse(each).getroot().tag.endswith("svg") for each in plots)
    assert cli("test study outcomes.csv --outcome y").status == cli("verify study").status == 0
    assert not Path("study/plots/test-survival-1.svg").exists()
    Path("study/test.html").write_text("p < 0.001")
    assert (cli("verify study").status, cli("test study outcomes.csv --outcome y").status) == (4, 2)


@pytest.fixture
def pupils(cli):
    rng, school = np.random.default_rng(0), np.repeat(np.arange(12), np.arange(3, 15))
    table = pd.DataFrame(
        {
            "pupil_id": np.arange(len(school)) + 100,
            "school": [f"s{k:02}" for k in school],
            "age": rng.integers(8, 14, len(school)),
            "sex": rng.choice(["girl", "boy"], len(school)),
            "area": np.where(school % 2, "town", "country"),
        }
    )
    table.to_csv("pupils.csv", index=False)
    return table


def test_cluster_designs_on_the_means_shares_and_sizes(cli, pupils):
    by_school = pupils.groupby("school")
    shares = {f"sex={sex}": (pupils.sex == sex).groupby(pupils.school).mean() for sex in ("boy", "girl")}
    by_hand = pd.DataFrame(
        {
            "age": by_school.age.mean(),
            **shares,
            "area": by_school.area.first(),
            "cluster size": by_school.size(),
        }
    )
    expected = mdesign.design(by_hand, id="school", strata="area")
    for table in (pupils, pupils.sample(frac=1, random_state=1)):
        design = mdesign.design(table, "study", cluster="school", strata="area")
        assert (design.covariates, design.fingerprint) == (expected.covariates, expected.fingerprint)
    mdesign.assign(design)
    result = mdesign.test(design, pupils.assign(y=pupils.pupil_id % 7), "y", adjust="age,sex", weights="size")
    assert (result.units, result.rows, mdesign.verify("study")["ok"]) == (12, len(pupils), True)


@pytest.mark.parametrize("whole_list", [False, True])
def test_clusters_arrive_in_waves_and_take_every_analysis(cli, pupils, whole_list):
    mdesign.assign(mdesign.design(pupils[pupils.school < "s08"], "study", cluster="school", waves=True))
    wave = mdesign.extend("study", pupils if whole_list else pupils[pupils.school >= "s08"])
    stored = {
        each["name"]: each["values"]
        for each in json.loads(Path("study/waves/0002.json").read_text())["units"]["columns"]
    }
    assert (wave.ids, wave.read["rows_used"], stored["cluster size"]) == (
        ["s08", "s09", "s10", "s11"],
        50,
        [11, 12, 13, 14],
    )
    assert stored["sex=boy"] == pytest.approx(
        (pupils.sex == "boy").groupby(pupils.school).mean()[8:].tolist()
    )
    arms = mdesign.assign("study").arms
    outcomes = pupils.assign(y=1 * (pupils.pupil_id % 3 == 0), time=pupils.pupil_id % 11)
    risks = outcomes.y.groupby(outcomes.school.map(arms)).mean()
    ratio = mdesign.test("study", outcomes, "y", measure="risk-ratio", weights="size")
    assert (ratio.waves, ratio.estimate) == (2, pytest.approx(risks["treatment"] / risks["control"]))
    for outcome, options in (
        ("y", {"statistic": "robust"}),
        ("time", {"statistic": "logrank", "event": "y"}),
    ):
        result = mdesign.test("study", outcomes, outcome, **options)
        assert (result.exact, result.total_tickets, result.estimate is None) == (
            True,
            ratio.total_tickets,
            False,
        )


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [("area", "suburb", "row 3.*'s00'"), ("school", "S00", "may be one cluster"), ("school", "", "is empty")],
)
def test_a_cluster_that_is_not_one_thing_is_refused(cli, pupils, column, value, message):
    pupils.loc[1, column] = value
    pupils.to_csv("pupils.csv", index=False)
    with pytest.raises(mdesign.InputError, match=message):
        mdesign.design("pupils.csv", cluster="school", strata="area")
