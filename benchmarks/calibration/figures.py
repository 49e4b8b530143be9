"""The faults that are counted, their limits, and the verdict on a cell."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mdesign.errors import InputError

LIMITS = {
    "size": 0.065,
    "greater": 0.035,
    "less": 0.035,
    "miss": 0.07,
    "wrong way": 0.025,
    "disagreement": 0.1,
}
"""`miss` is one less the coverage. `greater` and `less` are the sizes of one-sided tests at 0.025."""
BIAS_LIMIT = 0.25
"""In standard deviations of the estimate. So much takes less than a point from the coverage."""
TOLERATED = 2
"""Monte Carlo errors beyond a limit."""
_BOLD = "too often|too short"
NAMED_BY = {"size": _BOLD, "greater": _BOLD, "less": _BOLD, "miss": _BOLD}
"""The words in which a warning names each fault. No warning names the others."""
PRESENT = 0.1
"""A warning is present in a cell if more than this share of its trials get it."""
HOLDS, WARNS, FALLS_SHORT, UNSETTLED = "holds", "warns", "falls short", "unsettled"
NOMINAL, TOO_LARGE, ODDS = 0.05, 0.08, 40
"""A cell holds only if its trials are ODDS times likelier at the nominal size than at one that is too large.

That is the test of Wald (1945). However the run is stopped, such a size passes at most once in ODDS times.
"""
BATCH = 25
WHILE_NEAR = 800
"""The most trials that are spent on a figure that is only a little over its limit."""


class Simulated(NamedTuple):
    """One simulated trial."""

    faults: dict[str, bool]
    warnings: frozenset[str]
    error: float = np.nan
    """The estimate less the truth, on the measure's working scale."""


def kinds_of(warnings: Iterable[str]) -> frozenset[str]:
    """Return the warnings without their figures and subgroups, so that like ones are equal."""
    return frozenset(re.sub(r"^Where .*?: |-?\d[\d.,]*", "", each) for each in warnings)


@dataclass(frozen=True)
class Figures:
    trials: list[Simulated]
    powers: Mapping[str, float] = field(default_factory=dict)

    def rate(self, fault: str, excuses: frozenset[str] = frozenset()) -> tuple[float, float] | None:
        """Return the share of the trials with this fault, and its error.

        A trial is let off if it came with one of the `excuses` that names the fault.
        """
        naming = {each for each in excuses if re.search(NAMED_BY.get(fault, "(?!)"), each)}
        made = [
            each.faults[fault] and not each.warnings & naming for each in self.trials if fault in each.faults
        ]
        if not made:
            return None
        share = float(np.mean(made))
        return share, float(np.sqrt(max(share, 1 / len(made)) * max(1 - share, 1 / len(made)) / len(made)))

    @property
    def rules_out_large_size(self) -> bool:
        rejects = np.array([each.faults["size"] for each in self.trials if "size" in each.faults])
        steps = np.where(rejects, np.log(NOMINAL / TOO_LARGE), np.log((1 - NOMINAL) / (1 - TOO_LARGE)))
        return not len(rejects) or bool(steps.sum() >= np.log(ODDS))

    @property
    def bias(self) -> tuple[float, float] | None:
        """The mean error in standard deviations, and its error. None if many estimates are infinite."""
        errors = np.array([each.error for each in self.trials if "miss" in each.faults])
        finite = errors[np.isfinite(errors)]
        if len(finite) < max(0.95 * len(errors), 2) or not finite.std():
            return None
        return float(finite.mean() / finite.std()), len(finite) ** -0.5

    @property
    def warned(self) -> dict[str, float]:
        """The share of the trials that got each kind of warning."""
        counts = Counter(kind for each in self.trials for kind in each.warnings)
        return {kind: count / len(self.trials) for kind, count in counts.items()}

    def excesses(self, excuses: frozenset[str] = frozenset()) -> dict[str, float]:
        """Return how far each figure is beyond its limit, in Monte Carlo errors."""
        rates = {fault: self.rate(fault, excuses) for fault in LIMITS}
        found = {fault: (rate[0] - LIMITS[fault]) / rate[1] for fault, rate in rates.items() if rate}
        if bias := self.bias:
            found["bias"] = (abs(bias[0]) - BIAS_LIMIT) / bias[1]
        return found

    def faults(self, excuses: frozenset[str] = frozenset()) -> list[str]:
        return [fault for fault, excess in self.excesses(excuses).items() if excess > TOLERATED]


def verdict(figures: Figures, peers: Iterable[Figures]) -> str:
    """A warning excuses a fault only if it names it, and is absent from the peers that hold."""
    if not figures.faults():
        return HOLDS if figures.rules_out_large_size else UNSETTLED
    needless = {
        kind for each in peers if not each.faults() for kind, share in each.warned.items() if share > PRESENT
    }
    return FALLS_SHORT if figures.faults(frozenset(figures.warned) - needless) else WARNS


def gathered(trial: Callable[[int, set[str]], Simulated], least: int, most: int) -> Figures:
    """Go on past `least` trials until a fault is plain, or a large size is ruled out and no fault is near.

    A trial is told which figures are still wanted, and may leave the others out.
    """
    trials = [trial(number, {*LIMITS, "bias"}) for number in range(least)]
    while len(trials) < most:
        found = Figures(trials)
        excesses = found.excesses()
        wanted = {each for each, excess in excesses.items() if excess > 1 and len(trials) < WHILE_NEAR}
        wanted |= set() if found.rules_out_large_size else {"size"}
        if not wanted or max(excesses.values()) >= 1.5 * TOLERATED:
            break
        trials += [trial(len(trials) + number, wanted) for number in range(BATCH)]
    return Figures(trials)


def unless_refused(trial: Callable[[int, set[str]], Simulated]) -> Callable[[int, set[str]], Simulated]:
    """Let a trial have no result, as when chance leaves nobody at a horizon or a visit."""

    def guarded(number: int, wanted: set[str]) -> Simulated:
        try:
            return trial(number, wanted)
        except InputError:
            return Simulated({}, frozenset({"refused"}))

    return guarded
