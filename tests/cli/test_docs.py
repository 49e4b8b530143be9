"""The manual's commands and code are run, and its reference pages are held to the product."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import typer

import mdesign
from mdesign.cli.main import app
from mdesign.options.declaring import keys_of
from mdesign.options.design import Constraints, Settings
from mdesign.options.kernel import KernelSpec
from mdesign.tables.config import load_settings
from mdesign.tables.written_plan import read_plan

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def width_of_the_manual(monkeypatch):
    monkeypatch.setenv("COLUMNS", "90")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), flags=re.M | re.S)


def undocumented(names, page):
    return set(names) - set(re.findall(r"`([\w-]+)[`(]", text_of(page)))


def anchor_of(title):
    return re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")


def wording(output):
    """Another machine may find another design, so figures and layout are left out."""
    return " ".join(re.sub(r"-?\d[\d,.]*", "#", output.replace("─", "")).split())


def follow(cli, page):
    """Returns all that was written to standard error."""
    steps = [step for block in blocks(page, "console") for step in re.split(r"^\$ ", block, flags=re.M)[1:]]
    assert steps
    errors = ""
    for step in steps:
        line, _, shown = step.partition("\n")
        program, *words = shlex.split(line)
        if program == "cd":
            os.chdir(*words)
            continue
        run = cli("", *words)
        assert (program, run.status) == ("mdesign", 0), run.err
        assert wording(shown) in wording(run.out)
        errors += run.err
    return errors


def test_the_readme_runs_as_shown_with_no_warning(cli):
    assert "Warning" not in follow(cli, "README.md")
    follow(cli, "docs/other-software.md")


@pytest.mark.parametrize("page", ["size", "design"])
def test_a_page_runs_as_shown(cli, page):
    follow(cli, f"docs/{page}.md")


@pytest.mark.slow
def test_the_worked_trials_run_as_shown_and_the_auditors_lines_redo_the_arrivals(cli):
    follow(cli, "docs/trials.md")
    Path("patients").rename("study")
    redone = {}
    exec(blocks("docs/study-folder.md", "python")[1], redone)
    assert list(redone["arms"].items()) == list(mdesign.assign("study").arms.items())


def test_the_auditors_lines_redo_the_draws_under_a_limit(cli):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format5-office", "study")
    redone = {}
    exec(blocks("docs/study-folder.md", "python")[1], redone)
    assert redone["arms"] == mdesign.assign("study").arms


def test_the_auditors_lines_redo_the_waves(cli):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format3-enrolled", "study")
    redone = {}
    exec(blocks("docs/study-folder.md", "python")[2], redone)
    assert redone["arms"] and redone["arms"].items() <= mdesign.assign("study").arms.items()


def test_the_make_targets_that_are_named_exist():
    named = {target for page in PAGES for target in re.findall(r"(?:^|`)make (\w+)", text_of(page), re.M)}
    assert named == set(re.findall(r"^(\w+):", text_of("Makefile"), re.M)) - {"clean"}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.slow
def test_the_r_code_gives_the_same_p_value(cli):
    outcomes = shutil.copy(ROOT / "sample_data" / "states50_outcome.csv", ".")
    design = mdesign.design(ROOT / "sample_data" / "states50.csv", "study", ridge=0.05, effort=0.1)
    mdesign.assign(design, "seed")
    Path("test.R").write_text(blocks("docs/other-software.md", "r")[1])
    printed = subprocess.run(["Rscript", "test.R"], capture_output=True, text=True, check=True).stdout
    assert float(printed) == pytest.approx(mdesign.test(design, outcomes, "y").p_value, rel=1e-10)

    mdesign.export(design, "replication", "referee", outcomes=outcomes)
    script = Path("referee/replicate.R")
    own_model = blocks("docs/other-software.md", "r")[0]
    script.write_text(script.read_text().replace("# Reading", own_model))
    printed = subprocess.run(["Rscript", script], capture_output=True, text=True, check=True).stdout
    assert 0 < float(printed.split("p = ")[-1]) <= 1


@pytest.mark.parametrize("fixture", ["format1", "format1-packed"])
def test_the_auditors_ten_lines_redo_the_draw(cli, fixture):
    shutil.copytree(ROOT / "tests" / "fixtures" / fixture, "study")
    redone = {}
    exec(blocks("docs/study-folder.md", "python")[0], redone)
    recorded = json.loads(Path("study/assignment.json").read_text(encoding="utf-8"))
    assert all(redone[name] == recorded[name] for name in ("fingerprint", "ticket", "row"))


def test_the_python_example_runs_and_every_public_name_is_documented(cli):
    names = {}
    exec("".join(blocks("docs/python.md", "python")), names)
    assert names["result"].ci_low < names["result"].estimate < names["result"].ci_high
    assert not undocumented(mdesign.__all__, "docs/python.md")


def test_the_generated_files_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"


def test_the_command_reference_names_every_option_under_its_command_or_as_shared():
    introduction, *parts = re.split(r"^## ", text_of("docs/cli.md"), flags=re.M)
    sections = dict(part.split("\n", 1) for part in parts)
    for name, command in typer.main.get_command(app).commands.items():
        if command.hidden:
            continue
        text = introduction + sections[name]
        if f"`{name}`" in sections["Reading a table"]:
            text += sections["Reading a table"]
        if "every option of `design`" in text:
            text += sections["design"]
        flags = {each.opts[0] for each in command.params if each.param_type_name == "option"}
        assert flags <= set(re.findall(r"`(--[\w-]+)", text)), name


def test_the_readmes_first_screen_leads_to_every_worked_trial():
    first_screen = "\n".join(text_of("README.md").splitlines()[:40])
    sections = re.split(r"^## ", text_of("docs/trials.md"), flags=re.M)[1:]
    worked = {anchor_of(section.splitlines()[0]) for section in sections if "```console" in section}
    assert set(re.findall(r"docs/trials.md#([\w-]+)", first_screen)) == worked


def test_every_key_of_a_kernel_or_constraint_is_documented():
    assert not undocumented([*keys_of(KernelSpec), *keys_of(Constraints)], "docs/config.md")


def test_every_output_field_is_documented(cli):
    cli("design units.csv --out study")
    cli("assign study")
    cli("test study outcomes.csv --outcome y")
    for name in ("design", "assignment", "test"):
        assert not undocumented(json.loads(Path(f"study/{name}.json").read_text()), "docs/study-folder.md")
    comparison = mdesign.compare("units.csv", methods="complete", simulations=100, curve=False)
    assert not undocumented(comparison.to_frame().columns, "docs/study-folder.md")


@pytest.mark.parametrize("block", [block for page in PAGES for block in blocks(page, "yaml")])
def test_the_configs_in_the_manual_are_valid(block, tmp_path):
    (tmp_path / "config.yaml").write_text(block)
    if block.startswith("outcome:"):
        assert read_plan(tmp_path / "config.yaml")["options"]["outcome"]
    else:
        assert load_settings(tmp_path / "config.yaml", {})[0] != Settings()


@pytest.mark.parametrize("config", sorted(path.name for path in (ROOT / "configs").iterdir()))
@pytest.mark.slow
def test_the_shipped_configs_run(config, tmp_path):
    named = re.search(r"sample_data/\w+\.csv", text_of(f"configs/{config}"))
    units = ROOT / (named[0] if named else "sample_data/states21.csv")
    design = mdesign.design(units, tmp_path / "study", config=ROOT / "configs" / config, effort=0.1)
    assert design.worst_case_ratio < 1
    assert mdesign.verify(design.folder)["ok"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in map(anchor_of, titles)
