"""A plan carried out on measured outcomes: each one's test, estimates and intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.inference.arm_fits import Fits
from mdesign.inference.by_arm import by_arm
from mdesign.inference.comparisons import compare
from mdesign.inference.fisher import Trial
from mdesign.inference.hypotheses import Hypothesis, holm, hypotheses
from mdesign.inference.interval import confidence_interval, estimate, scanned_interval
from mdesign.inference.ratios import Ratio
from mdesign.inference.response import build_response
from mdesign.inference.results import ComparisonResult, Estimated, OutcomeResult, estimated, finite
from mdesign.inference.robust import UNITS_FOR_EACH_SLOPE, Lin, smallest_arm
from mdesign.inference.statistics import Scores
from mdesign.inference.supplied import Function, supplied_scores
from mdesign.model.measured import Measured
from mdesign.model.units import Column, expand
from mdesign.options.analysis import Plan
from mdesign.work import Work


@dataclass(frozen=True, eq=False)
class Analyst:
    trial: Trial
    plan: Plan
    arms: Sequence[str]
    covariates: Sequence[Column]
    """What the design balanced, strata too."""
    stratum: np.ndarray
    function: Function | None
    """The caller's own statistic."""
    work: Work
    notes: list[str]

    def analyse(self, measured: Sequence[Measured]) -> tuple[list[OutcomeResult], list[Scores]]:
        asked = hypotheses(self.arms, self.plan.comparisons, self.plan.contrast)
        results, scores = map(list, zip(*(self._outcome(each, asked) for each in measured), strict=True))
        for result, single, stepped in zip(results, *self.trial.max_t(scores), strict=True):
            result["familywise_p_value"], result["stepdown_p_value"] = single, stepped
        compared = [each for result in results for each in result["comparisons"]]
        adjusted = (
            holm([each["p_value"] for each in compared])
            if len(self.arms) > 2
            else [result["familywise_p_value"] for result in results]
        )
        for each, p_value in zip(compared, adjusted, strict=True):
            each["familywise_p_value"] = p_value
        return results, scores

    def _outcome(self, each: Measured, asked: list[Hypothesis]) -> tuple[OutcomeResult, Scores]:
        trial, plan = self.trial, self.plan
        self.work.report(f"Testing {each.name}")
        route = (
            self._ratio if plan.is_ratio else self._robust if plan.statistic == "robust" else self._difference
        )
        scores, effect = route(each)
        tickets, units = int(trial.extreme_tickets(scores)[0]), len(np.unique(each.unit))
        if len(self.arms) == 2:
            compared = [
                self._compared(asked[0], each, effect, tickets / trial.distribution.total, plan.is_exact)
            ]
        else:
            compared = [] if plan.is_ratio else self._several_arms(each, asked)
        result: OutcomeResult = {
            "outcome": each.name,
            "p_value": tickets / trial.distribution.total,
            **effect,
            "statistic_value": finite(scores.natural()[trial.drawn]),
            "extreme_tickets": tickets,
            "units": units,
            "rows": len(each.unit),
            "cluster_means": len(each.unit) > units,
            "unit": each.unit_of_measure,
            "dropped_ids": list(each.dropped_ids),
            "familywise_p_value": 1.0,
            "stepdown_p_value": 1.0,
            "by_arm": by_arm(each, trial.observed, self.arms),
            "comparisons": compared,
        }
        return result, scores

    def _compared(
        self, asked: Hypothesis, each: Measured, effect: Estimated, p_value: float, exact: bool
    ) -> ComparisonResult:
        if effect["interval"] == "unbounded" and self.plan.alternative == "two-sided":
            cause = "the events are too few to" if self.plan.is_ratio else "this design cannot"
            self.notes.append(
                f"The interval for '{each.name}' is unbounded: {cause} reject even a huge effect "
                f"at alpha = {self.plan.alpha:g}."
            )
        return {
            "name": asked.name,
            "arm": asked.arm,
            "versus": asked.versus,
            "weights": asked.weights.tolist(),
            **effect,
            "p_value": p_value,
            "familywise_p_value": 1.0,
            "exact": exact,
        }

    def _absorbed(self) -> InputError:
        if not self.plan.adjust:
            return InputError(
                "No arm has two units with an outcome, so no comparison has a standard error. Add outcomes."
            )
        return InputError(
            f"The columns in --adjust ({listing(self.plan.adjust)}) tell the arms apart completely, so no "
            "effect can be estimated. Adjust for fewer columns, and only for ones measured before the draw."
        )

    def _difference(self, each: Measured) -> tuple[Scores, Estimated]:
        trial, plan = self.trial, self.plan
        response = build_response(each, trial.observed > 0, plan.model == "logistic")
        scores = (
            supplied_scores(self.function, trial, each, response, plan.null)
            if self.function
            else trial.scores(response, np.array([plan.null]))
        )
        if len(self.arms) > 2:
            return scores, estimated()
        if (centre := estimate(trial, response)) is None:
            raise self._absorbed()
        if self.function:
            self.notes.append(
                "With a function as the statistic, the estimate is the difference in means, and no "
                "interval is given. To test another effect, set null."
            )
        elif plan.model == "logistic" and not plan.measure:
            self.notes.append("For an interval after logistic adjustment, choose its scale with --measure.")
        else:
            return scores, estimated(centre, confidence_interval(trial, response, centre, plan.alpha))
        return scores, estimated(centre)

    def _robust(self, each: Measured) -> tuple[Scores, Estimated]:
        trial, n = self.trial, self.trial.distribution.n
        response = build_response(replace(each, baseline=[]), trial.observed > 0, False)
        fewest = smallest_arm(trial, response)
        if each.baseline:
            columns, most = each.baseline_means(n), fewest - 2
        else:
            columns, most = expand(self.covariates, n)[1], (fewest - 1) // UNITS_FOR_EACH_SLOPE
        lin = Lin(trial, response, columns, most, self.work)
        if lin.used < lin.available and each.baseline:
            raise InputError(
                f"robust fits each arm by itself, and an arm of {fewest} unit(s) has no room for the "
                f"{lin.available} slope(s) of {listing(self.plan.adjust)}. Adjust for fewer columns."
            )
        if lin.available and not each.baseline:
            part = f"the first {lin.used} of the {lin.available} principal components of " * (
                lin.used < lin.available
            )
            self.notes.append(
                f"robust adjusts for {part}the design's "
                f"{listing(column.name for column in self.covariates)}. To choose the columns, use --adjust."
            )
        if (centre := lin.estimate()) is None:
            raise self._absorbed()
        ends = scanned_interval(trial, lin, response, [centre], self.plan.alpha)
        return lin(np.array([self.plan.null])), estimated(centre, ends)

    def _ratio(self, each: Measured) -> tuple[Scores, Estimated]:
        trial, plan = self.trial, self.plan
        ratio, null = Ratio(trial, each, plan.scale, self.stratum), math.log(plan.null_effect)
        if len(self.arms) > 2:
            return trial.scores(ratio.response, np.zeros(1)), estimated()
        if estimate(trial, build_response(each, trial.observed > 0, False)) is None:
            raise self._absorbed()
        centre = ratio.estimate()
        if centre is None or not np.ptp(ratio.response.values):
            self.notes.append(f"'{each.name}' says nothing of the ratio, so no estimate is given.")
            return ratio.scores(null), estimated(None, (-math.inf, math.inf))
        if math.isinf(centre):
            self.notes.append(
                f"The estimate for '{each.name}' is {'infinite' if centre > 0 else '0'}, as when an arm has "
                "no events. Quote the interval's other end."
            )
        low, high = ratio.interval(centre, null, plan.alpha)
        return ratio.scores(null), estimated(math.exp(centre), (math.exp(low) or -math.inf, math.exp(high)))

    def _several_arms(self, each: Measured, asked: list[Hypothesis]) -> list[ComparisonResult]:
        trial, plan, n = self.trial, self.plan, self.trial.distribution.n
        response = build_response(replace(each, baseline=[]), trial.observed > 0, False)
        fits = Fits(
            trial.distribution,
            trial.drawn,
            response,
            each.baseline_means(n),
            expand(self.covariates, n)[1],
        )
        if not fits.estimable:
            raise self._absorbed()
        if self.function or plan.statistic not in ("mean-diff", "t"):
            self.notes.append(
                "The chosen statistic is the global test's. The comparisons are studentized means."
            )
        results = []
        for number, hypothesis in enumerate(asked):
            self.work.report(f"Comparing the arms in {each.name}, {hypothesis.name}", number, len(asked))
            found = compare(fits, hypothesis.weights, plan.null, plan.alternative, plan.alpha)
            effect = estimated(found.estimate, (found.low, found.high))
            results.append(self._compared(hypothesis, each, effect, found.p_value, found.exact))
        return results
