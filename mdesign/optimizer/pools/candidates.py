"""Where the optimizing methods get partitions, and the cap that the supply can bear."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Protocol

import numpy as np

from mdesign.errors import InputError, NoDesignError
from mdesign.model.groups import MAX_LISTED
from mdesign.model.problem import Problem
from mdesign.model.sampling import list_unconstrained
from mdesign.model.space import Space
from mdesign.optimizer.engines import budgets
from mdesign.optimizer.engines.price import Price, Ranking
from mdesign.options.design import Settings
from mdesign.options.limits import max_partitions
from mdesign.work import Work


class Searcher(Protocol):
    known: np.ndarray

    def cheapest(self, price: Price, count: int, budget: float) -> Ranking: ...


def wants_proof(settings: Settings) -> bool:
    return not (settings.spread and settings.method == "minimax")


def splits_for_power(supply: int, alpha: Fraction) -> int:
    """Return how many equally likely splits `--kernel auto` keeps, where only `supply` are allowed.

    Fewer balance better, but leave the test little to set the draw against. So it keeps 12% of them or,
    if that is more, the geometric mean of all of them and the 1/alpha that a test needs. It counts in
    multiples of 1/alpha, since a test whose p-values step over alpha wastes part of its level.
    """
    multiples = max(1, math.floor(supply * alpha))
    return math.ceil(math.ceil(max(0.12 * multiples, math.sqrt(multiples))) / alpha)


class Candidates(ABC):
    """The search, the exact engine if there is one, and a first stock of allowed partitions."""

    def __init__(self, problem: Problem, engine: str, search: Searcher, work: Work) -> None:
        self.space = problem.space
        self.settings = problem.settings
        self.work = work
        self.engine = engine
        self.search = search
        self.exact = engine != "search"
        self.notes: list[str] = []
        self.sized_for_power = False
        """Whether the cap is one over `splits_for_power`, so that no more splits than that are wanted."""

    @abstractmethod
    def proven(self, price: Price, count: int, known: np.ndarray) -> Ranking:
        """Return the `count` cheapest partitions, by the exact engine. `known` rows are a head start."""

    @abstractmethod
    def find_more(self, found: np.ndarray, needed: int, wanted: int) -> tuple[np.ndarray, bool]:
        """Return allowed partitions where the search found too few, and whether they are known to be all."""

    def polished(self, ranking: Ranking, price: Price, count: int) -> Ranking:
        return ranking

    def room(self) -> int:
        """Return the most partitions that can be stored."""
        return max_partitions(self.space.n)

    def supply_between_arms(self, supply: int) -> int:
        return supply

    @property
    def budget(self) -> float:
        """Return the search's work for a whole design at the default effort."""
        if self.engine == "scip":
            return budgets.SCIP_HEAD_START
        if self.engine == "enumerate":
            return min(
                budgets.ENUMERATION_HEAD_START,
                budgets.WORK_PER_PARTITION * self.space.count_unconstrained(),
            )
        return budgets.design_work(self.space.n)

    def heuristic(self, price: Price, count: int, budget: float) -> Ranking:
        """Return the search's best partitions, made up to `count` from the stock where it finds too few."""
        found = self.search.cheapest(price, count, budget * self.work.effort).rows
        if len(found) < count:
            found = np.vstack([found, self.search.known])
        return Ranking.of(price, self.space, found, count)

    def before_proof(self, price: Price, count: int, known: np.ndarray) -> np.ndarray:
        """Return cheap partitions, found for less than a round of the exact engine usually costs."""
        return self.heuristic(price, count, budgets.BETWEEN_PROOFS).rows

    def ranked(self, price: Price, count: int) -> Ranking:
        """Return the cheapest partitions, proven if the engine can prove them."""
        ranking = self.polished(self.heuristic(price, count, self.budget), price, count)
        return self.proven(price, count, ranking.rows) if self.exact else ranking

    def require(self, ranking: Ranking, needed: int) -> None:
        if len(ranking.rows) < needed:
            raise NoDesignError(_too_few(self.space, len(ranking.rows), ranking.proven, needed, "The design"))

    def settle_cap(self, for_power: bool = False) -> Fraction:
        """Return the cap asked for or the default, once enough allowed partitions are in stock to keep it.

        With `for_power`, a default that must be loosened follows `splits_for_power`.
        """
        settings = self.settings
        n = self.space.n
        alpha = Fraction(str(settings.alpha))
        if settings.max_prob is not None:
            cap = Fraction(str(settings.max_prob))
            self.stock(math.ceil(1 / cap), math.ceil(1 / cap), f"--max-prob {settings.max_prob:g}")
            return cap
        cap = alpha / (50 if n >= 100 or settings.spread else 10)
        cap = min(alpha, max(cap, Fraction(1, self.room() // 2)))
        # A first wave need not bear the test alone, so its best fifth will do.
        loosest, surplus = (Fraction(1), 5) if settings.waves else (alpha, 10)
        supply = self.stock(
            math.ceil(1 / loosest), math.ceil(surplus / cap), f"A test at alpha = {settings.alpha:g}"
        )
        supply = self.supply_between_arms(supply)
        loosened = min(loosest, max(cap, Fraction(surplus, supply)))
        if loosened > cap and for_power:
            self.sized_for_power = True
            loosened = Fraction(1, min(splits_for_power(supply, alpha), self.room()))
        if loosened > cap:
            self.notes.append(
                f"The default cap was loosened from {float(cap):.3g} to {float(loosened):.3g}, "
                f"because only {supply:,} allowed splits are known."
            )
        return loosened

    def stock(self, needed: int, wanted: int, reason: str) -> int:
        """Stock up on allowed partitions, and return how many there are, counting no further than `wanted`.

        Raise if there are fewer than `needed`, or if so many cannot be stored.
        """
        allowed = self.space
        supply = min(wanted, allowed.count_unconstrained())
        complete = True
        if supply >= needed > self.room():
            raise InputError(
                f"{reason} needs {needed:,} splits, and at most {self.room():,} can be "
                f"stored for {allowed.n:,} units. Raise it."
            )
        if supply >= needed and allowed.constrained:
            self.search.known, complete = self._find(needed, supply)
            supply = len(self.search.known)
        elif needed <= allowed.count_unconstrained() <= min(20 * wanted, self.room(), MAX_LISTED):
            # Random walks would be slow to find most of a small set.
            self.search.known = list_unconstrained(allowed)
        if supply < needed:
            raise NoDesignError(_too_few(allowed, supply, complete, needed, reason))
        return supply

    def _find(self, needed: int, wanted: int) -> tuple[np.ndarray, bool]:
        """Return partitions that keep the constraints, and whether they are known to be all."""
        allowed = self.space
        work = self.work
        work.report("Looking for assignments that keep the constraints")
        free = Price.quadratic(np.zeros((allowed.n, 1)))
        found = self.search.cheapest(free, wanted, 0).rows
        if len(found) < wanted:
            found = allowed.canonical(
                np.vstack([found, self.search.cheapest(free, 2 * wanted, budgets.FEASIBILITY_WORK).rows])
            )
        if len(found) >= wanted:
            return found[:wanted], False
        return self.find_more(found, needed, wanted)


def _too_few(allowed: Space, supply: int, complete: bool, needed: int, reason: str) -> str:
    rules = "; ".join(allowed.described)
    if not complete:
        return (
            f"{reason} needs {needed:,} splits. Only {supply:,} were found that keep the constraints "
            f"({rules}), though more may exist. Loosen a constraint, or allow more --effort or time."
        )
    if supply == 0:
        return f"No assignment keeps all the constraints ({rules}); this is proven. Loosen or remove one."
    return (
        f"{reason} needs {needed:,} splits, and {allowed.n} units allow only {supply:,}"
        f"{f' ({rules})' if rules else ''}. Add units{', drop a restriction' if rules else ''}, or set "
        f"--alpha and --max-prob to {math.ceil(1e4 / supply) / 1e4:g} or more."
    )
