"""All that the next wave needs of the past, and a cache, so that an enrolment need not replay it.

The last draw's record holds the cache's hash. A cache that does not match is ignored, and the waves are read.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mdesign.enrolment.departures import departures_from_rule
from mdesign.enrolment.histories import Scheme, picks
from mdesign.enrolment.log import log_of, log_with_wave
from mdesign.enrolment.stored_wave import Wave, file_name, spelt_picks
from mdesign.enrolment.trial_so_far import TrialSoFar, last_wave, scheme_of
from mdesign.model import arm_bits
from mdesign.model.units import Units, joined
from mdesign.study.design import Study
from mdesign.study.draw import assignment_table, recorded
from mdesign.study.records import DrawRecord, WaveRecord
from mdesign.study.stored import (
    DRAW_RECORD,
    DRAW_TABLE,
    LOG,
    STATE_CACHE,
    WAVES,
    is_intact,
    read_list,
    read_stored,
    sealed,
    sha256,
    unsealed,
    with_lf,
)
from mdesign.study.units import plain_units, units_of


class Tally(NamedTuple):
    """Running totals and extremes over the waves after the first."""

    waves: int = 0
    units: int = 0
    smallest: int = 10**9
    largest: int = 0
    least_chance: float = 1.0
    greatest_chance: float = 0.0
    guessed: float = 0.0
    """The expected number of right guesses."""
    saved: float = 0.0
    """How many more the guess rate would have allowed."""
    overridden: int = 0
    """The units whose coin or guess rate was not the design's."""

    def after(self, wave: WaveRecord) -> "Tally":
        return Tally(
            self.waves + 1,
            self.units + wave["n"],
            min(self.smallest, wave["n"]),
            max(self.largest, wave["n"]),
            min(self.least_chance, wave["least_chance"]),
            max(self.greatest_chance, wave["greatest_chance"]),
            self.guessed + wave["guess_rate"] * wave["n"],
            wave.get("guesses_saved", self.saved),
            self.overridden + wave["n"] * bool(wave.get("overrides")),
        )


def _short_hash(seed: str) -> str:
    return sha256(seed.encode())[:16]


def _chained(chain: str, files: Iterable[bytes]) -> str:
    return sha256(" ".join([chain, *map(sha256, files)]).encode())


def _chain_on_disk(folder: Path, last: int) -> str | None:
    """Return the hash that the cache must hold, or None if a file is gone."""
    chain = ""
    before = DRAW_RECORD
    for number in range(2, last + 1):
        paths = [folder / name for name in (before, file_name(number, ".csv"), file_name(number, ".json"))]
        if not all(path.is_file() for path in paths):
            return None
        chain = _chained(chain, map(read_stored, paths))
        before = file_name(number, "-draw.json")
    return chain


@dataclass(frozen=True, eq=False)
class TrialState:
    """The state of a trial after its last draw: all that the next wave needs of the past."""

    design: Study
    units: Units
    """The units as they were randomized, with no corrections."""
    histories: np.ndarray
    """Each unit's group in each history, (histories, n). The real history is the first."""
    last: DrawRecord
    tally: Tally
    reports: dict[str, str]
    """The hash of each report as it was last written."""
    seeds: tuple[str, ...]
    """Short hashes of the seeds that users gave."""
    log: bytes
    chain: str
    """A hash of all the waves' files, but for the last draw's record, which holds that of the cache."""

    @classmethod
    def of(cls, so_far: TrialSoFar) -> "TrialState":
        tally = Tally()
        for wave, _ in so_far.waves:
            tally = tally.after(wave.record)
        # Older waves do not record their overrides, which are inferred.
        overridden = [each["ids"] for each in departures_from_rule(so_far) if each["overrides"]]
        tally = tally._replace(overridden=sum(map(len, overridden)))
        seeds = tuple(_short_hash(each["seed"]) for each in so_far.records if each["seed_source"] == "given")
        chain = ""
        for before, (wave, _) in zip(so_far.records, so_far.waves, strict=False):
            chain = _chained(chain, [sealed(before), *wave.files().values()])
        units = so_far.enrolled.units
        log = log_of(so_far.waves)
        return cls(
            so_far.design,
            units,
            so_far.histories(),
            so_far.records[-1],
            tally,
            so_far.report_hashes(),
            seeds,
            log,
            chain,
        )

    @cached_property
    def scheme(self) -> Scheme:
        return scheme_of(self.design)

    @property
    def arms(self) -> np.ndarray:
        return self.scheme.arm_of_group[self.histories[0]]

    @property
    def table(self) -> bytes:
        return assignment_table(self.units.ids, self.arms, self.design.arms)

    def has_used_seed(self, seed: str) -> bool:
        return _short_hash(seed) in self.seeds

    def drawn(
        self, wave: Wave, seed: str, seed_source: str, account: str | None = None, when: str | None = None
    ) -> "TrialState":
        """Return the state after this wave is drawn. With an `account`, the wave also goes in the log."""
        fingerprint = wave.record["fingerprint"]
        options = wave.options
        chosen = picks(fingerprint, seed, options.shape[1])
        histories = np.hstack([self.histories, options[np.arange(len(options)), chosen]])
        study = replace(self.design, units=joined([self.units, wave.units]))
        ticket = chosen[0], chosen[0], options.shape[1]
        record = recorded(
            study, fingerprint, seed, seed_source, self.scheme.arm_of_group[histories[0]], ticket
        ).record
        record |= {
            "format_version": wave.record["format_version"],
            "wave": wave.record["wave"],
            "picks": spelt_picks(chosen),
        }
        record["drawn_at"] = when or record["drawn_at"]
        if account is not None:
            record["account"] = account
        seeds = (*self.seeds, _short_hash(seed)) if seed_source == "given" else self.seeds
        log = log_with_wave(self.log, wave.record, record)
        return TrialState(
            self.design,
            study.units,
            histories,
            record,
            self.tally.after(wave.record),
            self.reports,
            seeds,
            log,
            _chained(self.chain, [sealed(self.last), *wave.files().values()]),
        )

    def cache(self) -> bytes:
        head = {
            "units": plain_units(self.units),
            "histories": len(self.histories),
            "tally": self.tally,
            "reports": self.reports,
            "seeds": self.seeds,
            "log": sha256(self.log),
            "chain": self.chain,
        }
        return f"{json.dumps(head)}\n".encode() + arm_bits.pack(self.histories, self.scheme.groups).tobytes()


def cached_state(study: Study, folder: Path) -> TrialState | None:
    """Return the state from the cache, or None if the cache cannot be trusted.

    It must be the last draw's, and no file that it stands for may be seen to be lost or changed.
    """
    if (number := last_wave(folder)) == 1:
        return None
    last = unsealed(folder / file_name(number, "-draw.json"))
    file_count = sum(1 for _ in (folder / WAVES).glob("[0-9]*"))
    data = read_stored(folder / STATE_CACHE) if (folder / STATE_CACHE).is_file() else b""
    if not last or last.get("standing_sha256") != sha256(data) or file_count != 3 * (number - 1):
        return None
    text, _, packed = data.partition(b"\n")
    head = json.loads(text)
    log = with_lf(read_list(folder / LOG))
    if sha256(log) != head["log"] or not is_intact(folder / DRAW_TABLE, last["assignment_sha256"]):
        return None
    if head.get("chain", "") != _chain_on_disk(folder, number):
        return None
    units = units_of(head["units"])
    rows = np.frombuffer(packed, np.uint8).reshape(head["histories"], -1)
    histories = arm_bits.unpack(rows, units.n, scheme_of(study).groups)
    return TrialState(
        study,
        units,
        histories,
        last,
        Tally(*head["tally"]),
        head["reports"],
        tuple(head["seeds"]),
        log,
        head["chain"],
    )
