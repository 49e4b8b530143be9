"""What `design` prints: a short summary for a trial, and every figure for research."""

import re
from pathlib import Path

import pytest

import mdesign
from mdesign.report.prose import brief_summary

LINE = "design units.csv --effort 0.02 --out s"
RESEARCH = ("Worst case", "Unstructured", "Proof")


def hashes(text):
    return re.findall("[0-9a-f]{64}", text)


@pytest.mark.parametrize("options", ["", "--kernel auto"])
def test_a_trial_gets_plain_words_and_one_hash(cli, options):
    Path("plan.yaml").write_text("outcome: y\n")
    printed = cli(f"{LINE} --plan plan.yaml {options}").out
    assert hashes(printed) == [mdesign.load("s").registration]
    assert "5 to treatment and 5 to control" in printed
    assert not [word for word in (*RESEARCH, "ridge", "kernel") if word in printed]
    assert all(word in Path("s/report.html").read_text() for word in RESEARCH)


@pytest.mark.parametrize("options", ["--verbose", "--method psod", "--ridge 0.1"])
def test_research_and_verbose_get_every_figure(cli, options):
    printed = cli(f"{LINE} {options}").out
    assert all(word in printed for word in RESEARCH)
    assert mdesign.load("s").fingerprint in hashes(printed)


def test_verbose_changes_no_json(cli):
    plain, verbose = (cli(f"{LINE} --json {flag}").json for flag in ("", "--verbose"))
    assert (plain.keys(), plain["registration"]) == (verbose.keys(), verbose["registration"])


def test_the_short_summary_shows_a_time_limit(cli):
    record = cli(f"{LINE} --json").json
    assert "time limit" not in str(brief_summary(record))
    assert "time limit" in str(brief_summary(record | {"cut_short": True}))
