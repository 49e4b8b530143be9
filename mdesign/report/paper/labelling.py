"""A result for people to read: under its plan's labels, and with levels in their declared order."""

from dataclasses import replace

from mdesign.analysis.results import AnalysisResult, Arm, Comparison, Estimand, Interaction, OutcomeResult
from mdesign.analysis.wording.names import Wording, labels_at_design, with_file_labels
from mdesign.errors import listing
from mdesign.report.declared_levels import Levels, declared_levels, place_of_level
from mdesign.study.declaration import record_in_force


def labelled(result: AnalysisResult) -> AnalysisResult:
    """Return the result under its plan's labels, for people to read. Programs get the files' own names."""
    design = record_in_force(result.source.design, result.source.amendments)
    plan = with_file_labels(result.plan, labels_at_design(design), result.source.read)
    wording = Wording(plan)
    levels = declared_levels(design["config"])
    outcomes = tuple(_outcome(each, wording, levels) for each in result.outcomes)
    return replace(result, plan=plan, arms=tuple(map(wording.arm, result.arms)), outcomes=outcomes)


def _arms(arms: tuple[Arm, ...], wording: Wording) -> tuple[Arm, ...]:
    return tuple(replace(each, name=wording.arm(each.name)) for each in arms)


def _outcome(each: OutcomeResult, wording: Wording, levels: Levels) -> OutcomeResult:
    return replace(
        each,
        name=wording.column(each.name),
        unit_of_measure=wording.unit_of(each.name) or each.unit_of_measure,
        estimand=_estimand(each.estimand, wording),
        arms=_arms(each.arms, wording),
        comparisons=tuple(_comparison(one, wording, levels) for one in each.comparisons),
    )


def _estimand(estimand: Estimand, wording: Wording) -> Estimand:
    names = tuple(map(wording.column, estimand.adjusted_for))
    if names == estimand.adjusted_for or " for " not in estimand.adjustment:
        return estimand
    opening = estimand.adjustment.partition(" for ")[0]
    return replace(estimand, adjusted_for=names, adjustment=f"{opening} for {listing(names, 12)}")


def _interaction(split: Interaction, wording: Wording, levels: Levels) -> Interaction:
    in_order = sorted(split.levels, key=lambda own: place_of_level(levels, split.column, own.level))
    subgroups = tuple(replace(own, arms=_arms(own.arms, wording)) for own in in_order)
    return replace(split, column=wording.column(split.column), levels=subgroups)


def _comparison(each: Comparison, wording: Wording, levels: Levels) -> Comparison:
    arm, versus = (", ".join(map(wording.arm, names.split(", "))) for names in (each.arm, each.versus))
    has_own_name = each.name != f"{each.arm} vs {each.versus}"
    interactions = tuple(_interaction(split, wording, levels) for split in each.interactions)
    name = each.name if has_own_name else f"{arm} vs {versus}"
    return replace(each, name=name, arm=arm, versus=versus, interactions=interactions)
