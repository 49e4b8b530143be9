"""No draw is lost or made twice, and no file of the user's is overwritten."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mdesign
from mdesign.cli.output import command_line
from mdesign.study import folder

TEST = "test study outcomes.csv --outcome y"
TRACES = ["assignment.csv", "assignment.json", "assignment_baseline.csv", ".mdesign-drawn", "test.json"]


@pytest.fixture
def study(cli):
    assert [
        cli(line).status for line in ("design units.csv --out study", "assign study --seed one", TEST)
    ] == [0] * 3
    return Path("study")


@pytest.mark.parametrize("left", TRACES)
def test_any_one_trace_bars_another_draw_and_lets_the_seed_restore_the_first(cli, study, left):
    table = (study / "assignment.csv").read_bytes()
    for name in set(TRACES) - {left}:
        (study / name).unlink()
    assert [
        cli(line).status
        for line in ("assign study", "assign study --seed two", "design units.csv --out study")
    ] == [4, 2, 2]
    assert cli("assign study --seed one --json").json["already_drawn"]
    assert ((study / "assignment.csv").read_bytes(), cli("verify study").status) == (table, 0)


def test_verify_ties_the_test_to_the_draw(cli, study):
    cli("design units.csv --out other")
    cli("assign other --seed two")
    shutil.copy(study / "test.json", "other")
    run = cli("verify other")
    assert (run.status, "another draw" in run.err) == (4, True)


@pytest.mark.parametrize(
    ("swap", "verdict"), [(False, "No arm differed"), (True, "differed for 1 unit(s): u003")]
)
def test_a_resaved_assignment_is_restored_and_kept(cli, study, swap, verdict):
    table = pd.read_csv(study / "assignment.csv", index_col="id")
    if swap:
        table.loc["u003"] = "control" if table.arm["u003"] == "treatment" else "treatment"
    table.iloc[::-1].to_csv(study / "assignment.csv", sep=";", encoding="utf-8-sig")
    altered = (study / "assignment.csv").read_bytes()
    assert "--seed" in cli(TEST).err
    assert verdict in cli("assign study --seed one").err
    assert ((study / "assignment.altered-1.csv").read_bytes(), cli("verify study").status) == (altered, 0)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *(
            ("design units.csv --out study", name)
            for name in ("methods.md", "report.html", "plots/design-power.svg")
        ),
        *((f"{TEST} --assignment a.csv", name) for name in ("test.json", "plots/test-null-1.svg")),
        *(
            ("compare units.csv --out study --methods complete --simulations 20", name)
            for name in ("compare.csv", "compare.html")
        ),
    ],
)
@pytest.mark.parametrize("edited", [False, True], ids=["foreign", "edited"])
@pytest.mark.slow
def test_a_file_of_the_users_is_never_overwritten(cli, line, name, edited):
    if "--assignment" in line:
        cli("design units.csv --out study")
        mdesign.assign(mdesign.design("units.csv"), "seed").to_frame().to_csv("a.csv", index=False)
    Path("study/plots").mkdir(parents=True, exist_ok=True)
    Path("study/plots/test-mine.svg").write_text("mine")
    if edited:
        assert cli(line).status == cli(line).status == 0
    Path("study", name).write_text("mine")
    run = cli(line)
    assert (run.status, name in run.err) == (2, True)
    assert Path("study", name).read_text() == Path("study/plots/test-mine.svg").read_text() == "mine"


def test_someone_elses_checksums_make_no_study_folder(cli):
    Path("checksums.sha256").write_text(f"{'0' * 64}  data.csv\n")
    assert (cli("design units.csv --out .").status, Path("design.json").exists()) == (2, False)


def test_a_plot_of_the_first_release_is_set_aside(cli, repo):
    study = shutil.copytree(repo / "tests" / "fixtures" / "format1", Path("old"))
    (study / "plots/test-null-1.svg").write_text("perhaps edited")
    mdesign.test(study, repo / "tests" / "fixtures" / "outcomes.csv", "y")
    assert (study / "plots/test-null-1.earlier-1.svg").read_text() == "perhaps edited"


def test_a_folder_survives_a_change_of_line_ends(cli, study):
    before = json.loads((study / "test.json").read_text())["p_value"]
    for path in filter(Path.is_file, study.rglob("*")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert "line ends" in cli("verify study --json").json["warnings"][0]
    assert cli("assign study --seed one --json").json["restored"] == []
    assert cli(TEST, "--json").json["p_value"] == before


def test_a_file_held_open_is_named_and_the_write_is_finished_later(cli, study, monkeypatch):
    def held(source, target, real=os.replace):
        if Path(target) == study / "test.json":
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", held)
        patch.setattr(folder, "RETRY_SECONDS", (0, 0))
        assert all(
            phrase in cli(TEST, "--null", 1).err for phrase in ("test.json cannot", "Excel", "is safe")
        )
    assert (cli("verify study").status, json.loads((study / "test.json").read_text())["null"]) == (0, 1)


def test_a_file_system_with_no_locks(cli, study, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(folder.FileLock, "acquire", refuse)
    monkeypatch.setattr(folder, "SOFT_LOCK_SECONDS", 0.01)
    assert cli(TEST).status == 0
    with folder.SoftFileLock(study / ".mdesign-busy"):
        assert "no locks" in cli(TEST).err


def test_a_file_named_plots_is_named_before_anything_is_written(cli):
    Path("plots").write_text("mine")
    before = set(os.listdir())
    run = cli("design units.csv --out .")
    assert (run.status, "plots is a file" in run.err, set(os.listdir())) == (2, True, before)


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
@pytest.mark.parametrize(
    ("words", "status"), [("assign study", 0), ("assign study --json", 2), ("export study redcap --out -", 2)]
)
@pytest.mark.slow
def test_a_closed_standard_output_gets_a_true_message(study, words, status):
    run = subprocess.run(
        f'"{sys.executable}" -m mdesign {words} >&-', shell=True, capture_output=True, text=True
    )
    assert (run.returncode, run.stderr.count("\n"), "Standard output" in run.stderr) == (status, 1, True)


def test_export_to_standard_output(cli, study):
    assert cli("export study distribution --out -").out == (study / "distribution.csv").read_text()
    assert not Path("-").exists()


def test_windows_neither_expands_a_seed_nor_gets_single_quotes(cli, monkeypatch):
    assert command_line(["mdesign", r"C:\My trial", r"C:\x"], windows=True) == r'mdesign "C:\My trial" C:\x'
    given = {}
    monkeypatch.setattr("mdesign.cli.main.app", lambda **options: sys.exit(given.update(options)))
    cli("assign study")
    assert given["windows_expand_args"] is False


@pytest.mark.skipif(os.name == "nt", reason="Windows always has locks")
def test_a_crash_where_flock_is_not_implemented_ends_in_advice(cli, study, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr(folder, "SOFT_LOCK_SECONDS", 0.01)
    assert cli(TEST).status == 0
    (study / ".mdesign-busy").touch()
    assert "delete that file" in cli(TEST).err


def test_a_rename_is_tried_again_while_a_scanner_holds_the_file(cli, study, monkeypatch):
    held = set()

    def scanned(move):
        def attempt(source, target):
            if source not in held:
                held.add(source)
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return move(source, target)

        return attempt

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, scanned(getattr(Path, name)))
    assert (cli(TEST).status, len(held) > 3, cli("verify study").status) == (0, True, 0)
