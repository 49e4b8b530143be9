"""When a trial's units were randomized."""

import csv
from collections import Counter
from datetime import date
from pathlib import Path

from mdesign.study.design import Study
from mdesign.study.stored import DRAW_RECORD, LOG, loosely_read, read_stored

MOST_DAYS = 31
"""A longer recruitment is counted by the month."""


def recruitment(study: Study, folder: Path, units: int) -> tuple[tuple[str, int], ...]:
    """Return each day or month with the units randomized in it; or nothing, if they were drawn elsewhere."""
    if (folder / LOG).exists():
        days = [
            row["enrolled_at"][:10] for row in csv.DictReader(read_stored(folder / LOG).decode().splitlines())
        ]
    else:
        days = [loosely_read(folder / DRAW_RECORD).get("drawn_at", "")[:10]] * units
    if study.was_drawn_elsewhere or not all(days):
        return ()
    is_brief = (date.fromisoformat(max(days)) - date.fromisoformat(min(days))).days <= MOST_DAYS
    return tuple(sorted(Counter(day if is_brief else day[:7] for day in days).items()))
