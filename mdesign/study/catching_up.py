"""Leaving an open file behind, and bringing it up to date once it is closed. Nothing here ever pauses."""

import shutil
from contextlib import suppress
from pathlib import Path

from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.study import behind
from mdesign.study.disk import make_parents, share, sync_folder, write_synced
from mdesign.study.stored import LOOKS, spare_name


def place_or_leave_behind(folder: Path, name: Path, source: Path) -> None:
    """Move the source to its place, or if the file there is open, to where it waits. Needs the lock."""
    target = folder / name
    waiting = folder / behind.NEW / name
    if not waiting.exists():
        if _would_hide_edit(target, source):
            source.unlink()
            return
        try:
            # A derived file that nobody could read has not been checked for edits.
            if not (behind.is_derived(target) and behind.is_held(target)):
                source.replace(target)
                return
        except OSError as error:
            if not (behind.may_be_sharing_violation(error) and target.is_file()):
                raise
        _write_note(folder, behind.NOTES, name)
        make_parents(waiting, folder)
    source.replace(waiting)
    sync_folder(waiting.parent)


def _would_hide_edit(target: Path, source: Path) -> bool:
    """Say whether the target is an edited list of which no copy is kept. It stays, for `verify` to find.

    An unblinding does not stop to check the lists, and a write that was cut off checked them long ago.
    """
    try:
        if not behind.has_strange_row(target, source):
            return False
        copies = (copy for each in (target, source) for copy in each.parent.glob(f"{each.stem}.altered-*"))
        return behind.note_of(target) not in map(behind.note_of, copies)
    except OSError:
        return False


def delete_or_leave_behind(folder: Path, name: Path) -> None:
    try:
        (folder / name).unlink()
    except OSError as error:
        if not behind.may_be_sharing_violation(error):
            raise
        _write_note(folder, behind.OBSOLETE, name)


def _write_note(folder: Path, kind: str, name: Path) -> None:
    path = folder / kind / name
    make_parents(path, folder)
    path.unlink(missing_ok=True)  # another account's may not be written to
    write_synced(path, [behind.note_of(folder / name)])
    share(path, folder)
    sync_folder(path.parent)


def catch_up(folder: Path) -> None:
    """Bring up to date each file that is behind and is no longer open. Needs the lock."""
    if not (folder / behind.BEHIND).exists():
        return
    for kind, step in ((behind.OBSOLETE, _delete), (behind.NEW, _replace)):
        for name in behind.names_under(folder / kind):
            with suppress(OSError):  # it is still open, and the next command will try again
                step(folder, name)
    if not _names_behind(folder):
        shutil.rmtree(folder / behind.BEHIND, ignore_errors=True)


def _delete(folder: Path, name: Path) -> None:
    path = folder / name
    note = folder / behind.OBSOLETE / name
    if behind.is_held(path):
        return
    if path.is_file() and behind.note_of(path) == note.read_bytes():
        path.unlink()
    note.unlink()


def _replace(folder: Path, name: Path) -> None:
    target = folder / name
    waiting = folder / behind.NEW / name
    if behind.is_derived(target) and behind.is_held(target):
        return
    is_edited = behind.was_edited(folder, name)
    if is_edited and behind.is_derived(target):
        # The edit stands, as it would had it come after the write. The new version can be derived again.
        waiting.unlink()
        return
    if target.exists() and (is_edited or _is_unchecked_report(folder, name)):
        target.rename(folder / spare_name(folder, name.as_posix(), "altered" if is_edited else "earlier"))
    waiting.replace(target)
    sync_folder(target.parent)


def _is_unchecked_report(folder: Path, name: Path) -> bool:
    """Say whether this is a report that may hold someone's own words, since it could never be read."""
    note = folder / behind.NOTES / name
    is_report = behind.is_derived(name) and name.name not in behind.LISTS
    return is_report and (not note.exists() or behind.is_only_size(note.read_bytes()))


def _names_behind(folder: Path) -> list[Path]:
    return behind.names_under(folder / behind.NEW) + behind.names_under(folder / behind.OBSOLETE)


def open_file_warnings(folder: Path) -> list[Doubt]:
    """Return a warning of the files that are out of date, and one of those that cannot be checked."""
    warnings = []
    stale = [folder / name for name in _names_behind(folder)]
    if stale:
        warnings.append(
            Doubt(
                "file-behind",
                f"Out of date, because another program had it open: {listing(stale)}. Nothing is lost. Close "
                "it without saving, and run 'mdesign verify' to bring it up to date before you read it or "
                "copy the folder.",
            )
        )
    paths = sorted(path for place in (folder, folder / "plots", folder / LOOKS) for path in place.glob("*"))
    if held := [path for path in paths if behind.is_derived(path) and behind.is_held(path)]:
        warnings.append(
            Doubt(
                "file-unchecked",
                f"Not checked for edits, because it cannot be read: {listing(held)}. Close any program that "
                "has it open, or check its permissions, and run 'mdesign verify'.",
            )
        )
    return warnings
