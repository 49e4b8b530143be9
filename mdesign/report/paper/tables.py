"""All the tables of a paper, in their order, and the file in which `test` keeps them for `export`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mdesign.analysis.results import AnalysisResult
from mdesign.analysis.wording.names import Wording
from mdesign.errors import InputError
from mdesign.report.claims import by_analysis, claims_of, departure_sentence
from mdesign.report.looks import monitoring_tables
from mdesign.report.paper.baseline import baseline_table
from mdesign.report.paper.columns import column_tables
from mdesign.report.paper.flow import flow_table
from mdesign.report.paper.results import results_table
from mdesign.report.supplements import supplement_tables
from mdesign.report.tables import TextTable
from mdesign.study.drawn_elsewhere import NOT_DRAWN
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


def _footnoted(table: TextTable, lines: Sequence[str]) -> TextTable:
    return replace(table, explanation=phrase(table.explanation, *lines, by="\n"))


def paper_tables(results: Sequence[AnalysisResult], main: Sequence[TextTable]) -> list[TextTable]:
    """Return the tables, around the `main` results. One may be copied out alone, so each has its claims."""
    baseline, *stayed = baseline_tables(results[0])
    tables = [*monitoring_tables(results), baseline, *(_footnoted(each, claims_of(results)) for each in main)]
    for result in results:
        suffix = f" ({figure(result.name)})" if result.name else ""
        tables += [
            _footnoted(replace(each, title=each.title + suffix), claims_of([result]))
            for each in supplement_tables(result)
        ]
    tables += [flow_table(results), *stayed]
    if (monitoring := results[0].monitoring) and monitoring.is_closed:
        return [replace(each, title=f"{each.title} (for the monitoring committee alone)") for each in tables]
    return tables


def tables_file(results: Sequence[AnalysisResult]) -> dict[str, bytes]:
    """Return a list of the tables. That of the results also holds its other layout, and the claims."""
    claims = claims_of(results)
    tables = list(map(asdict, paper_tables(results, [results_table(*results)])))
    main = next(each for each in tables if each["title"].startswith("Results"))
    columns = [
        each for each in paper_tables(results, column_tables(results)) if each.title.startswith("Results")
    ]
    main |= {"columns": list(map(asdict, columns)), "claims": claims}
    return {TEST_TABLES: json.dumps(tables, allow_nan=False).encode()}


def _stored(folder: Path, test: Mapping[str, Any]) -> Any:
    """Return the file's tables. Those of version 1.3.0 have no other layout, and no claims."""
    digest = test.get("files", {}).get(TEST_TABLES)
    if digest is None:
        raise InputError(f"{folder / TEST_RECORD} was written by a version that kept no tables. {_AGAIN}")
    if (data := as_written(read_stored(folder / TEST_TABLES, _AGAIN), digest)) is None:
        raise damaged(folder / TEST_TABLES, EDITED, f"Delete it. {_AGAIN}")
    return json.loads(data)


def stored_claims(folder: Path, test: Mapping[str, Any]) -> list[str] | None:
    """Return the claims of the folder's latest analysis, or None if it kept none."""
    is_kept = TEST_TABLES in test.get("files", {}) and (folder / TEST_TABLES).exists()
    return next(
        (each["claims"] for each in (_stored(folder, test) if is_kept else ()) if "claims" in each), None
    )


def stored_tables(folder: Path, layout: str = "rows") -> list[TextTable]:
    """Return the tables of the folder's latest analysis."""
    if not (folder / TEST_RECORD).exists():
        raise InputError(f"{folder} holds no analysis. Run 'mdesign test' first.")
    test = read_sealed(folder / TEST_RECORD, _AGAIN)
    content = _stored(folder, test)
    if any("claims" in each for each in content):
        tables: list[dict[str, Any]] = []
        for each in content:
            each.pop("claims", None)
            columns = each.pop("columns", None)
            tables += columns if columns and layout == "columns" else [each]
        return [TextTable(**each) for each in tables]
    if layout != "rows":
        raise InputError(f"{folder / TEST_RECORD} was written by a version that had one layout. {_AGAIN}")
    analyses = test.get("analyses") or [test]
    departures = [(each.get("name"), departure_sentence(each["departures"])) for each in analyses]
    claims = [
        NOT_DRAWN if test.get("drawn_elsewhere") else "",
        *map(figure, by_analysis(departures, len(analyses))),
    ]
    return [
        _footnoted(TextTable(**each), claims if each["title"].startswith("Results") else ())
        for each in content
    ]
