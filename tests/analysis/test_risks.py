"""The score test of risks, against a search of the likelihood and statsmodels' intervals."""

import numpy as np
import oracles
import pytest
from scipy.special import expit, logit, xlogy
from scipy.stats import binom
from statsmodels.stats.proportion import confint_proportions_2indep
from trials import analyse, yes_no

import mdesign
from mdesign.analysis.inference.effects.risks import RiskTable
from mdesign.options.measures import MEASURES

SECOND_RISK = {
    "difference": lambda first, effect: first + effect,
    "risk-ratio": lambda first, effect: first * np.exp(effect),
    "odds-ratio": lambda first, effect: expit(logit(first) + effect),
}


@pytest.fixture(scope="module")
def sixty():
    design = mdesign.design(oracles.frame(60, 0), method="complete", draws=20_000)
    return design, oracles.stored(design)[0][0]


@pytest.mark.parametrize("scale", SECOND_RISK)
@pytest.mark.parametrize("risks", [(0.2, 0.5), (0, 0.1), (1, 0.9), (0, 0), (1, 1), (0, 1)])
@pytest.mark.parametrize("effect", [-0.6, 0.03, 0.4])
def test_the_likeliest_risks_beat_every_other_pair_with_that_effect(scale, risks, effect):
    def likelihood(pair):
        return sum(
            m * (xlogy(r, p) + xlogy(1 - r, 1 - p)) for m, r, p in zip((10, 30), risks, pair, strict=True)
        )

    first = np.linspace(1e-9, 1 - 1e-9, 5_001)
    second = SECOND_RISK[scale](first, effect)
    pairs = np.array([first, second])[:, (second >= 0) & (second <= 1)]
    found = RiskTable(risks, (10, 30), (-1, 1), MEASURES[scale]).likeliest(effect)
    assert found[1] == pytest.approx(SECOND_RISK[scale](found[0], effect), abs=1e-9)
    assert likelihood(found) >= likelihood(pairs).max() - 1e-6


def test_a_risk_ratios_ends_are_the_wider_of_miettinen_and_nurminens_and_gart_and_nams(sixty):
    design, x = sixty
    result = analyse(design, x, yes_no(design, x, 21, 10), measure="risk-ratio")
    low = confint_proportions_2indep(21, 30, 10, 30, method="score", compare="ratio")[0]
    ratio, control = result.ci_high, np.linspace(0.01, 1 / result.ci_high - 0.001, 20_000)
    likeliest = control[(binom.logpmf(21, 30, ratio * control) + binom.logpmf(10, 30, control)).argmax()]
    risks, weights = likeliest * np.array([ratio, 1]), np.array([1, -ratio])
    variance = weights**2 @ (risks * (1 - risks)) / 30 * 60 / 59
    skewness = weights**3 @ (risks * (1 - risks) * (1 - 2 * risks)) / 30**2 / variance**1.5
    deviate = weights @ [21 / 30, 10 / 30] / np.sqrt(variance) - skewness * (1.96**2 - 1) / 6
    assert (result.ci_low, deviate) == pytest.approx((low, -1.96), rel=0.01)


@pytest.mark.filterwarnings("ignore:invalid value")  # in statsmodels, at an odds ratio of 1
@pytest.mark.parametrize(("measure", "name"), [("difference", "diff"), ("odds-ratio", "odds-ratio")])
def test_under_complete_randomization_the_interval_is_near_miettinen_and_nurminens(sixty, measure, name):
    design, x = sixty
    result = analyse(design, x, yes_no(design, x, 21, 10), measure=measure)
    usual = confint_proportions_2indep(21, 30, 10, 30, method="score", compare=name)
    ends = (result.ci_low, result.ci_high) if name == "diff" else np.log([result.ci_low, result.ci_high])
    usual = usual if name == "diff" else np.log(usual)
    assert ends == pytest.approx(usual, abs=0.03 * np.ptp(usual))


def test_an_empty_cell_still_gets_an_interval(sixty):
    design, x = sixty
    none, apart, one = (analyse(design, x, yes_no(design, x, events, 0)) for events in (0, 30, 1))
    assert (none.ci_low, none.ci_high) == pytest.approx((-0.115, 0.115), abs=0.002)
    assert (apart.estimate, apart.ci_low, apart.ci_high) == pytest.approx((1, 0.88, 1), abs=0.01)
    assert (one.ci_low, one.ci_high) == pytest.approx((-0.084, 0.168), abs=0.003)


@pytest.mark.parametrize("adjust", [None, "x"])
@pytest.mark.parametrize("measure", ["risk-ratio", "odds-ratio"])
def test_all_against_none_has_a_lower_end(sixty, measure, adjust):
    design, x = sixty
    table = oracles.frame(60, 1).rename(columns={"x0": "x"}).assign(y=x)
    result = analyse(design, x, table, measure=measure, adjust=adjust)
    assert result.ci_low > 5 and result.ci_high is None
    assert "was infinite" in result.sentence


def test_where_all_have_the_event_the_risk_ratio_is_one(sixty):
    result = analyse(*sixty, np.ones(60), measure="risk-ratio")
    assert (result.estimate, result.ci_low, result.ci_high) == pytest.approx((1, 0.885, 1.13), abs=0.005)


def test_a_design_that_balances_a_prognostic_covariate_narrows_the_interval(sixty):
    units = oracles.frame(60, 1)
    widths = []
    for design in (sixty[0], mdesign.design(units, effort=0.05, max_prob=0.002)):
        result = analyse(design, oracles.stored(design)[0][0], 1 * (units.x0 > 0).to_numpy())
        widths.append(result.ci_high - result.ci_low)
    assert widths[1] < 0.85 * widths[0]
