"""The report that `design` stores: its plots, page and methods paragraph."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mdesign.errors import MdesignError
from mdesign.model.diagnostics import Sharing, imbalance
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem
from mdesign.model.risk import Risk, complete_risk
from mdesign.optimizer.engines.budgets import QUICK_EFFORT
from mdesign.optimizer.methods.registry import solve
from mdesign.planning import outcome_models
from mdesign.planning.power import Scenario, simulate
from mdesign.report import plots
from mdesign.report.figures.description import Description
from mdesign.report.figures.drawing import font_warnings, for_page
from mdesign.report.pages import design_files
from mdesign.report.verdict import against_best_rival, best_simulated
from mdesign.study.records import DesignRecord
from mdesign.work import Work

POWER_UNITS = 5_000
MATCHED_UNITS = 300
"""Matched pairs are a rival up to this size. Beyond it, finding them would take longer than the design."""
RIVAL_DRAWS = 1_000
SIMULATIONS = 1_000
R_SQUARED = 0.5


def design_report(
    record: DesignRecord,
    problem: Problem,
    distribution: Distribution,
    risk: Risk,
    sharing: Sharing,
    work: Work,
) -> dict[str, bytes]:
    """Return the report's files. If a font is missing, the record gains a warning."""
    method = record["method"]
    n = problem.space.n
    gram = problem.gram
    drawn: dict[str, Description] = {"sharing": plots.sharing(sharing, problem.units.ids)}
    if gram.factor.size:
        drawn["spectrum"] = plots.spectrum({"complete": complete_risk(gram).spectrum, method: risk.spectrum})
    if ratios := imbalance(distribution, problem.units):
        drawn["balance"] = plots.balance({method: ratios})
    headline = None
    count = min(SIMULATIONS, 2_000_000 // n)
    if n <= POWER_UNITS and not problem.settings.waves and work.effort > QUICK_EFFORT:
        rng = np.random.default_rng(0)
        scenario = Scenario.of(
            outcome_models.from_no_kernel(problem.units, R_SQUARED, count, rng), problem, None, count, rng
        )
        results = {
            name: simulate(each, scenario, work, variances=False)
            for name, each in {**_rivals(problem, work), method: distribution}.items()
        }
        drawn["power"] = plots.power(
            scenario.effects.tolist(), {name: each.best.curve for name, each in results.items()}
        )
        powers = {name: best_simulated(each, count) for name, each in results.items()}
        headline = (
            f"On simulated outcomes of mixed shapes, with an effect of {scenario.effect:g} "
            f"standard deviations, {against_best_rival(powers, bool(problem.settings.strata))}"
        )
    model = outcome_models.describe(
        outcome_models.BUILT if problem.units.covariates else None, R_SQUARED, count
    )
    drawn = drawn if problem.settings.plots else {}
    record["warnings"] += font_warnings(drawn)
    return design_files(
        record, for_page(drawn), f"{model} For another model or pilot data, use mdesign compare.", headline
    )


def _rivals(problem: Problem, work: Work) -> dict[str, Distribution]:
    """Return the designs that a statistician would otherwise use, if they keep the restrictions cheaply."""
    can_match = problem.units.n <= MATCHED_UNITS and problem.units.covariates
    rivals = {}
    for name in ("complete", "pairs") if can_match else ("complete",):
        settings = replace(problem.settings, method=name, draws=RIVAL_DRAWS, max_prob=None)
        with suppress(MdesignError):
            rivals[name] = solve(replace(problem, settings=settings), Work(effort=0.01)).distribution
    return rivals
