"""The report that `design` stores: its plots, page and methods paragraph."""

from typing import Any

import numpy as np

from mdesign.inference.power import describe_simulation, make_scenario, simulate_power, simulated_outcomes
from mdesign.model import bits
from mdesign.model.diagnostics import Sharing, imbalance
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem
from mdesign.model.risk import Risk, complete_risk
from mdesign.report import plots
from mdesign.report.pages import design_files
from mdesign.work import Work

POWER_UNITS = 5_000
SIMULATIONS = 400
R_SQUARED = 0.5


def design_report(
    record: dict[str, Any],
    problem: Problem,
    distribution: Distribution,
    risk: Risk,
    sharing: Sharing,
    work: Work,
) -> dict[str, bytes]:
    method, allowed, gram = record["method"], problem.allowed, problem.gram
    drawn = {"sharing": plots.sharing(sharing, problem.units.ids)}
    if gram.factor.size:
        drawn["spectrum"] = plots.spectrum({"complete": complete_risk(gram).spectrum, method: risk.spectrum})
    if ratios := imbalance(distribution, problem.units):
        drawn["balance"] = plots.balance({method: ratios})
    if allowed.n <= POWER_UNITS:
        rng = np.random.default_rng(0)
        outcomes = simulated_outcomes(gram, R_SQUARED, SIMULATIONS, rng)
        scenario = make_scenario(outcomes, allowed, None, problem.settings.alpha, SIMULATIONS, rng)
        shuffles = rng.permuted(np.tile(np.arange(allowed.n) < allowed.arm_sizes[0], (1_000, 1)), axis=1)
        designs = {
            "complete": Distribution.of(allowed.n, bits.pack(shuffles), None, allowed.mirrored),
            method: distribution,
        }
        curves = {name: simulate_power(each, scenario, work).curve for name, each in designs.items()}
        drawn["power"] = plots.power(scenario.effects.tolist(), curves)
    model = describe_simulation(gram, "the design's", R_SQUARED, SIMULATIONS)
    return design_files(record, drawn, f"{model} For another model or pilot data, use mdesign compare.")
