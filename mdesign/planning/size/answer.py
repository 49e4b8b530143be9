"""The record of `size`: the units by the textbook, with a regression, and with the recommended design."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mdesign.analysis.inference.hypotheses import Hypothesis
from mdesign.analysis.inference.looks.large_sample import Sequential, sequential
from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model.scores import whitened
from mdesign.options.arms import TWO_ARMS, settled
from mdesign.options.limits import max_partitions
from mdesign.options.measures import HAZARD_RATIO
from mdesign.options.size import SizeOptions
from mdesign.planning.size import formulas
from mdesign.planning.size.asking import outcome_scale, question_of
from mdesign.planning.size.formulas import fewest, textbook_power
from mdesign.planning.size.pilots import ClusteredPilot, Pilot
from mdesign.planning.size.question import Clustering, Question
from mdesign.planning.size.search import Answer, Search, least_for_a_test
from mdesign.study.records import ClusterFigures, CurvePoint, LookFigures, SizeRecord
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.pilots import read_pilot
from mdesign.tables.table import read_table
from mdesign.text import percent
from mdesign.version import __version__
from mdesign.work import Progress, Work

SHORTFALL = 0.03
"""The textbook's size is called too small if it would miss the power by more."""
WORTH_WEIGHING = 0.85
"""Weighing clusters by size is mentioned if it would leave less than this share of the variance."""
_ASKED = (
    *("power", "alpha", "dropout", "cluster_size", "icc", "effect", "outcome"),
    *("sd", "margin", "better", "units", "take_up", "people_dropout"),
    *("alternative", "contrast", "spreads"),
)


def sample_size(asked: SizeOptions, source: Source, progress: Progress | None) -> SizeRecord:
    """Return the record, all but its paragraph."""
    try:
        named, ratio = settled(asked.arms, asked.ratio, None)
    except ValueError as fault:
        raise InputError(f"{str(fault).partition(' or, for two arms')[0]}.") from None
    arms = named or TWO_ARMS
    looks = _looks(asked)
    table = None if source is None else read_table(source, asked, "pilot")
    read = None if table is None else read_pilot(table, asked)
    pilot = Pilot(read.units, read.outcome) if read else None
    clustered = (
        ClusteredPilot(pilot, read.cluster, read.lost)
        if pilot and read and read.cluster is not None
        else None
    )
    if clustered and not asked.people_dropout:
        asked = replace(asked, people_dropout=clustered.lost)
    with Work(asked.seed, asked.jobs, progress=progress).running() as work:
        question, compared = question_of(asked, arms, ratio or [1] * len(arms), pilot, clustered)
        search = Search(asked.power, None if clustered else pilot, work)
        if asked.units:
            answer = search.effect_for(
                question, math.floor(asked.units * (1 - asked.dropout) / looks.inflation + 1e-9)
            )
        else:
            answer = search.units_for(question)
        of_units = clustered.means if clustered else pilot
        factors = of_units.uncertainty(work.rng) if of_units and not asked.units else None
    sizing = _Sizing(asked, answer, pilot, clustered, looks)
    question = answer.question
    classical = sizing.classical
    units = asked.units or sizing.enrolled(answer.units)
    r_squared = question.r_squared if pilot else asked.r_squared
    least = least_for_a_test(question)
    return SizeRecord(
        classical_units=sizing.enrolled(classical),
        regression_units=sizing.by_regression,
        units=units,
        power=answer.power,
        power_se=answer.error,
        classical_power=textbook_power(question, classical),
        detectable_effect=sizing.effect_as_given() if asked.units else None,
        events=sizing.textbook_events() if question.kind == "hazards" else None,
        expected_events=sizing.expected_events(units) if question.kind == "hazards" else None,
        participants=math.ceil(units * sizing.people_enrolled - 1e-9) if sizing.has_clusters else None,
        clusters=sizing.cluster_figures() if sizing.has_clusters else None,
        looks=sizing.look_figures(units),
        expected_units=round(units * looks.expected / looks.inflation) if asked.has_looks else None,
        units_range=(
            factors and [sizing.enrolled(max(least, math.ceil(answer.units * each))) for each in factors]
        )
        or None,
        arm_sizes=dict(zip(arms, _shared_out(units, question.ratio), strict=True)),
        basis="simulation" if answer.trials else "textbook" if r_squared is None else "r-squared",
        trials=answer.trials,
        r_squared=r_squared,
        pilot_units=of_units.units.n if of_units else None,
        kind=question.kind,
        effect=sizing.effect_figures(),
        asked={key: getattr(asked, key) for key in _ASKED} | {"comparison": _comparison(compared, question)},
        curve=sizing.curve(),
        paragraph="",
        read=read.account if read else None,
        notes=[*(table.notes if table else ()), *sizing.notes()],
        warnings=[*(table.warnings if table else ()), *sizing.warnings()],
        mdesign_version=__version__,
    )


def _looks(asked: SizeOptions) -> Sequential:
    if not asked.has_looks:
        if asked.spending:
            raise InputError("--spending shares alpha among several looks. Give their number with --looks.")
        return Sequential([], 1.0, 1.0)
    is_two_sided = not asked.margin and asked.alternative == "two-sided"
    return sequential(
        asked.look_shares, asked.spending or "obrien-fleming", asked.alpha, asked.power, is_two_sided
    )


def _comparison(compared: Hypothesis | None, question: Question) -> dict[str, Any] | None:
    """Return the comparison that the size is for, with its own level and the number that share --alpha."""
    if compared is None:
        return None
    return {
        "name": compared.name,
        "arm": compared.arm,
        "versus": compared.versus,
        "weights": compared.weights.tolist(),
        "alpha": question.alpha,
        "among": 1 + len(question.beside),
        "pools_variance": question.pools_variance,
    }


def _shared_out(units: int, ratio: tuple[int, ...]) -> list[int]:
    ends = (np.cumsum(ratio) * units / sum(ratio)).round().astype(int)
    return np.diff(ends, prepend=0).tolist()


@dataclass(frozen=True, eq=False)
class _Sizing:
    """An answer in the terms in which it was asked for."""

    asked: SizeOptions
    answer: Answer
    pilot: Pilot | None
    clustered: ClusteredPilot | None
    looks: Sequential

    @property
    def question(self) -> Question:
        return self.answer.question

    @cached_property
    def classical(self) -> int:
        """Return the number of units with an outcome that the textbook's formula asks for."""
        question = self.question
        return fewest(
            lambda n: textbook_power(question, n) >= self.asked.power, question.step, 2 * len(question.ratio)
        )

    @property
    def has_clusters(self) -> bool:
        return bool(self.asked.cluster_size or self.clustered)

    @property
    def people_enrolled(self) -> float:
        """Return the mean number of people in a unit, before any leave."""
        return self.question.clusters.size / (1 - self.asked.people_dropout)

    def enrolled(self, analysed: int) -> int:
        """Return the units to randomize, where a trial with no looks and no dropout needs so many."""
        step = self.question.step
        return step * math.ceil(self.looks.inflation * analysed / (1 - self.asked.dropout) / step - 1e-9)

    def _information(self, units: int) -> int:
        """Return the events, or else the outcomes, that so many randomized units are expected to give."""
        if self.answer.question.kind == "hazards":
            return self.expected_events(units)
        rows = self.people_enrolled * (1 - self.asked.people_dropout) if self.has_clusters else 1
        return round(units * (1 - self.asked.dropout) * rows)

    def look_figures(self, units: int) -> LookFigures | None:
        if not self.asked.has_looks:
            return None
        return LookFigures(
            count=len(self.asked.look_shares),
            shares=self.asked.look_shares,
            information=self._information(units),
            spending=self.asked.spending or "obrien-fleming",
            boundaries=self.looks.deviates,
            inflation=self.looks.inflation,
            fixed_units=replace(self, looks=Sequential([], 1.0, 1.0)).enrolled(self.answer.units),
        )

    def cluster_figures(self) -> ClusterFigures:
        clusters = self.question.clusters
        spread = self.asked.cluster_cv
        if spread is None:
            spread = clusters.spread if self.clustered else 0.0
        return ClusterFigures(
            size=self.people_enrolled, cv=spread, icc=clusters.icc, r_squared=clusters.r_squared
        )

    def effect_figures(self) -> list[float]:
        question = self.question
        if question.kind == "hazards":
            return [self.asked.hazard_ratio or math.exp(question.effect), question.level]
        if question.kind == "risks":
            return [question.level, round(question.level + question.effect * question.span, 14)]
        return [question.effect * question.span]

    def effect_as_given(self) -> float:
        if self.question.kind == "hazards":
            return math.exp(self.question.effect)
        return (
            self.question.effect
            * self.question.span
            * (outcome_scale(self.asked, self.pilot) if self.question.kind == "means" else 1)
        )

    @cached_property
    def by_regression(self) -> int | None:
        """Return the units for complete randomization with a regression, if that could gain."""
        question = self.question
        columns = formulas.USUAL_COLUMNS
        if not (self.pilot or question.r_squared or question.clusters.r_squared):
            return None
        if self.has_clusters:
            # A mixed model learns the slopes of people's own columns within the clusters, at no cost.
            columns = int(question.clusters.r_squared > 0)
        elif self.pilot:
            question = replace(question, r_squared=self.pilot.linear_r_squared)
            columns = whitened(self.pilot.columns).shape[1]
        return self.enrolled(
            fewest(
                lambda n: formulas.regression_power(question, n, columns) >= self.asked.power, question.step
            )
        )

    def textbook_events(self) -> int:
        """Return the events needed in all arms, by the formula of Schoenfeld (1983) and any design effect."""
        clusters = self.question.clusters
        every = replace(self.question, level=1.0)
        fixed = fewest(lambda events: textbook_power(every, events / clusters.size) >= self.asked.power, 1)
        return math.ceil(fixed * self.looks.inflation)

    def expected_events(self, units: int) -> int:
        return round(units * (1 - self.asked.dropout) * self.question.clusters.size * self.question.level)

    def curve(self) -> list[CurvePoint]:
        question = self.question
        ends = (self.answer.units, self.classical)
        span = np.linspace(max(min(ends) / 4, least_for_a_test(question)), 1.5 * max(ends), 25)
        return [
            CurvePoint(
                units=self.enrolled(size),
                classical_power=textbook_power(question, size),
                power=self.answer.power_at(size),
            )
            for size in np.unique(question.step * np.ceil(span / question.step)).astype(int).tolist()
        ]

    def notes(self) -> list[str]:
        question = self.question
        notes = []
        if question.kind == "hazards" and (self.asked.r_squared or self.asked.cluster_r_squared):
            notes.append(
                "No saving is counted for the covariates. The analysis estimates the hazard ratio among "
                "units that are alike at baseline, and that needs as many events. If your ratio comes from "
                "unadjusted curves, the adjusted one will be further from 1, and the power higher."
            )
        weighed = formulas.size_weighted_variance(question) / formulas.unit_variance(question)
        if question.clusters != Clustering() and weighed < WORTH_WEIGHING:
            notes.append(
                "Each cluster counts alike here, so the small ones add noise. 'test --weights size' "
                "estimates the effect on the average person, and would need about "
                f"{percent(round(1 - weighed, 2))} fewer clusters."
            )
        if self.by_regression and self.by_regression < self.enrolled(self.answer.units):
            notes.append(
                "The regression needs fewer here. Its figure is by formula, and takes its model to be true. "
                "Ours is for a test that assumes no model, and that must find which columns matter."
            )
        if self.asked.spreads == "alike" and not question.pools_variance:
            notes.append("--spreads alike has no effect here: it serves a number in several arms.")
        if self.asked.contrast and question.take_up < 1:
            notes.append(
                f"--take-up multiplies the contrast's value by {question.take_up:g}. An interaction needs "
                "both treatments to be taken, so for that give the share who take both."
            )
        has_side = self.asked.alternative != "two-sided"
        if self.asked.margin and has_side:
            notes.append("--alternative has no effect here: --margin has set that side already.")
        if (self.asked.margin or has_side) and self.asked.alpha > 0.025:
            notes.append(
                f"--alpha is one-sided here, at {self.asked.alpha:g}. Regulators usually ask for 0.025."
            )
        if self.answer.is_unweighted:
            notes.append(
                "To save time, the simulated design gives its splits equal chances. With so few units in "
                "unequal arms, 'mdesign design' weights them, and its power may differ by about a point."
            )
        return notes

    def warnings(self) -> list[Doubt]:
        asked = self.asked
        classical = self.classical
        warnings: list[Doubt] = []
        if self.question.kind == "hazards" and asked.margin and asked.better:
            warnings += HAZARD_RATIO.margin_doubts(asked.margin, asked.better)
        if (most := max_partitions(self.answer.units)) * self.question.alpha < 1:
            warnings.append(
                Doubt(
                    "alpha-out-of-reach",
                    f"A design of so many units stores at most {most:,} splits, so its exact test cannot "
                    f"reach a level of {self.question.alpha:.3g}, and 'mdesign design' would refuse it. "
                    "Raise --alpha, or use another tool.",
                )
            )
        too_few_splits = classical < least_for_a_test(self.question)
        if too_few_splits or self.answer.power_at(classical) < asked.power - SHORTFALL:
            cause = (
                "so few have too few ways to be split for a randomization test's power to be promised"
                if too_few_splits
                else f"by extrapolation, our test's power is about {self.answer.power_at(classical):.0%}"
            )
            warnings.append(
                Doubt(
                    "textbook-too-small",
                    f"The textbook's {self.enrolled(classical):,} is too small for this trial: {cause}.",
                )
            )
        return warnings
