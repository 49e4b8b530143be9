"""A drawn trial so far: its first draw, its later waves, and any wave that waits for its draw."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mdesign.enrolment.histories import Scheme, picks
from mdesign.enrolment.log import log_of
from mdesign.enrolment.stored_wave import Wave, file_name, picks_of, read_wave, spelt_picks
from mdesign.model.units import Units, joined
from mdesign.study.design import Study
from mdesign.study.draw import REASSIGN, Draw, assignment_table, read_first_draw
from mdesign.study.lottery import winning_ticket
from mdesign.study.records import DrawRecord
from mdesign.study.rival_draws import refuse_lost_units
from mdesign.study.stored import (
    DRAW_RECORD,
    DRAW_TABLE,
    EDITED,
    FILE_OF_WAVE,
    LAST_WAVE,
    LOG,
    WAVES,
    damaged,
    is_intact,
    is_out_of_reach,
    last_number,
    read_list,
    read_sealed,
    read_stored,
    sha256,
    unsealed,
    with_lf,
)


def scheme_of(design: Study) -> Scheme:
    return Scheme.of(design.distribution, design.record.get("groups") or design.record["config"].get("ratio"))


@dataclass(frozen=True, eq=False)
class TrialSoFar:
    design: Study
    first: Draw
    waves: tuple[tuple[Wave, DrawRecord], ...] = ()
    waiting: Wave | None = None

    @property
    def records(self) -> list[DrawRecord]:
        return [self.first.record, *(record for _, record in self.waves)]

    @property
    def wave_count(self) -> int:
        return 1 + len(self.waves)

    @property
    def arms(self) -> np.ndarray:
        return self.draw.arms

    @cached_property
    def scheme(self) -> Scheme:
        return scheme_of(self.design)

    @cached_property
    def enrolled(self) -> Study:
        """Return the study with every unit so far, but still with the first wave's distribution."""
        parts = [self.design.units, *(wave.units for wave, _ in self.waves)]
        return replace(self.design, units=joined(parts), earlier_units=sum(part.n for part in parts[:-1]))

    @cached_property
    def draw(self) -> Draw:
        """Return the latest draw's record, with every unit's arm."""
        if not self.waves:
            return self.first
        arms = self._arms([wave.options[0, record["row"]] for wave, record in self.waves])
        return Draw(self.records[-1], arms, assignment_table(self.enrolled.units.ids, arms, self.design.arms))

    def _arms(self, later: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([self.first.arms, self.scheme.arm_of_group[np.concatenate(later)]])

    def histories(self) -> np.ndarray:
        opening = self.scheme.opening(self.design.fingerprint, self.first.record["seed"], self.first.arms)
        rows = np.arange(len(opening))
        return np.hstack([opening, *(wave.options[rows, picks_of(record)] for wave, record in self.waves)])

    def as_one_study(self) -> Study:
        """Return the trial as one study, whose distribution is what the test counts."""
        return (
            replace(self.enrolled, distribution=self.scheme.distribution(self.histories()))
            if self.waves
            else self.design
        )

    def report_hashes(self) -> dict[str, str]:
        return {
            name: digest
            for files in (self.design.record["files"], *(each["files"] for each in self.records))
            for name, digest in files.items()
        }

    def replay(self, folder: Path) -> None:
        """Redo the draw of every history in every wave."""
        for wave, record in self.waves:
            if (
                spelt_picks(picks(record["fingerprint"], record["seed"], wave.options.shape[1]))
                != record["picks"]
            ):
                raise damaged(
                    folder / file_name(record["wave"], "-draw.json"), "does not follow from its seed"
                )


def last_wave(folder: Path) -> int:
    """Return the highest number of a wave that any file shows, or 1 if there is no later wave."""
    marked: int = (unsealed(folder / LAST_WAVE) or {}).get("wave", 1)
    return max(1, last_number(folder / WAVES, FILE_OF_WAVE), marked)


def read_records(study: Study, folder: Path) -> TrialSoFar | None:
    """Return the trial from its records alone, or None if it has no draw.

    assignment.csv is not looked at, and a last wave with no draw on file is taken to wait.
    """
    if (first := read_first_draw(study, folder)) is None:
        return None
    waves: list[tuple[Wave, DrawRecord]] = []
    count = last_wave(folder) if study.record["format_version"] > 1 or (folder / LAST_WAVE).exists() else 1
    for number in range(2, count + 1):
        wave = read_wave(folder, number)
        path = folder / file_name(number, "-draw.json")
        if wave.record["wave"] != number or not wave.follows(waves[-1][1] if waves else first.record):
            raise damaged(folder / file_name(number, ".csv"), "does not follow from the draws before it")
        if number == count and not unsealed(path):
            return TrialSoFar(study, first, tuple(waves), wave)
        record = read_sealed(path)
        if record["row"] != winning_ticket(
            wave.record["fingerprint"], record["seed"], record["total_tickets"]
        ):
            raise damaged(path, "does not follow from its seed and this wave")
        waves.append((wave, record))
    return TrialSoFar(study, first, tuple(waves))


def traces_of_wave(folder: Path, wave: Wave) -> list[str]:
    """Return the names of the files which show that a wave with no record of a draw was drawn after all."""
    number = wave.record["wave"]
    lines = len(read_list(folder / DRAW_TABLE).strip().splitlines())
    found = {
        file_name(number, "-draw.json"): (folder / file_name(number, "-draw.json")).exists(),
        LAST_WAVE: (unsealed(folder / LAST_WAVE) or {}).get("wave") == number,
        DRAW_TABLE: lines == wave.record["total"] + 1,
    }
    return [name for name, shows in found.items() if shows]


def read_trial(study: Study, folder: Path) -> TrialSoFar | None:
    so_far = read_records(study, folder)
    return so_far and checked(so_far, folder)


def checked(so_far: TrialSoFar, folder: Path) -> TrialSoFar:
    """Return the same trial. Raise unless the list of arms and the log are those that the records give."""
    number = len(so_far.records)
    if not is_intact(folder / DRAW_TABLE, so_far.records[-1]["assignment_sha256"]) or (folder / LOG).exists():
        waiting = so_far.waiting.units.ids if so_far.waiting else ()
        refuse_lost_units(folder, {*so_far.enrolled.units.ids, *waiting})
    if so_far.waiting and (traces := traces_of_wave(folder, so_far.waiting)):
        remedy = f"Wave {number + 1} has been drawn ({', '.join(traces)}). {REASSIGN}"
        raise damaged(folder / file_name(number + 1, "-draw.json"), f"is missing or {EDITED}", remedy)
    source = file_name(number, "-draw.json") if so_far.waves else DRAW_RECORD
    remedy = f"{REASSIGN} The seed is in {source}."
    path = folder / DRAW_TABLE
    table = so_far.draw.table if is_out_of_reach(path) else with_lf(read_stored(path, remedy))
    if table != so_far.draw.table or sha256(table) != so_far.draw.record["assignment_sha256"]:
        raise damaged(path, f"{EDITED}: it is not the file that {source} records", remedy)
    if (log := log_of(so_far.waves)) and not is_intact(folder / LOG, sha256(log)):
        raise damaged(
            folder / LOG, f"is missing or {EDITED}: it is not the log that the waves record", remedy
        )
    return so_far


def units_in_waves(study: Study, folder: Path) -> Units:
    """Return the units of all the waves, without a look at any arm.

    A last wave is left out if the folder shows that it still waits.
    """
    count = last_wave(folder)
    if (
        count > 1
        and (folder / DRAW_RECORD).exists()
        and not (folder / file_name(count, "-draw.json")).exists()
    ):
        count -= 1
    return joined([study.units, *(read_wave(folder, number).units for number in range(2, count + 1))])
