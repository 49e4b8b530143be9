"""Every unit has its stated share of each arm, and no more arms can be guessed than was asked."""

import numpy as np
import oracles
import pandas as pd
import pytest

import mdesign
from mdesign.enrolment.leaning import Leaning
from mdesign.enrolment.replay import Replay
from mdesign.enrolment.trial_so_far import read_trial
from mdesign.model.problem import Inputs
from mdesign.study.design import read_study
from mdesign.tables.inputs import load_inputs
from mdesign.work import Work

UNITS = oracles.frame(70, 2)


def given(sizes):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    rows = [np.roll(np.random.default_rng(k // 24).permutation(labels), k) for k in range(48)]
    pd.DataFrame(rows, columns=UNITS.index[:24]).to_csv("given.csv", index=False)
    return {"method": "given", "allocations": "given.csv", "arms": len(sizes)}


@pytest.mark.parametrize(
    ("n", "options", "shares"),
    [
        (50, {"treated": 24}, [26, 24]),
        (50, {"treated": 2, "method": "complete", "draws": 100}, [48, 2]),
        (24, (12, 6, 6), [2, 1, 1]),
        (24, (12, 12), [1, 1]),
        (12, {"treated": "2:1", "guess_rate": 0.75}, [1, 2]),
        (12, {"method": "rerandomization", "treated": "1:2", "acceptance": 0.2}, [2, 1]),
        (11, {"method": "gsw", "draws": 100}, [1, 1]),
        (12, {"method": "pairs", "arms": 3, "guess_rate": 0.45, "draws": 100}, [1, 1, 1]),
        (1, {"waves": True, "ratio": "2:1:1", "guess_rate": 0.6}, [2, 1, 1]),
    ],
)
@pytest.mark.slow
def test_after_any_first_wave_every_unit_has_the_stated_share(cli, tmp_path, n, options, shares):
    options, shares = (
        given(options) if isinstance(options, tuple) else options,
        np.divide(shares, sum(shares)),
    )
    mdesign.assign(mdesign.design(UNITS[:n], "s", effort=0.02, **options), "first")
    for end in n + np.cumsum([1, 2, 1, 5]):
        assert mdesign.extend("s", UNITS[:end]).shares == pytest.approx(shares)
        mdesign.assign("s", end)
    so_far = read_trial(read_study(tmp_path / "s"), tmp_path / "s")
    held = so_far.as_one_study().distribution
    assert held.tickets_by_arm()[:, n:] / held.total == pytest.approx(np.outer(shares, np.ones(9)), abs=0.035)
    for wave, _ in so_far.waves:
        assert 0 < wave.record["least_chance"] <= wave.record["greatest_chance"] < 1
        if wave.record["rule"] == "ranked":  # before the draw's own noise
            chances = so_far.scheme.chances(wave.options).mean(axis=1)
            assert chances == pytest.approx(np.outer(shares, np.ones(wave.units.n)), abs=0.004)
    assert mdesign.verify("s")["ok"]


def test_waves_after_an_odd_share_still_balance(cli):
    mdesign.assign(mdesign.design(UNITS[:25], "s", treated=12, effort=0.02))
    assert mdesign.extend("s", UNITS).average_ratio < 0.4


@pytest.mark.parametrize(("ratio", "rate"), [((1, 1), 0.6), ((1, 2), 0.7), ((1, 1, 1), 0.45)])
@pytest.mark.slow
def test_the_guess_rate_is_kept_and_buys_more_balance_than_a_weaker_coin(ratio, rate):
    def replayed(**options):
        inputs = load_inputs(UNITS, None, {"waves": True, **options}).inputs
        arms, guessed = Replay(Inputs(inputs.units, inputs.settings), ratio, 1, Work(), 300).run("waves")
        return np.square(oracles.contrasts(1 * (arms == 1)) @ UNITS.to_numpy()).mean(), guessed

    risk, guessed = replayed(guess_rate=rate)
    assert rate - 0.02 < guessed < rate + 0.002
    assert risk < 0.8 * replayed(coin=0.6)[0]


def test_a_lean_treats_histories_and_groups_alike():
    rule, fields = Leaning((1, 1, 1), 0.8, 0.45), np.random.default_rng(0).standard_normal((60, 3))

    def chances(fields):
        options = rule.lotteries[rule.leans(fields, 0, np.random.default_rng(1))[0]][:, :, None]
        return (options == np.arange(3)).mean(axis=1)

    assert np.array_equal(chances(fields[::-1, [2, 0, 1]]), chances(fields)[::-1, [2, 0, 1]])
    assert set(chances(fields).max(axis=1).round(3)) == {0.333, 0.733}


def test_a_rate_below_the_largest_share_is_refused():
    with pytest.raises(mdesign.InputError, match="66.7% of the time"):
        mdesign.design(UNITS[:6], waves=True, ratio="1:2", guess_rate=0.6)


def test_a_replay_shows_balance_against_guessing_for_every_rule():
    result = mdesign.compare(UNITS[:12], wave_size=1, simulations=20)
    assert {each["rule"] for each in result.guessing} == {each["method"] for each in result.designs}
    assert "--guess-rate 0.6" in {each["setting"] for each in result.guessing}
