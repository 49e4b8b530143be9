"""The study folder: what is checked, and what survives."""

import errno
import hashlib
import json
import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path

import oracles
import pytest

import mdesign
from mdesign.study import distribution, folder

READERS = ("verify study", "assign study", "test study outcomes.csv --outcome y")


@pytest.fixture
def study(cli):
    assert cli("design units.csv --out study").status == cli("assign study --seed one").status == 0
    return Path("study")


def snapshot(path):
    return {each.relative_to(path): each.read_bytes() for each in path.rglob("[!.]*") if each.is_file()}


@pytest.mark.parametrize(
    "name",
    [
        "design.json",
        "distribution.csv",
        "units.json",
        "checksums.sha256",
        "assignment.json",
        "assignment.csv",
    ],
)
@pytest.mark.slow
def test_an_edited_cut_or_missing_file_is_named_by_every_command(cli, study, name):
    whole = (study / name).read_bytes()
    middle = len(whole) // 2
    edited = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for damage in (edited, whole[:middle], b"".join(whole.splitlines(True)[:-1]), b"", None):
        (study / name).unlink() if damage is None else (study / name).write_bytes(damage)
        for command in READERS:
            run = cli(command)
            assert (run.status, name in run.err) == (4, True), (command, run.err)


def test_an_edit_to_any_line_of_the_checksums_is_caught(cli, study):
    whole = (study / "checksums.sha256").read_text()
    for line in whole.splitlines():
        (study / "checksums.sha256").write_text(whole.replace(line[:64], "0" * 64))
        run = cli("assign study")
        assert (run.status, "checksums.sha256" in run.err, line[66:] in run.err) == (4, True, True)


@pytest.mark.parametrize("name", ["report.html", "plots/design-balance.svg", "assignment_baseline.csv"])
def test_an_edited_report_fails_the_audit_but_not_the_analysis(cli, study, name):
    (study / name).write_text("all is well")
    assert [cli(command).status for command in READERS] == [4, 0, 0]
    assert str(Path(name)) in cli("verify study").err
    (study / name).unlink()
    assert name in cli("verify study --json").json["warnings"][0]


def rewrite(study, name, data):
    """An edit by someone who also mends the checksums."""
    old = hashlib.sha256((study / name).read_bytes()).hexdigest()
    new = hashlib.sha256(data).hexdigest()
    (study / name).write_bytes(data)
    (study / "checksums.sha256").write_text((study / "checksums.sha256").read_text().replace(old, new))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"worst_case_ratio": 1e-3}, "worst_case_ratio"),
        ({"cap": "1/1000"}, "above the cap"),
        ({"config": {"treated": "3"}}, "arm sizes"),
        ({"format_version": 99}, "Upgrade mdesign"),
    ],
)
def test_verify_recomputes_what_hashes_cannot_show(cli, study, change, message):
    rewrite(
        study, "design.json", json.dumps(json.loads((study / "design.json").read_text()) | change).encode()
    )
    run = cli("verify study")
    assert (run.status, message in run.err) == (4, True)


def test_a_folder_is_self_contained_and_its_methods_paragraph_may_be_filled_in(cli):
    Path("k.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in oracles.kernel_matrix(oracles.frame(10)))
    )
    Path("c.yaml").write_text("kernel: [gaussian, {type: gram, file: k.csv}]")
    fingerprint = cli("design units.csv --config c.yaml --out study --json").json["fingerprint"]
    for name in ("k.csv", "c.yaml", "units.csv"):
        os.remove(name)
    Path("study/methods.md").write_text("filled in")
    os.rename("study", "moved")
    assert "methods.md" in cli("verify moved --json --fingerprint", fingerprint).json["warnings"][0]
    assert cli("verify moved --fingerprint abc").status == 4


@pytest.mark.parametrize(
    ("name", "ticket", "p_tickets"),
    [
        ("format1", 1162014257239, (1440428804546, 2000000000000)),
        ("format1-packed", 965361860572, (603383278703, 999999999999)),
        ("format2-arms", 43, (13, 80)),
        ("format2-waves", 0, (3588, 6000)),
    ],
)
def test_a_stored_study_still_gives_its_draw_and_p_value(repo, tmp_path, name, ticket, p_tickets):
    study = shutil.copytree(repo / "tests" / "fixtures" / name, tmp_path / name)
    assert mdesign.verify(study)["drawn"]
    assert mdesign.assign(study, "fixture").ticket == ticket
    result = mdesign.test(study, repo / "tests" / "fixtures" / "outcomes.csv", "y")
    assert (result.extreme_tickets, result.total_tickets) == p_tickets


@pytest.mark.parametrize(
    ("name", "outcome", "arms", "p_tickets"),
    [
        ("format3-enrolled", None, "ctcttctctcc", (2230, 4000)),
        ("format3-drawn", "y", "tcctcttctcc", (124, 168)),
        ("format4-adjusted", None, "tcccttctctc", (2448, 4000)),
        ("format4-declared", "y", "tttttttccct", (6905, 30000)),
        ("format4-monitored", None, "tttcttccccc", (18312, 20000)),
        ("format5-pooled", None, "abcbbaacabc", (90, 240)),
        ("format5-office", "y", "tctccttcctc", (14598, 20000)),
    ],
)
def test_a_later_format_still_gives_its_arms_and_p_value(repo, tmp_path, name, outcome, arms, p_tickets):
    study = shutil.copytree(repo / "tests" / "fixtures" / name, tmp_path / name)
    assert mdesign.verify(study)["drawn"]
    assert "".join(arm[0].lower() for arm in mdesign.assign(study).arms.values()) == arms
    result = mdesign.test(study, repo / "tests" / "fixtures" / "outcomes.csv", outcome)
    assert (result.extreme_tickets, result.total_tickets) == p_tickets


def test_a_stored_trial_keeps_its_kits_and_goes_on_from_its_looks(repo, tmp_path):
    study = shutil.copytree(repo / "tests" / "fixtures" / "format4-monitored", tmp_path / "study")
    look = mdesign.test(study, repo / "tests" / "fixtures" / "outcomes.csv", look=1).look
    assert (look["number"], look["boundary"], look["stop"]) == (3, 0.0137, False)
    assert mdesign.unblind(study, "Alabama", "a test")["kit"] == "K108"


def test_a_stored_trial_keeps_what_its_office_did(repo, tmp_path):
    study = shutil.copytree(repo / "tests" / "fixtures" / "format5-office", tmp_path / "study")
    assert mdesign.unblind(study, "Alaska", "a test")["kit"] == "K135"
    assert mdesign.kits(study, retire="K100", reason="again")["retired"] == []
    assert "recruitment is full, with 11 of at most 11 units" in mdesign.verify(study)["checks"]


def test_a_packed_distribution_exports_the_same_csv(cli, monkeypatch):
    cli("design units.csv --out plain")
    monkeypatch.setattr(distribution, "MAX_CSV_CELLS", 0)
    assert cli("design units.csv --out packed --json").json["distribution_file"] == "distribution.packed"
    assert cli("export packed distribution --out made.csv").status == 0
    assert Path("made.csv").read_bytes() == Path("plain/distribution.csv").read_bytes()


def test_design_replaces_an_undrawn_design_but_nobody_elses_files(cli):
    Path("report.html").write_text("mine")
    assert cli("design units.csv --out .").status == 2
    Path("report.html").rename("notes.html")
    for method in ("minimax", "complete"):
        assert cli("design units.csv --out . --json --method", method).json["method"] == method
    assert (cli("verify .").status, Path("notes.html").read_text()) == (0, "mine")


def test_draws_at_the_same_moment_give_one_draw(cli):
    cli("design units.csv --out study")
    line = [sys.executable, "-m", "mdesign", "assign", "study", "--json"]
    runs = [subprocess.Popen(line, stdout=subprocess.PIPE) for _ in range(4)]
    results = [json.loads(run.communicate()[0]) for run in runs]
    assert len({result["seed"] for result in results}) == 1
    assert sum(not result["already_drawn"] for result in results) == 1


class Killed(BaseException):
    pass


def fail_at(monkeypatch, step, failure):
    """Fail the step-th change to the disk. After a kill, clean-up code changes nothing either."""
    calls = count()

    def faulty(real):
        def call(*arguments, **options):
            number = next(calls)
            if number == step or (number > step and failure is Killed):
                raise failure
            return real(*arguments, **options)

        return call

    for owner, name in (
        (os, "rename"),
        (os, "replace"),
        (os, "mkdir"),
        (folder, "write_synced"),
        (shutil, "rmtree"),
    ):
        monkeypatch.setattr(owner, name, faulty(getattr(owner, name)))
    return calls


@pytest.mark.parametrize(
    "failure", [Killed, OSError(errno.ENOSPC, "No space left on device")], ids=["kill", "full disk"]
)
@pytest.mark.parametrize("action", ["new design", "second design", "draw"])
@pytest.mark.slow
def test_a_failure_at_any_point_leaves_the_old_state_or_the_new(tmp_path, monkeypatch, action, failure):
    units = oracles.frame(6, 1)
    if action != "new design":
        old = mdesign.design(units, tmp_path / "original", method="psod").fingerprint
    new = mdesign.design(units, method="complete").fingerprint
    for step in count():
        study = tmp_path / str(step)
        if action != "new design":
            shutil.copytree(tmp_path / "original", study)
        with monkeypatch.context() as patch:
            calls = fail_at(patch, step, failure)
            try:
                mdesign.assign(study, "seed") if action == "draw" else mdesign.design(
                    units, study, method="complete"
                )
            except (Killed, mdesign.InputError) as error:
                assert failure is Killed or "Free some space" in str(error)
        if action == "draw":
            assert mdesign.assign(study, "seed").fingerprint == old
        if action != "new design" or study.exists():
            checked = mdesign.verify(study)
            assert not checked["warnings"]
            assert checked["fingerprint"] in ({new} if action == "new design" else {old, new})
        if next(calls) <= step:
            break
    assert step > 5


def test_an_unwritable_folder_is_refused_and_can_still_be_read(cli, study, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    before = snapshot(study)
    monkeypatch.setattr(folder, "FileLock", refuse)
    assert [cli(command).status for command in READERS] == [0, 0, 2]
    assert cli(READERS[2], "--out", "elsewhere").status == 0
    assert cli("design units.csv --out units.csv/study").status == 2
    assert snapshot(study) == before
