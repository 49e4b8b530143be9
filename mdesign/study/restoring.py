"""Putting back the files of a draw, which all follow from the design and the seed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.options.reading import Reading
from mdesign.study.behind import current
from mdesign.study.design import Study
from mdesign.study.draw import Draw, seed_digest
from mdesign.study.draw_evidence import conflicted_copies, is_of_own_draw, traces_of_draw
from mdesign.study.folder import commit_locked
from mdesign.study.rival_draws import refuse_lost_units
from mdesign.study.stored import (
    BASELINE,
    DRAW_RECORD,
    DRAW_TABLE,
    DRAWN,
    LAST_WAVE,
    STATE_CACHE,
    TEST_RECORD,
    damaged,
    is_intact,
    is_out_of_reach,
    loosely_read,
    read_stored,
    sha256,
    spare_name,
    unsealed,
)
from mdesign.tables.meaning.arms import read_assignment
from mdesign.tables.table import read_table

_HIDDEN = (DRAWN, LAST_WAVE, STATE_CACHE)


def another_seed(folder: Path, when: str | None) -> InputError:
    return InputError(
        f"{folder} was already drawn with another seed{f', on {when}' if when else ''} "
        f"({listing(traces_of_draw(folder))}), and a trial is randomized once. That draw stands. Give its "
        "seed, or none, to see it."
    )


def confirmed(study: Study, folder: Path, draw: Draw) -> Draw:
    """Return the draw with its first date. Raise unless what is left in the folder confirms its seed."""
    seed = draw.record["seed"]
    record = unsealed(folder / DRAW_RECORD)
    mark = unsealed(folder / DRAWN)
    if record:
        if record.get("seed") != seed:
            raise another_seed(folder, record.get("drawn_at"))
        if any(
            record.get(key) != draw.record.get(key) for key in ("fingerprint", "ticket", "assignment_sha256")
        ):
            raise damaged(folder / DRAW_RECORD, "does not follow from its seed and this design")
        return replace(draw, record=record)
    if mark:
        if mark.pop("seed_sha256", None) != seed_digest(study.fingerprint, seed):
            raise another_seed(folder, mark.get("drawn_at"))
        return replace(draw, record=draw.record | mark)
    test = loosely_read(folder / TEST_RECORD)
    if is_of_own_draw(test):
        agrees = test["assignment_row"] == draw.record["row"]
    else:
        paths = (folder / name for name in (DRAW_RECORD, *conflicted_copies(folder)))
        remains = b"".join(read_stored(path) for path in paths if path.is_file())
        agrees = (
            f'"seed": {json.dumps(seed)},'.encode() in remains
            or differing_ids(study, folder, draw.arms) == []
            or (
                not is_out_of_reach(folder / BASELINE)
                and is_intact(folder / BASELINE, sha256(draw.reports[BASELINE]))
            )
        )
    if not agrees:
        raise another_seed(folder, None)
    return draw


def differing_ids(study: Study, folder: Path, arms: np.ndarray) -> list[str] | None:
    """Return the ids whose arms in assignment.csv are not these, or None if it can no longer be read."""
    try:
        listed_arms = read_assignment(
            read_table(current(folder / DRAW_TABLE), Reading(), "assignment"), study.units, study.arms
        )
    except InputError:
        return None
    return [study.units.ids[k] for k in np.flatnonzero(listed_arms != arms)]


def restore(
    study: Study,
    folder: Path,
    arms: np.ndarray,
    files: Mapping[str, bytes],
    outdated: Mapping[str, str] = {},
    arriving: Sequence[str] = (),
) -> tuple[list[str], list[Doubt]]:
    """Write those of the files that are missing or altered, and return their names and any warnings.

    The caller must hold the lock. A file that has its `outdated` hash is simply replaced. `arriving` are the
    ids of a wave that the study lacks.
    """
    # What cannot be read may be out of date. It is checked for edits when its new version is put in place.
    changes = {name: data for name, data in files.items() if is_out_of_reach(folder / name)}
    warnings: list[Doubt] = []
    source = "the ledger" if study.declaration else "the seed"
    if DRAW_TABLE in files:
        refuse_lost_units(folder, {*study.units.ids, *arriving})
    restored = [name for name, data in files.items() if not is_intact(folder / name, sha256(data))]
    for name in restored:
        changes[name] = files[name]
        if name in outdated and (is_intact(folder / name, outdated[name]) or not (folder / name).exists()):
            continue
        if name in _HIDDEN:
            continue
        if not (folder / name).is_file():
            warnings.append(
                Doubt("file-restored", f"{folder / name} was missing, and has been restored from {source}.")
            )
            continue
        kept = spare_name(folder, name, "altered")
        changes[kept] = read_stored(folder / name)
        verdict = _verdict(differing_ids(study, folder, arms[: study.units.n])) if name == DRAW_TABLE else ""
        warnings.append(
            Doubt(
                "file-altered",
                f"{folder / name} had been altered, and has been restored from {source}. The altered file is "
                f"kept as {kept}.{verdict}",
            )
        )
    commit_locked(folder, changes)
    return [name for name in restored if name not in _HIDDEN], warnings


def _verdict(differing: list[str] | None) -> str:
    if differing is None:
        return " It no longer gives each unit's arm, so whether any arm differed cannot be told."
    if not differing:
        return " No arm differed."
    return (
        f" The arm differed for {len(differing):,} unit(s): {listing(differing, 20)}. Check what they "
        "were really given."
    )
