"""All the tables of a paper, in their order, and the file in which `test` keeps them for `export`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mdesign.analysis.results import AnalysisResult
from mdesign.analysis.wording.names import Wording
from mdesign.errors import InputError
from mdesign.report.claims import by_analysis, claims_of, departure_sentence, standing_of
from mdesign.report.declared_levels import declared_levels
from mdesign.report.kept import TEST_AGAIN, latest_analysis, read_kept
from mdesign.report.looks import monitoring_tables
from mdesign.report.masthead import Masthead
from mdesign.report.paper.baseline import baseline_table
from mdesign.report.paper.columns import column_tables
from mdesign.report.paper.flow import flow_table
from mdesign.report.paper.results import results_table
from mdesign.report.supplements import supplement_tables
from mdesign.report.tables import TextTable, for_paper
from mdesign.study.declaration import record_in_force
from mdesign.study.drawn_elsewhere import NOT_DRAWN
from mdesign.study.stored import TEST_RECORD, TEST_TABLES
from mdesign.text import figure, phrase


def baseline_tables(result: AnalysisResult) -> list[TextTable]:
    """Return the baseline table of all who were randomized and, if some were lost, of those who stayed."""
    among = result.subset and f"among those with {result.subset}"
    wording = Wording(result.plan)
    levels = declared_levels(record_in_force(result.source.design, result.source.amendments)["config"])
    title = phrase("Baseline", among)
    tables = [baseline_table(result.baseline, result.arms, wording, figure(title), levels)]
    if result.stayed:
        title = f"Baseline of those who have a value of {result.outcomes[0].name}"
        tables.append(baseline_table(result.stayed, result.arms, wording, figure(title), levels))
    return tables


def _footnoted(table: TextTable, lines: Sequence[str]) -> TextTable:
    return replace(table, explanation=phrase(table.explanation, *lines, by="\n"))


def _tables_before(results: Sequence[AnalysisResult]) -> list[TextTable]:
    """Return the tables that come before the baseline. That of the looks gives the verdict."""
    tables = monitoring_tables(results)
    if tables:
        tables[0] = replace(tables[0], explanation=f"{standing_of(results)}\n{tables[0].explanation}")
    return tables


def _tables_after(results: Sequence[AnalysisResult]) -> list[TextTable]:
    supplements = [
        _footnoted(each, claims_of([result])) for result in results for each in named_supplements(result)
    ]
    return [*supplements, flow_table(results)]


def named_supplements(result: AnalysisResult) -> list[TextTable]:
    """Return the analysis's further tables, each with its name, to stand among those of others."""
    suffix = f" ({figure(result.name)})" if result.name else ""
    return [replace(each, title=each.title + suffix) for each in supplement_tables(result)]


def tables_file(results: Sequence[AnalysisResult]) -> dict[str, bytes]:
    """Return a list of the tables. That of the results also holds its other layout, and the claims.

    A table may be copied out alone, so each has its own claims and its own mark of a closed report.
    """
    first = results[0]
    claims = claims_of(results)
    is_closed = first.monitoring and first.monitoring.is_closed
    mark = " (for the monitoring committee alone)" if is_closed else ""
    trial = Masthead.of(first.source.design, first.plan.title).title

    def entry(table: TextTable) -> dict[str, Any]:
        return asdict(replace(table, title=table.title + mark, trial=trial))

    columns = [entry(_footnoted(each, claims)) for each in column_tables(results)]
    main = entry(_footnoted(results_table(*results), claims)) | {"columns": columns, "claims": claims}
    baseline, *stayed = baseline_tables(first)
    before = for_paper([*_tables_before(results), baseline], len(first.arms))
    after = for_paper([*_tables_after(results), *stayed], len(first.arms))
    tables = [*map(entry, before), main, *map(entry, after)]
    return {TEST_TABLES: json.dumps(tables, allow_nan=False).encode()}


def stored_claims(folder: Path, test: Mapping[str, Any]) -> list[str] | None:
    """Return the claims of the folder's latest analysis, or None if it kept none."""
    is_kept = TEST_TABLES in test.get("files", {}) and (folder / TEST_TABLES).exists()
    content = read_kept(folder / TEST_TABLES, test, "tables") if is_kept else []
    return next((each["claims"] for each in content if "claims" in each), None)


def stored_tables(folder: Path, layout: str = "rows") -> list[TextTable]:
    """Return the tables of the folder's latest analysis."""
    test = latest_analysis(folder)
    content = read_kept(folder / TEST_TABLES, test, "tables")
    if not any("claims" in each for each in content):
        if layout != "rows":
            raise InputError(
                f"{folder / TEST_RECORD} was written by a version that had one layout. {TEST_AGAIN}"
            )
        return _with_claims_added(content, test)
    tables: list[dict[str, Any]] = []
    for each in content:
        each.pop("claims", None)
        columns = each.pop("columns", None)
        tables += columns if columns and layout == "columns" else [each]
    return [TextTable(**each) for each in tables]


def _with_claims_added(content: Sequence[dict[str, Any]], test: Mapping[str, Any]) -> list[TextTable]:
    """Return the tables of version 1.3.0, which kept no claims, with those that its test.json can give."""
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
