"""The effect within each level of a baseline column, and whether the levels differ.

A statistic of one level's units needs only that level's null, so the stored design can test it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.agreement import reported
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.approximate import ApproximateEffect
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.hypotheses import Hypothesis, holm
from mdesign.analysis.main_test import MainTest, closed_under_margin, named
from mdesign.analysis.outcomes.number import mostly_one_value
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.results import Estimate, Interaction, Messages, Subgroup
from mdesign.analysis.supplements.interaction import Level, interaction_p_value
from mdesign.analysis.supplements.supplement import Finding, Supplement
from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model.units import MISSING_LEVEL, Column, find_name

FEWEST_UNITS = 4
"""A smaller level is left out of the test of interaction."""
WARNED_UNITS = 10
"""A smaller level is too plainly small to need a warning."""
FEW_CLUSTERS = 5


class Subgroups(Supplement):
    option = "subgroups"
    field = "interactions"

    def findings(self, tests: Sequence[MainTest]) -> list[list[Finding]]:
        splits = list(map(_splits, tests))
        p_values = [each.p_value for outcome in splits for compared in outcome for each in compared]
        familywise = iter(holm(list(filter(None, p_values))))

        def finding(compared: list[_Split], planned: Sequence[str]) -> Finding:
            interactions = tuple(
                Interaction(
                    column=split.column,
                    planned=find_name(split.column, planned) is not None,
                    levels=tuple(split.levels),
                    p_value=split.p_value,
                    familywise_p_value=next(familywise) if split.p_value else None,
                )
                for split in compared
            )
            return Finding(interactions, sum((split.messages for split in compared), Messages()))

        planned = tests[0].analysis.case.planned_subgroups
        return [[finding(compared, planned) for compared in outcome] for outcome in splits]


class _Split(NamedTuple):
    """One comparison in the levels of one column."""

    column: str
    levels: list[Subgroup]
    p_value: float | None
    messages: Messages


class _Part:
    """The rows of one level. Its analysis is made once, since all the comparisons share the fit."""

    def __init__(self, whole: Analysis, column: Column, code: int) -> None:
        assert column.levels
        self.whole = whole
        self.label = column.levels[code]
        self.case = _as_subset(whole.case, column.values == code)

    @cached_property
    def analysis(self) -> Analysis:
        return self.whole.of_case(strata.comparable(self.case))

    def tested(self, weights: np.ndarray) -> tuple[Analysis | None, Effect | None, float | None]:
        """Return the analysis, effect and p-value; or nothing if it lacks an arm, or room to adjust."""
        if np.isin(np.flatnonzero(weights), self.case.row_arm).all():
            with suppress(InputError):
                return self.analysis, *self.analysis.tested(weights)
        return None, None, None


def _as_subset(whole: Case, rows: np.ndarray) -> Case:
    """Return the case of these rows. Other levels' units are outside it, as under --where."""
    unit = whole.measured.unit
    is_of_others = (np.bincount(unit, minlength=whole.n) > 0) & (np.bincount(unit, rows, whole.n) == 0)
    absences = whole.absences
    own = replace(
        absences, is_in_subset=absences.is_in_subset & ~is_of_others, rows=absences.rows * ~is_of_others
    )
    return whole.among(rows).with_measured(absences=own)


def _splits(test: MainTest) -> list[list[_Split]]:
    """Return, for each comparison, its split by each column."""
    analysis = test.analysis
    splits: list[list[_Split]] = [[] for _ in test.contrasts]
    for column in analysis.measured.subgroups:
        parts = [_Part(analysis, column, code) for code in np.unique(column.values).tolist()]
        for contrast, found in zip(test.contrasts, splits, strict=True):
            found.append(_split(analysis, contrast.asked, column, parts))
    return splits


def _split(analysis: Analysis, asked: Hypothesis, column: Column, parts: Sequence[_Part]) -> _Split:
    full_case = analysis.case
    compared = np.flatnonzero(asked.weights).tolist()
    levels = []
    large_enough = []
    with_few_clusters = []
    notes: list[str] = []
    warnings: list[Doubt] = []
    for part in parts:
        label = part.label
        case = part.case
        full_case.work.report(f"Testing {full_case.measured.name} where {column.name} is {label}")
        units = len(np.unique(case.measured.unit[asked.weights[case.row_arm] != 0]))
        of_level, effect, p_value = part.tested(asked.weights)
        name = f"{named(case, asked)} where {column.name} is {label}"
        found, differences = reported(case, effect, p_value, name) if effect and p_value else (Estimate(), [])
        if case.has_clusters and isinstance(effect, ApproximateEffect):
            fewest = min(len(np.unique(case.measured.unit[case.row_arm == arm])) for arm in compared)
            if fewest == 1:  # nothing shows how that arm's clusters vary
                found, differences, effect = Estimate(found.value), [], None
                p_value = p_value if len(compared) == len(case.arms) == 2 else None
            elif fewest < FEW_CLUSTERS:
                with_few_clusters.append(label)
        notes += differences
        found = closed_under_margin(found, of_level, asked.weights) if of_level else found
        arms = tuple(map(of_level.described, compared)) if of_level else ()
        levels.append(Subgroup(label, units, found, p_value, arms, of_level.estimand() if of_level else None))
        if (
            analysis.outcome.adds_a_constant
            and units >= WARNED_UNITS
            and not any(mostly_one_value(full_case.of_pair(asked.weights)))
        ):
            thin = mostly_one_value(case.of_pair(asked.weights))
            warnings.extend(each.reworded(f"Where {column.name} is {label}: {each}") for each in thin)
        if label != MISSING_LEVEL and units >= FEWEST_UNITS:
            large_enough.append(Level(case, of_level, effect))
    if with_few_clusters:
        text = (
            f"Where {column.name} is {' or '.join(with_few_clusters)}: an arm has under {FEW_CLUSTERS} "
            "clusters, so the interval may be far too short."
        )
        warnings.append(Doubt("few-clusters-in-subgroup", text, [column.name]))
    interaction = interaction_p_value(analysis, large_enough, asked.weights)
    if interaction is None:
        arms_named = "both arms" if len(full_case.arms) == 2 else f"each arm in {asked.name}"
        warnings.append(
            Doubt(
                "no-interaction",
                f"'{column.name}' has fewer than two levels with enough of {arms_named}, so no interaction "
                "is tested. Merge its levels, and check that it was known before the draw.",
                [column.name],
            )
        )
    return _Split(column.name, levels, interaction, Messages(tuple(notes), tuple(warnings)))
