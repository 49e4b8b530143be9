"""What a row is, what a code means, and how that is said back."""

import json
from pathlib import Path

import pandas as pd
import pytest

import mdesign
from mdesign.options.design import Settings
from mdesign.tables.meaning.covariates import read_units
from mdesign.tables.table import read_table

TABLES = Path(__file__).parent / "tables"


def test_codes_for_yes_and_no_are_doubted(people):
    doubted, named = (people(f"one_two.csv --outcome recovered {more}").json for more in ("", "--success 1"))
    assert (doubted["estimate"], named["estimate"], named["warnings"]) == (
        pytest.approx(-0.5),
        pytest.approx(0.5),
        [],
    )
    assert "--success 1" in doubted["warnings"][0] and "holds only 1 and 2" in doubted["warnings"][0]
    assert (
        "--null -0.1"
        in people("one_two.csv --outcome recovered --success 1 --null -10 --alternative greater").err
    )


def test_a_checkbox_on_a_form_that_nobody_filled_in_is_doubted(people):
    doubted = people("checkbox.csv --outcome symptoms___1").json
    assert (doubted["estimate"], "followup_complete=2" in doubted["warnings"][0]) == (
        pytest.approx(0.3),
        True,
    )
    assert "followup_complete" in Path("study/test.html").read_text()
    kept = people("checkbox.csv --outcome symptoms___1 --where followup_complete=2 --missing drop").json
    assert (kept["estimate"], kept["exact"]) == (pytest.approx(0.5226, abs=5e-5), False)


def test_a_sentence_about_a_subset_names_it(people):
    pd.read_csv("scores.csv").merge(pd.read_csv("units.csv")).to_csv("t.csv", index=False)
    by_file = people("t.csv --outcome score --where sex=F --missing drop").json
    by_design = people("scores.csv --outcome score --where sex=F").json
    for result in (by_file, by_design):
        assert result["sentence"].startswith(f"Among {result['units']} units with sex = F, the difference")
    assert (by_design["p_value"], by_design["exact"]) == (by_file["p_value"], True)


@pytest.mark.parametrize("names", [{}, {"person": "wer", "post": "zeit"}])
def test_a_person_who_stands_twice_is_asked_about(villages, names):
    pd.read_csv("two_rounds.csv").rename(columns=names).to_csv("t.csv", index=False)
    line, occasion = "t.csv --outcome income --id village", names.get("post", "post")
    asked = villages(line)
    assert (asked.status, f'--where "{occasion}=1"' in asked.err) == (2, True)
    settled = villages(f"{line} --where {occasion}=1").json
    assert (settled["estimate"], settled["warnings"]) == (pytest.approx(3.548, abs=5e-4), [])
    assert villages(f"{line} --repeated-rows average").json["estimate"] == pytest.approx(2.14, abs=5e-3)
    with pytest.raises(mdesign.InputError, match="several rows"):
        mdesign.design("t.csv", cluster="village")


def test_a_label_that_each_id_has_once_is_doubted_unless_it_numbers_members(people):
    table = pd.read_csv("two_endpoints.csv").replace({"OS": "Tod", "PFS": "Rezidiv"})

    def warnings(name):
        table.rename(columns={"PARAMCD": name}).to_csv("t.csv", index=False)
        return people("t.csv --outcome AVAL").json["warnings"]

    assert '--where "Ziel=' in warnings("Ziel")[0]
    assert not warnings("member")


def test_households_within_villages_are_plain(villages):
    table = pd.read_csv("two_rounds.csv").query("post == 1").drop(columns="post").reset_index(drop=True)
    table["household"] = table.village + (table.index // 3).astype(str)
    table["person"] = table.groupby("household").cumcount() + 1
    table.to_csv("t.csv", index=False)
    assert not villages("t.csv --outcome income --id village").json["warnings"]


@pytest.mark.parametrize(("names", "shuffled"), [({}, True), ({"district": "okres"}, False)])
def test_clusters_that_are_numbered_within_areas_are_doubted(villages, names, shuffled):
    table = pd.read_csv("numbered_within_district.csv").rename(columns=names)
    table, area = (
        table.sample(frac=1, random_state=0) if shuffled else table,
        names.get("district", "district"),
    )
    doubted, named = (
        mdesign.design(table, cluster=each, id="person", method="complete")
        for each in ("village", [area, "village"])
    )
    assert (doubted.n, named.n) == (4, 16)
    assert [any("--cluster" in each for each in made.warnings) for made in (doubted, named)] == [True, False]


@pytest.mark.parametrize("place", [0, 5, 12])
@pytest.mark.parametrize("label", ["Whole cohort", "P013"])
def test_a_row_of_means_is_no_unit_whatever_its_label(label, place):
    table = pd.read_csv(TABLES / "mean_row.csv").replace({"Whole cohort": label})
    if label == "P013":  # nothing but the arithmetic gives it away, so it needs its digits
        table.iloc[12, 1:] = table.iloc[:12, 1:].mean().round(3)
    order = [*range(place), 12, *range(place, 12)]
    with pytest.raises(mdesign.InputError, match="summary"):
        mdesign.design(table.iloc[order], method="complete")


def test_the_meaning_is_said_back(people, cli):
    line = "test study survival.csv --outcome days --event died --statistic logrank"
    said = cli(line).out
    meaning = json.loads(Path("study/test.json").read_text())["meaning"]
    assert meaning.startswith("40 units, one row each. The time is days: ")
    assert meaning.endswith("The event is died = 1: 25 events, 15 censored. The control is control.")
    assert said.index(meaning) < said.index("hazard ratio") and meaning in Path("study/test.html").read_text()


def test_a_blind_run_needs_no_arms_and_stores_nothing(people):
    for path in Path("study").glob("assignment*"):
        path.unlink()
    before = set(Path("study").rglob("*"))
    blind = people("survival.csv --outcome days --event died --statistic logrank --blind")
    assert "25 events" in blind.json["meaning"]
    assert not any(word in blind.out for word in ("control", "treatment", "estimate", "p_value"))
    assert set(Path("study").rglob("*")) == before
    assert people("one_two.csv --outcome recovered --success 1 --null 10 --blind").status == 2


@pytest.mark.slow
def test_real_files_get_no_doubt(reference_data):
    not_a_row_for_each_unit = {
        "trial_btheb": {"where": ["month=2"]},
        "trial_awards": {"id": "student_id", "cluster": "school_id"},
    }
    doubted = {}
    for path in [*reference_data.glob("outcomes/set*.csv"), *reference_data.glob("trial_*.csv")]:
        settings = Settings(missing="impute", **not_a_row_for_each_unit.get(path.stem, {}))
        table = read_table(path, settings, "covariate")
        read_units(table, settings)
        doubted |= {path.name: table.warnings} if table.warnings else {}
    assert not doubted
