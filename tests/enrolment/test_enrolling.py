"""One patient at a time, at several sites, by people in a hurry."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import oracles
import pandas as pd
import pytest
from killing import kill_at_each_write

import mdesign
from mdesign import InputError, IntegrityError

UNITS = oracles.frame(30, 2).round(3).assign(site=list("abc") * 10).reset_index()


def patient(row):
    return UNITS.iloc[row].to_dict()


@pytest.fixture
def study(cli):
    mdesign.assign(mdesign.design(UNITS[:2], "s", waves=True, guess_rate=0.6, strata="site"), "first")
    for row in (2, 3):
        mdesign.enrol("s", patient(row), f"seed {row}")
    return Path("s")


def listed():
    return dict(pd.read_csv("s/assignment.csv").to_numpy())


def test_a_caller_sees_its_own_unit_and_may_ask_again(cli, study):
    line = ["enrol s", *(f"--set={name}={value}" for name, value in patient(4).items())]
    first, again = cli(*line), cli(line[0].replace("enrol", "enroll"), *line[1:], "--json").json
    arm = listed()["u004"]
    assert first.out.startswith(f"u004: {arm}\nFingerprint") and first.out.count("\n") == 2
    assert again == {
        "arms": {"u004": arm},
        "kits": {},
        "already_enrolled": ["u004"],
        "fingerprint": None,
        "notes": [],
        "warnings": [],
        "warning_kinds": [],
    }
    both = mdesign.enrol("s", UNITS[4:6])
    assert (list(both.arms), both.already_enrolled, len(listed())) == (["u004", "u005"], ["u004"], 6)
    with pytest.raises(InputError, match="not the one that was randomized on.*amend"):
        mdesign.enrol("s", patient(4) | {"x0": 9})
    assert "new level" in mdesign.enrol("s", patient(6) | {"site": "z"}).warnings[0]
    with pytest.raises(InputError, match="--strict"):
        mdesign.enrol("s", patient(7) | {"site": "y"}, strict=True)
    assert mdesign.verify("s")["ok"] and mdesign.test("s", UNITS[:7], "x0").exact


def test_the_cache_changes_nothing(study):
    shutil.copytree("s", "slow")
    for row in range(4, 9):
        Path("slow/.mdesign-standing").unlink()
        assert (
            mdesign.enrol("s", patient(row), row).to_dict()
            == mdesign.enrol("slow", patient(row), row).to_dict()
        )
    Path("s/waves/0002.csv").unlink()
    with pytest.raises(IntegrityError, match="0002.csv"):
        mdesign.enrol("s", patient(9))


def test_sites_at_the_same_moment_all_get_their_own_patients_arms(study):
    script = (
        "import json, sys, mdesign\nfor row in json.loads(sys.argv[1]): print(json.dumps(mdesign.enrol('s', "
        "row).arms))"
    )
    lists = [[patient(4), *map(patient, range(5 + site, 14, 3))] for site in range(3)]
    runs = [
        subprocess.Popen([sys.executable, "-c", script, json.dumps(each)], stdout=subprocess.PIPE)
        for each in lists
    ]
    told = [json.loads(line) for run in runs for line in run.communicate()[0].splitlines()]
    assert len(told) == 12 and all(each.items() <= listed().items() for each in told)
    assert len(listed()) == 14 and mdesign.verify("s")["ok"]
    assert sorted(pd.read_csv("s/enrolments.csv").id) == list(UNITS.id[2:14])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
@pytest.mark.slow
def test_killed_at_any_write_the_patient_is_wholly_in_or_not_at_all(study):
    kill_at_each_write("enrol", patient(4), "seed", jobs=1, warm_up=True)
    arms, was_in = mdesign.enrol("whole", patient(4)).arms, []
    for folder in Path().glob("killed*"):
        waves, again = mdesign.verify(folder)["wave_fingerprints"], mdesign.enrol(folder, patient(4), "seed")
        assert (again.arms, len(waves)) == (arms, 2 + len(again.already_enrolled))
        was_in.append(bool(again.already_enrolled))
    assert min(was_in.count(True), was_in.count(False)) > 10


def test_assign_draws_only_the_wave_that_was_meant(cli, study):
    mine, theirs = (mdesign.extend("s", UNITS[row : row + 1]) for row in (4, 5))
    assert cli("assign s --fingerprint", mine.fingerprint).status == 2
    with pytest.raises(InputError, match="still waits .u005"):
        mdesign.enrol("s", patient(4))
    assert len(listed()) == 4
    assert [cli("assign s --fingerprint", theirs.fingerprint).status for _ in range(2)] == [0, 2]
    assert list(mdesign.enrol("s", patient(4)).arms) == ["u004"] and mdesign.verify("s")["ok"]


def test_an_edited_log_fails_the_audit_and_the_seed_restores_it(cli, study):
    log = (study / "enrolments.csv").read_text()
    assert "treatment" not in log and "control" not in log
    (study / "enrolments.csv").write_text(log.replace("@", "x@"))
    assert cli("verify s").status == 4
    (study / "waves" / "0003-draw.json").unlink()
    mdesign.assign("s", "seed 3")
    assert ((study / "enrolments.csv").read_text(), cli("verify s").status) == (log, 0)


@pytest.mark.parametrize("also", [[], ["enrolments.csv"], ["assignment.csv"]])
def test_no_advice_erases_a_patient_whose_wave_was_lost(cli, study, also):
    for path in (*study.glob("waves/0003*"), study / ".mdesign-waves", *(study / name for name in also)):
        path.unlink()
    before = {path: path.read_bytes() for path in study.glob("*.csv")}
    UNITS[3:4].to_csv("again.csv", index=False)
    for line in (["verify s"], ["assign s --seed", "seed 2"], ["enrol s again.csv"], ["extend s again.csv"]):
        run = cli(*line)
        assert (run.status, "u003" in run.err, "--seed" in run.err) == (4, True, False)
    assert before == {path: path.read_bytes() for path in study.glob("*.csv")}


def test_a_sync_clients_copy_bars_a_second_draw(cli):
    mdesign.design(UNITS[:8], "one", method="complete")
    shutil.copytree("one", "two")
    mdesign.assign("one", "mine")
    shutil.copy("one/assignment.json", copy := "two/assignment (conflicted copy).json")
    assert [
        cli(line).status for line in ("assign two", "assign two --seed other", "design units.csv --out two")
    ] == [4, 2, 2]
    assert mdesign.assign("two", "mine").arms == mdesign.assign("one").arms
    Path(copy).write_text(Path(copy).read_text().replace("mine", "theirs"))
    assert "two computers" in cli("verify two").err


def test_two_computers_that_each_drew_a_wave_are_found_out(cli, study):
    shutil.copytree("s", "other")
    mdesign.enrol("s", patient(4))
    lost = mdesign.enrol("other", patient(5)).fingerprint
    assert "old copy" in cli("verify s --fingerprint", lost).err
    shutil.copy("other/waves/0004-draw.json", "s/waves/0004-draw-LAPTOP.json")
    with pytest.raises(IntegrityError, match="two computers"):
        mdesign.enrol("s", patient(6))


def test_an_amendment_changes_no_arm_and_is_listed(cli, study):
    mdesign.enrol("s", UNITS[4:12])
    before, plain = listed(), mdesign.test("s", UNITS[:12], "x1")
    assert cli("amend s u003 --set x0=2.5 --set site=b --reason", "<b>typo</b>").status == 0
    mdesign.amend("s", "u005", "not eligible")
    mdesign.amend("s", "u001", "wrong label", {"id": "u100"})
    right = UNITS[:12].replace({"u001": "u100"})
    right.loc[3, ["x0", "site"]] = 2.5, "b"
    assert (listed(), len(mdesign.enrol("s", right).already_enrolled)) == (before, 12)
    after = mdesign.test("s", right[["id", "x1"]], "x1")
    assert (after.p_value, after.units, len(after.amendments)) == (plain.p_value, 12, 3)
    page, audit = (study / "test.html").read_text(), cli("verify s").out
    assert "u005" not in page and "u005: randomized in error" in audit
    assert (
        "A unit was randomized in error" in page and "&lt;b&gt;typo" in page and "x0 corrected from" in audit
    )
    assert mdesign.test("s", right, "x1", adjust="x0").read["columns"][1]["max"] == 2.5
    for asked in (
        "u999 --reason r",
        "u003 --reason r --set x0=tall",
        "u003 --reason r --set id=u004",
        "u003 --reason=",
    ):
        assert cli(f"amend s {asked}").status == 2
    with pytest.raises(InputError, match="then corrected"):
        mdesign.enrol("s", patient(1))
    (study / "amendments.json").unlink()
    assert cli("verify s").status == 4


def test_the_public_paragraph_holds_nothing_that_helps_to_guess(study):
    public, details = ((study / name).read_text() for name in ("methods-public.md", "methods.md"))
    assert "as they are enrolled" in public and "stratified by site" in public
    assert all(
        word in details and word not in public
        for word in ("imbalance was large", "chance of each", "guess", "x0")
    )


@pytest.mark.parametrize("name", ["format1-packed", "format2-arms", "format2-waves"])
def test_a_folder_of_an_earlier_format_takes_an_enrolment(repo, cli, name):
    shutil.copytree(repo / "tests" / "fixtures" / name, "s")
    before, stored = mdesign.assign("s").arms, json.loads(Path("s/units.json").read_text())
    unit = {each["name"]: (each["levels"] or each["values"])[0] for each in stored["columns"]}
    pd.DataFrame(
        {each: [float(each == other) for other in [*before, "X"]] for each in [*before, "X"]}
    ).to_csv("g.csv", index=False)
    arms = mdesign.enrol(
        "s", unit | {stored["id_name"]: "X"}, gram=["g.csv"] * len(mdesign.load("s").gram_files)
    ).arms
    assert (mdesign.assign("s").arms, mdesign.verify("s")["ok"], mdesign.load("s").format_version) == (
        before | arms,
        True,
        3,
    )


def test_a_trial_that_is_too_small_for_its_waves_is_warned_of(study):
    outcomes = pd.DataFrame({"id": list(listed()), "y": [1.0, 4, 2, 7]})
    assert any("little power" in each for each in mdesign.test(study, outcomes, "y").warnings)
