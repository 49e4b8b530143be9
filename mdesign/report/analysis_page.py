"""The page that `test` writes for the paper, and its plots. It gets passed around, so it names no unit."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from mdesign.analysis.results import AnalysisResult
from mdesign.doubt import Doubt, as_doubt, said_once
from mdesign.report.amendments import unnamed_amendments
from mdesign.report.analysis_figures import prefixes_of, wants_figures
from mdesign.report.claims import by_analysis, caveats_of, plan_hash, standing_of
from mdesign.report.figures.description import Chart, Flow
from mdesign.report.figures.drawing import for_page
from mdesign.report.looks import monitoring_tables
from mdesign.report.masthead import Masthead
from mdesign.report.pages import render
from mdesign.report.paper.flow import flow_table
from mdesign.report.paper.results import results_table
from mdesign.report.paper.tables import baseline_tables
from mdesign.report.reading import reading_sentence, reading_table
from mdesign.report.sentences import results_sentence
from mdesign.report.supplements import supplement_tables
from mdesign.report.tables import TextTable, for_paper
from mdesign.study.stored import TEST_PAGE
from mdesign.text import sentences_of
from mdesign.version import __version__

_FLAG = re.compile(r"(?<![\w-])--[a-z]")


def _remarks(
    results: Sequence[AnalysisResult], texts: Callable[[AnalysisResult], Iterable[str]]
) -> list[str]:
    """Return the remarks with no hashes and no hints about flags, and each caveat only once."""
    found = [
        (each.name, text.replace(f" (SHA-256 {plan_hash(each)})", ""))
        for each in results
        for text in texts(each)
    ]
    said: set[str] = set()
    remarks = []
    for text in by_analysis(found, len(results)):
        opening, *caveats = sentences_of(text)
        remarks.append(
            " ".join([opening, *(each for each in caveats if each not in said and not _FLAG.search(each))])
        )
        said.update(caveats)
    return remarks


def _warnings(result: AnalysisResult) -> list[Doubt]:
    """Return the warnings, less that of missing outcomes, since the caveat just above them has it."""
    doubts = map(as_doubt, result.messages.warnings)
    return said_once(each.without_ids() for each in doubts if each.kind != "outcomes-missing")


def _section(result: AnalysisResult, prefix: str) -> dict[str, Any]:
    return {
        "result": result,
        "prefix": prefix,
        "sentence": results_sentence(result, with_verdict=False),
        "supplements": for_paper(supplement_tables(result), len(result.arms)),
    }


def _columns_read(results: Sequence[AnalysisResult]) -> TextTable:
    tables = [reading_table(each.source.read) for each in results]
    rows = dict.fromkeys(tuple(row) for table in tables for row in table.rows)
    return replace(tables[0], rows=list(map(list, rows)))


def analysis_files(results: Sequence[AnalysisResult], figures: dict[str, Chart | Flow]) -> dict[str, bytes]:
    baseline, *stayed = baseline_tables(results[0])
    arms = len(results[0].arms)
    return render(
        "test",
        TEST_PAGE,
        for_page(figures) if wants_figures(results) else {},
        record=results[0],
        version=__version__,
        masthead=Masthead.of(results[0].source.design, results[0].plan.title),
        results=results_table(*results),
        caveats=caveats_of(results, is_beside_notes=True),
        said={
            "warnings": _remarks(results, _warnings),
            "notes": _remarks(results, lambda each: each.messages.notes),
        },
        meanings=_remarks(results, lambda each: [each.meaning]),
        assumptions=by_analysis(
            [(each.name, text) for each in results for text in sentences_of(each.assumes)], len(results)
        ),
        readings=_remarks(results, lambda each: [reading_sentence(each.source.read, names_rows=False)]),
        columns=_columns_read(results),
        sections=list(map(_section, results, prefixes_of(results))),
        standing=standing_of(results),
        monitoring_tables=for_paper(monitoring_tables(results), arms),
        baseline=for_paper([baseline], arms),
        attrition=for_paper([flow_table(results), *stayed], arms),
        amendments=Counter(unnamed_amendments(results[0].source.amendments)),
    )
