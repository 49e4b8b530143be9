"""A declared study with the units that it has enrolled so far."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mdesign.enrolment.declared.packing import unpacked_groups
from mdesign.enrolment.histories import distribution_of
from mdesign.enrolment.log import LOG_HEADER
from mdesign.model import arm_permutations
from mdesign.model.units import Column, Units
from mdesign.study.amendments import read_amendments
from mdesign.study.design import Study
from mdesign.study.draw import assignment_table
from mdesign.study.kits import handouts
from mdesign.study.ledger import Arrival, read_arrivals, read_draws
from mdesign.study.records import Amendment, ArrivalDraw, Declaration
from mdesign.study.rival_draws import refuse_lost_units
from mdesign.study.stored import ARRIVALS, DRAW_TABLE, EDITED, KITS_GIVEN, LOG, damaged, is_intact, sha256
from mdesign.tables.formats.cells import csv_bytes


def units_of(study: Study, arrivals: Sequence[Arrival]) -> Units:
    """Return the units as they were randomized. A column has only the levels that some unit has."""
    if not arrivals:
        return study.units

    def filled(column: Column) -> Column:
        values = [each.record["values"][column.name] for each in arrivals]
        if column.levels:
            return Column.of_labels(column.name, list(map(str, values)))
        return replace(column, values=np.array(values, dtype=float))

    ids = tuple(each.record["id"] for each in arrivals)
    return replace(study.units, ids=ids, columns=tuple(map(filled, study.units.columns)))


@dataclass(frozen=True, eq=False)
class DeclaredTrial:
    design: Study
    arrivals: Sequence[Arrival]
    draw_lines: Sequence[bytes]
    waiting = None
    """No arrival ever waits for its draw, as a wave may."""

    @property
    def declaration(self) -> Declaration:
        assert self.design.declaration is not None
        return self.design.declaration

    @property
    def wave_count(self) -> int:
        """Return the number of arrivals, since each is a wave of one."""
        return len(self.arrivals)

    @cached_property
    def draws(self) -> list[ArrivalDraw]:
        return list(json.loads(b"[" + b",".join(self.draw_lines) + b"]"))

    @cached_property
    def enrolled(self) -> Study:
        """Return the study with every unit so far, but with no allocations."""
        units = units_of(self.design, self.arrivals)
        return replace(self.design, units=units, earlier_units=max(units.n - 1, 0))

    @cached_property
    def arms(self) -> np.ndarray:
        return np.array([self.design.arms.index(each["arm"]) for each in self.draws], dtype=np.uint8)

    @property
    def arm_of_group(self) -> np.ndarray:
        return np.array(list(map(self.design.arms.index, self.declaration["arm_of_group"])), dtype=np.uint8)

    def groups(self) -> np.ndarray:
        """Return each unit's group in each history, (units, histories). The real history is the first."""
        texts = [each["groups"] for each in self.draws]
        return unpacked_groups(texts, len(self.arm_of_group), self.declaration["histories"])

    def as_one_study(self) -> Study:
        """Return the trial as one study, whose distribution is what the test counts.

        The rule treats the groups alike, so each history's rotations count too.
        """
        deals = self.arm_of_group[arm_permutations.rotations(len(self.arm_of_group))]
        histories = np.ascontiguousarray(self.groups().T)
        return replace(self.enrolled, distribution=distribution_of(histories, deals))

    def lists(self, amendments: Sequence[Amendment]) -> dict[str, bytes]:
        """Return the files for people to read, which follow from the ledger."""
        log = (
            (each.record["id"], each.record["enrolled_at"], each.record["account"], number, each.fingerprint)
            for number, each in enumerate(self.arrivals, 1)
        )
        # A replacement adds a row after the unit's earlier kit.
        kits = sorted(handouts(self.arrivals, amendments), key=lambda each: each.place)
        records = [each.record for each in self.arrivals]
        given = [(records[each.place]["id"], each.kit, records[each.place]["enrolled_at"]) for each in kits]
        return {
            **({KITS_GIVEN: csv_bytes([("id", "kit", "enrolled_at"), *given])} if given else {}),
            DRAW_TABLE: assignment_table(self.enrolled.units.ids, self.arms, self.design.arms),
            LOG: LOG_HEADER + csv_bytes(log),
        }


def read_ledger(study: Study, folder: Path) -> DeclaredTrial:
    """Return the trial from its ledger alone, with no look at the lists."""
    arrivals = read_arrivals(folder, study.record["registration"])
    return DeclaredTrial(study, arrivals, read_draws(folder, arrivals))


def read_declared_trial(study: Study, folder: Path) -> DeclaredTrial:
    """Return the trial. Raise unless the list of arms and the log are those that the ledger gives."""
    trial = read_ledger(study, folder)
    check_lists(trial, read_amendments(folder), folder)
    return trial


def check_lists(trial: DeclaredTrial, amendments: Sequence[Amendment], folder: Path) -> None:
    for name, data in trial.lists(amendments).items():
        if is_intact(folder / name, sha256(data)) or not (trial.arrivals or (folder / name).exists()):
            continue
        refuse_lost_units(folder, trial.enrolled.units.position, ARRIVALS)
        raise damaged(
            folder / name,
            f"is missing or {EDITED}: it is not what the ledger in {ARRIVALS}/ gives",
            "To restore it, run 'mdesign assign' on the folder. That draws nothing.",
        )
