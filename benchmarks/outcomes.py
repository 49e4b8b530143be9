"""Designs and analyses judged on real outcomes that they never saw."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import mdesign
from mdesign.analysis.models.learning import Learner
from mdesign.model import bits
from mdesign.model.scores import whitened
from mdesign.model.units import expand
from mdesign.planning.learned_power import drawn_rows, learned_margins
from mdesign.work import Work

DRAWS, LEARNED_DRAWS = 600, {30: 80, 100: 40}
EFFECTS = ("shift", "latent", "normal")
DESIGNS: dict[str, dict[str, Any]] = {
    "`--kernel auto`": {"kernel": "auto"},
    "matched pairs": {"method": "pairs", "draws": 1_200},
    "rerandomization, best 10%": {"method": "rerandomization", "acceptance": 0.1, "draws": 1_200},
    "Gram-Schmidt walk": {"method": "gsw", "kernel": "auto", "robustness": 0.05, "draws": 1_200},
    "the default, `--kernel linear`": {"engine": "search", "effort": 0.05},
    "complete randomization": {"method": "complete", "draws": 1_200},
}


def outcome_rules(y: np.ndarray, basis: np.ndarray) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """From (trials, n) signs. Each effect is 2.5 standard errors of the ideal adjusted estimate."""
    n, rng = len(y), np.random.default_rng(2)

    def noise(values: np.ndarray) -> float:
        return float(np.linalg.norm(values - basis @ (basis.T @ values)) / np.sqrt(n - 1 - basis.shape[1]))

    order, scores, step = np.lexsort((rng.random(n), y)), np.empty(n), 2.5 / np.sqrt(n)
    scores[order] = ndtri((np.arange(n) + 0.5) / n)

    def latent(signs: np.ndarray) -> np.ndarray:
        moved = scores + step * noise(scores) * signs
        if len(np.unique(y)) > n / 2:
            return np.interp(moved, scores[order], y[order])
        return y[order][np.minimum(n * ndtr(moved), n - 1).astype(int)]

    return {
        "shift": lambda signs: y + step * noise(y) * signs,
        "latent": latent,
        "normal": lambda signs: (
            basis @ (basis.T @ y) + noise(y) * (rng.standard_normal(signs.shape) + step * signs)
        ),
    }


def score(table: pd.DataFrame, options: dict[str, Any], seed: int) -> dict[str, float]:
    """The variance; the power under a shift, plain and adjusted; and the learned statistic's under each
    effect.
    """
    study = mdesign.design(table.drop(columns="y"), id="id", jobs=1, **options)._study
    design, n, y = study.distribution, len(table), table.set_index("id").y[list(study.units.ids)].to_numpy()
    basis = whitened(expand(study.balanced, n)[1]) / np.sqrt(n - 1)
    y, signs, chance = (
        (y - y.mean()) / y.std(ddof=1),
        bits.signs(design.rows, n),
        design.tickets / design.total,
    )
    rules, drawn = outcome_rules(y, basis), drawn_rows(design, np.random.default_rng(seed).random(DRAWS))

    def power(outcomes: np.ndarray) -> float:
        values = np.abs(signs @ outcomes.T)
        return float(np.mean(chance @ (values >= values[drawn, np.arange(DRAWS)] - 1e-9) <= 0.05 + 1e-12))

    shifted, learner = rules["shift"](signs[drawn]), Learner(study.balanced, n)
    found = {"variance": chance @ np.square(signs @ y) / n, "plain": power(shifted)}
    found["adjusted"] = power(shifted - shifted @ basis @ basis.T)
    for name, rule in rules.items():
        rows = drawn[: LEARNED_DRAWS[n]]
        margins = learned_margins(
            design, learner, rows, lambda arms, _, rule=rule: rule(2.0 * arms - 1), 0.05, Work(jobs=1)
        )
        found[name] = float(np.mean(np.abs(margins) > 1))
    return found


def scores(folder: Path, n: int, options: dict[str, Any]) -> pd.DataFrame:
    paths = sorted(folder.glob("set*.csv"))
    return pd.DataFrame([score(pd.read_csv(path)[:n], options, seed) for seed, path in enumerate(paths)])
