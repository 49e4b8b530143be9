"""The cells of the supplementary analyses: each registered one, with each type of outcome that it serves."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import cycle, islice, product
from typing import Any, NamedTuple

import numpy as np

from calibration.designs import CLUSTERED, DESIGNS, MOST_CLUSTERS, arms_of, population
from calibration.figures import Figures, Simulated, gathered, kinds_of, unless_refused
from calibration.grid import BY_NUMBERS, IN_FULL, RECOMMENDED, Cell, is_accepted, is_supported
from calibration.simulate import MOST_TRIALS, simulate, simulated_case, treatment_of, true_effect
from calibration.truths import TRUTHS
from mdesign.analysis.findings import analyse
from mdesign.analysis.inference.case import Case
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.outcomes.registry import OUTCOMES
from mdesign.analysis.supplements.registry import SUPPLEMENTS
from mdesign.model.units import Column

LEVELS, SPREADS, COMMON_EFFECT = (0.55, 0.3, 0.15), (1, 2, 5), 10
UPTAKE, MISSING = (0.7, 0.3), 0.25


class Beside(NamedTuple):
    option: str
    cell: Cell


def _subgroups(case: Case, cell: Cell, rng: np.random.Generator) -> Simulated:
    """Three levels of unlike sizes. A number has a huge common effect, and most spread in the smallest."""
    measured, effect = case.measured, true_effect(cell)
    level, values = rng.choice(3, len(measured.unit), p=LEVELS), measured.values
    if cell.type == "numeric" and cell.truth != "mostly zero":
        is_second = treatment_of(case.row_arm, cell) == 1
        values = (values - effect * is_second) * np.take(SPREADS, level) + COMMON_EFFECT * is_second
        effect = COMMON_EFFECT
    result = analyse(
        [case.with_measured(values=values, subgroups=(Column("group", level, ("a", "b", "c")),))]
    )[0]
    split = result.comparisons[0].interactions[0]
    faults = {"size": (split.p_value or 1) <= 0.05}
    if case.plan.interval:
        faults["miss"] = not split.levels[rng.integers(len(split.levels))].estimate.holds(effect)
    return Simulated(faults, kinds_of(result.messages.warnings))


def _received(case: Case, cell: Cell, rng: np.random.Generator) -> Simulated:
    """Some who are offered the treatment take it. For a number, they would have done better anyway."""
    complies = rng.random(len(case.row_arm)) < UPTAKE[cell.adjusted]
    people, received = population(cell.design, cell.units), treatment_of(case.row_arm, cell) * complies
    values = TRUTHS[cell.type][cell.truth].draw(people, received, cell.adjusted, rng)["values"]
    case = case.with_measured(
        values=values + complies * (cell.type == "numeric"), received=1.0 * (received > 0)
    )
    case = case.with_measured(care=received) if len(case.arms) == 3 else case
    result = analyse([case])[0]
    misses = not result.comparisons[0].compliers.estimate.holds(true_effect(cell))
    return Simulated({"miss": misses}, kinds_of(result.messages.warnings))


def _sensitivity(case: Case, cell: Cell, rng: np.random.Generator) -> Simulated:
    """Units go missing by chance, so the true shift is 0. It errs if the true effect needs another."""
    effect, kept = true_effect(cell), rng.permutation(case.n) >= MISSING * case.n
    case = replace(case.among(kept[case.measured.unit]), plan=replace(case.plan, null=effect))
    if len(np.unique(case.row_arm)) < len(case.arms):
        return Simulated({}, frozenset())
    result = analyse([case])[0]
    compared = result.comparisons[0]
    is_tipped = any(each.shift for each in compared.sensitivity.tipping) or not compared.estimate.holds(
        effect
    )
    return Simulated({"miss": bool(is_tipped)}, kinds_of(result.messages.warnings))


TRIALS: dict[str, tuple[dict[str, Any], Callable[[Case, Cell, np.random.Generator], Simulated]]] = {
    "subgroups": ({"subgroups": ["group"]}, _subgroups),
    "received": ({"received": "took"}, _received),
    "sensitivity": ({"sensitivity": True, "missing": "drop"}, _sensitivity),
}


def _turns(kind: type[Outcome], statistic: str, option: str) -> Iterator[Cell]:
    """Yield cells in which every design and every truth has a turn."""
    designs = [name for name in DESIGNS if arms_of(name) == 2]
    truths = TRUTHS[kind.name]
    measures = [each.name for each in kind.measures[: 1 if option == "received" else None]]
    turns = zip(
        cycle(designs), cycle(reversed(truths)), cycle((48, 200, 48, 16, 200, 48, 48)), cycle(measures)
    )
    for number, (design, truth, units, measure) in enumerate(islice(turns, max(len(designs), len(truths)))):
        units = min(units, MOST_CLUSTERS) if design in CLUSTERED else units
        yield Cell(kind.name, (statistic, measure), design, truth, units, number % 3 == 2)


def _in_several_arms(kind: type[Outcome], option: str) -> Iterator[Cell]:
    """Yield a cell of three arms. Numbers and yes/no also get factorials, of units and of clusters."""
    settings = [("three arms", 200, list(TRUTHS[kind.name])[1], kind.measures[-1].name)]
    if kind.name in IN_FULL:
        hard = ("unlike spreads", "rare events")[kind.name == "yes/no"]
        settings = [
            ("three arms", 48, hard, "difference"),
            (
                "factorial",
                (16, 200)[option == "subgroups" or kind.name == "yes/no"],
                "varying effect",
                "difference",
            ),
            ("factorial clusters", 16, "constant effect", "difference"),
            ("factorial clusters", 48, hard, "difference"),
        ]
    for design, units, truth, measure in settings:
        yield Cell(kind.name, (RECOMMENDED, measure), design, truth, units, False)


def cells_beside() -> Iterator[Beside]:
    """Each goes beside the recommended analysis and, within strata, the plainest.

    A supplement with no trial is a KeyError.
    """
    for option, kind in product((each.option for each in SUPPLEMENTS), OUTCOMES):
        plainest = "logrank" if kind.name == "time to event" else "mean-diff"
        # Numbers and yes/no take every second turn, and the other types every fourth.
        step = 2 if kind.name in IN_FULL else 4
        cells = list(_turns(kind, RECOMMENDED, option))[OUTCOMES.index(kind) % step :: step]
        cells += list(_turns(kind, plainest, option))[2:3]
        cells += [] if (kind.name, option) == (BY_NUMBERS, "subgroups") else _in_several_arms(kind, option)
        for cell in filter(is_accepted, cells):
            if is_supported(cell, **TRIALS[option][0]):
                yield Beside(option, cell)


def simulate_beside(beside: Beside, least: int = 150, most: int = MOST_TRIALS // 2) -> Figures:
    """Each of these trials is several analyses, so there are fewer of them."""
    options, trial = TRIALS[beside.option]

    def simulated(number: int, wanted: set[str]) -> Simulated:
        case = simulated_case(beside.cell, number)
        plan = replace(case.plan, interval="miss" in wanted, **options)
        return trial(replace(case, plan=plan), beside.cell, np.random.default_rng(number))

    return gathered(unless_refused(simulated) if beside.cell.may_be_refused else simulated, least, most)


def simulate_any(cell: Cell | Beside) -> Figures:
    return simulate_beside(cell) if isinstance(cell, Beside) else simulate(cell)
