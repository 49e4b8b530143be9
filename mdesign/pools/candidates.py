"""Where the optimizing methods get partitions: the engines, and the cap that the supply can bear."""

import math
from fractions import Fraction

import numpy as np

from mdesign.engines import budgets, enumeration
from mdesign.engines.neighbours import with_neighbours
from mdesign.engines.price import ExactEngine, Price, Ranking
from mdesign.engines.search import Search
from mdesign.errors import InputError, NoDesignError
from mdesign.model.allowed import Allowed
from mdesign.model.limits import max_partitions
from mdesign.model.problem import Problem
from mdesign.model.sampling import list_unconstrained
from mdesign.work import Work


def _choose_engine(problem: Problem, rank: int) -> str:
    allowed, settings = problem.allowed, problem.settings
    count = allowed.count_unconstrained()
    # Unequal arms take several times as many rounds, and limits are checked only after the pruning.
    reach = budgets.enumeration_reach(rank) if allowed.mirrored and not allowed.limits else 32

    def in_reach(units: int) -> bool:
        return enumeration.fits(allowed) and count <= math.comb(units, units // 2) // 2

    if settings.engine == "auto":
        is_spread = settings.spread and settings.method == "minimax"
        return "enumerate" if in_reach(reach) and not is_spread else "search"
    if settings.engine == "enumerate" and not enumeration.fits(allowed):
        raise InputError(
            f"--engine enumerate cannot hold {allowed.n} units in memory; its limit is 50 with even arms. "
            "Use --engine search."
        )
    hopeless = {
        "enumerate": not in_reach(reach + 6),
        "scip": count > budgets.SCIP_PARTITIONS,
        "search": False,
    }
    if hopeless[settings.engine] and settings.time_limit is None:
        raise InputError(
            f"--engine {settings.engine} would run for hours or years on {allowed.n} units with this kernel. "
            "Use --engine auto, or add --time-limit to take the best design found in that time."
        )
    return settings.engine


class Candidates:
    """The search, the exact engine if there is one, and a first stock of allowed partitions."""

    def __init__(self, problem: Problem, rank: int, work: Work) -> None:
        self.allowed, self.settings, self.work = problem.allowed, problem.settings, work
        self.engine = _choose_engine(problem, rank)
        self.search = Search(self.allowed, work)
        self.exact: ExactEngine | None = enumeration.cheapest if self.engine == "enumerate" else None
        if self.engine == "scip":
            self.exact = self._by_scip
        self.notes: list[str] = []

    def _by_scip(self, price: Price, allowed: Allowed, count: int, known: np.ndarray, work: Work) -> Ranking:
        from mdesign.engines import scip

        try:
            return scip.cheapest(price, allowed, count, known, work)
        except scip.TooFine:
            can_list = enumeration.fits(allowed)
            note = (
                "The best partitions differ by less than SCIP can resolve, so they were "
                f"{'enumerated' if can_list else 'left unproven'}."
            )
            self.notes += [note] * (note not in self.notes)
            if can_list:
                return enumeration.cheapest(price, allowed, count, known, work)
            return Ranking.of(price, allowed, known, count)

    @property
    def budget(self) -> float:
        """The search's work for a whole design at the default effort."""
        if self.engine == "scip":
            return budgets.SCIP_HEAD_START
        if self.engine == "enumerate":
            return min(
                budgets.ENUMERATION_HEAD_START,
                budgets.WORK_PER_PARTITION * self.allowed.count_unconstrained(),
            )
        return budgets.design_work(self.allowed.n)

    def heuristic(self, price: Price, count: int, budget: float) -> Ranking:
        """The search's best, made up to `count` from the stock where it finds too few."""
        found = self.search.cheapest(price, count, budget * self.work.effort).rows
        if len(found) < count:
            found = np.vstack([found, self.search.known])
        return Ranking.of(price, self.allowed, found, count)

    def ranked(self, price: Price, count: int) -> Ranking:
        """The cheapest partitions, proven if the engine can."""
        ranking = with_neighbours(self.heuristic(price, count, self.budget), price, self.allowed, count)
        return self.exact(price, self.allowed, count, ranking.rows, self.work) if self.exact else ranking

    def require(self, ranking: Ranking, needed: int) -> None:
        if len(ranking.rows) < needed:
            raise NoDesignError(
                _too_few(self.allowed, len(ranking.rows), ranking.proven, needed, "The design")
            )

    def settle_cap(self) -> Fraction:
        """The cap asked for or the default, once enough allowed partitions are in stock to keep it."""
        settings, n = self.settings, self.allowed.n
        alpha = Fraction(str(settings.alpha))
        if settings.max_prob is not None:
            cap = Fraction(str(settings.max_prob))
            self.stock(math.ceil(1 / cap), math.ceil(1 / cap), f"--max-prob {settings.max_prob:g}")
            return cap
        cap = alpha / (50 if n >= 100 or settings.spread else 10)
        cap = min(alpha, max(cap, Fraction(1, max_partitions(n) // 2)))
        supply = self.stock(
            math.ceil(1 / alpha), math.ceil(10 / cap), f"A test at alpha = {settings.alpha:g}"
        )
        loosened = min(alpha, max(cap, Fraction(10, supply)))
        if loosened > cap:
            self.notes.append(
                f"The default cap was loosened from {float(cap):.3g} to {float(loosened):.3g}, "
                f"because only {supply:,} allowed partitions are known."
            )
        return loosened

    def stock(self, needed: int, wanted: int, reason: str) -> int:
        """How many allowed partitions there are, counting no further than `wanted`; refuse below `needed`."""
        allowed = self.allowed
        supply, complete = min(wanted, allowed.count_unconstrained()), True
        if supply >= needed > max_partitions(allowed.n):
            raise InputError(
                f"{reason} needs {needed:,} partitions, and at most {max_partitions(allowed.n):,} can be "
                f"stored for {allowed.n:,} units. Raise it."
            )
        if supply >= needed and allowed.constrained:
            self.search.known, complete = self._find(needed, supply)
            supply = len(self.search.known)
        elif needed <= allowed.count_unconstrained() <= min(20 * wanted, max_partitions(allowed.n)):
            # Random walks would be slow to find most of a small set.
            self.search.known = list_unconstrained(allowed)
        if supply < needed:
            raise NoDesignError(_too_few(allowed, supply, complete, needed, reason))
        return supply

    def _find(self, needed: int, wanted: int) -> tuple[np.ndarray, bool]:
        """Allowed partitions, and whether they are known to be all."""
        allowed, work = self.allowed, self.work
        work.report("Looking for assignments that keep the constraints")
        free = Price.quadratic(np.zeros((allowed.n, 1)))
        found = self.search.cheapest(free, wanted, 0).rows
        if len(found) < wanted:
            found = allowed.canonical(
                np.vstack([found, self.search.cheapest(free, 2 * wanted, budgets.FEASIBILITY_WORK).rows])
            )
        if len(found) >= wanted:
            return found[:wanted], False
        if enumeration.fits(allowed) and allowed.count_unconstrained() <= budgets.SCIP_PARTITIONS * 4:
            ranking = enumeration.cheapest(free, allowed, wanted, found, work)
            return ranking.rows, ranking.proven
        target = min(wanted, max(needed, budgets.SCIP_FINDS))
        if len(found) >= target:
            return found, False
        from mdesign.engines import scip

        work.report("Asking SCIP for assignments that keep the constraints")
        self.notes.append(f"The search found {len(found)} allowed partitions, so SCIP was asked for more.")
        return scip.find_allowed(allowed, target, found, work)


def _too_few(allowed: Allowed, supply: int, complete: bool, needed: int, reason: str) -> str:
    rules = "; ".join(allowed.described)
    if not complete:
        return (
            f"{reason} needs {needed:,} partitions. Only {supply:,} were found that keep the constraints "
            f"({rules}), though more may exist. Loosen a constraint, or allow more --effort or time."
        )
    if supply == 0:
        return f"No assignment keeps all the constraints ({rules}); this is proven. Loosen or remove one."
    return (
        f"{reason} needs {needed:,} partitions, and {allowed.n} units allow only {supply:,}"
        f"{f' ({rules})' if rules else ''}. Add units{', drop a restriction' if rules else ''}, or set "
        f"--alpha and --max-prob to {math.ceil(1e4 / supply) / 1e4:g} or more."
    )
