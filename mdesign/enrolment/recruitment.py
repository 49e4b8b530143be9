"""When a trial's units were randomized."""

import csv
from collections import Counter
from datetime import date
from pathlib import Path

from mdesign.enrolment.log import log_of
from mdesign.enrolment.trial_so_far import read_records
from mdesign.study.design import Study, read_study
from mdesign.study.ledger import read_arrivals
from mdesign.study.stored import DRAW_RECORD, loosely_read

MOST_DAYS = 31
"""A longer recruitment is counted by the month."""


def _times_of_enrolment(study: Study, folder: Path) -> list[str]:
    """Return the times that the log gives. They come from the records, since someone may have it open."""
    if study.declaration:
        return [each.record["enrolled_at"] for each in read_arrivals(folder, study.record["registration"])]
    so_far = read_records(read_study(folder), folder)  # `study` may be all the waves as one
    log = log_of(so_far.waves) if so_far else b""
    return [row["enrolled_at"] for row in csv.DictReader(log.decode().splitlines())]


def recruitment(study: Study, folder: Path, units: int) -> tuple[tuple[str, int], ...]:
    """Return each day or month with the units randomized in it; or nothing, if they were drawn elsewhere."""
    times = (
        _times_of_enrolment(study, folder) or [loosely_read(folder / DRAW_RECORD).get("drawn_at", "")] * units
    )
    days = [time[:10] for time in times]
    if study.was_drawn_elsewhere or not all(days):
        return ()
    is_brief = (date.fromisoformat(max(days)) - date.fromisoformat(min(days))).days <= MOST_DAYS
    return tuple(sorted(Counter(day if is_brief else day[:7] for day in days).items()))
