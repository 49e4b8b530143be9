"""Warnings about a study: those that design.json keeps, and that of an analysis which is out of date."""

import re
from typing import Any

from mdesign.doubt import Doubt, with_kinds
from mdesign.study.records import DesignRecord
from mdesign.study.stored import TEST_RECORD

_KINDS_BY_WORDS = {
    r"--cluster\b": "maybe-clusters",
    r"--(where|skip-rows|hidden-rows)\b": "rows-chosen",
    r"--drawn\b": "arms-column",
    r"--encoding\b": "encoding",
    "ids are row numbers": "row-number-ids",
    "taken to be the control": "which-control",
}


def _of_earlier_release(text: str) -> Doubt:
    """Tell what `test` needs from the words alone, which are all that 1.3.0 and before kept."""
    kind = next((kind for words, kind in _KINDS_BY_WORDS.items() if re.search(words, text)), "other")
    return Doubt(kind, text, re.findall(r"(?<!\w)'(.+?)'(?!\w)", text))


def doubts_in(record: DesignRecord) -> list[Doubt]:
    texts = record["warnings"]
    if "warning_kinds" in record:
        return list(map(Doubt, record["warning_kinds"], texts, record["warning_columns"]))
    return [each if isinstance(each, Doubt) else _of_earlier_release(each) for each in texts]


def as_published(record: DesignRecord) -> dict[str, Any]:
    """Return the record with each warning's kind and columns."""
    if "warning_kinds" in record:
        return dict(record)
    doubts = doubts_in(record)
    columns = [list(each.columns) for each in doubts]
    return with_kinds({**record, "warnings": doubts, "warning_columns": columns})


def stale_analysis(since: str) -> Doubt:
    """Return the warning that the latest analysis came before this change."""
    return Doubt("stale-analysis", f"{TEST_RECORD} was written before {since}. Run 'mdesign test' again.")
