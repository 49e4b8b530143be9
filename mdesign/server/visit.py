"""One request for a page: who sent it, and from which copy of the form."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData
from wtforms import Form
from wtforms.csrf.session import SessionCSRF

from mdesign.server.desk import Desk
from mdesign.server.entries import RefusalError
from mdesign.server.rendering import rendered
from mdesign.server.sessions import SESSION_SECONDS, Draft, Sessions, is_key, new_key

STALE = "This page was out of date, so nothing was done. Check it, and send it again."
CHECK_FIELD = "mdesign-check"
OWNER_FIELD = "mdesign-owner"
"""It says for whom a form was made, which no session can say after a restart."""


class _Unforged(Form):
    """A form whose one field proves that it came from our own page, under this cookie."""

    class Meta:
        csrf = True
        csrf_class = SessionCSRF
        csrf_field_name = CHECK_FIELD
        csrf_secret = secrets.token_bytes(32)
        csrf_time_limit = None  # it ends with the session


class Visit:
    """Each copy of the form has a random key in its address, by which Back and a reload find its draft."""

    def __init__(self, request: Request, sent: Mapping[str, str]) -> None:
        self.request = request
        self.desk: Desk = request.app.state.desk
        self.sessions: Sessions = request.app.state.sessions
        self.deadline: float = request.state.deadline
        self._cookie_name = f"mdesign-{self.desk.study.record['registration'][:12]}"
        cookie = request.cookies.get(self._cookie_name, "")
        self.cookie = cookie if is_key(cookie) else new_key()
        self._session = self.sessions.find(self.cookie)
        self.person = self.desk.signed_in(self._session.person) if self._session else None
        request.state.name = self.person["name"] if self.person else ""
        asked = request.query_params.get("form", "")
        self.names_form = is_key(asked)
        self.form = asked if self.names_form else new_key()
        self.owner = sent.get(OWNER_FIELD)
        self.sent = {name: text for name, text in sent.items() if name not in (CHECK_FIELD, OWNER_FIELD)}
        self._check = _Unforged(FormData(dict(sent)), meta={"csrf_context": {"csrf": self.cookie}})

    @property
    def is_unforged(self) -> bool:
        return bool(self._check.validate())

    @property
    def draft(self) -> Draft:
        return self._session.drafts.get(self.form, Draft()) if self._session else Draft()

    def keep(self, **changes: Any) -> None:
        assert self._session is not None
        self.sessions.keep(self._session, self.form, replace(self.draft, **changes))

    def page(self, name: str, refusal: RefusalError | None = None, **context: Any) -> Response:
        check = self._check[CHECK_FIELD]
        page = rendered(
            self.request, name, refusal, person=self.person, check=check, form=self.form, **context
        )
        return self._with_cookie(page)

    def go_to(self, address: str = "./") -> Response:
        """Send the browser on. If a form's own reply were a page, Back could not return to it."""
        return self._with_cookie(RedirectResponse(f"{address}?form={self.form}", 303))

    def _with_cookie(self, reply: Response) -> Response:
        request = self.request
        # A form on another website comes with no cookie, and must not replace the one that the browser has.
        is_foreign = request.method == "POST" and request.headers.get("sec-fetch-site") == "cross-site"
        if self.cookie != request.cookies.get(self._cookie_name) and not is_foreign:
            reply.set_cookie(
                self._cookie_name,
                self.cookie,
                max_age=SESSION_SECONDS,
                secure=request.app.state.is_encrypted,
                httponly=True,
                samesite="lax",  # a strict cookie is not sent with a link from webmail
            )
        return reply
