"""Lists that add up, the control, clusters named by several columns, and --strict."""

from pathlib import Path

import pandas as pd
import pytest

import mdesign


def test_a_repeated_list_adds_up(people, cli):
    codes = "two_codes.csv --outcome score --missing-values=-99 --missing-values=-98 --missing drop"
    assert people(codes).json["estimate"] == pytest.approx(7.099, abs=5e-4)
    adjusted = people("scores.csv --outcome score --adjust baseline --adjust age").json
    assert adjusted["estimate"] == pytest.approx(7.075, abs=5e-4)
    line = "design units.csv --out d --method complete --covariates age --covariates sex --arms a --arms b,c"
    design = cli(f"{line} --skip-rows 2 --skip-rows 3 --draws 50 --json").json
    assert (design["covariates"], design["arms"], design["n"]) == (["age", "sex"], ["a", "b", "c"], 38)


@pytest.mark.parametrize("flag", ["--skip-rows", "--keep-rows"])
def test_a_range_of_rows_that_runs_backwards_is_refused(cli, flag):
    run = cli(f"design units.csv --out d --method complete {flag} 2,6-4")
    assert run.status == 2 and "Write it as 4-6" in run.err


def test_a_control_that_is_not_first_is_asked_about(people, cli):
    line = "design units.csv --out d --method complete --draws 50 --json --arms treatment,control"
    asked = cli(f"{line} --treated 2:1")
    assert (asked.status, '--control "control"' in asked.err) == (2, True)
    for sizes in ("--treated 2:1", "--ratio 2:1"):
        design = cli(f"{line} {sizes} --control control").json
        assert (design["arms"], design["arm_sizes"][1][1], design["warnings"]) == (
            ["control", "treatment"],
            27,
            [],
        )
    assert "--control" in cli(line).json["warnings"][0]
    assert cli(f"{line} --control placebo").status == cli(f"{line} --strict").status == 2


@pytest.mark.parametrize(
    "line", ["scores.csv --outcome score", "survival.csv --outcome days --event died --statistic logrank"]
)
def test_another_control_turns_the_effect_round(people, line):
    plain, turned = people(line).json, people(f"{line} --control treatment").json
    flip = (lambda value: 1 / value) if "event" in line else (lambda value: -value)
    assert (turned["arms"], turned["p_value"]) == (["treatment", "control"], plain["p_value"])
    assert (turned["estimate"], turned["ci_low"]) == pytest.approx(
        (flip(plain["estimate"]), flip(plain["ci_high"]))
    )


def test_several_arms_are_set_against_the_named_control(people):
    design = mdesign.design("units.csv", arms="drug,device,placebo", method="complete", draws=50)
    asked = {"assignment": mdesign.assign(design, 1)}
    assert "--control" in mdesign.test(design, "scores.csv", "score", **asked).warnings[0]
    named = mdesign.test(design, "scores.csv", "score", control="Placebo", **asked)
    assert [each["name"] for each in named.comparisons] == ["drug vs placebo", "device vs placebo"]
    with pytest.raises(mdesign.InputError, match="order of the arms"):
        mdesign.test(design, "scores.csv", "score", control="placebo", contrast="1,0,-1", **asked)


def test_clusters_named_by_two_columns_join_their_outcomes_and_later_waves(villages, cli):
    everyone = pd.read_csv("numbered_within_district.csv")
    everyone[everyone.district != "North"].to_csv("first.csv", index=False)
    design = cli("design first.csv --out d --cluster district --cluster village --id person --json").json
    assert (design["n"], "village" in design["covariates"]) == (12, False)
    cli("assign d")
    assert cli("extend d numbered_within_district.csv --json").json["ids"][0] == "North/1"
    cli("assign d")
    assert cli("test d numbered_within_district.csv --outcome age --json").json["units"] == 16


def test_strict_stops_at_a_doubt_and_stores_nothing(people, cli):
    stopped = people("two_codes.csv --outcome score --strict")
    assert (stopped.status, "--missing-values=-99" in stopped.err) == (2, True)
    assert not Path("study/test.json").exists()
    assert people("two_codes.csv --outcome score --strict --missing-values=").status == 0
    pd.read_csv("units.csv").assign(id=range(100, 140), age=-999).head(3).to_csv("new.csv", index=False)
    assert cli("extend study new.csv --strict").status == 2
    assert (
        "strict"
        not in cli("design units.csv --out d --method complete --draws 50 --strict --json").json["config"]
    )
