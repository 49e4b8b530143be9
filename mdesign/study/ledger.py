"""The ledger of a declared study: a line of JSON for each arrival, in volumes of a hundred.

An arrival's line holds no arm. It has the hash of the line before it, and that of a line in a second file,
which holds its draw. So its own hash, the arrival's fingerprint, covers the whole trial up to there.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mdesign.study.records import ArrivalRecord
from mdesign.study.stored import (
    ARRIVALS,
    EDITED,
    LAST_ARRIVAL,
    damaged,
    last_number,
    read_stored,
    sealed,
    sha256,
    unsealed,
    with_lf,
)

VOLUME = 100
OF_ARRIVALS = ".jsonl"
OF_DRAWS = "-draws.jsonl"
OWN_NAME = re.compile(r"([0-9]{4})(-draws)?\.jsonl")


@dataclass(frozen=True, eq=False)
class Arrival:
    record: ArrivalRecord
    line: bytes
    fingerprint: str

    @classmethod
    def of(cls, record: ArrivalRecord) -> "Arrival":
        line = as_line(record)
        return cls(record, line, sha256(line))


def as_line(content: Mapping[str, Any]) -> bytes:
    return json.dumps(content, separators=(",", ":"), allow_nan=False).encode()


def volume_name(place: int, ending: str = OF_ARRIVALS) -> str:
    """Return the file that holds the arrival at this place, counted from 0."""
    return f"{ARRIVALS}/{place // VOLUME + 1:04}{ending}"


def _lines(path: Path) -> list[bytes]:
    data = read_stored(path)
    return (with_lf(data) if data.endswith(b"\r\n") else data).rstrip(b"\n").split(b"\n")


def read_arrivals(folder: Path, registration: str) -> list[Arrival]:
    """Return the arrivals in order, once each is seen to follow the one before.

    The first follows the registration.
    """
    arrivals: list[Arrival] = []
    for start in range(0, VOLUME * last_number(folder / ARRIVALS, OWN_NAME), VOLUME):
        if len(arrivals) != start:
            raise damaged(folder / volume_name(start - 1), EDITED)
        for line in _lines(folder / volume_name(start)):
            arrivals.append(_following(line, arrivals, registration, folder))
    mark = unsealed(folder / LAST_ARRIVAL)
    if mark and mark["number"] > len(arrivals):
        raise damaged(
            folder / ARRIVALS,
            f"holds {len(arrivals):,} of the {mark['number']:,} units that were enrolled",
            "Restore it from your copy of the folder; do not enrol those units again.",
        )
    if mark and arrivals[mark["number"] - 1].fingerprint != mark["fingerprint"]:
        raise damaged(folder / volume_name(mark["number"] - 1), f"{EDITED}, at arrival {mark['number']:,}")
    return arrivals


def _following(line: bytes, before: Sequence[Arrival], registration: str, folder: Path) -> Arrival:
    place = len(before)
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or not record.keys() >= ArrivalRecord.__required_keys__:
        raise damaged(folder / volume_name(place), f"{EDITED}, at line {place % VOLUME + 1}")
    if record["follows"] != (before[-1].fingerprint if before else registration):
        earlier = f"arrival {place:,}, in {volume_name(place - 1)}" if before else "the study's registration"
        raise damaged(
            folder / volume_name(place), f"{EDITED}: arrival {place + 1:,} does not follow {earlier}"
        )
    return Arrival(ArrivalRecord(**record), line, sha256(line))  # type: ignore[typeddict-item]


def read_draws(folder: Path, arrivals: Sequence[Arrival]) -> list[bytes]:
    """Return the line of each arrival's draw, checked against its hash."""
    draws: list[bytes] = []
    for start in range(0, len(arrivals), VOLUME):
        path = folder / volume_name(start, OF_DRAWS)
        lines = _lines(path)
        expected = [each.record["draw_sha256"] for each in arrivals[start : start + VOLUME]]
        if list(map(sha256, lines)) != expected:
            raise damaged(path, f"does not match {volume_name(start)}, so one of them {EDITED}")
        draws += lines
    return draws


def amendments_before_last(folder: Path) -> int:
    """Return how many amendments the last arrival knew of. A damaged ledger is reported by its own reader."""
    path = folder / volume_name(VOLUME * (last_number(folder / ARRIVALS, OWN_NAME) - 1))
    try:
        return int(json.loads(_lines(path)[-1])["amendments_before"]) if path.is_file() else 0
    except (ValueError, KeyError, TypeError, RecursionError):
        return 0


def rival_volume(folder: Path) -> Path | None:
    """Return a sync client's copy of a volume, if it holds a line that the volume does not."""
    for copy in sorted((folder / ARRIVALS).glob("[0-9]*.jsonl*")):
        start = re.match(r"[0-9]{4}(-draws)?", copy.name)
        if start and copy.is_file() and not OWN_NAME.fullmatch(copy.name):
            original = copy.with_name(f"{start[0]}.jsonl")
            if not (original.is_file() and set(_lines(copy)) <= set(_lines(original))):
                return copy
    return None


def ledger_files(arrivals: Sequence[Arrival], draws: Sequence[bytes], already: int) -> dict[str, bytes]:
    """Return the files that change when the ledger grows from `already` arrivals to these."""
    files = {LAST_ARRIVAL: sealed({"number": len(arrivals), "fingerprint": arrivals[-1].fingerprint})}
    for start in range(already - already % VOLUME, len(arrivals), VOLUME):
        files[volume_name(start)] = b"".join(each.line + b"\n" for each in arrivals[start : start + VOLUME])
        files[volume_name(start, OF_DRAWS)] = b"".join(each + b"\n" for each in draws[start : start + VOLUME])
    return files
