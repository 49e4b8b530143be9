"""Files and flags that could mislead. All the data are simulated."""

import re

import numpy as np
import pandas as pd
import pyarrow.parquet
import pyreadstat
import pytest

import mdesign


def made_up(n=80):
    rng = np.random.default_rng(0)
    arm = rng.permutation(["control", "treatment"] * (n // 2))
    table = pd.DataFrame({"id": [f"P{k}" for k in range(n)], "arm": arm, "age": rng.integers(30, 80, n)})
    return table.assign(
        score=rng.normal(30 + 4 * (arm == "treatment"), 3).round(1), cured=1 * (rng.random(n) < 0.6)
    )


def taken_in(table, **options):
    return mdesign.design(table, **{"drawn": "arm", "method": "complete", "draws": 500, **options})


@pytest.fixture(scope="module")
def trial():
    table = made_up()
    return taken_in(table), table


def only(warnings):
    assert len(warnings) == 1, warnings
    return warnings[0]


@pytest.mark.parametrize(
    ("extension", "display", "stored"),
    [
        ("dta", "%dM_d,_CY", 23_100),
        ("dta", "%tdDD/NN/CCYY", 23_100),
        ("dta", "%-td", 23_100),
        ("dta", "%tcDDmonCCYY_HH:MM", 23_100 * 86_400_000),
        ("xport", "WORDDATE18.", 23_100),
        ("xport", "YYMMDDS10.", 23_100),
        ("xport", "DATEAMPM22.", 23_100 * 86_400),
        ("xport", "DTDATE9.", 23_100 * 86_400),
        ("sav", "MOYR8", (23_100 + 137_775) * 86_400),
    ],
)
def test_a_date_is_a_date_in_any_display_format(tmp_path, extension, display, stored):
    table = made_up(8).assign(start="2023-01-01", died=1)
    path = tmp_path / f"ends.{extension}"
    ends = table[["id", "start", "died"]].assign(seen=float(stored))
    getattr(pyreadstat, f"write_{extension}")(ends, path, variable_format={"seen": display})
    result = mdesign.test(taken_in(table), path, "seen", start="start", event="died", statistic="logrank")
    assert result.by_arm[0]["median_time"] == 89  # to 31 March 2023


def test_a_stored_start_that_counts_from_1960_still_gives_its_times(tmp_path):
    table = made_up(8).assign(start=23_011, died=1)
    ends = table[["id", "died"]].assign(seen=23_100.0)
    pyreadstat.write_dta(ends, path := tmp_path / "ends.dta", variable_format={"seen": "%dM_d,_CY"})
    result = mdesign.test(
        taken_in(table, covariates="start"), path, "seen", start="start", event="died", statistic="logrank"
    )
    assert result.by_arm[0]["median_time"] == 89 and "from 1960" in result.warnings[0]


@pytest.mark.parametrize("sites", [["1", "2", "3"], [1, 2, 3]])
def test_a_parquet_dictionary_is_labels_without_the_metadata_of_pandas(tmp_path, sites):
    columns = {
        "id": list("abcdef"),
        "site": pyarrow.array(sites * 2).dictionary_encode(),
        "age": list("314159"),
    }
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "units.parquet")
    assert mdesign.design(tmp_path / "units.parquet", method="complete").categorical == ["site"]


@pytest.mark.parametrize(
    ("measure", "margin", "better", "meant"),
    [
        ("risk-ratio", 0.1, "higher", "--margin 0.9."),
        ("odds-ratio", 0.25, "lower", "--margin 1.25."),
        ("risk-ratio", 15, "higher", "--margin 0.85."),
        ("risk-ratio", 125, "lower", "--margin 1.25."),
        ("risk-ratio", 0.5, "higher", None),
        ("difference", 0.1, "higher", None),
    ],
)
def test_a_margin_that_is_manyfold_as_a_ratio_is_doubted(trial, tmp_path, measure, margin, better, meant):
    plan = {"outcome": "cured", "measure": measure, "margin": margin, "better": better}
    (path := tmp_path / "plan.yaml").write_text(str(plan))
    for warnings in (mdesign.test(*trial, **plan).warnings, taken_in(trial[1], plan=path).warnings):
        assert only(warnings).endswith(meant) if meant else not warnings


DAYS = np.random.default_rng(1).integers(40, 366, 80)


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"t": np.log(DAYS).round(2), "days": DAYS}, "--exposure days"),
        ({"t": np.log10(DAYS / 7), "Tage": DAYS}, "--exposure Tage"),
        ({"ln_t": np.log(DAYS)}, "the time itself"),
        ({"t": DAYS / 365.25, "days": DAYS}, None),
        ({"t": (350 + DAYS % 30) / 365, "days": 350 + DAYS % 30}, None),
    ],
)
def test_an_exposure_that_is_a_logarithm_is_doubted(trial, columns, advice):
    table = trial[1].assign(attacks=DAYS % 4, **columns)
    warnings = mdesign.test(
        trial[0], table, "attacks", measure="rate-ratio", exposure=next(iter(columns))
    ).warnings
    assert advice in only(warnings) if advice else not warnings


@pytest.mark.parametrize(
    ("name", "mark", "options"), [("CRIT1FL", "Y", {}), ("done", 1, {}), ("ticked", "x", {"success": "x"})]
)
def test_a_flag_that_is_yes_or_blank_is_asked_about(trial, name, mark, options):
    design, table = trial
    flagged = table.assign(**{name: [mark if each else None for each in table.cured]})
    for missing in ("stop", "drop"):
        with pytest.raises(mdesign.InputError, match="--blank no"):
            mdesign.test(design, flagged, name, missing=missing, **options)
    settled = mdesign.test(design, flagged, name, blank="no", **options)
    assert (settled.estimate, settled.warnings) == (mdesign.test(design, table, "cured").estimate, [])
    assert (
        mdesign.test(design, flagged, name, blank="missing", missing="drop", **options).units
        == table.cured.sum()
    )


def test_blank_serves_events_and_uptake_and_a_few_gaps_are_only_doubted(trial):
    design, table = trial
    flagged = table.assign(cured=table.cured.map({1: "Y"}))
    for options in ({"event": "cured", "statistic": "logrank"}, {"received": "cured"}):
        plain, settled = (
            mdesign.test(design, each, "score", blank="no", **options) for each in (table, flagged)
        )
        assert (settled.estimate, settled.complier) == (plain.estimate, plain.complier)
    nearly_all = table.assign(cured=[None] * 3 + [1] * 77)
    assert "--blank no" in mdesign.test(design, nearly_all, "cured", missing="drop").warnings[0]


def test_units_that_where_leaves_out_are_outside_the_subset_and_not_missing(trial):
    design, table = trial
    table = table.assign(sex=["F", "M"] * 40)
    visits = pd.concat([table.assign(visit="first", score=0), table.assign(visit="last")])
    for rows, where in ((table, ["sex=F"]), (visits, ["sex=F", "visit=last"])):
        result = mdesign.test(design, rows, "score", where=where)
        assert (result.units, result.outside_subset, result.warnings, result.exact) == (40, 40, [], False)
        assert "outside the subset" in result.notes[0] and "missing" not in result.assumes + result.sentence
    gappy = mdesign.test(
        design, table.assign(score=[None, *table.score[1:]]), "score", where="sex=F", missing="drop"
    )
    assert "1 whole unit(s) (P0)" in only(gappy.warnings)
    own = mdesign.design(table[["id", "sex"]], method="complete", draws=100)
    assert mdesign.test(own, table, "score", assignment=mdesign.assign(own, 1), where="sex=F").exact
    assert not mdesign.test(taken_in(table, covariates="sex"), table, "score", where="sex=F").exact


@pytest.mark.parametrize(
    ("column", "counted"), [("month", "80 units with 160 visits"), ("eye", "80 units with 160 rows")]
)
def test_a_units_own_rows_are_not_called_people_in_a_cluster(trial, tmp_path, column, counted):
    design, table = trial
    rows = pd.concat([table.assign(**{column: 2}), table.assign(**{column: 4}, score=table.score + 1)])
    result = mdesign.test(design, rows, "score", repeated_rows="average", out=tmp_path)
    assert counted in result.sentence and counted in result.meaning
    page = (tmp_path / "test.html").read_text(encoding="utf-8")
    assert "cluster" not in page and "participant" not in page and result.estimand == "unit-average effect"


def test_the_flow_table_has_one_word_for_clusters_whose_people_are_seen_twice(tmp_path):
    people = pd.DataFrame({"id": range(32), "village": np.repeat(list("abcdefgh"), 4)})
    design = mdesign.design(people, cluster="village", method="complete")
    rows = pd.concat([people.assign(month=2), people.assign(month=4)]).assign(score=np.arange(64) % 7)
    drawn = mdesign.assign(design, 1)
    mdesign.test(design, rows, "score", assignment=drawn, repeated_rows="average", out=tmp_path)
    page = (tmp_path / "test.html").read_text(encoding="utf-8")
    assert "Units randomized" in page and "units analysed" in page


def as_adam(table):
    return table.rename(columns={"id": "USUBJID", "arm": "TRT01P"})


@pytest.mark.parametrize("has_flag", [True, False])
def test_screen_failures_are_doubted_and_the_advice_leaves_two_arms(has_flag):
    table = as_adam(made_up())
    table.loc[:11, "TRT01P"] = "Screen Failure"
    if has_flag:
        table["RANDFL"] = np.where(table.TRT01P == "Screen Failure", "", "Y")
    doubt = only(taken_in(table, drawn="TRT01P").warnings)
    where = re.findall(r'--where "?(\w+=\w+)', doubt)
    mended = taken_in(table, drawn="TRT01P", where=where)
    assert "'Screen Failure' counts as an arm" in doubt
    assert (mended.n, mended.arms, mended.warnings) == (68, ["control", "treatment"], [])


def test_the_treatment_that_was_had_is_doubted_as_the_arm():
    table = as_adam(made_up())
    assert not taken_in(table.assign(TRT01A=table.TRT01P), drawn="TRT01A").warnings
    crossed = table.assign(TRT01A=["control"] * 6 + list(table.TRT01P[6:]))
    assert "--drawn TRT01P" in only(taken_in(crossed, drawn="TRT01A").warnings)


def test_values_that_dtype_marks_as_imputed_are_doubted_and_can_be_made_missing(trial):
    design, table = trial
    is_carried = (table.groupby("arm").cumcount() < np.where(table.arm == "control", 4, 10)).to_numpy()
    table = table.assign(DTYPE=np.where(is_carried, "LOCF", ""))
    options = {"missing": "drop", "sensitivity": True}
    result = mdesign.test(design, table, "score", **options)
    assert '--where "DTYPE=" --missing drop' in only(result.warnings)
    assert "10.0% under control, 25.0% under treatment" in result.notes[0]
    observed = mdesign.test(design, table, "score", where="DTYPE=", **options)
    flagged = mdesign.test(
        design, table.assign(ANL01FL=np.where(is_carried, "", "Y")), "score", where="ANL01FL=Y", **options
    )
    assert observed.sensitivity["missing_shares"] == flagged.sensitivity["missing_shares"] == [0.1, 0.25]


def schools():
    rng, school = np.random.default_rng(2), np.repeat(range(8), 10)
    table = made_up().assign(
        arm=np.where(school % 2, "treatment", "control"), budget=rng.normal(size=8)[school]
    )
    return table.assign(Schule=[f"S{k}" for k in school], score=rng.normal(size=8)[school] + table.age / 50)


def test_groups_that_each_lie_in_one_arm_are_doubted_as_clusters():
    table = schools()
    moved = table.assign(arm=["treatment", *table.arm[1:]])
    for each in (table, moved):
        assert "--cluster Schule" in only(taken_in(each).warnings)
    assert not taken_in(table, cluster="Schule").warnings
    doses = made_up().assign(dose=lambda t: np.where(t.arm == "control", 0, 10 + 10 * (t.index % 2)))
    assert not taken_in(doses).warnings


@pytest.mark.parametrize(
    "times",
    [
        {"day": [1, 2, 3]},
        {"Datum": ["2026-01-05", "2026-01-06", "2026-01-07"]},
        {"jour": ["lun", "mar", "mer"]},
        {"Jahr": [1982, 1983, 1984]},
        {"q": list("abc"), "number": [1, 2, 3]},
    ],
)
def test_a_panel_of_places_by_days_is_doubted(times):
    places = pd.DataFrame({"town": list("ABCDEFGH"), "size": [3, 1, 4, 1, 5, 9, 2, 6]})
    panel = places.merge(pd.DataFrame(times), how="cross").assign(sales=np.sin(range(24)))
    options = {"method": "complete", "draws": 100, "covariates": "sales"}
    period = next(iter(times))
    assert f"--id town --period {period}" in only(mdesign.design(panel, **options).warnings)
    assert mdesign.design(panel, id="town", period=period, **options).n == 8
    assert not mdesign.design(panel, strata="town", **options).warnings


def test_the_plots_of_a_field_are_no_panel():
    field = pd.DataFrame({"row": np.repeat(range(5), 4), "column": [*range(4)] * 5, "wet": np.sin(range(20))})
    assert not mdesign.design(field, method="complete").warnings


@pytest.mark.parametrize(
    "options", [{"adjust": "took"}, {"subgroups": "took"}, {"adjust": "dose", "statistic": "adjusted"}]
)
def test_a_column_that_the_arm_moved_is_doubted(trial, options):
    design, table = trial
    took = (table.arm == "treatment") & (table.index % 5 > 0)
    table = table.assign(took=np.where(took, "yes", "no"), dose=took + table.age / 40)
    assert "far beyond chance" in mdesign.test(design, table, "score", **options).warnings[0]
    with pytest.raises(mdesign.InputError, match="--strict"):
        mdesign.test(design, table, "score", strict=True, **options)
    assert "far more of one arm" in mdesign.test(design, table, "score", where="took=no").warnings[0]


def test_baseline_columns_are_hardly_ever_doubted(trial):
    design, table = trial
    rng = np.random.default_rng(3)
    noise = {
        f"x{k}": rng.exponential(size=80) ** 3 if k % 2 else rng.choice(list("abcd"), 80) for k in range(40)
    }
    assert not mdesign.test(
        design, table.assign(**noise), "score", adjust=list(noise), statistic="adjusted"
    ).warnings


def test_a_doubt_of_the_design_comes_again_in_the_test_and_on_its_page(tmp_path):
    table = schools()
    result = mdesign.test(taken_in(table), table[["id", "score"]], "score", out=tmp_path)
    assert "--cluster Schule" in only(result.warnings)
    page = (tmp_path / "test.html").read_text(encoding="utf-8")
    assert "From the design" in page and "Schule" in page and "--cluster Schule" not in page
    assert "--cluster Schule" in only(mdesign.test(taken_in(table[["id", "arm"]]), table, "score").warnings)


def test_a_doubt_of_a_covariate_comes_again_only_where_the_analysis_uses_it():
    table = made_up()
    table.loc[0, "age"] = -999
    design = taken_in(table, covariates="age")
    assert not mdesign.test(design, table, "score").warnings
    assert design.warnings[0] in only(mdesign.test(design, table, "score", statistic="adjusted").warnings)


def test_clusters_that_are_numbered_afresh_in_each_stratum_are_doubted():
    table = made_up().assign(centre=np.repeat(["a", "b"], 40), patient=[*np.repeat(range(10), 4)] * 2)
    table["arm"] = np.where((table.patient + (table.centre == "b")) % 2, "treatment", "control")
    assert "--cluster centre,patient" in only(taken_in(table, strata="centre").warnings)
    assert not taken_in(table, strata="centre", cluster="centre,patient").warnings


def test_blank_leaves_na_missing_and_serves_baseline_flags(trial):
    design, table = trial
    flagged = table.assign(cured=["NA"] * 5 + list(table.cured.map({1: "Y", 0: ""})[5:]), FL=["Y", ""] * 40)
    result = mdesign.test(design, flagged, "cured", blank="no", missing="drop", subgroups="FL", adjust="FL")
    assert result.units == 75 and [each["level"] for each in result.subgroups] == ["Y", "(empty)"]
    assert result.interactions[0]["p_value"]


def test_arms_that_an_export_has_given_decimals_are_taken_in():
    table = made_up().assign(arm=["1.0", "2.0"] * 40)
    assert taken_in(table, control="2.0").arms == ["2.0", "1.0"]
