"""The mixed model for a number at several visits."""

import json
import re
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import block_diag
from scipy.optimize import minimize

import mdesign
from mdesign.analysis.numerics.repeated_measures import RepeatedMeasures
from mdesign.analysis.numerics.restricted_likelihood import AtCovariance, NoCovarianceError
from mdesign.analysis.recipes.classical import visits
from mdesign.errors import InputError
from mdesign.model.scores import whitened
from mdesign.report.paper.tables import stored_tables
from mdesign.tables.meaning.visit_order import visit_order

ASKED = {"visit": "visit", "at": "Week 12", "adjust": "before"}


def test_the_fit_is_that_of_the_restricted_likelihood_written_out():
    rng = np.random.default_rng(1)
    columns = np.column_stack([np.ones(24), np.arange(24) % 2, rng.standard_normal(24)])
    outcomes = rng.standard_normal((24, 3)).cumsum(axis=1) + columns[:, 2:]
    outcomes[[0, 1, 2, 3, 3, 4, 5, 6], [0, 1, 2, 1, 2, 2, 2, 0]] = np.nan
    seen = ~np.isnan(outcomes.ravel())
    x, y = np.vstack([np.kron(np.eye(3), row) for row in columns])[seen], outcomes.ravel()[seen]

    def fitted(free):
        factor = np.tril(free.reshape(3, 3))
        precision = np.linalg.inv(block_diag(*[factor @ factor.T] * 24)[np.ix_(seen, seen)])
        slopes = np.linalg.solve(x.T @ precision @ x, x.T @ precision @ y)
        logs = np.linalg.slogdet(x.T @ precision @ x)[1] - np.linalg.slogdet(precision)[1]
        return logs + (y - x @ slopes) @ precision @ (y - x @ slopes), slopes

    best = minimize(lambda free: fitted(free)[0], np.eye(3).ravel()).x
    assert RepeatedMeasures(outcomes, columns).slopes.ravel() == pytest.approx(fitted(best)[1], abs=1e-5)


def test_the_allowance_for_an_estimated_covariance_is_kenward_and_rogers_written_out():
    rng = np.random.default_rng(3)
    columns = np.column_stack([np.ones(40), np.arange(40) % 2, rng.standard_normal(40)])
    outcomes = rng.standard_normal((40, 3)).cumsum(axis=1)
    assert RepeatedMeasures(outcomes, columns).covariance_allowance(2, np.eye(3)[1]) == pytest.approx(1)
    outcomes[:12, 2] = outcomes[7:16, 1] = outcomes[20:24, 0] = np.nan
    model = RepeatedMeasures(outcomes, columns)
    seen = ~np.isnan(outcomes.ravel())

    def for_everybody(matrix):
        return block_diag(*[matrix] * 40)[np.ix_(seen, seen)]

    x = np.vstack([np.kron(np.eye(3), row) for row in columns])[seen]
    precision = np.linalg.inv(for_everybody(model.fit.covariance))
    of_slopes = np.linalg.inv(x.T @ precision @ x)
    residual = precision - precision @ x @ of_slopes @ x.T @ precision
    entries = [np.outer(np.eye(3)[a], np.eye(3)[b]) for a, b in zip(*np.tril_indices(3), strict=True)]
    changes = [for_everybody(each + each.T) for each in entries]
    left = residual @ (outcomes / model.spreads).ravel()[seen]
    information = [
        [left @ a @ residual @ b @ left - np.trace(residual @ a @ residual @ b) / 2 for a in changes]
        for b in changes
    ]
    moves = np.array([of_slopes[7] @ x.T @ precision @ each for each in changes])
    added = np.sum(np.linalg.inv(information) * (moves @ residual @ moves.T))
    assert model.covariance_allowance(2, np.eye(3)[1]) - 1 == pytest.approx(
        2 * added / of_slopes[7, 7], rel=1e-5
    )


def allowance_by_differences(fit, visit, contrast):
    """The same allowance, with every derivative taken from refits at a slightly moved covariance."""
    factor = np.linalg.cholesky(fit.covariance)
    steps = [np.outer(factor[:, a], factor[:, b]) for a, b in zip(*np.tril_indices(len(factor)), strict=True)]
    steps = [step + step.T for step in steps]
    patterns, size = fit.patterns, 1e-4
    ups, downs = (
        [AtCovariance(patterns, fit.covariance + sign * size * step) for step in steps] for sign in (1, -1)
    )
    information = [
        [np.sum((up.loss_and_gradient()[1] - down.loss_and_gradient()[1]) * step) for step in steps]
        for up, down in zip(ups, downs, strict=True)
    ]
    # How each step moves the weight that the estimate gives to a person's outcome times a column.
    moves = np.array(
        [
            up.precisions @ (up.slope_covariance[:, :, visit] @ contrast)
            - down.precisions @ (down.slope_covariance[:, :, visit] @ contrast)
            for up, down in zip(ups, downs, strict=True)
        ]
    ) / (2 * size)
    products = np.einsum("sgja,jk,gab,tgkb->st", moves, fit.covariance, patterns.xx, moves, optimize=True)
    added = np.sum(np.linalg.inv(np.array(information) / (4 * size)) * products)
    return 1 + 2 * added / (contrast @ fit.slope_covariance[visit, :, visit] @ contrast)


@pytest.mark.parametrize("kind", ["gaps", "close visits", "a label that has left"])
def test_the_allowance_of_every_contrast_is_that_found_by_differences(kind):
    rng = np.random.default_rng(6)
    outcomes = rng.standard_normal((60, 4)).cumsum(axis=1)
    columns = np.column_stack([np.eye(3)[np.arange(60) % 3], rng.standard_normal(60), np.arange(60) < 5])
    if kind == "close visits":
        outcomes += 100 * rng.standard_normal((60, 1))
    if kind == "a label that has left":
        outcomes[:5, 3] = np.nan
    outcomes[:, 1:][rng.random((60, 3)) < 0.2] = np.nan
    model = RepeatedMeasures(outcomes, columns)
    for visit, contrast in ((3, [-1, 1, 0, 0, 0]), (1, [-1, 0, 1, 0, 0]), (2, [0.5, 0.5, -1, 0, 0])):
        expected = allowance_by_differences(model.fit, visit, np.array(contrast))
        found = model.covariance_allowance(visit, np.array(contrast))
        assert found - 1 == pytest.approx(expected - 1, rel=1e-4, abs=1e-8)


def test_a_slope_of_which_a_visit_says_nothing_puts_no_noise_in_the_allowance():
    rng = np.random.default_rng(11)
    outcomes = rng.standard_normal((60, 4)).cumsum(axis=1)
    outcomes[:5, 2:] = outcomes[40:, 3] = np.nan
    arms, baseline = np.eye(2)[np.arange(60) % 2], np.column_stack([rng.random(60), np.arange(60) < 5])
    plain, mixed = (
        RepeatedMeasures(outcomes, np.hstack([arms, each])).covariance_allowance(3, np.array([-1, 1, 0, 0]))
        for each in (baseline, whitened(baseline))
    )
    assert mixed == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_visits_that_correlate_closely_are_fitted_alike_in_any_unit(seed):
    rng = np.random.default_rng(seed)
    outcomes = rng.standard_normal((40, 11)).cumsum(axis=1).cumsum(axis=1).cumsum(axis=1)
    outcomes[np.arange(11) > rng.integers(3, 40, (40, 1))] = np.nan
    columns = np.eye(3)[np.arange(40) % 3]
    first, second = (RepeatedMeasures(unit * outcomes, columns).slopes / unit for unit in (1, 0.01))
    assert first == pytest.approx(second, abs=1e-3)


def test_two_visits_at_which_nobody_was_seen_together_leave_the_allowance_finite():
    outcomes = np.random.default_rng(0).standard_normal((60, 3)).cumsum(axis=1)
    outcomes[:30, 1] = outcomes[30:, 2] = np.nan
    model = RepeatedMeasures(outcomes, np.eye(2)[np.arange(60) % 2])
    without = RepeatedMeasures(outcomes[:, [0, 2]], np.eye(2)[np.arange(60) % 2])
    contrast = np.array([-1.0, 1])
    assert model.covariance_allowance(2, contrast) == pytest.approx(without.covariance_allowance(1, contrast))


def test_a_small_arm_that_hardly_spreads_does_not_lend_the_large_arms_degrees_of_freedom():
    rng = np.random.default_rng(4)
    people = pd.DataFrame({"id": range(40), "arm": [1] * 4 + [0] * 36, "before": rng.standard_normal(40)})
    table = people.merge(pd.DataFrame({"visit": [1, 2]}), how="cross")
    table["y"] = rng.standard_normal(80) * np.where(table.arm, 0.01, 1)
    design = mdesign.design(people, drawn="arm", method="complete", draws=200)
    result = mdesign.test(design, table, "y", visit="visit", at=2)
    freedom = (1 / 4 + 1 / 36) ** 2 / (1 / 4**2 / 3 + 1 / 36**2 / 35)
    assert (result.ci_high - result.estimate) / result.standard_error == pytest.approx(
        stats.t.isf(0.025, freedom)
    )


@pytest.fixture
def trial():
    rng = np.random.default_rng(2)
    people = pd.DataFrame({"id": range(40), "arm": [0, 1] * 20, "before": rng.standard_normal(40)})
    table = people.merge(pd.DataFrame({"visit": ["Week 12", "Week 4", "Week 8"]}), how="cross")
    table["y"] = table.before + np.repeat(rng.standard_normal(40), 3) + rng.standard_normal(120)
    return mdesign.design(people, drawn="arm", method="complete", draws=200), table


def test_with_nothing_missing_it_is_the_regression_at_that_visit(trial):
    design, table = trial
    result = mdesign.test(design, table, "y", **ASKED)
    plain = mdesign.test(design, table[table.visit == "Week 12"], "y", adjust="before")
    assert [result.estimate, result.standard_error] == pytest.approx([plain.estimate, plain.standard_error])
    assert [each["visit"] for each in result.visits] == ["Week 4", "Week 8", "Week 12"]
    assert (result.visits[2]["estimate"], result.exact) == (result.estimate, False)


def test_a_missed_visit_may_be_a_blank_or_no_row_and_in_any_order_or_unit(trial):
    design, table = trial
    blanks = table.assign(y=table.y.mask(table.index % 7 == 0))
    other = blanks.dropna().sample(frac=1, random_state=0).assign(y=lambda own: 1e6 + 1e-3 * own.y)
    first, second = (mdesign.test(design, each, "y", **ASKED) for each in (blanks, other))
    assert 1e3 * second.estimate == pytest.approx(first.estimate, rel=1e-4)
    assert first.attrition_p_value == second.attrition_p_value


def test_the_test_that_no_arm_differs_has_no_control_and_no_side():
    rng = np.random.default_rng(5)
    people = pd.DataFrame({"id": range(60), "arm": ["low", "middle", "high"] * 20})
    table = people.merge(pd.DataFrame({"visit": [1, 2]}), how="cross")
    table["y"] = rng.standard_normal(120) + table.arm.map({"low": -0.5, "middle": 0, "high": 0.5})
    design = mdesign.design(people, drawn="arm", arms="low,middle,high", method="complete", draws=20_000)
    every_pair, *others = (
        mdesign.test(design, table, "y", visit="visit", at=2, **options)
        for options in ({"comparisons": "all"}, {}, {"control": "middle"}, {"alternative": "less"})
    )
    least = min(each["familywise_p_value"] for each in every_pair.comparisons)
    assert [each.p_value for each in (every_pair, *others)] == pytest.approx([least] * 4, abs=1e-4)
    assert "global Bonferroni mixed-model test" in every_pair.sentence


def test_the_flow_tests_the_losses_at_the_main_visit(trial, tmp_path):
    design, table = trial
    mdesign.test(design, table.drop([0, 6, 12]), "y", out=tmp_path / "results", **ASKED)
    assert "for y at the main visit" in (tmp_path / "results" / "test.html").read_text()


def test_every_visit_is_printed_to_the_same_decimals(trial, tmp_path):
    design, table = trial
    mdesign.test(design, table, "y", out=tmp_path / "results", **ASKED)
    page = (tmp_path / "results" / "test.html").read_text()
    shown = page.split("At each visit: y")[1].split("</table>")[0]
    ends = re.findall(r"\.(\d+) to \S*\.(\d+)", shown)
    assert [(len(low), len(high)) for low, high in ends] == [(2, 2)] * 3


def test_visits_sort_by_their_time():
    labels = ["Screening", "Day -7", "Day 1", "Week 8", "Week 12", "Month 6", "1 year", "End of study"]
    alphabetical = sorted(labels)
    assert sorted(alphabetical, key=visit_order) == labels


def test_visits_whose_words_show_no_order_follow_the_rows_or_are_doubted(trial):
    design, table = trial
    named = table.replace({"Week 12": "Post-treatment", "Week 4": "Follow-up", "Week 8": "End of study"})
    named.loc[1, "y"], asked = np.nan, {**ASKED, "at": "Follow-up"}
    found = mdesign.test(design, named, "y", **asked).visits
    assert [each["visit"] for each in found] == ["Post-treatment", "Follow-up", "End of study"]
    assert (
        "is a guess" in mdesign.test(design, named.sample(frac=1, random_state=0), "y", **asked).warnings[0]
    )


@pytest.mark.parametrize(
    "labels",
    [
        ["Week 4", "Week 24", "FU week 2"],
        ["30m", "1h", "90m"],
        ["C1D8", "C1D15", "C2D1"],
        ["Week 4", "End of treatment", "Week 24"],
        ["Visit 3 (Month 1)", "Visit 4 (Week 6)", "Visit 10 (Day 90)"],
    ],
)
def test_visits_on_unlike_scales_follow_the_rows_or_are_doubted(trial, labels):
    design, table = trial
    named = table.replace(dict(zip(table["visit"][:3], labels, strict=True)))
    asked = {**ASKED, "at": labels[1], "interval": False}
    result = mdesign.test(design, named, "y", **asked)
    assert [each["visit"] for each in result.visits] == labels
    assert "visit-order" not in result.warning_kinds
    shuffled = mdesign.test(design, named.sample(frac=1, random_state=0), "y", **asked)
    assert "visit-order" in shuffled.warning_kinds


@pytest.mark.parametrize("spreads", [{}, {"spreads": "alike"}])
def test_a_plan_of_visits_is_not_led_to_count_on_a_pooled_variance(tmp_path, spreads):
    (plan := tmp_path / "plan.yaml").write_text(
        json.dumps({"outcome": "y", "visit": "v", "at": 2, **spreads})
    )
    people = pd.DataFrame({"id": range(18), "x": np.arange(18.0) % 7})
    design = mdesign.design(people, arms=3, method="complete", draws=200, plan=plan)
    assert ("spreads-with-visits" in design.warning_kinds) == bool(spreads)
    assert not any("spreads" in each for each in design.notes)


def test_under_a_margin_the_main_visit_has_one_interval(trial):
    result = mdesign.test(*trial, "y", margin=1, better="higher", **ASKED)
    assert [result.visits[2][end] for end in ("ci_low", "ci_high")] == [
        result.ci_low,
        result.two_sided["ci_high"],
    ]


@pytest.mark.slow
def test_the_comparisons_and_both_bounds_of_a_margin_share_each_fit():
    rng = np.random.default_rng(7)
    people = pd.DataFrame({"id": range(60), "arm": list("abc") * 20, "sex": list("fm") * 30})
    table = people.merge(pd.DataFrame({"visit": [1, 2]}), how="cross").assign(y=rng.standard_normal(120))
    table = table.drop(range(1, 120, 14))
    design = mdesign.design(people, drawn="arm", arms="a,b,c", method="complete", draws=200)
    test = partial(mdesign.test, design, table, "y", visit="visit", at=2, statistic="adjusted")
    with mock.patch.object(visits, "RepeatedMeasures", wraps=RepeatedMeasures) as fits:
        result = test(margin=1, better="higher", subgroups="sex")
    assert fits.call_count == 3  # everybody, and each sex
    upper = test(alternative="less", where="sex=m").comparisons[1]["ci_high"]
    assert result.comparisons[1]["subgroups"][1]["ci_high"] == pytest.approx(upper)


@pytest.fixture
def three_arms():
    rng = np.random.default_rng(8)
    people = pd.DataFrame({"id": range(60), "arm": list("abc") * 20, "sex": ["f"] * 42 + ["m"] * 18})
    table = people.merge(pd.DataFrame({"visit": range(1, 7)}), how="cross").assign(y=rng.standard_normal(360))
    design = mdesign.design(people, drawn="arm", arms="a,b,c", method="complete", draws=200)
    return partial(mdesign.test, design, outcome="y", visit="visit", at=6), table


def failing_for_the_men(outcomes, columns):
    if len(outcomes) == 18:
        raise NoCovarianceError
    return RepeatedMeasures(outcomes, columns)


def test_a_subgroups_fit_that_fails_is_not_tried_again_for_each_comparison(three_arms):
    test, table = three_arms
    with mock.patch.object(visits, "RepeatedMeasures", wraps=failing_for_the_men) as fits:
        result = test(table, subgroups="sex", comparisons="all")
    assert fits.call_count == 3  # everybody, and each sex
    assert [each["subgroups"][1]["estimate"] for each in result.comparisons] == [None] * 3


def warned(result):
    return dict(zip(result.warning_kinds, result.warnings, strict=True))


def test_a_subgroup_with_too_few_units_for_its_visits_says_so_and_the_remedy_works(three_arms):
    test, table = three_arms
    table = table[(table.visit < 6) | (table.id < 50)]
    said = warned(test(table, subgroups="sex"))
    assert said["subgroup-not-analysed"] == (
        "Where sex is m, an effect on 'y' is not given. At visit 6, only 8 units have a value of 'y', which "
        "is too few: the covariance of 6 visits needs at least 9. Keep fewer visits with --where. Other "
        "options change the main result too, so report them as a further analysis."
    )
    assert said["no-interaction"] == (
        "'sex' has fewer than two levels in which 'y' could be analysed, so no interaction is tested."
    )
    followed = test(table, subgroups="sex", where=["visit=3", "visit=6"])
    assert not {"subgroup-not-analysed", "no-interaction"} & set(followed.warning_kinds)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_the_referees_folder_reports_the_global_p_value_of_the_test(three_arms, tmp_path, alternative):
    table = three_arms[1].query("visit < 3")
    table = table.assign(y=table.y + table.arm.map({"a": 0, "b": 0.4, "c": -0.4}))
    people = table.drop_duplicates("id")[["id", "arm", "sex"]]
    mdesign.design(people, tmp_path / "s", drawn="arm", arms="a,b,c", method="complete", draws=200)
    asked = {"visit": "visit", "at": 2, "alternative": alternative, "plots": False}
    result = mdesign.test(tmp_path / "s", table, "y", **asked)
    mdesign.export(tmp_path / "s", "replication", tmp_path / "r", outcomes=table)
    figures = pd.read_csv(tmp_path / "r" / "figures.csv", index_col="label")
    assert figures.reported["y: global p-value"] == pytest.approx(result.p_value)


def test_the_table_of_subgroups_says_why_a_level_has_no_figures(three_arms, tmp_path):
    test, table = three_arms
    table = table[(table.visit < 6) | (table.id < 50)]
    test(table.assign(sex=table.sex.mask(table.id == 0, "x")), subgroups="sex", out=tmp_path, plots=False)
    printed = next(each for each in stored_tables(tmp_path) if each.title.startswith("Subgroups"))
    assert [row[:3] for row in printed.rows[2:]] == [["m", "-", "-"], ["x", "-", "-"]]
    assert "m (n = 12 in these arms), nothing is estimated. At visit 6, only 8 units" in printed.explanation
    assert "x (n = 1 in these arms), nothing is estimated. An arm has no outcome" in printed.explanation


def test_a_subgroup_that_fails_says_why_even_if_the_others_test_the_interaction(three_arms):
    test, table = three_arms
    with mock.patch.object(visits, "RepeatedMeasures", failing_for_the_men):
        said = warned(test(table.assign(sex=table.sex.mask(table.id < 21, "x")), subgroups="sex"))
    assert "between 6 visits cannot be estimated from 18 units" in said["subgroup-not-analysed"]
    assert "no-interaction" not in said


def test_a_subgroup_that_lacks_an_arm_is_not_told_to_drop_visits_or_to_merge_two_levels(three_arms):
    test, table = three_arms
    said = warned(test(table.assign(sex=table.sex.mask(table.arm == "c", "f")), subgroups="sex"))
    assert "The arms have 6, 6, 0 units" in said["subgroup-not-analysed"]
    assert "--where" not in said["subgroup-not-analysed"]
    assert "enough of each arm in c vs a" in said["no-interaction"] and "Merg" not in said["no-interaction"]


def test_spreads_alike_says_that_it_is_the_visits_which_leave_it_idle(three_arms):
    test, table = three_arms
    alike, unlike = (test(table, spreads=each) for each in ("alike", "unlike"))
    assert alike.comparisons == unlike.comparisons
    assert any("has no effect on 'y': with --visit" in each for each in alike.notes)


def test_a_misspelt_visit_is_not_left_out_in_silence(trial):
    design, table = trial
    table.loc[1, "visit"] = "Wek 4"
    assert any("misspelt" in each for each in mdesign.test(design, table, "y", **ASKED).warnings)


def test_a_baseline_among_the_visits_is_doubted(trial):
    design, table = trial
    result = mdesign.test(design, table.replace("Week 4", "Baseline"), "y", **ASKED)
    assert "looks like the baseline" in result.warnings[0]
    is_first = table.visit == "Week 4"
    changes = table.assign(y=table.y.mask(is_first, 0)).replace("Week 4", "Baseline")
    said = " ".join(mdesign.test(design, changes, "y", **ASKED).warnings)
    assert "is left out" in said and "fitted as an outcome" not in said
    with pytest.raises(InputError, match="At visit Week 4, .* If that visit is the baseline"):
        mdesign.test(design, table.assign(y=table.y.mask(is_first, table.before)), "y", **ASKED)


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        (lambda t: t, {"at": None}, "needs --at"),
        (lambda t: t, {"at": "Week 21"}, "Week 12"),
        (lambda t: t, {"statistic": "rank"}, "its own test"),
        (lambda t: t.assign(y=1 * (t.y > 0)), {}, "yes or no"),
        (lambda t: pd.concat([t, t[:1].assign(y=9)]), {}, "several values at one visit"),
        (lambda t: t.assign(dose=t.y**2), {"adjust": "dose"}, "changes between"),
        (lambda t: t.assign(y=t.before**3), {}, "cannot be estimated"),
        (lambda t: t[(t.visit != "Week 8") | (t.arm == 0)], {}, "too few"),
        (lambda t: t.assign(given=t.arm), {"adjust": "given"}, "tell the arms apart"),
        (lambda t: t.assign(visit=t.visit.mask(t.index == 4)), {}, "has no visit"),
    ],
)
def test_what_the_model_cannot_take_is_refused(trial, change, options, said):
    design, table = trial
    with pytest.raises(InputError, match=said):
        mdesign.test(design, change(table), "y", **{**ASKED, **options})


def test_with_unlike_spreads_it_is_near_mmrms_sandwich_and_far_from_kenward_and_roger():
    rng = np.random.default_rng(2)
    people = pd.DataFrame({"id": range(50), "arm": [0] * 40 + [1] * 10, "before": rng.standard_normal(50)})
    table = people.merge(pd.DataFrame({"visit": [1, 2, 3, 4]}), how="cross")
    table["y"] = rng.standard_normal((50, 4)).cumsum(axis=1).ravel() * (1 + 2 * table.arm) + table.before
    table = table[table.visit <= 1 + np.repeat(rng.integers(0, 12, 50), 4)]
    design = mdesign.design(people, drawn="arm", method="complete", draws=200)
    result = mdesign.test(design, table, "y", visit="visit", at=4, adjust="before")
    # mmrm's standard errors with vcov of Asymptotic, Kenward-Roger-Linear and Empirical-Bias-Reduced.
    usual, kenward_roger, sandwich = 1.53185, 1.54378, 3.25496
    freedom_of_sandwich = 10.893
    assert result.standard_error == pytest.approx(sandwich * kenward_roger / usual, rel=1e-4)
    assert result.standard_error > 2 * kenward_roger
    least, most = stats.t.isf(0.025, freedom_of_sandwich * np.array([1.11, 0.7]))
    assert least < (result.ci_high - result.estimate) / result.standard_error < most


def test_btheb_has_the_answers_of_mmrm(reference_data, tmp_path):
    path = reference_data / "trial_btheb.csv"
    options = {"drawn": "arm", "arms": "TAU,BtheB", "covariates": "bdi_pre", "method": "complete"}
    design = mdesign.design(path, tmp_path / "study", where="month=2", draws=1_000, **options)
    result = mdesign.test(design, path, "bdi", visit="month", at=6, statistic="adjusted")
    found = pd.DataFrame(result.visits)
    assert list(found.estimate) == pytest.approx([-3.9544, -3.4221, -2.5003, -1.5414], abs=2e-4)
    # mmrm's standard errors with vcov of Asymptotic, Kenward-Roger-Linear and Empirical-Bias-Reduced.
    usual = np.array([1.70656, 2.09027, 2.19459, 2.09986])
    kenward_roger = np.array([1.70656, 2.09464, 2.20779, 2.12286])
    sandwich = np.array([1.72551, 2.12697, 2.24956, 2.12029])
    assert list(found.standard_error) == pytest.approx(sandwich * kenward_roger / usual, rel=1e-4)
    assert result.p_value == pytest.approx(0.26, abs=0.02)
    page = (design.folder / "test.html").read_text()
    assert "missing at random" in page and "course: bdi" in page
