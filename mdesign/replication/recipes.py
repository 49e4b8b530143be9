"""How the scripts redo each figure of an analysis, or why they cannot."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.hypotheses import Hypothesis, hypotheses
from mdesign.analysis.numerics.likelihoods import NegativeBinomial
from mdesign.analysis.recipes.adjusted_1.analysis import ModelledAnalysis, with_arm
from mdesign.analysis.recipes.adjusted_1.counts import AdjustedCount
from mdesign.analysis.recipes.adjusted_1.numbers import LeftOut
from mdesign.analysis.recipes.adjusted_1.ratios import ModelRatio
from mdesign.analysis.recipes.adjusted_2.rule import Fit
from mdesign.analysis.recipes.adjusted_2.statistic import RegressionT
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.classical.statistics.robust import Robust
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.errors import InputError
from mdesign.options.measures import MEAN_RATIO, ODDS_RATIO, RISK_RATIO
from mdesign.replication import data

_FAMILIES = {"time to event": "cox", "count": "poisson", "ordered": "ranks", "numeric": "linear"}
_STATISTICS = {"mean-diff": "difference", "logrank": "difference", "adjusted": "welch", "robust": "lin"}
_APPROXIMATE = "it is approximate, and rests on mdesign's allowance for the design"


@dataclass(frozen=True, eq=False)
class Figure:
    label: str
    reported: float | None
    settings: dict[str, Any] = field(default_factory=dict)
    """The columns of figures.csv that say how to redo it."""
    files: data.Files = field(default_factory=dict)
    why_not: str = ""


def figures_of(whole: Case, order: Sequence[int], prefix: str) -> Iterator[Figure]:
    """Yield the figures of one outcome, and then those of its subgroups."""
    analysis = analysis_of(strata.comparable(whole))
    label = f"{prefix}{whole.measured.name}"
    yield from _Recipes(analysis, order).figures(label)
    for column in analysis.measured.subgroups:
        for code, level in enumerate(column.levels or ()):
            rows = column.values == code
            if len(np.unique(analysis.case.row_arm[rows])) == len(whole.arms):
                with suppress(InputError):  # as in the analysis, a level may have no room for the adjustment
                    own = analysis.of_case(strata.comparable(analysis.case.among(rows)))
                    name = f"{label} where {column.name} is {level}"
                    yield from list(_Recipes(own, order).figures(name, has_own_test=len(whole.arms) == 2))


@dataclass(frozen=True, eq=False)
class _Recipes:
    analysis: Analysis
    order: Sequence[int]

    @property
    def case(self) -> Case:
        return self.analysis.case

    @property
    def _why_none(self) -> str:
        if self.case.plan.statistic == "auto":
            return "auto's fit is too long for a short script"
        if self.case.plan.scale is MEAN_RATIO:
            return "the scripts solve for no ratio of means"
        if self.case.plan.at:
            return "the scripts fit no pseudo-values and no mixed model"
        return "the strata were randomized in different ratios" if self.case.ratios_differ else ""

    def figures(self, label: str, has_own_test: bool = True) -> Iterator[Figure]:
        case = self.case
        for asked in hypotheses(case.arms, case.plan.comparisons, case.plan.contrast):
            name = label if len(case.arms) == 2 else f"{label}, {asked.name}"
            effect, p_value = self.analysis.tested(asked.weights)
            yield self._estimate(f"{name}: estimate", asked, effect)
            if len(case.arms) > 2 or not self.analysis.scores:
                yield Figure(f"{name}: p-value", p_value, why_not=_APPROXIMATE)
        if has_own_test and (scores := self.analysis.scores):
            name = f"{label}: {'global ' if len(case.arms) > 2 else ''}p-value"
            yield self._p_value(name, case.trial.p_value(scores), scores.has_equal_tails)

    def _family(self) -> str:
        plan = self.case.plan
        if self.analysis.outcome.name in _FAMILIES:
            return _FAMILIES[self.analysis.outcome.name]
        if (
            isinstance(self.analysis, ModelledAnalysis)
            or plan.scale is ODDS_RATIO
            or plan.model == "logistic"
        ):
            return "logistic"
        return "poisson" if plan.scale is RISK_RATIO else "linear"

    def _without_arms(self) -> tuple[dict[str, Any], data.Files]:
        """Return the settings and the files of the fit whose residuals are tested."""
        analysis = self.analysis
        case = self.case
        statistic = analysis.statistic
        rows = len(case.row_arm)
        settings: dict[str, Any] = {"family": self._family(), "control": self.order[0]}
        weights = case.row_weights
        if isinstance(statistic, RegressionT):
            basis = statistic.scorer.regression.basis[statistic.scorer.present]
            settings["family"] = "own slopes" if statistic.scorer.fit is Fit.LIN else "common slopes"
            files = data.numbered("model.csv", basis[:, 1:] / basis[:, :1])
        elif isinstance(statistic, LeftOut):
            score = statistic.scorer.fit.score
            settings |= {"family": "left-out", "pilot_r_squared": score.explains if score else 0}
            files = data.left_out_files(statistic)
        elif isinstance(statistic, Robust) and not isinstance(analysis, ModelledAnalysis):
            lin = statistic.scorer
            files = data.numbered("model.csv", lin.basis[:, 1:] / lin.basis[:, :1])
        elif isinstance(analysis, ModelledAnalysis):
            weights = case.effective_weights
            files = data.working_model(analysis.model_without_arms)
            settings["ridge"] = analysis.ridge
            if isinstance(analysis, AdjustedCount):
                settings["dispersion"] = analysis.dispersion_without_arms
        else:
            is_by_row = case.measured.sizes is None and not case.plan.scale.is_ratio
            weights = np.ones(rows) if is_by_row or case.plan.status else weights
            files = data.plain_model(case.measured.baseline, rows)
        return settings, files | data.rows_file(case, self.order, weights)

    def _p_value(self, label: str, p_value: float, has_equal_tails: bool) -> Figure:
        case = self.case
        response = self.analysis.statistic.response
        statistic = _STATISTICS.get(case.plan.statistic, case.plan.statistic)
        has_own_global_test = case.plan.statistic in ("welch", "robust") or response.few_events
        if why_not := self._why_none or (
            "this statistic has a global test of its own"
            if len(case.arms) > 2 and has_own_global_test
            else ""
        ):
            return Figure(label, p_value, why_not=why_not)
        settings, files = self._without_arms()
        if isinstance(regression := self.analysis.statistic, RegressionT):
            statistic = (
                "regression" if len(case.arms) > 2 or regression.scorer.is_pooled else "regression, HC2"
            )
        elif response.few_events:
            statistic = "whole events"
            settings |= dict(zip(("events", "one_event"), response.few_events, strict=True))
        elif response.expected is not None:
            statistic = "log-rank"
        settings |= {
            "figure": "p",
            "method": statistic,
            "arm": self.order[1],
            "versus": self.order[0],
            "null": case.plan.null if self.analysis.outcome.adds_a_constant else 0,
            "alternative": "equal tails" if has_equal_tails else case.plan.alternative,
        }
        return Figure(label, p_value, settings, files)

    def _estimate(self, label: str, asked: Hypothesis, effect: Effect) -> Figure:
        case = self.case
        value = effect.estimate
        if value is None or not math.isfinite(value) or (case.plan.scale.is_ratio and not value):
            return Figure(label, None, why_not="the data give no finite estimate")
        if why_not := self._why_none or (
            "" if sorted(asked.weights[asked.weights != 0]) == [-1, 1] else "it is no pair of arms"
        ):
            return Figure(label, value, why_not=why_not)
        method = self._method()
        settings, files = (
            self._of_pair(asked.weights, effect)
            if method in ("coefficient", "wins")
            else self._without_arms()
        )
        settings |= {
            "figure": "estimate",
            "method": method,
            "measure": case.plan.scale.name,
            "arm": self.order[int(asked.weights.argmax())],
            "versus": self.order[int(asked.weights.argmin())],
        }
        return Figure(label, value, settings, files)

    def _method(self) -> str:
        analysis = self.analysis
        if isinstance(analysis.statistic, RegressionT):
            return "regression"
        if analysis.outcome.name == "ordered":
            return "wins"
        if analysis.outcome.name == "yes/no" and isinstance(analysis, ModelledAnalysis):
            return "standardized"
        if self.case.plan.scale.is_ratio:
            return "coefficient"
        if isinstance(analysis.statistic, LeftOut | Robust):
            return "left-out" if isinstance(analysis.statistic, LeftOut) else "lin"
        return "residual difference" if len(self.case.arms) == 2 else "regression of means"

    def _of_pair(self, weights: np.ndarray, effect: Effect) -> tuple[dict[str, Any], data.Files]:
        """Return the settings and the files of a model of two arms' rows."""
        analysis = self.analysis
        case = self.case.of_pair(weights)
        settings: dict[str, Any] = {"family": self._family()}
        files = data.rows_file(case, self.order, case.effective_weights)
        if not isinstance(analysis, ModelledAnalysis):
            return settings, files | data.plain_model(case.measured.baseline, len(case.row_arm))
        settings["ridge"] = analysis.ridge
        if not isinstance(effect, ModelRatio):
            return settings, files | data.working_model(
                with_arm(case, weights, case.measured.baseline, analysis.level(case))
            )
        if isinstance(effect.likelihood, NegativeBinomial):
            settings["dispersion"] = effect.likelihood.dispersion
        return settings, files | data.working_model(effect.fitted.model)
