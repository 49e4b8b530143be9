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
