"""Kaplan and Meier's curves."""

import numpy as np

Curve = tuple[np.ndarray, np.ndarray]
"""Each distinct time, and the share still free of the event after it."""


def kaplan_meier(times: np.ndarray, events: np.ndarray, weights: np.ndarray) -> Curve:
    moments, moment = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(moment, weights)[::-1])[::-1]
    return moments, np.cumprod(1 - np.minimum(np.bincount(moment, weights * events) / at_risk, 1))


def median_time(curve: Curve) -> float | None:
    """Where the curve stays at exactly one half, the middle of that stretch."""
    times, surviving = curve
    reached, passed = times[surviving <= 0.5 + 1e-9], times[surviving < 0.5 - 1e-9]
    return float(reached[0] + (passed if len(passed) else reached)[0]) / 2 if len(reached) else None
