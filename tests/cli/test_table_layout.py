"""However narrow the terminal, a table's numbers are whole and none is lost."""

from collections import Counter

import pytest

from mdesign.cli.output import show_table
from mdesign.report.tables import TextTable

ARMS = [f"Evit{k:03}Cu175" for k in range(12)]
ROWS = [
    ["Weight_at_the_end_of_the_twelfth_week", *[""] * 13],
    ["1,000.25", *(f"7: 29.{60 + k} (3.{80 + k})" for k in range(12)), "-1,234,567,890.125 to 3.05e-05"],
]


def shown(table, columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    show_table(table)
    return capsys.readouterr().out


@pytest.mark.parametrize("columns", [12, 40, 61, 80, 100, 180, 400])
def test_no_number_is_broken_or_lost(columns, monkeypatch, capsys):
    table = TextTable("Means", ["Visit", *ARMS, "95% CI"], ROWS, indented=[1])
    text = shown(table, columns, monkeypatch, capsys)
    assert not Counter(" ".join([*ARMS, *ROWS[1]]).split()) - Counter(text.split())
    assert columns < 40 or max(map(len, text.splitlines())) <= columns
    assert ("Means, continued" in text) == (columns < 400)


def test_a_table_closes_up_and_folds_a_long_name_before_it_is_parted(monkeypatch, capsys):
    table = TextTable("Results", ["Outcome", *"abcd"], [["x" * 30, *["10.125"] * 4]])
    text = shown(table, 48, monkeypatch, capsys)
    assert "continued" not in text and "  ".join(["x" * 16, *["10.125"] * 4]) in text
