import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import oracles
import pandas as pd
import pytest

import mdesign


def test_the_main_job_writes_what_it_prints(cli):
    design = cli("design units.csv --out study --json").json
    assert design.items() <= json.loads(Path("study/design.json").read_text()).items()
    table = pd.read_csv("study/distribution.csv")
    assert list(table) == ["tickets", "probability", *oracles.frame(10).index]
    assert (len(table), table.probability.sum()) == (design["support"], pytest.approx(1))

    draw = cli("assign study --json --seed", "lottery: 4 8 15").json
    arms = pd.read_csv("study/assignment.csv", index_col="id").arm
    assert (arms == "treatment").tolist() == (table.iloc[draw["row"], 2:] == 1).tolist()
    baseline = pd.read_csv("study/assignment_baseline.csv")
    assert baseline.control_mean.tolist() == pytest.approx(
        oracles.frame(10)[arms == "control"].mean().tolist()
    )

    outcomes = pd.read_csv("outcomes.csv", index_col="id")
    outcomes.iloc[::-1].to_csv("outcomes.csv")
    result = cli("test study outcomes.csv --outcome y --json").json
    assert result["estimate"] == pytest.approx(outcomes.y.groupby(arms).mean().diff().iloc[1])
    assert result.items() <= json.loads(Path("study/test.json").read_text()).items()

    assert cli("export study redcap --out redcap.csv").status == 0
    assert pd.read_csv("redcap.csv", index_col="record_id").arm.tolist() == (arms == "treatment").tolist()


@pytest.mark.parametrize(
    ("line", "status", "phrase"),
    [
        ("design", 2, "Give a file with a row for each unit"),
        ("design absent.csv", 2, "absent.csv"),
        ("design units.csv --covariates x9", 2, "no column 'x9'"),
        ("design units.csv --kernel gausian", 2, "'gaussian'"),
        ("design units.csv --alpha 0.001", 3, "allow only 126"),
        ("design units.csv --max-prob 0.001", 3, "allow only 126"),
        ("design units.csv --method top-t --top 10 --max-prob 0.05", 2, "--top 20"),
        ("design units.csv --method pairs --max-prob 0.01", 3, "above --max-prob"),
        ("design units.csv --method gsw --treated 3", 2, "unequal arms"),
        ("design units.csv --method gsw --strata x0", 2, "cannot keep strata"),
        ("design units.csv --method given", 2, "--allocations"),
        ("design units.csv --treated 10", 2, "1 to 9"),
        ("design units.csv --config gram.yaml", 2, "not positive semidefinite"),
        ("design large.csv --engine scip", 2, "--time-limit"),
        ("design large.csv --engine enumerate", 2, "--engine search"),
        ("design large.csv --max-prob 1e-7", 2, "can be stored"),
        ("compare units.csv --methods minmax", 2, "'minimax'"),
    ],
)
def test_bad_requests_get_their_status_a_remedy_and_no_folder(cli, line, status, phrase):
    oracles.frame(80).to_csv("large.csv")
    pd.DataFrame(-oracles.kernel_matrix(oracles.frame(10))).to_csv("k.csv", header=False, index=False)
    Path("gram.yaml").write_text("kernel: {type: gram, file: k.csv}")
    before = set(os.listdir())
    run = cli(line, "--out", "study", "--json")
    assert (run.status, set(os.listdir())) == (status, before)
    assert phrase in run.err
    assert json.loads(run.out) == {"error": run.err.partition("Error: ")[2].strip(), "status": status}


def test_the_test_refuses_what_does_not_fit_the_design(cli):
    cli("design units.csv --out study")
    assert "holds no draw" in cli("test study outcomes.csv --outcome y").err
    assert "empty" in cli("assign study --seed", "").err
    Path("a.csv").write_text("id,arm\n" + "".join(f"u{k:03},{int(k < 3)}\n" for k in range(10)))
    assert "outside the design" in cli("test study outcomes.csv --outcome y --assignment a.csv").err
    cli("assign study")
    Path("outcomes.csv").write_text(Path("outcomes.csv").read_text().replace("u004", "u044"))
    run = cli("test study outcomes.csv --outcome y")
    assert (run.status, "row 6: unknown id 'u044'" in run.err, Path("study/test.json").exists()) == (
        2,
        True,
        False,
    )


def analyse_known(cli, table, options):
    table.to_csv("trial.csv", index_label="id")
    assert cli(f"design trial.csv --out study --method complete {options}").status == 0
    return cli("test study trial.csv --outcome y --assignment trial.csv --json").json


def test_gerber_and_greens_villages(cli):
    villages = pd.DataFrame({"y": [15, 15, 20, 20, 10, 15, 30], "arm": [1, 0, 0, 0, 0, 0, 1]})
    result = analyse_known(cli, villages, "--treated 2")
    assert (result["estimate"], result["p_value"]) == (pytest.approx(6.5), 8 / 21)


def test_darwins_maize(cli):
    differences = [49, -67, 8, 16, 6, 23, 28, 41, 14, 29, 56, 24, 75, 60, -48]
    plants = pd.DataFrame({"y": differences + [0] * 15, "arm": [1] * 15 + [0] * 15, "pair": [*range(15)] * 2})
    assert analyse_known(cli, plants, "--strata pair")["p_value"] == 1726 / 32768


def test_cvcrands_space_and_cluster_outcomes(cli, reference_data):
    space, children = (reference_data / f"counties16_{name}.csv" for name in ("cvcrand_space", "children"))
    assert (
        cli(
            "design --out study --method given", reference_data / "counties16.csv", "--allocations", space
        ).status
        == 0
    )
    Path("a.csv").write_text(
        "id,arm\n" + "".join(f"{k},{int(k in (4, 5, 7, 9, 10, 12, 13, 15))}\n" for k in range(1, 17))
    )
    line = "test study --outcome outcome --assignment a.csv --json"
    assert cli(line, children).json["p_value"] == 6 / 1287
    adjust = "location,inciis,uptodateonimmunizations,hispanic,incomecat"
    assert cli(line, children, "--adjust", adjust, "--categorical", "incomecat").json["p_value"] == 54 / 1287


def test_users_text_stays_text_everywhere(cli):
    ids = [
        "=1+1",
        "+44",
        "-5",
        "@sum",
        "'=x",
        "<script>a</script>",
        "[bold]x[/]",
        "\x1b[31m",
        'a,"b"',
        "tickets",
    ]
    column = "<b>[/red]$x$"
    units = oracles.frame(10).set_axis(ids).rename(columns={"x0": column, "x1": "=cmd"})
    design = mdesign.design(units, "study", method="psod", constraints={"apart": [ids[5:7]]})
    assert sorted(mdesign.load("study").ids) == sorted(ids)
    printed = cli("assign study").out
    assert column in printed
    for name in ("distribution.csv", "assignment.csv", "assignment_baseline.csv"):
        cells = [cell for row in csv.reader(Path("study", name).read_text().splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@")) or cell == "-5"]
    assert mdesign.test(design, units, column, assignment="study/assignment.csv").p_value == 1
    for name in ("report.html", "methods.md"):
        assert not any(markup in Path("study", name).read_text() for markup in ("<script", "<b>", "\x1b"))
    for plot in Path("study/plots").iterdir():
        assert not [node for node in ElementTree.parse(plot).iter() if node.tag.endswith(("script", "}b"))]
    units.to_csv("odd.csv", index_label="id")
    run = cli("design odd.csv --out other --method psod")
    assert "\x1b" not in run.out + run.err


def test_design_warns_of_forced_pairs_and_the_methods_paragraph_names_no_unit(cli):
    units = oracles.frame(16)
    units.iloc[:2, 0] = 30
    units.to_csv("units.csv")
    Path("c.yaml").write_text("constraints: {together: [[u004, u005]]}")
    run = cli("design units.csv --out study --config c.yaml")
    assert "always apart: u000 and u001" in run.err
    assert "u004" not in run.err
    assert "--ridge (try 0.05)" in run.err
    assert "--ridge (try 0.08)" in cli("design units.csv --out ridged --ridge 0.02").err
    methods = Path("study/methods.md").read_text()
    assert mdesign.load("study").fingerprint in methods
    assert "u00" not in methods
    single = cli("design units.csv --out study --method psod").err
    assert "would have 15 times the variance" in single
    assert "Any one stored split gives at least 15." in single


def test_standard_input_gives_the_same_design(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("units.csv").read_bytes())))
    assert (
        cli("design - --out a --json").json["fingerprint"]
        == cli("design units.csv --out b --json").json["fingerprint"]
    )


@pytest.mark.parametrize(
    ("line", "barred"),
    [("--help", {"numpy", "pydantic"}), ("assign study", {"cvxpy", "pyscipopt", "numba", "scipy", "pandas"})],
)
def test_light_commands_load_nothing_heavy(cli, line, barred):
    cli("design units.csv --out study")
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mdesign", *line.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not barred & {row.split("|")[-1].strip() for row in run.stderr.splitlines()}


@pytest.mark.slow
def test_commands_work_from_cron(cli, tmp_path):
    oracles.frame(10).rename(columns={"x0": "größe"}, index={"u000": "Zoë"}).to_csv("units.csv")
    bare = {"LC_ALL": "C", "PYTHONIOENCODING": "ascii", "HOME": "/dev/null"}
    study, units = tmp_path / "study", tmp_path / "units.csv"
    for words in (
        ["design", units, "--out", study],
        ["assign", study, "--seed", "né"],
        ["test", study, units, "--outcome", "größe"],
    ):
        run = subprocess.run(
            [sys.executable, "-m", "mdesign", *words],
            env=bare,
            cwd="/",
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        assert (run.returncode, b"\x1b" in run.stdout + run.stderr) == (0, False), run.stderr
    assert mdesign.assign(study).seed == "né"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_design_leaves_nothing(cli, stop):
    oracles.frame(200).to_csv("units.csv")
    script = (
        "import mdesign; mdesign.design('units.csv', 'study', effort=1000, progress=lambda step: "
        "print(step, flush=True))"
    )
    before = set(os.listdir())
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        run.stdout.readline()
        run.send_signal(stop)
    assert (run.returncode, set(os.listdir())) == (-stop, before)


def test_compiled_code_runs_where_no_cache_can_be_written(repo, tmp_path):
    package = shutil.copytree(
        repo / "mdesign", tmp_path / "mdesign", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "optimizer" / "engines" / "__pycache__").touch()  # a file in its place stops even root
    script = "from mdesign.optimizer.engines import tree; print(tree.__file__, tree.subsets(3, 2, 3))"
    run = subprocess.run(
        [sys.executable, "-c", script],
        env={"HOME": "/dev/null"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.stdout.strip() == f"{package / 'optimizer' / 'engines' / 'tree.py'} [3 5 6]"


def test_version_and_completion(cli):
    assert cli("--version").out == f"mdesign {mdesign.__version__}\n"
    completing = {
        **os.environ,
        "_MDESIGN_COMPLETE": "complete_bash",
        "COMP_WORDS": "mdesign des",
        "COMP_CWORD": "1",
    }
    assert (
        subprocess.run(
            [sys.executable, "-m", "mdesign"], env=completing, capture_output=True, text=True
        ).stdout
        == "design\n"
    )
