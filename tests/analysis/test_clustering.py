"""The intraclass correlation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mdesign

SCHOOLS, PUPILS = 24, 20
SCHOOL = np.repeat(np.arange(SCHOOLS), PUPILS)


@pytest.fixture(scope="module")
def schools():
    table = pd.DataFrame({"school": SCHOOL, "arm": np.array(["control", "b", "c"])[SCHOOL % 3]})
    return mdesign.design(table, drawn="arm", cluster="school", method="complete", draws=200)


def analysed(study, y, **options):
    return mdesign.test(study, pd.DataFrame({"school": SCHOOL, "y": y}), "y", interval=False, **options)


def test_equal_clusters_get_the_textbook_interval_whatever_the_arms_do(schools):
    rng = np.random.default_rng(1)
    y = 0.5 * rng.normal(size=SCHOOLS)[SCHOOL] + rng.normal(size=len(SCHOOL))
    rows = y.reshape(-1, 3, PUPILS)
    f = PUPILS * rows.mean(axis=2).var(axis=0, ddof=1).mean() / rows.var(axis=2, ddof=1).mean()
    ratios = f / np.array([1, *stats.f.ppf([0.975, 0.025], SCHOOLS - 3, SCHOOLS * (PUPILS - 1))])
    found = analysed(schools, y + 100 * (SCHOOL % 3))
    assert [found.icc, found.icc_low, found.icc_high] == pytest.approx((ratios - 1) / (ratios + PUPILS - 1))
    assert f"intraclass correlation within the arms was {found.icc:.3f}" in found.sentence


def test_there_is_none_without_people_or_without_variation(schools):
    assert analysed(schools, SCHOOL % 3 + 2).icc is None
    means = pd.DataFrame({"school": range(SCHOOLS), "y": np.sin(range(SCHOOLS))})
    assert mdesign.test(schools, means, "y", interval=False).icc is None


def test_people_who_never_differ_within_a_cluster_have_a_correlation_of_one(schools):
    found = analysed(schools, np.sin(SCHOOL))
    assert [found.icc, found.icc_low, found.icc_high] == pytest.approx([1, 1, 1])


@pytest.mark.slow
@pytest.mark.parametrize(("risk", "icc"), [(0.3, 0.05), (0.1, 0.1), (0.03, 0.05)])
def test_the_interval_covers_for_rare_events(schools, risk, icc):
    rng = np.random.default_rng(2)
    risks = rng.beta(risk * (1 / icc - 1), (1 - risk) * (1 / icc - 1), (200, SCHOOLS))
    found = [analysed(schools, 1 * (rng.random(len(SCHOOL)) < each[SCHOOL])) for each in risks]
    assert np.mean([each.icc_low <= icc <= each.icc_high for each in found if each.icc is not None]) >= 0.92
