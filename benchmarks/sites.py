"""How far the arms drift apart within each site of a real trial, when its patients arrive one at a time."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas as pd
from harness import Bench, Rows

import mdesign
from mdesign.enrolment.replay import Replay
from mdesign.model.problem import Inputs
from mdesign.options.design import Settings
from mdesign.work import Work

REPLAYS = 500
RULES = {
    "waves, `--guess-rate 0.6`": ("waves", 0.6),
    "waves, `--coin 0.8`": ("waves", None),
    "minimization, `--coin 0.8`": ("minimization", None),
    "permuted blocks of four": ("blocks", None),
}


def _gaps(arms: np.ndarray, sites: pd.Series) -> Iterator[str]:
    """Yield, for each site, the mean and the 95th percentile of the difference between its arms' sizes."""
    for site in sites.value_counts().index:
        gaps = np.abs((2 * arms[:, sites == site].astype(int) - 1).sum(axis=1))
        yield f"{gaps.mean():.1f}, {np.quantile(gaps, 0.95, method='higher')}"


def within_sites(bench: Bench) -> Rows:
    patients = pd.read_csv(str(files("mdesign") / "example" / "indomethacin.csv"))
    patients = patients.drop(columns=["arm", "pancreatitis"])
    # The file is sorted by site, but the sites recruited side by side.
    patients = patients.sample(frac=1, random_state=0).assign(id=np.arange(len(patients)))
    design = mdesign.design(patients, id="id", strata="site", method="complete", draws=100)
    settings = Settings(strata=["site"], waves=True)
    yield ["rule", "guessed", *(f"site of {size}" for size in patients.site.value_counts())]
    for name, (rule, guess_rate) in RULES.items():
        inputs = Inputs(design._study.units, replace(settings, guess_rate=guess_rate))
        with Work(0, jobs=1).running() as work:
            arms, guessed = Replay(inputs, (1, 1), 1, work, REPLAYS).run(rule)
        yield [name, f"{guessed:.0%}", *_gaps(arms, patients.site)]
