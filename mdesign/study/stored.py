"""The names of a study's files, and reading each against its hash."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from mdesign.errors import InputError, IntegrityError
from mdesign.study.behind import current, is_derived, is_held

RECORD = "design.json"
UNITS = "units.json"
CHECKSUMS = "checksums.sha256"
DRAW_RECORD = "assignment.json"
DRAW_TABLE = "assignment.csv"
BASELINE = "assignment_baseline.csv"
DRAWN = ".mdesign-drawn"
WAVES = "waves"
LAST_WAVE = ".mdesign-waves"
WAVE_METHODS = "methods-waves.md"
LOG = "enrolments.csv"
STATE_CACHE = ".mdesign-standing"
PUBLIC_METHODS = "methods-public.md"
DECLARATION = "declaration.json"
ARRIVALS = "arrivals"
LAST_ARRIVAL = ".mdesign-enrolled"
LOOKS = "looks"
LAST_LOOK = ".mdesign-looks"
ACCESS = "access.json"
KITS = "kits.json"
STOCKED = ".mdesign-kits"
KITS_GIVEN = "kits-given.csv"
SCORE = "score.json"
AMENDMENTS = "amendments.json"
AMENDED = ".mdesign-amended"
TEST_RECORD = "test.json"
TEST_PAGE = "test.html"
METHODS = "methods.md"
TEST_TABLES = "test-tables.json"
NUMBERED_RECORD = re.compile(r"([0-9]+)\.json")
FILE_OF_WAVE = re.compile(r"([0-9]{4,})(\.csv|\.json|-draw\.json)")
RESTORE = "Restore it from your copy of the folder; do not design or draw again."
EDITED = "has been edited or cut short"


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def hashes_of(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: sha256(data) for name, data in files.items()}


def json_bytes(content: Mapping[str, Any]) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def damaged(path: Path, cause: str, remedy: str = RESTORE) -> IntegrityError:
    return IntegrityError(f"{path} {cause}. {remedy}")


def timestamp() -> str:
    """Return the present moment, as every record of a study writes it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def names_in(folder: Path) -> list[str]:
    """Return the names of the folder's entries, or none if there is no such folder."""
    try:
        return [path.name for path in folder.iterdir()] if folder.is_dir() else []
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check its permissions.") from None


def last_number(folder: Path, own_name: re.Pattern[str] = NUMBERED_RECORD) -> int:
    """Return the highest number that starts the name of one of the folder's own files, or else 0."""
    return max((int(match[1]) for match in map(own_name.fullmatch, names_in(folder)) if match), default=0)


def spare_name(folder: Path, name: str, word: str) -> str:
    """Return a name that is free in the folder: this one, with `word` and a number before its extension."""
    path = PurePosixPath(name)
    names = (str(path.with_stem(f"{path.stem}.{word}-{number}")) for number in count(1))
    return next(each for each in names if not (folder / each).exists())


def read_stored(path: Path, remedy: str = RESTORE) -> bytes:
    """Return the file's current content, which may still wait to be put in its place."""
    try:
        with suppress(FileNotFoundError):  # a waiting version may have been put in place just now
            return current(path).read_bytes()
        return path.read_bytes()
    except FileNotFoundError:
        raise damaged(path, "is missing", remedy) from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Close any program that has it open, and check its "
            "permissions."
        ) from None


def _is_file(path: Path) -> bool:
    """Say whether the file exists. In a closed folder it is taken to, so that reading it gives the cause."""
    try:
        return current(path).is_file() or path.is_file()
    except PermissionError:
        return True


def with_lf(data: bytes) -> bytes:
    """Return the text with LF line ends, as mdesign wrote it before git or a transfer changed them."""
    return data.replace(b"\r\n", b"\n")


def as_written(data: bytes, digest: str | None) -> bytes | None:
    """Return the bytes that have this hash, if `data` is they or differs only in line ends; else None."""
    if sha256(data) == digest:
        return data
    return plain if sha256(plain := with_lf(data)) == digest else None


def is_out_of_reach(path: Path) -> bool:
    """Say whether this is a derived file that another program keeps from being read."""
    return is_derived(path) and is_held(current(path))


def is_intact(path: Path, digest: str | None) -> bool:
    """Say whether the file has this hash. One that is out of reach passes, until it can be checked."""
    return is_out_of_reach(path) or (_is_file(path) and as_written(read_stored(path), digest) is not None)


def read_list(path: Path) -> bytes:
    """Return a list as it stands, or nothing if it is missing or out of reach."""
    return read_stored(path) if path.is_file() and not is_out_of_reach(path) else b""


def sealed(content: Mapping[str, Any]) -> bytes:
    """Return JSON that ends with the hash of the rest, for files that are written after the checksums."""
    return json_bytes({**content, "sha256": sha256(json_bytes(content))})


def loosely_read(path: Path) -> dict[str, Any]:
    """Return whatever JSON object the file still holds, unchecked, or else an empty one."""
    # A file that may not be read is not damaged, so that error is not caught.
    data = read_stored(path) if _is_file(path) else b"null"
    try:
        content = json.loads(data)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def unsealed(path: Path) -> Any:
    """Return the content of a sealed file, or None if it is absent, edited or someone else's."""
    content = loosely_read(path)
    digest = content.pop("sha256", None)
    if not content:
        return None
    # The hash is of the same text without its last field. To write that again would be slow for a long list.
    seal = f',\n  "sha256": "{digest}"\n}}\n'.encode(errors="replace")
    text = with_lf(read_stored(path))
    return content if text.endswith(seal) and sha256(text.removesuffix(seal) + b"\n}\n") == digest else None


def read_sealed(path: Path, remedy: str = RESTORE) -> Any:
    if (content := unsealed(path)) is None:
        raise damaged(path, EDITED if path.exists() else "is missing", remedy)
    return content
