"""Size and power of a design's own two-sided test on the mean difference, by simulation."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mdesign.inference.statistics import Arms
from mdesign.model import bits
from mdesign.model.allowed import Allowed
from mdesign.model.distribution import Distribution
from mdesign.model.gram import Gram
from mdesign.model.risk import Contrasts
from mdesign.model.scores import standardized
from mdesign.work import Work, pieces

TARGET_POWER = 0.8
MAX_REFERENCE = 8_000


@dataclass(frozen=True, eq=False)
class Scenario:
    """The same outcomes and random numbers meet every design, so that differences are not luck."""

    outcomes: np.ndarray
    """(n, simulations), or one column for all; each has standard deviation 1."""
    tickets: np.ndarray
    """A uniform number for each simulation, which picks its assignment."""
    effects: np.ndarray
    """Increasing from 0; `effect` is among them."""
    effect: float
    alpha: float


@dataclass(frozen=True)
class Power:
    curve: tuple[float, ...]
    at_effect: float
    detectable_effect: float | None


def simulated_outcomes(gram: Gram, r_squared: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """A random function from the kernel, which explains `r_squared` of the variance, plus normal noise."""
    signal = standardized(gram.factor @ rng.standard_normal((gram.factor.shape[1], count)))
    noise = standardized(rng.standard_normal((gram.n, count)))
    return (
        standardized(np.sqrt(r_squared) * signal + np.sqrt(1 - r_squared) * noise) if signal.any() else noise
    )


def make_scenario(
    outcomes: np.ndarray,
    allowed: Allowed,
    effect: float | None,
    alpha: float,
    count: int,
    rng: np.random.Generator,
) -> Scenario:
    """The default effect is two standard errors of complete randomization: about half its power."""
    standard_error = 2 / np.sqrt(allowed.spread)
    effect = effect or float(f"{2 * standard_error:.2g}")
    multiples = np.concatenate([[0, 0.03, 0.06, 0.12], np.arange(0.25, 4.1, 0.25), [4.5, 5, 6]])
    return Scenario(
        outcomes, rng.random(count), np.unique(np.append(standard_error * multiples, effect)), effect, alpha
    )


def simulate_power(distribution: Distribution, scenario: Scenario, work: Work) -> Power:
    n = distribution.n
    symmetric = distribution.symmetric
    rows, tickets = distribution.partitions if symmetric else (distribution.rows, distribution.tickets)
    if len(rows) > MAX_REFERENCE:
        # A sample of the design is a design too, with nearly the same power.
        picks = np.random.default_rng(0).choice(len(rows), MAX_REFERENCE, p=tickets / tickets.sum())
        rows, tickets = rows[picks], np.ones(MAX_REFERENCE, dtype=np.int64)
    total, arms = int(tickets.sum()), Arms(rows, np.ones(n, dtype=bool))
    most = int(Fraction(str(scenario.alpha)) * total)
    drawn = np.searchsorted(np.cumsum(tickets), scenario.tickets * total, side="right")
    # A stored partition stands for both its assignments; the mirror is the same as negated outcomes.
    flips = np.where(symmetric & (np.arange(len(drawn)) % 2 == 1), -1, 1)
    outcomes, weights = np.broadcast_to(scenario.outcomes, (n, len(drawn))), tickets.astype(float)

    def rejection_rates(effects: np.ndarray) -> np.ndarray:
        def run(part: slice) -> np.ndarray:
            own = drawn[part], np.arange(part.stop - part.start)
            columns = np.hstack([outcomes[:, part] * flips[part], bits.unpack(rows[drawn[part]], n).T])
            base, slope = np.hsplit(arms.difference(columns), 2)
            extremities = (np.abs(base + effect * slope) for effect in effects)
            return np.array([(weights @ (each >= each[own] - 1e-10) <= most).sum() for each in extremities])

        return np.sum(list(work.map(run, pieces(len(drawn), 25))), axis=0) / len(drawn)

    curve, detectable = rejection_rates(scenario.effects), None
    if (reached := np.flatnonzero(curve >= TARGET_POWER)).size:
        finer = np.linspace(scenario.effects[max(reached[0] - 1, 0)], scenario.effects[reached[0]], 9)
        detectable = float(finer[np.argmax(np.append(rejection_rates(finer[:-1]), 1) >= TARGET_POWER)])
    at_effect = float(curve[np.searchsorted(scenario.effects, scenario.effect)])
    return Power(tuple(curve.tolist()), at_effect, detectable)


def variance_ratio(distribution: Distribution, scenario: Scenario) -> float:
    """Of the estimate over the whole design, averaged over the outcomes, to complete randomization's."""
    contrasts, outcomes = Contrasts(distribution), scenario.outcomes
    parts = pieces(outcomes.shape[1], 4e6 / len(contrasts.rows))
    return float(
        sum(np.square(contrasts.times(outcomes[:, part])).sum() for part in parts) / np.square(outcomes).sum()
    )


def describe_simulation(gram: Gram, kernel: str, r_squared: float, count: int) -> str:
    if not gram.factor.size:
        return f"Outcomes are simulated {count:,} times as normal noise."
    return (
        f"Outcomes are simulated {count:,} times: a random function of the covariates, drawn from {kernel} "
        f"kernel, explains {r_squared:.0%} of their variance and the rest is normal noise."
    )
