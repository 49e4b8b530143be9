"""From measured rows to one number for each unit: cluster means, of residuals if there is an adjustment."""

from dataclasses import dataclass

import numpy as np

from mdesign.errors import InputError
from mdesign.model.scores import whitened


@dataclass(frozen=True, eq=False)
class Response:
    """Under a constant effect, `values - effect * shift` is the same whatever was assigned.

    Both are centred over the units that are `present`, and zero elsewhere. `noise` is the rounding
    error that the values may carry.
    """

    values: np.ndarray
    shift: np.ndarray
    present: np.ndarray
    noise: float

    def under(self, effects: np.ndarray) -> np.ndarray:
        """(n, effects): the outcomes with each effect taken out."""
        return self.values[:, None] - self.shift[:, None] * effects

    def tolerance(self, effects: np.ndarray) -> np.ndarray:
        """Differences below this are ties."""
        return self.noise + 1e-12 * np.abs(effects)


def build_response(
    unit: np.ndarray, outcome: np.ndarray, treated: np.ndarray, baseline: np.ndarray | None, logistic: bool
) -> Response:
    """`unit` and `outcome` have an entry for each measured row, and `baseline` a row for each."""
    rows = np.bincount(unit, minlength=len(treated))
    present = rows > 0
    values, shift = outcome - np.median(outcome), treated[unit].astype(float)
    noise = 1e-12 * np.abs(values).max() + 1e-15 * np.abs(outcome).max()
    if baseline is not None:
        # The fit leaves the arms out, so it is the same for every assignment under the null.
        scores = whitened(baseline) / np.sqrt(len(unit) - 1)
        values = _logistic_residuals(outcome, scores) if logistic else values - scores @ (scores.T @ values)
        shift, noise = shift - scores @ (scores.T @ shift), 1e-9 if logistic else 10 * noise

    def unit_means(column: np.ndarray) -> np.ndarray:
        # Sorting fixes the order of the sums, so the order of a file's rows changes nothing.
        order = np.argsort(column, kind="stable")
        means = np.bincount(unit[order], column[order], len(treated)) / np.maximum(rows, 1)
        return np.where(present, means - means[present].mean(), 0)

    return Response(unit_means(values), unit_means(shift), present, float(noise))


def _logistic_residuals(outcome: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Newton's method with step halving. Under separation the residuals go to zero, as they should."""
    if not np.isin(outcome, (0, 1)).all():
        raise InputError(
            "Logistic adjustment needs an outcome of 0 and 1, or no and yes. Use --adjust-model linear."
        )
    design = np.column_stack([np.ones(len(outcome)), scores * np.sqrt(len(outcome))])

    def loss(logit: np.ndarray) -> float:
        return float((np.logaddexp(0, logit) - outcome * logit).sum())

    logit = np.zeros(len(outcome))
    for _ in range(100):
        fitted = (1 + np.tanh(logit / 2)) / 2
        curvature = (design.T * (fitted * (1 - fitted))) @ design
        step = design @ np.linalg.lstsq(curvature, design.T @ (outcome - fitted), rcond=1e-14)[0]
        while loss(logit + step) > loss(logit) + 1e-9 and np.abs(step).max() > 1e-12:
            step /= 2
        logit += step
        if np.abs(step).max() < 1e-11:
            break
    return outcome - (1 + np.tanh(logit / 2)) / 2
