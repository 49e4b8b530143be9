"""Files that are behind: another program had them open, so their new versions wait in a hidden folder.

Windows lets no open file be replaced. Every reader is given the waiting version, so nothing is decided from
a stale one. A note of the file that stayed in place shows whether it has been edited since.
"""

import errno
import hashlib
import os
from pathlib import Path

BEHIND = ".mdesign-behind"
NEW = f"{BEHIND}/new"
NOTES = f"{BEHIND}/notes"
OBSOLETE = f"{BEHIND}/obsolete"
"""Holds a note of each file that could not be deleted."""
LISTS = ("assignment.csv", "enrolments.csv", "kits-given.csv")
"""These only gain rows."""


def is_derived(path: Path) -> bool:
    """Say whether the file is for people to read, and follows from the records."""
    return path.name in (*LISTS, "assignment_baseline.csv") or path.suffix in (".html", ".md", ".svg")


def may_be_sharing_violation(error: OSError) -> bool:
    """Windows reports an open file as denied permission, and its shares on other systems as busy."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def is_held(path: Path) -> bool:
    """Say whether another program keeps this file even from being read."""
    try:
        path.read_bytes()
    except OSError as error:
        return may_be_sharing_violation(error) and os.path.isfile(path) and os.access(path, os.R_OK)
    return False


def _lines(path: Path) -> list[bytes]:
    return path.read_bytes().splitlines()


def note_of(path: Path) -> bytes:
    """Return the file's hash, whatever its line ends; or only its size, if it cannot be read."""
    try:
        return hashlib.sha256(b"\n".join(_lines(path))).hexdigest().encode()
    except OSError:
        return str(path.stat().st_size).encode()


def is_only_size(note: bytes) -> bool:
    return len(note) < 64


def has_strange_row(path: Path, newer: Path) -> bool:
    """Say whether this is a list with a row that its newer version lacks, and which someone thus wrote."""
    return path.name in LISTS and not set(_lines(path)) <= set(_lines(newer))


def was_edited(folder: Path, name: Path) -> bool:
    """Say whether a file that is behind can be seen to differ from what mdesign left in its place."""
    path = folder / name
    if is_held(path):
        return False
    try:
        note = (folder / NOTES / name).read_bytes()
        if not is_only_size(note):
            return note != note_of(path)
        # Nobody could check it then, so an edit may be older than the note.
        return has_strange_row(path, folder / NEW / name) or int(note) != path.stat().st_size
    except OSError:
        return False


def current(path: Path) -> Path:
    """Return where to read a study's file: in its waiting version, if it has one.

    A derived file that was edited meanwhile is read as it stands, so that the usual checks find the edit.
    """
    for folder in path.parents[:2]:  # a study's subfolders hold only files
        name = path.relative_to(folder)
        if os.path.isfile(folder / NEW / name):
            return path if is_derived(path) and was_edited(folder, name) else folder / NEW / name
    return path


def names_under(folder: Path) -> list[Path]:
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
