"""The pages and documents, printed as a reader would print them, hold every cell."""

import os
import shutil
import subprocess
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.report.paper.tables import stored_tables

pytestmark = pytest.mark.slow
TITLE = "Dose & duration: 100% follow-up"
ARMS = [*(f"Zidovudine plus didanosine {dose} mg" for dose in range(7)), "\u6a19\u6e96\u6cbb\u7642\u7fa4"]


def run(folder, program, *arguments):
    if not shutil.which(program) and not os.environ.get("MDESIGN_TESTS_NEED_PRINTING"):
        pytest.skip(f"{program} is not installed")
    return subprocess.run(
        [program, *arguments], cwd=folder, check=True, capture_output=True, timeout=120
    ).stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Eight arms with long names, three outcomes, and a baseline table of over sixty rows."""
    rng = np.random.default_rng(2)
    columns = {f"x{k}": rng.normal(1000 + 10 * k, 30, 160) for k in range(63)}
    table = pd.DataFrame({"id": [f"u{k:03}" for k in range(160)], **columns})
    folder = tmp_path_factory.mktemp("printed")
    mdesign.design(
        table, folder, id="id", covariates="x0", method="complete", arms=ARMS, draws=300, effort=0.01
    )
    mdesign.assign(folder, seed="public")
    labels = {
        "x1": "SpO\u2082 on room air\n\nat the first visit after admission",
        "x60": "Days alive and out of hospital",
    }
    mdesign.test(
        folder,
        table,
        ["x60", "x61", "x62"],
        baseline=list(columns)[1:60],
        labels=labels,
        interval=False,
        title=TITLE,
    )
    return folder


def lost_cells(folder, pdf, tables, ascii_only=False):
    """Return the cells that the PDF holds less often than the tables do."""
    printed = run(folder, "pdftotext", "-raw", pdf, "-").decode().replace("\u2212", "-")
    printed = "".join(printed.split()).replace("-", "")
    cells = Counter(
        "".join(cell.split()).replace("-", "")
        for table in tables
        for row in (table.header, *table.rows)
        for cell in row
    )
    return [
        cell
        for cell, count in cells.items()
        if printed.count(cell) < count and (cell.isascii() or not ascii_only)
    ]


def test_the_page_prints_every_cell_on_a4(folder):
    from playwright.sync_api import sync_playwright

    run(folder, "chromium", "--version")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((folder / "test.html").as_uri())
        page.pdf(path=folder / "page.pdf", format="A4")
    assert lost_cells(folder, "page.pdf", stored_tables(folder)) == []


@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_latex_prints_every_cell(folder, layout):
    warnings = mdesign.export(folder, "tables", folder / f"{layout}.tex", layout=layout)["warning_kinds"]
    run(folder, "pdflatex", "-halt-on-error", layout)
    assert warnings == ["latex-letters"]
    assert lost_cells(folder, f"{layout}.pdf", stored_tables(folder, layout), ascii_only=True) == []
    assert b"U+2082" not in run(folder, "pdftotext", f"{layout}.pdf", "-")
    first_page = run(folder, "pdftotext", "-l", "1", f"{layout}.pdf", "-").decode()
    assert TITLE in first_page and "Baseline" in first_page


def test_word_prints_every_cell(folder):
    mdesign.export(folder, "tables", folder / "word.docx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    run(folder, "soffice", profile, "--headless", "--convert-to", "pdf", "word.docx")
    assert lost_cells(folder, "word.pdf", stored_tables(folder)) == []
