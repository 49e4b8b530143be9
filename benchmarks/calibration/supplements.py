"""The cells of the supplementary analyses: each registered one, with each type of outcome that it serves."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from calibration.designs import DESIGNS, MOST_CLUSTERS, arms_of, population
from calibration.grid import Cell
from calibration.simulate import Errors, Figures, gathered, simulated_case, true_effect
from calibration.truths import TRUTHS
from mdesign.analysis.case import Case
from mdesign.analysis.endpoints.registry import ENDPOINTS
from mdesign.analysis.outcomes import analyse
from mdesign.analysis.refusals import check_plan
from mdesign.analysis.supplements.registry import SUPPLEMENTS
from mdesign.errors import InputError
from mdesign.model.units import Column

LEVELS, SPREADS, COMMON_EFFECT = (0.55, 0.3, 0.15), (1, 2, 5), 10
UPTAKE, MISSING = (0.7, 0.3), 0.25


class Beside(NamedTuple):
    option: str
    cell: Cell


def _subgroups(case: Case, cell: Cell, rng: np.random.Generator) -> Errors:
    """Three levels of unlike sizes. A number has a huge common effect, and most spread in the smallest."""
    measured, effect = case.measured, true_effect(cell)
    level, values = rng.choice(3, len(measured.unit), p=LEVELS), measured.values
    if cell.type == "numeric" and cell.truth != "mostly zero":
        values = (values - effect * case.row_arm) * np.take(SPREADS, level) + COMMON_EFFECT * case.row_arm
        effect = COMMON_EFFECT
    case = case.with_measured(values=values, subgroups=(Column("group", level, ("a", "b", "c")),))
    result = analyse([case])[0]
    split, warned = result.interactions[0], bool(result.remarks.warnings)
    return {
        "size": ((split.p_value or 1) <= 0.05, warned),
        "miss": (not split.levels[rng.integers(len(split.levels))].estimate.holds(effect), warned),
    }


def _received(case: Case, cell: Cell, rng: np.random.Generator) -> Errors:
    """Some who are offered the treatment take it. For a number, they would have done better anyway."""
    complies = rng.random(len(case.row_arm)) < UPTAKE[cell.adjusted]
    people, received = population(cell.design, cell.units), case.row_arm * complies
    values = TRUTHS[cell.type][cell.truth].draw(people, received, cell.adjusted, rng)["values"]
    case = case.with_measured(values=values + complies * (cell.type == "numeric"), received=1.0 * received)
    result = analyse([case])[0]
    return {"miss": (not result.compliers.estimate.holds(true_effect(cell)), bool(result.remarks.warnings))}


def _sensitivity(case: Case, cell: Cell, rng: np.random.Generator) -> Errors:
    """Units go missing by chance, so the true shift is 0. It errs if the true effect needs another."""
    effect, kept = true_effect(cell), rng.permutation(case.n) >= MISSING * case.n
    case = replace(case.among(kept[case.measured.unit]), plan=replace(case.plan, null=effect))
    if not np.ptp(case.row_arm):
        return {}
    result = analyse([case])[0]
    is_tipped = result.sensitivity.tipping_shift or not result.estimate.holds(effect)
    return {"miss": (bool(is_tipped), bool(result.remarks.warnings))}


TRIALS: dict[str, tuple[dict[str, Any], Callable[[Case, Cell, np.random.Generator], Errors]]] = {
    "subgroups": ({"subgroups": ["group"]}, _subgroups),
    "received": ({"received": "took"}, _received),
    "sensitivity": ({"sensitivity": True, "missing": "drop"}, _sensitivity),
}


def cells_beside() -> Iterator[Beside]:
    """Every design and every truth has a turn. A supplement with no trial is a KeyError."""
    designs = [name for name in DESIGNS if arms_of(name) == 2]
    for option in (each.option for each in SUPPLEMENTS):
        for endpoint in ENDPOINTS:
            statistic, truths = (
                "logrank" if endpoint.name == "time to event" else "mean-diff",
                TRUTHS[endpoint.name],
            )
            turns = zip(
                cycle(designs),
                cycle(reversed(truths)),
                cycle((48, 200, 48, 16, 200, 200)),
                cycle(each.name for each in endpoint.measures),
            )
            for number, (design, truth, units, measure) in enumerate(
                islice(turns, max(len(designs), len(truths)))
            ):
                units = min(units, MOST_CLUSTERS) if design == "clusters" else units
                measure = endpoint.measures[0].name if option == "received" else measure
                cell = Cell(endpoint.name, (statistic, measure), design, truth, units, number % 3 == 2)
                try:
                    check_plan(replace(cell.plan, **TRIALS[option][0]), 2)
                except InputError:
                    continue
                yield Beside(option, cell)


def simulate_beside(beside: Beside, least: int = 400, most: int = 1_600) -> Figures:
    options, trial = TRIALS[beside.option]

    def errors(number: int) -> Errors:
        case = simulated_case(beside.cell, number)
        return trial(
            replace(case, plan=replace(case.plan, **options)), beside.cell, np.random.default_rng(number)
        )

    return gathered(errors, least, most)
