"""The size and power of a comparison among three arms of ten, on real outcomes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mdesign
from mdesign.model.scores import whitened

UNITS, DRAWS, THIRD_EFFECT = 30, 60, 3.0


def rejections(path: Path, options: dict[str, Any]) -> dict[str, float]:
    """The ideal test knows the third arm's effect, takes it out, and uses the difference in means."""
    table = pd.read_csv(path)[:UNITS]
    design = mdesign.design(table.drop(columns="y"), id="id", arms=3, **options)
    frame = design.to_frame()
    labels, chance = frame[table.id].to_numpy(), frame.probability.to_numpy()
    y = ((table.y - table.y.mean()) / table.y.std()).to_numpy()
    covariates = pd.get_dummies(table.drop(columns=["id", "y"])).to_numpy(float)
    basis = whitened(covariates) / np.sqrt(UNITS - 1)
    noise = np.linalg.norm(y - basis @ (basis.T @ y)) / np.sqrt(UNITS - 1 - basis.shape[1])
    signs, rates = 1.0 * (labels == 1) - (labels == 0), []
    for row in np.random.default_rng(0).choice(len(labels), DRAWS, p=chance):
        rate = {}
        for name, effect in (("size", 0.0), ("power", 3.2 * noise * np.sqrt(2 / 10))):
            known = y + effect * (labels[row] == 1)
            seen = table[["id"]].assign(y=known + THIRD_EFFECT * (labels[row] == 2))
            drawn = table[["id"]].assign(arm=np.array(design.arms)[labels[row]])
            rate[name] = mdesign.test(design, seen, "y", assignment=drawn).comparisons[0]["p_value"] <= 0.05
            gaps = np.abs(signs @ known)
            rate[f"ideal {name}"] = chance @ (gaps >= gaps[row] - 1e-9) <= 0.05
        rates.append(rate)
    return pd.DataFrame(rates).mean().to_dict()
