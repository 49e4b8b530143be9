"""Tables as people save them: the same units as the clean file, or a message that settles the doubt."""

import contextlib
import csv
import datetime
import io

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdesign import InputError
from mdesign.options.analysis import Plan
from mdesign.options.reading import Reading
from mdesign.tables.formats.cells import guard, unguard
from mdesign.tables.inputs import load_inputs
from mdesign.tables.meaning.arms import read_assignment
from mdesign.tables.meaning.matrices import read_allocations, read_gram_root
from mdesign.tables.meaning.outcomes import read_outcomes
from mdesign.tables.table import read_table

ROWS = [
    ["id", "town", "income", "seen"],
    ["007", "Málaga", "1234.5", "2024-01-31"],
    ["010", "Bern", "-980.25", "2024-02-01"],
    ["12345678901234567890", "Málaga", "15000", "2023-12-05"],
]
CLEAN = "".join(",".join(row) + "\n" for row in ROWS)
EXPECTED = (
    ("007", "010", "12345678901234567890"),
    [[1, 0, 1], [1234.5, -980.25, 15000], [19753, 19754, 19696]],
)


@pytest.fixture
def read(tmp_path):
    def run(content, name="t.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_inputs(tmp_path / name, None, options)

    return run


def content(loaded):
    units = loaded.inputs.units
    return units.ids, [column.values.tolist() for column in units.covariates]


def quoted(rows):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue()


SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    **{
        codec: CLEAN.encode(codec)
        for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS,
    "declared separator": "sep=;\n" + SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234,5", "1.234,5").replace("15000", "15.000"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("15000", '"15,000"'),
    "thousands spaces": SEMICOLONS.replace("15000", "15\u00a0000").replace("-980", "\u2212980"),
    "title": "Baseline data, final\n\n" + CLEAN,
    "padded title": "Baseline data,,,\n,,,\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n" for line in CLEAN.splitlines()),
    "spaces": quoted(ROWS).replace(",", " , "),
    "case": CLEAN.replace("id,town", "ID,Town").replace("Málaga", "MÁLAGA", 1),
    "decomposed accent": CLEAN.replace("á", "a\u0301", 1),
    "day first": CLEAN.replace("2024-01-31", "31/01/2024").replace("2024-02-01", "1/2/2024"),
    "month names": CLEAN.replace("2024-01-31", "31-Jan-24").replace("2024-02-01", '"February 1, 2024"'),
    "R row names": quoted([[str(k or ""), *row] for k, row in enumerate(ROWS)]),
    "R row names as ids": CLEAN.removeprefix("id"),
    "R write.table": CLEAN.removeprefix("id,"),
    "R write.table with spaces": quoted(ROWS).replace(",", " ").removeprefix('"id" '),
    "Excel text formula": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_way_of_saving_reads_the_same(read, variant):
    assert content(read(VARIANTS[variant])) == EXPECTED


def test_workbooks_stata_files_and_frames_read_the_same(read, tmp_path):
    book, frame = (
        openpyxl.Workbook(),
        pd.DataFrame(ROWS[1:], columns=ROWS[0]).astype({"income": "float32", "seen": "M8[ns]"}),
    )
    book.active.append(["A title"])
    book.active.append(ROWS[0])
    for unit, town, income, seen in ROWS[1:]:
        book.active.append([unit, town, float(income), datetime.date.fromisoformat(seen)])
    book.active["A3"], book.active["A3"].number_format = 7, "000"
    book.save(tmp_path / "t.xlsx")
    frame.to_stata(tmp_path / "t.dta", write_index=False, version=118)
    for source in (tmp_path / "t.xlsx", tmp_path / "t.dta", frame, frame.set_index("id")):
        assert content(load_inputs(source, None, {})) == EXPECTED
    book.create_sheet("More").append(["x"])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        load_inputs(tmp_path / "t.xlsx", None, {})


@pytest.mark.parametrize(
    ("text", "message", "option", "values"),
    [
        ("id;x\na;1.234\nb;2.500\n", "--decimal", {"decimal": ","}, [1234, 2500]),
        ('id,x\na,"1,234"\nb,5\n', "--decimal", {"decimal": "."}, [1234, 5]),
        ("id,x\na,01/02/1970\nb,01/03/1970\n", "--date-order", {"date_order": "mdy"}, [1, 2]),
        ("id,x\nМосква,1\nОмск,2\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, [1, 2]),
        ("id,x\na,NA\nb,Europe\n", "--missing-values", {"missing_values": ""}, [1, 0]),
        ("id,x\na,1\nb,2\nc,3+\n", r"row 4: '3\+'.*--categorical", {"categorical": "x"}, [0, 1, 2]),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, text, message, option, values):
    with pytest.raises(InputError, match=message):
        read(text)
    assert content(read(text, **option))[1] == [values]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"id,w\na,10\nb,{cell}\nc,11\n", f"column 'w', row 3: '{cell}'")
            for cell in ("12 kg", "<5", "inf", "1e999", "5%", "1_0")
        ),
        *(
            (f"id,w\na,10\nb,{cell}\nc,11\n", r"Missing.*column 'w', row 3 \(id b\)")
            for cell in ("", "NA", "n/a", ".", "NULL", "-", "#N/A")
        ),
        ("id,w\na,1\nb,2\na,3\n", "rows 2, 4: duplicate id 'a'"),
        ("id,w\na,1\n,2\n", "row 3: the id is empty"),
        ("id,w\na,1\nb,2\nTotal,3\n", "summary"),
        ("id,w\n1.23457E+15,1\n2,2\n", "rounded"),
        ("id,w,w\na,1,2\nb,2,3\n", "two columns"),
        ("id,w\na,1\nb,2,5\n", "row 3: 3 cells"),
        ('id,w\na,1\n"b,2\nc,3\n', "row 3.*quotation"),
        ("a,1,2\nb,2,3\nc,4,5\n", "looks like data"),
        ("id,w\n", "no data"),
    ],
)
def test_bad_tables_are_refused_with_their_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_labels_that_look_missing_are_kept_with_a_warning(read):
    loaded = read("id,country,drug\na,NA,None\nb,ZA,Aspirin\n")
    assert [column.levels for column in loaded.inputs.units.covariates] == [("NA", "ZA"), ("Aspirin", "None")]
    assert sum("kept as a label" in warning for warning in loaded.warnings) == 2


def test_imputation_fills_the_mean_and_adds_an_indicator(read):
    weight = read("id,w\na,1\nb,\nc,3\n", missing="impute").inputs.units.covariates[0]
    assert [(name, values.tolist()) for name, values in weight.expanded()] == [
        ("w", [1, 2, 3]),
        ("w (missing)", [0, 1, 0]),
    ]


@pytest.mark.parametrize(
    ("header", "first", "expected"),
    [
        ("x,PatientID", "5,{}", "PatientID"),
        ("clinic,x", "c{},5", "clinic"),
        ("valid,x", "{},5", None),
        ("sex,x", "f,{}", None),
    ],
)
def test_the_id_column_is_found_as_documented(read, header, first, expected):
    assert read("\n".join([header, *(first.format(k) for k in range(8))])).inputs.units.id_name == expected


def test_suspicious_columns_get_a_warning(read):
    rows = "".join(
        f"u{k},{100 + k},said {'very ' * 6}{k},2024-01-0{k + 1},{-99 if k == 3 else k % 4}\n"
        for k in range(8)
    )
    warnings = " ".join(read("id,serial,comment,born,score\n" + rows).warnings)
    for phrase in ("'serial' looks like an id", "free text", "'born' holds dates", "'score' holds -99"):
        assert phrase in warnings


@given(st.text("'=+-@a1"))
def test_guarded_cells_are_no_formulas_and_read_back(text):
    assert not guard(text).startswith(("=", "+", "-", "@"))
    assert unguard(guard(text)) == text


PIECES = [
    *CLEAN.replace("\n", ",\n,").split(","),
    *',,,;\t\n\n\r" .-01',
    "NA",
    "y",
    "arm",
    "yes",
    "1e",
    "\0",
    "1/2/3",
    "sep=",
    "%",
]
PATCHES = st.lists(st.tuples(st.integers(0, 140), st.integers(0, 20), st.sampled_from(PIECES)), max_size=5)


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.sampled_from(
        [CLEAN, SEMICOLONS, "007,010\n1,0\n0,1\n", "1,0,0\n0,1,0\n0,0,1\n", "id,arm\n007,1\n010,0\n", ""]
    ),
    PATCHES,
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.sampled_from([b"", b"", b"", b"\xff", b"PK\x03\x04", b"<stata_dta>"]),
)
def test_readers_give_a_result_or_a_clear_error(tmp_path_factory, text, patches, codec, prefix):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    for start, length, piece in patches:
        text = text[:start] + piece + text[start + length :]
    path.write_bytes(prefix + text.encode(codec))
    units = load_inputs(pd.DataFrame(ROWS[1:], columns=ROWS[0]), None, {}).inputs.units
    order = pd.RangeIndex(3).to_numpy()
    readers = (
        lambda: load_inputs(path, None, {"missing": "impute"}),
        lambda: read_outcomes(
            read_table(path, Reading(), ""), units, ["income"], Plan(adjust=["town"], missing="drop")
        ),
        lambda: read_assignment(read_table(path, Reading(), ""), units, ["control", "treatment"]),
        lambda: read_allocations(str(path), units, order, None, 2, []),
        lambda: read_gram_root(str(path), units, order, None, []),
    )
    for reader in readers:
        with contextlib.suppress(InputError):
            assert reader() is not None
