"""Subgroups, compliers and bounds, for each comparison and contrast among several arms."""

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.report.paper.results import results_table

ARMS = np.array(["control", "books", "training", "both"])
BOOKS = "main=books,both vs control,training"


def taken_in(table, **options):
    return mdesign.design(table, drawn="arm", method="complete", control="control", draws=400, **options)


@pytest.fixture(scope="module")
def people():
    """Books add 2 for the girls who read them, and training adds 1. The weakest controls are lost."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"id": range(240), "arm": ARMS[rng.permutation(240) % 4]})
    table["sex"] = rng.choice(["boy", "girl"], 240)
    table["read"] = 1 * (table.arm.isin(["books", "both"]) & (rng.random(240) < 0.7))
    trained = table.arm.isin(["training", "both"])
    table["care"] = ARMS[table.read + 2 * trained]
    table["y"] = rng.normal(size=240) + 2 * table.read * (table.sex == "girl") + trained
    table["seen"] = table.y.mask((table.y < -0.5) & (table.arm == "control") | (rng.random(240) < 0.1))
    table["passed"] = (table.y > 1).astype(float).mask(table.seen.isna())
    return table


@pytest.fixture(scope="module")
def study(people):
    return taken_in(people)


def by_name(result):
    return {each["name"]: each for each in result.comparisons}


def main_effect(means):
    return (means.books + means.both - means.control - means.training) / 2


def test_each_level_has_the_comparisons_of_that_subset(study, people):
    asked = {"contrast": BOOKS, "comparisons": "control"}
    found = by_name(mdesign.test(study, people, "y", subgroups=["sex"], **asked))
    girls = by_name(mdesign.test(study, people, "y", where=["sex=girl"], **asked))
    for name, each in found.items():
        for field in ("estimate", "ci_low", "ci_high", "p_value"):
            assert each["subgroups"][1][field] == pytest.approx(girls[name][field])
    assert found["main"]["interactions"][0]["familywise_p_value"] < 0.05
    assert found["training vs control"]["interactions"][0]["p_value"] > 0.05


@pytest.mark.parametrize("column", ["read", "care"])
def test_compliers_get_the_ratio_of_the_two_contrasts(study, people, column):
    result = mdesign.test(study, people, "y", received=column, contrast=BOOKS)
    found = result.comparisons[0]["complier"]
    means = people.groupby("arm")[["y", "read"]].mean()
    assert found["estimate"] == pytest.approx(main_effect(means.y) / main_effect(means.read))
    assert (result.warnings, result.complier) == ([], None)
    for step, rejects in ((-0.01, True), (0.01, False)):
        left = people.assign(y=people.y - (found["ci_low"] + step) * people.read)
        tested = mdesign.test(study, left, "y", contrast=BOOKS, interval=False).comparisons[0]
        assert (tested["p_value"] <= 0.05) == rejects


def test_compliers_are_doubted_where_a_second_treatment_differs_too(study, people):
    adhered = people.assign(took=1 * ((people.care == people.arm) & (people.arm != "control")))
    quick = {"interval": False, "contrast": "books vs training"}
    assert (
        "same treatment in every arm"
        in mdesign.test(study, adhered, "y", received="took", **quick).warnings[0]
    )
    doubted = mdesign.test(study, people, "y", received="care", **quick)
    assert "care of neither" in doubted.warnings[0]
    assert "no effect among compliers can be trusted" in doubted.sentence


@pytest.mark.parametrize("outcome", ["seen", "passed"])
def test_a_pair_has_the_bounds_of_its_own_two_arms(study, people, outcome):
    asked = {"missing": "drop", "sensitivity": True, "interval": False}
    found = by_name(mdesign.test(study, people, outcome, **asked))["both vs control"]["sensitivity"]
    pair = people[people.arm.isin(["control", "both"])]
    alone = mdesign.test(taken_in(pair), pair, outcome, **asked).sensitivity
    assert found == {name: pytest.approx(value) for name, value in alone.items()}


def test_a_main_effect_has_bounds_and_an_interaction_has_a_note(study, people):
    contrasts = [BOOKS, "together=1,-1,-1,1"]
    result = mdesign.test(study, people, "passed", missing="drop", sensitivity=True, contrast=contrasts)
    main, together = (each["sensitivity"] for each in result.comparisons)
    at_worst = people.passed.fillna(1.0 * people.arm.isin(["control", "training"]))
    assert main["lowest"] == pytest.approx(main_effect(at_worst.groupby(people.arm).mean()))
    assert together is None
    assert "'together' weighs control by 1, b" in results_table(result._results[0]).explanation
    assert any("nothing for 'together'" in note for note in result.notes)


def test_levels_that_share_clusters_are_compared_within_them():
    rng = np.random.default_rng(2)
    pupils = pd.DataFrame({"school": np.repeat(np.arange(24), 20), "sex": ["boy", "girl"] * 240})
    pupils["arm"] = ARMS[pupils.school % 3]
    gain = 1.0 * ((pupils.arm == "books") & (pupils.sex == "girl"))
    pupils["y"] = 3 * rng.normal(size=24)[pupils.school] + rng.normal(size=480) + 1.5 * gain
    study = taken_in(pupils, cluster="school")
    found = by_name(mdesign.test(study, pupils, "y", subgroups=["sex"], statistic="adjusted", interval=False))
    assert found["books vs control"]["interactions"][0]["p_value"] < 0.05
    assert found["training vs control"]["interactions"][0]["p_value"] > 0.05


def test_the_page_shows_each_for_each_comparison(people, tmp_path):
    taken_in(people, out=tmp_path)
    asked = {"missing": "drop", "sensitivity": True, "subgroups": ["sex"], "received": "care"}
    result = mdesign.test(
        tmp_path, people, "seen", arm_labels={"books": "Textbooks"}, interval=False, **asked
    )
    page = (tmp_path / "test.html").read_text()
    assert "Subgroups: seen, Textbooks vs control" in page
    assert "The effect in each subgroup: seen, training vs control" in page
    assert result.sentence.count("Lee's bounds") == result.sentence.count("among compliers") == 3


def test_a_level_with_one_cluster_in_an_arm_gets_no_interval_and_one_with_few_a_warning():
    rng = np.random.default_rng(3)
    school = np.repeat(np.arange(30), 10)
    pupils = pd.DataFrame({"school": school, "arm": ARMS[school % 3], "y": rng.poisson(3, 300)})
    pupils["kind"] = np.array(["a", "b", "c"])[np.digitize(school, [3, 12])]
    asked = {"measure": "rate-ratio", "subgroups": ["kind"], "statistic": "adjusted"}
    result = mdesign.test(taken_in(pupils, cluster="school"), pupils, "y", **asked)
    assert [each["interval"] for each in result.comparisons[0]["subgroups"]] == ["none", "bounded", "bounded"]
    assert [each.partition(":")[0] for each in result.warnings] == ["Where kind is b"]


@pytest.mark.parametrize(("outcome", "footnotes"), [("passed", 2), ("seen", 0)])
@pytest.mark.parametrize("arms", [2, 4])
def test_tables_of_proportions_say_so_beside_results_in_points(people, tmp_path, outcome, footnotes, arms):
    people = people[people.arm.isin(ARMS[:arms])]
    taken_in(people, out=tmp_path)
    mdesign.test(tmp_path, people, outcome, missing="drop", sensitivity=True, received="care", interval=False)
    assert (tmp_path / "test.html").read_text().count("0.05 is 5 percentage points") == footnotes
