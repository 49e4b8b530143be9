"""A laboratory's sheet: its tags are found or asked for, and each remedy can be followed."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mdesign
from mdesign.options.design import Settings
from mdesign.options.reading import Reading
from mdesign.study.design import read_study
from mdesign.tables.inputs import load_inputs
from mdesign.tables.meaning.covariates import read_units
from mdesign.tables.meaning.joining import join_rows
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.table import read_table

N = 16
QUICK = {"method": "complete", "draws": 200, "effort": 0.01}
FLAGS = "--method complete --draws 200 --effort 0.01 --out s"
RNG = np.random.default_rng(1)
SHUFFLED = RNG.permutation(N)
MICE = pd.DataFrame(
    {
        "Ear tag": 4100 + 37 * SHUFFLED,
        "Cage": np.repeat(np.arange(1, 9), 2),
        "Weight (g)": RNG.normal(24, 2, N).round(1),
        "Glucose": RNG.normal(6, 1, N).round(1),
        "Notes": ["torn ear", *[None] * (N - 1)],
    }
)
TAGS = {
    "a batch": 4100 + 37 * SHUFFLED,
    "three digits": 101 + 53 * SHUFFLED,
    "with a point": [f"{4100 + 37 * k}.0" for k in SHUFFLED],
    "a run": 3 + SHUFFLED,
    "padded": [f"{7 * k:03}" for k in SHUFFLED],
    "text": [f"M-{k}" for k in SHUFFLED],
    "long": [f"9851410012345678{k:02}" for k in SHUFFLED],
    "one with a letter": ["4000b", *(4100 + 37 * SHUFFLED[1:])],
}


def marked(tags):
    return MICE[["Weight (g)", "Glucose"]].assign(Marke=tags)


def remedy(message):
    return shlex.split(re.search("add: (.*)", message)[1])


def difference(draw, ids, y):
    means = pd.Series(y).groupby([draw.arms[str(each)] for each in ids]).mean()
    return pytest.approx(means["treatment"] - means["control"])


@pytest.mark.parametrize("tags", TAGS.values(), ids=TAGS)
def test_unused_tags_are_asked_for_and_join_as_row_numbers_still_do(tags, tmp_path):
    study = mdesign.design(marked(tags), tmp_path / "s", covariates="Weight (g),Glucose", **QUICK)
    assert (study.id_column, "--id Marke" in study.warnings[0]) == (None, True)
    draw = mdesign.assign(study, "seed")
    y, rows = np.arange(N) ** 2.0, np.arange(1, N + 1)
    outcomes = pd.DataFrame({"Marke": tags, "y": y})[::-1]
    assert mdesign.test(study, outcomes, "y", id="Marke").estimate == difference(draw, rows, y)
    units = read_study(study.folder).units
    for name in ("id", "Marke"):
        table = read_table(pd.DataFrame({name: rows[::-1]}), Reading(), "outcome")
        assert join_rows(table, units, name, set()).unit.tolist() == list(range(N))[::-1]


@pytest.mark.parametrize("form", ["a batch", "a run", "text", "padded"])
def test_balanced_tags_are_asked_for_wherever_they_stand(form):
    assert "--id Marke" in " ".join(load_inputs(marked(TAGS[form]), None, {}).warnings)


def test_a_tag_that_was_typed_twice_is_still_asked_for():
    table = marked([*TAGS["a batch"][:-1], TAGS["a batch"][0]])
    assert "--id Marke" in load_inputs(table, None, {"covariates": "Glucose"}).warnings[0]


@pytest.mark.parametrize(
    ("name", "values", "covariates"),
    [
        ("platelets", 150 + 17 * SHUFFLED, None),
        ("income", 2100 + 370 * SHUFFLED, None),
        ("count", TAGS["a batch"], "Glucose,count"),
        ("Birth weight (g)", TAGS["a batch"], "Glucose"),
        ("length", 20.25 + SHUFFLED, "Glucose"),
        ("born", [f"2024-03-{k + 1:02}" for k in SHUFFLED], "Glucose"),
    ],
)
def test_a_distinct_measurement_is_no_id(name, values, covariates):
    loaded = load_inputs(MICE[["Glucose"]].assign(**{name: values}), None, {"covariates": covariates})
    assert (loaded.inputs.units.id_name, loaded.warnings) == (None, [])


def test_row_numbers_that_the_tags_contradict_are_doubted(tmp_path):
    study = mdesign.design(MICE, tmp_path / "s", covariates="Glucose", **QUICK)
    mdesign.assign(study, "seed")
    outcomes = MICE.sort_values("Ear tag").assign(id=range(1, N + 1))
    assert any('use --id "Ear tag"' in each for each in mdesign.test(study, outcomes, "Weight (g)").warnings)
    with pytest.raises(mdesign.InputError, match="Is it 'Ear tag'"):
        mdesign.test(study, MICE, "Weight (g)")


def test_the_remedies_lead_from_a_workbook_to_a_result(cli):
    book = openpyxl.Workbook()
    for row in [
        ["Diet study"],
        list(MICE),
        *MICE.astype(object).where(MICE.notna(), None).to_numpy().tolist(),
    ]:
        book.active.append(row)
    book.save("mice.xlsx")
    line = f"design mice.xlsx --arms chow,fat,sugar,both {FLAGS}"
    refusal = cli(line).err
    assert "impute" not in refusal
    assert remedy(refusal) == ["--id", "Ear tag", "--covariates", "Weight (g),Glucose"]
    singly = cli(line, *remedy(refusal), *re.search(r"--strata \w+", refusal)[0].split(), "--json").json
    assert (singly["id_column"], singly["covariates"]) == ("Ear tag", ["Weight (g)", "Glucose"])

    caged = cli(line, *remedy(refusal), *re.search(r"--cluster \w+", refusal)[0].split())
    assert ("8 clusters of 2." in caged.out, "Add clusters" in caged.err) == (True, True)
    assert not re.search("people|person|patient", caged.out + caged.err + Path("s/report.html").read_text())
    cli("assign s --seed 1")
    arms = {
        row["id"]: row["arm"] for row in csv.DictReader(Path("s/assignment.csv").read_text().splitlines())
    }
    means = MICE.groupby(MICE.Cage.astype(str).map(arms)).Glucose.mean()
    first = cli("test s mice.xlsx --outcome Glucose --json").json["comparisons"][0]
    assert first["estimate"] == pytest.approx(means["fat"] - means["chow"])


@pytest.mark.parametrize(
    ("table", "more", "covariates"),
    [
        (MICE.assign(Glucose=[None, *MICE.Glucose[1:]]), ["--missing", "impute"], ["Weight (g)", "Glucose"]),
        (MICE.assign(Notes="n/a"), [], ["Weight (g)", "Glucose"]),
        (MICE.assign(Sex=["f", "m"] * 8).iloc[:, ::-1], [], ["Sex", "Glucose", "Weight (g)"]),
        (MICE.rename(columns={"Glucose": 'US$ "5"'}), [], ["Weight (g)", 'US$ "5"']),
        (MICE[["Ear tag", "Notes"]], [], []),
    ],
)
def test_the_advice_suits_other_sheets(cli, table, more, covariates):
    table.to_csv("mice.csv", index=False)
    refusal = cli(f"design mice.csv {FLAGS}").err
    assert ("--missing impute" in refusal) == bool(more)
    design = cli(f"design mice.csv {FLAGS} --json", *remedy(refusal), *more).json
    assert (design["id_column"], design["covariates"]) == ("Ear tag", covariates)


def test_a_name_with_a_comma_is_advised_in_a_config(cli):
    MICE.rename(columns={"Glucose": "Glucose, fasting"}).to_csv("mice.csv", index=False)
    Path("c.yaml").write_text(re.search("`(.*)`", cli(f"design mice.csv {FLAGS}").err)[1])
    design = cli(f"design mice.csv {FLAGS} --config c.yaml --json").json
    assert design["covariates"] == ["Weight (g)", "Glucose, fasting"]


def test_a_cage_that_is_taken_for_the_id_points_to_the_tags():
    with pytest.raises(mdesign.InputError, match='--id "Ear tag".*--cluster "Cage ID"'):
        load_inputs(MICE.rename(columns={"Cage": "Cage ID"}), None, {})


@pytest.mark.parametrize("name", ["age", "Weight (g)", "it's", "$HOME", 'a "b"', "größe"])
def test_a_quoted_name_survives_the_shell(name):
    assert shlex.split(quoted(name)) == [name]
    assert "$" not in name or quoted(name).startswith("'")


def test_a_pilot_needs_no_id():
    table = read_table(MICE, Reading(), "pilot")
    read_units(table, Settings(covariates=["Glucose"]))
    assert table.warnings == []
