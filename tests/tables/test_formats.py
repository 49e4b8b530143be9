"""Workbooks and statistical files: values, labels and formats are kept apart."""

import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text

import mdesign
from mdesign import InputError
from mdesign.tables.inputs import load_inputs


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("units")
    for row, cells in enumerate([list(frame), *frame.to_numpy(object).tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


def coded(write):
    def run(frame, path):
        codes, labels = pd.factorize(frame.town)
        write(frame.assign(town=codes + 1), path, variable_value_labels={"town": dict(enumerate(labels, 1))})

    return run


WRITERS = {
    "t.csv": lambda frame, path: frame.to_csv(path, index=False),
    "german.csv": lambda frame, path: frame.to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-8-sig"
    ),
    "t.txt": lambda frame, path: frame.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "t.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "t.xls": write_xls,
    "t.ods": lambda frame, path: frame.to_excel(path, index=False),
    "t.parquet": lambda frame, path: frame.set_index("id").to_parquet(path),
    "t.dta": coded(pyreadstat.write_dta),
    "single.dta": lambda frame, path: frame.astype({"x": "float32"}).to_stata(
        path, write_index=False, version=118
    ),
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "t.sav": coded(pyreadstat.write_sav),
    "t.xpt": pyreadstat.write_xport,
}


@settings(max_examples=4)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["{:03}", "P-{}", "{}"]))
@pytest.mark.slow
def test_one_table_in_every_form_gives_one_design_and_one_p_value(seed, pattern):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "id": [pattern.format(k) for k in rng.choice(900, 10, replace=False)],
            "x": rng.normal(50, 20, 10).round(2),
            "town": rng.permutation(["Bern", "New York", "Oslo"] * 4)[:10],
            "y": rng.normal(0, 3, 10).round(1),
        }
    )

    def result(source):
        design = mdesign.design(source, covariates="x,town")
        analysis = mdesign.test(design, source, "y", assignment=mdesign.assign(design, "seed"), adjust="x")
        return design.fingerprint, analysis.p_value

    expected = result(frame)
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            write(frame, str(Path(folder, name)))
            assert result(Path(folder, name)) == expected, name


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith(("csv", "txt"))])
def test_a_file_that_is_cut_short_is_refused_by_name(name, tmp_path):
    path = tmp_path / name
    WRITERS[name](pd.DataFrame({"id": ["a", "b"], "x": [1.5, 2.0], "town": ["u", "v"]}), str(path))
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(InputError, match=name):
        load_inputs(path, None, {})


@pytest.fixture
def sheet():
    page = openpyxl.Workbook().active
    for row in [["id", "x", "site"], *([k, k * k / 100, "ab"[k > 2]] for k in range(1, 5))]:
        page.append(row)
    return page


def read(page, tmp_path, **options):
    page.parent.save(tmp_path / "t.xlsx")
    return load_inputs(tmp_path / "t.xlsx", None, options)


@pytest.mark.parametrize(
    ("layout", "first"), [('"P"000', "P001"), ("00\\-000", "00-001"), ("0000", "0001"), ("0.00", "1")]
)
def test_an_id_keeps_the_form_that_the_sheet_shows(sheet, tmp_path, layout, first):
    for cell in sheet["A"][1:]:
        cell.number_format = layout
    assert read(sheet, tmp_path).inputs.units.ids[0] == first


def test_a_percentage_is_a_fraction_and_a_limit_on_it_says_so(sheet, tmp_path):
    for cell in sheet["B"][1:]:
        cell.number_format = "0%"
    loaded = read(sheet, tmp_path, constraints={"max_difference": {"x": 5}})
    assert (loaded.account["columns"][0]["max"], "percentage point is 0.01" in loaded.warnings[0]) == (
        0.16,
        True,
    )


def test_merged_cells_are_filled_down_and_names_stay_over_their_cells(sheet, tmp_path):
    sheet.merge_cells("C2:C3")
    for row in range(2, 6):
        sheet.cell(row, 4, "note")
    units = read(sheet, tmp_path).inputs.units
    assert (units.ids, units.column("site").values.tolist()) == (("1", "2", "3", "4"), [0, 0, 1, 1])


def test_hidden_rows_are_asked_about(sheet, tmp_path):
    sheet.row_dimensions[3].hidden = True
    with pytest.raises(InputError, match="row 3.*--hidden-rows"):
        read(sheet, tmp_path)
    assert [read(sheet, tmp_path, hidden_rows=policy).inputs.units.n for policy in ("keep", "drop")] == [4, 3]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_was_never_calculated_is_refused_if_it_is_used(engine, tmp_path):
    pd.DataFrame({"id": list("abc"), "x": [1, 2, 4], "twice": ["=B2*2", "=B3*2", "=B4*2"]}).to_excel(
        tmp_path / "t.xlsx", engine=engine, index=False
    )
    with pytest.raises(InputError, match="'twice', rows 2, 3, 4: a formula"):
        load_inputs(tmp_path / "t.xlsx", None, {})
    assert load_inputs(tmp_path / "t.xlsx", None, {"covariates": "x"}).inputs.units.n == 3


def test_an_ods_sheet_keeps_shown_ids_hidden_rows_and_merges(tmp_path):
    def cell(shown, **attributes):
        made = table.TableCell(**({"valuetype": "string"} | attributes))
        made.addElement(text.P(text=shown))
        return made

    book, page = opendocument.OpenDocumentSpreadsheet(), table.Table(name="units")
    rest = [cell("site"), cell("a", numberrowsspanned=2), table.CoveredTableCell(), cell("b")]
    for k, last in enumerate(rest):
        row = table.TableRow(visibility="filter" if k == 3 else "visible")
        row.addElement(cell(f"P00{k}", valuetype="float", value=k) if k else cell("id"))
        row.addElement(last)
        page.addElement(row)
    book.spreadsheet.addElement(page)
    book.save(str(tmp_path / "t.ods"))
    units = load_inputs(tmp_path / "t.ods", None, {"hidden_rows": "drop"}).inputs.units
    assert (units.ids, units.column("site").levels) == (("P001", "P002"), ("a",))


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    def write(values, labels):
        path = str(tmp_path / f"t.{request.param}")
        frame = pd.DataFrame({"id": list("ABCDEF"), "x": values})
        getattr(pyreadstat, f"write_{request.param}")(frame, path, variable_value_labels={"x": labels})
        return path

    return write


def test_labelled_covariates(labelled):
    def column(*arguments, **options):
        return load_inputs(labelled(*arguments), None, options).inputs.units.column("x")

    assert column([0, 3, 10, 4, 5, 0], {0: "None", 10: "Worst"}).values.tolist() == [0, 3, 10, 4, 5, 0]
    assert column([1, 2, 3] * 2, {1: "Mill", 2: "Mill", 3: "Ford"}).levels == ("Ford", "Mill (1)", "Mill (2)")
    assert column([1, 2] * 3, {1: "10", 2: "25"}).values.tolist() == [10, 25] * 3
    assert column([1, 2, 3, 4, 5, 9], {9: "Refused"}, missing="impute").missing.sum() == 1
    with pytest.raises(InputError, match="--missing-values=99"):
        column([1, 2, 3, 4, 5, 99], {99: "Ne sait pas"})


def test_labelled_outcomes(labelled):
    design = mdesign.design(pd.DataFrame({"id": list("ABCDEF")}), method="complete")
    arms = pd.DataFrame({"id": design.ids, "arm": [1, 1, 1, 0, 0, 0]})

    def estimate(*arguments, **options):
        return mdesign.test(design, labelled(*arguments), "x", assignment=arms, **options).estimate

    assert estimate([0, 0, 3, 3, 2, 4], {0: "None"}) == pytest.approx(-2)
    assert estimate([0, 0, 0, 1, 1, 1], {0: "Alive", 1: "Dead"}) == -1
    assert estimate([1, 1, 1, 2, 2, 2], {1: "Yes", 2: "No"}) == 1
    with pytest.raises(InputError, match="--success"):
        estimate([1, 1, 1, 2, 2, 2], {1: "Alive", 2: "Dead"})
    assert estimate([1, 1, 1, 2, 2, 2], {1: "Alive", 2: "Dead"}, success="Dead") == -1


def test_a_single_precision_id_keeps_every_digit(tmp_path):
    pd.DataFrame({"id": np.float32([20010004, 120010008]), "x": [1, 2]}).to_stata(
        tmp_path / "t.dta", write_index=False
    )
    assert load_inputs(tmp_path / "t.dta", None, {}).inputs.units.ids == ("20010004", "120010008")
