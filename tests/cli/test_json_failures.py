"""With --json, standard output holds one object however the command ends."""

import json
import sys
from pathlib import Path

import pytest

import mdesign
from mdesign.cli import output
from mdesign.cli.main import main


def failure(run):
    printed = json.loads(run.out)
    assert (set(printed), printed["status"]) == ({"error", "status"}, run.status)
    assert printed["error"].split()[0] in run.err
    return run.status, printed["error"]


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("command", ["design", "export", "serve", "nonsense"])
def test_a_usage_error_of_any_command(cli, command):
    status, message = failure(cli(f"{command} --nonsense --json"))
    assert (status, "nonsense" in message) == (2, True)


def test_an_edited_folder(cli):
    cli("design units.csv --method complete --effort 0.01 --out s")
    Path("s/units.json").write_text("{}")
    assert failure(cli("verify s --json"))[0] == 4
    assert cli("verify s").out == ""


@pytest.mark.parametrize(
    ("error", "status", "phrase"),
    [
        (OSError(28, "No space left", "s"), 2, "No space left"),
        (MemoryError(), 2, "Out of memory"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_a_failure_of_the_machine(cli, monkeypatch, error, status, phrase):
    monkeypatch.setattr(mdesign, "verify", raising(error))
    found, message = failure(cli("verify s --json"))
    assert (found, phrase in message) == (status, True)


def test_a_fault_keeps_its_traceback(monkeypatch, capsys):
    monkeypatch.setattr(mdesign, "verify", raising(ZeroDivisionError()))
    monkeypatch.setattr(sys, "argv", ["mdesign", "verify", "s", "--json"])
    with pytest.raises(ZeroDivisionError):
        main()
    assert json.loads(capsys.readouterr().out)["status"] == 1


def test_a_failure_after_the_result_adds_no_second_object(cli, monkeypatch):
    def verify(*_):
        output.report({"ok": False}, True, print)
        raise mdesign.IntegrityError("Edited.")

    monkeypatch.setattr(mdesign, "verify", verify)
    run = cli("verify s --json")
    assert (run.status, json.loads(run.out), "Edited." in run.err) == (4, {"ok": False}, True)


def test_a_name_that_the_shell_split_gets_a_hint(cli):
    assert "quotes" in cli("design units.csv --id Ear tag --out s").err
