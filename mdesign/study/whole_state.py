"""Reading one whole state of a study folder, though someone may be writing to it."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from mdesign.errors import InputError, MdesignError
from mdesign.study.behind import BEHIND
from mdesign.study.disk import may_write
from mdesign.study.folder import PENDING, locked
from mdesign.study.stored import ARRIVALS, WAVES

Result = TypeVar("Result")
TRIES = 20
PAUSE_SECONDS = 0.1


class _ChangedError(Exception):
    """A write overlapped the reading."""


def read_whole(folder: Path, read: Callable[[], Result]) -> Result:
    """Return what `read` finds in one state of the folder.

    In a trial that grows, or that has a file to bring up to date, it takes its turn at the lock. Elsewhere,
    and for whoever may not write there, it leaves no lock, and reads again if the folder has changed.
    """
    is_writable = may_write(folder)
    if is_writable and any((folder / name).is_dir() for name in (WAVES, ARRIVALS, BEHIND, PENDING)):
        with locked(folder):
            return read()
    for _ in range(TRIES):
        if not is_writable and (folder / PENDING).exists():
            time.sleep(PAUSE_SECONDS)
            continue
        with suppress(_ChangedError):
            return _if_unchanged(folder, read)
    raise InputError(
        f"{folder} is being written to, or a write to it was cut off. Nothing is lost. Try again, or from an "
        "account that may write there."
    )


def _if_unchanged(folder: Path, read: Callable[[], Result]) -> Result:
    """Return what `read` finds. Raise _ChangedError if the folder was written to meanwhile.

    Every write renames something in the folder itself, which changes the folder's own time.
    """

    def changed_at() -> int | None:
        return folder.stat().st_mtime_ns if folder.is_dir() else None

    before = changed_at()
    try:
        found = read()
    except (MdesignError, OSError):
        if changed_at() == before:
            raise
        raise _ChangedError from None
    if changed_at() != before:
        raise _ChangedError
    return found
