"""One cell of the grid, simulated."""

import math
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any
from zlib import crc32

import numpy as np

from calibration.designs import FACTORIALS, population
from calibration.figures import Figures, Simulated, gathered, kinds_of, unless_refused
from calibration.grid import POOLED, RECOMMENDED, Cell
from calibration.truths import NO_EFFECT, TRUTHS
from calibration.usual import usual_interval
from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.trial import Trial
from mdesign.analysis.main_test import MainTest, main_test
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.analysis.recipes.statistic import Statistic
from mdesign.analysis.results import Estimate
from mdesign.model.measured import Measured
from mdesign.model.units import Column
from mdesign.options.analysis import Plan
from mdesign.options.measures import HAZARD_RATIO, Measure
from mdesign.work import Work

USUAL_POWER = 0.6
LEAST_TRIALS, MOST_TRIALS, WITH_USUAL = 200, 2_000, 60
SHIFT_TRIALS = 50
"""The interval of `auto`'s shift takes dozens of fits."""
CACHED_UNDER_NULL = ("scores", "reference", "_at_null")
"""What an analysis keeps that depends on the null or the side, and so must be found again for another."""


def _is_conditional(cell: Cell) -> bool:
    """Say whether the simulated outcomes must follow a model that has the score in it."""
    return cell.adjusted or (cell.is_adjusted and cell.analysis[1] == HAZARD_RATIO.name)


def treatment_of(arm: np.ndarray, cell: Cell) -> np.ndarray:
    """Return the truth's arm for each of the design's. A factorial's second treatment does nothing."""
    return arm % 2 if cell.design in FACTORIALS else arm


def simulated_case(cell: Cell, number: int) -> Case:
    people = population(cell.design, cell.units)
    rng = np.random.default_rng([crc32(str(cell).encode()), number])
    study, design, plan = people.study, people.study.distribution, cell.plan
    trial = Trial(design, int(rng.choice(len(design.rows), p=design.tickets / design.total)), "two-sided")
    arm = treatment_of(trial.observed[people.unit], cell)
    fields = TRUTHS[cell.type][cell.truth].draw(people, arm, _is_conditional(cell), rng)
    if (weights := people.sampling_weights) is not None:
        fields |= {"row_sizes": weights, "sizes": np.bincount(people.unit, weights)}
    baseline = [Column("score", people.score)] if cell.adjusted else []
    measured = Measured("y", None, people.unit, baseline=baseline, dropped_ids=(), dropped_rows=0, **fields)
    return Case(
        design=design,
        drawn=trial.drawn,
        measured=measured,
        plan=plan,
        arms=study.arms,
        covariates=study.balanced,
        stratum=people.stratum,
        function=None,
        work=Work(jobs=1),
        is_complete=study.is_complete,
        ratios_differ=not plan.has_hazards and strata.ratios_differ(trial, people.stratum),
    )


@cache
def true_effect(cell: Cell, at_no_effect: bool = True) -> float:
    """Return what the analysis estimates. Where `auto` tests no effect, its estimate is `adjusted`'s."""
    people = population(cell.design, cell.units)
    is_borrowed = at_no_effect and cell.analysis[0] == "auto" and len(people.study.arms) == 2
    is_average = is_borrowed or not cell.has_conditional_odds
    truth = TRUTHS[cell.type][cell.truth]
    return round(truth.effect(people, cell.plan.scale, _is_conditional(cell), is_average), 12)


def tested_anew(case: Case, null: float, alternative: str) -> tuple[float, list[str]]:
    """Return the p-value of the second arm against the first, with the warnings of that test."""
    plan = replace(case.plan, null=null, alternative=alternative, interval=False)
    analysis = analysis_of(replace(case, plan=plan))
    if analysis.scores and len(case.arms) == 2:
        return analysis.case.trial.p_value(analysis.scores), list(analysis.warnings())
    return analysis.tested(case.first_contrast)[1], list(analysis.warnings())


def _turned(part: Any, changes: dict[str, Any]) -> Any:
    """Return a copy of a part of an analysis, with its fits, under a plan with these changes."""
    if isinstance(part, Plan):
        return replace(part, **changes)
    if isinstance(part, Case):
        return replace(part, plan=_turned(part.plan, changes))
    if isinstance(part, Trial):
        return replace(part, alternative=changes["alternative"])
    if not isinstance(part, Analysis | Effect | Outcome | Statistic):
        return part
    turned = copy(part)
    kept = {name: each for name, each in vars(part).items() if name not in CACHED_UNDER_NULL}
    turned.__dict__ = {name: _turned(each, changes) for name, each in kept.items()}
    return turned


def tested_again(test: MainTest, null: float, alternative: str) -> tuple[float, list[str]]:
    """Return what `tested_anew` would, in half the time. Its p-value is never the larger."""
    case = test.analysis.case
    if case.plan.statistic == "auto":  # its estimate depends on the null
        return tested_anew(case, null, alternative)
    changes = {"null": null, "alternative": alternative}
    analysis, effect = (_turned(each, changes) for each in (test.analysis, test.contrasts[0].effect))
    effect.exact_p_value = None
    if len(case.arms) == 2 and analysis.scores:
        return analysis.case.trial.p_value(analysis.scores), list(analysis.warnings())
    return effect.p_value(null), list(analysis.warnings())


def error_of(found: Estimate, effect: float, measure: Measure) -> float:
    if found.value is None or (measure.is_ratio and not found.value):
        return math.nan
    return measure.to_working_scale(found.value) - measure.to_working_scale(effect)


def _trial(case: Case, cell: Cell, side: str) -> tuple[Simulated, Estimate]:
    """Analyse the trial as a user would, and then test the true effect."""
    result = main_test(case)
    compared, measure = result.contrasts[0], case.plan.scale
    found, effect, tested = compared.estimate, true_effect(cell), true_effect(cell, at_no_effect=False)
    is_significant = compared.p_value <= 0.05
    faults = {
        "miss": not found.holds(effect),
        "disagreement": is_significant and found.holds(measure.no_effect),
    }
    if effect == measure.no_effect:
        faults["size"] = result.p_value <= 0.05 if cell.truth == NO_EFFECT else is_significant
    else:
        faults["size"] = tested_again(result, tested, "two-sided")[0] <= 0.05
        shown = math.inf if found.value is None else found.value
        faults["wrong way"] = (
            is_significant and (shown - measure.no_effect) * (effect - measure.no_effect) < 0
        )
    one_sided, warnings = tested_again(result, tested, side)
    faults[side] = one_sided <= 0.025
    return Simulated(
        faults, kinds_of([*result.messages.warnings, *warnings]), error_of(found, effect, measure)
    ), found


def _tests_alone(case: Case, cell: Cell, wanted: set[str]) -> Simulated:
    """Test the true effect and estimate nothing, which is much the quicker."""
    effect, faults, warnings = true_effect(cell), {}, []
    null = effect if effect == case.plan.scale.no_effect else true_effect(cell, at_no_effect=False)
    for fault in sorted(wanted):
        if fault == "size" and cell.truth == NO_EFFECT and (scores := analysis_of(case).scores):
            faults[fault] = case.trial.p_value(scores) <= 0.05
            continue
        p_value, own = tested_anew(case, null, "two-sided" if fault == "size" else fault)
        faults[fault] = p_value <= (0.05 if fault == "size" else 0.025)
        warnings += own
    return Simulated(faults, kinds_of(warnings))


def _power(ours: np.ndarray, usual: np.ndarray, effect: float) -> dict[str, float]:
    """Against the false null that the usual method rejects about 60% of the time: below the truth, or else
    above it.
    """
    found = {"usual coverage": float(np.mean((usual[:, 0] <= effect) & (effect <= usual[:, 1])))}
    for end, sign in ((0, 1), (1, -1)):
        null = np.quantile(sign * usual[:, end], 1 - USUAL_POWER, method="lower")
        if np.isfinite(null):
            null -= 0.03 * abs(null - sign * effect)  # off any value that the ends share
            power, usual_power = (float(np.mean(sign * each[:, end] > null)) for each in (ours, usual))
            return found | {"power": power, "usual power": usual_power}
    return found


def _has_usual_rival(cell: Cell) -> bool:
    """Say whether a usual method estimates the same thing. None here has weights, own ratios or --at."""
    is_average_odds = cell.analysis[1] == "odds-ratio"
    is_plain = cell.design not in ("own ratios", "weighted clusters") and cell.plan.at is None
    return is_plain and not is_average_odds


def simulate(
    cell: Cell, least: int = LEAST_TRIALS, most: int = MOST_TRIALS, with_usual: int = WITH_USUAL
) -> Figures:
    """The usual method is slow, so power is from the first `with_usual` trials, the same for both."""
    ours, usual = [], []

    if cell.type == "numeric" and cell.analysis[0] == "auto":
        least = min(least, SHIFT_TRIALS)

    def trial(number: int, wanted: set[str]) -> Simulated:
        case = simulated_case(cell, number)
        if wanted <= {"size", "greater", "less"}:
            return _tests_alone(case, cell, wanted)
        simulated, found = _trial(case, cell, ("greater", "less")[number % 2])
        if number < with_usual and cell.analysis[0] in (RECOMMENDED, POOLED) and _has_usual_rival(cell):
            # The rival is told the very score that predicts the outcome.
            case = case.with_measured(baseline=[Column("score", population(cell.design, cell.units).score)])
            ours.append(found.ends)
            usual.append(usual_interval(case))
        return simulated

    figures = gathered(unless_refused(trial) if cell.may_be_refused else trial, least, most)
    return (
        replace(figures, powers=_power(np.array(ours), np.array(usual), true_effect(cell)))
        if usual
        else figures
    )
