import errno
import io
import os
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def _really_held(path, denies_reading):
    import _winapi

    file_share_read = 1
    sharing = 0 if denies_reading else file_share_read
    handle = _winapi.CreateFile(str(path), _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@contextmanager
def _as_if_held(path, denies_reading):
    held = os.path.abspath(path)

    def refusing(real):
        def call(*arguments, **options):
            if held in (os.path.abspath(each) for each in arguments[:2] if isinstance(each, str | Path)):
                raise PermissionError(errno.EACCES, "The process cannot access the file")
            return real(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        if denies_reading:
            patch.setattr(io, "open", refusing(io.open))
        yield


@pytest.fixture
def held():
    """Holds a file open as a spreadsheet does: with a real handle on Windows, and simulated elsewhere."""
    hold = _really_held if sys.platform == "win32" else _as_if_held
    return lambda path, denies_reading=False: hold(path, denies_reading)
