"""A study stays usable while someone has one of its files open. `make test-windows` uses real handles."""

import itertools
import json
import os
import shutil
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import mdesign
from mdesign.enrolment.recruitment import recruitment
from mdesign.study import folder, whole_state
from mdesign.study.behind import BEHIND
from mdesign.study.catching_up import open_file_warnings
from mdesign.study.design import read_study
from mdesign.study.stored import read_stored

CONFIG = {"id": "id", "columns": {"age": {"min": 18, "max": 90}}, "arms": ["placebo", "verum"]}
LISTS = ["enrolments.csv", "assignment.csv", "kits-given.csv"]
either_way = pytest.mark.parametrize("denies_reading", [False, True], ids=["readable", "unreadable"])


def enrol(study, number):
    return mdesign.enrol(study, {"id": f"P{number}", "age": 30 + number})


def kinds(study):
    return [each.kind for each in open_file_warnings(study)]


def ids_in(path):
    return list(pd.read_csv(path)["id"])


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(folder, "time", SimpleNamespace(sleep=taken.append))
    return taken


@pytest.fixture
def blinded(tmp_path):
    study = mdesign.design(out=tmp_path / "s", config=CONFIG).folder
    mdesign.kits(study, pd.DataFrame({"kit": [f"K{k}" for k in range(20)], "arm": CONFIG["arms"] * 10}))
    enrol(study, 1)
    return study


@pytest.fixture
def in_waves(tmp_path):
    first = pd.DataFrame({"id": ["P0"], "age": [30]})
    study = mdesign.design(first, tmp_path / "s", id="id", waves=True).folder
    mdesign.assign(study, "first")
    enrol(study, 1)
    return study


@either_way
@pytest.mark.parametrize("name", LISTS)
def test_the_office_works_on_and_the_list_catches_up(blinded, held, pauses, name, denies_reading):
    mdesign.access(blinded, "add", "the nurse")
    with held(blinded / name, denies_reading):
        kits = [enrol(blinded, number).kits[f"P{number}"] for number in (2, 3)]
        assert mdesign.unblind(blinded, "P3", "anaphylaxis")["kit"] == kits[1]
        mdesign.access(blinded, "revoke", "the nurse")
        assert len(mdesign.verify(blinded)["wave_fingerprints"]) == 3
        assert kinds(blinded) == ["file-behind", "file-unchecked"][: 1 + denies_reading]
        assert name in open_file_warnings(blinded)[0]
        for told in (mdesign.verify(blinded), enrol(blinded, 3).to_dict()):
            assert "file-behind" in told["warning_kinds"]
    assert ids_in(blinded / name) == ["P1"]
    assert mdesign.verify(blinded)["ok"]
    assert (ids_in(blinded / name), kinds(blinded), pauses) == (["P1", "P2", "P3"], [], [])
    assert not (blinded / BEHIND).exists()


def test_a_list_that_is_current_but_cannot_be_read_is_said_to_be_unchecked(blinded, held):
    with held(blinded / "enrolments.csv", denies_reading=True):
        assert (mdesign.verify(blinded)["ok"], kinds(blinded)) == (True, ["file-unchecked"])
        assert sum(count for _, count in recruitment(read_study(blinded), blinded, 99)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "denies_reading"),
    [
        *itertools.product(
            [*LISTS[:2], "assignment_baseline.csv", "methods.md", "methods-public.md", "report.html"], [0, 1]
        ),
    ],
)
def test_a_study_in_waves_grows_on(in_waves, held, name, denies_reading):
    with held(in_waves / name, denies_reading):
        enrol(in_waves, 2)
        mdesign.extend(in_waves, pd.DataFrame({"id": ["P3", "P4"], "age": [50, 60]}))
        arms = mdesign.assign(in_waves, "third").arms
        enrol(in_waves, 5)
        assert len(mdesign.verify(in_waves)["wave_fingerprints"]) == 4
        assert sum(count for _, count in recruitment(read_study(in_waves), in_waves, 99)) == 3
    assert "reports-changed" not in mdesign.verify(in_waves)["warning_kinds"]
    assert dict(pd.read_csv(in_waves / "assignment.csv").values[:5]) == arms
    assert (ids_in(in_waves / "enrolments.csv"), kinds(in_waves)) == (["P1", "P2", "P5"], [])


@pytest.mark.slow
def test_an_edited_report_that_could_not_be_read_is_kept(in_waves, held):
    (in_waves / "methods-public.md").write_text("my own words")
    with held(in_waves / "methods-public.md", denies_reading=True):
        enrol(in_waves, 2)
    mdesign.verify(in_waves)
    assert (in_waves / "methods-public.earlier-1.md").read_text() == "my own words"


@pytest.mark.parametrize(
    "when", ["before it was opened", "while it was behind", "while behind and unreadable"]
)
def test_an_edit_is_noticed_and_kept(blinded, held, monkeypatch, when):
    path = blinded / "kits-given.csv"
    edited = path.read_bytes().replace(b",K", b",Q")
    if when == "before it was opened":
        path.write_bytes(edited)
    with held(path, denies_reading=when != "while it was behind"):
        enrol(blinded, 2)
    path.write_bytes(edited)
    for may_write in (False, True):
        monkeypatch.setattr(whole_state, "may_write", lambda _, answer=may_write: answer)
        with pytest.raises(mdesign.IntegrityError, match="kits-given.csv"):
            mdesign.verify(blinded)
    with held(path):
        assert mdesign.assign(blinded).restored == ["kits-given.csv"]
    assert mdesign.verify(blinded)["ok"]
    assert ((blinded / "kits-given.altered-1.csv").read_bytes(), ids_in(path)) == (edited, ["P1", "P2"])


@pytest.mark.parametrize("is_open", [False, True])
def test_a_write_with_no_look_at_the_lists_leaves_an_edit_to_be_found(blinded, held, is_open):
    path = blinded / "enrolments.csv"
    written = path.read_bytes()
    path.write_bytes(written + b"P9,2024-01-01,someone,2,lost\n")
    with held(path) if is_open else ExitStack(), folder.locked(blinded):
        folder.commit_locked(blinded, {"enrolments.csv": written, "record.json": b"made"})
    assert (blinded / "record.json").read_bytes() == b"made"
    with pytest.raises(mdesign.IntegrityError, match="lists P9"):
        mdesign.verify(blinded)


def test_an_auditor_who_may_not_write_sees_the_current_state(blinded, held, monkeypatch):
    with held(blinded / "enrolments.csv"):
        enrol(blinded, 2)
    monkeypatch.setattr(whole_state, "may_write", lambda _: False)
    assert (len(mdesign.verify(blinded)["wave_fingerprints"]), kinds(blinded)) == (2, ["file-behind"])


@pytest.mark.parametrize(
    "name", ["test.json", "amendments for the committee.xlsx", "kits.json", "access.json"]
)
def test_an_unblinding_needs_no_file_but_the_ledger_and_the_amendments(blinded, held, name):
    if not (blinded / name).exists():
        (blinded / name).write_text("{}")
    with held(blinded / name, True):
        assert mdesign.unblind(blinded, "P1", "anaphylaxis")["arm"] in CONFIG["arms"]


def test_records_that_are_open_delay_nothing_and_are_seen_by_later_commands(blinded, held, pauses):
    mdesign.access(blinded, "add", "the nurse")
    mdesign.unblind(blinded, "P1", "first")
    with ExitStack() as stack:
        for path in filter(Path.is_file, list(blinded.rglob("*"))):
            if path.name != ".mdesign-lock":  # as a backup program would
                stack.enter_context(held(path))
        enrol(blinded, 2)
        mdesign.unblind(blinded, "P2", "second")
        mdesign.unblind(blinded, "P1", "third")
        mdesign.access(blinded, "revoke", "the nurse")
        assert [each["reason"] for each in mdesign.verify(blinded)["amendments"]] == [
            "first",
            "second",
            "third",
        ]
        assert json.loads(read_stored(blinded / "access.json"))["people"][0]["revoked_at"]
    assert (len(mdesign.verify(blinded)["wave_fingerprints"]), kinds(blinded), pauses) == (2, [], [])
    assert len(json.loads((blinded / "amendments.json").read_text())["amendments"]) == 3


def test_a_record_that_changed_while_it_was_behind_is_kept_aside(blinded, held):
    mdesign.unblind(blinded, "P1", "first")
    with held(blinded / "amendments.json"):
        mdesign.unblind(blinded, "P1", "second")
    (blinded / "amendments.json").write_text("saved by a viewer")
    assert len(mdesign.verify(blinded)["amendments"]) == 2
    assert (blinded / "amendments.altered-1.json").read_text() == "saved by a viewer"


@either_way
def test_a_write_that_an_earlier_release_left_half_done_delays_no_unblinding(
    blinded, held, pauses, denies_reading
):
    old = {name: (blinded / name).read_bytes() for name in LISTS[:2]}
    enrol(blinded, 2)
    (blinded / folder.PENDING / "arrivals").mkdir(parents=True)
    for name, data in old.items():
        shutil.move(blinded / name, blinded / folder.PENDING)
        (blinded / name).write_bytes(data)
    with held(blinded / "enrolments.csv", denies_reading):
        assert mdesign.unblind(blinded, "P2", "anaphylaxis")["arm"] in CONFIG["arms"]
    assert (mdesign.verify(blinded)["ok"], pauses) == (True, [])
    assert ids_in(blinded / "enrolments.csv") == ids_in(blinded / "assignment.csv") == ["P1", "P2"]


@pytest.mark.parametrize("is_edited", [False, True])
def test_an_obsolete_file_that_is_open_is_deleted_later_unless_it_is_edited(tmp_path, held, is_edited):
    page = tmp_path / "old.html"
    page.write_text("old")
    with held(page):
        with pytest.raises(mdesign.InputError, match="old.html cannot be written"):
            folder.commit(tmp_path, {"new.html": b"new"}, lambda: folder.Change({}, ["old.html"]))
        folder.recover(tmp_path)
        assert ((tmp_path / "new.html").exists(), kinds(tmp_path)) == (True, ["file-behind"])
    if is_edited:
        page.write_text("mine")
    whole_state.read_whole(tmp_path, list)
    assert (page.exists(), kinds(tmp_path)) == (is_edited, [])


@pytest.mark.parametrize("is_still_open", [False, True])
def test_a_kill_at_any_step_leaves_one_whole_state(tmp_path, held, monkeypatch, is_still_open):
    names = ["enrolments.csv", "arrivals/0001.jsonl", "other.json"]

    def write(study, version):
        with folder.locked(study):
            folder.commit_locked(study, dict.fromkeys(names, version))

    def killed_at(step, study):
        steps = itertools.count()

        def mortal(real):
            return lambda *given, **more: exit_now() if next(steps) >= step else real(*given, **more)

        def exit_now():
            raise SystemExit

        with monkeypatch.context() as patch:
            for name in ("replace", "rename", "fsync"):
                patch.setattr(os, name, mortal(getattr(os, name)))
            try:
                write(study, b"1\n2\n3")
            except SystemExit:
                return True
        return False

    monkeypatch.setattr(os, "fsync", lambda _: None)
    after_kills = set()
    for step in itertools.count():
        (study := tmp_path / str(step)).mkdir()
        write(study, b"1")
        with ExitStack() as stack:
            stack.enter_context(held(study / names[0]))
            write(study, b"1\n2")
            if is_still_open:
                stack.enter_context(held(study / names[1]))
            else:
                stack.close()
            was_killed = killed_at(step, study)
            with folder.locked(study):
                (seen,) = {read_stored(study / name) for name in names}
        with folder.locked(study):
            assert {(study / name).read_bytes() for name in names} == {seen}
        if not was_killed:
            break
        after_kills.add(seen)
    assert (seen, after_kills) == (b"1\n2\n3", {b"1\n2", b"1\n2\n3"})
