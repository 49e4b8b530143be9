"""How long `mdesign test` takes at its limits of twenty visits and twelve arms. The trials are simulated."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Bench, Rows

import mdesign

VISITS = 20
ARMS = 12
ADJUSTED = ("--statistic", "adjusted")
CASES = (
    (120, "none", ()),
    (120, "dropout and gaps", ADJUSTED),
    (240, "dropout", ("--adjust", "before")),
    (240, "dropout", (*ADJUSTED, "--comparisons", "all")),
    (600, "dropout and gaps", ("--adjust", "before")),
    (600, "dropout and gaps", (*ADJUSTED, "--margin", "1", "--better", "higher")),
    (1_200, "none", ()),
    (1_200, "dropout", ADJUSTED),
    (1_200, "dropout and gaps", ADJUSTED),
    (1_200, "dropout", ("--subgroups", "before")),
)


def _trial(bench: Bench, patients: int, losses: str) -> tuple[Path, Path]:
    """Return a study and its outcomes. Dropout takes a quarter by the last visit, and gaps a tenth of all."""
    rng = np.random.default_rng(patients)
    folder = Path(tempfile.mkdtemp(dir=bench.scratch))
    people = pd.DataFrame({"id": range(patients), "before": rng.standard_normal(patients)})
    design = mdesign.design(people, folder / "study", arms=ARMS, method="complete", seed=0)
    mdesign.assign(design, 0)
    levels = people.before.to_numpy() + rng.standard_normal(patients)
    noise, steps = rng.standard_normal((2, patients, VISITS))
    outcomes = levels[:, None] + noise + 0.3 * steps.cumsum(axis=1)
    if "dropout" in losses:
        outcomes[np.arange(VISITS) > rng.integers(0, 4 * VISITS, (patients, 1))] = np.nan
    if "gaps" in losses:
        outcomes[rng.random(outcomes.shape) < 0.1] = np.nan
    table = people[["id"]].merge(pd.DataFrame({"week": range(1, VISITS + 1)}), how="cross")
    table.assign(y=outcomes.ravel()).to_csv(folder / "outcomes.csv", index=False)
    return folder / "study", folder / "outcomes.csv"


def waits_of_visits(bench: Bench) -> Rows:
    yield ["patients", "losses", "options", "CPU seconds", "MB"]
    asked = ("--outcome", "y", "--visit", "week", "--at", str(VISITS))
    for patients, losses, options in CASES:
        whole = bench.command("test", *_trial(bench, patients, losses), *asked, *options)
        yield [patients, losses, " ".join(options), whole["cpu"], whole["MB"]]
