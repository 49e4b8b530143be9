"""The trial that a test analyses: the whole design, and the assignment that was made."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mdesign.doubt import Doubt
from mdesign.enrolment.any_trial import nobody_enrolled, read_any_trial
from mdesign.errors import InputError
from mdesign.model.distribution import HARMLESS_DRIFT
from mdesign.model.units import Units
from mdesign.options.reading import Reading
from mdesign.study.amendments import amended, read_amendments
from mdesign.study.design import Study
from mdesign.study.draw import make_draw
from mdesign.study.records import Amendment
from mdesign.study.rival_draws import rival_draws
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.arms import read_assignment
from mdesign.tables.table import read_table


@dataclass(frozen=True, eq=False)
class Observed:
    study: Study
    """With every wave that has been drawn."""
    corrected: Study
    """The same, with its amendments made."""
    row: int
    source: str
    own_draw: bool
    waves: int
    amendments: list[Amendment]
    warnings: list[Doubt]


def observe(
    study: Study, folder: Path | None, assignment: Source | None, reading: Reading, row: int | None = None
) -> Observed:
    """Return the trial's whole design, with the assignment that was made.

    The assignment is `assignment`, or an earlier analysis's `row`, or the folder's draw.
    """
    if study.declaration and not folder:
        raise nobody_enrolled(None)
    so_far = read_any_trial(study, folder) if folder else None
    all_waves, recorded, waves = (
        (so_far.as_one_study(), so_far.arms, so_far.wave_count) if so_far else (study, None, 1)
    )
    if study.was_drawn_elsewhere and not folder:
        recorded = make_draw(study, "", "").arms
    if row is not None:
        recorded = all_waves.distribution.labels(row)
    amendments = read_amendments(folder) if folder else []
    corrected = replace(all_waves, units=study.scored(amended(all_waves.units, amendments)))
    arms, source, warnings = _assignment(all_waves, corrected.units, folder, recorded, assignment, reading)
    if study.score and waves > 1:
        warnings += study.score.doubts(corrected.units)
    if so_far and so_far.waiting:
        warnings.append(
            Doubt(
                "wave-waits", f"Wave {waves + 1} has not been drawn, so its units are not in this analysis."
            )
        )
    least = float(all_waves.distribution.largest_probability) if waves > 1 else 0.0
    if least > study.record["config"]["alpha"]:
        warnings.append(
            Doubt(
                "little-power",
                "So few units in these waves leave the test little power: some draws cannot give a two-sided "
                f"p below {least:.2g}. The p-value holds, but a large one says little. Enrol more units.",
            )
        )
    if study.record["method"] == "given" and (drift := study.distribution.drift()) > HARMLESS_DRIFT:
        warnings.append(
            Doubt(
                "unequal-chances",
                "Under this design, units' probabilities of an arm differ from their mean by up to "
                f"{drift:.2g}, so the estimate is biased, and so is the interval's centre. The p-value stays "
                "exact.",
            )
        )
    if (row := all_waves.distribution.find(arms)) is None:
        raise InputError(
            f"The assignment in {source} is outside the design: it could never have been drawn, so the "
            "design's test does not apply. Give the assignment as randomized, even where units later "
            "changed arm."
        )
    if folder and (rival := rival_draws(folder)):
        warnings.append(Doubt("rival-draws", rival))
    return Observed(
        all_waves,
        corrected,
        row,
        Path(source).name,
        recorded is not None and np.array_equal(arms, recorded),
        waves,
        amendments,
        warnings,
    )


def _assignment(
    study: Study,
    corrected: Units,
    folder: Path | None,
    recorded: np.ndarray | None,
    assignment: Source | None,
    reading: Reading,
) -> tuple[np.ndarray, str, list[Doubt]]:
    """Return each unit's arm, the name of the file that gives it, and any warnings."""
    if assignment is None:
        if recorded is None:
            raise InputError(
                f"{folder or 'The design'} holds no draw. Run 'mdesign assign' first, or give --assignment."
            )
        return recorded, "assignment.csv", []
    table = read_table(assignment, Reading(encoding=reading.encoding, strict=reading.strict), "assignment")
    if recorded is not None and corrected.ids != study.units.ids:
        # The folder's own list has the ids as they were randomized, and any other the corrected ones.
        with suppress(InputError):
            if np.array_equal(read_assignment(table, study.units, study.arms), recorded):
                return recorded, table.name, table.warnings
    arms = read_assignment(table, corrected, study.arms)
    if recorded is not None and not np.array_equal(arms, recorded):
        table.warnings.append(
            Doubt(
                "another-draw",
                f"{table.name} differs from the draw recorded in {folder}. The test is valid only for the "
                "draw that was really made.",
            )
        )
    table.refuse_doubts()
    return arms, table.name, table.warnings
