"""What only Windows can show. `make test-windows` runs these under Wine."""

import ctypes
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mdesign

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="it needs Windows")
PROTOCOL = "id: id\narms: [placebo, verum]\ncolumns:\n  age: {min: 18, max: 90}\n"


def allow_everyone(path, rights):
    """Replaces the folder's permissions. The rights are in Windows's own notation, SDDL."""
    security = ctypes.windll.advapi32
    descriptor = ctypes.c_void_p()
    assert security.ConvertStringSecurityDescriptorToSecurityDescriptorW(
        f"D:P(A;;{rights};;;WD)", 1, ctypes.byref(descriptor), None
    )
    dacl_security_information = 4
    assert security.SetFileSecurityW(str(path), dacl_security_information, descriptor)


@pytest.mark.parametrize("name", ["format4-monitored", "format3-enrolled"])
def test_an_auditor_with_no_right_to_write_verifies(repo, tmp_path, name):
    study = shutil.copytree(repo / "tests" / "fixtures" / name, tmp_path / name)
    allow_everyone(study, "FRFX")
    try:
        assert os.access(study, os.W_OK)
        with pytest.raises(PermissionError):
            (study / "probe").touch()
        assert mdesign.verify(study)["ok"]
        assert len(mdesign.assign(study).arms) == 11
    finally:
        allow_everyone(study, "FA")


def test_a_trial_with_kits_runs_from_the_command_line_while_another_process_has_its_list_open(
    tmp_path, monkeypatch
):
    def run(*words):
        done = subprocess.run([sys.executable, "-m", "mdesign", *words, "--json"], capture_output=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    monkeypatch.chdir(tmp_path)
    study = "étude 1"
    arm_of_kit = {f"K{number}": ("placebo", "verum")[number % 2] for number in range(12)}
    Path("protocol.yaml").write_text(PROTOCOL)
    Path("kits.csv").write_text("kit,arm\n" + "".join(f"{kit},{arm}\n" for kit, arm in arm_of_kit.items()))
    Path("next.csv").write_text("id,age\nZoë,52\n", encoding="utf-8")
    run("design", "--config", "protocol.yaml", "--out", study)
    run("kits", study, "kits.csv")
    mdesign.enrol(study, {"id": "P1", "age": 40})
    with Path(study, "enrolments.csv").open():
        kit = run("enrol", study, "next.csv")["kits"]["Zoë"]
        assert run("unblind", study, "Zoë", "--reason", "anaphylaxis")["arm"] == arm_of_kit[kit]
        assert "Zoë" not in Path(study, "enrolments.csv").read_text(encoding="utf-8")
    assert len(run("verify", study)["amendments"]) == 1
    assert "Zoë" in Path(study, "enrolments.csv").read_text(encoding="utf-8")
