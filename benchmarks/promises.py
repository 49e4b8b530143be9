"""The power that `size` promises from a pilot, against that of trials on units which the pilot did not
hold.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from outcomes import rejected

import mdesign
from mdesign.planning.simulated_tests import drawn_rows, ranker_for

PILOT, AIM, TRIALS = 40, 36, 200
"""The effect is such that a trial of about AIM units would be needed."""


def realized(table: pd.DataFrame, effect: float) -> float:
    study = mdesign.design(table.drop(columns="y"), id="id", kernel="auto", jobs=1, effort=0.2)._study
    y = table.set_index("id").y[list(study.units.ids)].to_numpy(float)
    drawn, ranker = (
        drawn_rows(study.distribution, np.random.default_rng(0).random(TRIALS)),
        ranker_for(study.distribution, study.balanced),
    )
    return rejected(study.distribution, ranker, drawn, y, effect)


def split(path: Path) -> dict[str, float] | None:
    """None if the trial would need more units than the rest of the set holds."""
    table = pd.read_csv(path)
    pilot, rest = table[:PILOT], table[PILOT:]
    columns = pd.get_dummies(pilot.drop(columns=["id", "y"])).to_numpy(float)
    columns = np.column_stack([np.ones(PILOT), columns])
    fit, _, rank, _ = np.linalg.lstsq(columns, pilot.y)
    effect = 5.6 * float(np.linalg.norm(pilot.y - columns @ fit) / np.sqrt((PILOT - rank) * AIM))
    size = mdesign.size(pilot, id="id", outcome="y", effect=effect, jobs=1)
    if size.units > len(rest):
        return None
    return {
        "promised": size.power,
        "realized": realized(rest[: size.units], effect),
        "share": size.units / size.classical_units,
    }
