"""Write the files that follow from the declared options and records: the command reference, the table of
support, the keyword types and the results' attributes.
"""

import inspect
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import typer

from mdesign.analysis.support.request import DESIGNS, OUTCOMES, Circumstance
from mdesign.analysis.support.table import FEATURES
from mdesign.cli.main import app
from mdesign.options.analysis import Plan
from mdesign.options.comparison import ComparisonOptions
from mdesign.options.declaring import OtherForms, declared
from mdesign.options.design import Settings
from mdesign.options.reading import Reading
from mdesign.options.size import SizeOptions
from mdesign.options.wave import EnrolOptions, WaveOptions
from mdesign.study import records

ROOT = Path(__file__).parents[1]
WIDTH = 120
STUDY_FOLDER = "A folder written by design."
SUPPORT_PAGE = """\
# What goes with what

<!-- Written by `make docs`. -->

An analysis can be run if every feature that it uses serves both its outcome and its design.
`design --plan` checks that before the draw.

## Outcomes

{}
A contrast serves differences, so at a horizon it compares risks and not mean times.

## Designs

{}
Arrivals are units that were enrolled in waves, or one at a time. For visits in a trial of clusters, the file
must hold each cluster's mean at each visit.
"""
KEYWORDS = {
    "DesignOptions": ("TypedDict", Settings),
    "CompareOptions": ("DesignOptions", ComparisonOptions),
    "EnrolKeywords": ("TypedDict", EnrolOptions),
    "ExtendOptions": ("TypedDict", WaveOptions),
    "KitKeywords": ("TypedDict", Reading),
    "SizeKeywords": ("TypedDict", SizeOptions),
    "TestOptions": ("TypedDict", Plan),
}
KEYWORDS_HEAD = """\
\"\"\"The public functions' keywords, for type checkers and editors. Written by `make docs`.\"\"\"

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict
"""
RECORDS = (
    records.DesignRecord,
    records.DrawRecord,
    records.WaveRecord,
    records.EnrolmentRecord,
    records.AnalysisRecord,
    records.ComparisonRecord,
    records.SizeRecord,
)
FIELDS_HEAD = """\
\"\"\"The results' attributes, for type checkers and editors. Written by `make docs`.\"\"\"

from typing import Any

"""

INTRODUCTION = """\
# Command reference

<!-- Written by `make docs`. -->

Each option is also a [config](config.md) key and a Python argument, with `_` for `-`. An option that
takes a list may be repeated, and the lists add up.

A command that works on a study takes its folder first, as the examples show. No command prompts, or needs a
terminal, a locale or a particular working folder. Results go to standard output, and progress and warnings to
standard error. Every command but `serve` takes `--json`, and then prints one object; after a failure it is
`{"error": TEXT, "status": N}`. `mdesign --version` prints the version, and `mdesign --install-completion`
sets up completion for your shell.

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


def _table(rows: Iterable[str]) -> str:
    return "\n".join(["| argument | meaning |", "|---|---|", *rows, ""])


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False) + "\n"


def _names(names: Sequence[str]) -> str:
    *first, last = (f"`{name}`" for name in names)
    return f"{', '.join(first)} and {last}" if first else last


def _sections() -> Iterator[str]:
    """Each option is explained once. Any other command that takes it only names it."""
    commands = {name: each for name, each in typer.main.get_command(app).commands.items() if not each.hidden}
    reading_flags = {each.flag for each in declared(Reading)}
    reading = [_row(each) for each in commands["design"].params if each.opts[0] in reading_flags]
    readers = [name for name, each in commands.items() if reading_flags <= {p.opts[0] for p in each.params}]
    yield f"## Reading a table\n\n{_names(readers)} take these options.\n"
    yield _table(reading)

    explained = dict.fromkeys(map(_row, commands["design"].params), "design")
    for name, command in commands.items():
        summary, example = command.help.split("\n\nExample: ")
        yield f"## {name}\n\n{summary}\n\n    {example.strip()}\n"
        own = {
            _row(each): each.opts[0]
            for each in command.params
            if each.opts[0] != "--json"
            and each.help != STUDY_FOLDER
            and not (name in readers and each.opts[0] in reading_flags)
        }
        if name == "compare":
            own = {row: flag for row, flag in own.items() if explained.get(row) != "design"}
            yield "It takes every option of `design`, and these.\n"
        borrowed = defaultdict(list)
        for row, flag in own.items():
            if flag.startswith("--") and explained.setdefault(row, name) != name:
                borrowed[explained[row]].append(flag)
        if borrowed:
            parts = [f"{_names(flags)} as [`{home}`](#{home}) does" for home, flags in borrowed.items()]
            yield _wrapped(f"It takes {', and '.join(parts)}.")
        rows = [row for row in own if explained.get(row, name) == name]
        if name == "design":
            keys = [each for each in declared(Settings) if each.option.metavar is None]
            rows += [f"| `{each.name}` | Config only. {each.option.help} |" for each in keys]
        yield _table(rows)


def _spelt(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return next((each.forms for each in parts[1:] if isinstance(each, OtherForms)), None) or _spelt(
            parts[0]
        )
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, parts))}]".replace("'", '"')
    if origin in (list, dict):
        return f"{'Sequence' if origin is list else 'Mapping'}[{', '.join(map(_spelt, parts))}]"
    if parts:
        return " | ".join(_spelt(part) for part in parts if part is not NoneType)
    return kind.__name__ if kind.__module__ == "builtins" else "Mapping[str, Any]"


def _keyword(name: str, kind: str) -> str:
    """Laid out as the formatter would."""
    line = f"    {name}: {kind}\n"
    if len(line) <= 111:
        return line
    inner = kind if len(kind) <= 102 else kind.replace(" | ", "\n        | ")
    return f"    {name}: (\n        {inner}\n    )\n"


def _keyword_types() -> Iterator[str]:
    for name, (base, schema) in KEYWORDS.items():
        lines = [_keyword(each.name, f"{_spelt(each.kind)} | None") for each in declared(schema)]
        yield f"\nclass {name}({base}, total=False):\n{''.join(lines)}"


def _import(module: str, names: list[str]) -> str:
    """Laid out as the formatter would."""
    line = f"from {module} import {', '.join(names)}\n"
    return (
        line
        if len(line) <= 111
        else f"from {module} import (\n" + "".join(f"    {name},\n" for name in names) + ")\n"
    )


def _published(hints: dict[str, Any]) -> dict[str, Any]:
    return hints | dict.fromkeys(["warnings", "warning_kinds"] if "warnings" in hints else [], list[str])


def _attributes() -> str:
    classes = "".join(
        f"\n\nclass {record.__name__.replace('Record', 'Fields')}:\n"
        + "".join(
            f"    {name}: {inspect.formatannotation(kind)}\n"
            for name, kind in _published(get_type_hints(record)).items()
            if name not in ("picks", "standing_sha256")  # stored, but not shown
        )
        for record in RECORDS
    )
    homes = defaultdict(set)
    for module, name in re.findall(r"(mdesign[\w.]*)\.(\w+)", classes):
        homes[module].add(name)
    imports = "".join(_import(module, sorted(homes[module])) for module in sorted(homes))
    return FIELDS_HEAD + imports + re.sub(r"(mdesign[\w.]*|typing)\.", "", classes)


def _support_table(columns: Sequence[Circumstance]) -> str:
    """Features that serve the same columns share a row."""
    alike = defaultdict(list)
    for feature in FEATURES:
        name = f"`{feature.name}`" if feature.name.startswith(("--", "mdesign")) else feature.name
        alike[tuple("yes" if each in feature.serves else "" for each in columns)].append(name)
    rows = [[", ".join(names), *cells] for cells, names in alike.items()]
    heading = ["", *(each.name for each in columns)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [heading, ["---"] * len(heading), *rows])


def generated() -> dict[Path, str]:
    return {
        ROOT / "docs" / "cli.md": "\n".join([INTRODUCTION, *_sections()]),
        ROOT / "docs" / "support.md": SUPPORT_PAGE.format(*map(_support_table, (OUTCOMES, DESIGNS))),
        ROOT / "mdesign" / "api" / "options.py": "\n".join([KEYWORDS_HEAD, *_keyword_types()]),
        ROOT / "mdesign" / "api" / "fields.py": _attributes(),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
