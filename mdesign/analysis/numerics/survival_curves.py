"""The survival curves of Kaplan and Meier (1958), and their medians."""

import numpy as np

Curve = tuple[np.ndarray, np.ndarray]
"""Each distinct time, and the share still free of the event after it."""


def sums_onward(values: np.ndarray) -> np.ndarray:
    """Return each value plus all the later ones, as the rows that end at each time give those at risk."""
    return np.cumsum(values[::-1])[::-1]


def kaplan_meier(times: np.ndarray, events: np.ndarray, weights: np.ndarray) -> Curve:
    moments, moment = np.unique(times, return_inverse=True)
    at_risk = sums_onward(np.bincount(moment, weights))
    return moments, np.cumprod(1 - np.minimum(np.bincount(moment, weights * events) / at_risk, 1))


def median_time(curve: Curve) -> float | None:
    """Return the time at which the curve falls to one half, or None if it never does.

    Where the curve stays at exactly one half, that is the middle of the stretch.
    """
    times, surviving = curve
    reached = times[surviving <= 0.5 + 1e-9]
    passed = times[surviving < 0.5 - 1e-9]
    if not len(reached):
        return None
    return float(reached[0] + (passed[0] if len(passed) else reached[0])) / 2


def numbers_at_risk(times: np.ndarray) -> np.ndarray:
    """Return the rows that are still followed at each of a curve's times."""
    return sums_onward(np.unique(times, return_counts=True)[1])


def median_interval(
    times: np.ndarray, events: np.ndarray, weights: np.ndarray, unit: np.ndarray, alpha: float
) -> tuple[float | None, float | None]:
    """Return the times at which the curve's pointwise interval falls to one half, or None if not reached.

    The interval is on the scale of log survival, as R's survfit has it. Its variance is that of Greenwood
    (1926) or, for clusters and weights, the sum of the units' squared influences, with Student's t.
    """
    from scipy.special import ndtri, stdtrit

    moments, surviving = kaplan_meier(times, events, weights)
    moment = np.searchsorted(moments, times)
    at_risk = sums_onward(np.bincount(moment, weights))
    ended = np.bincount(moment, weights * events)
    left = np.where(surviving > 0, at_risk - ended, np.inf)
    units = len(np.unique(unit))
    if units == len(unit) and not np.ptp(weights):
        variances = np.cumsum(weights[0] * ended / at_risk / left)
        deviate = -ndtri(alpha / 2)
    elif units > 1:
        variances = _squared_influences(moment, weights * events, weights, unit, ended / at_risk, left)
        variances = variances * units / (units - 1)
        deviate = -stdtrit(units - 1, alpha / 2)
    else:
        return None, None
    factor = np.exp(np.minimum(deviate * np.sqrt(variances), 700))
    # Once nobody is left the curve has no variance, which bounds the median from below but not from above.
    upper = np.where(surviving > 0, surviving * factor, np.inf)
    return _first_time(moments, surviving / factor), _first_time(moments, upper)


def _first_time(moments: np.ndarray, heights: np.ndarray) -> float | None:
    reached = moments[heights <= 0.5]
    return float(reached[0]) if len(reached) else None


def _squared_influences(
    moment: np.ndarray,
    events: np.ndarray,
    weights: np.ndarray,
    unit: np.ndarray,
    hazard: np.ndarray,
    left: np.ndarray,
) -> np.ndarray:
    """Return at each time the sum over units of their squared influence on log survival."""
    squares = np.zeros(len(left))
    order = np.argsort(unit, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(unit[order])) + 1):
        at_risk = sums_onward(np.bincount(moment[rows], weights[rows], len(left)))
        ended = np.bincount(moment[rows], events[rows], len(left))
        squares += np.square(np.cumsum((ended - at_risk * hazard) / left))
    return squares
