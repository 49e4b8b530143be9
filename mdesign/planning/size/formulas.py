"""Power by formula: the textbook's, an ordinary regression's, and the large-sample power of our own test."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from mdesign.errors import InputError
from mdesign.planning.size.question import QUANTILES, Question

MOST = 10**9
USUAL_COLUMNS = 4
"""The covariates that a trial is taken to have, where no pilot shows them."""


def _at_null(risks: np.ndarray, sizes: np.ndarray, null: float) -> np.ndarray:
    """Return the likeliest two risks that differ by the null, where arms of these sizes have these."""
    if not null:
        return np.full(2, sizes @ risks / sizes.sum())
    gaps = np.array([0, null])
    low = max(0, -null)
    high = min(1, 1 - null)
    for _ in range(40):
        tried = ((low + high) / 2 + gaps).clip(1e-15, 1 - 1e-15)
        is_too_low = sizes @ ((risks - tried) / (tried * (1 - tried))) > 0
        low, high = (tried[0], high) if is_too_low else (low, tried[0])
    return np.asarray((low + gaps).clip(0, 1))


def _power(question: Question, units: float, worth: float, freedom: float | None) -> float:
    """Return the power where each unit counts for `worth` independent people, by a t test or a normal one.

    Under the null, two risks are the likeliest that differ by it (Farrington and Manning, 1990). With
    no margin that is the chi-squared test. A log hazard ratio has the variance that Schoenfeld (1983) gives.
    """
    control, treated = (units * worth * part / question.step for part in question.effective_pair)
    error = error_at_null = math.sqrt(1 / control + 1 / treated)
    if question.kind == "hazards":
        error = error_at_null = error / math.sqrt(question.level)
    if question.kind == "risks":
        sizes = np.array([control, treated])
        risks = np.clip(question.risks, 0, 1)
        error, error_at_null = (
            math.sqrt(each * (1 - each) @ (1 / sizes)) + 1e-12
            for each in (risks, _at_null(risks, sizes, question.null))
        )
    shift = abs(question.distance) / error
    by_normal = float(ndtr(shift + ndtri(question.tail) * error_at_null / error))
    if freedom is None:
        return by_normal
    freedom = max(freedom, 1)
    missed = nctdtr(freedom, shift, -stdtrit(freedom, question.tail) * error_at_null / error)
    return by_normal if math.isnan(missed) else float(1 - missed)  # SciPy gives up far in the tail


def _freedom(question: Question, units: float) -> float:
    """Return the degrees of freedom in the arms that are compared, or in all if they pool their variance."""
    parts = np.compress((question.weights != 0) | question.pools_variance, question.ratio)
    return units * int(parts.sum()) / question.step - len(parts)


def textbook_power(question: Question, units: float) -> float:
    """Return the power of complete randomization and the usual test.

    Clusters have the design effect of Eldridge, Ashby and Kerry (2006), in which each counts by its size.
    """
    clusters = question.clusters
    design_effect = 1 + ((1 + clusters.spread**2) * clusters.size - 1) * clusters.icc
    freedom = _freedom(question, units) if question.kind == "means" else None
    return _power(question, units, clusters.size / design_effect, freedom)


def _variances_left(question: Question) -> tuple[float, float]:
    """Return what the covariates leave of a person's variance: between the clusters, and within them."""
    clusters = question.clusters
    return clusters.icc * (1 - clusters.r_squared), (1 - clusters.icc) * (1 - question.r_squared)


def size_weighted_variance(question: Question) -> float:
    """Return a unit's share of the variance, where clusters count by their sizes."""
    between, within = _variances_left(question)
    return between * (1 + question.clusters.spread**2) + within / question.clusters.size


def unit_variance(question: Question) -> float:
    """Return the variance of a unit's mean outcome, given the covariates."""
    between, within = _variances_left(question)
    return between + within * float(np.mean(1 / question.clusters.sizes(QUANTILES)))


def regression_power(question: Question, units: float, columns: int) -> float:
    """Return the power of complete randomization and a t test, with a regression on so many columns.

    Chance imbalance in normal columns raises the variance by columns / (freedom - 1), on average. Clusters
    count alike or by size, whichever is the more precise.
    """
    freedom = _freedom(question, units) - columns
    if freedom <= 1:
        return 0.0
    variance = min(unit_variance(question), size_weighted_variance(question))
    return _power(question, units, 1 / (variance * (1 + columns / (freedom - 1))), freedom)


def our_power(question: Question, units: float, factor: float = 1.0) -> float:
    """Return the power of the recommended design and test, with its variance times `factor`."""
    return _power(question, units, 1 / (unit_variance(question) * factor), _freedom(question, units))


def fewest(is_enough: Callable[[int], bool], step: int, least: int = 1) -> int:
    """Return the least multiple of `step`, from `least` on, that is enough."""
    short = -(-least // step) - 1
    enough = MOST // step
    if not is_enough(enough * step):
        raise InputError(
            f"No trial of up to {MOST:,} units could detect so small an effect. Check its size and unit."
        )
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if is_enough(middle * step) else (middle, enough)
    return enough * step


def least_factor(is_enough: Callable[[float], bool], most: float) -> float:
    """Return the least number that is enough, to a millionth of itself; or `most` if none below it is."""
    short = most * 1e-12
    enough = most
    while enough > short * (1 + 1e-6):
        middle = math.sqrt(short * enough)
        short, enough = (short, middle) if is_enough(middle) else (middle, enough)
    return enough
