"""One cell of the grid, simulated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple
from zlib import crc32

import numpy as np

from calibration.designs import population
from calibration.grid import Cell
from calibration.truths import NO_EFFECT, TRUTHS
from calibration.usual import Interval, usual_interval
from mdesign.analysis.case import Case
from mdesign.analysis.endpoints.registry import endpoint_for
from mdesign.analysis.outcomes import analyse
from mdesign.analysis.randomization.trial import Trial
from mdesign.model.measured import Measured
from mdesign.model.units import Column
from mdesign.work import Work

LIMITS = {"size": 0.065, "one-sided size": 0.035, "miss": 0.07}
"""`miss` is one less the coverage."""
USUAL_POWER = 0.6
Errors = dict[str, tuple[bool, bool]]
"""For each kind of error, whether it was made, and whether the result came with a warning."""


class Rate(NamedTuple):
    share: float
    silent: float
    """Counting only the errors that came with no warning."""
    trials: int

    @property
    def error(self) -> float:
        return float(np.sqrt(max(self.share, 1 / self.trials) * (1 - self.share) / self.trials))


@dataclass(frozen=True)
class Figures:
    rates: dict[str, Rate]
    warned: float
    power: float | None = None
    usual_power: float | None = None
    usual_miss: float | None = None

    def excess(self, silent: bool) -> float:
        """How far the worst rate is beyond its limit, in Monte Carlo errors."""
        return max(
            ((rate.silent if silent else rate.share) - LIMITS[name]) / rate.error
            for name, rate in self.rates.items()
        )


def simulated_case(cell: Cell, number: int) -> Case:
    people, rng = (
        population(cell.design, cell.units),
        np.random.default_rng([crc32(str(cell).encode()), number]),
    )
    study, design = people.study, people.study.distribution
    trial = Trial(design, int(rng.choice(len(design.rows), p=design.tickets / design.total)), "two-sided")
    fields = TRUTHS[cell.type][cell.truth].draw(people, trial.observed[people.unit], cell.adjusted, rng)
    baseline = [Column("score", people.score)] if cell.adjusted else []
    measured = Measured("y", None, people.unit, baseline=baseline, dropped_ids=(), dropped_rows=0, **fields)
    return Case(trial, measured, cell.plan, study.arms, study.balanced, people.stratum, None, Work(jobs=1))


def true_effect(cell: Cell) -> float:
    truth = TRUTHS[cell.type][cell.truth]
    return round(truth.effect(population(cell.design, cell.units), cell.analysis[1], cell.adjusted), 12)


def _tested(case: Case, null: float, alternative: str) -> Case:
    trial, plan = (
        replace(case.trial, alternative=alternative),
        replace(case.plan, null=null, alternative=alternative),
    )
    return replace(case, trial=trial, plan=plan)


def _trial(case: Case, effect: float, side: str, has_no_effect: bool) -> tuple[Errors, Interval]:
    """Among several arms, size is the global test's where nothing has an effect, and else a comparison's."""
    both, one = _tested(case, effect, "two-sided"), _tested(case, effect, side)
    is_global = len(case.arms) > 2 and has_no_effect
    result = analyse([both])[0]
    warned = bool(result.remarks.warnings)
    found, endpoint = result.comparisons[0], endpoint_for(one)
    low, high = found.estimate.ends
    one_sided = endpoint.effect(np.array(found.weights)).p_value(effect)
    errors = {
        "size": ((result if is_global else found).p_value <= 0.05, warned),
        "miss": (not low <= effect <= high, warned),
        side: (one_sided <= 0.025, any(endpoint.cautions())),
    }
    return errors, (low, high)


def _rates(errors: list[Errors]) -> dict[str, Rate]:
    rates = {}
    for name in dict.fromkeys(name for each in errors for name in each):
        made, warned = np.array([each[name] for each in errors if name in each]).T
        rates[name] = Rate(made.mean(), (made & ~warned).mean(), len(made))
    if "greater" in rates:
        rates["one-sided size"] = max(rates.pop("greater"), rates.pop("less"))
    return rates


def _power(ours: np.ndarray, usual: np.ndarray, effect: float) -> dict[str, float]:
    """Against the false null that the usual method rejects about 60% of the time: below the truth, or else
    above it.
    """
    found = {"usual_miss": float(np.mean((usual[:, 0] > effect) | (usual[:, 1] < effect)))}
    for end, sign in ((0, 1), (1, -1)):
        null = np.quantile(sign * usual[:, end], 1 - USUAL_POWER, method="lower")
        if np.isfinite(null):
            null -= 0.03 * abs(null - sign * effect)  # off any value that the ends share
            power, usual_power = (float(np.mean(sign * each[:, end] > null)) for each in (ours, usual))
            return found | {"power": power, "usual_power": usual_power}
    return found


def gathered(trial: Callable[[int], Errors], least: int, most: int) -> Figures:
    """It goes on past `least` trials while any rate is within a Monte Carlo error of its limit."""
    errors: list[Errors] = []
    while True:
        errors += map(trial, range(len(errors), len(errors) + least))
        warned = np.mean([each["miss"][1] for each in errors if each])
        if (figures := Figures(_rates(errors), float(warned))).excess(silent=True) < -1 or len(
            errors
        ) >= most:
            return figures


def simulate(cell: Cell, least: int = 400, most: int = 1_600, with_usual: int = 150) -> Figures:
    """The usual method is slow, so power is from the first `with_usual` trials, the same for both."""
    effect, ours, usual = true_effect(cell), [], []

    def trial(number: int) -> Errors:
        case = simulated_case(cell, number)
        made, interval = _trial(case, effect, ("greater", "less")[number % 2], cell.truth == NO_EFFECT)
        if number < with_usual:
            ours.append(interval)
            usual.append(usual_interval(case))
        return made

    figures = gathered(trial, least, most)
    return replace(figures, **_power(np.array(ours), np.array(usual), effect)) if usual else figures
