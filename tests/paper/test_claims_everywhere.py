"""No output leaves out what a reader needs in order to trust a figure."""

import html
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import mdesign
from mdesign.cli.main import app
from mdesign.options.analysis import Plan
from mdesign.report.paper.precision import Precision
from mdesign.report.paper.tables import stored_tables


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text_of(path):
    if path.suffix == ".docx":
        return " ".join(each.text for each in docx.Document(path).paragraphs)
    if path.suffix == ".xlsx":
        return " ".join(
            str(cell) for sheet in openpyxl.load_workbook(path) for row in sheet.values for cell in row
        )
    return html.unescape(path.read_text())


def outputs(table, *flags):
    table.to_csv("results.csv", index=False)
    run = CliRunner().invoke(app, ["test", "study", "results.csv", *flags])
    assert run.exit_code == 0, run.output
    mdesign.export("study", "replication", "referee", outcomes="results.csv")
    paths = [Path("study/test.html"), Path("referee/CLAIMS.txt")]
    for layout in ("rows", "columns"):
        for ending in ("docx", "tex", "xlsx"):
            paths.append(Path(f"{layout}.{ending}"))
            mdesign.export("study", "tables", paths[-1], layout=layout)
    return {"terminal": run.stdout, **{str(path): text_of(path) for path in paths}}


def absent(found, *claims):
    return [(name, claim) for name, text in found.items() for claim in claims if claim not in text]


def drawn(table, **options):
    mdesign.design(
        table, "study", **{"id": "id", "covariates": "x0", "method": "complete", "draws": 200} | options
    )
    mdesign.assign("study", seed="public")


def test_every_output_has_the_claims_of_an_analysis(patients):
    noise = np.random.default_rng(1).standard_normal((60, 8))
    table = patients.assign(arm=["control", "new"] * 30, **{f"z{k}": noise[:, k] for k in range(8)})
    Path("plan.yaml").write_text("outcome: days\nevent: died\nstatistic: logrank\n")
    mdesign.design(
        table, "study", id="id", covariates="x0", method="complete", drawn="arm", draws=200, plan="plan.yaml"
    )
    table = table.assign(days=table.days.mask(table.index < 2), died=table.died * (table.index < 24))
    adjust = ",".join(f"z{k}" for k in range(8))
    found = outputs(table, "--statistic", "adjusted", "--adjust", adjust, "--missing", "drop")
    assert not absent(
        found, "did not draw", "departs from the plan", "shrunk to", "a conditional", "2 of 60 units"
    )


def test_every_output_has_a_stop_and_the_committees_mark(patients):
    Path("plan.yaml").write_text("outcome: y\nspending: pocock\ninformation: 120\n")
    drawn(patients, plan="plan.yaml", title="The <b> trial")
    arms = pd.read_csv("study/assignment.csv").set_index("id").arm
    found = outputs(patients.assign(y=patients.y + 5 * (patients.id.map(arms) != "control")), "--look", "0.5")
    assert not absent(found, "committee alone", "the rule says to stop", "tends to be too large")
    page = Path("study/test.html").read_text()
    assert page.index("<h1>The &lt;b&gt; trial") < page.index("says to stop") < page.index("Registration")
    assert page.count("says to stop") == 1
    assert all(found[f"{layout}.docx"].startswith("The <b> trial Table 1.") for layout in ("rows", "columns"))
    assert r"\section*{The \textless{}b\textgreater{} trial}" in found["rows.tex"]
    assert "says to stop" in stored_tables(Path("study"))[0].explanation


@pytest.mark.slow
@pytest.mark.parametrize("look", ["0.5", "1"])
def test_who_is_left_out_is_said_once_and_the_plans_hash_only_on_request(patients, look):
    Path("plan.yaml").write_text(
        "spending: pocock\nmissing: drop\nanalyses:\n  main: {outcome: y}\n  other: {outcome: falls}\n"
    )
    drawn(patients, plan="plan.yaml")
    found = outputs(patients.assign(y=patients.y.mask(patients.index < 2)), "--look", look)
    page = found["study/test.html"]
    assert page.count("Left out for lack of") == 1
    assert "follows 'main' in plan.yaml, as stored with the design." in page
    assert "follows" not in found["terminal"]
    assert "follows 'main'" in CliRunner().invoke(app, ["test", "study", "results.csv", "--verbose"]).stdout


def test_one_table_names_each_event_and_counts_the_withdrawn(patients):
    drawn(patients)
    mdesign.amend("study", "u003", withdrawn=True, reason="moved")
    table = patients.assign(end=["death", "transplant", "censored"] * 20)
    causes = {
        "first": {"outcome": "days", "event": "end", "success": "death", "competing": "transplant"},
        "second": {"outcome": "days", "event": "end", "success": "transplant", "competing": "death"},
        "third": {"outcome": "cured", "statistic": "mean-diff"},
    }
    result = mdesign.test("study", table, config={"statistic": "logrank", "analyses": causes})
    assert "(event: transplant)" in result.analyses[1]["sentence"]
    _, results, flow = stored_tables(Path("study"))
    assert len(results.rows) == 3 and "competing" in results.rows[0][2]
    risks = [100 * arm["mean"] for arm in result.analyses[2]["by_arm"]]
    assert float(results.rows[2][5]) == pytest.approx(risks[1] - risks[0], abs=0.005)
    assert len({len(row[5].partition(".")[2]) for row in results.rows}) == 1
    assert any("withdrawn, with an outcome" in row[0] for row in flow.rows)


@pytest.mark.parametrize("design", [{}, {"cluster": "ward"}])
def test_a_files_labels_are_used_and_a_date_is_a_date(patients, design):
    table = patients.assign(born=pd.date_range("2001-01-01", periods=60))[["id", "ward", "born", "x0", "y"]]
    table.to_stata(
        "trial.dta",
        write_index=False,
        convert_dates={"born": "td"},
        variable_labels={"born": "Born", "y": "Pain", "x0": "Age"},
    )
    drawn("trial.dta", covariates="born,x0", **design)
    result = mdesign.test(
        "study", "trial.dta", "y", labels={"x0": "Years"}, arm_labels={"control": "usual care"}
    )
    rows = {row[0].partition(",")[0]: row[1] for row in stored_tables(Path("study"))[0].rows}
    assert rows["Born"].startswith("2001-") and "Years" in rows
    assert "for Pain" in result.sentence and "The control is usual care" in result.meaning


def test_no_p_value_is_rounded_onto_alpha_or_to_nothing():
    shown = [Precision(2, 3).p(Plan(alpha=0.05), each) for each in (0.0501, 0.04996, 0.39, 1e-6)]
    assert shown == ["0.0501", "0.04996", "0.390", "<0.0001"]
