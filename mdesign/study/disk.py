"""What differs between systems: who may write in a folder, and how a write is made to outlast a power cut."""

import os
import secrets
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

STAGE = ".mdesign-stage-"
"""How the name of a scratch folder starts. Whoever takes the lock clears these away."""
ACCESS_IS_KNOWN = sys.platform != "win32"
"""On Windows, os.access ignores the permissions of folders and shares, and always says yes."""


def may_write(folder: Path) -> bool:
    if not os.access(folder, os.W_OK | os.X_OK):
        return False
    if ACCESS_IS_KNOWN:
        return True
    probe = folder / f"{STAGE}{secrets.token_hex(4)}"
    try:
        probe.mkdir()
    except OSError as error:
        # Any other cause, such as a full disk, is for the real write to report.
        return not isinstance(error, PermissionError)
    with suppress(OSError):
        probe.rmdir()
    return True


def share(path: Path, folder: Path) -> None:
    """Let the folder's group use this path too, if it may write the folder, whatever the account's umask."""
    about = folder.stat()
    if sys.platform == "win32" or not about.st_mode & stat.S_IWGRP:
        return
    with suppress(OSError):  # an account outside the group, or a file system with no owners
        os.chown(path, -1, about.st_gid)
    with suppress(OSError):
        granted = stat.S_IRWXG | stat.S_IRWXO | stat.S_ISGID if path.is_dir() else stat.S_IRGRP
        path.chmod(path.stat().st_mode | about.st_mode & granted)


def make_parents(path: Path, folder: Path) -> None:
    """Make whatever folders this path needs within `folder`."""
    if not path.parent.exists():
        make_parents(path.parent, folder)
        path.parent.mkdir()
        share(path.parent, folder)
        sync_folder(path.parent.parent)


def write_synced(path: Path, chunks: Iterable[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.writelines(chunks)
        file.flush()
        _flush(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make the renames into this folder durable, where the system lets a folder be opened."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            _flush(handle)
        finally:
            os.close(handle)


def _flush(handle: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's own cache. Some network shares can do no more.
        with suppress(OSError):
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
            return
    os.fsync(handle)
