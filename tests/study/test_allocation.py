"""export allocation: the user's own rows, with their arms."""

import csv
import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import mdesign
from mdesign.errors import InputError

NOTES = ["=1+1", "-5", "", " two  spaces ", "@home", "1.10", "12345678901234567890", "Zoë\nand Al"]
ROWS = [["id", "x", "note"], *([f"00{8 - k}", f"{k}.10", note] for k, note in enumerate(NOTES))]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(rows, name="rows.csv", encoding="utf-8", **options):
    with Path(name).open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **options).writerows(rows)
    return name


def drawn(table, **options):
    options = {"covariates": "x", "method": "complete", "effort": 0.01, "draws": 200} | options
    return mdesign.assign(mdesign.design(table, "s", **options), seed=1).arms


def exported(source, **options):
    warnings = mdesign.export("s", "allocation", "out.csv", rows=source, **options)["warnings"]
    with Path("out.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    Path("out.csv").unlink()
    return rows, " ".join(warnings)


def test_text_comes_back_as_it_was_and_never_as_a_formula(cli):
    arms = drawn(saved(ROWS), arms="a,b,c")
    expected = [[*row, arms.get(row[0], "arm")] for row in ROWS]
    assert cli("export s allocation --rows rows.csv --out list.xlsx").status == 0
    sheet = openpyxl.load_workbook("list.xlsx").active
    assert [[cell.value or "" for cell in row] for row in sheet] == expected
    assert sheet["C2"].data_type == "s" and sheet["A1"].font.bold
    assert (sheet.print_title_rows, sheet.sheet_properties.pageSetUpPr.fitToPage) == ("$1:$1", True)
    expected[1][2], expected[5][2] = "'=1+1", "'@home"
    rows, warnings = exported("rows.csv")
    assert rows == expected and "apostrophe" in warnings

    before = Path("rows.csv").read_bytes()
    for line, message in {
        "--rows rows.csv --out rows.csv": "exists already",
        "--rows list.xlsx --out new.csv": "--arm-field",
        "--rows rows.csv --out new.pdf": ".csv or .xlsx",
        "--rows rows.csv --out new.csv --id note": "none of the study's ids",
        "--out new.csv": "--rows",
    }.items():
        run = cli(f"export s allocation {line}")
        assert run.status == 2 and message in " ".join(run.err.split())
    assert Path("rows.csv").read_bytes() == before and not list(Path().glob("new*"))


def test_a_workbook_keeps_its_numbers_dates_and_formats():
    book = openpyxl.Workbook()
    book.active.append(["another sheet"])
    sheet = book.create_sheet("People")
    sheet.append(["A title"])
    sheet.append(["id", "x", "born", "share"])
    formats = ["000", "0.00", "dd/mm/yyyy", "0%"]
    for k in range(1, 7):
        sheet.append([k, k + 0.1, datetime.datetime(2001, 2, k), 0.07])
        for cell, number_format in zip(sheet[k + 2], formats, strict=True):
            cell.number_format = number_format
    book.save("rows.xlsx")
    arms = drawn("rows.xlsx", sheet="People")
    assert exported("rows.xlsx")[0][1] == ["001", "1.10", "2001-02-01", "7%", arms["001"]]
    mdesign.export("s", "allocation", "list.xlsx", rows="rows.xlsx")
    copy = openpyxl.load_workbook("list.xlsx").active[2][:4]
    assert [(each.value, each.number_format) for each in copy] == [
        (each.value, each.number_format) for each in sheet[3]
    ]


def test_row_numbers_join_only_the_same_file():
    rows = [["x", "site"], *([k * k, "AB"[k == 2]] for k in range(7))]
    mdesign.design(saved(rows), "s", method="complete", effort=0.01)
    with pytest.raises(InputError, match="no draw"):
        exported("rows.csv")
    arms = drawn("rows.csv", where="site=A")
    assert [row[-1] for row in exported("rows.csv")[0][1:]] == [arms.get(str(k), "") for k in range(1, 8)]
    for source, options in (
        (saved([rows[0], *rows[:0:-1]], "sorted.csv"), {}),
        ("rows.csv", {"header_row": 2}),
    ):
        with pytest.raises(InputError, match="row numbers"):
            exported(source, **options)


def test_rows_that_were_not_randomized_get_no_arm():
    rows = [["id", "x", "site"], *([k, k * k, site] for site in "AB" for k in range(1, 7)), ["Total", "", ""]]
    arms = drawn(saved(rows), where="site=A", skip_rows=14)
    assert [row[-1] for row in exported("rows.csv")[0][1:]] == [*arms.values(), *[""] * 7]
    listed, warnings = exported(saved([["id", "x"], [2, 4], [9, 1], [3, 25]], "other.csv"))
    assert [row[-1] for row in listed[1:]] == [arms["2"], "", arms["3"]]
    for text in ("empty in row 3", "no row in other.csv: 1, 4, 5, 6", "column 'x', row 4: the value is not"):
        assert text in warnings
    with pytest.raises(InputError, match="no column 'id'"):
        exported(saved([["pupil_id", "x"], [1, 1], [2, 4]], "other.csv"))


def test_another_file_need_not_be_saved_as_the_first_was():
    rows = [["id", "x", "name"], *([f"P{k}", k * k, "Dvořák"] for k in range(6))]
    arms = drawn(saved(rows, encoding="cp1250"), encoding="cp1250")
    for source in ("rows.csv", saved(rows, "new.csv"), saved(rows[:-1], "old.csv", "cp1250")):
        assert exported(source)[0][1] == ["P0", "0", "Dvořák", arms["P0"]]


@pytest.mark.parametrize(
    "options", [{"cluster": "town"}, {"period": "week", "where": "late=False", "covariates": "x,late"}]
)
def test_every_row_of_a_place_has_its_arm(options):
    table = pd.DataFrame({"town": [*"abcdef"] * 3, "week": sorted([1, 2, 3] * 6), "x": [*range(9)] * 2})
    table = table.drop(columns="week") if "cluster" in options else table.assign(late=table.week > 2)
    arms = drawn(table, **options)
    rows, warnings = exported(table)
    assert [row[-1] for row in rows[1:]] == [arms[town] for town in table.town] and not warnings


def test_waves_corrected_ids_and_withdrawals():
    rows = [["id", "x", "wave"], *([f"P{k}", k * k % 7, 1 + k // 6] for k in range(8))]
    drawn(saved(rows), where="wave=1", waves=True)
    mdesign.extend("s", "rows.csv", where="wave=2")
    assert [row[-1] for row in exported("rows.csv")[0][-2:]] == ["", ""]
    arms = list(mdesign.assign("s", seed=2).arms.values())
    mdesign.amend("s", "P0", set={"id": "Q0"}, reason="misread")
    mdesign.amend("s", "P1", withdrawn=True, reason="moved")
    listed, warnings = exported("rows.csv")
    assert [row[-1] for row in listed[1:]] == arms
    assert "P0 is now Q0" in warnings and "P1 is recorded as withdrawn" in warnings
    listed, _ = exported(saved([["id", "name"], ["Q0", "a"], ["P0", "b"]], "new.csv"))
    assert [row[-1] for row in listed[1:]] == [arms[0], ""]


def test_a_formula_in_a_row_that_the_design_skipped_does_not_stop_the_list(tmp_path):
    book = openpyxl.Workbook()
    for row in [["id", "weight"], *([f"m{k}", 20 + k] for k in range(6)), ["Mean", "=AVERAGE(B2:B7)"]]:
        book.active.append(row)
    book.save(tmp_path / "mice.xlsx")
    mdesign.design(tmp_path / "mice.xlsx", tmp_path / "s", method="complete", skip_rows=[8])
    mdesign.assign(tmp_path / "s", "mice")
    mdesign.export(tmp_path / "s", "allocation", tmp_path / "list.csv", rows=tmp_path / "mice.xlsx")
    assert pd.read_csv(tmp_path / "list.csv").arm.notna().tolist() == [True] * 6 + [False]
