"""How far the arms drift apart within each site of a trial, when its patients arrive one at a time."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from harness import Bench, Rows

import mdesign
from mdesign.enrolment.replay import Replay
from mdesign.model.problem import Inputs
from mdesign.model.units import Column, Units
from mdesign.options.design import Settings
from mdesign.work import Work

REPLAYS = 500
RULES: dict[str, tuple[str, dict[str, Any]]] = {
    "mdesign, `max_gap: 3`": ("declared", {"max_gap": 3}),
    "mdesign, with no limit": ("declared", {}),
    "minimization, with a coin of 0.8": ("minimization", {}),
    "permuted blocks of four": ("blocks", {}),
    "a fair coin": ("minimization", {"coin": 0.5}),
}
PATIENTS, COVARIATES, SETS = 120, 4, 10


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
    for name, (rule, changes) in RULES.items():
        inputs = Inputs(design._study.units, replace(settings, **changes))
        with Work(0, jobs=1).running() as work:
            arms, guessed = Replay(inputs, (1, 1), 1, work, REPLAYS).run(rule)
        yield [name, f"{guessed:.0%}", *_gaps(arms, patients.site)]


def _simulated(seed: int, sites: int, rule: str, changes: dict[str, Any]) -> tuple[float, float, int]:
    """Return the guess rate, the covariates' chance variance that is left, and any site's widest gap."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((PATIENTS, COVARIATES))
    site = rng.integers(sites, size=PATIENTS)
    columns = [Column(f"x{number}", each) for number, each in enumerate(values.T)]
    columns.append(Column.of_labels("site", list(map(str, site))))
    units = Units(tuple(map(str, range(PATIENTS))), tuple(columns), tuple(each.name for each in columns))
    settings = Settings(strata=["site"] if sites > 1 else [], waves=True, **changes)
    with Work(seed, jobs=1).running() as work:
        arms, guessed = Replay(Inputs(units, settings), (1, 1), 1, work, REPLAYS).run(rule)
    signs = 2 * arms.astype(int) - 1
    left = np.square(signs @ np.linalg.qr(values - values.mean(axis=0))[0]).mean()
    widest = max(np.abs(signs[:, site == each].cumsum(axis=1)).max(initial=0) for each in range(sites))
    return guessed, left, widest


def limit_on_gap(bench: Bench) -> Rows:
    yield ["rule", "1 site", "4 sites", "12 sites"]
    for name, (rule, changes) in RULES.items():
        cells = []
        for sites in (1, 4, 12):
            guessed, left, widest = np.transpose([_simulated(k, sites, rule, changes) for k in range(SETS)])
            cells.append(f"{guessed.mean():.0%}, {left.mean():.2f}, {widest.max():.0f}")
        yield [name, *cells]
