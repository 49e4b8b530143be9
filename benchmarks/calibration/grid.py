"""The cells of the grid: every registered analysis, in a covering of designs, truths and sizes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations, cycle, groupby, product
from typing import Any, NamedTuple
from zlib import crc32

from calibration.designs import (
    CLUSTERED,
    DESIGNS,
    FACTORIALS,
    MOST_CLUSTERS,
    PILOT_SLOPES,
    SIZES,
    WIDE,
    arms_of,
)
from calibration.truths import NO_EFFECT, TRUTHS
from mdesign.analysis.outcomes.registry import OUTCOMES
from mdesign.analysis.support.request import Request
from mdesign.analysis.support.table import refusal
from mdesign.options.analysis import STATISTICS, Plan
from mdesign.options.measures import HAZARD_RATIO, ODDS_RATIO

RECOMMENDED = "adjusted"
RELEASED, POOLED = "adjusted-1", "adjusted, spreads alike"
VARIANTS: dict[str, dict[str, Any]] = {
    RELEASED: {"statistic": RECOMMENDED, "recipe": RELEASED},
    POOLED: {"statistic": RECOMMENDED, "spreads": "alike"},
}
PLAINEST = ("mean-diff", "logrank")
IN_FULL = ("numeric", "yes/no")
"""For these types, the recommended analysis meets every truth in every design."""
BY_NUMBERS = "amount"
"""This type is analysed by a number's own code, many times over, so it has fewer cells."""


class Cell(NamedTuple):
    type: str
    analysis: tuple[str, str]
    """The statistic and the measure."""
    design: str
    truth: str
    units: int
    adjusted: bool

    @property
    def plan(self) -> Plan:
        statistic, measure = self.analysis
        options = {"statistic": statistic, "adjust": ["score"] if self.adjusted else []}
        options |= VARIANTS.get(statistic, {})
        if self.design == "weighted clusters":
            options |= {"weights": "weight", "weights_of": "people"}
        if self.design in FACTORIALS:
            options["contrast"] = ["-1/2,1/2,-1/2,1/2"]
        plan = Plan(**options, **TRUTHS[self.type][self.truth].options)
        return plan if plan.scale.name == measure else replace(plan, measure=measure)

    @property
    def is_adjusted(self) -> bool:
        """Whether its statistic is `adjusted`, by any recipe."""
        return self.analysis[0] in (RECOMMENDED, *VARIANTS)

    @property
    def pairs(self) -> set[tuple[Any, ...]]:
        """The pairs of choices that some cell must bring together, of those that this one does."""
        if self.type == BY_NUMBERS:
            if self.analysis[0] != RECOMMENDED:
                return {(self.type, self.analysis)}
            return {(self.type, self.design), (self.type, self.truth, self.adjusted), (self.type, self.units)}
        if self.analysis[0] == RECOMMENDED:
            choices = self._asdict()
            wanted = set(combinations(self._fields[1:], 2))
            if self.type not in IN_FULL:
                wanted -= {("analysis", "design"), ("design", "truth"), ("design", "units")}
            return {(self.type, first, choices[first], second, choices[second]) for first, second in wanted}
        statistic = self.analysis[0]
        if self.type != "numeric" and statistic not in (*VARIANTS, *PLAINEST):
            return {(self.type, self.analysis)}
        return {
            (statistic, self.design),
            (statistic, self.type, self.truth),
            (statistic, self.type, self.units),
            (statistic, self.type, self.adjusted),
            (self.type, self.analysis),
        }

    @property
    def may_be_refused(self) -> bool:
        """Whether chance can leave nobody at a horizon or a visit, or an amount with no ratio."""
        return bool(self.plan.at) or self.type == BY_NUMBERS

    @property
    def has_conditional_odds(self) -> bool:
        """Whether an odds ratio is a coefficient beside other columns, and no ratio of average odds."""
        return not self.is_adjusted and (self.adjusted or self.design == "own ratios")


def is_supported(cell: Cell, **options: Any) -> bool:
    """Say whether `mdesign test` takes the cell's analysis, with these further options."""
    plan = replace(cell.plan, **options)
    return not refusal(Request(plan, arms_of(cell.design), has_clusters=cell.design in CLUSTERED))


def is_accepted(cell: Cell) -> bool:
    if not is_supported(cell):
        return False
    statistic, measure = cell.analysis
    if statistic == POOLED and (cell.type != "numeric" or arms_of(cell.design) == 2):
        return False
    if statistic == RELEASED and cell.type not in IN_FULL:
        return False  # the two recipes are then the same
    if measure == HAZARD_RATIO.name and statistic == "auto" and not cell.adjusted:
        return False  # its estimate and its test of a margin would then be of two different ratios
    if measure == ODDS_RATIO.name and cell.has_conditional_odds:
        # Like units must share one odds ratio, and within strata it is another.
        return (
            cell.adjusted and getattr(TRUTHS[cell.type][cell.truth], "factor", None) is None and _fits(cell)
        )
    return _fits(cell)


def _fits(cell: Cell) -> bool:
    if cell.plan.visit:
        # Visits are refused for clusters, and for more slopes than there are people to spare.
        has_many_slopes = cell.is_adjusted and not cell.adjusted
        is_small = cell.units == min(SIZES) or (cell.design in WIDE and cell.units < max(SIZES))
        return cell.design not in CLUSTERED and not (has_many_slopes and is_small)
    return cell.design not in CLUSTERED or cell.units <= MOST_CLUSTERS


def every_cell() -> Iterator[Cell]:
    """A type of outcome that has no truths is a KeyError, so that none goes unmeasured."""
    for kind in OUTCOMES:
        analyses, truths = (
            product(
                sorted([*STATISTICS, *VARIANTS], key=lambda name: name != RECOMMENDED),
                [each.name for each in kind.measures],
            ),
            TRUTHS[kind.name],
        )
        assert NO_EFFECT in truths
        cells = product([kind.name], analyses, DESIGNS, truths, SIZES, (False, True))
        yield from filter(is_accepted, map(Cell._make, cells))


@cache
def covering() -> list[Cell]:
    """Return cells that between them have every cell's `pairs`. It is greedy, one analysis at a time."""
    cells, met, chosen = list(every_cell()), set(), set()
    for _, group in groupby(cells, key=lambda cell: (cell.type, cell.analysis)):
        shuffled = sorted(group, key=lambda cell: crc32(str(cell).encode()))
        pairs = {cell: cell.pairs for cell in shuffled}
        while pairs[best := max(shuffled, key=lambda cell: len(pairs[cell] - met))] - met:
            chosen.add(best)
            met |= pairs[best]
    return [cell for cell in cells if cell in chosen]


def cells_with_pilot() -> Iterator[Cell]:
    """Yield the recommended analysis under every truth, with each pilot and each size in turn."""
    turns = zip(cycle(PILOT_SLOPES), cycle(SIZES))
    for kind in (each for each in OUTCOMES if each.name != BY_NUMBERS):
        for truth, (design, units) in zip(TRUTHS[kind.name], turns, strict=False):
            cell = Cell(kind.name, (RECOMMENDED, kind.measures[0].name), design, truth, units, False)
            yield from filter(_fits, [cell])


def main_cells() -> list[Cell]:
    return [*covering(), *cells_with_pilot()]
