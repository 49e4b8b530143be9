"""Subgroups, compliers and missing outcomes, each against the plain way to find it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mdesign

N = 120


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(3)
    table = pd.DataFrame(
        {"id": range(1, N + 1), "sex": list("fmm") * (N // 3), "age": rng.integers(20, 80, N)}
    )
    table["z"], table["noise"] = rng.permutation(N) % 2, rng.standard_normal(N)
    design = mdesign.design(table, drawn="z", method="complete", covariates="sex,age", draws=2_000)
    return table, lambda data, **options: mdesign.test(design, data, "y", **options)


def test_a_subgroup_has_the_result_that_where_gives(trial):
    table, test = trial
    data = table.assign(y=table.noise + 2 * table.z * (table.sex == "f"))
    result = test(data, subgroups="sex,age")
    for each in result.subgroups[:2]:
        alone = test(data, where=f"sex={each['level']}", missing="drop")
        assert all(
            each[key] == getattr(alone, key) for key in ("estimate", "ci_low", "ci_high", "p_value", "units")
        )
        assert each["by_arm"] == alone.by_arm
        assert [(arm["outside_subset"] + arm["units"], arm["missing"]) for arm in each["by_arm"]] == [
            (60, 0)
        ] * 2
    sex, age = result.interactions
    assert sex["p_value"] < 0.01 < age["p_value"]
    assert sex["familywise_p_value"] == 2 * sex["p_value"]
    assert result.subgroups[3]["level"] == f"over {table.age.median():g}"
    assert any("cut at its median" in note for note in result.notes)


def test_a_huge_common_effect_changes_no_interaction(trial):
    table, test = trial
    y = table.noise * np.where(table.sex == "f", 5, 1)
    none, huge = (test(table.assign(y=y + effect * table.z), subgroups="sex") for effect in (0, 1_000))
    assert huge.interactions[0]["p_value"] == pytest.approx(none.interactions[0]["p_value"], abs=0.002)
    cells = y.groupby([table.sex, table.z]).agg(["mean", "sem"])
    wald = 2 * stats.norm.sf(abs(cells["mean"] @ [1, -1, -1, 1]) / np.hypot.reduce(cells["sem"]))
    assert none.interactions[0]["p_value"] == pytest.approx(wald, abs=0.06)


def test_a_subgroup_says_whether_it_was_planned(trial):
    table, test = trial
    result = test(table.assign(y=table.noise), config={"subgroups": ["Sex"]}, subgroups="sex,age")
    assert [each["planned"] for each in result.interactions] == [True, False]
    assert result.sentence.count("not in the plan") == 1


def test_the_arm_as_a_subgroup_is_no_interaction(trial):
    table, test = trial
    result = test(table.assign(y=table.noise), subgroups="z")
    assert result.interactions[0]["p_value"] is None
    assert "before the draw" in result.warnings[0]


def test_the_complier_effect_is_walds_and_its_ends_invert_the_test(trial):
    table, test = trial
    took = table.z * (table.noise > -0.5)
    data = table.assign(y=table.noise + 2 * took, took=took)
    result = test(data, received="took")
    complier = result.complier
    assert complier["estimate"] == pytest.approx(result.estimate / took[table.z == 1].mean())
    assert result.estimate == test(data).estimate
    for end, inward in ((complier["ci_low"], 0.01), (complier["ci_high"], -0.01)):
        inside, outside = (
            test(data.assign(y=data.y - (end + step) * took)).p_value for step in (inward, -inward)
        )
        assert outside <= 0.05 < inside
    named = data.assign(took=np.where(took, "Treatment", "control"))
    assert test(named, received="took").complier == complier


def test_where_uptake_hardly_differs_the_interval_is_unbounded(trial):
    table, test = trial
    assert (
        test(table.assign(y=table.noise, took=table.age > 50), received="took").complier["interval"]
        == "unbounded"
    )


@pytest.mark.parametrize("measure", [None, "risk-ratio", "odds-ratio"])
def test_the_bounds_are_the_estimates_of_the_filled_in_trials(trial, measure):
    table, test = trial
    y = (1.0 * (table.noise + 1.5 * table.z > 0.7)).mask(table.id % 7 == 0)
    result = test(table.assign(y=y)[1:], missing="drop", sensitivity=True, measure=measure)
    y[0] = np.nan
    filled = [
        test(table.assign(y=y.fillna(fill)), measure=measure).estimate for fill in (1 - table.z, table.z)
    ]
    assert [result.sensitivity[end] for end in ("lowest", "highest")] == pytest.approx(filled)
    assert [arm["missing"] for arm in result.by_arm] == y.isna().groupby(table.z).sum().tolist()
    assert result.sensitivity["tipping_shift"] < 0


def test_the_tipping_shift_brings_the_interval_to_the_null(trial):
    table, test = trial
    y = (table.noise - table.z).mask(table.id % 5 == 0)
    result = test(table.assign(y=y), missing="drop", sensitivity=True)
    share = y[table.z == 1].isna().mean()
    assert result.ci_high + share * result.sensitivity["tipping_shift"] == pytest.approx(0)
    assert result.sensitivity["lowest"] is None
    held = test(table.assign(y=y), missing="drop", sensitivity=True, null=result.estimate)
    assert held.sensitivity["tipping_shift"] == 0


def test_units_outside_a_subset_are_not_missing(trial):
    table, test = trial
    result = test(table.assign(y=table.noise.mask(table.id == 1)), missing="drop", where="sex=f")
    counts = [
        sum(arm[key] for arm in result.by_arm) for key in ("randomized", "outside_subset", "missing", "units")
    ]
    assert counts == [N, 80, 1, 39]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensitivity": True}, "Add --missing drop"),
        ({"sensitivity": True, "missing": "drop", "measure": "rate-ratio"}, "fixed time"),
        ({"received": "z", "measure": "risk-ratio"}, "no sound risk ratio"),
        ({"received": "age"}, "column 'age', rows .*needs 1 or yes"),
        ({"received": "z", "subgroups": "z"}, "only baseline columns"),
        ({"subgroups": "y"}, "only baseline columns"),
        ({"subgroups": "age", "categorical": "age"}, "Merge"),
    ],
)
def test_what_has_no_sound_method_is_refused(trial, options, message):
    table, test = trial
    with pytest.raises(mdesign.InputError, match=message):
        test(table.assign(y=1 * (table.noise > 0)), **options)
