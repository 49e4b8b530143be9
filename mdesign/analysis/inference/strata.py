"""Strata that were randomized in different ratios, where only a comparison within each is a fair one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mdesign.analysis.inference.blinded import Blinded, arbitrary_levels
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.response import Response
from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.results import Messages
from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model.units import Column

COLUMN = "the strata"
ASSOCIATION = 0.15
"""A Cramér's V between stratum and arm that counts as strong. Two like strata at 1:1 and 2:1 have 0.17."""
CHANCE = 0.01
OFF_CENTRE = 0.5
"""How far from 0 the statistic's mean over the design may lie with no warning, in standard deviations."""


def _counts(stratum: np.ndarray, arm: np.ndarray, arms: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the number of units, or their total weight, as (strata, arms)."""
    return np.bincount(stratum * arms + arm, weights, (stratum.max() + 1) * arms).reshape(-1, arms)


def _has_fixed_counts(trial: Trial, stratum: np.ndarray) -> bool:
    """Say whether every allocation of the design gives each stratum the same numbers."""
    sums = arm_sums(trial.distribution, arbitrary_levels(stratum)[:, None])
    return bool(np.ptp(sums, axis=0).max() < 1e-7)


def ratios_differ(trial: Trial, stratum: np.ndarray) -> bool:
    """Say whether the design fixes the strata's arms in ratios that rounding and chance do not explain."""
    counts = _counts(stratum, trial.observed, trial.distribution.arms)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(stratum)
    gaps = np.abs(counts - expected)
    pearson = float((np.square(gaps) / np.maximum(expected, 1e-9))[gaps.max(axis=1) > 1 - 1e-9].sum())
    if not pearson:
        return False
    from scipy.special import chdtrc

    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    is_strong = pearson >= ASSOCIATION**2 * len(stratum) * (min(counts.shape) - 1)
    return bool(is_strong or chdtrc(freedom, pearson) < CHANCE) and _has_fixed_counts(trial, stratum)


def shares(case: Case) -> np.ndarray:
    """Return, as (units, arms), each arm's share of the units with an outcome in each unit's stratum.

    If no outcome is missing, as an exact test needs, the design fixes these whatever is drawn.
    """
    present = 1.0 * case.present
    counts = _counts(case.stratum, case.trial.observed, len(case.arms), present)
    return np.asarray(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))[case.stratum]


def comparable(case: Case) -> Case:
    """Return the case without the strata that have outcomes in only one arm, if the ratios differ."""
    if not case.ratios_differ:
        return case
    return _among(case, (shares(case) > 0).sum(axis=1) > 1)


def _among(case: Case, units: np.ndarray) -> Case:
    if not (rows := units[case.measured.unit]).any():
        raise InputError(
            f"No stratum has a value of '{case.measured.name}' in each of the arms that are compared, and "
            "the strata were randomized in different ratios, so there is no fair comparison. Check --strata."
        )
    return case.among(rows)


def as_column(case: Blinded) -> Column:
    """Return each row's stratum, as a baseline column."""
    levels, codes = np.unique(case.stratum[case.measured.unit], return_inverse=True)
    return Column(COLUMN, codes, tuple(map(str, levels)))


def reweighted(case: Case, weights: np.ndarray, columns: list[Column]) -> Case:
    """Return a case in which every stratum has the same ratio, for the contrast with these weights.

    Each unit counts by the inverse of its arm's share in its stratum, so each stratum counts by its size. The
    strata join the adjusting `columns`.
    """
    case = case.with_measured(baseline=[*(each for each in columns if each.name != COLUMN), as_column(case)])
    case = _among(case, shares(case)[:, weights != 0].min(axis=1) > 0)
    arm_share = shares(case)[np.arange(case.n), case.trial.observed]
    sizes = case.unit_weights / np.where(arm_share > 0, arm_share, 1)
    return replace(case.with_measured(sizes=sizes), ratios_differ=False)


def centred(case: Blinded, columns: np.ndarray) -> np.ndarray:
    """Return these (units, columns) values less their strata's means, if the ratios differ."""
    if not case.ratios_differ:
        return columns
    weights = case.unit_weights
    sums = np.zeros((case.stratum.max() + 1, columns.shape[1]))
    np.add.at(sums, case.stratum, weights[:, None] * columns)
    means = sums / np.maximum(np.bincount(case.stratum, weights), 1e-300)[:, None]
    return np.asarray((columns - means[case.stratum]) * (weights > 0)[:, None])


def aligned(case: Case, response: Response) -> Response:
    """Return a response whose difference in means is the average of those within the strata."""
    if not case.ratios_differ:
        return response
    columns = centred(case, np.column_stack([response.values, response.shift]))
    scale = np.ones(case.n)
    if len(case.arms) == 2:
        share = case.treated[response.present].mean()
        scale = share * (1 - share) / np.maximum(shares(case).prod(axis=1), 1 / (2 * case.n))
    values, shift = scale * columns.T
    return replace(response, values=values, shift=shift, noise=response.noise * scale[response.present].max())


def strata_messages(case: Case, left_out: int) -> Messages:
    """Return what to say where the ratios differ. `left_out` units were in strata of one arm."""
    if not case.ratios_differ:
        return Messages()
    note = "The strata were randomized in different ratios, so the arms are compared within each stratum."
    warnings: list[Doubt] = []
    if left_out:
        warnings.append(
            Doubt(
                "strata-left-out",
                f"For '{case.measured.name}', {left_out:,} unit(s) are left out, since their strata have "
                "outcomes in only one arm. The result is for the other strata. Check --strata.",
                [case.measured.name],
            )
        )
    if partial := np.count_nonzero(shares(case)[np.unique(case.measured.unit)].min(axis=1) == 0):
        warnings.append(
            Doubt(
                "strata-lack-arm",
                f"For '{case.measured.name}', {partial:,} unit(s) are in strata that lack an arm, and are "
                "left out of the comparisons with that arm. Check --strata.",
                [case.measured.name],
            )
        )
    return Messages((note,), tuple(warnings))


def off_centre(case: Case, scores: Scores) -> Iterator[Doubt]:
    """Yield a warning if ratios that differ only a little still tilt the comparison of two arms."""
    if case.ratios_differ or len(case.arms) > 2 or case.function:
        return
    chance = case.design.tickets / case.design.total
    mean = float(chance @ scores.values[:, 0])
    spread = float(np.sqrt(chance @ np.square(scores.values[:, 0] - mean)))
    if abs(mean) <= max(OFF_CENTRE * spread, scores.tolerance[0]):
        return
    counts = _counts(case.stratum, case.trial.observed, 2)
    if np.ptp(counts[:, 1] / counts.sum(axis=1)) and _has_fixed_counts(case.trial, case.stratum):
        yield Doubt(
            "strata-tilt",
            f"The arms' shares differ a little between the strata, which differ much in "
            f"'{case.measured.name}'. That tilts this comparison by over half a standard error. Add the "
            "strata to --adjust.",
            [case.measured.name],
        )
