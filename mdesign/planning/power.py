"""Size, power and variance under a design's own two-sided test, with and without linear adjustment.

The statistic is `test`'s default, the difference in means. Its square is a parabola in the effect, so one
pass over the design counts a whole power curve, where `simulated_tests` would need one for each effect. A
test holds each trial's verdict to that of `mdesign.test`.
"""

from dataclasses import dataclass, replace

import numpy as np

from mdesign.analysis.inference.trial import Trial
from mdesign.model import bits
from mdesign.model.contrasts import Contrasts, pair_contrasts
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem
from mdesign.model.scores import whitened
from mdesign.model.units import expand
from mdesign.optimizer.engines.compiled import compiled
from mdesign.planning.simulated_tests import drawn_rows
from mdesign.work import Work, pieces

TARGET_POWER = 0.8
MAX_REFERENCE = 4_000
"""A sample of a design is a design too, and one of this size has nearly the same power."""
FINE_STEPS = 12
MAX_UNPACKED_CELLS = 20_000_000
"""A design of up to this many cells is unpacked once, and not for each batch of simulations."""
MAX_TICKETS = 2**30
TIE = np.float32(1e-5)
_MULTIPLES = np.concatenate([[0, 0.03, 0.06, 0.12], np.arange(0.25, 4.1, 0.25), [4.5, 5, 6]])


@dataclass(frozen=True, eq=False)
class Scenario:
    """The same outcomes and random numbers meet every design, so that differences are not luck."""

    outcomes: np.ndarray
    """(n, simulations), or one column for all; each has standard deviation 1."""
    tickets: np.ndarray
    """A uniform number for each simulation, which picks its assignment."""
    effects: np.ndarray
    """Increasing; `effect` is among them."""
    effect: float
    alpha: float
    basis: np.ndarray | None
    """Orthonormal columns that span the covariates; None if there is no room to adjust for them."""

    @classmethod
    def of(
        cls,
        outcomes: np.ndarray,
        problem: Problem,
        effect: float | None,
        count: int,
        rng: np.random.Generator,
    ) -> "Scenario":
        """Return the scenario of `count` simulated trials on these outcomes.

        The default effect is two standard errors of complete randomization, whose power is then about a half.
        """
        n = problem.units.n
        shares = problem.space.shares
        # The global test of several arms needs a larger effect for the same power.
        standard_error = (len(shares) - 1) ** 0.15 / np.sqrt(n * shares[0] * (1 - shares[0]))
        effect = effect or float(f"{2 * standard_error:.2g}")
        basis = whitened(expand(problem.units.predictors, n)[1]) / np.sqrt(n - 1)
        effects = np.unique(np.append(standard_error * _MULTIPLES, effect))
        return cls(
            outcomes,
            rng.random(count),
            effects,
            effect,
            problem.settings.alpha,
            basis if basis.shape[1] < n - 2 else None,
        )

    def at_one_effect(self) -> "Scenario":
        return replace(self, effects=np.array([self.effect]))


@dataclass(frozen=True)
class Performance:
    """How one design does under one analysis. The variance is over complete randomization's, unadjusted."""

    curve: tuple[float, ...]
    power: float
    detectable_effect: float | None
    variance_ratio: float | None


@dataclass(frozen=True)
class Simulated:
    plain: Performance
    adjusted: Performance | None

    @property
    def best(self) -> Performance:
        return max(filter(None, (self.plain, self.adjusted)), key=lambda each: each.power)


@compiled
def _extreme_tickets(
    base: np.ndarray, slope: np.ndarray, weights: np.ndarray, drawn: np.ndarray, effects: np.ndarray
) -> np.ndarray:
    """Return the number of tickets that are as extreme as the drawn row, (simulations, effects).

    `base` and `slope` are (simulations, parts, rows). A row's statistic is the sum over its parts of (base +
    effect * slope)^2. All is in 32 bits, for SIMD.
    """
    count, parts, rows = base.shape
    extreme_tickets = np.empty((count, len(effects)), np.int32)
    powers = np.empty((3, rows), np.float32)
    for run in range(count):
        for row in range(rows):
            powers[0, row] = powers[1, row] = powers[2, row] = 0
        for part in range(parts):
            for row in range(rows):
                level = base[run, part, row]
                rise = slope[run, part, row]
                powers[0, row] += level * level
                powers[1, row] += level * (rise + rise)
                powers[2, row] += rise * rise
        for k in range(len(effects)):
            effect = effects[k]
            drawn_row = drawn[run]
            extreme = np.int32(0)
            ends = powers[0, drawn_row] + effect * effect * powers[2, drawn_row]
            bar = ends + effect * powers[1, drawn_row] - TIE * (ends + TIE)
            for row in range(rows):
                value = powers[0, row] + effect * (powers[1, row] + effect * powers[2, row])
                extreme = np.int32(extreme + (weights[row] & -np.int32(value >= bar)))
            extreme_tickets[run, k] = extreme
    return extreme_tickets


def _sampled(rows: np.ndarray, tickets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a sample of about MAX_REFERENCE rows, and their tickets.

    Likely rows keep their own tickets, since one of them may decide a p-value.
    """
    likely = tickets > tickets.sum() // MAX_REFERENCE
    if not (rest := int(tickets[~likely].sum())):
        return rows, tickets
    count = -(-rest * MAX_REFERENCE // int(tickets.sum()))
    picks = np.random.default_rng(0).choice(np.flatnonzero(~likely), count, p=tickets[~likely] / rest)
    shares = rest // count + (np.arange(count) < rest % count)
    return np.vstack([rows[likely], rows[picks]]), np.concatenate([tickets[likely], shares])


def _reference_of(distribution: Distribution, as_partitions: bool) -> Distribution:
    """Return a design with nearly the same power, and few enough rows to simulate quickly."""
    rows, tickets = distribution.partitions if as_partitions else (distribution.rows, distribution.tickets)
    if len(rows) > MAX_REFERENCE:
        rows, tickets = _sampled(rows, tickets)
    return Distribution(distribution.n, rows, tickets, distribution.arms)


def with_fewer_rows(distribution: Distribution) -> Distribution:
    """Return such a design of two arms, with any mirrors kept.

    Without them one arm could seem the smaller, and an adjusted analysis chooses its fit by the arms' sizes.
    """
    is_symmetric = distribution.symmetric
    fewer = _reference_of(distribution, is_symmetric)
    return Distribution.of(fewer.n, fewer.rows, fewer.tickets, add_mirrors=is_symmetric)


class _Simulator:
    def __init__(self, distribution: Distribution, scenario: Scenario, work: Work) -> None:
        self.n = distribution.n
        self.scenario = scenario
        self.work = work
        symmetric = (
            distribution.symmetric if distribution.arms == 2 else not np.ptp(distribution.tickets_by_arm())
        )
        self.design = _reference_of(distribution, symmetric)
        # Rounding both down keeps a p-value of exactly alpha a rejection.
        coarser = -(-self.design.total // MAX_TICKETS)
        self.tickets = (self.design.tickets // coarser).astype(np.int32)
        self.most = (Trial(self.design, 0, "two-sided").tickets_to_accept(scenario.alpha) - 1) // coarser
        self.drawn = drawn_rows(self.design, scenario.tickets)
        # A partition stands for all its assignments, so its parts take turns as the control.
        self.control = np.arange(len(self.drawn)) % (distribution.arms if symmetric else 1)
        self.contrasts = (
            self._contrasts(slice(None))
            if len(self.design.rows) * self.n * (distribution.arms - 1) <= MAX_UNPACKED_CELLS
            else None
        )

    def _contrasts(self, rows: slice) -> np.ndarray:
        """Return these rows' contrasts, (n, parts * rows).

        The two-sided test sums the squares of their products with a centred column.
        """
        labels = self.design.labels(rows).T
        sizes = np.maximum(self.design.sizes[rows], 1).astype(np.float32)
        if self.design.arms == 2:
            return np.asarray(labels * (1 / sizes).sum(axis=1))
        return np.hstack([(labels == arm) / np.sqrt(sizes[:, arm]) for arm in range(self.design.arms)])

    def _parts(self, columns: np.ndarray) -> np.ndarray:
        """Return each column's product with every contrast of the design, (columns, parts, rows)."""
        single = columns.T.astype(np.float32)
        batches = (
            [self.contrasts]
            if self.contrasts is not None
            else map(self._contrasts, bits.chunks(self.design.rows, self.n))
        )
        shape = (len(single), 1 if self.design.arms == 2 else self.design.arms, -1)
        parts = [(single @ contrasts).reshape(shape) for contrasts in batches]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    def treated(self, trials: slice) -> np.ndarray:
        """Return (n, trials): whether each unit is outside the control arm."""
        return np.asarray(self.control[trials] != self.design.labels(self.drawn[trials]).T)

    def rejects(self, effects: np.ndarray, basis: np.ndarray | None) -> np.ndarray:
        """Return (trials, effects): whether the test rejects, after adjustment for any `basis`."""
        outcomes = np.broadcast_to(self.scenario.outcomes, (self.n, len(self.drawn)))

        def run(part: slice) -> np.ndarray:
            columns = np.hstack([outcomes[:, part], self.treated(part)])
            columns -= columns.mean(axis=0) + (0 if basis is None else basis @ (basis.T @ columns))
            base, slope = np.split(self._parts(columns), 2)
            return _extreme_tickets(base, slope, self.tickets, self.drawn[part], effects.astype(np.float32))

        return np.vstack(self.work.tracked(run, pieces(len(self.drawn), 100))) <= self.most

    def _first_detected(self, missed: float, detected: float, basis: np.ndarray | None) -> float:
        """Return an effect between these two whose power was seen to reach the target.

        Power rises in jumps, so none is interpolated. Those tried have three digits, so that printing one
        does not take it back across a jump.
        """
        tried = np.array([float(f"{each:.3g}") for each in np.linspace(missed, 1.005 * detected, FINE_STEPS)])
        short = np.flatnonzero(self.rejects(tried, basis).mean(axis=0) < TARGET_POWER)
        first = short[-1] + 1 if len(short) else 0
        return float(tried[first] if first < len(tried) else detected)

    def performance(self, basis: np.ndarray | None, variance: float | None) -> Performance:
        effects = self.scenario.effects
        detectable = None
        curve = self.rejects(effects, basis).mean(axis=0)
        if len(effects) > 1 and (reached := np.flatnonzero(curve >= TARGET_POWER)).size:
            detectable = self._first_detected(effects[max(reached[0] - 1, 0)], effects[reached[0]], basis)
        power = float(curve[np.searchsorted(effects, self.scenario.effect)])
        return Performance(tuple(curve.tolist()), power, detectable, variance)


def simulate(distribution: Distribution, scenario: Scenario, work: Work, variances: bool = True) -> Simulated:
    simulator = _Simulator(distribution, scenario, work)
    pairs = (_variance_ratios(pair, scenario) for pair in (pair_contrasts(distribution) if variances else []))
    plain, adjusted = max(pairs, key=lambda ratios: ratios[0], default=(None, None))
    return Simulated(
        simulator.performance(None, plain),
        None if scenario.basis is None else simulator.performance(scenario.basis, adjusted),
    )


def _variance_ratios(contrasts: Contrasts, scenario: Scenario) -> tuple[float, float | None]:
    """Return the plain and the adjusted estimate's variance, over that of complete randomization.

    Each is over the whole design, and averaged over the outcomes. The adjusted one is None if there is no
    basis, or if adjustment can absorb the treatment.
    """
    outcomes = scenario.outcomes
    basis = scenario.basis
    if outcomes.shape[1] > len(outcomes):  # a square root of their second moment serves as well
        outcomes = np.array(np.linalg.qr(outcomes.T, mode="r")).T

    def squares(columns: np.ndarray) -> np.ndarray:
        parts = pieces(columns.shape[1], 4e6 / len(contrasts.rows))
        return sum(
            (np.square(contrasts.times(columns[:, part])).sum(axis=1) for part in parts),
            np.zeros(len(contrasts.rows)),
        )

    total = float(np.square(outcomes).sum())
    plain = float(squares(outcomes).sum()) / total
    if basis is None:
        return plain, None
    # The coefficient is the residuals' contrast, over the share of the contrast that the covariates leave.
    left = 1 - squares(basis) / contrasts.lengths
    residual = squares(outcomes - basis @ (basis.T @ outcomes))
    return plain, float((residual / np.square(left)).sum()) / total if left.min() > 1e-7 else None
