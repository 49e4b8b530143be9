"""A study that grows, through the library and the commands."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.study import folder as writing
from mdesign.study.lottery import winning_ticket

UNITS = oracles.frame(40, 2).assign(site=[*"ab" * 10, *"abcc" * 5])


def grown(folder, sizes, units=UNITS, **options):
    ends = np.cumsum(sizes)
    mdesign.design(units[: ends[0]], folder, waves=True, effort=0.05, **options)
    draws = [mdesign.assign(folder, "first")]
    for number, end in enumerate(ends[1:]):
        mdesign.extend(folder, units[ends[number] * (number % 2) : end])
        draws.append(mdesign.assign(folder, f"wave {number}"))
    return draws


def histories(cli, folder):
    cli(f"export {folder} distribution --out histories.csv")
    table = pd.read_csv("histories.csv")
    return table.iloc[:, 2:].to_numpy(), table.tickets.to_numpy()


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({}, [1, 1]),
        ({"kernel": "auto", "arms": 3}, [1, 1, 1]),
        ({"ratio": "2:1:1", "kernel": "gaussian"}, [2, 1, 1]),
        ({"treated": "2:1", "strata": "site"}, [1, 2]),
    ],
)
@pytest.mark.slow
def test_a_trial_from_one_unit_on(cli, options, shares):
    draws = grown("s", [1, 1, 6, 16], **options)
    assert all(earlier.arms.items() <= draws[-1].arms.items() for earlier in draws)
    assert pd.read_csv("s/assignment.csv").arm.tolist() == list(draws[-1].arms.values())
    rows, tickets = histories(cli, "s")
    for arm, share in enumerate(shares):
        assert (tickets @ (rows == arm) * sum(shares) == tickets.sum() * share).all()
        excess = np.abs((rows == arm).sum(axis=1) - 24 * share // sum(shares))
        assert (np.mean(excess == 0) > 0.8, excess.max() <= 4) == (True, True), np.bincount(excess)
    result = mdesign.test("s", UNITS[:24].assign(y=np.arange(24) % 5), "y")
    assert (result.waves, result.total_tickets) == (4, tickets.sum())
    assert "enrolled" in result.assumes
    assert mdesign.verify("s", draws[0].fingerprint)["wave_fingerprints"] == [
        each.fingerprint for each in draws[1:]
    ]
    assert "in 3 wave(s) of 1 to 16" in Path("s/methods.md").read_text()


@pytest.mark.slow
def test_the_test_counts_the_exported_histories_and_strata_stay_even(cli):
    arms = grown("s", [6, 7, 7, 10], strata="site")[-1].to_frame().arm == "treatment"
    rows, tickets = histories(cli, "s")
    for site in "abc":
        inside = (UNITS.site[:30] == site).to_numpy()
        assert np.abs((2 * rows[:, inside] - 1).sum(axis=1)).max() <= 1 + (inside[20:].sum() == 2)
    y = np.random.default_rng(0).integers(0, 9, 30)
    gaps = np.abs(oracles.contrasts(rows) @ y)
    own = gaps[(rows == arms.to_numpy()).all(axis=1)][0]
    assert (
        mdesign.test("s", UNITS[:30].assign(y=y), "y").p_value
        == tickets @ (gaps >= own - 1e-9) / tickets.sum()
    )


@pytest.mark.parametrize(("name", "version"), [("format1", 2), ("format1-packed", 3)])
def test_a_folder_of_version_1_can_grow_and_is_then_in_a_newer_format(repo, cli, name, version):
    shutil.copytree(repo / "tests" / "fixtures" / name, "s")
    before, stored = mdesign.assign("s"), json.loads(Path("s/units.json").read_text())
    new = pd.DataFrame(
        {
            each["name"]: [each["levels"][0] if each["levels"] else 4_000 + k for k in range(3)]
            for each in stored["columns"]
        }
    )
    new[stored["id_name"]] = ["X", "Y", "Z"]
    pd.DataFrame(np.eye(14), columns=[*stored["ids"], *"XYZ"]).to_csv("gram.csv", index=False)
    mdesign.extend("s", new, gram=["gram.csv"] * len(mdesign.load("s").gram_files))
    assert json.loads(Path("s/design.json").read_text())["format_version"] == version
    assert before.arms.items() < mdesign.assign("s", "next").arms.items()
    assert mdesign.verify("s", before.fingerprint)["ok"]


def test_a_waiting_wave_can_be_replaced_until_it_is_drawn(cli):
    grown("s", [6])
    first, second = (mdesign.extend("s", UNITS[start:10]) for start in (6, 7))
    assert (first.wave, second.wave, "u006" in second.warnings[0]) == (2, 2, True)
    assert "waits" in cli("verify s").err
    assert mdesign.assign("s", "x").fingerprint == second.fingerprint
    assert mdesign.assign("s", "x").already_drawn
    assert "already drawn" in cli("assign s --seed y").err
    assert mdesign.extend("s", UNITS[:11]).ids == ["u006", "u010"]


@pytest.mark.parametrize(
    "lost",
    [
        ["assignment.csv"],
        ["waves/0003-draw.json"],
        ["waves/0003-draw.json", ".mdesign-waves"],
        ["waves/0003-draw.json", "assignment.csv"],
    ],
)
@pytest.mark.slow
def test_any_trace_of_a_waves_draw_bars_another_and_its_seed_restores_it(cli, lost):
    last = grown("s", [4, 4, 12])[-1]
    options = Path("s/waves/0003.csv").read_text().splitlines()[3].split(",")
    picked = {seed: options[winning_ticket(last.fingerprint, seed, len(options))] for seed in "abcdefghij"}
    other = next(seed for seed, option in picked.items() if option != options[last.ticket])
    for name in lost:
        Path("s", name).unlink()
    assert [cli(line).status for line in ("verify s", "assign s", f"assign s --seed {other}")] == [4, 4, 2]
    with pytest.raises(mdesign.IntegrityError):
        mdesign.extend("s", UNITS)
    restored = mdesign.assign("s", "wave 1")
    assert (restored.arms, "your own record" in str(restored.warnings)) == (
        last.arms,
        ".mdesign-waves" in lost,
    )
    assert mdesign.verify("s")["ok"]
    assert not list(Path("s").rglob("*altered*"))


@pytest.mark.parametrize("name", ["0002.csv", "0002.json", "0002-draw.json", "0003.csv"])
def test_an_edited_or_deleted_wave_is_named(cli, name):
    grown("s", [4, 2, 2])
    path = Path("s/waves", name)
    path.write_bytes(path.read_bytes().replace(b"a", b"b", 1))
    run = cli("verify s")
    assert (run.status, name in run.err) == (4, True)
    path.unlink()
    assert cli("assign s --seed other").status == 4


def test_a_filled_in_protocol_is_left_alone(cli):
    grown("s", [4])
    Path("s/methods.md").write_text("mine")
    mdesign.extend("s", UNITS[:6])
    assert "methods-waves.md" in mdesign.assign("s").warnings[0]
    assert (Path("s/methods.md").read_text(), mdesign.verify("s")["ok"]) == ("mine", True)


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (
            lambda units: units.assign(x0=units.x0 + (units.index == "u002")),
            "'x0', row 4: the value for u002",
        ),
        (lambda units: units[:6], "no new unit"),
        (lambda units: units.drop(columns="x1"), "no column 'x1'"),
        (lambda units: units[6:].assign(x1="tall"), "is no number"),
        (lambda units: units[6:].assign(x1=None), "--missing impute"),
        (lambda units: units.rename(index={"u002": "U-002"}), "earlier unit"),
    ],
)
def test_a_doubtful_wave_is_refused(cli, change, phrase):
    grown("s", [6])
    change(UNITS[:9]).to_csv("next.csv")
    run = cli("extend s next.csv")
    assert (run.status, phrase in run.err) == (2, True), run.err
    assert not Path("s/waves").exists()


def test_a_kill_between_the_moves_loses_nothing(cli, monkeypatch):
    grown("s", [4])
    mdesign.extend("s", UNITS[:8])
    with monkeypatch.context() as patch:
        patch.setattr(
            writing, "sync_folder", lambda folder: sys.exit() if (folder / writing.PENDING).exists() else None
        )
        with pytest.raises(SystemExit):
            mdesign.assign("s", "x")
    assert mdesign.assign("s").seed == "x"
    assert mdesign.verify("s")["ok"]


@pytest.mark.slow
def test_runs_at_the_same_moment_draw_a_wave_once(cli):
    grown("s", [4])
    UNITS[:8].to_csv("next.csv")
    for words, statuses in ((["extend", "s", "next.csv"], [0, 0]), (["assign", "s"], [0, 2])):
        lines = ([sys.executable, "-m", "mdesign", *words, "--seed", str(k)] for k in range(2))
        runs = [
            subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for line in lines
        ]
        assert sorted(run.wait() for run in runs) == statuses
    assert len(mdesign.verify("s")["wave_fingerprints"]) == 1


@pytest.mark.slow
def test_a_replay_sets_waves_beside_their_rivals():
    rows = {row["method"]: row for row in mdesign.compare(UNITS[:24], wave_size=4, simulations=100).designs}
    assert rows["waves"]["average_ratio"] < 0.6 * min(
        rows[name]["average_ratio"] for name in ("waves-alone", "minimization", "blocks")
    )
    assert rows["blocks"]["guess_rate"] == pytest.approx(17 / 24, abs=0.01)


def test_a_later_wave_on_another_scale_is_refused(cli):
    dated = UNITS.assign(joined=pd.date_range("2024-01-01", periods=40))
    grown("s", [4], dated)
    with pytest.raises(mdesign.InputError, match="'joined' holds plain numbers, and the design's held dates"):
        mdesign.extend("s", dated[4:6].assign(joined=[45_296, 45_297]))


def test_a_small_waves_arms_are_shown(cli):
    grown("s", [4])
    mdesign.extend("s", UNITS[4:6])
    shown, arms = cli("assign s").out, mdesign.assign("s").arms
    assert f"This wave: u004 to {arms['u004']}, u005 to {arms['u005']}" in shown
    assert "Baseline" not in shown and "mdesign enrol s" in shown
