"""All the tables of a paper, in their order, and the file in which `test` keeps them for `export`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from mdesign.analysis.results import AnalysisResult
from mdesign.analysis.wording.names import Wording
from mdesign.errors import InputError
from mdesign.report.looks import monitoring_tables
from mdesign.report.paper.baseline import baseline_table
from mdesign.report.paper.flow import flow_table
from mdesign.report.paper.results import results_table
from mdesign.report.supplements import supplement_tables
from mdesign.report.tables import TextTable
from mdesign.study.stored import (
    EDITED,
    TEST_RECORD,
    TEST_TABLES,
    as_written,
    damaged,
    read_sealed,
    read_stored,
)
from mdesign.text import figure, phrase

_AGAIN = "Run 'mdesign test' again."


def baseline_tables(result: AnalysisResult) -> list[TextTable]:
    """Return the baseline table of all who were randomized and, if some were lost, of those who stayed."""
    among = result.subset and f"among those with {result.subset}"
    wording = Wording(result.plan)
    tables = [baseline_table(result.baseline, result.arms, wording, figure(phrase("Baseline", among)))]
    if result.stayed:
        title = f"Baseline of those who have a value of {result.outcomes[0].name}"
        tables.append(baseline_table(result.stayed, result.arms, wording, figure(title)))
    return tables


def paper_tables(results: Sequence[AnalysisResult]) -> list[TextTable]:
    baseline, *stayed = baseline_tables(results[0])
    tables = [*monitoring_tables(results), baseline]
    for result in results:
        tables.append(results_table(result))
        suffix = f" ({figure(result.name)})" if result.name else ""
        tables += [replace(each, title=each.title + suffix) for each in supplement_tables(result)]
    tables += [flow_table(results), *stayed]
    if (monitoring := results[0].monitoring) and monitoring.is_closed:
        # A table may be copied out alone.
        return [replace(each, title=f"{each.title} (for the monitoring committee alone)") for each in tables]
    return tables


def tables_file(results: Sequence[AnalysisResult]) -> dict[str, bytes]:
    return {TEST_TABLES: json.dumps(list(map(asdict, paper_tables(results))), allow_nan=False).encode()}


def stored_tables(folder: Path) -> list[TextTable]:
    """Return the tables of the folder's latest analysis."""
    if not (folder / TEST_RECORD).exists():
        raise InputError(f"{folder} holds no analysis. Run 'mdesign test' first.")
    digest = read_sealed(folder / TEST_RECORD, _AGAIN).get("files", {}).get(TEST_TABLES)
    if digest is None:
        raise InputError(f"{folder / TEST_RECORD} was written by a version that kept no tables. {_AGAIN}")
    if (data := as_written(read_stored(folder / TEST_TABLES, _AGAIN), digest)) is None:
        raise damaged(folder / TEST_TABLES, EDITED, f"Delete it. {_AGAIN}")
    return [TextTable(**each) for each in json.loads(data)]
