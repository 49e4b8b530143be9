"""The design's part of a study folder: its files out, and back in with every hash checked."""

import io
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError, IntegrityError, listing
from mdesign.model.distribution import Distribution
from mdesign.model.pilot_score import PilotScore
from mdesign.model.units import Column, Units
from mdesign.options.analysis import Recipe
from mdesign.options.arms import TWO_ARMS
from mdesign.study import distribution as distribution_file
from mdesign.study.declaration import no_allocations, nobody, settings_in_force
from mdesign.study.doubts import as_published, doubts_in
from mdesign.study.draw_evidence import traces_of_draw
from mdesign.study.folder import Change, check_room, check_writable, commit, recover
from mdesign.study.ownership import replacing, replacing_test
from mdesign.study.records import Declaration, DesignRecord
from mdesign.study.stored import (
    ACCESS,
    AMENDED,
    AMENDMENTS,
    CHECKSUMS,
    DECLARATION,
    EDITED,
    KITS,
    METHODS,
    PUBLIC_METHODS,
    RECORD,
    SCORE,
    STOCKED,
    TEST_RECORD,
    UNITS,
    as_written,
    damaged,
    hashes_of,
    json_bytes,
    loosely_read,
    read_stored,
    sha256,
    unsealed,
    with_lf,
)
from mdesign.study.units import plain_units, units_of
from mdesign.tables.written_plan import analyses_of

FORMAT_VERSION = 5
"""The newest format that can be read. A study is stored in the oldest format that serves it."""
_DATA_FILES = (RECORD, UNITS, DECLARATION, distribution_file.CSV_NAME, distribution_file.PACKED_NAME)
_GIT_ATTRIBUTES = {".gitattributes": b"# These files are checked byte for byte.\n* -text\n"}


def recipe_of(record: DesignRecord) -> Recipe:
    """Return the study's recipe of `adjusted`: its plan's, or else the newest when it was designed."""
    analyses = analyses_of(record["plan"]).values() if "plan" in record else ()
    planned = (each["recipe"] for each in analyses if each.get("statistic") == "adjusted")
    return cast(Recipe, next(planned, record.get("recipe", "adjusted-1")))


@dataclass(frozen=True, eq=False)
class Study:
    record: DesignRecord
    """The content of design.json."""
    units: Units
    distribution: Distribution
    gram_roots: dict[str, np.ndarray]
    earlier_units: int = 0
    """The number of units before the latest wave."""
    declaration: Declaration | None = None
    """The content of declaration.json, if the study was declared before it had a unit."""
    score: PilotScore | None = None

    def scored(self, units: Units) -> Units:
        """Return these units with the study's score, if it has one. Stored units are without it."""
        return self.score.added_to(units) if self.score else units

    @property
    def fingerprint(self) -> str:
        return self.record["fingerprint"]

    @property
    def arms(self) -> list[str]:
        return self.record.get("arms", TWO_ARMS)

    @property
    def recipe(self) -> Recipe:
        return recipe_of(self.record)

    @property
    def doubts(self) -> list[Doubt]:
        return doubts_in(self.record)

    @property
    def was_drawn_elsewhere(self) -> bool:
        return "drawn_row" in self.record

    @property
    def is_complete(self) -> bool:
        """Say whether the design is complete randomization, within any strata and with no other rule."""
        config = self.record["config"]
        has_rules = any(config.get("constraints", {}).values()) or config.get("waves") or self.earlier_units
        return self.record["method"] == "complete" and not has_rules

    @property
    def balanced(self) -> list[Column]:
        return self.units.balanced(self.record["config"]["strata"])


def _replacing_design(folder: Path, names: Iterable[str]) -> Change:
    """Return the change that makes way for a new design. Raise if that would destroy something."""
    if traces := traces_of_draw(folder):
        raise InputError(
            f"{folder} holds a draw ({listing(traces)}), and a trial is randomized once. Nothing was "
            "changed. Give --out a new folder."
        )
    if amended := [name for name in (AMENDMENTS, AMENDED) if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds a study that has been amended ({amended[0]}). Nothing was changed. Amend it "
            "again, or give --out a new folder."
        )
    if bound := [name for name in (KITS, STOCKED, ACCESS) if (folder / name).exists()]:
        raise InputError(
            f"{folder} holds the kits or the access tokens of a study ({listing(bound)}), which would pass "
            "to the new one. Nothing was changed. Give --out a new folder."
        )
    try:
        old_hashes = _read_checksums(folder) if "fingerprint" in loosely_read(folder / RECORD) else {}
    except IntegrityError:
        old_hashes = {}
    old_hashes |= {CHECKSUMS: sha256(read_stored(folder / CHECKSUMS))} if RECORD in old_hashes else {}
    design = replacing(folder, names, old_hashes)
    test = replacing_test(folder, []) if old_hashes and unsealed(folder / TEST_RECORD) else Change()
    return Change(test.files, [*design.obsolete, *test.obsolete])


def check_ready(folder: Path) -> None:
    """Raise if a new design could not be written here, so as to fail before the work and not after it."""
    check_writable(folder)
    recover(folder)
    check_room(folder, ["plots/design-sharing.svg"])
    _replacing_design(folder, [*_DATA_FILES, CHECKSUMS, METHODS, PUBLIC_METHODS, "report.html"])


def score_file(score: PilotScore | None) -> dict[str, bytes]:
    return {SCORE: (json.dumps(score.record, separators=(",", ":")) + "\n").encode()} if score else {}


def data_files(study: Study, encoded: tuple[str, bytes]) -> dict[str, bytes]:
    """Return the files from which the arms follow. `encoded` is the distribution's file, with its name."""
    name, data = encoded
    files = {name: data, UNITS: (json.dumps(plain_units(study.units), separators=(",", ":")) + "\n").encode()}
    files |= score_file(study.score)
    if groups := study.distribution.groups:
        files[name.replace("distribution", "groups")] = distribution_file.encode(
            groups, study.units.ids, name
        )[1]
    for source, root in study.gram_roots.items():
        buffer = io.BytesIO()
        np.save(buffer, root)
        files[study.record["gram_files"][source]] = buffer.getvalue()
    return files


def write_study(
    study: Study, folder: Path, design_files: Mapping[str, bytes], draw: Mapping[str, bytes] = {}
) -> None:
    """Write the study to its folder, with its record and checksums, all or nothing.

    `design_files` has the design's data files and reports, and `draw` the files of a draw that comes with it.
    """
    files = dict(design_files)
    hashes = hashes_of(files)
    files[RECORD] = json_bytes({**as_published(study.record), "files": hashes})
    hashes[RECORD] = sha256(files[RECORD])
    files[CHECKSUMS] = _checksums(hashes)
    files |= draw
    commit(folder, files, lambda: _replacing_design(folder, files), for_new=_GIT_ATTRIBUTES)


def in_format(folder: Path, version: int) -> dict[str, bytes]:
    """Return the files that bring the folder up to this format, or none if it is there already.

    Older releases then refuse a folder which they would only half read. No fingerprint changes.
    """
    record = json.loads(read_stored(folder / RECORD))
    hashes = _read_checksums(folder)
    if record["format_version"] >= version:
        return {}
    data = json_bytes({**record, "format_version": version})
    return {RECORD: data, CHECKSUMS: _checksums({**hashes, RECORD: sha256(data)})}


def _checksums(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{digest}  {name}\n" for name, digest in hashes.items()).encode()


def _read_checksums(folder: Path) -> dict[str, str]:
    text = with_lf(read_stored(folder / CHECKSUMS)).decode(errors="replace")
    if not re.fullmatch(r"(?:[0-9a-f]{64}  (?:plots/)?\w[\w.-]*\n)+", text):
        raise damaged(folder / CHECKSUMS, EDITED)
    return {line[66:]: line[:64] for line in text.splitlines()}


def _refuse_newer(folder: Path) -> None:
    """Raise if the folder's format is too new. This precedes any hash, which a new format may redefine."""
    try:
        version = json.loads(read_stored(folder / RECORD))["format_version"]
    except (ValueError, KeyError, TypeError):
        raise damaged(folder / RECORD, EDITED) from None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise IntegrityError(
            f"{folder / RECORD} has format version {version}, which is newer than the {FORMAT_VERSION} that "
            "this mdesign reads. Upgrade mdesign."
        )


def check_is_study(folder: Path) -> None:
    recover(folder)
    if not any((folder / name).exists() for name in (*_DATA_FILES, CHECKSUMS)):
        raise InputError(
            f"{folder} is not a study folder. Give the folder that 'mdesign design --out' wrote."
        )


def read_study(folder: Path) -> Study:
    check_is_study(folder)
    _refuse_newer(folder)
    checksums = _read_checksums(folder)

    def checked(name: str) -> bytes:
        if name not in checksums:
            raise damaged(folder / CHECKSUMS, f"has been edited or cut short: it lacks {name}")
        if (data := as_written(read_stored(folder / name), checksums[name])) is None:
            raise damaged(folder / name, f"{EDITED}: it does not match {CHECKSUMS}")
        return data

    name = RECORD
    try:
        record = json.loads(checked(name))
        distribution_name = record["distribution_file"]
        gram_files = record["gram_files"]
        if differing := {each for each, _ in checksums.items() ^ dict(record["files"]).items()} - {RECORD}:
            raise damaged(
                folder / CHECKSUMS,
                f"has been edited or cut short: it and {RECORD} disagree on {listing(sorted(differing))}",
            )
        score = PilotScore(json.loads(checked(name := SCORE))) if SCORE in checksums else None
        if distribution_name == DECLARATION:
            units = nobody(settings_in_force(record, []))
            declaration = json.loads(checked(name := DECLARATION))
            return Study(
                record, units, no_allocations(len(record["arms"])), {}, declaration=declaration, score=score
            )
        units = units_of(json.loads(checked(name := UNITS)))
        ids, distribution = distribution_file.decode(
            name := distribution_name, checked(name), len(record.get("arms", TWO_ARMS))
        )
        if checksums[name] != record["fingerprint"] or ids != units.ids:
            raise damaged(folder / name, f"is not the distribution that {RECORD} and {UNITS} describe")
        if max(ratio := record.get("groups") or [1]) > 1:
            name = distribution_name.replace("distribution", "groups")
            distribution = replace(
                distribution, groups=distribution_file.decode(name, checked(name), sum(ratio))[1]
            )
        roots = {}
        for source, name in gram_files.items():
            roots[source] = np.load(io.BytesIO(checked(name)))
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise damaged(folder / name, f"is malformed ({error})") from None
    return Study(record, units, distribution, roots, score=score)
