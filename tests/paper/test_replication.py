"""A referee's scripts give the figures that were reported, with no mdesign."""

import ast
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mdesign
from mdesign.errors import InputError

QUICK = {"method": "complete", "draws": 200, "covariates": "x0,x1"}
DESIGNS = {
    "two arms": {},
    "strata": {"strata": "site", "ratio": "2:1"},
    "three arms": {"arms": "a,b,c"},
    "clusters": {"cluster": "ward"},
}
TIME = {"outcome": "days", "event": "died", "statistic": "logrank"}
COUNT = {"outcome": "falls", "measure": "rate-ratio", "exposure": "years"}
LABELS = {"outcome": "grade", "levels": "low,middle,high"}
OF_EVERY_TYPE = [
    {"outcome": "y"},
    {"outcome": "cured"},
    {"outcome": "rare"},
    {"outcome": "cured", "measure": "risk-ratio"},
    {"outcome": "cured", "measure": "odds-ratio"},
    TIME,
    COUNT,
    LABELS,
]
ANALYSES = [
    *OF_EVERY_TYPE,
    *({**each, "statistic": "adjusted"} for each in OF_EVERY_TYPE),
    *({**each, "adjust": "x0"} for each in OF_EVERY_TYPE[:-1]),
    *({"outcome": "y", "statistic": name} for name in ("t", "welch", "rank", "robust")),
    {"outcome": "y", "statistic": "adjusted", "null": 0.3, "alternative": "less"},
    {"outcome": "y", "statistic": "adjusted", "null": 0.3, "recipe": "adjusted-1"},
    {"outcome": "y", "statistic": "adjusted", "adjust": "x0,x1,site,grade"},
]


def exported(tmp_path, patients, design, analyses):
    study, outcomes = tmp_path / "study", tmp_path / "outcomes.csv"
    patients.to_csv(outcomes, index=False)
    mdesign.design(outcomes, out=study, id="id", **{**QUICK, **design})
    mdesign.assign(study, seed="a public number")
    named = {f"analysis {number}": each for number, each in enumerate(analyses)}
    mdesign.test(study, outcomes, config={"analyses": named, "interval": False})
    warnings = mdesign.export(study, "replication", tmp_path / "referee", outcomes=outcomes)["warnings"]
    return tmp_path / "referee", warnings


def printed(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    differing = [line for line in done.stdout.splitlines() if "DIFFERS" in line]
    assert (done.returncode, differing) == (0, []), done.stderr
    return done.stdout


@pytest.fixture(params=["python", "R"])
def script(request):
    if request.param == "R":
        return request.getfixturevalue("rscript"), "replicate.R"
    return sys.executable, "-I", "replicate.py"


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ("two arms", {}),
        pytest.param("strata", {"control": "treatment"}, marks=pytest.mark.slow),
        pytest.param("three arms", {}, marks=pytest.mark.slow),
        pytest.param("clusters", {}, marks=pytest.mark.slow),
        pytest.param("clusters", {"weights": "size"}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_every_figure_is_redone_or_the_script_says_why_not(tmp_path, patients, design, options, script):
    analyses = [{**each, **options} for each in ANALYSES]
    if "weights" in options:
        analyses = [each for each in analyses if each.get("statistic") not in ("t", "welch", "rank")]
    if design != "three arms":
        analyses.append({"outcome": "y", "statistic": "adjusted", "subgroups": "site", **options})
    folder, warnings = exported(tmp_path, patients, DESIGNS[design], analyses)
    text = printed(folder, *script)
    assert text.count("(as reported") >= 1.6 * len(analyses)
    reasons = pd.read_csv(folder / "figures.csv").why_not.dropna()
    assert text.count("is not redone") == len(reasons)
    assert len(warnings) == min(len(reasons), 1) and all(each in warnings[0] for each in reasons)
    assert len(text.splitlines()) == len(pd.read_csv(folder / "figures.csv"))


def test_a_changed_outcome_is_found_out(tmp_path, patients, script):
    folder, _ = exported(tmp_path, patients, {}, [{"outcome": "y", "statistic": "adjusted"}])
    rows = pd.read_csv(folder / "data-1/rows.csv")
    rows.assign(y=rows.y + rows.arm).to_csv(folder / "data-1/rows.csv", index=False)
    done = subprocess.run(script, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.count("DIFFERS")) == (1, 2)


def test_a_users_own_model_gets_the_designs_p_value(tmp_path, patients, script):
    folder, _ = exported(tmp_path, patients, {"strata": "site"}, [{"outcome": "y"}])

    path = folder / script[-1]
    own = "np.median(rows['y'][rows['treated'] == 1]) - np.median(rows['y'][rows['treated'] == 0])"
    text = path.read_text().replace('"""\n    return None', f'"""\n    return {own}')
    path.write_text(text.replace("{\n  NULL", "{\n  diff(tapply(rows$y, rows$treated, median))"))

    def medians(y, arm):
        return np.median(y[arm == 1]) - np.median(y[arm == 0])

    expected = mdesign.test(tmp_path / "study", patients, "y", statistic=medians).p_value
    assert float(printed(folder, *script).split("p = ")[-1]) == pytest.approx(expected)


def test_the_folder_names_nobody_and_needs_no_mdesign(tmp_path, patients):
    folder, _ = exported(tmp_path, patients, {}, [{"outcome": "y", "statistic": "adjusted"}])
    texts = [path.read_text() for path in folder.rglob("*") if path.is_file()]
    assert not [
        text
        for text in texts
        if re.search(r"\bu0\d\d\b|import mdesign|from mdesign\S* import|^library\(", text)
    ]


def test_another_outcome_file_is_refused(tmp_path, patients):
    exported(tmp_path, patients, {}, [{"outcome": "y"}])
    patients.assign(y=-patients.y).to_csv(tmp_path / "other.csv", index=False)
    with pytest.raises(InputError, match="hash differs"):
        mdesign.export(tmp_path / "study", "replication", tmp_path / "new", outcomes=tmp_path / "other.csv")
    assert not (tmp_path / "new").exists()


def test_a_users_model_gets_peoples_own_columns_under_their_names(tmp_path, patients):
    table = patients.assign(weight=patients.years, stratum=patients.x1)
    design = {"cluster": "ward", "covariates": "x0,weight,stratum"}
    folder, warnings = exported(tmp_path, table, design, [{"outcome": "y"}])
    rows = pd.read_csv(folder / "rows.csv")
    assert rows[["x0", "weight"]].to_numpy() == pytest.approx(table[["x0", "weight"]].to_numpy())
    assert warnings == ["In rows.csv, your column 'stratum' is called 'stratum_baseline'."]


FOUR_ARMS = {"arms": "a,b,c,d", "method": "rerandomization"}
EVERY_COMPARISON = {
    "statistic": "adjusted",
    "comparisons": "all",
    "contrast": ["halves=a,b vs c,d", "trend=-3,-1,1,3"],
    "interval": True,
}


@pytest.mark.slow
@pytest.mark.parametrize("spreads", ["unlike", "alike"])
def test_every_comparison_of_four_arms_is_redone(tmp_path, patients, spreads, script):
    options = {**EVERY_COMPARISON, "outcome": "y,cured", "spreads": spreads}
    folder, warnings = exported(tmp_path, patients, FOUR_ARMS, [options])
    assert (printed(folder, *script).count("(as reported"), warnings) == (2 * (8 * 5 + 1), [])

    figures = pd.read_csv(folder / "figures.csv")
    record = json.loads((tmp_path / "study/test.json").read_text())
    written = np.array([float(each) for each in re.findall(r"-?\d+\.\d+(?:e-?\d+)?", json.dumps(record))])
    assert all(np.isclose(written, each, rtol=1e-9).any() for each in figures.reported)


@pytest.mark.slow
def test_a_falsified_figure_of_any_kind_is_caught(tmp_path, patients, script):
    analyses = [{"outcome": "y"}, {"outcome": "cured"}, {"outcome": "y", "spreads": "alike"}]
    folder, _ = exported(tmp_path, patients, FOUR_ARMS, [{**EVERY_COMPARISON, **each} for each in analyses])
    figures = pd.read_csv(folder / "figures.csv", keep_default_na=False)
    is_false = figures.label.str.contains("halves")
    assert set(figures.figure[is_false]) == {"estimate", "p", "lower", "upper", "holm", "step-down"}
    figures.assign(reported=figures.reported - 0.05 * is_false).to_csv(folder / "figures.csv", index=False)
    done = subprocess.run(script, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert ["DIFFERS" in line for line in done.stdout.splitlines()] == is_false.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "options"),
    [
        ({"method": "rerandomization"}, {}),
        ({"arms": "a,b,c"}, {"control": "b"}),
        ({"cluster": "ward"}, {"weights": "size"}),
    ],
)
def test_margins_ratios_and_subgroups_are_redone_with_their_limits(
    tmp_path, patients, design, options, script
):
    analyses = [
        {"outcome": "y", "subgroups": "site"},
        {"outcome": "y", "recipe": "adjusted-1"},
        {"outcome": "y,cured", "margin": 0.2, "better": "higher"},
        {"outcome": "cured", "measure": "odds-ratio"},
        {"outcome": "years", "measure": "mean-ratio"},
    ]
    common = {"statistic": "adjusted", "interval": True, **options}
    folder, _ = exported(tmp_path, patients, design, [{**each, **common} for each in analyses])
    text = printed(folder, *script)
    assert text.count("just outside (as reported") >= 12
    assert all("limit" in line for line in text.splitlines() if "is not redone" in line)


@pytest.mark.slow
def test_the_python_script_runs_as_a_notebooks_cell(tmp_path, patients):
    folder, _ = exported(tmp_path, patients, {}, [{"outcome": "y"}])
    cell = (
        "import contextlib, io\n"
        "with contextlib.redirect_stdout(io.StringIO()) as shown:\n"
        "    exec(open('replicate.py').read(), {'__name__': '__main__'})\n"
        "print(shown.getvalue())"
    )
    assert printed(folder, sys.executable, "-I", "-c", cell, "-f", "kernel.json").count("(as reported") == 2


@pytest.mark.slow
def test_a_trial_with_one_event_is_redone_in_its_subgroups(tmp_path, patients, script):
    table = patients.assign(once=(patients.x0 == patients.x0.max()).astype(int))
    odds = {"outcome": "once", "measure": "odds-ratio", "subgroups": "site"}
    folder, _ = exported(
        tmp_path, table, {}, [{**odds, "adjust": "x0,x1"}, {**odds, "statistic": "adjusted"}]
    )
    assert printed(folder, *script).count("p-value = 1 (as reported") >= 4


def test_the_script_does_not_take_a_near_miss_for_a_tie(repo):
    source = ast.parse((repo / "mdesign" / "replication" / "scripts" / "replicate.py").read_text())
    source.body = [each for each in source.body if getattr(each, "name", "") in ("extremity", "p_value")]
    script = {"np": np}
    exec(compile(source, "replicate.py", "exec"), script)
    values = np.array([0.76, 0.76 - 1e-14, 0.76 - 3e-8, 0.97])
    assert script["p_value"](values, np.ones(4), 0, "greater") == 3 / 4
