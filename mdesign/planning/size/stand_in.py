"""A trial that is small enough to simulate, and as hard to get a result from as the real one."""

import math
from dataclasses import replace

from mdesign.planning.size.designs import DESIGNED_UNITS
from mdesign.planning.size.formulas import least_factor, our_power
from mdesign.planning.size.question import Question

MOST_UNITS = 800
MOST_PEOPLE = 1_500
LEAST_CLUSTER = 12
STILL_RARE = 0.15
"""Fewer people may each have a higher risk, up to this, so that the number of events stays as it was."""
MANY_UNITS, LEAST_TAIL, LEAST_TAIL_AMONG_FEW = 30, 0.005, 0.001
"""A lower level would need too many allocations."""


def stand_in(question: Question, units: int, may_raise_risks: bool) -> tuple[Question, int]:
    """Return a trial that has the same power by formula, and its units.

    With no contrast, it has only the two arms that are compared.
    """
    parts = question.ratio if question.contrast else question.pair
    ratio = tuple(part // math.gcd(*parts) for part in parts)
    real_units = units * sum(parts) // question.step
    clusters = question.clusters
    is_by_unit = question.kind == "means" or clusters.size > 1
    n = min(real_units, (DESIGNED_UNITS if is_by_unit else MOST_UNITS) // sum(ratio) * sum(ratio))
    size = min(clusters.size, max(MOST_PEOPLE // n, LEAST_CLUSTER))
    # A cluster's mean keeps its shares of variance from between the clusters and from within.
    icc = clusters.icc * clusters.size / (clusters.icc * clusters.size + (1 - clusters.icc) * size)
    tail = max(question.tail, LEAST_TAIL if n >= MANY_UNITS else LEAST_TAIL_AMONG_FEW)
    small = replace(
        question,
        ratio=ratio,
        alpha=question.alpha * tail / question.tail,
        clusters=replace(clusters, size=size, icc=icc),
    )
    fewer = real_units * clusters.size / (n * size)
    if fewer == 1 and tail == question.tail:
        return small, n
    if may_raise_risks:
        small = _with_events_kept(small, fewer)
    power = min(our_power(question, units), 0.9999)
    return small.scaled(
        least_factor(lambda factor: our_power(small.scaled(factor), n) >= power, small.most_scale)
    ), n


def _with_events_kept(question: Question, fewer: float) -> Question:
    if question.kind == "hazards":
        return replace(question, level=question.level * max(min(fewer, STILL_RARE / question.level), 1))
    if question.kind == "means":
        return question
    usual = float(sum(question.risks) > 1)
    rarest = max(abs(risk - usual) for risk in (question.level, question.level + question.effect))
    factor = max(min(fewer, STILL_RARE / max(rarest, abs(question.null))), 1)
    return replace(question.scaled(factor), level=usual + (question.level - usual) * factor)
