"""Whether a unit's rows are its visits over time, which must not be averaged as if they were its members."""

import re
from collections.abc import Hashable, Sequence

from mdesign.errors import listing
from mdesign.tables.header import squeezed
from mdesign.tables.table import Table

_CERTAIN = re.compile(
    r"redcap(eventname|repeatinstance|repeatinstrument)|eventname|repeatinstance|timepoint|"
    r"a?visit(num|name|code)?|viscode"
)
_LIKELY = re.compile(
    r"(study|survey|follow|followup)?(event|time|wave|round|period|phase|occasion|session|"
    r"assessment|followup|day|week|month|year|date)(n[or]|num|number|id)?"
)
_VISIT = re.compile(
    r"(?i).*(baseline|endline|midline|follow.?up|screening).*|(pre|post)(\W?test)?|before|after|"
    r"(month|week|visit|wave|round|day)\W*_?\d+.*|\d+\W?(months?|weeks?)"
)
MAX_VISITS = 30


def visit_advice(
    table: Table, unit: Sequence[Hashable], taken: set[str], rows: Sequence[int] | None = None
) -> str | None:
    """What to do, if some column tells these rows of a unit apart by time."""
    rows = range(len(table)) if rows is None else rows
    units = len({unit[row] for row in rows})
    for name in (name for name in table.header if name not in taken) if units < len(rows) else ():
        texts = table.texts(name)
        levels = list(dict.fromkeys(texts[row] for row in rows))
        pairs = len({(unit[row], texts[row]) for row in rows})
        if pairs == units:
            continue
        once_each = pairs == len(rows) and (len(levels) <= 2 * len(rows) / units or "date" in squeezed(name))
        spelt = len(levels) <= MAX_VISITS and 2 * sum(
            bool(_VISIT.fullmatch(level)) for level in levels
        ) >= len(levels)
        if _CERTAIN.fullmatch(squeezed(name)) or spelt or (once_each and _LIKELY.fullmatch(squeezed(name))):
            return (
                f"The rows of one id differ in '{name}' ({listing(levels, 4)}), so they look like "
                f'visits. Choose one, as in --where "{name}={levels[-1]}".'
            )
    return None
