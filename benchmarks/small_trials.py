"""The power of `--kernel auto` beside complete randomization's, in trials of 8 to 20 units."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import Bench, Rows

import mdesign
from mdesign.model.scores import whitened

SETS, DRAWS, SIMULATED = 24, 250, 10
MOST_COUNTED = 4_000
"""A longer list is stood in for by a random sample of this many allocations."""
EFFECT = 2.9
"""In standard errors of the ideal linearly adjusted estimate."""
AUTO: dict[str, Any] = {"kernel": "auto", "effort": 0.1}
COMPLETE: dict[str, Any] = {"method": "complete"}
TRIALS: list[tuple[str, int, dict[str, Any]]] = [
    *(("equal", n, {}) for n in (8, 9, 10, 11, 12, 14, 16, 18, 20)),
    *(("two strata", n, {"strata": "stratum"}) for n in (10, 12)),
    ("`--treated 3`", 8, {"treated": 3}),
    *(("`--ratio 2:1`", n, {"ratio": "2:1"}) for n in (9, 12)),
]


def basis_of(columns: pd.DataFrame) -> np.ndarray:
    return whitened(columns.to_numpy(float)) / np.sqrt(len(columns) - 1)


def powers(design: mdesign.Design, basis: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Return, for each row of outcomes, the power of the design's test at 0.05 with ANCOVA's t.

    That t ranks the allocations as does the correlation of arm and outcome, once both are adjusted.
    The outcomes' noise has a variance of 1, and the effect is alike for every unit.
    """

    def adjusted(rows: np.ndarray) -> np.ndarray:
        return rows - rows.mean(axis=1, keepdims=True) - rows @ basis @ basis.T

    stored = design._study.distribution
    rng = np.random.default_rng(0)
    counted = rng.permutation(len(stored.rows))[:MOST_COUNTED]
    chances = stored.tickets[counted] / stored.tickets[counted].sum()
    arms = adjusted(stored.labels(counted).astype(float))
    directions = arms / np.maximum(np.linalg.norm(arms, axis=1, keepdims=True), 1e-9)
    drawn, weights = np.arange(len(arms)), chances
    if len(arms) > DRAWS:
        drawn = rng.choice(len(arms), DRAWS, p=chances, replace=False)
        weights = np.full(DRAWS, 1 / DRAWS)
    shifts = EFFECT * 2 / np.sqrt(stored.n) * arms[drawn] @ directions.T
    found = []
    for outcome in adjusted(outcomes):
        extremity = np.abs(shifts + directions @ outcome)
        seen = extremity[np.arange(len(drawn)), drawn]
        found.append(weights @ ((extremity >= seen[:, None] - 1e-9) @ chances <= 0.05 + 1e-12))
    return np.array(found)


def real_trials(folder: Path, n: int) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """Yield each set's first n rows: 1, 2 or 3 covariates in turn, and the outcome.

    The covariates are those that best predict the outcome in the set's other rows.
    """
    width = 1
    for path in sorted(folder.glob("set*.csv")):
        table = pd.read_csv(path)
        rows, others = table[:n], table[n:]
        numbers = rows.drop(columns=["id", "y"]).select_dtypes("number")
        varied = numbers.columns[numbers.nunique() > 2]
        if len(varied) >= width and rows.y.nunique() > 3:
            best = others[varied].corrwith(others.y).abs().nlargest(width).index
            yield rows[best], rows.y.to_numpy(float)
            width = width % 3 + 1


def compared(covariates: pd.DataFrame, y: np.ndarray, options: dict[str, Any], seed: int) -> list[float]:
    """Return the power of `auto` and of complete randomization, for each kind of outcome in turn."""
    n = len(y)
    rng = np.random.default_rng(seed)
    units = covariates.assign(stratum=1 * (np.arange(n) < 4)) if "strata" in options else covariates
    basis = basis_of(units)
    left = y - y.mean() - basis @ (basis.T @ y)
    real = left / np.sqrt(left @ left / (n - 1 - basis.shape[1]) + 1e-300)
    noise = rng.standard_normal((SIMULATED, n))
    # Slopes drop out of ANCOVA's t, so covariates that predict well differ from noise only by a bend.
    first = np.sqrt(n - 1) * basis_of(covariates.iloc[:, :1])[:, 0]
    outcomes = np.vstack([real, -real, noise, 2 * first + np.abs(first) + noise])
    units = units.assign(id=[f"u{unit:02}" for unit in range(n)])
    found = np.array(
        [
            powers(mdesign.design(units, id="id", jobs=1, **method, **options), basis, outcomes)
            for method in (AUTO, COMPLETE)
        ]
    )
    return [power for part in np.split(found, [2, 2 + SIMULATED], axis=1) for power in part.mean(axis=1)]


def small_trials(bench: Bench) -> Rows:
    yield ["arms", "units", "real outcomes", "gain (error)", "unrelated", "well predicted"]
    for folder in (each / "outcomes" for each in bench.folders if (each / "outcomes").is_dir()):
        for name, n, options in TRIALS:
            trials = islice(real_trials(folder, n), SETS)
            found = np.array([compared(*trial, options, seed) for seed, trial in enumerate(trials)])
            real, unrelated, predicted = (f"{a:.3f}, {b:.3f}" for a, b in found.mean(axis=0).reshape(3, 2))
            gains = found[:, 0] - found[:, 1]
            gain = f"{gains.mean():+.3f} ({gains.std(ddof=1) / np.sqrt(len(gains)):.3f})"
            yield [name, n, real, gain, unrelated, predicted]
