"""The record of enrolment is whole and true, whatever is corrected, copied or done at the same time."""

import errno
import hashlib
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.enrolment.departures import departures_from_rule
from mdesign.enrolment.state import cached_state
from mdesign.enrolment.trial_so_far import read_trial
from mdesign.study import folder
from mdesign.study.whole_state import read_whole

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


def test_a_withdrawal_is_recorded_as_one(cli, study):
    assert "--withdrawn" in cli("amend s u003 --reason withdrew").err
    assert cli("amend s u004 --withdrawn --reason moved --json").json["kind"] == "withdrawn"
    assert "u004: withdrawn" in mdesign.verify(study)["checks"][-1]
    assert cli("amend s u005 --withdrawn --set x0=1 --reason both").status == 2


def test_a_correction_is_checked_as_an_arrival_is_and_makes_an_analysis_stale(study):
    assert not mdesign.amend(study, "u002", "typed wrongly", {"x0": 0.5})["warnings"]
    assert "far from the earlier" in mdesign.amend(study, "u002", "typed wrongly", {"x0": 630})["warnings"][0]
    mdesign.test(study, UNITS[["id", "x1"]][:10], "x1", adjust="x0")
    assert not mdesign.verify(study)["warnings"]
    assert "stale" in mdesign.amend(study, "u002", "typed wrongly again", {"x0": 0.63})["warnings"][0]
    assert "stale" in mdesign.verify(study)["warnings"][0]


def test_amendments_that_were_lost_or_made_on_another_computer_are_found(cli, study):
    other = shutil.copytree(study, "other")
    mdesign.amend(other, "u001", "there", withdrawn=True)
    mdesign.amend(study, "u002", "here", withdrawn=True)
    mdesign.test(study, UNITS[:10], "x1")
    copy = Path(shutil.copy(study / "amendments.json", study / "amendments (1).json"))
    assert cli("verify s").status == 0
    shutil.copy("other/amendments.json", copy)
    assert (cli("verify s").status, cli("export s redcap --out arms.csv").status) == (4, 4)
    for path in (copy, study / "amendments.json", study / ".mdesign-amended"):
        path.unlink()
    run = cli("verify s")
    assert run.status == 4 and "test.json lists 1" in run.err


@pytest.mark.parametrize(
    ("first", "second"), [("1-12", "11-2"), ("S1-11", "S11-1"), ("1.1", "1.10"), ("2.10", "2.1")]
)
def test_ids_that_only_share_their_digits_are_two_patients(study, first, second):
    for row, unit in enumerate((first, second), start=10):
        assert list(mdesign.enrol(study, patient(row, id=unit)).arms) == [unit]


@pytest.mark.parametrize(
    ("first", "second"), [("1-12", "112"), ("1-12", "1/12"), ("12", "12.0"), ("007", "7")]
)
def test_an_id_that_an_export_has_respelt_is_still_refused(study, first, second):
    mdesign.enrol(study, patient(10, id=first))
    with pytest.raises(mdesign.InputError, match="may be an earlier unit's"):
        mdesign.enrol(study, patient(11, id=second))


@pytest.mark.parametrize("unit", ["P\udce9", "P\x1b[31m"])
def test_an_id_that_is_no_plain_text_is_refused_before_the_draw(cli, study, unit):
    values = [f"--set={name}={value}" for name, value in patient(10, id=unit).items()]
    for run in (cli("enrol s", *values), cli("amend s u001 --reason typo --set", f"id={unit}")):
        assert run.status == 2 and "control code, or bytes" in run.err
    assert all(each.isprintable() for each in mdesign.assign(study).arms)


@pytest.mark.parametrize(
    "name", ["assignment.json", "waves/0002.csv", "waves/0002.json", "waves/0002-draw.json"]
)
@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data.replace(b"a", b"b", 1)], ids=["emptied", "edited"]
)
def test_nobody_is_drawn_in_a_trial_that_can_no_longer_be_analysed(study, name, damage):
    assert cached_state(mdesign.load(study)._study, study)
    (study / name).write_bytes(damage((study / name).read_bytes()))
    with pytest.raises(mdesign.IntegrityError, match=Path(name).name):
        mdesign.enrol(study, patient(10))
    assert "u010" not in (study / "assignment.csv").read_text()


ENROLLING = """
import sys, mdesign
for k in range(25):
    mdesign.enrol("s", {"id": f"p{k}", "x0": k % 3, "x1": k % 5, "site": "a"})
    print(k, flush=True)
"""


@pytest.mark.slow
def test_test_verify_and_export_see_one_whole_state_while_someone_enrols(cli, study):
    ids = [*UNITS.id, *(f"p{k}" for k in range(25))]
    outcomes = pd.DataFrame({"id": ids, "y": range(len(ids))})
    with subprocess.Popen([sys.executable, "-c", ENROLLING], stdout=subprocess.PIPE) as enrolling:
        enrolling.stdout.readline()
        seen = set()
        while enrolling.poll() is None:
            seen.add(
                mdesign.test(study, outcomes, "y", extra_ids="drop", interval=False, out="results").units
            )
            assert mdesign.verify(study)["ok"] and cli("export s redcap --out -").status == 0
    assert enrolling.returncode == 0 and seen and min(seen) >= 11


def test_a_reader_that_may_not_write_reads_again_after_a_change(tmp_path):
    tries = []

    def read():
        tries.append(len(tries))
        if len(tries) == 1:
            os.utime(tmp_path, ns=(0, 0))
            raise mdesign.IntegrityError("half of one state and half of the next")
        return len(tries)

    assert read_whole(tmp_path, read) == 2


def test_a_system_that_locks_folders_but_no_files_does_not_wait_for_ever(cli, study, monkeypatch):
    def folders_only(handle, _):
        if not stat.S_ISDIR(os.fstat(handle if isinstance(handle, int) else handle.fileno()).st_mode):
            raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", folders_only)
    monkeypatch.setattr(folder, "SOFT_LOCK_SECONDS", 0.1)
    assert mdesign.enrol(study, patient(10)).arms
    (study / ".mdesign-busy").touch()
    with pytest.raises(mdesign.InputError, match="no locks"):
        mdesign.enrol(study, patient(11))


AS_ACCOUNT = """
import os, sys, mdesign
warm, folder, unit, account, umask = sys.argv[1:]
values = {"id": unit, "x0": 1, "x1": 2, "site": "a"}
mdesign.enrol(warm, values)  # loads all the code, which the other account may not be able to read
mdesign.verify(warm)
os.setgroups([4242]), os.setgid(int(account)), os.setuid(int(account)), os.umask(int(umask, 8))
try:
    mdesign.enrol(folder, values)
except mdesign.MdesignError as error:
    sys.exit(f"{type(error).__name__}: {error}")
"""


@pytest.fixture
def shared(study):
    """A drawn study that a group may write, and a function that enrols there from a real account."""
    if not hasattr(os, "geteuid") or os.geteuid():
        pytest.skip("only root can act as two accounts")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o755)
        mdesign.assign(mdesign.design(UNITS[:1], held := Path(scratch, "s"), **RULE), "first")
        os.chown(held, 0, 4242)
        held.chmod(0o775)

        def enrol(unit, account, umask="022"):
            line = [sys.executable, "-c", AS_ACCOUNT, study, held, unit, str(account), umask]
            return subprocess.run(line, capture_output=True, text=True).stderr

        yield held, enrol


def test_two_accounts_enrol_in_turn_whatever_their_umasks(shared):
    held, enrol = shared
    assert (enrol("A", 5001, "077"), enrol("B", 5002), enrol("C", 5001)) == ("", "", "")
    assert mdesign.verify(held)["ok"] and list(mdesign.assign(held).arms)[1:] == ["A", "B", "C"]


def test_an_account_that_could_not_finish_is_refused_first_and_told_the_real_cause(shared):
    held, enrol = shared
    mdesign.enrol(held, patient(1))
    (held / "waves").chmod(0o755)
    assert "Nothing was drawn" in enrol("A", 5001) and not (held / folder.PENDING).exists()
    (held / "waves" / "0002.json").chmod(0o600)
    assert "0002.json cannot be read: Permission denied" in enrol("B", 5001)
    assert len(mdesign.assign(held).arms) == 2


def test_an_account_with_no_name_is_unknown(study, monkeypatch):
    def as_on_windows():
        raise ImportError("No module named 'pwd'")

    monkeypatch.setattr("mdesign.enrolment.log.getpass.getuser", as_on_windows)
    assert mdesign.amend(study, "u001", "moved", withdrawn=True)["account"].startswith("unknown@")


def test_the_methods_describe_a_trial_that_enrols_one_at_a_time(cli):
    mdesign.assign(mdesign.design(UNITS[:1], "s", **RULE))
    for row in (1, 2):
        mdesign.enrol("s", patient(row))
    methods = Path("s/methods.md").read_text(encoding="utf-8")
    for said in (
        "covariate-adaptive",
        "in the ratio 1:1",
        "on x0, x1, site",
        "at most 60%",
        "one at a time, making 3",
    ):
        assert said in methods
    assert not any(unsaid in methods for unsaid in ("complete randomization", "1 units", "allocations, with"))


def test_the_registration_covers_what_the_fingerprint_does_not(cli):
    Path("plan.yaml").write_text("outcome: y")
    changes = [
        {},
        {"strata": []},
        {"kernel": "auto"},
        {"coin": 0.7},
        {"guess_rate": 0.7},
        {"arms": "a,b"},
        {"plan": "plan.yaml"},
    ]
    designs = [mdesign.design(UNITS[:1], f"s{k}", **RULE | each) for k, each in enumerate(changes)]
    designs.append(mdesign.design(UNITS[:1].assign(x0=9), "other", **RULE))
    assert len({each.fingerprint for each in designs}) == 1
    assert len({each.registration for each in designs}) == len(designs)
    assert mdesign.design(UNITS[:1], jobs=1, **RULE).registration == designs[0].registration
    assert not mdesign.verify("s0", designs[0].registration.upper())["warnings"]
    assert "another trial may share it" in mdesign.verify("s0", designs[0].fingerprint)["warnings"][0]
    assert cli("verify s1 --fingerprint", designs[0].registration).status == 4


def test_the_registration_outlasts_enrolment_and_catches_a_rule_that_was_rewritten(cli, study):
    registered = mdesign.design(UNITS[:1], **RULE).registration
    assert mdesign.verify(study, registered)["registration"] == registered
    assert all(registered in (study / name).read_text() for name in ("methods.md", "methods-public.md"))
    before = (study / "design.json").read_bytes()
    (study / "design.json").write_bytes(after := before.replace(b'"guess_rate": 0.6', b'"guess_rate": 0.9'))
    sums = study / "checksums.sha256"
    sums.write_text(sums.read_text().replace(*(hashlib.sha256(each).hexdigest() for each in (before, after))))
    assert "registration does not cover" in cli("verify s").err


def test_verify_lists_each_arrival_whose_arm_could_have_been_steered(study):
    assert mdesign.verify(study)["departures"] == []
    mdesign.enrol(study, patient(10), "rehearsed")
    mdesign.enrol(study, patient(11), coin=0.95)
    mdesign.enrol(study, patient(12), guess_rate=0.6)
    mdesign.extend(study, UNITS[13:15])
    mdesign.assign(study, "Saturday's lottery")
    found = mdesign.verify(study)
    assert found["checks"][-3:] == [
        "wave 4 (u010) was drawn from a given seed",
        "wave 5 (u011) was drawn with --coin 0.95, not by the design's rule",
        "wave 7 (u013, u014) was drawn from a given seed",
    ]
    assert "2 arrival(s)" in found["warnings"][0] and "u010, u011." in found["warnings"][0]


def test_an_older_record_still_shows_a_coin_that_was_overridden(study):
    mdesign.enrol(study, patient(10), coin=0.95)
    so_far = read_trial(mdesign.load(study)._study, study)
    for wave, _ in so_far.waves:
        del wave.record["overrides"]
    assert [(each["ids"], each["overrides"]) for each in departures_from_rule(so_far)] == [
        (["u010"], {"coin": 0.95})
    ]


def test_amendments_that_a_partial_restore_undid_are_found_by_the_next_wave(cli, study):
    mdesign.amend(study, "u001", "typed wrongly", {"x0": 0.5})
    backup = {name: (study / name).read_bytes() for name in ("amendments.json", ".mdesign-amended")}
    mdesign.amend(study, "u002", "typed wrongly", {"id": "other"})
    mdesign.enrol(study, patient(10))
    for name, data in backup.items():
        (study / name).write_bytes(data)
    for run in (cli("verify s"), cli("export s redcap --out arms.csv")):
        assert run.status == 4 and "1 of the 2 amendments" in run.err


@pytest.mark.parametrize(("first", "second"), [("2-5", "2-05"), ("S1-7", "s1-007"), ("P02", "\uff3002")])
def test_an_id_that_differs_only_in_its_padding_is_doubted(study, first, second):
    mdesign.enrol(study, patient(10, id=first))
    with pytest.raises(mdesign.InputError, match=f"'{second}' and '{first}'"):
        mdesign.enrol(study, patient(11, id=second), strict=True)


def test_two_ids_that_share_their_digits_are_not_doubted_or_confused(study):
    for row, unit in enumerate(("1-12", "11-2"), start=10):
        mdesign.enrol(study, patient(row, id=unit), strict=True)
    with pytest.raises(mdesign.InputError, match="'1-12' as '1_12'"):
        mdesign.enrol(study, patient(12, id="1_12"))


def test_corrected_ids_are_checked_against_all_that_the_study_has_had(study):
    assert "'U-008' and 'u008'" in mdesign.amend(study, "u005", "typo", {"id": "U-008"})["warnings"][0]
    with pytest.raises(mdesign.InputError, match="'u005' as 'U005'"):
        mdesign.enrol(study, patient(10, id="U005"))
    assert "now missing" in mdesign.amend(study, "u002", "never measured", {"x0": ""})["warnings"][0]


def test_the_methods_say_when_the_rule_was_overridden(study):
    assert "overridden" not in (study / "methods.md").read_text()
    mdesign.enrol(study, patient(10), coin=0.95)
    mdesign.enrol(study, patient(11))
    assert "For 1 of these units the design's coin" in (study / "methods.md").read_text()
