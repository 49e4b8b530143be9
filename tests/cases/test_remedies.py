"""Ordinary files with a second reading, and the remedies that their messages give, followed to the letter."""

import re
import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign import InputError
from mdesign.options.design import Settings
from mdesign.options.reading import Reading
from mdesign.tables.meaning.covariates import read_units
from mdesign.tables.meaning.kits import read_kit_list
from mdesign.tables.table import read_table

FILES = Path(__file__).parent / "remedies"
VISITS = {"outcome": "score", "visit": "visit", "at": "Week 12", "adjust": "before"}
CAUSES = {"outcome": "months", "event": "cause", "success": "relapse", "competing": "death", "at": "24"}
Y = [1.0, 2, 3, 4, 5, 6, 11, 12, 13, 14, 15, 16]


def read(name):
    return pd.read_csv(FILES / f"{name}.csv", keep_default_na=False, dtype=str)


def small(**columns):
    return pd.DataFrame(
        {"id": list("ABCDEFGHIJKL"), "arm": ["control"] * 6 + ["drug"] * 6, "y": Y, **columns}
    )


def drawn(table, **options):
    return mdesign.design(table, drawn="arm", method="complete", draws=200, **options)


@cache
def study(name):
    return drawn(small() if name == "small" else read(name))


def analyse(name, table, **options):
    return mdesign.test(study(name), table, **{"interval": False, **options})


def flags_in(message, first):
    """Return, as keywords, the run of flags in the message that starts with this one."""
    value = r"""(?:"[^"]*"|'[^']*'|[^\s;]*[^\s.,;])"""
    run = re.search(rf"(?={first}[ =])(?:--[a-z-]+[ =]{value} ?)+", message)[0]
    words = shlex.split(re.sub(r"(--[a-z-]+)=", r"\1 ", run))
    options = {}
    for flag, text in zip(words[::2], words[1::2], strict=True):
        key = flag[2:].replace("-", "_")
        options[key] = [*options.get(key, []), text] if key == "where" else text
    return options


def respelt(table, column, old, new):
    rows = table.index[table[column] == old][::5]
    return table.assign(**{column: table[column].mask(table.index.isin(rows), new)})


def visits():
    return read("visits_spelt").replace("Week12", "Week 12")


@pytest.mark.parametrize(
    ("name", "table", "options", "flag", "right"),
    [
        ("cause", read("cause"), CAUSES, "--blank", -0.2746),
        ("visits_units", read("visits_unscheduled"), VISITS, "--where", -5.028),
        ("small", small(y=["Y", *[""] * 7, *"YYYY"]), {}, "--blank", 0.5),
        ("small", small(y=["NA", "-999", *Y[2:]]), {"missing": "drop"}, "--missing-values", 9),
        ("small", small(y=[1] * 5 + [2] + [1] * 2 + [2] * 4), {}, "--success", -0.5),
        ("small", small(t=["Week 2", "Wk2"] * 6), {"where": "t=Week 2", "missing": "drop"}, "--where", 10),
        ("small", pd.concat([small(visit="pre", y=0), small(visit="week 2")]), {}, "--where", 10),
        ("small", pd.concat([small(), small()[:1].assign(id="Z")]), {}, "--extra-ids", 10),
        ("small", small(f=["Y", ""] * 6), {"adjust": "f"}, "--blank", 10),
        ("small", small(y=[f"{y:.0f},000" for y in Y]), {}, "--decimal", 10_000),
    ],
)
def test_a_remedy_gives_the_right_figure_when_it_is_followed(name, table, options, flag, right):
    options = {"outcome": "y", **options}
    with pytest.raises(InputError) as stop:
        analyse(name, table, strict=True, **options)
    remedy = flags_in(
        str(stop.value).replace("--where leaves", "").replace("mark: --decimal .", '--decimal "."'), flag
    )
    if "where" in options:
        remedy["where"].append(options["where"])
    assert analyse(name, table, strict=True, **options | remedy).estimate == pytest.approx(right, abs=5e-4)


@pytest.mark.parametrize("spelling", ["Week12", "Wk 12", "12 weeks"])
def test_spellings_of_a_visit_are_one_visit(spelling):
    table = read("visits_spelt").replace("Week12", spelling)
    assert analyse("visits_units", table, **VISITS).estimate == pytest.approx(-5.028, abs=5e-4)


@pytest.mark.parametrize("spelling", ["Woche 12", "12", "Month 3"])
def test_visits_that_nobody_has_both_of_are_questioned(spelling):
    with pytest.raises(InputError, match="nobody has both"):
        analyse("visits_units", respelt(visits(), "visit", "Week 12", spelling), strict=True, **VISITS)


def test_a_baseline_on_its_own_row_is_used():
    options = VISITS | {"visit": "redcap_event_name", "at": "week_12_arm_1", "statistic": "adjusted"}
    assert analyse("visits_units", read("visits_redcap"), **options).estimate == pytest.approx(
        -5.028, abs=5e-4
    )


def test_a_baseline_is_found_in_the_rows_that_where_leaves_out():
    long = pd.concat(
        [small(visit="pre", y="", x=[1, 5, 2, 7, 3, 3, 9, 4, 8, 8, 6, 9]), small(visit="post", x="")]
    )
    found = analyse("small", long, outcome="y", where="visit=post", adjust="x")
    assert found.estimate == analyse("small", long[:12].assign(y=Y), outcome="y", adjust="x").estimate != 10


def test_a_misspelt_cause_is_doubted():
    with pytest.raises(InputError, match="'relapsed' counts as censored"):
        analyse(
            "cause", respelt(read("cause"), "cause", "relapse", "relapsed"), blank="no", strict=True, **CAUSES
        )


def test_a_baseline_flag_is_asked_about_and_then_counted(tmp_path):
    table = read("flag")
    with pytest.raises(InputError, match="--blank no"):
        analyse("flag", table, outcome="resp", baseline="DIABFL")
    with pytest.raises(InputError, match="--blank no"):
        drawn(table, covariates="DIABFL", missing="impute")
    for number, (design, test) in enumerate([({}, {"baseline": "DIABFL"}), ({"covariates": "DIABFL"}, {})]):
        folder = tmp_path / str(number)
        mdesign.test(
            drawn(table, out=folder, blank="no", **design), table, "resp", blank="no", interval=False, **test
        )
        tables = (folder / "test-tables.json").read_text()
        assert "35 (43.8)" in tables and "26 (32.5)" in tables


@pytest.mark.parametrize(
    ("column", "cells", "is_doubted"),
    [
        ("expiry", ["2020-01-31"], True),
        ("Verfall", ["01/2020"], True),
        ("status", ["Damaged"], True),
        ("Statut", ["Disponible", "Disponible", "Disponible", "Abîmé"], True),
        ("expiry", ["2199-01-31"], False),
        ("shipped", ["2020-01-31"], False),
        ("status", ["Available"], False),
    ],
)
def test_kits_that_cannot_be_used_are_doubted(column, cells, is_doubted):
    kits = read("kits_expired").drop(columns="expiry")
    table = read_table(kits.assign(**{column: np.resize(cells, len(kits))}), Reading(), "kit")
    read_kit_list(table, ["placebo", "active"], "site", sorted(set(kits.site)), [])
    assert [(each.kind, each.columns) for each in table.warnings] == [
        ("unusable-kits", (column,))
    ] * is_doubted


@pytest.mark.parametrize("unit", [1, 365])
def test_a_pilot_is_set_against_the_declaration(unit):
    age = np.arange(20, 80, 3)
    pilot = pd.DataFrame({"age": age * unit, "y": age + np.random.default_rng(1).normal(0, 8, len(age))})
    made = mdesign.design(config={"columns": {"age": {"min": 18, "max": 90}}}, pilot=pilot, pilot_outcome="y")
    assert any("declares 18 to 90" in each for each in made.warnings) == (unit > 1)


def test_an_option_with_no_use_says_so():
    idle = {"blank": "no", "sheet": "A", "date_order": "dmy", "adjust_from": "design", "keep_rows": "3"}
    notes = analyse("small", small(), outcome="y", missing="drop", extra_ids="drop", **idle).notes
    named = {note.split()[0] for note in notes if "had no effect" in note}
    assert named == {"--" + key.replace("_", "-") for key in idle}


@pytest.mark.parametrize(("covariates", "kinds"), [(None, ["dates"]), (["seen"], [])])
def test_dates_are_doubted_only_if_nobody_named_them(covariates, kinds):
    settings = Settings(covariates=covariates)
    table = read_table(
        small(seen=[f"2024-03-{day}" for day in range(11, 23)])[["id", "seen"]], settings, "covariate"
    )
    read_units(table, settings)
    assert [each.kind for each in table.warnings] == kinds
