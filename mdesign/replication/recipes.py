"""How the scripts redo each figure of an analysis, or why they cannot."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mdesign.analysis.inference import strata
from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.approximate import ApproximateEffect
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.pooled import PooledContrast, step_down
from mdesign.analysis.inference.effects.risks import RiskContrast
from mdesign.analysis.inference.hypotheses import Hypothesis, hypotheses
from mdesign.analysis.main_test import global_p_value, on_the_other_side
from mdesign.analysis.numerics.likelihoods import NegativeBinomial
from mdesign.analysis.recipes.adjusted_1.analysis import ModelledAnalysis, with_arm
from mdesign.analysis.recipes.adjusted_1.counts import AdjustedCount
from mdesign.analysis.recipes.adjusted_1.numbers import LeftOut
from mdesign.analysis.recipes.adjusted_1.ratios import ModelRatio
from mdesign.analysis.recipes.adjusted_1.risks import AdjustedYesNo
from mdesign.analysis.recipes.adjusted_2.clusters import ClusterRisks
from mdesign.analysis.recipes.adjusted_2.rule import Fit
from mdesign.analysis.recipes.adjusted_2.statistic import RegressionT
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.classical.statistics.robust import Robust
from mdesign.analysis.recipes.registry import analysis_of
from mdesign.errors import InputError
from mdesign.options.measures import MEAN_RATIO, RISK_RATIO
from mdesign.replication import data
from mdesign.replication.figure import Figure, Member

_FAMILIES = {"time to event": "cox", "count": "poisson", "ordered": "ranks", "numeric": "linear"}
_STATISTICS = {"mean-diff": "difference", "logrank": "difference", "adjusted": "welch", "robust": "lin"}
_APPROXIMATE = "it is approximate, and rests on mdesign's allowance for the design"


def figures_of(whole: Case, order: Sequence[int], prefix: str) -> Iterator[Figure]:
    """Yield the figures of one outcome, and then those of its subgroups."""
    analysis = analysis_of(strata.comparable(whole))
    label = f"{prefix}{whole.measured.name}"
    asked = hypotheses(whole.arms, whole.plan.comparisons, whole.plan.contrast)
    yield from _Recipes(analysis, order).of_outcome(prefix, label, asked)
    for column in analysis.measured.subgroups:
        for code, level in enumerate(column.levels or ()):
            case = analysis.case.among(column.values == code)
            shown = [each for each in asked if np.isin(np.flatnonzero(each.weights), case.row_arm).all()]
            with suppress(InputError):  # as in the analysis, a level may have no room for the adjustment
                if shown:
                    own = _Recipes(analysis.of_case(strata.comparable(case)), order)
                    yield from own.of_level(f"{label} where {column.name} is {level}", shown)


@dataclass(frozen=True, eq=False)
class _Recipes:
    analysis: Analysis
    order: Sequence[int]

    @property
    def case(self) -> Case:
        return self.analysis.case

    @property
    def _why_not_redone(self) -> str:
        """Return why the scripts can redo no figure of this analysis, or nothing if they can."""
        if self.case.plan.statistic == "auto":
            return "auto's fit is too long for a short script"
        if self.case.plan.scale is MEAN_RATIO and not self._tests_any_null:
            return "the scripts solve for a ratio of means only in the adjusted analysis"
        if self.case.plan.at:
            return "the scripts fit no pseudo-values and no mixed model"
        return "the strata were randomized in different ratios" if self.case.ratios_differ else ""

    @property
    def _is_of_means(self) -> bool:
        """Say whether it is the adjusted analysis of a number, of a ratio of means, or of clusters' risks."""
        return isinstance(self.analysis.statistic, RegressionT | LeftOut) and not self.case.plan.at

    @property
    def _tests_any_null(self) -> bool:
        """Say whether the scripts have its test of any null, and so redo its comparisons and intervals."""
        return self._is_of_means or isinstance(self.analysis, AdjustedYesNo)

    def _name(self, label: str, asked: Hypothesis) -> str:
        return label if len(self.case.arms) == 2 else f"{label}, {asked.name}"

    def of_outcome(self, prefix: str, label: str, asked: Sequence[Hypothesis]) -> Iterator[Figure]:
        case = self.case
        tested = [self.analysis.tested(each.weights) for each in asked]
        pooled = [effect for effect, _ in tested if isinstance(effect, PooledContrast)]
        stepped = step_down(pooled, case.plan.null) if pooled else [None] * len(asked)
        for each, (effect, p_value), stepped_down in zip(asked, tested, stepped, strict=True):
            name = self._name(label, each)
            yield self._estimate(f"{name}: estimate", each, effect)
            member = Member(prefix, label, stepped_down) if len(case.arms) > 2 else None
            yield replace(self._compared(f"{name}: p-value", each, effect, p_value), member=member)
            yield from self._interval(name, each, effect)
        if len(case.arms) > 2:
            yield self._global(f"{label}: global p-value")

    def of_level(self, label: str, asked: Sequence[Hypothesis]) -> Iterator[Figure]:
        case = self.case
        for each in asked:
            try:
                effect, p_value = self.analysis.tested(each.weights)
            except InputError:
                continue
            name = self._name(label, each)
            yield self._estimate(f"{name}: estimate", each, effect)
            # As in the analysis, one cluster in an arm gives no large-sample test.
            units = [
                np.unique(case.measured.unit[case.row_arm == arm]) for arm in np.flatnonzero(each.weights)
            ]
            is_alone = (
                case.has_clusters and isinstance(effect, ApproximateEffect) and min(map(len, units)) == 1
            )
            if len(case.arms) == 2 or not is_alone:
                yield self._compared(f"{name}: p-value", each, effect, p_value)
            if not is_alone:
                yield from self._interval(name, each, effect)

    def _interval(self, name: str, asked: Hypothesis, effect: Effect) -> Iterator[Figure]:
        plan = self.case.plan
        if not (plan.interval and self._tests_any_null):
            return
        yield from self._limits(name, asked, effect)
        if plan.margin:
            turned = self._on_the_other_side
            yield from turned._limits(name, asked, turned.analysis.effect(asked.weights))

    @cached_property
    def _on_the_other_side(self) -> "_Recipes":
        """Return the one-sided analysis turned round, which closes the interval under a margin."""
        return _Recipes(on_the_other_side(self.analysis), self.order)

    def _of_contrast(self, weights: np.ndarray) -> dict[str, Any]:
        """Return the settings that say what is compared, with the arms in the design's order."""
        return {
            "measure": self.case.plan.scale.name,
            "contrast": f"[{' '.join(map(repr, weights[np.argsort(self.order)].tolist()))}]",
            "arm": self.order[int(weights.argmax())],
            "versus": self.order[int(weights.argmin())],
        }

    def _test(self, weights: np.ndarray) -> tuple[dict[str, Any], data.Files]:
        """Return the settings and the files of the recommended test of a contrast, at any null."""
        case = self.case
        settings, files = self._without_arms
        if not self._is_of_means:
            own: dict[str, Any] = {
                "test": "score",
                "has_clusters": int(case.has_clusters),
                "has_columns": int(bool(case.measured.baseline)),
                "is_complete": int(case.is_complete_given(case.measured.baseline)),
            }
        elif len(case.arms) == 2:
            own = {"test": "exact", "method": self._exact_statistic}
        else:
            own = {"test": "pooled" if self.analysis.pools_variance else "welch"}
        own |= {"null": case.plan.null_effect, "alternative": case.plan.alternative}
        return settings | own | self._of_contrast(weights), files

    def _compared(self, label: str, asked: Hypothesis, effect: Effect, p_value: float) -> Figure:
        if len(self.case.arms) == 2 and (scores := self.analysis.scores):
            return self._p_value(label, p_value, scores.has_equal_tails)
        if not self._tests_any_null:
            return Figure(label, p_value, why_not=_APPROXIMATE)
        if self._why_not_redone:
            return Figure(label, p_value, why_not=self._why_not_redone)
        if p_value == effect.exact_p_value:  # adjusted-1 raises a margin's p-value to that of no effect
            return self._p_value(label, p_value, self.analysis.statistic.scores_at(0).has_equal_tails)
        settings, files = self._test(asked.weights)
        return Figure(label, p_value, settings | {"figure": "p"}, files)

    def _global(self, label: str) -> Figure:
        """Return the exact test among several arms or, if the null is not sharp, Bonferroni's."""
        case = self.case
        if scores := self.analysis.scores:
            return self._p_value(label, case.trial.p_value(scores), scores.has_equal_tails)
        p_value = global_p_value(self.analysis)
        if why_not := self._why_not_redone or ("" if self._tests_any_null else _APPROXIMATE):
            return Figure(label, p_value, why_not=why_not)
        settings, files = self._test(hypotheses(case.arms, "control", [])[0].weights)
        return Figure(label, p_value, settings | {"figure": "bonferroni"}, files)

    def _limits(self, name: str, asked: Hypothesis, effect: Effect) -> Iterator[Figure]:
        plan = self.case.plan
        if not (ends := effect.interval(plan.alpha)):
            return
        bound = asked.weights.clip(0).sum() if self.analysis.outcome.name == "yes/no" else math.inf
        least, most = (0, math.inf) if plan.scale.is_ratio else (-bound, bound)
        for side, end, open_under in zip(("lower", "upper"), ends, ("less", "greater"), strict=True):
            if plan.alternative == open_under:
                continue
            why_not = self._why_not_redone
            if isinstance(effect, RiskContrast) and effect.by_design:
                why_not = "adjusted-1 has an interval of its own for a few clusters' risks"
            elif not least < end < most or end == effect.estimate:
                why_not = "the test turns nowhere on that side of the estimate"
            if why_not:
                yield Figure(f"{name}: {side} limit", end if math.isfinite(end) else None, why_not=why_not)
                continue
            settings, files = self._test(asked.weights)
            yield Figure(
                f"{name}: {side} limit", end, settings | {"figure": side, "alpha": plan.alpha}, files
            )

    def _family(self) -> str:
        plan = self.case.plan
        if self.analysis.outcome.name in _FAMILIES:
            return _FAMILIES[self.analysis.outcome.name]
        if isinstance(self.analysis, ModelledAnalysis) or plan.model == "logistic":
            return "logistic"
        return "poisson" if plan.scale is RISK_RATIO else "linear"

    @cached_property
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
            files = data.regression_model(basis)
            files |= data.balanced_columns(case) if len(case.arms) > 2 else {}
        elif isinstance(statistic, LeftOut):
            score = statistic.scorer.fit.score
            settings |= {"family": "left-out", "pilot_r_squared": score.explains if score else 0}
            files = data.left_out_files(statistic)
        elif isinstance(statistic, Robust) and not isinstance(analysis, ModelledAnalysis):
            files = data.regression_model(statistic.scorer.basis)
        elif isinstance(analysis, ModelledAnalysis):
            weights = case.effective_weights
            files = data.working_model(analysis.model_without_arms)
            files |= data.columns_of_units(case) if isinstance(analysis, AdjustedYesNo) else {}
            settings["ridge"] = analysis.ridge
            if isinstance(analysis, AdjustedCount):
                settings["dispersion"] = analysis.dispersion_without_arms
        else:
            is_by_row = case.measured.sizes is None and not case.plan.scale.is_ratio
            weights = np.ones(rows) if is_by_row or case.plan.status else weights
            files = data.plain_model(case.measured.baseline, rows)
        return settings, files | data.rows_file(case, self.order, weights)

    @property
    def _exact_statistic(self) -> str:
        statistic = self.analysis.statistic
        if isinstance(statistic, RegressionT):
            return (
                "regression" if len(self.case.arms) > 2 or statistic.scorer.is_pooled else "regression, HC2"
            )
        if statistic.response.few_events:
            return "whole events"
        if statistic.response.expected is not None:
            return "log-rank"
        return _STATISTICS.get(self.case.plan.statistic, self.case.plan.statistic)

    def _p_value(self, label: str, p_value: float, has_equal_tails: bool) -> Figure:
        """Return the p-value of a sharp null."""
        case = self.case
        plan = case.plan
        if self._why_not_redone:
            return Figure(label, p_value, why_not=self._why_not_redone)
        if len(case.arms) > 2 and plan.statistic in ("welch", "robust"):
            return Figure(label, p_value, why_not="this statistic has a global test of its own")
        settings, files = self._without_arms
        own = self._of_contrast(case.first_contrast) | {
            "figure": "p",
            "test": "exact",
            "method": self._exact_statistic,
            "null": plan.null_effect if self._is_of_means or self.analysis.outcome.adds_a_constant else 0,
            "alternative": "equal tails" if has_equal_tails else plan.alternative,
        }
        if few_events := self.analysis.statistic.response.few_events:
            own |= dict(zip(("events", "one_event"), few_events, strict=True))
        return Figure(label, p_value, settings | own, files)

    def _estimate(self, label: str, asked: Hypothesis, effect: Effect) -> Figure:
        case = self.case
        value = effect.estimate
        if value is None or not math.isfinite(value) or (case.plan.scale.is_ratio and not value):
            return Figure(label, None, why_not="the data give no finite estimate")
        is_pair = sorted(asked.weights[asked.weights != 0]) == [-1, 1]
        no_pair = "" if is_pair or self._tests_any_null else "it is no pair of arms"
        if why_not := self._why_not_redone or no_pair:
            return Figure(label, value, why_not=why_not)
        method = self._method()
        settings, files = (
            self._of_pair(asked.weights, effect) if method in ("coefficient", "wins") else self._without_arms
        )
        own = self._of_contrast(asked.weights) | {"figure": "estimate", "method": method}
        if isinstance(self.analysis, ClusterRisks):  # no effect lies beyond what risks of 0 and 1 would give
            own["bound"] = float(asked.weights.clip(0).sum())
        return Figure(label, value, settings | own, files)

    def _method(self) -> str:
        analysis = self.analysis
        if isinstance(analysis.statistic, RegressionT) and len(self.case.arms) == 2:
            return "regression"
        if self._is_of_means:
            return "contrast"
        if analysis.outcome.name == "ordered":
            return "wins"
        if analysis.outcome.name == "yes/no" and isinstance(analysis, ModelledAnalysis):
            return "standardized"
        if self.case.plan.scale.is_ratio:
            return "coefficient"
        if isinstance(analysis.statistic, Robust):
            return "lin"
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
