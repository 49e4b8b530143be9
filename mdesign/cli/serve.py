from pathlib import Path
from typing import Annotated

import typer

from mdesign.cli.options import StudyFolder
from mdesign.errors import InputError

_OF_THE_EXTRA = ("fastapi", "starlette", "uvicorn", "wtforms")


def serve(
    folder: StudyFolder,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any that is free.")
    ] = 8000,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", help="Any but this computer's own needs --certificate or --behind-proxy."
        ),
    ] = "127.0.0.1",
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TLS certificate, in PEM form, to encrypt with.")
    ] = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its private key, unless the same file holds it.")
    ] = None,
    behind_proxy: Annotated[
        bool, typer.Option("--behind-proxy", help="A proxy in front of this server does the encryption.")
    ] = False,
) -> None:
    """Serve the page on which sites enrol into a declared study, without seeing its folder.

    Example: mdesign serve study --port 8000
    """
    try:
        from mdesign.server.running import run
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _OF_THE_EXTRA:
            raise
        raise InputError("serve needs an extra. In the clone, run: pip install '.[serve]'") from None
    run(folder, host, port, certificate, key, behind_proxy)
