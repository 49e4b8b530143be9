"""A result under the names that its plan gives the columns and the arms."""

from dataclasses import replace

from mdesign.analysis.results import AnalysisResult, Arm, Comparison, Estimand, OutcomeResult
from mdesign.analysis.wording.names import Wording, labels_at_design, with_file_labels
from mdesign.errors import listing


def labelled(result: AnalysisResult) -> AnalysisResult:
    """Return the result under its plan's labels, for people to read. Programs get the files' own names."""
    plan = with_file_labels(result.plan, labels_at_design(result.source.design), result.source.read)
    wording = Wording(plan)
    outcomes = tuple(_outcome(each, wording) for each in result.outcomes)
    return replace(result, plan=plan, arms=tuple(map(wording.arm, result.arms)), outcomes=outcomes)


def _arms(arms: tuple[Arm, ...], wording: Wording) -> tuple[Arm, ...]:
    return tuple(replace(each, name=wording.arm(each.name)) for each in arms)


def _outcome(each: OutcomeResult, wording: Wording) -> OutcomeResult:
    return replace(
        each,
        name=wording.column(each.name),
        unit_of_measure=wording.unit_of(each.name) or each.unit_of_measure,
        estimand=_estimand(each.estimand, wording),
        arms=_arms(each.arms, wording),
        comparisons=tuple(_comparison(one, wording) for one in each.comparisons),
    )


def _estimand(estimand: Estimand, wording: Wording) -> Estimand:
    names = tuple(map(wording.column, estimand.adjusted_for))
    if names == estimand.adjusted_for or " for " not in estimand.adjustment:
        return estimand
    opening = estimand.adjustment.partition(" for ")[0]
    return replace(estimand, adjusted_for=names, adjustment=f"{opening} for {listing(names, 12)}")


def _comparison(each: Comparison, wording: Wording) -> Comparison:
    arm, versus = (", ".join(map(wording.arm, names.split(", "))) for names in (each.arm, each.versus))
    has_own_name = each.name != f"{each.arm} vs {each.versus}"
    interactions = (
        replace(
            split,
            column=wording.column(split.column),
            levels=tuple(replace(level, arms=_arms(level.arms, wording)) for level in split.levels),
        )
        for split in each.interactions
    )
    name = each.name if has_own_name else f"{arm} vs {versus}"
    return replace(each, name=name, arm=arm, versus=versus, interactions=tuple(interactions))
