"""Exports that have a second reading. Each gives the right result, or stops and names what settles it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign import InputError

IDS = list("ABCDEFGH")
AGES = [53, 60, 21, 61, 43, 45, 51, 34]
ARM = np.array([1, 1, 1, 1, 0, 0, 0, 0])
Y = np.array([0.1, 0.4, 0.2, 0.3, 0.2, 0.1, 0.3, 0.4]) + 10 * ARM
SHUFFLED = [5, 2, 7, 4, 1, 6, 3, 8]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(table, name="t.csv"):
    Path(name).write_text(table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False))
    return name


def design(table, **options):
    return mdesign.design(saved(table, "units.csv"), method="complete", **options)


def analyse(outcomes, units=None, outcome="y", **options):
    made = design(units or {"id": IDS, "age": AGES})
    return mdesign.test(
        made, saved(outcomes), outcome, assignment=pd.DataFrame({"id": made.ids, "arm": ARM}), **options
    )


def rows(*lines, header="id,age,income"):
    body = [
        f"{unit},{age},{1000 + 37.25 * age + k**3}"
        for k, (unit, age) in enumerate(zip(IDS, AGES, strict=True))
    ]
    return "\n".join([header, *(each for line in lines for each in (body if line is ... else [line]))]) + "\n"


@pytest.mark.parametrize("last", ["North", "7"])
def test_a_column_with_no_name_is_never_guessed_to_be_the_first(last):
    text = "id,age\n" + "".join(f"{unit},{age},{last}\n" for unit, age in zip(IDS, AGES, strict=True))
    with pytest.raises(InputError, match="--unheaded"):
        design(text)
    assert design(text, unheaded="last").ids == tuple(IDS)


def test_an_id_is_never_joined_to_row_numbers_that_it_resembles():
    result = analyse({"hhid": SHUFFLED, "y": Y}, {"hhid": SHUFFLED, "age": AGES}, id="hhid")
    assert (result.estimate, result.read["joined_to"]) == (pytest.approx(10), "the design's 'hhid'")
    made = mdesign.design(
        saved({"school": SHUFFLED, "age": AGES}), "study", method="complete", covariates="age"
    )
    arms = pd.DataFrame({"id": made.ids, "arm": ARM})
    assert mdesign.test(
        "study", saved({"school": SHUFFLED, "y": Y}), "y", id="school", assignment=arms
    ).estimate == pytest.approx(10)


def test_two_id_columns_are_told_apart_by_name_or_asked_about():
    outcomes = {"record_id": SHUFFLED, "studyid": range(1, 9), "y": Y}
    assert analyse(outcomes, {"study_id": range(1, 9), "age": AGES}).estimate == pytest.approx(10)
    for other in ("studyid", "participant"):
        with pytest.raises(InputError, match=f"'record_id', '{other}'.*--id"):
            analyse({"record_id": SHUFFLED, other: range(1, 9), "y": Y}, {"id": range(1, 9), "age": AGES})


def test_a_form_servers_number_is_neither_the_id_nor_a_covariate():
    made = design({"hhid": range(101, 109), "age": AGES, "_id": range(9001, 9009)})
    assert (made.id_column, made.covariates) == ("hhid", ["age"])


def test_a_column_in_both_files_is_adjusted_for_only_once_its_source_is_settled():
    units, weight = {"id": IDS, "weight": AGES}, np.array(AGES) - 10 * ARM
    outcomes = {"id": IDS, "weight": weight, "y": 2 * np.array(AGES) - 10 * ARM}
    with pytest.raises(InputError, match="--adjust-from"):
        analyse(outcomes, units, adjust="weight")
    result = analyse(outcomes, units, adjust="weight", adjust_from="design")
    assert (result.estimate, result.read["columns"][1]["source"]) == (pytest.approx(-10), "design")
    assert analyse(outcomes, units, "weight", adjust="weight").estimate == pytest.approx(-10)
    assert analyse(
        {**outcomes, "weight": 2.2 * np.array(AGES)}, units, adjust="weight"
    ).estimate == pytest.approx(-10)


@pytest.mark.parametrize("code", [-999.0, 999, -88, 9999])
def test_a_missing_code_in_an_outcome_is_noticed_and_matched_by_value(code):
    outcomes = {"id": IDS, "y": [code, *Y[1:]]}
    assert f"holds {code:.0f}" in analyse(outcomes).warnings[0]
    assert analyse(outcomes, missing_values=f"{code:.0f}", missing="drop").estimate == pytest.approx(10.05)


@pytest.mark.parametrize("slip", ["North.", "Nroth", "Nörth"])
def test_labels_that_look_alike_get_a_warning(slip):
    result = analyse({"id": IDS, "y": Y, "area": ["North", "South"] * 3 + [slip, "South"]}, adjust="area")
    assert f"'North' and '{slip}'" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "visits"),
    [("redcap_event_name", ["a_arm_1", "b_arm_1"]), ("wave", [1, 2]), ("when", ["Baseline", "6 months"])],
)
def test_visits_are_not_averaged_unasked(name, visits):
    outcomes = {"record_id": IDS * 2, name: np.repeat(visits, 8), "y": [*Y - 10 * ARM, *Y]}
    with pytest.raises(InputError, match=f'--where "{name}={visits[1]}"'):
        analyse(outcomes)
    result = analyse(outcomes, where=f"{name}={visits[1]}")
    assert (result.estimate, result.read["left_out"][0]["count"]) == (pytest.approx(10), 8)
    assert analyse(outcomes, repeated_rows="average").estimate == pytest.approx(5)
    with pytest.raises(InputError, match="duplicate id.*--where"):
        design(outcomes)


def test_the_members_of_a_cluster_are_averaged():
    assert analyse({"id": IDS * 2, "child": np.repeat([1, 2], 8), "y": [*Y, *Y]}).estimate == pytest.approx(
        10
    )


def test_where_takes_any_value_of_a_column_and_all_columns():
    units = {"id": IDS, "site": list("aabbccdd"), "ok": [1, 1, 1, 0, 1, 1, 1, 1]}
    assert design(units, where=["site=a", "site=B", "ok=1.0"]).ids == ("A", "B", "C")
    with pytest.raises(InputError, match="no row has 'e'"):
        design(units, where="site=e")


def test_qualtrics_header_rows_are_no_units():
    extra = "Response ID,Your age?,Income?", '"{""ImportId"":""_recordId""}",{},{}'
    assert design(rows(*extra, ..., header="ResponseId,Q1,Q2")).n == 8
    with pytest.raises(InputError, match="second header.*--skip-rows 2"):
        design(rows(extra[0], ..., header="ResponseId,Q1,Q2"))


def test_a_list_of_choices_is_no_number_and_sets_no_decimal_mark():
    pets = ["1", "2", "1,2", "3", "1,3", "2,3", "1", "2"]
    assert analyse({"id": IDS, "pets": pets, "y": 2.101 + ARM}).estimate == pytest.approx(1)
    with pytest.raises(InputError, match="list of choices.*--categorical pets"):
        design({"id": IDS, "pets": pets})
    assert design("id;x\na;1,5\nb;2,5\nc;5\nd;4\n").read["columns"][0]["min"] == 1.5


@pytest.mark.parametrize(
    ("text", "skip"),
    [
        (rows(..., "Mean,46,2800", "SD,13.5,500"), "10,11"),
        (rows("Total,368,22492", ...), "2"),
        (rows(..., "Total (n=8),368,22492"), "10"),
        (rows(..., "Yhteensä,368,22492"), "10"),
        (rows(..., "Source: the 2020 census,,"), "10"),
        (rows(..., "id,age,income"), "10"),
        ("age\n" + "".join(f"{age}\n" for age in [*AGES, sum(AGES)]), "10"),
    ],
)
def test_summary_rows_are_not_randomized(text, skip):
    with pytest.raises(InputError, match=f"--skip-rows {skip},? "):
        design(text)
    assert design(text, skip_rows=skip).n == 8


def test_units_that_only_resemble_summaries_are_kept():
    assert design(rows(..., "SD,40,2000")).n == design(rows(..., "Total,40,2000"), keep_rows=10).n == 9


def test_retyped_columns():
    with pytest.raises(InputError, match="'<5' among cells that are numbers"):
        design({"id": IDS, "x": ["<5"] * 6 + [66, 44]})
    with pytest.raises(InputError, match="--decimal"):
        design("id\tx\na\t1.250\nb\t2.310\nc\t980\n")
    assert "'school' looks like an id" in design({"school": range(100, 156, 7), "age": AGES}).warnings[0]
    made = design(
        {"id": IDS, "age": AGES, "site": ["1", "1", "1.0", "1.0", "2", "2", "02", "02"]},
        covariates="age",
        strata="site",
    )
    assert made.read["columns"][1]["levels"] == {"1": 4, "2": 4}


def test_two_level_outcomes():
    assert analyse({"id": IDS, "y": np.where(ARM, "Checked", "Unchecked")}).estimate == 1
    outcomes = {"id": IDS, "y": np.where(ARM, "Alive", "Dead")}
    with pytest.raises(InputError, match="--success"):
        analyse(outcomes)
    assert [analyse(outcomes, success=level).estimate for level in ("alive", "Dead")] == [1, -1]
    with pytest.raises(InputError, match="Did you mean 'Alive'"):
        analyse(outcomes, success="Alvie")


def test_extra_ids_are_dropped_only_on_request():
    outcomes = {"id": [*IDS, "Z"], "y": [*Y, 99]}
    with pytest.raises(InputError, match="--extra-ids drop"):
        analyse(outcomes)
    result = analyse(outcomes, extra_ids="drop")
    assert (result.estimate, result.read["left_out"][0]["rows"]) == (pytest.approx(10), [10])


@pytest.mark.parametrize("extra_ids", ["stop", "drop"])
@pytest.mark.parametrize(
    ("real", "mangled"),
    [("12", "12.0"), ("100000", "1e+05"), ("007", "7"), ("1234567890123", "1.23457E+12"), ("1-2", "02-Jan")],
)
def test_a_mangled_id_is_diagnosed_and_never_dropped(real, mangled, extra_ids):
    with pytest.raises(InputError, match=r"spreadsheet|Leading zeros"):
        analyse(
            {"id": [mangled, *IDS[1:]], "y": Y},
            {"id": [real, *IDS[1:]], "age": AGES},
            extra_ids=extra_ids,
            missing="drop",
        )
