"""The cells of the grid: every registered analysis, in a pairwise covering of designs, truths and sizes."""

from collections.abc import Iterator
from itertools import combinations, groupby, product
from typing import NamedTuple
from zlib import crc32

from calibration.designs import DESIGNS, MOST_CLUSTERS, SIZES, arms_of
from calibration.truths import NO_EFFECT, TRUTHS
from mdesign.analysis.endpoints.registry import ENDPOINTS
from mdesign.analysis.refusals import check_plan
from mdesign.analysis.statistics.registry import STATISTICS
from mdesign.errors import InputError
from mdesign.options.analysis import Plan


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
        plan = Plan(**options, **TRUTHS[self.type][self.truth].options)
        return plan if plan.scale.name == measure else Plan(**options, measure=measure)


def _is_accepted(cell: Cell) -> bool:
    try:
        check_plan(cell.plan, arms_of(cell.design))
    except InputError:
        return False
    return cell.design != "clusters" or cell.units <= MOST_CLUSTERS


def every_cell() -> Iterator[Cell]:
    """A type of outcome that has no truths is a KeyError, so that none goes unmeasured."""
    for endpoint in ENDPOINTS:
        analyses, truths = (
            product(
                sorted(STATISTICS, key=lambda name: name != "logrank"),
                [each.name for each in endpoint.measures],
            ),
            TRUTHS[endpoint.name],
        )
        assert NO_EFFECT in truths
        cells = product([endpoint.name], analyses, DESIGNS, truths, SIZES, (False, True))
        yield from filter(_is_accepted, map(Cell._make, cells))


def covering() -> list[Cell]:
    """Within a type of outcome, every two levels of any two factors meet in some cell.

    It is greedy, one analysis at a time. So the usual analysis gets the most cells, and a new one moves none.
    """
    cells, met, chosen = list(every_cell()), set(), set()
    for _, group in groupby(cells, key=lambda cell: (cell.type, cell.analysis)):
        shuffled = sorted(group, key=lambda cell: crc32(str(cell).encode()))
        pairs = {
            cell: {(cell.type, *pair) for pair in combinations(enumerate(cell[1:]), 2)} for cell in shuffled
        }
        while pairs[best := max(shuffled, key=lambda cell: len(pairs[cell] - met))] - met:
            chosen.add(best)
            met |= pairs[best]
    return [cell for cell in cells if cell in chosen]
