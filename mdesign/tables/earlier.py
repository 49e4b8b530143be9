"""The earlier data of `design --pilot`, read as the trial's own columns are, and the score that they give."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError, listing
from mdesign.model.pilot_learning import People, as_predictor, learned_score
from mdesign.model.pilot_score import PILOT_SCORE, PilotScore, Predictor, ScoreRecord
from mdesign.model.units import CLUSTER_SIZE, Column, Units
from mdesign.options.design import Settings
from mdesign.options.reading import Reading
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.arrivals import check_same_unit, of_people, read_like, source_column
from mdesign.tables.meaning.blanks import declared_labels
from mdesign.tables.meaning.clusters import Clusters
from mdesign.tables.meaning.ids import guess_id_column, named_like_id
from mdesign.tables.meaning.pilots import with_outcome
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.meaning.summaries import refuse_summaries
from mdesign.tables.table import Table, read_table
from mdesign.text import percent

FEWEST_UNITS = 10
MOST_UNITS = 20_000
LEAST_USEFUL, SUSPICIOUS = 0.01, 0.98
"""Shares of the outcome that a score predicts. Below the first it is not used; above the second, doubted."""
IN_MEMORY = "(a table)"
_NO_LAYOUT = (
    "The options that choose a sheet, a header or rows do not reach --pilot, so save it as a plain table."
)


@dataclass(frozen=True, eq=False)
class Learned:
    """A score that was learned from a pilot, with the remarks on reading the pilot's file."""

    record: ScoreRecord
    source: dict[str, str]
    """The role, name and SHA-256 of the pilot's file."""
    notes: list[str]
    warnings: list[Doubt]

    @property
    def score(self) -> PilotScore | None:
        """Return the score, or None if it predicts too little to be used."""
        return PilotScore(self.record) if self.record["r_squared"] >= LEAST_USEFUL else None


def split_off_pilot(options: Mapping[str, Any]) -> tuple[dict[str, Any], Source | None]:
    """Return options that a config could hold, and any pilot that was given as a table in memory."""
    pilot = options.get("pilot")
    if pilot is None or isinstance(pilot, str | Path):
        return dict(options), None
    return {**options, "pilot": IN_MEMORY}, pilot


def learn_from_pilot(in_memory: Source | None, settings: Settings, units: Units) -> Learned:
    """Return the score for units like these. Remarks on reading the pilot come with it."""
    if units.has(PILOT_SCORE):
        raise InputError(f"The trial has a column '{PILOT_SCORE}', which --pilot adds itself. Rename it.")
    shared = {
        key: getattr(settings, key)
        for key in ("encoding", "decimal", "date_order", "missing_values", "blank", "strict")
    }
    try:
        table = read_table(settings.pilot if in_memory is None else in_memory, Reading(**shared), "pilot")
        refuse_summaries(table, None)
        refuse_summaries(chosen_rows(table), None)
    except InputError as error:
        raise InputError(f"{error} {_NO_LAYOUT}") from None
    table.applied |= set(shared)  # they were given for the trial's own file
    table.success_option = "--pilot-success"
    table, outcome = with_outcome(
        table, settings.pilot_outcome or "", "--pilot-outcome", settings.pilot_success
    )
    table.notes += [
        f"{table.name}: {each['count']:,} row(s) have {each['reason']}." for each in table.left_out
    ]
    clusters = Clusters.of(*table.with_key(settings.cluster, "--cluster")) if settings.cluster else None
    if not clusters:
        _check_ids(table, units)
    rows = _read_columns(table, units, settings, outcome.name, clusters)
    columns = rows
    by_unit = outcome
    if clusters:
        columns = [clusters.shared(table, each) if each.levels else clusters.mean(each) for each in rows]
        by_unit = clusters.mean(outcome)
    elif len(table) > MOST_UNITS:
        table.notes.append(f"{table.name}: the score is learned from {MOST_UNITS:,} rows, taken at random.")
        sample = np.random.default_rng(settings.seed).choice(len(table), MOST_UNITS, replace=False)
        columns = [each.take(sample) for each in rows]
        by_unit = outcome.take(sample)
    predictors, used = _predictors(table, columns, by_unit)
    people = People([rows[k] for k in used], outcome.values, clusters.of_row) if clusters else None
    record = learned_score(predictors, [columns[k] for k in used], by_unit, people, settings.seed % 2**32)
    source = {"role": "pilot", "name": Path(table.name).name, "sha256": table.sha256}
    learned = Learned(record, source, table.notes, table.warnings)
    table.warnings += _doubts(learned, units, table.name)
    _doubt_ranges(table, predictors, settings)
    table.refuse_doubts()
    return learned


def _check_ids(table: Table, units: Units) -> None:
    """Raise if a unit has several rows, since each would then help to predict the others."""
    name = source_column(table, units.id_name or "") or guess_id_column(
        table, {each.name for each in units.columns}
    )
    if name is None or not (named_like_id(name) or name == units.id_name):
        return
    ids = [each for each in table.texts(name) if each]
    if repeated := [unit for unit, count in Counter(ids).items() if count > 1]:
        raise InputError(
            f"{table.name}, column '{name}': {listing(repeated)} each have several rows, so the score would "
            "seem to predict better than it does. Keep one row for each unit, or if they are other units, "
            "drop the column."
        )
    if shared := sum(unit in units.position for unit in ids):
        table.notes.append(
            f"{shared:,} of the ids in {table.name} are in the trial too. If those are the same units, their "
            "earlier outcome would serve best as a covariate of its own."
        )


def _read_columns(
    table: Table, units: Units, settings: Settings, outcome: str, clusters: Clusters | None
) -> list[Column]:
    """Return the pilot's rows of each column that the trial balances, but for any that the pilot lacks."""
    strata = [units.column(name).name for name in settings.strata]
    columns = []
    lacking = []
    for name in sorted({*units.covariate_names, *strata}, key=lambda each: (each.casefold(), each)):
        in_trial = units.column(name)
        heading = source_column(table, name)
        if clusters and name == CLUSTER_SIZE:
            columns.append(clusters.size.take(clusters.of_row))
        elif heading is None or heading == outcome:
            lacking.append(name)
        elif in_trial.levels:
            columns.append(Column.of_labels(name, declared_labels(table, heading, in_trial.levels)))
        else:
            columns.append(of_people(table, in_trial)[0] if clusters else read_like(table, in_trial))
            if not units.is_declared:
                check_same_unit(table, columns[-1], in_trial.unit)
    if lacking:
        table.notes.append(
            f"The score does not use {listing(lacking)}, which {table.name} lacks or has as its outcome."
        )
    if gaps := [f"{each.name} ({count:,})" for each in columns if (count := each.missing.sum())]:
        table.notes.append(f"{table.name} has missing values, which the score fills in: {listing(gaps)}.")
    return [replace(each, unit=None) for each in columns]


def _predictors(table: Table, columns: list[Column], outcome: Column) -> tuple[list[Predictor], list[int]]:
    """Return the columns that vary, and their places. Raise if nothing could be learned."""
    if len(outcome.values) < FEWEST_UNITS or not np.ptp(outcome.values):
        raise InputError(
            f"{table.name} has {len(outcome.values):,} unit(s) with a value of '{outcome.name}', and a score "
            f"needs at least {FEWEST_UNITS} that are not all alike. Give a larger file, or leave out --pilot."
        )
    found = {place: each for place, each in enumerate(map(as_predictor, columns)) if each}
    if not found:
        raise InputError(
            f"{table.name} has none of the trial's covariates, or none that varies; its columns are "
            f"{listing(table.header)}. Name them as the trial does, or leave out --pilot."
        )
    return list(found.values()), list(found)


def _doubts(learned: Learned, units: Units, name: str) -> list[Doubt]:
    outcome = learned.record["outcome"]
    r_squared = learned.record["r_squared"]
    if not learned.score:
        return [
            Doubt(
                "pilot-useless",
                f"In {name}, the covariates do not predict '{outcome}' for rows that the fit has not seen. "
                "So no score is used, and the design is as it would be without --pilot.",
                [outcome],
            )
        ]
    doubts = learned.score.doubts(units)
    if r_squared > SUSPICIOUS:
        doubts.append(
            Doubt(
                "pilot-too-good",
                f"In {name}, the score predicts {percent(r_squared)} of '{outcome}'. Check that no covariate "
                "there was measured with the outcome, or worked out from it.",
                [outcome],
            )
        )
    return doubts


def _doubt_ranges(table: Table, predictors: list[Predictor], settings: Settings) -> None:
    """Warn of numbers that do not fit a declared study's ranges. It has no units to set against them yet."""
    for each in predictors:
        if each["levels"] or not (declared := settings.columns.get(each["name"])):
            continue
        low, high = declared.ends
        width = 0.0 if low is None or high is None else high - low
        spread = each["high"] - each["low"]
        if not declared.allows(float(each["mean"])) or (width and not width / 100 < spread < 3 * width):
            table.warn(
                "unlike-pilot",
                f"In {table.name}, '{each['name']}' runs from {each['low']:.6g} to {each['high']:.6g}, but "
                f"the study declares {declared.in_words}. If the pilot has another unit, its score will "
                "predict badly. Convert it, and declare the study again.",
                [each["name"]],
            )
