"""Cells that have two readings, in a trial that is taken in from its own file."""

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.options.reading import Reading
from mdesign.tables.meaning.kits import read_kit_list
from mdesign.tables.meaning.labels import visit_key
from mdesign.tables.meaning.repeats import names_an_occasion, visit_advice
from mdesign.tables.table import read_table

CAUSES = {"event": "cause", "success": "death", "competing": "transplant", "at": "20"}


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"id": range(60), "arm": ["control", "drug"] * 30, "time": rng.integers(1, 40, 60)})
    table["cause"] = rng.choice(["alive", "death", "transplant"], 60)
    table["flag"] = rng.choice(["x", ""], 60)
    table["cured"] = rng.choice(["Yes", "No", ""], 60)
    return table


def analysed(trial, table, outcome, **options):
    study = mdesign.design(trial, drawn="arm", method="complete", draws=200)
    return mdesign.test(study, table, outcome, interval=False, **options)


def test_a_blank_that_was_meant_for_a_flag_does_not_settle_an_outcome_in_silence(trial):
    asked = {"adjust": ["flag"], "blank": "no", "missing": "drop"}
    assert analysed(trial, trial, "cured", **asked).warning_kinds == ["blank-beside-no"]
    followed = analysed(trial, trial.replace({"cured": {"": "NA"}}), "cured", **asked)
    assert followed.units == (trial.cured != "").sum()
    assert not analysed(trial, trial, "cured", blank="no").warnings


@pytest.mark.parametrize(
    ("label", "kinds"), [("Expired", ["cause-censored"]), ("3", ["cause-censored"]), ("Withdrew", [])]
)
def test_a_second_label_for_the_censored_must_say_that_it_is_one(trial, label, kinds):
    table = trial.assign(cause=trial.cause.mask((trial.cause == "death") & (trial.id < 20), label))
    assert analysed(trial, table, "time", **CAUSES).warning_kinds == kinds


def test_a_column_that_adjusts_nothing_is_doubted(trial):
    assert analysed(trial, trial.assign(pre=0), "time", adjust=["pre"]).warning_kinds == ["constant-column"]


def test_a_flag_of_crosses_needs_only_blank_no(trial):
    shares = (trial.flag == "x").groupby(trial.arm).mean()
    assert analysed(trial, trial, "flag", blank="no").estimate == pytest.approx(shares.drug - shares.control)
    found = analysed(trial, trial, "time", received="flag", blank="no")
    assert found.complier["uptake"] == pytest.approx(shares.tolist())


def test_a_tenth_extra_visit_is_not_the_first():
    assert visit_key("Visit 1.10") != visit_key("Visit 1.1") == visit_key("visit1.1")


@pytest.mark.parametrize(
    ("column", "value", "is_doubted"),
    [("Expired", "Y", True), ("expiry", 45322, True), ("status", "Not damaged", False)],
)
def test_kits_that_are_all_unfit_are_doubted(column, value, is_doubted):
    kits = pd.DataFrame({"kit": ["K7", "K2", "K5", "K9"], "arm": ["a", "b", "b", "a"], column: value})
    table = read_table(kits, Reading(), "kit")
    read_kit_list(table, ["a", "b"], None, [], [])
    assert [each.columns for each in table.warnings] == [(column,)] * is_doubted


@pytest.mark.parametrize("date", ["1970-01-01", "1970-01-02", "12/31/2024"])
def test_any_date_names_an_occasion_even_that_from_which_days_count(date):
    assert names_an_occasion("when", date)


def test_advice_to_choose_a_visit_keeps_a_shell_from_expanding_its_label():
    rows = pd.DataFrame({"id": [1, 1, 2, 2], "visit": ["$5 paid", "$10 paid"] * 2})
    advice = visit_advice(read_table(rows, Reading(), "outcome"), rows["id"].tolist(), {"id"})
    assert "--where 'visit=$10 paid'." in advice
