"""The design's part of a study folder, format 1: its files out, and back in with every hash checked."""

import hashlib
import io
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.errors import InputError, IntegrityError, listing
from mdesign.model.distribution import Distribution
from mdesign.model.units import Column, Units
from mdesign.study import distribution as distribution_file
from mdesign.study.folder import check_writable, commit, recover

FORMAT_VERSION = 1
RECORD, UNITS, CHECKSUMS = "design.json", "units.json", "checksums.sha256"
DRAW_RECORD, DRAW_TABLE, TEST_RECORD = "assignment.json", "assignment.csv", "test.json"
_DATA_FILES = (RECORD, UNITS, distribution_file.CSV_NAME, distribution_file.PACKED_NAME)
_REPLACEABLE = ("gram-*.npy", "plots/design-*.svg", "plots/test-*.svg", TEST_RECORD, *_DATA_FILES)
_RESTORE = "Restore it from your copy of the folder; do not design or draw again."


@dataclass(frozen=True, eq=False)
class Study:
    record: dict[str, Any]
    """The content of design.json."""
    units: Units
    distribution: Distribution
    gram_roots: dict[str, np.ndarray]

    @property
    def fingerprint(self) -> str:
        return str(self.record["fingerprint"])


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def json_bytes(content: Mapping[str, Any]) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def damaged(path: Path, cause: str) -> IntegrityError:
    return IntegrityError(f"{path} {cause}. {_RESTORE}")


def read_stored(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise damaged(path, "is missing") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from None


def sealed(content: Mapping[str, Any]) -> bytes:
    """JSON that ends with the hash of the rest, for files that are written after the checksums."""
    return json_bytes({**content, "sha256": sha256(json_bytes(content))})


def read_sealed(path: Path) -> dict[str, Any]:
    data = read_stored(path)
    try:
        content = {key: value for key, value in json.loads(data).items() if key != "sha256"}
        if sealed(content) == data:
            return content
    except (ValueError, AttributeError):
        pass
    raise damaged(path, "has been edited or cut short")


def holds_draw(folder: Path) -> bool:
    return (folder / DRAW_RECORD).exists() or (folder / DRAW_TABLE).exists()


def check_target(folder: Path) -> list[str]:
    """Refuse a folder where a new design would destroy something; give the files of one it replaces."""
    if holds_draw(folder):
        raise InputError(
            f"{folder} holds a draw, and a trial is randomized once. Nothing was changed. Give --out a new "
            "folder."
        )
    present = [
        path.relative_to(folder).as_posix() for pattern in _REPLACEABLE for path in folder.glob(pattern)
    ]
    foreign = present + [name for name in ("report.html", "methods.md") if (folder / name).exists()]
    if foreign and not (folder / CHECKSUMS).exists():
        raise InputError(
            f"{folder} is no study folder, and {listing(foreign)} would be overwritten. Give --out a new "
            "folder."
        )
    return present


def check_ready(folder: Path) -> None:
    check_writable(folder)
    recover(folder)
    check_target(folder)


def write_study(study: Study, folder: Path, reports: Mapping[str, bytes]) -> None:
    name, data = distribution_file.encode(study.distribution, study.units.ids)
    files = {name: data, UNITS: _encode_units(study.units)}
    for source, root in study.gram_roots.items():
        buffer = io.BytesIO()
        np.save(buffer, root)
        files[study.record["gram_files"][source]] = buffer.getvalue()
    files |= reports
    hashes = {name: sha256(data) for name, data in files.items()}
    files[RECORD] = json_bytes({**study.record, "files": hashes})
    hashes[RECORD] = sha256(files[RECORD])
    files[CHECKSUMS] = "".join(f"{digest}  {name}\n" for name, digest in hashes.items()).encode()
    commit(folder, files, lambda: check_target(folder))


def _encode_units(units: Units) -> bytes:
    def plain(column: Column) -> dict[str, Any]:
        values = column.values.tolist()
        if column.levels is None and column.missing.any():
            values = [None if math.isnan(value) else value for value in values]
        return {"name": column.name, "levels": column.levels, "values": values}

    content = {
        "id_name": units.id_name,
        "ids": units.ids,
        "covariates": units.covariate_names,
        "columns": list(map(plain, units.columns)),
        **({"aliases": list(map(plain, units.aliases))} if units.aliases else {}),
    }
    return (json.dumps(content, separators=(",", ":")) + "\n").encode()


def _decode_units(data: bytes) -> Units:
    def column(each: dict[str, Any]) -> Column:
        values = np.array(each["values"], dtype=int if each["levels"] else float)
        return Column(each["name"], values, each["levels"] and tuple(each["levels"]))

    content = json.loads(data)
    columns, aliases = (tuple(map(column, each)) for each in (content["columns"], content.get("aliases", [])))
    return Units(tuple(content["ids"]), columns, tuple(content["covariates"]), content["id_name"], aliases)


def _read_checksums(folder: Path) -> dict[str, str]:
    text = read_stored(folder / CHECKSUMS).decode(errors="replace")
    if not re.fullmatch(r"(?:[0-9a-f]{64}  (?:plots/)?\w[\w.-]*\n)+", text):
        raise damaged(folder / CHECKSUMS, "has been edited or cut short")
    return {line[66:]: line[:64] for line in text.splitlines()}


def _refuse_newer(folder: Path) -> None:
    """Before any hash: a later format may check its files in another way."""
    try:
        version = json.loads(read_stored(folder / RECORD))["format_version"]
    except (ValueError, KeyError, TypeError):
        raise damaged(folder / RECORD, "has been edited or cut short") from None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise IntegrityError(
            f"{folder / RECORD} has format version {version}, which is newer than the {FORMAT_VERSION} that "
            "this mdesign reads. Upgrade mdesign."
        )


def read_study(folder: Path) -> Study:
    recover(folder)
    if not any((folder / name).exists() for name in (*_DATA_FILES, CHECKSUMS)):
        raise InputError(
            f"{folder} is not a study folder. Give the folder that 'mdesign design --out' wrote."
        )
    _refuse_newer(folder)
    checksums = _read_checksums(folder)

    def checked(name: str) -> bytes:
        if name not in checksums:
            raise damaged(folder / CHECKSUMS, f"has been edited or cut short: it lacks {name}")
        data = read_stored(folder / name)
        if sha256(data) != checksums[name]:
            line_ends = sha256(data.replace(b"\r\n", b"\n")) == checksums[name]
            cause = (
                "has had its line ends changed (by git or a transfer)"
                if line_ends
                else "has been edited or cut short"
            )
            raise damaged(folder / name, f"{cause}: it does not match {CHECKSUMS}")
        return data

    name = RECORD
    try:
        record = json.loads(checked(name))
        distribution_name, gram_files = record["distribution_file"], record["gram_files"]
        if differing := {each for each, _ in checksums.items() ^ dict(record["files"]).items()} - {RECORD}:
            raise damaged(
                folder / CHECKSUMS,
                f"has been edited or cut short: it and {RECORD} disagree on {listing(sorted(differing))}",
            )
        units = _decode_units(checked(name := UNITS))
        ids, distribution = distribution_file.decode(name := distribution_name, checked(name))
        if checksums[name] != record["fingerprint"] or ids != units.ids:
            raise damaged(folder / name, f"is not the distribution that {RECORD} and {UNITS} describe")
        roots = {}
        for source, name in gram_files.items():
            roots[source] = np.load(io.BytesIO(checked(name)))
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise damaged(folder / name, f"is malformed ({error})") from None
    return Study(record, units, distribution, roots)
