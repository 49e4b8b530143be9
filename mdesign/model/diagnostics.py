"""What a trialist should know of the covariates and of a design, beyond its three ratios."""

from dataclasses import dataclass

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.model import arm_bits, bits
from mdesign.model.contrasts import pair_contrasts
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem
from mdesign.model.scores import standardized, whitened
from mdesign.model.space import Space
from mdesign.model.units import Units, expand
from mdesign.options.limits import DENSE_UNITS

NEARLY = 0.1
"""A pair is nearly always together (apart) if it is split (joined) this much as often as by chance."""


def covariate_remarks(problem: Problem) -> tuple[list[str], list[Doubt]]:
    """Return the notes and the warnings on the covariates, such as that one is constant or redundant."""
    units = problem.units
    settings = problem.settings
    n = problem.units.n
    notes = []
    warnings: list[Doubt] = []
    names, matrix = expand(units.covariates, n)
    if not names:
        return [], []
    scaled = standardized(matrix)
    constant = []
    redundant = []
    basis = np.zeros((n, 0))
    start = 0
    for column in units.covariates:
        width = len(column.expanded())
        directions = whitened(scaled[:, start : start + width]) / np.sqrt(n - 1)
        start = start + width
        rest = directions - basis @ (basis.T @ directions)
        if not directions.shape[1]:
            constant.append(column.name)
            continue
        axes, singular, _ = np.linalg.svd(rest - basis @ (basis.T @ rest), full_matrices=False)
        basis = np.hstack([basis, axes[:, singular > 1e-8]])
        # A cluster's shares of the levels add up to 1, which is no news.
        if singular[0] <= 1e-8 and not (settings.cluster and "=" in column.name):
            redundant.append(column.name)
    d = basis.shape[1]
    if constant:
        notes.append(f"Constant, so with nothing to balance: {listing(constant)}.")
    if redundant:
        notes.append(
            f"Duplicate or collinear with earlier columns, so adding no new direction: {listing(redundant)}."
        )
    if len(names) >= n:
        notes.append(f"There are {len(names)} columns for {n} units, so only {d} directions are independent.")
    if twins := n - len(np.unique(bits.keys(np.ascontiguousarray(matrix + 0.0).view(np.uint8)))):
        notes.append(
            f"{twins:,} unit(s) have covariates identical to another's, so the covariates cannot "
            "tell them apart."
        )
    if not problem.gram.factor.shape[1]:
        warnings.append(
            Doubt(
                "nothing-to-balance",
                "The kernel tells no units apart, so no design can beat complete randomization. Check the "
                "covariates.",
            )
        )
    elif settings.scale == "mahalanobis" and d >= 0.7 * (n - 1):
        warnings.append(
            Doubt(
                "too-many-covariates",
                f"The covariates span {d} of the {n - 1} directions that {n} units have, so whitening leaves "
                "little or nothing to balance. Choose fewer with --covariates, or use --scale standardize.",
            )
        )
    return notes, warnings


def imbalance(distribution: Distribution, units: Units) -> dict[str, float]:
    """Return the RMS difference between arms, over complete randomization's, for each column that varies."""
    names, matrix = expand([*filter(None, [units.score]), *units.covariates], units.n)
    scaled = standardized(matrix)
    norms = [np.linalg.norm(pair.times(scaled), axis=0) for pair in pair_contrasts(distribution)]
    if not norms:
        return {}
    ratios = np.max(norms, axis=0) / np.sqrt(units.n - 1)
    return {
        name: float(ratio)
        for name, ratio, varies in zip(names, ratios, np.ptp(scaled, axis=0), strict=True)
        if varies
    }


def variance_left(distribution: Distribution, units: Units) -> dict[str, float]:
    """Return the variance of the gap between the arms' means, over complete randomization's, by covariate.

    A label has that of its worst level. Any score comes first.
    """
    ratios = imbalance(distribution, units)
    left = {}
    for column in (*filter(None, [units.score]), *units.covariates):
        if column_ratios := [ratios[name] for name, _ in column.expanded_without_flag() if name in ratios]:
            left[column.name] = max(column_ratios) ** 2
    return left


@dataclass(frozen=True, eq=False)
class Sharing:
    """How often each two of these units share an arm, and how often they would by chance."""

    units: np.ndarray
    probability: np.ndarray
    chance: float

    @classmethod
    def of(cls, distribution: Distribution, problem: Problem) -> "Sharing":
        """Return how often the units share an arm under this distribution.

        Beyond DENSE_UNITS it takes only the most unusual units, since theirs are the arms that balance
        forces.
        """
        n = distribution.n
        units = np.sort(np.argsort(-np.square(problem.gram.factor).sum(axis=1), kind="stable")[:DENSE_UNITS])
        rows, tickets = distribution.partitions
        agreement = np.zeros((len(units), len(units)), dtype=np.float32)
        arms = distribution.arms
        for part in bits.chunks(rows, n):
            labels = arm_bits.unpack(rows[part], n, arms)[:, units]
            root = np.sqrt(tickets[part, None] / distribution.total).astype(np.float32)
            for arm in range(arms):
                inside = (labels == arm) * root
                agreement += inside.T @ inside
        sizes = distribution.sizes
        chance = (
            distribution.tickets
            / distribution.total
            @ (sizes * (sizes - 1)).sum(axis=1)
            / max(n * (n - 1), 1)
        )
        # Rounding hides what single precision leaves on a pair that is always together.
        return cls(units, np.clip(agreement.astype(float), 0, 1).round(4), float(chance))

    def extreme_pairs(self, allowed: Space) -> list[tuple[int, int, float]]:
        """Return the pairs that are nearly always together or apart, most extreme first.

        Each is two units and their probability of sharing an arm. Pairs that the protocol forces are left
        out.
        """
        shared = self.probability
        stratum = allowed.stratum[self.units]
        oddness = np.minimum(shared / max(self.chance, 1e-9), (1 - shared) / max(1 - self.chance, 1e-9))
        linked = np.isin(self.units, [unit for link in allowed.links for unit in (link.first, link.second)])
        paired = (stratum[:, None] == stratum) & (allowed.stratum_sizes[stratum] <= allowed.parts + 1)
        by_rule = (paired | np.outer(linked, linked)) & (oddness < 1e-9)
        first, second = np.nonzero(np.triu((oddness <= NEARLY) & ~by_rule, 1))
        order = np.argsort(oddness[first, second], kind="stable")
        return [
            (int(self.units[i]), int(self.units[j]), float(shared[i, j]))
            for i, j in zip(first[order], second[order], strict=True)
        ]
