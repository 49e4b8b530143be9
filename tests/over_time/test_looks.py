"""Interim looks: their error rate by enumeration, their record, and their large-sample limit."""

import json
import re
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import frame
from scipy.special import ndtri

import mdesign
from mdesign.analysis.inference.looks.boundary import boundary
from mdesign.analysis.inference.looks.large_sample import sequential
from mdesign.analysis.inference.looks.spending import alpha_spent
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.observed import observe
from mdesign.errors import InputError, IntegrityError
from mdesign.options.reading import Reading
from mdesign.study.design import read_study
from mdesign.study.looks import read_looks
from mdesign.study.stored import sealed, unsealed

POCOCK = {"outcome": "y", "spending": "pocock"}
THIRDS = (1 / 3, 2 / 3, 1)


def written(folder, plan=POCOCK):
    (folder / "plan.yaml").write_text(json.dumps(plan))
    return str(folder / "plan.yaml")


def outcomes(n, seed=1):
    return frame(n, 1, seed).rename(columns={"x0": "y"}).reset_index()


@pytest.mark.slow
def test_over_every_draw_of_a_design_the_trial_stops_at_most_alpha_of_the_time(tmp_path):
    """Each allocation is taken in as the real one, and monitored as a user would monitor it."""
    units, stops = frame(8, 0).reset_index(), []
    every = mdesign.design(units, method="complete", alpha=0.2).to_frame()[units.id].to_numpy()
    for number, arms in enumerate(every[every[:, 0] == 1]):  # a mirror stops with its twin
        folder = tmp_path / str(number)
        mdesign.design(
            units.assign(arm=arms), folder, drawn="arm", method="complete", alpha=0.2, plan=written(tmp_path)
        )
        looks = (mdesign.test(folder, outcomes(8)[:n], look=n / 8, interval=False).look for n in (6, 8))
        stops.append(next((look["number"] for look in looks if look["stop"]), 0))
    assert len(stops) == 35
    assert 0 < stops.count(1) <= 35 * alpha_spent("pocock", 0.75, 0.2, True)
    assert stops.count(1) + stops.count(2) == 7


def grown(folder, kind):
    """Yield after each third of a trial that grows."""
    units = frame(18, 1).reset_index()
    if kind == "declared":
        mdesign.design(
            out=folder,
            config={"id": "id", "columns": {"x0": {"min": -9, "max": 9}}},
            plan=written(folder.parent),
        )
        mdesign.enrol(folder, units[:10])
    else:
        mdesign.assign(
            mdesign.design(units[:10], folder, waves=True, plan=written(folder.parent), effort=0.05), "seed"
        )
    yield 10
    for start in (10, 14):
        mdesign.enrol(folder, units[start : start + 4])
        yield start + 4


@pytest.mark.parametrize("kind", ["declared", "waves"])
def test_over_every_history_of_a_growing_trial_it_stops_at_most_alpha_of_the_time(tmp_path, kind):
    """The stops are found again from the recorded boundaries alone, one history at a time."""
    folder, lists, y = tmp_path / "study", [], outcomes(18).y.to_numpy()
    for n in grown(folder, kind):
        lists.append(observe(read_study(folder), folder, None, Reading()).study.distribution)
        if mdesign.test(folder, outcomes(18)[:n], look=n / 18, interval=False).look["stop"]:
            break  # the real draw, which nobody can choose, does so one time in twenty
    looks = read_looks(folder, read_study(folder).record["registration"])
    stopped, total = [], Fraction(0)
    for design, look in zip(lists, looks, strict=True):
        arms, seen = design.labels() == 1, y[: design.n]
        with np.errstate(invalid="ignore"):  # a history with an empty arm shows no gap
            gaps = np.nan_to_num(np.abs(arms @ seen / arms.sum(axis=1) - ~arms @ seen / (~arms).sum(axis=1)))
        order = np.argsort(-gaps)
        tails = np.cumsum(design.tickets[order])[np.searchsorted(-gaps[order], 1e-9 - gaps) - 1]
        is_new = np.array([not any(tuple(row[:n]) in rows for n, rows in stopped) for row in arms])
        stops = is_new & (tails / design.total <= look["boundary"])
        stopped.append((design.n, set(map(tuple, arms[stops]))))
        total += Fraction(int(design.tickets @ stops), design.total)
        assert float(total) == pytest.approx(look["share_stopped"])
        running = is_new & ~stops
        next_to_stop = design.tickets @ (running & (tails == tails[running].min())) / design.total
        assert total <= look["alpha_spent"] + 1e-12 < total + next_to_stop
    assert sum(line.startswith("look ") for line in mdesign.verify(folder)["checks"]) == len(looks)


@pytest.mark.parametrize(
    ("spending", "spent", "deviates", "greatest", "expected"),
    [
        ("obrien-fleming", [0.000207, 0.012097, 0.05], [3.710, 2.511, 1.993], 1.013, 0.866),
        ("pocock", [0.022642, 0.038169, 0.05], [2.279, 2.295, 2.296], 1.170, 0.819),
    ],
)
def test_the_large_sample_theory_is_gsdesigns(spending, spent, deviates, greatest, expected):
    assert [alpha_spent(spending, each, 0.05, True) for each in THIRDS] == pytest.approx(spent, abs=1e-6)
    found = sequential(THIRDS, spending, 0.05, 0.8, True)
    assert [*found.deviates, *found[1:]] == pytest.approx([*deviates, greatest, expected], abs=6e-4)
    fixed, size = (mdesign.size(effect_size=0.1, **more) for more in ({}, {"looks": 3, "spending": spending}))
    assert np.array([size.units, size.expected_units]) / fixed.units == pytest.approx(found[1:], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("spending", ["obrien-fleming", "pocock"])
def test_a_large_trial_has_gsdesigns_boundaries_and_power(spending, monkeypatch):
    theory, rng, n = sequential(THIRDS, spending, 0.05, 0.8, True), np.random.default_rng(0), 600
    design = mdesign.design(frame(n, 0), method="complete", draws=10_000)._study.distribution
    signs, effect = 2.0 * design.labels() - 1, 2 * 2.8016 * np.sqrt(theory.inflation / n)
    monkeypatch.setattr("mdesign.analysis.inference.looks.boundary.stopped_at", lambda _, look: look["stops"])
    bars, stops = [], []
    for drawn in rng.integers(len(signs), size=400):
        y, earlier = rng.standard_normal(n) + effect * signs[drawn] / 2, []
        for seen in (200, 400, 600):
            scores = Scores(signs[:, :seen] @ (y[:seen, None] - y[:seen].mean()), np.array([1e-9]))
            spent = alpha_spent(spending, seen / n, 0.05, True)
            found = boundary(Trial(design, drawn, "two-sided"), scores, earlier, spent)
            earlier.append(found._asdict())
        bars.append([each["p_value"] for each in earlier])
        stops.append(any(each["stops"][drawn] for each in earlier))
    assert -ndtri(np.mean(bars, axis=0) / 2) == pytest.approx(theory.deviates, abs=0.03)
    assert np.mean(stops) == pytest.approx(0.8, abs=0.05)


@pytest.fixture
def study(cli):
    table = outcomes(40).assign(arm=["placebo", "drug"] * 20)
    options = {"drawn": "arm", "arms": "placebo,drug", "method": "complete", "draws": 2_000}
    mdesign.design(table[["id", "arm"]], "study", plan=written(Path()), **options)
    table[:20].to_csv("half.csv", index=False)
    table.assign(y=table.y + 3 * (table.arm == "drug"))[:30].to_csv("later.csv", index=False)
    return Path("study")


def test_a_look_has_a_closed_report_and_an_open_one_with_nothing_by_arm(cli, study):
    first = cli("test study half.csv --look 0.5 --json").json
    assert (first["look"]["number"], first["look"]["stop"]) == (1, False)
    assert first["alpha"] == pytest.approx(first["look"]["boundary"])
    plain = cli("test study half.csv --missing drop --json").json
    assert first["ci_low"] < plain["ci_low"] < plain["ci_high"] < first["ci_high"]
    assert any("makes no allowance" in each for each in plain["warnings"])
    second = cli("test study later.csv --look 0.75 --json").json
    assert second["look"]["stop"] and second["ci_low"] > 0
    assert "tends to be too large" in (study / "looks/2-closed.html").read_text()
    assert not re.search(
        "placebo|drug|difference|stop|crossed|p =", (study / "looks/2-open.html").read_text()
    )
    assert cli("verify study").out.count("look ") == 2


def test_a_departure_at_one_look_is_shown_at_the_next_and_in_the_audit(study):
    with pytest.raises(InputError, match=r"Give about 0\.5"):
        mdesign.test(study, "half.csv", look=0.95)
    mdesign.test(study, "half.csv", look=0.5, skip_rows=[2])
    said = "Look 1 departed from the plan in: skip_rows."
    assert said in mdesign.test(study, "later.csv", "y", look=0.75).warnings
    assert said in " ".join(mdesign.verify(study)["checks"])


def test_a_look_is_not_repeated_or_overwritten(cli, study):
    assert cli("test study half.csv --look 0.5 --out elsewhere").status == 0
    before = (study / "looks/1.json").read_bytes()
    for line, said in (
        ("later.csv --look 0.5", "taken once"),
        ("half.csv --look 0.6", "as many outcomes"),
        ("later.csv --look 0.6 --alpha 0.1", "Leave out --alpha"),
        ("later.csv --look 0.6 --alternative less", "Leave out --alternative"),
        ("later.csv --look 0.6 --control treatment", "Leave out --control"),
        ("later.csv --look 0.6 --success no", "Leave out --success"),
        ("later.csv --look 0.6 --statistic rank", "Leave out --statistic"),
        ("later.csv --look 0.6 --where arm=drug", "Leave out --where"),
        ("later.csv --look 0.95", "Use --look 0.75"),
        ("later.csv --look now", "needs 'information'"),
        ("later.csv --look 2", "not the look's number"),
        ("later.csv --look 0.6 --outcome arm", "Leave out --outcome"),
    ):
        run = cli(f"test study {line}")
        assert (run.status, said in " ".join(run.err.split())) == (2, True)
    assert cli("test study later.csv --look 0.75").status == 0
    assert "no further look" in " ".join(cli("test study later.csv --look 1 --missing drop").err.split())
    assert (study / "looks/1.json").read_bytes() == before


@pytest.mark.parametrize("fault", ["1.json", "2.json", "looks", "stop", "stopped", "page"])
def test_verify_finds_a_look_that_was_removed_or_rewritten(cli, study, fault):
    mdesign.test(study, "half.csv", look=0.5)
    mdesign.test(study, "later.csv", look=0.75)
    last = unsealed(study / "looks/2.json")
    if fault == "looks":
        shutil.rmtree(study / "looks")
    elif fault == "page":
        (study / "looks/1-closed.html").write_text("p = 0.001")
    elif fault in last:
        changed = {"stop": False} if fault == "stop" else {"share_stopped": 0.001}
        (study / "looks/2.json").write_bytes(sealed(last | changed))
    else:
        (study / "looks" / fault).unlink()
    with pytest.raises(IntegrityError):
        mdesign.verify(study)


def test_a_look_that_is_too_fine_to_stop_says_so(cli):
    plan = {"outcome": "y", "spending": "obrien-fleming"}
    mdesign.assign(
        mdesign.design("units.csv", "study", method="complete", plan=written(Path(), plan)), "seed"
    )
    result = mdesign.test("study", outcomes(10)[:8], look=0.2)
    assert (result.look["boundary"], result.interval) == (0, "none")
    assert any("could not have stopped" in each for each in result.warnings)
    assert "there is no interval" in result.sentence
    assert json.loads(Path("study/design.json").read_text())["format_version"] == 4


@pytest.mark.parametrize(
    ("plan", "design", "said"),
    [
        ({}, {"arms": 3}, "two arms"),
        ({"outcome": ["y", "z"]}, {}, "one outcome"),
        ({"visit": "week", "at": 4}, {}, "--visit"),
        ({"measure": "risk-ratio", "margin": 1.2, "better": "lower"}, {}, "gsDesign"),
        ({"look": 0.5}, {}, "Leave 'look' out"),
    ],
)
def test_a_plan_that_could_not_be_monitored_is_refused_before_the_draw(tmp_path, plan, design, said):
    with pytest.raises(InputError, match=said):
        mdesign.design(frame(12), method="complete", plan=written(tmp_path, POCOCK | plan), **design)


def test_a_look_needs_a_rule_that_was_stored(cli):
    mdesign.assign(mdesign.design("units.csv", "study", method="complete"), "seed")
    with pytest.raises(InputError, match="before the draw"):
        mdesign.test("study", pd.read_csv("outcomes.csv"), config=POCOCK, look=0.5)


def test_unequal_looks_are_sized_as_gsdesign_does_with_the_line_for_the_plan(cli):
    found = mdesign.size(effect_size=0.1, looks="0.5,0.75,1", dropout=0.2)
    assert found.looks["boundaries"] == pytest.approx([2.9626, 2.3590, 2.0141], abs=2e-4)
    assert found.looks["inflation"] == pytest.approx(1.0196, abs=2e-4)
    assert found.looks["information"] == round(0.8 * found.units)
    assert (
        f"information: {found.looks['information']}"
        in cli("size --effect-size 0.1 --looks 0.5,0.75,1 --dropout 0.2").out
    )
    for faulty in ("0.5,0.75", "0.75,0.5,1", "half"):
        assert "end at 1" in cli(f"size --effect-size 0.1 --looks {faulty}").err.replace("\n", " ")


def test_a_yes_no_pilot_is_not_sized_for_looks_at_a_margin():
    pilot = frame(60, 1).assign(y=[0, 1, 1] * 20)
    with pytest.raises(InputError, match="A look counts allocations"):
        mdesign.size(pilot, outcome="y", margin=0.3, better="higher", looks=3)
