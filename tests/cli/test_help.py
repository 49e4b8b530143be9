"""The help shows what to type, and none of Python's types."""

import re

import pytest
import typer

from mdesign.cli.main import app

GROUP = typer.main.get_command(app)


def help_of(name, capsys):
    GROUP.main([*name.split(), "-h"], prog_name="mdesign", standalone_mode=False)
    return re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)


@pytest.mark.parametrize("name", ["", *GROUP.commands])
def test_no_help_shows_a_type_or_braces(name, capsys):
    text = help_of(name, capsys)
    assert f"Usage: mdesign {name}" in text and "--help" in text
    assert not re.findall(r"<[a-z]+|\{[A-Z]+\}|BOOLEAN", text)


def test_only_an_optional_argument_is_in_brackets(capsys):
    assert "mdesign access [OPTIONS] DIR ACTION [NAME]" in help_of("access", capsys)
