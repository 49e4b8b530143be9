"""Print docs/cli.md from the commands themselves."""

from collections.abc import Iterator
from typing import Any

import typer

from mdesign.cli.main import app

INTRODUCTION = """\
# Command reference

<!-- Written by `make docs`. -->

Results go to standard output, and progress and warnings to standard error. `mdesign --version` prints
the version, and `mdesign --install-completion` sets up completion for your shell.

| exit status | meaning |
|---|---|
| 0 | done |
| 2 | bad input or usage |
| 3 | no design meets the request |
| 4 | a stored file fails its check |
"""


def _row(parameter: Any) -> str:
    name, text = parameter.metavar or "", parameter.help
    if parameter.param_type_name == "option":
        name = f"{' / '.join(parameter.opts + parameter.secondary_opts)} {name}".strip()
        if parameter.required:
            text += " Required."
    if isinstance(parameter.default, str):
        text += f" Default: {parameter.default}."
    return f"| `{name}` | {text} |"


def _sections() -> Iterator[str]:
    commands = typer.main.get_command(app).commands
    for name, command in commands.items():
        summary, example = command.help.split("\n\nExample: ")
        rows = list(map(_row, command.params))
        yield f"## {name}\n\n{summary}\n\n    {example.strip()}\n"
        if name == "compare":
            shared = set(map(_row, commands["design"].params))
            rows = [row for row in rows if row not in shared]
            yield "It takes the covariates and every option of `design`, and these.\n"
        yield "\n".join(["| argument | meaning |", "|---|---|", *rows, ""])


def reference() -> str:
    return "\n".join([INTRODUCTION, *_sections()])


if __name__ == "__main__":
    print(reference(), end="")
