"""Everything that `design` and `compare` read, gathered in one step."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.doubt import Doubt
from mdesign.errors import InputError
from mdesign.model import arm_bits
from mdesign.model.problem import Inputs
from mdesign.options.analysis import PlanRecord
from mdesign.options.arms import TWO_ARMS
from mdesign.options.auto_kernel import with_auto_sized
from mdesign.options.control import doubt_about_control
from mdesign.options.limits import MAX_ROWS, MAX_UNITS
from mdesign.tables.account import Account
from mdesign.tables.config import Config, load_settings
from mdesign.tables.earlier import Learned, learn_from_pilot, split_off_pilot
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.arms import drawn_arms
from mdesign.tables.meaning.covariates import read_units
from mdesign.tables.meaning.histories import read_histories
from mdesign.tables.meaning.matrices import read_allocations, read_gram_root
from mdesign.tables.protocol import only_when_declared
from mdesign.tables.table import read_table
from mdesign.tables.written_plan import read_plan


@dataclass(frozen=True, eq=False)
class DesignInputs:
    inputs: Inputs
    allocations: np.ndarray | None
    sources: list[dict[str, str]]
    """The role, name and SHA-256 of each input."""
    account: Account
    file_rows: np.ndarray
    """The table's row for each unit."""
    notes: list[str]
    warnings: list[Doubt]
    plan: PlanRecord | None
    learned: Learned | None


def load_inputs(covariates: Source, config: Config, options: Mapping[str, Any]) -> DesignInputs:
    options, pilot_table = split_off_pilot(options)
    settings, config_bytes, given = load_settings(config, options)
    if settings.site and not settings.columns:
        raise only_when_declared("site", "To balance sites, use 'strata'.")
    if settings.size and not settings.columns:
        raise only_when_declared("size", "To end a trial in waves, use 'mdesign amend --close'.")
    if settings.blinded and not settings.columns:
        raise only_when_declared("blinded", "Give the list of arms only to whoever packs the treatments.")
    if settings.columns:
        raise InputError(
            "The config has 'columns', which declare a study before it has a unit, and a file of units was "
            "given too. To declare the study, leave out the file, and add its units afterwards with 'mdesign "
            "enrol'. To use the file, leave out 'columns'."
        )
    plan = read_plan(settings.plan) if settings.plan else None
    doubt = None if settings.control or settings.drawn else doubt_about_control(settings.arm_names)
    if doubt and settings.treated:
        raise InputError(f"{doubt} --treated gives the size of the other arm.")
    may_be_long = settings.cluster or settings.period or settings.where
    table = read_table(covariates, settings, "covariate", MAX_ROWS if may_be_long else MAX_UNITS)
    table.warnings.extend(filter(None, [doubt]))
    enrolled = read_histories(table, settings) if settings.period else read_units(table, settings)
    units = enrolled.units
    file_rows = enrolled.file_rows
    settings, notes = with_auto_sized(settings, units.n, "spread" not in given)
    table.notes += notes
    sources = [("covariates", table.name, table.sha256)]
    if config_bytes is not None:
        sources.append(("config", str(config), hashlib.sha256(config_bytes).hexdigest()))
        if not config_bytes.strip():
            table.warn("empty-config", f"{config} is empty, so it sets nothing. Check that it was saved.")

    roots = {}
    allocations = None
    for path in dict.fromkeys(spec.file for _, spec in settings.kernel.leaves() if spec.file):
        roots[path], digest = read_gram_root(path, units, file_rows, settings.encoding, table.warnings)
        sources.append(("gram", path, digest))
    if enrolled.drawn:
        names, arms = drawn_arms(table, enrolled.drawn, settings)
        if settings.ratio or settings.treated:
            table.notes.append("The arms' sizes are taken from the file, and not from --ratio or --treated.")
        settings = replace(
            settings, arms=None if names == TWO_ARMS else names, control=None, ratio=None, treated=None
        )
        allocations = arm_bits.pack(arms[None], len(names))
    elif settings.allocations:
        allocations, digest, by_id = read_allocations(
            settings.allocations, units, file_rows, settings.encoding, len(settings.arm_names), table.warnings
        )
        sources.append(("allocations", settings.allocations, digest))
        if not by_id:
            table.notes.append(
                "The allocations' columns are not headed by ids, so they follow the covariate file's rows."
            )
    table.refuse_doubts()
    described = [{"role": role, "name": Path(name).name, "sha256": digest} for role, name, digest in sources]
    if learned := learn_from_pilot(pilot_table, settings, units) if settings.pilot else None:
        units = learned.score.added_to(units) if learned.score else units
        described.append(learned.source)
        table.notes += learned.notes
        table.warnings += learned.warnings
    return DesignInputs(
        Inputs(units, settings, roots),
        allocations,
        described,
        enrolled.account,
        file_rows,
        table.notes,
        table.warnings,
        plan,
        learned,
    )
