"""A plan carried out on measured outcomes: each one's test, estimates and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.inference.arm_fits import Fits
from mdesign.inference.comparisons import compare
from mdesign.inference.fisher import Trial
from mdesign.inference.hypotheses import Hypothesis, holm, hypotheses
from mdesign.inference.interval import confidence_interval, estimate
from mdesign.inference.response import Response, build_response
from mdesign.inference.results import ComparisonResult, Estimated, OutcomeResult, estimated, finite
from mdesign.inference.statistics import Scores
from mdesign.model.measured import Measured
from mdesign.model.plans import Plan
from mdesign.model.units import Column, expand


@dataclass(frozen=True, eq=False)
class Analyst:
    trial: Trial
    plan: Plan
    arms: Sequence[str]
    covariates: Sequence[Column]
    """What the design balanced, strata too."""
    notes: list[str] = field(default_factory=list)

    def analyse(self, measured: Sequence[Measured]) -> tuple[list[OutcomeResult], list[Scores]]:
        asked = hypotheses(self.arms, self.plan.comparisons, self.plan.contrast)
        results, scores = map(list, zip(*(self._outcome(each, asked) for each in measured), strict=True))
        for result, family in zip(results, self.trial.max_t(scores), strict=True):
            result["familywise_p_value"] = float(family)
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
        response = build_response(each, trial.observed > 0, plan.adjust_model == "logistic")
        scores = trial.scores(response, np.array([plan.null]))
        tickets = int(trial.extreme_tickets(scores)[0])
        if len(self.arms) == 2:
            effect = self._two_arms(response)
            compared = [self._compared(asked[0], each, effect, tickets / trial.distribution.total, True)]
        else:
            effect, compared = estimated(), self._several_arms(each, asked)
        result: OutcomeResult = {
            "outcome": each.name,
            "p_value": tickets / trial.distribution.total,
            **effect,
            "statistic_value": finite(scores.natural()[trial.drawn]),
            "extreme_tickets": tickets,
            "units": int(response.present.sum()),
            "rows": len(each.unit),
            "cluster_means": bool(len(each.unit) > response.present.sum()),
            "unit": each.unit_of_measure,
            "dropped_ids": list(each.dropped_ids),
            "familywise_p_value": 1.0,
            "comparisons": compared,
        }
        return result, scores

    def _compared(
        self, asked: Hypothesis, each: Measured, effect: Estimated, p_value: float, exact: bool
    ) -> ComparisonResult:
        if effect["interval"] == "unbounded" and self.plan.alternative == "two-sided":
            self.notes.append(
                f"The interval for '{each.name}' is unbounded: this design cannot reject even a huge effect "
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

    def _two_arms(self, response: Response) -> Estimated:
        if (centre := estimate(self.trial, response)) is None:
            raise self._absorbed()
        if self.plan.adjust_model == "linear":
            return estimated(centre, confidence_interval(self.trial, response, centre, self.plan.alpha))
        self.notes.append(
            "No interval is given after logistic adjustment, as a constant effect does not fit a yes/no "
            "outcome. Use --adjust-model linear for one."
        )
        return estimated(centre)

    def _several_arms(self, each: Measured, asked: list[Hypothesis]) -> list[ComparisonResult]:
        trial, plan, n = self.trial, self.plan, self.trial.distribution.n
        response = build_response(replace(each, baseline=[]), trial.observed > 0, False)
        adjust = [each.unit_means(values, n) for column in each.baseline for _, values in column.expanded()]
        fits = Fits(
            trial.distribution,
            trial.drawn,
            response,
            np.reshape(adjust, (-1, n)).T,
            expand(self.covariates, n)[1],
        )
        if not fits.estimable:
            raise self._absorbed()
        if plan.statistic not in ("mean-diff", "t"):
            self.notes.append(
                f"{plan.statistic} is the global test's statistic. The comparisons are studentized means."
            )
        results = []
        for hypothesis in asked:
            found = compare(fits, hypothesis.weights, plan.null, plan.alternative, plan.alpha)
            effect = estimated(found.estimate, (found.low, found.high))
            results.append(self._compared(hypothesis, each, effect, found.p_value, found.exact))
        return results
