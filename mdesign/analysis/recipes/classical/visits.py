"""A difference in means at one visit, from a mixed model of them all."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.approximate import TContrast
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.influence import Influence
from mdesign.analysis.inference.model_variance import adjusted_design_effect, freedom_of_arms
from mdesign.analysis.inference.response import Response
from mdesign.analysis.numerics.repeated_measures import ExplainedVisitError, RepeatedMeasures
from mdesign.analysis.numerics.restricted_likelihood import NoCovarianceError
from mdesign.analysis.outcomes.visits import Visits
from mdesign.analysis.recipes.analysis import FAMILY, Analysis
from mdesign.analysis.results import Arm, VisitSummary
from mdesign.errors import InputError, listing
from mdesign.model.measured import Course
from mdesign.model.scores import whitened
from mdesign.model.units import expand

MOST_SLOPES = 600
"""The most slopes that the model may have, over all the visits together."""
LEAVERS = (
    "Those who left are assumed to have gone on like those in their arm who stayed, and who had the same "
    "baseline and earlier values (missing at random)."
)


class VisitAnalysis(Analysis):
    outcome_type = Visits
    approximate_test = "mixed-model test"
    model = "mixed"

    @property
    def course(self) -> Course:
        assert self.measured.course
        return self.measured.course

    def exact_p_value(self) -> None:
        return None

    def response(self) -> Response:
        return self.case.unadjusted_response()

    @cached_property
    def _fitted_case(self) -> Case:
        """Return the case with the strata among its columns, if their ratios differ."""
        case = self.case
        if not case.ratios_differ:
            return case
        return case.with_measured(baseline=[*case.measured.baseline, strata.as_column(case)])

    @cached_property
    def fit(self) -> RepeatedMeasures:
        """Return the fitted mixed model, whose first columns are the arms."""
        if isinstance(self._fit_or_refusal, InputError):
            raise self._fit_or_refusal
        return self._fit_or_refusal

    @cached_property
    def _fit_or_refusal(self) -> RepeatedMeasures | InputError:
        """Keep a failure too: it takes the longest search, and each comparison in a subgroup asks again."""
        try:
            return self._fitted()
        except InputError as refusal:
            return refusal

    def _fitted(self) -> RepeatedMeasures:
        case = self._fitted_case
        name = self.measured.name
        inside = 1.0 * (case.row_arm[:, None] == np.arange(len(case.arms)))
        columns = np.hstack([inside, whitened(expand(case.measured.baseline, len(inside))[1])])
        self._check_room(columns)
        try:
            return RepeatedMeasures(self.course.values, columns)
        except ExplainedVisitError as error:
            raise InputError(
                f"At {self.course.column} {self.course.visits[error.visit]}, the arms and the adjusting "
                f"columns give '{name}' exactly, so its variance cannot be estimated. If that visit is the "
                "baseline, keep only the later ones with --where."
            ) from None
        except NoCovarianceError:
            seen = ~np.isnan(self.course.values)
            raise InputError(
                f"The covariance of '{name}' between {seen.shape[1]} visits cannot be estimated from "
                f"{len(seen):,} units, with {seen.all(axis=1).sum():,} seen at every visit. They are too "
                "few, or one visit repeats another, as when values are carried forward. Keep fewer visits "
                "with --where."
            ) from None

    def of_case(self, case: Case) -> Analysis:
        other = super().of_case(case)
        assert isinstance(other, VisitAnalysis)
        if case.measured is self.measured:  # only the null or the side differs, and the fit needs neither
            other.fit = self.fit
        return other

    def _check_room(self, columns: np.ndarray) -> None:
        case = self.case
        course = self.course
        name = self.measured.name
        arms = len(case.arms)
        width = columns.shape[1]
        if (sizes := np.bincount(case.row_arm, minlength=arms)).min() < 2:
            raise InputError(
                f"The arms have {listing(sizes)} units with a value of '{name}', which is too few: the mixed "
                "model fits all the arms together, and needs two in each."
            )
        for visit, seen in zip(course.visits, ~np.isnan(course.values.T), strict=True):
            counts = np.bincount(case.row_arm[seen], minlength=arms)
            if counts.min() < 2:
                raise InputError(
                    f"At {course.column} {visit}, the arms have {listing(counts)} values of '{name}', which "
                    "is too few for the mixed model. Keep the other visits with --where."
                )
            if counts.sum() < (needed := arms + len(course.visits)):
                raise InputError(
                    f"At {course.column} {visit}, only {counts.sum()} units have a value of '{name}', which "
                    f"is too few: the covariance of {len(course.visits)} visits needs at least {needed}. "
                    "Keep fewer visits with --where."
                )
            if counts.sum() < 2 * width + 1 or width * len(course.visits) > MOST_SLOPES:
                raise InputError(
                    f"The mixed model fits {width - arms} baseline slope(s) at each visit, and at "
                    f"{course.column} {visit} only {counts.sum():,} have a value of '{name}'. Name fewer "
                    "columns in --adjust, such as the outcome's own baseline."
                )
            rank = np.linalg.matrix_rank
            without_arms = np.column_stack([np.ones(seen.sum()), columns[seen, arms:]])
            if rank(columns[seen], 1e-7) < rank(without_arms, 1e-7) + arms - 1:
                raise case.not_estimable()

    def _at_visit(self, visit: int, weights: np.ndarray) -> Effect:
        case = self._fitted_case
        fit = self.fit
        contrast = np.pad(weights, (0, fit.columns.shape[1] - len(weights)))
        influence_values, shares, leverage = (
            np.bincount(case.measured.unit, each, case.n) for each in fit.influence(visit, contrast)
        )
        influence = Influence(influence_values, shares, freedom_of_arms(case, shares, leverage))
        design = adjusted_design_effect(case, weights, influence, 1.0, len(case.row_arm))
        variance = design.factor * fit.covariance_allowance(visit, contrast) * influence.variance
        # A small arm whose spread is low by chance would otherwise raise the degrees of freedom as well.
        if_spreads_are_alike = replace(influence, values=shares).degrees_of_freedom(case.trial.observed)
        freedom = min(design.degrees_of_freedom, if_spreads_are_alike)
        return TContrast(case, float(fit.slopes[visit] @ contrast), float(np.sqrt(variance)), freedom)

    def _effect(self, weights: np.ndarray, exact_p_value: float | None) -> Effect:
        return self._at_visit(self.course.main, weights)

    def effect(self, weights: np.ndarray) -> Effect:
        return self._effect(weights, None)

    def effects_by_visit(self, weights: np.ndarray) -> dict[str, Effect]:
        return {label: self._at_visit(visit, weights) for visit, label in enumerate(self.course.visits)}

    @property
    def estimator(self) -> str:
        return "a mixed model for repeated measures"

    @property
    def adjustment(self) -> str:
        return f"adjusted for {', '.join(self.plan.adjust)}" if self.plan.adjust else ""

    def assumes(self) -> str:
        return (
            "The p-value and the interval are approximate. The model has a mean for each arm and a slope for "
            "each column at every visit, and an unstructured covariance. Its variance is the sandwich, with "
            f"allowances for the design and for estimating that covariance. {LEAVERS}"
            + ("" if len(self.case.arms) == 2 else f" {FAMILY}")
        )

    def described(self, arm: int) -> Arm:
        modelled = self.fit.slopes[:, arm].tolist()  # the baseline columns are centred
        found = super().described(arm)
        assert isinstance(found.summary, VisitSummary)
        visits = [
            replace(each, modelled=mean) for each, mean in zip(found.summary.visits, modelled, strict=True)
        ]
        return replace(found, summary=replace(found.summary, visits=tuple(visits)))
