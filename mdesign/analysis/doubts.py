"""Doubts about an analysis that only the arms or the design's own record can raise."""

from collections.abc import Iterator, Sequence

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.sums import arm_sums
from mdesign.analysis.numerics.ranks import midranks
from mdesign.analysis.numerics.regression import standardized_among
from mdesign.analysis.outcome_file import OutcomeFile
from mdesign.analysis.results import OutcomeResult
from mdesign.doubt import Doubt
from mdesign.model.scores import standardized
from mdesign.model.units import Column, is_among
from mdesign.options.analysis import Plan
from mdesign.study.design import Study
from mdesign.tables.meaning.structure import cluster_doubts, housing_doubts

CHANCE = 1e-3
"""How often a column that was known before the draw is doubted, at most."""
MOST_LEVELS = 50
IN_ORDER = 0.97
"""No baseline column has such a rank correlation with the times of events."""
FEWEST_EVENTS = 10
_DEFINE_THE_TRIAL = {"maybe-clusters", "panel", "row-number-ids", "rows-chosen", "arms-column", "encoding"}
"""The kinds of doubt about what the units and the arms are."""


def doubts_of_arms(cases: Sequence[Case], file: OutcomeFile, study: Study) -> Iterator[Doubt]:
    """Yield a warning for each column that the arm seems to have moved, and for undeclared clusters."""
    # A trial that was drawn elsewhere held nothing before its draw.
    known_before_draw = [] if study.was_drawn_elsewhere else [column.name for column in study.units.columns]
    named_outside = {each["name"] for each in file.account["columns"] if each["source"] == "outcomes"}
    for case in cases:
        adjusts_unasked = case.plan.statistic in ("adjusted", "auto", "robust")
        adjusting = case.baseline_or_covariates if adjusts_unasked else case.measured.baseline
        for column in (*adjusting, *case.measured.subgroups):
            was_known = is_among(column.name, known_before_draw) and column.name not in named_outside
            if not was_known and _differs_between_arms(case, _unit_means(case, column), case.present):
                yield Doubt(
                    "measured-after-draw",
                    f"'{column.name}' differs between the arms far beyond chance, so it may have been "
                    "measured after the draw. If the arm moved it, to adjust for it or to split by it "
                    "hides or invents an effect, and the p-value is not that of the treatment. Use only "
                    "columns that were known before the draw.",
                    [column.name],
                )
        for column in filter(lambda each: _orders_the_times(case, each), adjusting):
            yield Doubt(
                "orders-the-times",
                f"'{column.name}' puts the events of '{case.measured.name}' in nearly their own order, "
                "so it may come from the times themselves. To adjust for it leaves next to nothing to "
                "compare. Use only columns that were known before the draw.",
                [column.name],
            )
        chosen = case.absences.is_in_subset
        if not chosen.all() and _differs_between_arms(case, 1.0 * chosen[:, None], np.ones(case.n, bool)):
            yield Doubt(
                "subset-after-draw",
                "--where keeps far more of one arm than of another, beyond chance. If the arm affects "
                "who is in the subset, the arms in it are no longer alike. Report the whole trial as "
                "randomized.",
            )
    observed = cases[0].trial.observed
    if not study.was_drawn_elsewhere:
        yield from housing_doubts(file.groupings, observed[file.grouped_units])
    elif not any(each.kind == "maybe-clusters" for each in study.doubts):
        labels = {each.name: each.values for each in study.units.columns if each.levels}
        of_design = list(cluster_doubts(labels, observed))
        yield from of_design or cluster_doubts(file.groupings, observed[file.grouped_units])


def _orders_the_times(case: Case, column: Column) -> bool:
    measured = case.measured
    if measured.events is None or column.levels:
        return False
    rows = (measured.events > 0) & ~column.missing
    if rows.sum() < FEWEST_EVENTS:
        return False
    both = [midranks(each[rows], 0) for each in (column.values, measured.values)]
    ranks = standardized(np.column_stack(both))
    return bool(abs(ranks[:, 0] @ ranks[:, 1]) > IN_ORDER * (rows.sum() - 1))


def _unit_means(case: Case, column: Column) -> np.ndarray:
    """Return each unit's mean of the column, or its share of each label, as (units, columns).

    A column of very many labels gives no columns, as each label is too rare to judge.
    """
    parts = column.expanded() if len(column.levels or ()) <= MOST_LEVELS else []
    return np.reshape([case.measured.unit_means(values, case.n) for _, values in parts], (-1, case.n)).T


def _differs_between_arms(case: Case, values: np.ndarray, present: np.ndarray) -> bool:
    """Say whether an arm's total is extreme, both on the normal scale and among the design's allocations."""
    from scipy.special import ndtri

    trial = case.trial
    design = case.design
    if not values.size:
        return False
    sums = arm_sums(design, standardized_among(values, present)).reshape(len(design.rows), -1)
    chance = design.tickets / design.total
    sums -= chance @ sums
    extremity = np.abs(sums / np.sqrt(chance @ np.square(sums) + 1e-9)).max(axis=1)
    tests = sums.shape[1] / (2 if design.arms == 2 else 1)
    tickets = design.tickets @ (extremity >= extremity[trial.drawn] - 1e-9)
    is_rare = tickets <= max(CHANCE * design.total, 2 * design.tickets[trial.drawn], trial.least_tickets)
    return bool(is_rare and extremity[trial.drawn] > -ndtri(CHANCE / 2 / tests))


def doubts_of_design(study: Study, plan: Plan, outcomes: Sequence[OutcomeResult]) -> Iterator[Doubt]:
    """Yield the warnings of `design` that bear on this result: of its units, arms or columns."""
    used = [*(name for each in outcomes for name in each.estimand.adjusted_for), *plan.subgroups]
    for doubt in study.doubts:
        is_of_control = doubt.kind == "which-control" and study.was_drawn_elsewhere and not plan.control
        if is_of_control or doubt.kind in _DEFINE_THE_TRIAL or any(name in doubt.columns for name in used):
            yield doubt.reworded(f"From the design: {doubt}")
