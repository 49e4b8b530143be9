"""Which rows of a time to an event ended in the event."""

import re
from dataclasses import replace

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import Column
from mdesign.tables.formats.grid import text_of
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.blanks import FEW_GAPS
from mdesign.tables.meaning.labels import unaccented
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.meaning.yes_or_no import check_yes_or_no
from mdesign.tables.table import Table

_CENSORED = (
    r"censored|zensiert|censure+s?|censurad[oa]s?|censurat[oaie]|gecensureerd|censurerad|ocenzurowan\w+"
)
_FREE_OF_EVENT = (
    r"alive|living|surviv(ed|or)|(event|disease|relapse|progression)free|noevent|lebt|lebend|vivante?|viv[oa]|"
    r"(not|non)(dead|died)|ongoing|losttofollowup"
)
_NEGATED = re.compile(r"(is)?(not|non|un|nicht)")
_NAMED_CENSORED = re.compile(rf"\w*(cnsr|{_CENSORED})\w*|(is|still)?({_FREE_OF_EVENT})(flag|fl|yn|at\w+)?")
_PERHAPS_CENSORED = re.compile(
    r"\w*(cens|censor|censoring|zens|zensur|zensierung)(flag|fl|ind|indicator|yn|\d*)"
)
_NAMED_EVENT = re.compile(
    r"(is|had|has)?(event|evnt|died|dead|death|deceased|relapsed?|failed|failure|ereignis)(flag|fl|yn)?"
)
FEW_TIED = 3
MOST_CAUSES = 12
SEVERAL_CAUSES = (
    "If it holds several causes, name the event with --success, and those that rule it out with --competing."
)


def _plain(text: str) -> str:
    return squeezed(unaccented(text))


def says_censored(text: str) -> bool:
    plain = _plain(text)
    is_denied = _NEGATED.match(plain) and re.search(rf"cnsr|{_CENSORED}", plain)
    return bool(_NAMED_CENSORED.fullmatch(plain)) and not is_denied


def says_event(text: str) -> bool:
    return bool(_NAMED_EVENT.fullmatch(_plain(text)))


def _meaning_of_one(table: Table, flag: Column, is_coded: bool) -> tuple[bool, str] | None:
    """Return whether the rows read as 1 are censored, and where the file says so; None if it is silent."""
    cells = table.cells(flag.name)
    for value in (1, 0):
        for row in np.flatnonzero(flag.values == value)[:1]:
            label = text_of(cells[row])
            if says_censored(label) or says_event(label):
                return says_censored(label) == bool(value), f"its level '{label}'"
    if is_coded:
        return None
    if says_censored(flag.name) or says_event(flag.name):
        return says_censored(flag.name), "its name"
    description = table.descriptions.get(flag.name, "")
    if re.fullmatch(
        rf"censor|({_CENSORED})(flag|indicator)?(1yes\w*)?|\w*1({_CENSORED})\w*", _plain(description)
    ):
        return True, f"its label '{description}'"
    return None


def _success_flag(table: Table, flag: Column, value: float) -> str:
    """Return the flag that confirms the cells that were read as this value, as the file spells them."""
    rows = np.flatnonzero(flag.values == value)
    return f"--success {quoted(table.texts(flag.name)[rows[0]]) if len(rows) else 1}"


def read_events(table: Table, flag: Column, option: str, is_coded: bool) -> Column:
    """Return a column with 1 for an event, and 0 for a censored time.

    `option` is --event or --censored, and `is_coded` says whether --success chose the level.
    """
    if squeezed(flag.name) == "cnsr":  # CDISC numbers the reasons for censoring from 1
        flag = replace(flag, values=np.where(flag.values > 1, 1, flag.values))
    check_yes_or_no(
        table,
        flag,
        option,
        f"{SEVERAL_CAUSES} Otherwise recode it as 1 "
        f"{'for the event' if option == '--event' else 'if censored'}, and else 0.",
    )
    said = _meaning_of_one(table, flag, is_coded)
    if said and said[0] != (option == "--censored"):
        meaning, other = ("censored", "--censored") if said[0] else ("the event", "--event")
        insist = (
            f", or if that is wrong add {_success_flag(table, flag, 1)}" if "level" not in said[1] else ""
        )
        raise InputError(
            f"{table.name}, column '{flag.name}': by {said[1]}, what {option} reads as 1 is {meaning}. Use "
            f"{other} {quoted(flag.name)} in its place{insist}."
        )
    return flag if option == "--event" else Column(flag.name, 1 - flag.values, unit="reversed")


def doubt_direction(table: Table, times: Column, events: Column, option: str) -> None:
    """Warn if events and censorings seem to be the wrong way round.

    Those who are followed longest are mostly censored, and all are if follow-up ends at one time.
    """
    known = ~events.missing & ~times.missing
    ended = events.values[known]
    lasted = times.values[known]
    if not len(ended) or _meaning_of_one(table, events, False):
        return
    last = ended[lasted == lasted.max()]
    longest = ended[lasted >= np.quantile(lasted, 0.9)]
    if len(last) >= max(FEW_TIED, len(ended) / 10) and last.all() and not ended.all():
        cause = f"all {len(last)} rows with the longest time count as events"
    elif option == "--event" and _PERHAPS_CENSORED.fullmatch(_plain(events.name)) and longest.mean() > 0.5:
        cause = "its name speaks of censoring, and most of the longest times count as events"
    else:
        return
    other = "--censored" if option == "--event" else "--event"
    table.warn(
        "event-direction",
        f"'{events.name}' may be the wrong way round: {cause}. If so, use {other} {quoted(events.name)}; if "
        f"not, add {_success_flag(table, events, option == '--event')}.",
        [events.name],
    )


def check_times(table: Table, times: Column, events: Column) -> None:
    table.refuse_cells(
        times.name,
        times.values < 0,
        "a time cannot be negative. Correct it or, if it is a code for missing, list it in --missing-values.",
    )
    censored = events.values == 0
    ended = events.values == 1
    for lacking, state in ((times.missing, "blank"), (times.values == 0, "0")):
        rows = np.flatnonzero(lacking & censored).tolist()
        if len(rows) < min(FEW_TIED, max(censored.sum(), 1)) or (lacking & ended).sum() > ended.sum() / 10:
            continue
        fault = (
            f"{table.place(times.name, rows)}: the time is {state} just where there was no event. These "
            "units are censored, not missing, and to leave them out would bias the result. The censored "
            "need a time too: give each the time until it was last seen."
        )
        if len(rows) >= censored.sum() / 2:
            raise InputError(fault)
        table.warn("censored-without-time", fault, [times.name])
    if times.is_zero_or_one:
        table.warn(
            "times-like-events",
            f"The times in '{times.name}' are all 0 or 1. Check that it is not the event's column.",
            [times.name],
        )


def doubt_blank_events(table: Table, times: Column, events: Column) -> None:
    """Warn if many rows have a time and no status, as when only the causes were written down."""
    gaps = events.missing & ~times.missing
    if not table.reading.blank and gaps.mean() > FEW_GAPS:
        table.warn(
            "blank-flag",
            f"{table.place(events.name, np.flatnonzero(gaps).tolist())}: a time has no status, and is left "
            "out. If empty means no, use --blank no; if it means that the status is not known, use --blank "
            "missing.",
            [events.name],
        )
