"""What stands around every request: limits, headers, and a log that holds nothing secret."""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from mdesign.server.desk import NOT_SIGNED_IN, Desk
from mdesign.server.entries import RefusalError
from mdesign.server.rendering import rendered
from mdesign.server.sessions import is_key
from mdesign.study.access import Person

MOST_BYTES = 64 * 1024
MOST_FAILURES = 10
WINDOW_SECONDS = 60
WAIT_SECONDS = 20
"""How long a request may wait for its turn. A proxy such as nginx gives up after 60."""
UNAVAILABLE = (
    "The trial's records could not be read or written just now. If you were enrolling, send the same patient "
    "again: nobody is ever drawn twice. If this goes on, tell the trial office."
)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
log = logging.getLogger("mdesign.server")


async def body_of(request: Request) -> bytes:
    """Return the request's body, reading no more than the limit whatever length it claims to have."""
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MOST_BYTES:
            raise RefusalError(413, "The request is too large, so nothing was done. Shorten the values.")
    return body


class SignIns:
    """Holds back an address that has failed too often, except for tokens that it has used before."""

    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self._failures: dict[str, deque[float]] = defaultdict(deque)
        self._accepted: set[tuple[str, str]] = set()

    def holder(self, request: Request, token: str) -> Person:
        address = request.client.host if request.client else ""
        now = time.monotonic()
        for each in [
            each for each, times in self._failures.items() if not times or times[-1] < now - WINDOW_SECONDS
        ]:
            del self._failures[each]
        person = self.desk.holder_of(token)
        failures = self._failures[address]
        while failures and failures[0] < now - WINDOW_SECONDS:
            failures.popleft()
        if len(failures) >= MOST_FAILURES and not (person and (address, person["key"]) in self._accepted):
            raise RefusalError(429, "Too many sign-ins have failed. Wait a minute, and try again.")
        if not person:
            failures.append(now)
            raise RefusalError(401, NOT_SIGNED_IN)
        self._accepted.add((address, person["key"]))
        return person


def refusal_reply(request: Request, refusal: RefusalError) -> Response:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": str(WINDOW_SECONDS)}}.get(
        refusal.status
    )
    if request.url.path.startswith("/api/"):
        return JSONResponse({"error": refusal.message, "fields": refusal.fields}, refusal.status, headers)
    form = request.query_params.get("form", "")
    return rendered(request, "problem", refusal, person=None, form=form if is_key(form) else None)


async def no_such_page(request: Request, error: HTTPException) -> Response:
    reply = refusal_reply(
        request, RefusalError(error.status_code, "There is no such page. Check the address.")
    )
    reply.headers.update(error.headers or {})
    return reply


async def guarded(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    """Answer the request. An error's own words, and its traceback, reach neither the reply nor the log."""
    request.state.deadline = time.monotonic() + WAIT_SECONDS
    try:
        reply = await answer(request)
    except RefusalError as refusal:
        reply = refusal_reply(request, refusal)
    except ClientDisconnect:
        reply = Response(status_code=400)
    except Exception as error:
        log.error("%s. Run 'mdesign verify' on the study, and check its disk.", type(error).__name__)
        reply = refusal_reply(request, RefusalError(503, UNAVAILABLE))
    reply.headers.update(_HEADERS)
    # The address that was asked for may hold an id or a pasted token, so only a known route is named.
    route = getattr(request.scope.get("route"), "path", "(no such page)")
    log.info("%s %d %s", route, reply.status_code, getattr(request.state, "name", ""))
    return reply
