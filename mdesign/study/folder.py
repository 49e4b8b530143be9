"""Writing several files to a folder so that a crash leaves all of them or none.

A new folder is built beside its place and renamed in. In one that exists, files are staged, the stage
is renamed to PENDING (the point of no return), and they are moved out one by one. Whoever opens the
folder next finishes a move that was cut off.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from mdesign.errors import InputError

PENDING = ".mdesign-pending"
_STAGE = ".mdesign-stage-"
_OBSOLETE = ".obsolete"
_MOVED_LAST = ("design.json", "assignment.csv", "test.json", "compare.csv")
"""Makefiles depend on these, so each appears only when its companions are in place."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = (
            "Free some space"
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            else "Check the path and its permissions"
        )
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Nothing was lost. {remedy}, then run the "
            "command again."
        ) from None


def check_writable(folder: Path) -> None:
    """Fail before the work, not after it."""
    with writing(folder):
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, f"{existing} is a file, not a folder")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One writer at a time. The system drops the lock if its holder dies."""
    with writing(folder), FileLock(folder / ".mdesign-lock", mode=0o666):
        for stage in folder.glob(f"{_STAGE}*"):
            shutil.rmtree(stage, ignore_errors=True)
        _finish_pending(folder)
        yield


def recover(folder: Path) -> None:
    if (folder / PENDING).exists():
        with locked(folder):
            pass


def commit_locked(folder: Path, files: Mapping[str, bytes], obsolete: Iterable[str] = ()) -> None:
    """The caller holds the lock."""
    with _staged(
        folder / f"{_STAGE}{secrets.token_hex(4)}", {**files, _OBSOLETE: "\n".join(obsolete).encode()}
    ) as stage:
        stage.rename(folder / PENDING)
    _sync(folder)
    _finish_pending(folder)


def commit(folder: Path, files: Mapping[str, bytes], inspect: Callable[[], Iterable[str]] = tuple) -> None:
    """Under the lock, `inspect` may refuse the write, and names the files that it makes obsolete."""
    with writing(folder):
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            with _staged(folder.parent / f".mdesign-new-{secrets.token_hex(4)}", files) as stage:
                try:
                    stage.rename(folder)
                    return _sync(folder.parent)
                except OSError:
                    if not folder.is_dir():  # else another run has just made it
                        raise
    with locked(folder):
        commit_locked(folder, files, inspect())


def write_file(path: Path, chunks: Iterable[bytes]) -> None:
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    with writing(path):
        try:
            _write(partial, chunks)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def _staged(stage: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    try:
        for name, data in files.items():
            _write(stage / name, [data])
        for parent in {(stage / name).parent for name in files}:
            _sync(parent)
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _finish_pending(folder: Path) -> None:
    pending = folder / PENDING
    if not pending.exists():
        return
    if (pending / _OBSOLETE).exists():
        for name in (pending / _OBSOLETE).read_text().splitlines():
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
        (pending / _OBSOLETE).unlink()
    for source in sorted(
        (path for path in pending.rglob("*") if path.is_file()), key=lambda path: path.name in _MOVED_LAST
    ):
        target = folder / source.relative_to(pending)
        target.parent.mkdir(exist_ok=True)
        source.replace(target)
    _sync(folder)
    shutil.rmtree(pending)


def _write(path: Path, chunks: Iterable[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.writelines(chunks)
        file.flush()
        os.fsync(file.fileno())


def _sync(folder: Path) -> None:
    """Make renames durable, where the system lets a folder be opened."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
