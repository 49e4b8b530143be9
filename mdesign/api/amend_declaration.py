"""`mdesign.amend` with a revised config: what it changes in a declared study, if it may."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mdesign.errors import InputError, listing
from mdesign.options.columns import DeclaredColumn
from mdesign.options.declaring import as_config
from mdesign.options.design import Settings
from mdesign.study.declaration import AMENDABLE
from mdesign.study.design import recipe_of
from mdesign.study.records import Correction, DesignRecord
from mdesign.study.stored import sha256
from mdesign.tables.config import Config, load_settings
from mdesign.tables.formats.decoding import read_bytes
from mdesign.tables.meaning.labels import level_key
from mdesign.tables.protocol import declared_settings
from mdesign.tables.written_plan import read_plan

_DECIDES_NOTHING = ("jobs", "strict", "control", "pilot")
"""Keys that are not compared as they are. The arms' order holds the control; a pilot's score is stored."""


def revision(record: DesignRecord, now: Settings, config: Config) -> tuple[list[Correction], dict[str, Any]]:
    """Return the changes in words, and the amendable keys as they will stand.

    A key that the revised config leaves out stays as it is.
    """
    source = str(config) if not isinstance(config, dict) else "The config"
    asked, _, given = load_settings(config, {})
    kept = {key: getattr(now, key) for key in (*AMENDABLE, "id", "covariates") if key not in given}
    asked = replace(asked, **kept, guess_rate=asked.guess_rate or now.guess_rate)
    _check_same_columns(now, asked, source)
    revised = declared_settings(asked, given, source)
    fixed = sorted(given - {*AMENDABLE, *_DECIDES_NOTHING, "plan"})
    differing = [key for key in fixed if getattr(revised, key) != getattr(now, key)]
    if "control" in given and revised.arm_names != now.arm_names:
        differing.append("control")
    if revised.plan and (
        "plan" not in record
        or read_plan(revised.plan, recipe_of(record))["sha256"] != record["plan"]["sha256"]
    ):
        differing.append("plan")
    # The pilot's file need not outlive the design, so only one that is still there is compared.
    if revised.pilot and Path(revised.pilot).is_file():
        digest = sha256(read_bytes(revised.pilot))
        differing += [] if any(each["sha256"] == digest for each in record["inputs"]) else ["pilot"]
    if differing:
        raise InputError(
            f"{source} changes {listing(map(repr, differing))}. An amendment may change the columns' ranges "
            "and levels, 'missing' and 'size'; the rest is what was registered. Nothing was recorded. "
            "Put that back, or leave it out."
        )
    if not (changes := list(_changes(now, revised))):
        raise InputError(f"{source} declares what the study has already. Nothing was recorded.")
    columns = {name: as_config(revised.columns[name]) for name in now.columns}
    size = {"size": revised.size} if revised.size != now.size else {}
    return changes, {"columns": columns, "missing": revised.missing, **size}


def _check_same_columns(now: Settings, revised: Settings, source: str) -> None:
    kinds = [
        {(name, bool(each.levels), each.takes_dates) for name, each in one.columns.items()}
        for one in (now, revised)
    ]
    if differing := sorted({name for name, *_ in kinds[0] ^ kinds[1]}):
        raise InputError(
            f"{source} adds, drops or changes the kind of {listing(map(repr, differing))}. The rule balances "
            f"the columns that were registered, so list them all: {listing(now.columns, 40)}. Nothing was "
            "recorded."
        )


def check_spellings(declared: dict[str, Any], ever: dict[str, DeclaredColumn]) -> None:
    """Raise if a level is an earlier one respelt, which would split its units between two levels."""
    for name, column in declared["columns"].items():
        known = {level_key(level): level for level in ever[name].levels or ()}
        for level in column["levels"] or ():
            if known.get(level_key(level), level) != level:
                raise InputError(
                    f"In '{name}', '{level}' was declared as '{known[level_key(level)]}'. Keep that "
                    "spelling. Nothing was recorded."
                )


def _changes(now: Settings, revised: Settings) -> Iterator[Correction]:
    for name, was in now.columns.items():
        column = revised.columns[name]
        if column.in_words != was.in_words:
            yield Correction(column=name, was=was.in_words, now=column.in_words)
        if column.label != was.label:
            yield Correction(column=f"the label of {name}", was=was.label or name, now=column.label or name)
    if revised.size != now.size:
        sizes = [str(each.size or "no limit") for each in (now, revised)]
        yield Correction(column="size", was=sizes[0], now=sizes[1])
    if revised.missing != now.missing:
        yield Correction(column="missing values", was=now.missing, now=revised.missing)
