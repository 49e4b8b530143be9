"""Values that one format or another would garble."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pyreadstat
import pytest

import mdesign
from mdesign import InputError
from mdesign.options.reading import Reading
from mdesign.tables.meaning.columns import read_column
from mdesign.tables.table import read_table

HERE = Path(__file__).parent
WORKBOOKS = [HERE / "written" / f"libreoffice.{ending}" for ending in ("ods", "xlsx", "xls")]
HOURS = [2.5, 36, 100.25, 24]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table_of(source, **options):
    return read_table(source, Reading(**options), "covariate")


def rewritten(source, name, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as new:
        for part in old.namelist():
            new.writestr(
                part,
                change(old.read(part)) if part.endswith(("content.xml", "sheet1.xml")) else old.read(part),
            )
    return name


def test_a_duration_is_the_same_hours_in_every_format():
    frame = pd.DataFrame({"id": list("abcd"), "stay": pd.to_timedelta(HOURS, "h")})
    frame.to_csv("t.csv", index=False)
    frame.to_parquet("t.parquet")
    seconds = frame.assign(stay=np.multiply(HOURS, 3_600))
    pyreadstat.write_xport(seconds, "t.xpt", variable_format={"stay": "TIME8."})
    pyreadstat.write_sav(seconds, "t.sav", variable_format={"stay": "DTIME11"})
    sources = [*WORKBOOKS, frame, "t.csv", "t.parquet", "t.xpt", "t.sav"]
    for source, name in [*((each, "stay") for each in sources), *((each, "clock") for each in WORKBOOKS)]:
        column = read_column(table_of(source), name)
        assert (column.values.tolist(), column.unit) == (pytest.approx(HOURS), "hours"), source


@pytest.mark.parametrize("path", WORKBOOKS, ids=lambda path: path.suffix)
def test_libreoffices_workbooks_agree_on_errors_and_collapsed_rows(path):
    table = table_of(path)
    assert (table.hidden_rows, set(table.texts("note"))) == ({5}, {"a b"})
    assert read_column(table, "gap").missing.tolist() == [False, True, False, False]
    with pytest.raises(InputError, match="row 4: '#VALUE!'"):
        read_column(table, "broken")


def test_an_ods_from_another_writer_or_in_another_language():
    def foreign(xml):
        xml = (
            xml.replace(b"#VALUE!", b"#WERT!")
            .replace(b"#N/A", b"#NV")
            .replace(b' table:visibility="collapse"', b"")
        )
        xml = xml.replace(
            b'"string" office:string-value="" calcext:value-type="error"', b'"float" office:value="0"'
        )
        return xml.replace(b"><text:p>P2<", b' office:string-value="P2"><text:p>second<')

    table = table_of(rewritten(WORKBOOKS[0], "t.ods", foreign))
    assert (table.hidden_rows, table.texts("id")[1], table.texts("gap")[1]) == ({5}, "P2", "#N/A")
    with pytest.raises(InputError, match="#WERT!"):
        read_column(table, "broken")


def test_an_escaped_carriage_return_is_a_space():
    pd.DataFrame({"id": ["a", "b"], "site": ["North\r\nend", "North end"]}).to_excel(
        "t.xlsx", engine="xlsxwriter", index=False
    )
    assert table_of("t.xlsx").texts("site") == ["North end"] * 2


def test_parquet_keeps_its_index_bytes_zones_and_categories():
    assert mdesign.design(HERE / "tables" / "named_index.parquet", method="complete").ids == tuple(
        map(str, range(101, 113))
    )
    frame = pd.DataFrame(
        {
            "id": [b"\xff\x01", b"\xfe\x01"],
            "seen": pd.to_datetime(["2024-01-01 00:00", "2024-01-02 12:00"]).tz_localize("Etc/GMT-6"),
            "site": pd.Categorical([10, 20]),
        }
    )
    frame.to_parquet("t.parquet")
    for table in map(table_of, ("t.parquet", frame)):
        assert (table.texts("id"), read_column(table, "site").levels) == (["ff01", "fe01"], ("10", "20"))
        assert read_column(table, "seen").values.tolist() == [19_722.75, 19_724.25]


def test_a_transport_file_in_another_encoding_or_with_two_members():
    data = (HERE / "written" / "readstat.xpt").read_bytes()
    assert {table_of(path).texts("town")[0] for path in HERE.glob("written/readstat.*")} == {"Zürich"}
    Path("t.xpt").write_bytes(
        data.replace("Zürich".encode(), b"Z\xfcrich ").replace("Genève".encode(), b"Gen\xe8ve ")
    )
    western = table_of("t.xpt")
    assert (western.texts("town")[:2], "--encoding" in western.warnings[0]) == (["Zürich", "Genève"], True)
    assert table_of("t.xpt", encoding="cp1250").texts("town")[1] == "Genčve"
    pyreadstat.write_xport(pd.DataFrame({"id": ["a", "b"], "x": [1, 2]}), "more.xpt", table_name="ADSL")
    Path("t.xpt").write_bytes(data + Path("more.xpt").read_bytes()[240:])
    with pytest.raises(InputError, match="several data sets.*ADSL.*--sheet"):
        table_of("t.xpt")
    assert table_of("t.xpt", sheet="adsl").texts("x") == ["1", "2"]


def test_a_small_file_that_expands_hugely_is_refused_before_it_is_loaded(monkeypatch):
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    monkeypatch.setattr(pyarrow.parquet.ParquetFile, "read", None)
    changes = [
        (0, b"<table:table-row ", b'<table:table-row table:number-rows-repeated="900000" '),
        (0, b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="900000000" '),
        (1, b"</sheetData>", b'</sheetData><mergeCells><mergeCell ref="A9:XFD999999"/></mergeCells>'),
        (1, b"</sheetData>", b"<row><c><v>1</v></c></row>" * 1_100_000 + b"</sheetData>"),
        (1, b"</sheetData>", b" " * 40_000_000 + b"</sheetData>"),
    ]
    names = [
        rewritten(WORKBOOKS[kind], f"{number}.book", lambda xml, old=old, new=new: xml.replace(old, new))
        for number, (kind, old, new) in enumerate(changes)
    ]
    pd.DataFrame({"x": np.zeros(1_500_000, bool)}).to_parquet("t.parquet")
    Path("t.csv").write_text(",".join(f"c{k}" for k in range(20_000)) + "\n" + "1,2\n" * 20_000)
    for name in (*names, "t.parquet"):
        with pytest.raises(InputError, match="the limit is"):
            mdesign.design(name)
    with pytest.raises(InputError):
        mdesign.design("t.csv")


def test_a_huge_plan_and_too_many_units_for_waves_are_refused():
    Path("plan.yaml").write_text("outcome: [" + "y, " * 7_000_000 + "]")
    with pytest.raises(InputError, match="a config may have"):
        mdesign.design(pd.DataFrame({"x": range(8)}), plan="plan.yaml")
    with pytest.raises(InputError, match="in waves takes 50,000"):
        mdesign.design(pd.DataFrame({"x": range(50_001)}), waves=True)


@pytest.mark.parametrize("spelling", [str.lower, "X{}".format, lambda unit: unit.replace("P0", "p.")])
def test_a_matrix_whose_ids_were_respelt_is_matched_by_them(spelling):
    units = pd.DataFrame({"id": [f"P0{k}" for k in range(1, 9)], "x": [3, 1, 4, 1, 5, 9, 2, 6]})
    gram = pd.DataFrame(np.outer(units.x, units.x), units.id, units.id)
    order = units.id[[4, 2, 7, 0, 1, 6, 3, 5]]

    def made(matrix):
        matrix.to_csv("gram.csv", index=False)
        return mdesign.design(units, config={"kernel": {"type": "gram", "file": "gram.csv"}})

    assert made(gram.loc[order, order].rename(columns=spelling)).fingerprint == made(gram).fingerprint
    assert "not headed by the ids" in made(gram.set_axis(list("hgfedcba"), axis=1)).warnings[0]


def test_a_later_wave_is_read_as_the_first_was():
    first = "id,share,seen\n" + "".join(f"P00{k},{10 + 5 * k}%,{10 + k}/03/2024\n" for k in range(1, 9))
    mdesign.assign(mdesign.design(pd.read_csv(io.StringIO(first)), "study", method="complete"))
    wave = mdesign.extend("study", pd.DataFrame({"id": ["P7"], "share": [0.05], "seen": ["03/04/2024"]}))
    assert ["'P7' and 'P007'" in wave.warnings[0], "If it means 5" in wave.warnings[1]] == [True, True]
    assert wave.read["columns"][1]["min"] == (pd.Timestamp("2024-04-03") - pd.Timestamp(0)).days


def test_row_numbers_are_not_exported_as_record_ids_unasked(cli):
    mdesign.assign(mdesign.design(pd.DataFrame({"x": [3, 1, 4, 1, 5, 9]}), "study", method="complete"))
    assert "--row-numbers" in cli("export study redcap --out r.csv").err
    assert cli("export study redcap --out r.csv --row-numbers").status == 0


def test_a_newline_in_an_option_stays_text_in_the_protocol():
    units = pd.DataFrame({"x": range(8), "a # b": list("uv") * 4})
    mdesign.design(units, "study", strata=["a\n\n# b"], method="complete")
    assert Path("study/methods.md").read_text().count("\n#") == 0
