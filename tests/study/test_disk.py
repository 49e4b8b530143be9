"""Writes are synced, and a folder that may not be written is still read."""

import errno
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import mdesign
from mdesign.study import disk, folder


@pytest.mark.skipif(os.name == "nt", reason="Windows lets no folder be synced")
@pytest.mark.parametrize("is_first", [True, False])
def test_each_folder_is_synced_after_its_last_move_and_before_the_pending_write_goes(
    tmp_path, monkeypatch, is_first
):
    files = {"arrivals/0001.jsonl": b"line", "plots/a.svg": b"plot", "list.csv": b"list"}
    if not is_first:
        folder.commit_locked(tmp_path, files)
    unsynced = set()
    moved = []

    def replace(source, target, real=os.replace):
        real(source, target)
        moved.append(target)
        unsynced.add(Path(target).parent.stat().st_ino)

    def fsync(handle):
        if (tmp_path / folder.PENDING).exists():
            unsynced.discard(os.fstat(handle).st_ino)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(disk, "_flush", fsync)
    folder.commit_locked(tmp_path, files)
    assert (len(moved), unsynced) == (3, set())


@pytest.mark.parametrize(("is_supported", "expected"), [(True, [51]), (False, [51, "fsync"])])
def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch, is_supported, expected):
    calls = []

    def fcntl(_, command):
        calls.append(command)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC=51))
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    disk.write_synced(tmp_path / "file", [b"data"])
    assert calls == expected


@pytest.mark.parametrize("name", ["format4-declared", "format3-enrolled"])
def test_a_folder_is_read_where_the_system_wrongly_says_that_it_may_be_written(
    repo, tmp_path, monkeypatch, name
):
    study = shutil.copytree(repo / "tests" / "fixtures" / name, tmp_path / name)

    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(disk, "ACCESS_IS_KNOWN", False)
    monkeypatch.setattr(os, "mkdir", denied)
    monkeypatch.setattr(folder, "_acquire_lock", denied)
    assert mdesign.verify(study)["ok"]
    assert len(mdesign.assign(study).arms) == 11
    with pytest.raises(mdesign.InputError, match="cannot be written"):
        folder.check_writable(study / "analysis")


def test_asking_whether_a_folder_may_be_written_leaves_nothing_there(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "ACCESS_IS_KNOWN", False)
    assert (disk.may_write(tmp_path), os.listdir(tmp_path)) == (True, [])
