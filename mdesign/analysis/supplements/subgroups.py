"""The effect within each level of a baseline column, and whether the levels differ.

A statistic of one level's units needs only that level's null, so the stored design can test it.
"""

from collections.abc import Sequence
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
from mdesign.model.units import MISSING_LEVEL, Column, is_among
from mdesign.text import phrase, sentences_of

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
                    planned=is_among(split.column, planned),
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


class _Tested(NamedTuple):
    """One comparison in one level."""

    analysis: Analysis | None = None
    effect: Effect | None = None
    p_value: float | None = None
    refusal: str | None = None
    """Why a level that has the compared arms could not be analysed, with the remedy."""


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

    def tested(self, weights: np.ndarray) -> _Tested:
        """Return the comparison's test, which is empty if the level lacks one of its arms."""
        if not np.isin(np.flatnonzero(weights), self.case.row_arm).all():
            return _Tested()
        try:
            return _Tested(self.analysis, *self.analysis.tested(weights))
        except InputError as refusal:
            return _Tested(refusal=str(refusal))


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
    is_any_refused = False
    notes: list[str] = []
    warnings: list[Doubt] = []
    for part in parts:
        label = part.label
        case = part.case
        full_case.work.report(f"Testing {full_case.measured.name} where {column.name} is {label}")
        units = len(np.unique(case.measured.unit[asked.weights[case.row_arm] != 0]))
        of_level, effect, p_value, refusal = part.tested(asked.weights)
        if refusal and units >= WARNED_UNITS:
            is_any_refused |= label != MISSING_LEVEL
            text = (
                f"Where {column.name} is {label}, an effect on '{case.measured.name}' is not given. "
                f"{refusal} Other options change the main result too, so report them as a further analysis."
            )
            warnings.append(Doubt("subgroup-not-analysed", text, [column.name]))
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
        if of_level:
            levels.append(Subgroup(label, units, found, p_value, arms, of_level.estimand()))
        else:
            why_not = sentences_of(refusal)[0] if refusal else "An arm has no outcome there."
            levels.append(Subgroup(label, units, found, p_value, arms, why_not=why_not))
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
        warnings.append(_no_interaction(full_case, asked, column, is_any_refused))
    return _Split(column.name, levels, interaction, Messages(tuple(notes), tuple(warnings)))


def _no_interaction(case: Case, asked: Hypothesis, column: Column, is_any_refused: bool) -> Doubt:
    """Return the warning that no interaction is tested. A refused level's own warning has its remedy."""
    assert column.levels
    labels = {column.levels[code] for code in np.unique(column.values).tolist()} - {MISSING_LEVEL}
    can_merge = len(labels) > 2
    if is_any_refused:
        lacking = f"in which '{case.measured.name}' could be analysed"
        remedy = "Merging its levels may help." if can_merge else ""
    else:
        lacking = "with enough of " + ("both arms" if len(case.arms) == 2 else f"each arm in {asked.name}")
        remedy = (
            f"{'Merge its levels, and check' if can_merge else 'Check'} that it was known before the draw."
        )
    text = f"'{column.name}' has fewer than two levels {lacking}, so no interaction is tested."
    return Doubt("no-interaction", phrase(text, remedy), [column.name])
