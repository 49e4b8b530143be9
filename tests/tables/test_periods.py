"""--period: a file with a row for each unit and period."""

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.errors import InputError
from mdesign.tables.inputs import load_inputs
from mdesign.tables.meaning.histories import blocks_of


def panel(periods, cities=12):
    rng = np.random.default_rng(0)
    sizes = rng.uniform(100, 900, cities).round()
    rows = [
        (f"City {k}", period, round(size + rng.normal(0, 20), 2), size, "NS"[k % 2])
        for k, size in enumerate(sizes)
        for period in periods
    ]
    return pd.DataFrame(rows, columns=["city", "week", "sales", "size", "region"])


def read(table, **options):
    return load_inputs(table, None, {"period": "week", **options})


def test_few_periods_give_the_design_of_the_pivoted_file(tmp_path):
    long = panel([1, 2, 3])
    wide = long.pivot(index=["city", "size", "region"], columns="week", values="sales").add_prefix("sales_")
    options = {"method": "pairs", "strata": "region", "effort": 0.01}
    ours = mdesign.design(long.sample(frac=1, random_state=1), tmp_path / "s", period="week", **options)
    assert ours.fingerprint == mdesign.design(wide.reset_index(), **options).fingerprint
    assert ours.covariates == ["sales week 1", "sales week 2", "sales week 3", "size", "region"]
    assert (ours.format_version, ours.id_column, ours.read["rows_used"]) == (5, "city", 36)
    assert ours.read["periods"] == ["1", "2", "3"]
    assert mdesign.verify(tmp_path / "s")["ok"]


@pytest.mark.parametrize(
    "periods",
    [
        list(range(-4, 12)),
        [f"Week {k}" for k in range(-4, 12)],
        [f"Q{k % 4 + 1} {2020 + k // 4}" for k in range(16)],
        *(
            list(pd.date_range("2022-09-13", periods=16, freq="31D").strftime(form))
            for form in ("%d/%m/%Y", "%b-%y", "%B %Y", "%Y-%m", "%m/%Y", "%G-W%V")
        ),
    ],
)
def test_many_periods_become_means_with_the_latest_finest(periods):
    long = panel(periods)
    loaded = read(long.sample(frac=1, random_state=1))
    sales = long.sales.to_numpy().reshape(12, 16)
    expected = [sales[:, :12].mean(axis=1), sales[:, 12:15].mean(axis=1), sales[:, 15]]
    assert np.allclose([each.values for each in loaded.inputs.units.covariates[:3]], expected)
    assert "are averaged over" in loaded.notes[0] and not loaded.warnings


def test_blocks_hold_every_period_once():
    for periods in (1, 6, 7, 8, 52, 730):
        for room in range(-1, 10):
            blocks = blocks_of(periods, room)
            assert [k for block in blocks for k in block] == list(range(periods))
            assert all(blocks) and len(blocks[-1]) == 1 and len(blocks) <= max(room, 6)


def changed(column, value, periods=(1, 2, 3)):
    long = panel(periods).astype(object)
    long.loc[4, column] = value
    return long


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (panel([1, 2, 3]).drop(4), {}, "no row for 'City 1' in 2"),
        (changed("sales", None), {}, r"column 'sales', row 5 \('City 1' in 2\)"),
        (changed("week", 1), {}, "rows 4, 5: 'City 1' has several rows"),
        (changed("week", None), {"id": "city"}, "row 5: no period"),
        (changed("city", "CITY 1"), {"id": "city"}, "may be one unit"),
        (changed("region", "N"), {"strata": "region"}, "'City 1' has several values, and a unit has one str"),
        (changed("region", "N"), {"drawn": "region", "method": "complete"}, "has one arm"),
        (panel(list("abcdefgh")), {}, "do not show their order"),
        (
            panel([1, 2]).assign(rank=[0, *np.repeat(range(1, 12), 2), 0]),
            {},
            "Name it with --id. It may be 'city'",
        ),
        (panel([1, 2]), {"cluster": "city"}, "use --id city in place of --cluster"),
        (panel([1, 2]), {"covariates": "week"}, "--period alone"),
        (panel([1, 2]), {"waves": True}, "all the units at once"),
        (panel([1, 2]), {"pilot": "p.csv", "pilot_outcome": "y"}, "Leave out --pilot"),
    ],
)
def test_bad_panels_are_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        read(table, **options)


def test_the_unit_is_found_wherever_it_stands():
    long = panel([1, 2])
    assert read(long[long.columns[::-1]]).account["id_column"] == "city"
    assert "'size' are taken for the ids" in read(long.drop(columns="city")).warnings[0]


def test_spellings_and_gaps():
    weeks = ["Week 1", "Week 2", "Week 3"]
    assert len(read(changed("week", "week 02", weeks)).inputs.units.covariates) == 5
    assert "'Wk 2'" in read(changed("week", "Wk 2", weeks), id="city", missing="impute").warnings[0]
    assert "new year" in read(panel([*range(48, 53), *range(1, 5)])).warnings[0]
    long = panel(range(16))
    units = read(long.drop(13), missing="impute").inputs.units
    assert units.column("sales week 12 to 14").values[0] == pytest.approx(long.sales[[12, 14]].mean())


def test_where_clusters_and_columns_that_only_name_the_period():
    long = panel([1, 2, 3]).assign(serial=range(36), chain=np.repeat(list("abcd"), 9))
    long = long.assign(phase=np.where(long.week < 3, "before", "after"), day=7 * long.week)
    loaded = read(long, where="phase=before")
    assert "sales week 3" not in loaded.inputs.units.covariate_names
    assert (loaded.account["rows"], loaded.account["rows_used"]) == (36, 24)
    assert "serial, phase, day" in read(long).notes[0]
    units = read(long, id="city", cluster="chain", covariates="sales").inputs.units
    assert units.ids == tuple("abcd")
    assert units.column("sales week 1").values[0] == pytest.approx(long.sales[[0, 3, 6]].mean())


def test_the_histories_settle_the_decimal_mark_of_other_columns(tmp_path):
    long = panel([1, 2]).assign(size=lambda each: each["size"].map("1.{:.0f}".format))
    long.to_csv(tmp_path / "long.csv", sep="\t", decimal=",", index=False)
    assert read(tmp_path / "long.csv").inputs.units.column("size").values.min() > 1_000


def test_the_periods_that_were_balanced_do_not_dilute_the_effect_in_silence(tmp_path):
    long = panel(range(1, 7)).assign(phase=lambda rows: np.where(rows.week > 3, "after", "before"))
    mdesign.design(long, tmp_path, period="week", where=["phase=before"], method="complete")
    mdesign.assign(tmp_path, "weeks")
    asked = {"repeated_rows": "average", "interval": False}
    assert "pull the effect towards 0" in mdesign.test(tmp_path, long, "sales", **asked).warnings[0]
    later = mdesign.test(tmp_path, long, "sales", where=["phase=after"], **asked)
    assert "12 units with 36 rows" in later.sentence
    assert not later.warnings
    patchy = long[(long.week > 3) & ((long.city != "City 3") | (long.week == 4))]
    with pytest.raises(InputError, match=r"lacks some 'week' for City 3 \(5\)"):
        mdesign.test(tmp_path, patchy, "sales", **asked)
    assert "City 3" in mdesign.test(tmp_path, patchy, "sales", missing="drop", **asked).warnings[0]
    with pytest.raises(InputError, match="cannot grow"):
        mdesign.extend(tmp_path, long.assign(city=long.city + "b"))


def test_compare_takes_the_later_periods_as_its_outcomes():
    long = panel(range(1, 7)).assign(phase=lambda rows: np.where(rows.week > 3, "after", "before"))
    asked = {"period": "week", "where": ["phase=before"], "methods": "complete", "curve": False}
    found = mdesign.compare(long, outcomes=long[long.week > 3], outcome="sales", simulations=100, **asked)
    assert len(found.to_frame()) == 1
