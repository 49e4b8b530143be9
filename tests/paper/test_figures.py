"""The figures: every label is whole, and what is exported says what the page says."""

import io
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.analysis.results import Estimate
from mdesign.errors import MdesignError
from mdesign.options.analysis import Plan
from mdesign.report.analysis_plots import Line, forest_of
from mdesign.report.course_plot import visit_times
from mdesign.report.figures.description import Flow
from mdesign.report.figures.drawing import draw, font_warnings, texts_of
from mdesign.report.figures.stored import stored_figures

DOSES = ["_placebo $1 or $2", *(f"Semaglutide weekly, under the skin, {k / 2} mg" for k in range(1, 8))]
JAPANESE = ["プラセボ対照群（標準治療を継続し、週一回皮下に投与する群）", "セマグルチド週一回皮下投与群"]
TIMES = {"outcome": "days", "event": "died", "statistic": "logrank", "interval": False}


def need(found, what):
    if not found and not os.environ.get("MDESIGN_TESTS_NEED_PRINTING"):
        pytest.skip(f"{what} is not installed")
    assert found, f"this run must test printing, and {what} is not installed"


@pytest.fixture
def analysed(tmp_path, patients):
    def run(table=patients, arms=(), plan=None, **options):
        folder = tmp_path / "study"
        asked = {"covariates": "x0,site", "id": "id", "plots": False}
        if arms:
            asked["arms"] = [f"arm{k}" for k in range(len(arms))]
            options["arm_labels"] = dict(zip(asked["arms"], arms, strict=True))
        if plan:
            (tmp_path / "plan.yaml").write_text(json.dumps(plan))
            asked["plan"] = str(tmp_path / "plan.yaml")
        mdesign.assign(mdesign.design(patients, folder, method="complete", draws=200, **asked), "public")
        mdesign.test(folder, table, plots=False, **options)
        return folder

    return run


def assert_whole(figure, labels, tmp_path):
    """Each label is in the PDF's text, no label lies on another, and nothing reaches the edge."""
    from matplotlib.image import imread
    from matplotlib.text import Text

    from mdesign.report.figures.canvas import figure_of, settings_for

    need(shutil.which("pdftotext"), "poppler")
    pdf, png = draw(figure, ["pdf", "png"])
    (path := tmp_path / "figure.pdf").write_bytes(pdf)
    run = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, text=True, check=True)
    assert run.stderr == ""
    assert [each for each in labels if "".join(each.split()) not in "".join(run.stdout.split())] == []
    # poppler only guesses the height of a Type 3 font, so the boxes come from matplotlib.
    with settings_for(set("".join(texts_of(figure)))):
        drawn = figure_of(figure)
        drawn.draw_without_rendering()
        sheet = drawn.get_tightbbox().transformed(drawn.dpi_scale_trans)
        texts = [each for each in drawn.findobj(Text) if each.get_visible() and each.get_text()]
        unmarked = {axis for axes in drawn.axes if not axes.axison for axis in (axes.xaxis, axes.yaxis)}
        hidden = {text for axis in unmarked for text in axis.findobj(Text)}
        boxes = {each: each.get_window_extent().padded(-0.5) for each in texts if each not in hidden}
    for text, box in boxes.items():
        if not text.get_text().lstrip("-").replace(".", "").isdecimal():  # ticks beyond an axis are not drawn
            assert sheet.contains(*box.min) and sheet.contains(*box.max), text
            assert box.count_overlaps(list(boxes.values())) == 1, text
    pixels = imread(io.BytesIO(png))
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 1


@pytest.mark.slow
@pytest.mark.draws
@pytest.mark.parametrize("arms", [DOSES, JAPANESE], ids=["eight", "japanese"])
def test_every_arm_is_named_in_full(analysed, tmp_path, arms):
    need(not font_warnings({"flow": Flow("".join(arms), [])}), "a CJK font")
    figures = stored_figures(analysed(arms=arms, **TIMES))
    assert_whole(figures["survival-1"], arms, tmp_path)
    flow = figures["flow"]
    assert_whole(flow, [line for column in flow.columns for box in column for line in box], tmp_path)


@pytest.mark.slow
@pytest.mark.draws
def test_sixty_rows_that_begin_alike_are_whole(tmp_path):
    names = [f"Region of the recruiting hospital: {'far ' * (k % 9)}north {k}." for k in range(60)]
    lines = [Line(name, Estimate.of(k / 30, 1, (k / 30 - 1, k / 20 + 1))) for k, name in enumerate(names)]
    assert_whole(forest_of(lines, "difference", Plan()), names, tmp_path)


@pytest.mark.slow
@pytest.mark.draws
def test_crowded_visits_are_all_named(analysed, patients, tmp_path):
    visits = ["Week 1", "Week 2", "Week 3", "Month 12", "Month 24"]
    table = patients[["id", "y"]].merge(pd.DataFrame({"visit": visits}), how="cross")
    table["y"] += np.random.default_rng(0).standard_normal(len(table))
    folder = analysed(table, outcome="y", visit="visit", at="Month 24", statistic="adjusted")
    course = stored_figures(folder)["course-1"]
    assert [x for x, _ in course.panels[0].series[0].dots] == pytest.approx([7, 14, 21, 364.8, 729.6])
    assert_whole(course, visits, tmp_path)


@pytest.mark.slow
@pytest.mark.draws
def test_subgroups_tipping_points_and_ordered_labels_are_whole(analysed, patients, tmp_path):
    column = "The region of the hospital that recruited the patient"
    table = patients.assign(y=patients.y.mask(patients.index < 8))
    options = {"missing": "drop", "subgroups": "site", "labels": {"site": column}, "statistic": "adjusted"}
    folder = analysed(table, outcome="y", sensitivity=True, **options)
    figures = stored_figures(folder)
    assert_whole(figures["subgroups-1"], [f"{column}*: north", f"{column}*: south"], tmp_path)
    assert_whole(figures["tipping-1"], ["Those missing under treatment, less those seen"], tmp_path)
    mdesign.test(folder, patients, "grade", levels="low,middle,high", plots=False)
    assert_whole(stored_figures(folder)["labels-1"], ["low", "middle", "high", "control"], tmp_path)


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["Baseline", "Week 1", "Week 4"], [0, 7, 28]),
        (["3", "6", "24"], [3, 6, 24]),
        (["Week 1", "End of study"], None),
        (["Week 1", "Visit 9"], None),
        (["Week 1", "Follow-up week 9"], None),
        (["2023-12-30", "2024-01-02"], None),
    ],
)
def test_visits_have_times_only_where_their_labels_tell(labels, times):
    assert visit_times(labels) == times


def test_eight_arms_differ_without_colour(analysed):
    series = stored_figures(analysed(arms=DOSES, **TIMES))["survival-1"].panels[0].series
    assert [each.label for each in series] == DOSES
    assert len({tuple(each.style.dashes) for each in series}) == 8


def test_rare_events_fill_the_axis(analysed, patients):
    table = patients.assign(days=np.where(patients.rare, 5, 100), died=patients.rare)
    (panel,) = stored_figures(analysed(table, **TIMES))["survival-1"].panels
    lowest = min(y for each in panel.series for _, y in each.line)
    assert 70 < panel.y.low < lowest < panel.y.low + (100 - panel.y.low) / 5


def test_a_missing_font_is_named(analysed, patients, tmp_path):
    folder = analysed(outcome="y")
    result = mdesign.test(folder, patients, "y", labels={"y": "score \U000e0fff"})
    assert "missing-font" in result.warning_kinds
    assert mdesign.export(folder, "figures", tmp_path / "out")["warning_kinds"] == ["missing-font"]


def test_a_closed_look_is_marked_in_every_figure(analysed):
    plan = {"outcome": "y", "spending": "obrien-fleming", "information": 200}
    figures = stored_figures(analysed(plan=plan, look="now"))
    assert "looks" in figures
    assert all("committee" in each.notice and "1 look" in each.footnote for each in figures.values())


def test_an_export_says_that_it_is_stale_and_refuses_an_edit(analysed, tmp_path):
    folder = analysed(plan={"outcome": "y"}, alternative="less")
    mdesign.amend(folder, "u003", withdrawn=True, reason="moved")
    assert mdesign.export(folder, "figures", tmp_path / "out")["warning_kinds"] == ["stale-analysis"]
    assert "departs from the plan: alternative" in (tmp_path / "out/test-null-1.svg").read_text()
    (folder / "test-figures.json").write_text("{}")
    with pytest.raises(MdesignError, match="mdesign test"):
        mdesign.export(folder, "figures", tmp_path / "again")


@pytest.mark.draws
def test_files_repeat_whatever_the_users_settings(analysed):
    import matplotlib

    figure = replace(stored_figures(analysed(outcome="y"))["null-1"], notice="_a $b$ <c>\x1b")
    files = draw(figure, ["svg", "pdf", "png"])
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.facecolor": "red"}):
        assert draw(figure, ["svg", "pdf", "png"]) == files
        assert matplotlib.rcParams["font.size"] == 30
    svg, pdf, _ = files
    assert "_a $b$ <c>\\x1b" in ElementTree.fromstring(svg).itertext()
    assert b"/FontFile2" in pdf and b"CreationDate" not in pdf
    assert "under the null" in texts_of(figure)


def test_figures_are_no_part_of_the_registration(cli):
    hashes = {
        cli(f"design units.csv --method complete --effort 0.01 --json --out {out}").json["registration"]
        for out in ("with", "without --no-plots")
    }
    assert len(hashes) == 1
    assert os.listdir("with/plots") and not os.path.exists("without/plots")


@pytest.mark.slow
def test_no_plots_loads_no_matplotlib_and_an_export_needs_no_home(cli, repo, tmp_path):
    script = """import mdesign, sys
mdesign.assign(mdesign.design("units.csv", "study", method="complete", effort=0.01, plots=False), "public")
mdesign.test("study", "outcomes.csv", "y", plots=False)
mdesign.size(out="size", effect_size=0.25, plots=False)
mdesign.compare("units.csv", "rivals", methods=["complete"], simulations=20, learned=False, plots=False)
assert "matplotlib" not in sys.modules"""
    (tmp_path / "matplotlibrc").write_text("no such: setting\n")
    bare = {"PYTHONPATH": str(repo), "HOME": str(tmp_path / "units.csv")}
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(repo)}, check=True)
    assert not list(tmp_path.rglob("*.svg"))
    line = [sys.executable, "-m", "mdesign", "export", "study", "figures", "--out", "figures", "--json"]
    run = subprocess.run(line, env=bare, capture_output=True, text=True)
    assert (run.stderr, json.loads(run.stdout)["warnings"]) == ("", [])
    assert sorted(os.listdir("figures")) == [
        f"test-{name}.{form}" for name in ("flow", "null-1") for form in ("pdf", "png", "svg")
    ]
