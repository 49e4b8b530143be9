"""A comparison as rows and a page."""

import math
from collections.abc import Mapping
from typing import Any

from mdesign.errors import MdesignError
from mdesign.model.diagnostics import Sharing, imbalance
from mdesign.model.problem import Problem
from mdesign.planning.contest import Entry
from mdesign.planning.power import Scenario
from mdesign.report import plots
from mdesign.report.comparison_tables import comparison_tables
from mdesign.report.figures.description import Description
from mdesign.report.figures.drawing import font_warnings, for_page
from mdesign.report.masthead import METHODS, Masthead
from mdesign.report.pages import render
from mdesign.report.verdict import recommendation
from mdesign.study.records import ComparisonRecord, Row
from mdesign.tables.formats.cells import csv_bytes


def entry_row(method: str, entry: Entry | MdesignError, simulations: int) -> Row:
    if not isinstance(entry, Entry):
        blank: Any = dict.fromkeys(Row.__annotations__)
        return blank | {"method": method, "status": "not run", "note": f"Not run. {entry}"}

    def error(rate: float, trials: int = simulations) -> float:
        return math.sqrt(rate * (1 - rate) / trials)

    def worst(kernel: str) -> float | None:
        return entry.other_risks[kernel].worst_case if kernel in entry.other_risks else None

    plain = entry.on_main_outcomes.plain
    adjusted = entry.on_main_outcomes.adjusted
    other = entry.on_mixed_shapes
    distribution = entry.solution.distribution
    other_adjusted = other.adjusted if other else None
    remarks = ["Cut short by the time limit."] if entry.cut_short else []
    if entry.exact_risk:
        remarks.append("Exact ratios.")
    else:
        splits = len(distribution.partitions[0])
        remarks.append(f"Ratios from {splits:,} splits drawn, so the worst cases run a little high.")
    ratio = plain.variance_ratio or 0
    return Row(
        method=method,
        worst_case_ratio=entry.risk.worst_case,
        average_ratio=entry.risk.average,
        unstructured_ratio=entry.risk.unstructured,
        min_p_value=float(distribution.largest_probability),
        power=plain.power,
        seconds=round(entry.seconds, 3),
        power_se=error(plain.power),
        size=plain.curve[0],
        size_se=error(plain.curve[0]),
        min_detectable_effect=plain.detectable_effect,
        variance_ratio=plain.variance_ratio,
        equivalent_units=round(distribution.n / ratio) if ratio > 1e-9 else None,
        worst_case_linear=worst("linear"),
        worst_case_polynomial=worst("polynomial"),
        worst_case_gaussian=worst("gaussian"),
        support=len(distribution.rows),
        status="cut short" if entry.cut_short else "ok",
        note=" ".join([*remarks, *entry.solution.notes, *entry.solution.warnings]),
        adjusted_power=adjusted.power if adjusted else None,
        adjusted_power_se=error(adjusted.power) if adjusted else None,
        adjusted_variance_ratio=adjusted.variance_ratio if adjusted else None,
        other_power=other.plain.power if other else None,
        other_variance_ratio=other.plain.variance_ratio if other else None,
        other_adjusted_power=other_adjusted.power if other_adjusted else None,
        other_adjusted_variance_ratio=other_adjusted.variance_ratio if other_adjusted else None,
        robustness=entry.settings.robustness if entry.settings.method == "gsw" else None,
        guess_rate=entry.guess_rate,
        learned_power=entry.learned[0] if entry.learned else None,
        learned_power_se=error(*entry.learned) if entry.learned else None,
        recommended_power=entry.recommended[0] if entry.recommended else None,
        recommended_power_se=error(*entry.recommended) if entry.recommended else None,
    )


def comparison_report(
    record: ComparisonRecord,
    entries: Mapping[str, Entry],
    problem: Problem,
    scenario: Scenario,
    sharing: Sharing,
) -> dict[str, bytes]:
    """Return the comparison's files. If a font is missing, the record gains a warning."""
    drawn: dict[str, Description] = {
        "sharing": plots.sharing(sharing, problem.units.ids),
        "power": plots.power(
            scenario.effects.tolist(),
            {method: entry.on_main_outcomes.best.curve for method, entry in entries.items()},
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
    drawn = drawn if problem.settings.plots else {}
    record["warnings"] += font_warnings(drawn)
    files = render(
        "compare",
        "compare.html",
        for_page(drawn),
        record=record,
        masthead=Masthead(record.get("title")),
        methods=METHODS,
        recommended=recommendation(record),
        tables=comparison_tables(record),
        outcome_model=record["outcome_model"],
    )
    for name, lines in (("compare.csv", record["designs"]), ("tradeoff.csv", record["tradeoff"])):
        if lines:
            files[name] = csv_bytes([list(lines[0]), *(list(line.values()) for line in lines)])
    return files
