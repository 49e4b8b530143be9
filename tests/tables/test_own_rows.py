"""A finished trial with no ids is joined to its own file by row, and to no other."""

import shlex

import numpy as np
import pandas as pd
import pytest

TRIAL = pd.DataFrame(
    {
        "arm": ["control", "drug"] * 6,
        "site": [*"aaaabbbbcccc"],
        "age": np.random.default_rng(0).normal(50, 9, 12).round(1),
        "y": np.random.default_rng(1).normal(size=12).round(2),
    }
)
DESIGN = "--drawn arm --method complete --out s"


def difference(trial):
    return pytest.approx(trial.groupby("arm").y.mean().diff().iloc[1])


def follow(cli, run):
    words = shlex.split(run.out.partition("Next: mdesign ")[2].replace("COLUMN", "y"))
    return cli("", *words, "--json").json


@pytest.mark.parametrize(
    ("options", "rows"), [("", 12), ("--where site=a --where site=b", 8), ("--skip-rows 12,13", 10)]
)
def test_the_printed_command_runs(cli, options, rows):
    TRIAL.to_csv("trial.csv", index=False)
    result = follow(cli, cli(f"design trial.csv {DESIGN} {options}"))
    assert result["estimate"] == difference(TRIAL[:rows])


def test_the_printed_command_reads_the_same_sheet(cli):
    with pd.ExcelWriter("trial.xlsx") as book:
        TRIAL[::-1].to_excel(book, sheet_name="old", index=False)
        TRIAL.to_excel(book, sheet_name="all mice", index=False)
    result = follow(cli, cli(f"design trial.xlsx {DESIGN} --sheet", "all mice"))
    assert result["estimate"] == difference(TRIAL)
    assert cli("test s trial.xlsx --outcome y --sheet old").status == 2


def test_outcomes_may_be_added_but_rows_may_not_move(cli):
    TRIAL.drop(columns="y").to_csv("trial.csv", index=False)
    cli(f"design trial.csv {DESIGN} --covariates age")
    line = "test s trial.csv --outcome y --missing drop --json"
    TRIAL.to_csv("trial.csv", index=False)
    assert cli(line).json["estimate"] == difference(TRIAL)
    for other in (TRIAL.sort_values("arm"), TRIAL.iloc[[2, 1, 0, *range(3, 12)]], TRIAL[2:], TRIAL[["y"]]):
        other.to_csv("trial.csv", index=False)
        run = cli(line)
        assert (run.status, "Name it with --id" in run.err) == (2, True)


def test_a_subset_of_rows_with_no_ids(cli):
    TRIAL.to_csv("trial.csv", index=False)
    cli(f"design trial.csv {DESIGN}")
    result = cli("test s trial.csv --outcome y --where site=b --where site=c --json").json
    assert result["estimate"] == difference(TRIAL[4:])
