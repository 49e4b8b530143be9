"""The histories of a declared study are alike in law, so its test is exact."""

import hashlib
import itertools
import json
import shutil

import numpy as np
import oracles
import pytest
from scipy import stats

import mdesign
from mdesign.api import declare
from mdesign.enrolment.costs import group_sums
from mdesign.enrolment.declared import gap, rule
from mdesign.enrolment.declared.packing import packed_groups, unpacked_groups
from mdesign.enrolment.declared.past import Past
from mdesign.enrolment.declared.rule import drawn_groups, tickets
from mdesign.enrolment.declared.trial import read_declared_trial
from mdesign.enrolment.leaning import Leaning
from mdesign.enrolment.replay import Replay
from mdesign.model.problem import Inputs
from mdesign.model.units import Column, Units
from mdesign.study.design import read_study
from mdesign.tables.config import load_settings
from mdesign.work import Work

PROTOCOL = {"columns": {name: {"min": -9, "max": 9} for name in ("x0", "x1")}}


@pytest.mark.parametrize("entries", [2, 10, 15, 129, 255])
def test_the_tickets_are_the_bytes_of_whole_laps(entries):
    stream = hashlib.shake_256(b"past:seed").digest(50_000)
    slow = [byte % entries for byte in stream if byte // entries < 256 // entries]
    assert tickets("past", "seed", entries, 10_000).tolist() == slow[:10_000]


@pytest.mark.parametrize("groups", [2, 3, 4, 5, 24])
def test_packing_loses_nothing_and_the_sums_are_the_plain_ones(groups):
    rng = np.random.default_rng(groups)
    past, weights = rng.integers(groups, size=(40, 9_999), dtype=np.uint8), rng.normal(size=40)
    assert np.array_equal(unpacked_groups([packed_groups(row, groups) for row in past], groups, 9_999), past)
    slow = [[weights[history == group].sum() for group in range(groups)] for history in past.T[:50]]
    assert group_sums(past, weights[None], groups)[0].T[:50] == pytest.approx(np.array(slow))


@pytest.mark.parametrize(("ratio", "rate"), [((1, 1), 0.6), ((1, 2), 0.767), ((1, 1, 1), 0.433)])
def test_the_rule_balances_and_gives_every_unit_its_share(tmp_path, ratio, rate):
    units = oracles.frame(60, 2)
    assert mdesign.design(out=tmp_path, config=PROTOCOL, ratio=ratio).config["guess_rate"] == rate
    mdesign.enrol(tmp_path, units)
    trial = read_declared_trial(read_study(tmp_path), tmp_path)
    arms, shares = trial.arm_of_group[trial.groups()], np.divide(ratio, sum(ratio))
    assert np.abs((arms == 0).mean(axis=1) - shares[0]).max() < 0.02
    assert trial.as_one_study().distribution.drift(shares) < 1e-12
    imbalance = np.square(((arms == 0) - shares[0]).T @ oracles.whiten(units)).mean()
    assert imbalance < 0.5 * 60 * shares[0] * (1 - shares[0])


def test_the_p_value_is_the_share_of_histories_that_are_as_extreme(tmp_path):
    units = oracles.frame(14, 2).assign(y=np.arange(14.0) ** 2)
    mdesign.design(out=tmp_path, config=PROTOCOL)
    mdesign.enrol(tmp_path, units)
    histories = read_declared_trial(read_study(tmp_path), tmp_path).groups().T
    y = units.y.to_numpy()
    gaps = np.array([abs(y[row == 1].mean() - y[row == 0].mean()) if np.ptp(row) else 0 for row in histories])
    assert mdesign.test(tmp_path, units, "y").p_value == np.mean(gaps >= gaps[0] - 1e-9)


def replayed(values, ratio, sites=1, histories=4_000, **options):
    """Return the arms, (histories, units), and the guess rate of the rule on these simulated patients."""
    columns = [Column(f"x{k}", each) for k, each in enumerate(values.T)]
    site = np.random.default_rng(sites).integers(sites, size=len(values))
    columns.append(Column.of_labels("site", list(map(str, site))))
    units = Units(tuple(map(str, range(len(values)))), tuple(columns), tuple(each.name for each in columns))
    settings = load_settings(None, {"strata": ["site"] if sites > 1 else [], **options})[0]
    return Replay(Inputs(units, settings), ratio, 1, Work(), histories).run("declared")


@pytest.mark.parametrize("ratio", [(1, 1), (1, 2), (1, 1, 1)])
@pytest.mark.parametrize("kind", ["normal", "trend", "rare"])
def test_the_totals_are_more_even_than_a_fair_coins_at_every_size(ratio, kind):
    normal = np.random.default_rng(1).normal(size=(60, 1))
    values = {"normal": normal, "trend": np.arange(60.0)[:, None], "rare": 1.0 * (normal > 1.2)}[kind]
    arms = replayed(values, ratio)[0]
    share, sizes = ratio[0] / sum(ratio), np.arange(1, 61)
    variance = np.square((arms == 0).cumsum(axis=1) - share * sizes).mean(axis=0)
    assert (variance / (share * (1 - share) * sizes))[1:].max() < 0.95
    assert (np.ptp(arms[:, :10], axis=1) == 0).mean() < sum((each / sum(ratio)) ** 10 for each in ratio)


@pytest.mark.parametrize("sites", [1, 4, 12])
def test_a_limit_of_three_is_hard_to_guess_and_leaves_little_imbalance(sites):
    values = np.random.default_rng(sites).normal(size=(120, 4))
    arms, guessed = replayed(values, (1, 1), sites, 1_000, max_gap=3)
    basis = np.linalg.qr(values - values.mean(axis=0))[0]
    assert guessed <= 0.63 and np.square((2.0 * arms - 1) @ basis).mean() <= 1 / 3


@pytest.mark.parametrize(("ratio", "max_gap"), [((1, 1), 1), ((1, 1), 3), ((1, 2), 2), ((1, 1, 1), 2)])
def test_no_history_passes_the_limit_and_every_unit_has_its_share(tmp_path, ratio, max_gap):
    units = oracles.frame(30, 2).assign(site=list("aabac" * 6))
    config = {"columns": PROTOCOL["columns"] | {"site": {"levels": list("abc")}}, "strata": ["site"]}
    mdesign.design(out=tmp_path, config=config, ratio=ratio, max_gap=max_gap)
    mdesign.enrol(tmp_path, units[:11])
    mdesign.amend(tmp_path, units.index[0], "the wrong site", {"site": "b"})
    mdesign.enrol(tmp_path, units[11:])
    trial = read_declared_trial(read_study(tmp_path), tmp_path)
    arms = trial.arm_of_group[trial.groups()]
    widest = 0
    for site in "abc":
        sizes = [(arms[units.site == site] == arm).cumsum(axis=0) / share for arm, share in enumerate(ratio)]
        widest = max(widest, np.ptp(sizes, axis=0).max())
    assert widest == max_gap
    assert np.abs((arms == 0).mean(axis=1) - ratio[0] / sum(ratio)).max() < 0.02
    assert f"gap has ever passed {max_gap}" in " ".join(mdesign.verify(tmp_path)["checks"])


@pytest.mark.parametrize(("ratio", "max_gap"), [((1, 2), 3), ((3, 3, 2), 2), ((4, 3), 2)])
def test_the_protocol_says_how_far_a_ratio_lets_an_arm_stray(tmp_path, ratio, max_gap):
    mdesign.design(out=tmp_path, config=PROTOCOL, ratio=ratio, max_gap=max_gap)
    groups = np.array(list(itertools.product(range(max_gap + 1), repeat=sum(ratio))))
    arms = np.add.reduceat(groups, np.cumsum([0, *ratio[:-1]]), axis=1)
    furthest = np.abs(arms - np.outer(arms.sum(axis=1), ratio) / sum(ratio)).max()
    assert f"more than {np.ceil(furthest):g} unit(s) from its share" in (tmp_path / "methods.md").read_text()


def test_a_draw_among_the_open_groups_has_the_chances_that_the_budget_counts():
    lotteries, count = Leaning((1, 1, 1), 0.8, 0.5).lotteries, 40_000
    is_open, leans = np.tile([[True], [False], [True]], count), np.full(count, 3, dtype=np.uint8)
    kept = [group for group in lotteries[3] if group != 1]
    slow = np.bincount(kept) / len(kept)
    assert gap.chances(lotteries, leans, is_open)[:, 0] == pytest.approx(slow)
    assert np.bincount(drawn_groups(lotteries, leans, is_open, "", "1")) / count == pytest.approx(
        slow, abs=0.01
    )


def test_the_counts_that_are_kept_up_are_those_of_a_recount():
    rng = np.random.default_rng(0)
    drawn, strata = rng.integers(3, size=(20, 7), dtype=np.uint8), rng.integers(3, size=20)
    past = Past(drawn[:5], strata, 3)
    for unit in range(5, 20):
        alike = drawn[:unit][strata[:unit] == strata[unit]]
        assert past.in_stratum.T.tolist() == [np.bincount(each, minlength=3).tolist() for each in alike.T]
        assert past.totals.T.tolist() == [np.bincount(each, minlength=3).tolist() for each in drawn[:unit].T]
        past.add(drawn[unit])


def test_a_run_of_rows_gets_nearly_the_imbalances_that_each_would_get_alone():
    rng = np.random.default_rng(0)
    columns = tuple(Column(name, rng.normal(size=210)) for name in "abc")
    units = Units(tuple(map(str, range(210))), columns, tuple("abc"))
    inputs = Inputs(units, load_settings(None, {"kernel": "auto", "guess_rate": 0.6})[0])
    drawn, strata = rng.integers(2, size=(210, 300), dtype=np.uint8), np.zeros(210, dtype=int)
    past, even = Past(drawn[:200], strata, 2), rule.Rule(inputs.settings)
    for unit, in_run in enumerate(even.imbalances(inputs, past), 200):
        alone = next(even.imbalances(inputs.part(0, unit + 1), Past(drawn[:unit], strata, 2)))
        assert np.corrcoef(in_run[1] - in_run[0], alone[1] - alone[0])[0, 1] > 0.98
        past.add(drawn[unit])
    assert past.size == 210


def test_a_limit_is_refused_where_it_cannot_hold(cli):
    assert "only a declared study" in cli("design units.csv --max-gap 3 --out s").err
    with pytest.raises(mdesign.InputError, match="62.5% of arms be guessed by itself"):
        mdesign.design(config=PROTOCOL, max_gap=2, guess_rate=0.6)


def test_a_study_that_has_begun_keeps_its_rule(repo, tmp_path, monkeypatch):
    study = shutil.copytree(repo / "tests" / "fixtures" / "format4-declared", tmp_path / "study")
    monkeypatch.setattr(rule, "even_leans", None)
    first = json.loads((study / "arrivals" / "0001.jsonl").read_text().splitlines()[0])
    earlier = read_declared_trial(read_study(study), study).groups()
    mdesign.enrol(study, {read_study(study).units.id_name: "Wyoming", **first["values"]})
    assert np.array_equal(read_declared_trial(read_study(study), study).groups()[:-1], earlier)
    assert read_study(study).record["format_version"] == 4


@pytest.mark.slow
@pytest.mark.parametrize("max_gap", [None, 2])
def test_the_real_history_is_no_more_often_extreme_than_any_other(tmp_path, monkeypatch, max_gap):
    monkeypatch.setattr(declare, "DECLARED_HISTORIES", 10)
    units, places = oracles.frame(16, 2), []
    y = units.x0.to_numpy() + np.sin(np.arange(16)) / 3
    for trial in range(500):
        folder = mdesign.design(
            out=tmp_path / str(trial), config=PROTOCOL, guess_rate=0.7, max_gap=max_gap
        ).folder
        mdesign.enrol(folder, units)
        gaps = np.abs(y @ (read_declared_trial(read_study(folder), folder).groups() - 0.5))
        places.append(int((gaps >= gaps[0]).sum()))
    assert stats.chisquare(np.bincount(places)[1:]).pvalue > 0.01
