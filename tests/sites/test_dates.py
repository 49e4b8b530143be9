"""A declared column's label, and its dates."""

import datetime
import json
import re

import pandas as pd
import pytest

import mdesign
from mdesign.errors import InputError
from mdesign.options.columns import DeclaredColumn
from mdesign.options.declaring import as_config, format_needed
from mdesign.tables.config import load_settings

ONSET = {"min": "2024-01-01", "max": datetime.date(2025, 12, 31)}


def declared(**column):
    return load_settings({"columns": {"onset": column}}, {})[0].columns["onset"]


@pytest.fixture
def study(tmp_path):
    return mdesign.design(out=tmp_path / "study", config={"columns": {"onset": ONSET}}).folder


def stored(study):
    lines = (study / "arrivals/0001.jsonl").read_text().splitlines()
    return [json.loads(line)["values"]["onset"] for line in lines]


def test_only_a_label_or_a_date_changes_what_is_stored():
    assert json.dumps(as_config(declared(min=1, max="2"))) == '{"min": 1.0, "max": 2.0, "levels": null}'
    assert as_config(declared(**ONSET)) == {"min": "2024-01-01", "max": "2025-12-31", "levels": None}
    assert declared(min="1.5e-3", max=2.5e30).ends == (0.0015, 2.5e30)
    columns = [declared(min=1), declared(min=1, label="Onset"), declared(**ONSET)]
    assert list(map(format_needed, columns)) == [1, 5, 5]


def test_a_config_file_declares_dates_and_they_are_spelt_as_dates(tmp_path):
    (config := tmp_path / "protocol.yaml").write_text("columns:\n  born: {max: 1969-12-31, label: Born on}")
    born = load_settings(config, {})[0].columns["born"]
    assert (born.label, born.in_words) == ("Born on", "1969-12-31 or earlier")
    assert (born.allows(-1), born.allows(0), born.spelt(-365.0)) == (True, False, "1969-01-01")
    assert DeclaredColumn(min=0).spelt(365.0) == "365"


@pytest.mark.parametrize(
    ("column", "said"),
    [
        ({"min": "01/02/2024"}, "form 2025-03-31"),
        ({"min": "2023-02-29"}, "form 2025-03-31"),
        ({"min": 3, "max": "2024-01-01"}, "the other a number"),
        ({"min": "2024-01-02", "max": "2024-01-01"}, "min is 2024-01-02"),
        ({"min": "many"}, "valid number"),
        ({"min": "nan"}, "finite"),
        ({"min": 1, "label": "a\x1b"}, "control code"),
    ],
)
def test_a_faulty_column_is_refused(column, said):
    with pytest.raises(InputError, match=said):
        declared(**column)


@pytest.mark.slow
def test_dates_are_enrolled_from_every_source(study, tmp_path, cli):
    assert cli("enrol --set id=A --set onset=2024-01-01", study).status == 0
    mdesign.enrol(study, {"id": "B", "onset": datetime.date(2025, 12, 31)})
    (tmp_path / "new.csv").write_text("id,onset\nA,01/01/2024\nC,13/01/2024\n")
    mdesign.enrol(study, tmp_path / "new.csv")
    pd.DataFrame({"id": ["D"], "onset": pd.to_datetime(["2024-01-03"])}).to_excel(
        tmp_path / "new.xlsx", index=False
    )
    mdesign.enrol(study, tmp_path / "new.xlsx")
    assert stored(study) == [19723, 20453, 19735, 19725]
    mdesign.amend(study, "D", "typo", {"onset": "2024-01-04"})
    assert mdesign.verify(study)["ok"]
    assert "onset (2024-01-01 to 2025-12-31)" in (study / "report.html").read_text()


def test_what_is_no_date_in_range_is_refused(study):
    for onset, said in (
        ("2023-12-31", r"outside the declaration \(2024-01-01 to 2025-12-31\)"),
        (19800, "is no date"),
        ("20240301", "is no date"),
        ("soon", "is no date"),
        ("2024-03-01 14:00", "time of day"),
        ("03/04/2024", "day or the month first"),
        ("", "missing"),
    ):
        with pytest.raises(InputError, match=said):
            mdesign.enrol(study, {"id": "A", "onset": onset})
    with pytest.raises(InputError):
        mdesign.enrol(study, pd.DataFrame({"id": list("ABC"), "onset": ["2024-03-01", "2024-03-02", 19800]}))
    assert not (study / "enrolments.csv").exists()


def test_a_folder_with_dates_has_format_5_and_they_stay_dates(study):
    assert json.loads((study / "design.json").read_text())["format_version"] == 5
    with pytest.raises(InputError, match="changes the kind of 'onset'"):
        mdesign.amend(study, reason="wider", config={"columns": {"onset": {"min": 0}}})


@pytest.mark.slow
def test_a_study_with_a_pilot_prints_dates_in_its_baseline_table(tmp_path):
    days = pd.date_range("2024-03-01", periods=60).strftime("%Y-%m-%d")
    pilot = pd.DataFrame({"onset": days, "y": [k + k * 7 % 5 for k in range(60)]})
    config = {"columns": {"onset": ONSET}, "pilot_outcome": "y"}
    study = mdesign.design(out=tmp_path / "study", config=config, pilot=pilot).folder
    ids = [f"P{k}" for k in range(30)]
    mdesign.enrol(study, pd.DataFrame({"id": ids, "onset": days[:30]}))
    mdesign.amend(study, "P0", "typo", {"onset": "2024-03-02"})
    mdesign.test(study, pd.DataFrame({"id": ids, "y": pilot.y[:30]}), outcome="y")
    pages = "".join(path.read_text() for path in study.rglob("*.html"))
    assert re.search(r"2024-03-\d\d \(2024-03-\d\d to 2024-03-\d\d\)", pages)
