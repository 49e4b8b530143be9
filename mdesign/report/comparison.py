"""A comparison as rows, a verdict and a page."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mdesign.errors import MdesignError
from mdesign.inference.power import Power, Scenario
from mdesign.model.diagnostics import Sharing, imbalance
from mdesign.model.problem import Problem, Solution
from mdesign.model.risk import Risk
from mdesign.report import plots
from mdesign.report.pages import comparison_files
from mdesign.report.tables import OTHER_KERNELS

COLUMNS = (
    "method",
    "worst_case_ratio",
    "average_ratio",
    "unstructured_ratio",
    "min_p_value",
    "power",
    "seconds",
    "power_se",
    "size",
    "size_se",
    "min_detectable_effect",
    "variance_ratio",
    "equivalent_units",
    *(f"worst_case_{kernel}" for kernel in OTHER_KERNELS),
    "support",
    "status",
    "note",
)


@dataclass(frozen=True, eq=False)
class Entry:
    """One method's design, measured."""

    solution: Solution
    risk: Risk
    other_risks: dict[str, Risk]
    exact_risk: bool
    power: Power
    variance_ratio: float
    seconds: float
    cut_short: bool


def entry_row(method: str, entry: Entry | MdesignError, scenario: Scenario) -> dict[str, Any]:
    row: dict[str, Any] = {**dict.fromkeys(COLUMNS), "method": method}
    if not isinstance(entry, Entry):
        return row | {"status": "not run", "note": f"Not run. {entry}"}

    def standard_error(rate: float) -> float:
        return math.sqrt(rate * (1 - rate) / len(scenario.tickets))

    power, distribution = entry.power, entry.solution.distribution
    basis = (
        "Exact ratios."
        if entry.exact_risk
        else f"Ratios from {distribution.total // 2:,} draws, so the worst cases run a little high."
    )
    return row | {
        "worst_case_ratio": entry.risk.worst_case,
        "average_ratio": entry.risk.average,
        "unstructured_ratio": entry.risk.unstructured,
        "min_p_value": float(distribution.largest_probability),
        "power": power.at_effect,
        "seconds": round(entry.seconds, 3),
        "power_se": standard_error(power.at_effect),
        "size": power.curve[0],
        "size_se": standard_error(power.curve[0]),
        "min_detectable_effect": power.detectable_effect,
        "variance_ratio": entry.variance_ratio,
        "equivalent_units": round(distribution.n / entry.variance_ratio)
        if entry.variance_ratio > 1e-9
        else None,
        **{f"worst_case_{kernel}": risk.worst_case for kernel, risk in entry.other_risks.items()},
        "support": len(distribution.rows),
        "status": "cut short" if entry.cut_short else "ok",
        "note": " ".join(
            [
                *(["Cut short by the time limit."] * entry.cut_short),
                basis,
                *entry.solution.notes,
                *entry.solution.warnings,
            ]
        ),
    }


def verdict(rows: list[dict[str, Any]]) -> str:
    """Names the most powerful design, and those that the simulation cannot tell from it."""
    ran = [row for row in rows if row["power"] is not None]
    best = max(ran, key=lambda row: row["power"])
    close = [
        row
        for row in ran
        if best["power"] - row["power"] <= 2 * math.hypot(best["power_se"], row["power_se"])
    ]
    pick = min(close, key=lambda row: row["worst_case_ratio"])
    rivals = [row["method"] for row in close if row is not pick]
    text = f"Under this outcome model, {pick['method']} has {pick['power']:.0%} power"
    text += "".join(
        f", against {row['power']:.0%} for complete randomization"
        for row in ran
        if row["method"] == "complete" and row is not pick
    )
    if pick["equivalent_units"]:
        text += f", and is as precise as complete randomization of {pick['equivalent_units']:,} units"
    if rivals:
        return (
            f"{text}. Its power is within simulation error of {', '.join(rivals)}; of these it has the "
            "least worst case."
        )
    return f"{text}. No other design here has as much." if len(ran) > 1 else f"{text}."


def comparison_report(
    record: dict[str, Any],
    entries: Mapping[str, Entry],
    problem: Problem,
    scenario: Scenario,
    sharing: Sharing,
) -> dict[str, bytes]:
    drawn = {
        "sharing": plots.sharing(sharing, problem.units.ids),
        "power": plots.power(
            scenario.effects.tolist(), {method: entry.power.curve for method, entry in entries.items()}
        ),
        "spectrum": plots.spectrum({method: entry.risk.spectrum for method, entry in entries.items()}),
    }
    ratios = {
        method: imbalance(entry.solution.distribution, problem.units) for method, entry in entries.items()
    }
    if any(ratios.values()):
        drawn["balance"] = plots.balance(ratios)
    if record["tradeoff"]:
        drawn["tradeoff"] = plots.tradeoff(record["tradeoff"])
    return comparison_files(record, drawn)
