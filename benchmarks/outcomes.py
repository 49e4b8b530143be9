"""Designs judged on real outcomes that they never saw."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mdesign
from mdesign.model.scores import whitened

DRAWS = 600
DESIGNS: dict[str, dict[str, Any]] = {
    "`--kernel auto`": {"kernel": "auto"},
    "matched pairs": {"method": "pairs", "draws": 4_000},
    "rerandomization, best 10%": {"method": "rerandomization", "acceptance": 0.1, "draws": 4_000},
    "Gram-Schmidt walk on auto's kernel, robustness 0.05": {
        "method": "gsw",
        "kernel": "auto",
        "robustness": 0.05,
        "draws": 2_000,
    },
    "the default, `--kernel linear`": {"engine": "search", "effort": 0.05},
    "complete randomization": {"method": "complete", "draws": 4_000},
}


def score(table: pd.DataFrame, options: dict[str, Any]) -> dict[str, float]:
    """Variance and power, plain and adjusted, for an effect of 2.5 ideal adjusted standard errors."""
    frame = mdesign.design(table.drop(columns="y"), id="id", jobs=1, **options).to_frame()
    frame = frame[frame[table.id[0]] == 1]
    signs, chance = 2.0 * frame[table.id].to_numpy() - 1, 2 * frame.probability.to_numpy()
    n, y = len(table), ((table.y - table.y.mean()) / table.y.std()).to_numpy()
    basis = whitened(pd.get_dummies(table.drop(columns=["id", "y"])).to_numpy(float)) / np.sqrt(n - 1)
    residual = y - basis @ (basis.T @ y)
    effect = 2.5 * np.sqrt(4 * (residual @ residual) / (n - 1 - basis.shape[1]) / n)
    rng = np.random.default_rng(1)
    drawn = signs[rng.choice(len(signs), DRAWS, p=chance / chance.sum())] * rng.choice([-1, 1], (DRAWS, 1))
    observed = y[:, None] + effect / 2 * drawn.T

    def power(outcomes: np.ndarray) -> float:
        extreme = np.abs(signs @ outcomes) >= np.abs(np.einsum("ij,ji->i", drawn, outcomes)) - 1e-9
        return float(np.mean(chance @ extreme <= 0.05 + 1e-12))

    left = n - np.square(signs @ basis).sum(axis=1)
    return {
        "variance": chance @ np.square(signs @ y) / n,
        "adjusted variance": n * chance @ np.square(signs @ residual / left),
        "power": power(observed),
        "adjusted power": power(observed - basis @ (basis.T @ observed)),
        "unstructured": np.linalg.eigvalsh((signs.T * chance) @ signs)[-1] * (n - 1) / n,
    }


def scores(folder: Path, n: int, options: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([score(pd.read_csv(path)[:n], options) for path in sorted(folder.glob("set*.csv"))])
