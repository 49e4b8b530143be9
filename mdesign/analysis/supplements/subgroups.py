"""The effect within each level of a baseline column, and whether the levels differ.

A statistic of one level's units needs only that level's null, so the stored design can test it.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.agreement import reported
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.approximate import ApproximateEffect, TContrast
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.hypotheses import holm
from mdesign.analysis.inference.influence import TREATED_LESS_CONTROL
from mdesign.analysis.inference.response import build_response
from mdesign.analysis.inference.sums import Arms
from mdesign.analysis.main_test import MainTest
from mdesign.analysis.outcomes.number import mostly_one_value
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.results import Estimate, Interaction, Messages, Subgroup
from mdesign.analysis.supplements.supplement import Finding, Supplement
from mdesign.errors import InputError
from mdesign.model.units import MISSING_LEVEL, Column, find_name

FEWEST_UNITS = 4
"""A smaller level is left out of the test of interaction."""
WARNED_UNITS = 10
"""A smaller level is too plainly small to need a warning."""
REACH = np.linspace(-3.3, 3.3, 7)
"""The common effects that are tried, in standard errors: a 99.9% interval."""


class Subgroups(Supplement):
    option = "subgroups"
    field = "interactions"

    def findings(self, tests: Sequence[MainTest]) -> list[Finding]:
        splits = [
            [_split(test.analysis, each) for each in test.analysis.measured.subgroups] for test in tests
        ]
        familywise = iter(
            holm([split.p_value for of_outcome in splits for split in of_outcome if split.p_value])
        )
        findings = []
        for test, of_outcome in zip(tests, splits, strict=True):
            interactions = tuple(
                Interaction(
                    column=split.column,
                    planned=find_name(split.column, test.analysis.case.planned_subgroups) is not None,
                    levels=tuple(split.levels),
                    p_value=split.p_value,
                    familywise_p_value=next(familywise) if split.p_value else None,
                )
                for split in of_outcome
            )
            findings.append(Finding(interactions, sum((split.messages for split in of_outcome), Messages())))
        return findings


class _Split(NamedTuple):
    """One outcome in the levels of one column."""

    column: str
    levels: list[Subgroup]
    p_value: float | None
    messages: Messages


def _split(analysis: Analysis, column: Column) -> _Split:
    full_case = analysis.case
    levels = []
    cases = []
    effects = []
    notes: list[str] = []
    warnings: list[str] = []
    for code, level in enumerate(column.levels or ()):
        if not (rows := column.values == code).any():
            continue
        full_case.work.report(f"Testing {full_case.measured.name} where {column.name} is {level}")
        case = full_case.among(rows)
        units = len(np.unique(case.measured.unit))
        of_level, effect, p_value = _tested(analysis, case)
        name = f"'{full_case.measured.name}' where {column.name} is {level}"
        found, differences = reported(case, effect, p_value, name) if effect and p_value else (Estimate(), [])
        notes += differences
        arms = (of_level.described(0), of_level.described(1)) if of_level else ()
        levels.append(Subgroup(level, units, found, p_value, arms, of_level.estimand() if of_level else None))
        if (
            analysis.outcome.adds_a_constant
            and units >= WARNED_UNITS
            and not any(mostly_one_value(full_case))
        ):
            warnings.extend(f"Where {column.name} is {level}: {text}" for text in mostly_one_value(case))
        if level != MISSING_LEVEL and units >= FEWEST_UNITS:
            cases.append(case)
            effects += _large_sample(case, effect)
    # A number that is adjusted by least squares has a randomization test of interaction.
    is_linear = analysis.outcome.adds_a_constant and analysis.model is None
    interaction = _by_design(cases) if is_linear else _by_deviates(effects)
    if interaction is None:
        warnings.append(
            f"'{column.name}' has fewer than two levels with enough of both arms, so no interaction is "
            "tested. Merge its levels, and check that it was known before the draw."
        )
    return _Split(column.name, levels, interaction, Messages(tuple(notes), tuple(warnings)))


def _tested(analysis: Analysis, case: Case) -> tuple[Analysis | None, Effect | None, float | None]:
    """Return the level's analysis, effect and p-value; or nothing if it lacks an arm, or room to adjust."""
    if np.ptp(case.row_arm):
        with suppress(InputError):
            of_level = analysis.of_case(strata.comparable(case))
            return of_level, *of_level.tested(TREATED_LESS_CONTROL)
    return None, None, None


def _large_sample(case: Case, effect: Effect | None) -> list[ApproximateEffect]:
    """Return the level's effect with a large-sample test of any null, or nothing if it has no estimate."""
    if isinstance(effect, ApproximateEffect):
        return [] if effect.centre is None else [effect]
    if effect is None or effect.estimate is None or not (error := effect.standard_error()):
        return []
    # The smaller arm's degrees of freedom are the fewest that Welch's t can have.
    fewest = np.bincount(case.trial.observed[np.unique(case.measured.unit)]).min()
    centre = case.plan.scale.to_working_scale(effect.estimate)
    return [TContrast(case, centre, error, float(fewest - 1))] if fewest > 1 else []


def _by_deviates(effects: Sequence[ApproximateEffect]) -> float | None:
    """Return the large-sample p-value of interaction, or None with fewer than two levels.

    Each level's own test of a common effect is squared, and they are added up at the effect that fits best.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import chdtrc

    if len(effects) < 2:
        return None

    def misfit(effect: float) -> float:
        return sum(each.normal_deviate(effect) ** 2 for each in effects)

    centres = np.array([np.clip(each.centre or 0, -each.limit, each.limit) for each in effects])
    grid = np.linspace(centres.min(), centres.max(), 9)
    best = int(np.argmin(list(map(misfit, grid))))
    around = grid[max(best - 1, 0)], grid[min(best + 1, 8)]
    within = 1e-4 * (np.ptp(grid) if isinstance(effects[0], TContrast) else 1)
    least = minimize_scalar(misfit, bounds=around, options={"xatol": within}).fun if np.ptp(grid) else 0
    return effects[0].case.trial.in_tickets(float(chdtrc(len(effects) - 1, least)))


def _by_design(cases: Sequence[Case]) -> float | None:
    """Return the randomization p-value of interaction, or None unless two levels have both arms.

    It is the largest p-value over the unknown common effect, as in Ding, Feller and Miratrix (2016).
    """
    if sum(bool(np.ptp(case.row_arm)) for case in cases) < 2:
        return None
    trial = cases[0].trial
    responses = [strata.aligned(case, build_response(case.measured, case.treated, False)) for case in cases]

    def spread(effects: np.ndarray, rows: slice | list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the total precision of the levels' differences, their weighted mean, and their Q.

        Q is the statistic of Cochran (1954).
        """
        sums = np.zeros((3, len(trial.distribution.rows[rows]), len(effects)))
        for response in responses:
            arms = Arms(trial.distribution.rows[rows], response.weights)
            columns = response.under(effects)
            difference, variance = arms.difference_and_variance(columns, pooled=False)
            # As if each arm had one more unit with the level's own spread, so that a tiny arm cannot rule.
            level_variance = (
                np.square(columns).sum(axis=0) / response.present.sum() + (1e3 * response.noise) ** 2 + 1e-200
            )
            variance += level_variance * (
                np.maximum(arms.treated, 1) ** -2 + np.maximum(arms.control, 1) ** -2
            )
            sums += (arms.treated * arms.control > 0) / variance * difference ** np.arange(3)[:, None, None]
        mean = sums[1] / np.maximum(sums[0], 1e-300)
        return sums[0], mean, sums[2] - mean * sums[1]

    centre = np.zeros(1)
    for _ in range(3):  # the weights, and any adjustment, depend on the effect that is taken out
        precision, mean, _ = spread(centre, [trial.drawn])
        centre = centre + mean[0]
    values = spread(centre + REACH / np.sqrt(precision[0]), slice(None))[2]
    tickets = trial.distribution.tickets @ (values >= values[trial.drawn] * (1 - 1e-6) - 1e-6)
    return int(tickets.max()) / trial.distribution.total
