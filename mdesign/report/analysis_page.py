"""The page that `test` writes for the paper, and its plots. It gets passed around, so it names no unit."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from mdesign.analysis.results import AnalysisResult
from mdesign.doubt import as_doubt, said_once
from mdesign.report.amendments import unnamed_amendment
from mdesign.report.analysis_figures import analysis_figures, prefixes_of
from mdesign.report.looks import monitoring_tables, standing
from mdesign.report.pages import render
from mdesign.report.paper.flow import flow_table
from mdesign.report.paper.results import results_table
from mdesign.report.paper.tables import baseline_tables
from mdesign.report.reading import reading_sentence, reading_table
from mdesign.report.sentences import results_sentence
from mdesign.report.supplements import supplement_tables
from mdesign.study.stored import TEST_PAGE
from mdesign.text import sentences_of
from mdesign.version import __version__


def _remarks(texts: Iterable[str]) -> list[str]:
    """Return the remarks with no hashes, and with each caveat only where it first comes."""
    said: set[str] = set()
    remarks = []
    for text in texts:
        text = re.sub(r" \(SHA-256 \w+\)", "", text)
        opening, *caveats = sentences_of(text)
        remarks.append(" ".join([opening, *(each for each in caveats if each not in said)]))
        said.update(caveats)
    return remarks


def _section(result: AnalysisResult, prefix: str) -> dict[str, Any]:
    warnings = said_once(as_doubt(each).without_ids() for each in result.messages.warnings)
    return {
        "result": result,
        "prefix": prefix,
        "sentence": results_sentence(result),
        "table": results_table(result),
        "supplements": list(supplement_tables(result)),
        "remarks": {"warnings": _remarks(warnings), "notes": _remarks(result.messages.notes)},
        "reading": reading_sentence(result.source.read),
        "columns": reading_table(result.source.read),
    }


def analysis_files(results: Sequence[AnalysisResult]) -> dict[str, bytes]:
    monitoring = results[0].monitoring
    baseline, *stayed = baseline_tables(results[0])
    return render(
        "test",
        TEST_PAGE,
        analysis_figures(results),
        record=results[0],
        version=__version__,
        sections=list(map(_section, results, prefixes_of(results))),
        standing=monitoring and standing(monitoring),
        monitoring_tables=monitoring_tables(results),
        baseline=baseline,
        attrition=[flow_table(results), *stayed],
        amendments=Counter(map(unnamed_amendment, results[0].source.amendments)),
    )
