"""Writing several files to a folder so that a crash leaves all of them or none.

A new folder is built beside its place and renamed in. In one that exists, files are staged, the stage
is renamed to PENDING (the point of no return), and they are moved out one by one. Whoever opens the
folder next finishes a move that was cut off. A file that someone has open is left behind, and catches up.
"""

import errno
import os
import secrets
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from mdesign.errors import InputError
from mdesign.study import behind
from mdesign.study.catching_up import catch_up, delete_or_leave_behind, place_or_leave_behind
from mdesign.study.disk import STAGE, make_parents, may_write, share, sync_folder, write_synced

PENDING = ".mdesign-pending"
_OBSOLETE = ".obsolete"
_MOVED_LAST = ("design.json", "assignment.csv", "test.json", "compare.csv")
"""Makefiles depend on these, so each appears only when its companions are in place."""
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_LOCK = ".mdesign-lock"
LOCK_SECONDS = 600
SOFT_LOCK_SECONDS = 30
RETRY_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)


@dataclass(frozen=True)
class Change:
    """Files to add, and files to delete."""

    files: Mapping[str, bytes] = field(default_factory=dict)
    obsolete: Iterable[str] = ()


@contextmanager
def writing(path: Path, state: str = "Nothing was lost.") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Check the path and its permissions"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space"
        elif error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY) and os.path.isfile(path):
            remedy = "If it is open in Excel or another program, close it; otherwise check its permissions"
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. {state} {remedy}, then run the command "
            "again."
        ) from None


def check_writable(folder: Path) -> None:
    """Raise if the folder cannot be written, so as to fail before the work and not after it."""
    with writing(folder):
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise NotADirectoryError(errno.ENOTDIR, f"{existing} is a file, not a folder")
        if not may_write(existing):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _check_has_locks(folder: Path) -> None:
    """Raise OSError if the folder's file system has no locks.

    There, filelock would fall back in silence to a lock that waits for ever after a crash.
    """
    if sys.platform != "win32":
        import fcntl

        # It must be a file: some systems lock folders and nothing else.
        with tempfile.TemporaryFile(dir=folder, prefix=STAGE) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _with_retries(step: Callable[..., object], *arguments: Path) -> None:
    """Run the step, and try again after a pause if permission is denied.

    On Windows, a file cannot be renamed or deleted while a scanner or a sync client has it open.
    """
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            step(*arguments)
            return
        time.sleep(pause)
    step(*arguments)


def _acquire_lock(folder: Path, seconds: float) -> BaseFileLock:
    """Acquire the folder's lock, and return it.

    The system drops its lock if the holder dies. Where it has no locks, a file's mere presence must do.
    """
    try:
        _check_has_locks(folder)
        (lock := FileLock(folder / _LOCK, mode=0o666)).acquire(seconds)
        return lock
    except Timeout:
        raise InputError(
            f"Another run has held {folder} for {seconds / 60:g} minutes, and nothing was changed. Wait "
            "for it, or stop it, and run the command again."
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
    try:
        (soft := SoftFileLock(folder / ".mdesign-busy")).acquire(min(seconds, SOFT_LOCK_SECONDS))
    except Timeout:
        raise InputError(
            f"{folder} is on a file system with no locks, and {soft.lock_file} says that another run is at "
            "work there. Wait for it; if none is, delete that file."
        ) from None
    return soft


@contextmanager
def locked(folder: Path, seconds: float | None = None) -> Iterator[None]:
    """Hold the folder's lock, so that there is one writer at a time. First finish any write cut short.

    `seconds` is how long to wait for the lock, if the usual time is too long.
    """
    with writing(folder):
        lock = _acquire_lock(folder, LOCK_SECONDS if seconds is None else seconds)
        try:
            for stage in folder.glob(f"{STAGE}*"):
                shutil.rmtree(stage, ignore_errors=True)
            catch_up(folder)
            _finish_pending(folder)
            yield
        finally:
            lock.release()


def check_room(folder: Path, names: Iterable[str]) -> None:
    """Raise if any of these files could not be moved into place.

    Past the point of no return, a move that cannot be made would block the folder.
    """
    for path in (folder / name for name in names):
        if path.parent != folder and path.parent.exists() and not path.parent.is_dir():
            raise InputError(
                f"{path.parent} is a file, and mdesign needs a folder of that name. Nothing was changed. "
                "Rename it."
            )
        if path.parent.is_dir() and not _may_replace(path):
            raise InputError(
                f"This account may not write {path}. Nothing was drawn or changed. Let the folder's group "
                f"write to it all, as by 'chmod -R g+rwX {folder}', and take off any sticky bit."
            )
        if path.is_dir():
            raise InputError(
                f"{path} is a folder, and mdesign needs a file of that name. Nothing was changed. Rename it."
            )


def _may_replace(path: Path) -> bool:
    if not may_write(path.parent):
        return False
    about = path.parent.stat()
    if sys.platform == "win32" or not (about.st_mode & stat.S_ISVTX and path.exists()):
        return True
    return os.geteuid() in (0, about.st_uid, path.stat().st_uid)


def recover(folder: Path) -> None:
    if (folder / PENDING).exists():
        with locked(folder):
            pass


def commit_locked(
    folder: Path, files: Mapping[str, bytes], obsolete: Iterable[str] = (), insist: bool = False
) -> None:
    """Write the files and delete the obsolete ones, all or nothing. The caller must hold the lock.

    A file that someone has open is left behind at once. With `insist`, it is waited for and then reported.
    """
    check_room(folder, files)
    with _staged(
        folder / f"{STAGE}{secrets.token_hex(4)}", {**files, _OBSOLETE: "\n".join(obsolete).encode()}
    ) as stage:
        for path in (stage, *stage.rglob("*")):
            share(path, folder)
        _with_retries(stage.rename, folder / PENDING)
    sync_folder(folder)
    _finish_pending(folder, insist)


def commit(
    folder: Path, files: Mapping[str, bytes], inspect: Callable[[], Change], for_new: Mapping[str, bytes] = {}
) -> None:
    """Write the files, all or nothing. A folder that is new also gets those in `for_new`.

    In a folder that exists, `inspect` runs under the lock, and may refuse the write or add to it. These
    files are what the user asked for, so one that cannot be replaced is an error.
    """
    with writing(folder):
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            with _staged(
                folder.parent / f".mdesign-new-{secrets.token_hex(4)}", {**files, **for_new}
            ) as stage:
                try:
                    _with_retries(stage.rename, folder)
                    return sync_folder(folder.parent)
                except OSError:
                    if not folder.is_dir():  # else another run has just made it
                        raise
    with locked(folder):
        change = inspect()
        commit_locked(folder, {**files, **change.files}, change.obsolete, insist=True)


def write_file(path: Path, chunks: Iterable[bytes]) -> None:
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    with writing(path):
        try:
            write_synced(partial, chunks)
            _with_retries(partial.replace, path)
            sync_folder(path.parent)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def _staged(stage: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    try:
        for name, data in files.items():
            write_synced(stage / name, [data])
        for parent in {(stage / name).parent for name in files}:
            sync_folder(parent)
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _finish_pending(folder: Path, insist: bool = False) -> None:
    pending = folder / PENDING
    if not pending.exists():
        return
    saved = f"The result is safe in {pending}, and the next command will put it in place."
    if (pending / _OBSOLETE).exists():
        for name in map(Path, (pending / _OBSOLETE).read_bytes().decode().splitlines()):
            is_inside = (folder / name).resolve().is_relative_to(folder.resolve())
            if is_inside and (folder / name).exists() and not (pending / name).exists():
                with writing(folder / name, saved):
                    _delete(folder, name, insist)
        (pending / _OBSOLETE).unlink()
    # A run that was cut off may have emptied a subfolder, and not yet have synced the one that it filled.
    filled = [folder / path.relative_to(pending) for path in pending.rglob("*") if path.is_dir()]
    for name in sorted(behind.names_under(pending), key=lambda path: path.name in _MOVED_LAST):
        with writing(folder / name, saved):
            _place(folder, name, insist)
    for each in (*filled, folder):
        sync_folder(each)
    _with_retries(shutil.rmtree, pending)


def _delete(folder: Path, name: Path, insist: bool) -> None:
    (folder / behind.NEW / name).unlink(missing_ok=True)
    if insist:
        _with_retries(Path.unlink, folder / name)
    else:
        delete_or_leave_behind(folder, name)


def _place(folder: Path, name: Path, insist: bool) -> None:
    source = folder / PENDING / name
    make_parents(folder / name, folder)
    (folder / behind.OBSOLETE / name).unlink(missing_ok=True)
    if not insist:
        # These retries are only for a scanner that has opened the new file itself.
        _with_retries(place_or_leave_behind, folder, name, source)
        return
    # An older version that still waits goes first, or it would later be taken for the newer.
    for each in (folder / behind.NEW / name, source):
        if each.exists():
            _with_retries(each.replace, folder / name)
