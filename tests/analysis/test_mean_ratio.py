"""--measure mean-ratio."""

import numpy as np
import pandas as pd
import pytest

import mdesign

LIFT = {"measure": "mean-ratio"}


def cities(arms, count=24, seed=1):
    """Return a study of places of unlike sizes, and their sales, which the arms multiply by 1.3, 1.69..."""
    rng = np.random.default_rng(seed)
    before = np.exp(rng.normal(8, 1, count))
    arm = rng.permutation(count) % arms
    sales = before * np.exp(rng.normal(0, 0.15, count)) * 1.3**arm
    names = np.array(["control", "b", "c"])
    table = pd.DataFrame({"id": range(count), "before": before, "arm": names[arm], "y": sales})
    return mdesign.design(table, drawn="arm", covariates=["before"], method="complete", draws=400), table


def test_with_no_adjustment_it_is_the_ratio_of_the_means():
    study, table = cities(2)
    found = mdesign.test(study, table, "y", **LIFT)
    means = table.groupby("arm").y.agg(["mean", "sem"])
    assert found.estimate == pytest.approx(means["mean"].b / means["mean"].control)
    assert found.standard_error == pytest.approx(np.linalg.norm(means["sem"] / means["mean"]), rel=1e-6)
    assert (found.exact, found.p_value) == (True, mdesign.test(study, table, "y").p_value)
    assert f"a change of {100 * (found.estimate - 1):+.3g}%" in found.sentence


@pytest.mark.parametrize("statistic", ["mean-diff", "robust", "adjusted"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_the_interval_holds_the_ratios_that_a_test_of_the_divided_outcomes_accepts(statistic, alternative):
    study, table = cities(2, 12)  # so few that a difference gets ANCOVA too
    options = {"statistic": statistic, "alternative": alternative}
    found = mdesign.test(study, table, "y", **options, **LIFT)

    def by_hand(ratio):
        divided = table.assign(y=table.y / np.where(table.arm == "b", ratio, 1))
        return mdesign.test(study, divided, "y", interval=False, **options)

    assert by_hand(found.estimate).estimate == pytest.approx(0, abs=1e-3)
    for end, outward in ((found.ci_low, 0.999), (found.ci_high, 1.001))[: 1 + (alternative == "two-sided")]:
        assert by_hand(end * outward).p_value <= 0.05 < by_hand(end / outward).p_value
    tested = mdesign.test(study, table, "y", null=1.2, interval=False, **options, **LIFT)
    assert (tested.exact, tested.p_value) == (True, by_hand(1.2).p_value)


def test_several_arms_have_ratios_that_agree_and_ends_at_which_the_test_turns():
    study, table = cities(3, 36)
    options = {"statistic": "adjusted", **LIFT}
    first, second, between = mdesign.test(study, table, "y", comparisons="all", **options).comparisons
    assert between["estimate"] == pytest.approx(second["estimate"] / first["estimate"])
    assert first["ci_low"] < 1.3 < first["ci_high"]
    assert second["ci_low"] < 1.69 < second["ci_high"]
    inside, outside = (
        mdesign.test(study, table, "y", null=first["ci_low"] * step, interval=False, **options).comparisons[0]
        for step in (1.001, 0.999)
    )
    assert outside["p_value"] <= 0.05 < inside["p_value"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.y - 1000, r"column 'y', rows? \d.*is negative"),
        (lambda table: 1 * (table.y > 3000), "risk-ratio"),
        (lambda table: table.y * (table.arm == "b"), "0 in every row under control"),
    ],
)
def test_outcomes_with_no_ratio_are_refused(change, words):
    study, table = cities(2)
    with pytest.raises(mdesign.InputError, match=words):
        mdesign.test(study, table.assign(y=change(table)), "y", **LIFT)


def test_it_reaches_the_supplements_the_margin_and_the_papers_tables(tmp_path):
    _, table = cities(2, 40)
    table["region"] = ["north", "south"] * 20
    mdesign.design(table, tmp_path, drawn="arm", covariates=["before"], method="complete", draws=400)
    asked = {
        "subgroups": ["region"],
        "missing": "drop",
        "sensitivity": True,
        "margin": 0.9,
        "better": "higher",
    }
    found = mdesign.test(tmp_path, table[1:], "y", statistic="adjusted", **asked, **LIFT)
    assert found.non_inferior
    assert all(1 < each["estimate"] < 1.7 for each in found.subgroups)
    assert found.interactions[0]["p_value"] > 0.05
    assert "as a change" in (tmp_path / "test.html").read_text()
