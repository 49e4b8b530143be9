"""Who is signed in, and what they have typed. It is all in memory, so a cookie alone is worth nothing."""

import re
import secrets
import threading
import time
from dataclasses import dataclass, field
from typing import TypeVar

from mdesign.server.entries import RefusalError

SESSION_SECONDS = 8 * 60 * 60
MOST_DRAFTS = 100
"""Of one session's forms; and, for the whole server, of forms that await a sign-in."""
Kept = TypeVar("Kept")


def new_key() -> str:
    return secrets.token_hex(16)


def is_key(text: str) -> bool:
    return bool(re.fullmatch("[0-9a-f]{32}", text))


@dataclass(frozen=True)
class Draft:
    """What one copy of the form held when it was last sent."""

    typed: dict[str, str] = field(default_factory=dict)
    refusal: RefusalError | None = None
    enrolled: str | None = None
    """The id of the patient whom this copy last enrolled."""


@dataclass(frozen=True)
class Session:
    person: str
    """The key of whoever it belongs to."""
    ends: float
    drafts: dict[str, Draft] = field(default_factory=dict)


def _put(kept: dict[str, Kept], key: str, value: Kept) -> None:
    kept.pop(key, None)
    kept[key] = value
    if len(kept) > MOST_DRAFTS:
        del kept[next(iter(kept))]


class Sessions:
    """The sessions, each under its browser's cookie."""

    def __init__(self) -> None:
        self._signed_in: dict[str, Session] = {}
        self._waiting: dict[str, Session] = {}
        self._turn = threading.Lock()

    def _drop_ended(self) -> None:
        now = time.time()  # the monotonic clock stops while a computer sleeps
        for sessions in (self._signed_in, self._waiting):
            for cookie in [cookie for cookie, each in sessions.items() if each.ends <= now]:
                del sessions[cookie]

    def find(self, cookie: str) -> Session | None:
        with self._turn:
            self._drop_ended()
            return self._signed_in.get(cookie)

    def keep(self, session: Session, form: str, draft: Draft) -> None:
        with self._turn:
            _put(session.drafts, form, draft)

    def hold(self, cookie: str, person: str, form: str, draft: Draft) -> None:
        """Keep a form that came after its sign-in was lost, in case that person signs in again."""
        with self._turn:
            _put(self._waiting, cookie, Session(person, time.time() + SESSION_SECONDS, {form: draft}))

    def is_holding(self, cookie: str) -> bool:
        return cookie in self._waiting

    def sign_in(self, cookie: str, person: str) -> str:
        """Return a new cookie. What was typed under the old one is kept only for the person who typed it."""
        before = self.sign_out(cookie)
        drafts = before.drafts if before and before.person == person else {}
        with self._turn:
            self._signed_in[fresh := new_key()] = Session(person, time.time() + SESSION_SECONDS, drafts)
        return fresh

    def sign_out(self, cookie: str) -> Session | None:
        with self._turn:
            return self._signed_in.pop(cookie, None) or self._waiting.pop(cookie, None)
