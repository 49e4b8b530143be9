"""A status with several causes: the event, those that rule it out, and censoring."""

import re
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import Column
from mdesign.options.analysis import Plan
from mdesign.options.measures import RMST
from mdesign.tables.formats.grid import text_of
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.blanks import blank_cells, record_blanks
from mdesign.tables.meaning.censoring import says_censored, says_event
from mdesign.tables.meaning.columns import is_level
from mdesign.tables.meaning.labels import unaccented
from mdesign.tables.meaning.missing import missing_cells
from mdesign.tables.meaning.quoting import quoted
from mdesign.tables.table import Table

_DENIAL = re.compile(r"\b(no|not|none|without|free|kein\w*|ohne|sans|pas|sin|sem|geen)\b|frei\b")
_LEFT_THE_TRIAL = re.compile(r"lost|ltfu|withdr|moved|complet|end of|admin|drop")


class Causes(NamedTuple):
    ended: Column
    """1 for each row that ended in any cause."""
    competing: np.ndarray | None
    """1 where that cause rules the event out. It is None if every cause counts as the event."""
    coding: str


def read_causes(table: Table, name: str, times: Column, plan: Plan) -> Causes:
    cells = table.cells(name)
    named = [str(plan.success), *plan.competing]
    meant = {cell: next((each for each in named if is_level(cell, each)), None) for cell in set(cells)}
    gaps = {cell for cell in missing_cells(table, cells) if not meant[cell]}
    censored = sorted({text_of(cell) for cell, label in meant.items() if not label and cell not in gaps})
    for label in (each for each in named if each not in meant.values()):
        fault = f"{table.name}, column '{name}' has no label '{label}'."
        if len(censored) > 1:
            raise InputError(f"{fault} {suggestion(label, censored)}")
        table.warn("absent-cause", f"{fault} Check its spelling, unless nobody has had it.", [name])
    ended = Column(name, np.array([np.nan if cell in gaps else float(bool(meant[cell])) for cell in cells]))
    suspects = [label for label in censored if _may_be_a_cause(label, named)]
    plainly_censored = sum(text in censored and text not in suspects for text in table.texts(name))
    unsettled = np.flatnonzero(ended.missing & ~times.missing).tolist()
    if not plan.blank and len(unsettled) > plainly_censored:
        raise InputError(
            f"{table.place(name, unsettled)}: a time has no cause. If these were censored, use --blank no. "
            "Only if what happened is not known, use --blank missing --missing drop."
        )
    table.applied |= {"blank", "competing", "success"}
    if plan.blank == "no" and (is_no := blank_cells(table, ended, plainly_censored >= len(unsettled))).any():
        record_blanks(table, name, plainly_censored >= len(unsettled))
        ended = Column(name, np.where(is_no, 0.0, ended.values))
        # Where the censored have no label, any label is likely to be a cause.
        suspects = [each for each in censored if each in suspects or not (says_censored(each) or each == "0")]
    elif len(censored) > 1:
        suspects = list(dict.fromkeys([*suspects, *_unexplained(censored, table.texts(name))]))
    if suspects:
        table.warn(
            "cause-censored",
            f"In '{name}', {listing(map(repr, suspects))} counts as censored, but may be a cause. If it is "
            f"'{plan.success}', spell it so in the file. If it rules that out, use --competing "
            f"{quoted(','.join([*plan.competing, *suspects]))}. If it is a censoring, write 'censored'.",
            [name],
        )
    elif len(censored) > 1:
        table.notes.append(f"In '{name}', all of these count as censored: {listing(censored, 12)}.")
    if plan.scale is RMST:
        # To count the time after a competing death as free of the event would reward that death.
        table.notes.append(f"The mean time is that free of every cause: {listing(named, 12)}.")
        return Causes(ended, None, f"{name} = {' or '.join(named)}")
    competing = np.array([float(meant[cell] in plan.competing) for cell in cells])
    return Causes(ended, competing, f"{name} = {plan.success}")


def _unexplained(censored: list[str], texts: list[str]) -> list[str]:
    """Return the labels that do not say that they are censorings. If none says so, the commonest is one."""
    others = [
        label
        for label in censored
        if not (
            label == "0"
            or says_censored(label)
            or _DENIAL.search(plain := unaccented(label))
            or _LEFT_THE_TRIAL.search(plain)
        )
    ]
    return others if others != censored else sorted(others, key=texts.count)[:-1]


def _may_be_a_cause(label: str, named: list[str]) -> bool:
    """Say whether a label that nobody named is like one that was: longer, shorter or misspelt."""
    plain = squeezed(unaccented(label))
    if says_censored(label) or _DENIAL.search(unaccented(label)) or not plain[:1].isalpha():
        return False
    causes = [cause for each in named if (cause := squeezed(unaccented(each)))[:1].isalpha()]
    return says_event(label) or any(
        cause.startswith(plain)
        or (len(cause) > 2 and cause in plain)
        or get_close_matches(plain, [cause], cutoff=0.7)
        for cause in causes
    )
