"""What the pages of a plan say of themselves, and what they tell the reader to run."""

import html
import re
from pathlib import Path

import pytest


@pytest.mark.parametrize(("rule", "commands"), [("minimization", 0), ("blocks", 0), ("waves", 1)])
def test_a_replay_recommends_only_a_command_that_runs(cli, rule, commands):
    line = f"compare units.csv --out c --wave-size 5 --methods {rule} --simulations 20"
    assert cli(f"{line} --no-curve --no-learned").status == 0
    found = re.findall("<code>mdesign (design .*?)</code>", Path("c/compare.html").read_text())
    assert [cli(html.unescape(each)).status for each in found] == [0] * commands


@pytest.mark.parametrize(("flags", "noun"), [("", "units"), ("--cluster-size 10 --icc 0.1", "clusters")])
def test_the_page_of_a_sample_size_is_headed_by_its_answer(cli, flags, noun):
    units = cli(f"size --effect-size 0.05 --out plan --json {flags}").json["units"]
    page = Path("plan/size.html").read_text()
    assert all(f"<{tag}>Sample size: {units:,} {noun} in 2 arms</{tag}>" in page for tag in ("title", "h1"))
