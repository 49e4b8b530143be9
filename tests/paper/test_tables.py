"""The paper's tables and page: their figures, and that users' text stays text."""

import io
import re
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pytest

import mdesign
from mdesign.analysis.numerics.survival_curves import median_interval
from mdesign.errors import InputError
from mdesign.report.paper.latex import latex_document
from mdesign.report.paper.tables import stored_tables
from mdesign.report.paper.word import word_document
from mdesign.report.tables import TextTable

AWKWARD = r"=1+1 <b>50% & $x_1^{2}$ \input{a} #~"


@pytest.fixture
def study(tmp_path, patients):
    def analysed(table=patients, design=(), **options):
        folder = tmp_path / "study"
        asked = {"covariates": "x0,site,cured", "id": "id", **dict(design)}
        mdesign.design(patients, out=folder, method="complete", draws=200, **asked)
        mdesign.assign(folder, seed="public")
        return folder, mdesign.test(folder, table, **{"outcome": "y", **options})

    return analysed


def rows_of(table):
    return {row[0]: row[1:] for row in table.rows}


def arms_of(folder):
    return dict(line.split(",")[:2] for line in (folder / "assignment.csv").read_text().splitlines())


def test_the_baseline_table_counts_people_and_not_cluster_means(study, patients):
    table = patients.assign(spent=np.exp(2 * patients.x1).where(patients.index >= 4))
    folder, _ = study(table, {"cluster": "ward"}, baseline="spent", unit_name="wards", people_name="patients")
    rows = rows_of(stored_tables(folder)[0])
    controls = table[table.ward.map(arms_of(folder)) == "control"]
    assert rows["Wards, n"][:2] == ["6", "6"]
    assert rows["Patients, n"][0] == str(len(controls))
    assert rows["cured, n (%)"][0] == f"{controls.cured.sum()} ({100 * controls.cured.mean():.1f})"
    assert float(rows["x0, mean (SD)"][0].split()[0]) == pytest.approx(controls.x0.mean(), abs=0.006)
    median = float(rows["spent, median (IQR)"][0].split()[0])
    assert median == pytest.approx(controls.spent.median(), abs=0.05)
    assert sum(map(int, rows["missing"][:2])) == 4


def test_the_frame_and_the_workbook_hold_the_records_figures(study, tmp_path):
    folder, result = study(statistic="adjusted")
    (row,) = result.to_frame().to_dict("records")
    for name in ("estimate", "standard_error", "ci_low", "ci_high", "p_value"):
        assert row[name] == getattr(result, name)
    mdesign.export(folder, "tables", tmp_path / "tables.xlsx")
    *_, names, values = openpyxl.load_workbook(tmp_path / "tables.xlsx")["Table 2"].values
    assert dict(zip(names, values, strict=True))["estimate"] == pytest.approx(result.estimate)


def test_users_text_stays_text_in_every_format(study, tmp_path):
    folder, _ = study(labels={"y": AWKWARD}, arm_labels={"control": AWKWARD})
    for ending in ("docx", "xlsx", "tex"):
        mdesign.export(folder, "tables", tmp_path / f"tables.{ending}")
    assert docx.Document(tmp_path / "tables.docx").tables[1].cell(1, 0).text == AWKWARD
    cell = openpyxl.load_workbook(tmp_path / "tables.xlsx")["Table 2"]["A3"]
    assert (cell.value, cell.data_type) == (AWKWARD, "s")
    assert "<b>" not in (folder / "test.html").read_text()
    assert r"\input" not in (tmp_path / "tables.tex").read_text()


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX")
def test_the_latex_compiles_and_prints_the_text(study, tmp_path):
    folder, _ = study(labels={"y": AWKWARD, "x0": "\u8840\u5723 \u2265 5"})
    assert "LuaLaTeX" in mdesign.export(folder, "tables", tmp_path / "tables.tex")["warnings"][0]
    subprocess.run(["pdflatex", "-halt-on-error", "tables"], cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "tables.pdf", "-"], cwd=tmp_path, text=True)
    assert "=1+1 <b>50% & $x" in text


def test_the_flow_gives_reasons_and_the_page_names_nobody(study, patients):
    is_lost = patients.index < 5
    reasons = np.where(patients.index < 2, "moved away", "")
    folder, result = study(
        patients.assign(y=patients.y.mask(is_lost), why=reasons), missing="drop", loss_reason="why"
    )
    mdesign.amend(folder, "u003", withdrawn=True, reason="u003 changed her mind")
    mdesign.test(
        folder,
        patients.assign(y=patients.y.mask(is_lost), why=reasons),
        "y",
        missing="drop",
        loss_reason="why",
    )
    *_, flow, stayed = stored_tables(folder)
    counts = {label: sum(int(cell or 0) for cell in cells) for label, cells in rows_of(flow).items()}
    assert (counts["of whom: moved away"], counts["of whom: no reason given"]) == (2, 2)
    assert sum(map(int, stayed.rows[0][1:3])) == 55
    assert "u000" in " ".join(result.warnings)
    for path in (folder / "test.html", folder / "test-tables.json", *folder.glob("plots/test-*.svg")):
        assert not re.search(r"\bu0\d\d\b", path.read_text()), path


def test_non_inferiority_shows_both_one_sided_bounds(study, patients):
    folder, result = study(margin=0.5, better="higher", alpha=0.025)
    upper = mdesign.test(folder, patients, "y", alternative="less", alpha=0.025, out=folder.parent / "other")
    (row,) = result.to_frame().to_dict("records")
    assert result.ci_high is None
    assert (row["ci_low"], row["ci_high"]) == pytest.approx((result.ci_low, upper.ci_high))
    assert "95% CI" in stored_tables(folder)[1].header


def test_subgroups_show_each_arms_events_and_curves_their_numbers_at_risk(study, patients):
    folder, _ = study(outcome="days", event="died", statistic="adjusted", subgroups="site")
    north = patients[(patients.site == "north") & (patients.id.map(arms_of(folder)) == "control")]
    assert rows_of(stored_tables(folder)[2])["north"][0] == f"{north.died.sum()}/{len(north)}"
    assert "at risk" in next(folder.glob("plots/*survival*")).read_text()
    assert not list(folder.glob("plots/*forest*"))


@pytest.mark.parametrize("size", [1, 8])
def test_a_medians_interval_covers_it(size):
    rng, covered = np.random.default_rng(3), []
    unit = np.repeat(np.arange(30), size)
    for _ in range(400):
        times = np.exp(0.6 * rng.standard_normal(30)[unit] + 0.8 * rng.standard_normal(len(unit)))
        ends = rng.uniform(0.5, 6, len(unit))
        low, high = median_interval(np.minimum(times, ends), 1.0 * (times < ends), 0 * ends + 1, unit, 0.05)
        covered.append(low <= 1 <= (high or np.inf))
    assert np.mean(covered) >= 0.92


def test_tables_are_refused_without_an_analysis_or_over_a_file(study, tmp_path):
    folder, _ = study()
    (tmp_path / "kept.docx").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        mdesign.export(folder, "tables", tmp_path / "kept.docx")
    with pytest.raises(InputError, match="names no kind"):
        mdesign.export(folder, "tables", tmp_path / "tables.pdf")
    (folder / "test.json").unlink()
    with pytest.raises(InputError, match="Run 'mdesign test' first"):
        mdesign.export(folder, "tables", tmp_path / "tables.tex")


@pytest.mark.parametrize(("statistic", "is_adjusted"), [("robust", True), ("mean-diff", False)])
def test_the_footnotes_say_whether_an_estimate_is_adjusted(study, statistic, is_adjusted):
    folder, result = study(design={"covariates": "x0"}, statistic=statistic, subgroups="site")
    said = " ".join(table.explanation for table in stored_tables(folder))
    assert ("adjusted for x0" in result.sentence) == ("adjusted for x0" in said) == is_adjusted
    assert ("Each estimate is adjusted" in said) == is_adjusted


def test_long_labels_leave_a_narrow_column_room_for_its_numbers():
    table = TextTable("", ["Outcome", "Figures", "Interval", "p"], [[*["a long label " * 5] * 3, "0.007"]])
    shares = table.column_shares()
    assert sum(shares) <= 1 + 1e-9
    assert shares[-1] >= table.least_shares()[-1] > len("0.007") / 110


def test_latex_columns_never_add_up_to_more_than_a_line():
    document = latex_document([TextTable("", ["x" * 40] * 6, [["1"] * 6])]).decode()
    shares = re.findall(r"arraybackslash}p{\\dimexpr ([\d.]+)", document)
    assert len(shares) == 6 and sum(map(float, shares)) <= 1


@pytest.mark.parametrize(("level", "points"), [("Rotterdam", 55), ("WOMAC", 44)])
def test_word_leaves_an_indented_level_room_in_a_crowded_table(level, points):
    """The points are the word's width in DejaVu Serif, which stands in where Times is missing."""
    table = TextTable("", ["", *"abcd"], [[level, *["1,234 (56.7) " * 4] * 4]], indented=[0])
    cell = docx.Document(io.BytesIO(word_document([table]))).tables[0].cell(1, 0)
    margins = 10.8
    assert cell.width.pt - margins - cell.paragraphs[0].paragraph_format.left_indent.pt >= points


def test_word_has_a_minus_that_no_line_can_part_from_its_number():
    rows = [["COVID-19, 10%-20%", "-1.75 to -0.54", "2e-05"]]
    document = docx.Document(io.BytesIO(word_document([TextTable("", ["a", "b", "c"], rows, "null: -2")])))
    cells = [cell.text for cell in document.tables[0].rows[1].cells]
    assert cells == ["COVID-19, 10%-20%", "\u22121.75 to \u22120.54", "2e\u221205"]
    assert document.paragraphs[-1].text == "null: \u22122"


def test_the_baseline_table_lists_levels_as_they_were_declared(patients, tmp_path):
    levels = ["<=20", "20-50", ">50"]
    table = patients[["id", "y"]][:12].assign(size=np.repeat(levels, [2, 4, 6]))
    mdesign.design(None, tmp_path, config={"id": "id", "columns": {"size": {"levels": levels}}})
    mdesign.enrol(tmp_path, table[["id", "size"]])
    mdesign.test(tmp_path, table, "y", interval=False)
    rows = stored_tables(tmp_path)[0].rows[2:]
    counts = [(level, sum(int(cell.split()[0]) for cell in arms)) for level, *arms, _ in rows]
    assert counts == [("<=20", 2), ("20-50", 4), (">50", 6)]


def test_subgroups_are_printed_as_their_levels_were_declared(patients, tmp_path):
    levels = ["<=20", "20-50", ">50"]
    table = patients[["id", "y"]][:24].assign(size=np.repeat(levels, [6, 8, 10]))
    protocol = {"id": "id", "columns": {"size": {"levels": levels}}, "strata": ["size"], "max_gap": 2}
    mdesign.design(None, tmp_path, config=protocol)
    mdesign.enrol(tmp_path, table[["id", "size"]])
    mdesign.test(tmp_path, table, "y", subgroups="size", interval=False, plots=False)
    (printed,) = (each for each in stored_tables(tmp_path) if "Subgroups" in each.title)
    counts = [(row[0], sum(int(cell.split("n = ")[1]) for cell in row[1:3])) for row in printed.rows[1:]]
    assert counts == [("<=20", 6), ("20-50", 8), (">50", 10)]


@pytest.mark.parametrize("arms", ["a,b", "a,b,c"])
@pytest.mark.parametrize(
    ("asked", "null"),
    [({"margin": 0.45, "better": "higher"}, "-0.45, the limit of non-inferiority"), ({"null": 2}, "2")],
)
def test_a_null_that_is_not_zero_is_called_the_null_hypothesis(study, arms, asked, null):
    folder, result = study(design={"arms": arms, "plots": False}, **asked)
    for said in (result.sentence, stored_tables(folder)[1].explanation):
        assert f"(null hypothesis: an effect of {null})" in said
