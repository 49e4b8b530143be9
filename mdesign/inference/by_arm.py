"""An outcome described in each arm, and Kaplan and Meier's curves."""

from collections.abc import Sequence

import numpy as np

from mdesign.inference.results import ArmResult
from mdesign.model.measured import Measured

Curve = tuple[np.ndarray, np.ndarray]
"""Each distinct time, and the share still free of the event after it."""


def kaplan_meier(times: np.ndarray, events: np.ndarray, weights: np.ndarray) -> Curve:
    moments, moment = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(moment, weights)[::-1])[::-1]
    return moments, np.cumprod(1 - np.minimum(np.bincount(moment, weights * events) / at_risk, 1))


def curves(measured: Measured, observed: np.ndarray, arms: Sequence[str]) -> dict[str, Curve]:
    """Rows count as they do in the test. There are none unless the outcome is a time."""
    if measured.events is None:
        return {}
    weights, inside = (
        measured.row_weights(len(observed)),
        observed[measured.unit] == np.arange(len(arms))[:, None],
    )
    return {
        arm: kaplan_meier(measured.values[rows], measured.events[rows], weights[rows])
        for arm, rows in zip(arms, inside, strict=True)
    }


def _median(curve: Curve) -> float | None:
    """Where the curve stays at exactly one half, the middle of that stretch."""
    times, surviving = curve
    reached, passed = times[surviving <= 0.5 + 1e-9], times[surviving < 0.5 - 1e-9]
    return float(reached[0] + (passed if len(passed) else reached)[0]) / 2 if len(reached) else None


def by_arm(measured: Measured, observed: np.ndarray, arms: Sequence[str]) -> list[ArmResult]:
    weights, survival = measured.row_weights(len(observed)), curves(measured, observed, arms)
    events = measured.values if measured.is_binary else measured.events
    described = []
    for number, arm in enumerate(arms):
        rows = observed[measured.unit] == number
        values = measured.values[rows]
        described.append(
            ArmResult(
                arm=arm,
                units=len(np.unique(measured.unit[rows])),
                rows=len(values),
                mean=None if survival else float(np.average(values, weights=weights[rows])),
                sd=float(values.std(ddof=1)) if events is None and len(values) > 1 else None,
                events=None if events is None else int(events[rows].sum()),
                median_time=_median(survival[arm]) if survival else None,
            )
        )
    return described
