"""Results to standard output; progress, warnings and errors to standard error. No text is read as markup."""

import errno
import io
import json
import logging
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mdesign.cli import table_layout
from mdesign.errors import InputError
from mdesign.report.tables import TextTable
from mdesign.text import printable


@dataclass
class _Awaited:
    json: bool = False
    """Whether standard output still owes the one object that --json promises."""


awaited = _Awaited()


class _Closed(io.StringIO):
    """Stands in where the command was started with no standard output."""

    def write(self, _: Any) -> int:
        raise OSError(errno.EBADF, "it is closed")

    @property
    def buffer(self) -> Any:
        return self


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))  # rich would exit with no word


def console(stderr: bool = False) -> Console:
    # A log file has no width of its own, and fingerprints and paths must not be broken across lines.
    stream = sys.stderr if stderr else sys.stdout
    width = None if (stream and stream.isatty()) or "COLUMNS" in os.environ else 100
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def say(text: str = "", label: str = "") -> None:
    console().print(Text.assemble((label, "bold"), printable(text)), soft_wrap=True)


def complain(label: str, text: str, colour: str) -> None:
    with suppress(OSError):  # with standard error closed, the exit status must speak alone
        console(stderr=True).print(
            Text.assemble((f"{label}: ", f"bold {colour}"), printable(text)), soft_wrap=True
        )


class _Notices(logging.Handler):
    """Prints each of the library's log messages once, on standard error."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.said:
            self.said.add(text)
            complain("First run", text, "blue")


def show_notices() -> None:
    logger = logging.getLogger("mdesign")
    if not logger.handlers:
        logger.setLevel(logging.INFO)
        logger.addHandler(_Notices())


def command_line(words: Iterable[str | Path], windows: bool) -> str:
    """Return the words as one line, quoted for the user's shell.

    cmd.exe knows only double quotes. PowerShell takes them too, but expands $ inside them.
    """
    if not windows:
        return shlex.join(map(str, words))
    texts = (str(word) for word in words)
    return " ".join(text if re.fullmatch(r"[\w.:\\/=+-]+", text) else f'"{text}"' for text in texts)


def next_command(*words: str | Path) -> None:
    say(command_line(["mdesign", *words], windows=os.name == "nt" and "SHELL" not in os.environ), "Next: ")


def show_fields(lines: Iterable[tuple[str, str]]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in lines:
        grid.add_row(label, printable(text))
    _print_trimmed(grid)


def _print_trimmed(table: Table, least_width: int = 0) -> None:
    screen = console()
    options = screen.options.update_width(max(screen.width, least_width))
    for segments in screen.render_lines(table, options):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()  # rich pads every cell, which litters a log
        screen.print(line, soft_wrap=True)


def show_table(content: TextTable, titled: bool = True) -> None:
    """Print the table, in parts if the screen is too narrow to keep its numbers whole."""
    room = console().width
    for part in table_layout.parts(content, room):
        if titled:
            say(label=part.title)
        widths, gap = table_layout.widths_and_gap(part, room)
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, gap - 1))
        for position, (name, width) in enumerate(zip(part.header, widths, strict=True)):
            is_right = position and part.figures
            table.add_column(name, justify="right" if is_right else "left", overflow="fold", max_width=width)
        for row in table_layout.indented_rows(part):
            table.add_row(*row)
        _print_trimmed(table, sum(widths) + gap * len(widths))
        say()


def _show_reading_and_notes(record: Mapping[str, Any]) -> None:
    if account := record.get("read"):
        from mdesign.report.reading import reading_sentence, reading_table

        say(reading_sentence(account), "Read: ")
        if account["columns"]:
            show_table(reading_table(account), titled=False)
    for note in record.get("notes", []):
        say(note, "Note: ")


@contextmanager
def _printing(essential: bool) -> Iterator[None]:
    """Turn a failure to write standard output into a warning, or into an error if the output is essential.

    The work is done and stored by now, so only the loss of data that a program awaits is a failure.
    """
    try:
        if sys.stdout is None:
            sys.stdout = _Closed()
        yield
        sys.stdout.flush()
    except OSError as error:
        with suppress(OSError):  # else Python tries again at exit, and fails
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        message = (
            f"Standard output cannot be written ({error.strerror}). The command itself is done, and any "
            "files are stored."
        )
        if essential:
            raise InputError(message) from None
        complain("Warning", message, "yellow")


def send(chunks: Iterable[bytes]) -> None:
    with _printing(essential=True):
        for chunk in chunks:
            sys.stdout.buffer.write(chunk)


def report(record: Mapping[str, Any], as_json: bool, show: Callable[[], None]) -> None:
    """Print a command's remarks and then its result, so that the result and the next step end the screen."""
    with _printing(essential=as_json):
        try:
            if not as_json:
                _show_reading_and_notes(record)
        finally:
            for warning in record.get("warnings", []):
                complain("Warning", warning, "yellow")
        if as_json:
            _print_json(record)
        else:
            show()


def report_failure(message: str, status: int) -> None:
    """Print the failure as JSON, if a program awaits an object and has had none."""
    if awaited.json:
        with suppress(InputError), _printing(essential=True):  # the first failure is the one to report
            _print_json({"error": message, "status": status})


def _print_json(record: Mapping[str, Any]) -> None:
    text = json.dumps(record, indent=2, allow_nan=False)
    awaited.json = False
    print(text)
