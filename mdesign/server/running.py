"""Putting the routes together, and listening only where that is safe."""

import ipaddress
import logging
import socket
import ssl
import sys
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from starlette.exceptions import HTTPException

from mdesign.errors import InputError
from mdesign.server import json_route, pages
from mdesign.server.desk import Desk
from mdesign.server.guards import SignIns, guarded, log, no_such_page
from mdesign.server.sessions import Sessions
from mdesign.study.access import read_people


def application(folder: Path, is_encrypted: bool) -> FastAPI:
    # FastAPI's own pages of documentation would load scripts from elsewhere.
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.desk = desk = Desk(folder)
    app.state.sign_ins = SignIns(desk)
    app.state.sessions = Sessions()
    app.state.is_encrypted = is_encrypted
    app.include_router(pages.router)
    app.include_router(json_route.router)
    app.exception_handler(HTTPException)(no_such_page)
    app.middleware("http")(guarded)
    return app


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_certificate(certificate: Path, key: Path | None) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"{certificate} cannot be used: {error.strerror}. Give a certificate in PEM form, and in --key "
            "its private key, with no password."
        ) from None


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Give another --port or --host."
        ) from None


def run(
    folder: Path, host: str, port: int, certificate: Path | None, key: Path | None, behind_proxy: bool
) -> None:
    """Serve until the process is told to stop."""
    is_encrypted = bool(certificate or behind_proxy)
    if not (is_encrypted or _is_loopback(host)):
        raise InputError(
            f"On '{host}', tokens and patients' values would cross the network unencrypted. Give "
            "--certificate and --key; or, if a proxy in front does the encryption, --behind-proxy."
        )
    if certificate:
        _check_certificate(certificate, key)
    elif key:
        raise InputError("--key is a certificate's. Give that in --certificate.")
    app = application(folder, is_encrypted)
    listener = _listening(host, port)
    # Nagle's rule would hold back each reply's second packet for 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    if not any(each["revoked_at"] is None for each in read_people(folder)):
        log.warning("Nobody has a token yet. Give one with 'mdesign access'.")
    shown = f"[{host}]" if ":" in host else host
    print(
        f"Serving at {'https' if certificate else 'http'}://{shown}:{listener.getsockname()[1]}/", flush=True
    )
    config = uvicorn.Config(
        app,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        proxy_headers=behind_proxy,
        server_header=False,
        access_log=False,
        log_level="critical",  # its own messages hold addresses as asked for, and tracebacks
        ws="none",
    )
    uvicorn.Server(config).run([listener])
