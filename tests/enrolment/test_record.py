"""The record of enrolment is whole and true, whatever is corrected, copied or done at the same time."""

from pathlib import Path

import oracles
import pandas as pd
import pytest

import mdesign

UNITS = oracles.frame(30, 2).round(3).assign(site=list("abc") * 10).reset_index()
RULE = {"waves": True, "guess_rate": 0.6, "strata": "site"}


def patient(row, **changes):
    return UNITS.iloc[row].to_dict() | changes


@pytest.fixture
def study(cli):
    mdesign.assign(mdesign.design(UNITS[:1], "s", **RULE), "first")
    mdesign.enrol("s", UNITS[1:9])
    mdesign.enrol("s", patient(9))
    return Path("s")


def test_after_two_ids_are_swapped_every_export_gives_each_patient_their_own_arm(cli, study):
    before = mdesign.assign(study).arms
    first, second = (next(unit for unit in before if before[unit] == arm) for arm in ("control", "treatment"))
    for was, now in ((first, "spare"), (second, first), ("spare", second)):
        assert (
            "do not join by them" in mdesign.amend(study, was, "forms mixed up", {"id": now})["warnings"][0]
        )
    expected = before | {first: "treatment", second: "control"}
    shown = mdesign.assign(study)
    assert shown.arms == expected and f"{first} is now {second}" in shown.warnings[0]
    cli("export s redcap --out arms.csv --id-field id --arm-field arm")
    assert dict(pd.read_csv("arms.csv").to_numpy()) == {
        unit: int(arm != "control") for unit, arm in expected.items()
    }
    cli("export s distribution --out all.csv")
    assert list(pd.read_csv("all.csv"))[2:] == list(shown.arms)
    for listed in ("arms.csv", "s/assignment.csv"):
        assert mdesign.test(study, UNITS[:10], "x0", assignment=listed).own_draw
