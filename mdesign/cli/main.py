"""The `mdesign` command."""

import gc
import io
import os
import sys
from itertools import takewhile
from typing import Annotated, NoReturn

import typer

from mdesign.cli import (
    access,
    amend,
    assign,
    compare,
    design,
    enrol,
    example,
    export,
    extend,
    kits,
    output,
    serve,
    size,
    test,
    unblind,
    verify,
)
from mdesign.cli.help_layout import PlainCommand, PlainGroup
from mdesign.errors import MdesignError
from mdesign.version import __version__

app = typer.Typer(
    cls=PlainGroup,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(size.size, design.design, assign.assign, enrol.enrol, extend.extend, amend.amend),
    *(test.test, compare.compare, verify.verify, export.export, example.example),
):
    app.command(cls=PlainCommand)(command)
app.command("enroll", cls=PlainCommand, hidden=True)(enrol.enrol)
for for_sites in (serve.serve, access.access, kits.kits, unblind.unblind):
    app.command(cls=PlainCommand, rich_help_panel="Sites and blinding")(for_sites)

_INTERRUPTED = 130
_LESS_MEMORY = {
    **dict.fromkeys(("design", "compare"), "Use fewer covariates, a higher --max-prob, or --kernel linear"),
    "test": "Put fewer columns or levels in --adjust, or test fewer outcomes at once",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mdesign {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Randomize a trial for the most power: size, design, assign or enrol, then test.

    Exit status: 0 done; 2 bad input; 3 no design meets the request; 4 a stored file fails its check.
    """


def main() -> None:
    gc.set_threshold(500_000)  # imports make many objects and no garbage
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as `Work` holds it, but with no idle threads to start
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an ASCII locale must not fail on a name
    output.show_notices()
    output.awaited.json = "--json" in takewhile(lambda word: word != "--", sys.argv[1:])
    try:
        # On Windows, click would expand ~, $ and % in every argument, and so change a seed.
        app(prog_name="mdesign", windows_expand_args=False)
    except MdesignError as error:
        _fail(str(error), error.exit_status)
    except OSError as error:
        _fail(
            f"{error.filename or 'output'}: {error.strerror or error}. Check the path, permissions and free "
            "space."
        )
    except MemoryError:
        remedy = _LESS_MEMORY.get(
            next(iter(sys.argv[1:]), ""), "Close other programs, or use a larger machine"
        )
        _fail(f"Out of memory. {remedy}.")
    except SystemExit as stop:
        _explain_exit(stop)
        raise
    except Exception as error:
        output.report_failure(f"A fault in mdesign: {error!r}", 1)
        raise
    finally:
        gc.freeze()  # spares the exit a last sweep


def _fail(message: str, status: int = 2) -> NoReturn:
    output.complain("Error", message, "red")
    output.report_failure(message, status)
    sys.exit(status)


def _explain_exit(stop: SystemExit) -> None:
    """Report a usage error or an interrupt. typer exits while it handles one, so that is the context."""
    if not stop.code:
        return
    status = stop.code if isinstance(stop.code, int) else 1
    if status == _INTERRUPTED and output.awaited.json:
        _fail("Interrupted.", status)
    message = getattr(stop.__context__, "format_message", lambda: "Aborted.")()
    if "extra argument" in message:
        output.complain("Hint", 'Put commas between names, and quotes round any spaces: "A b,C".', "blue")
    output.report_failure(message, status)
