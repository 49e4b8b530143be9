"""`mdesign.extend`."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from mdesign.api.options import ExtendOptions
from mdesign.api.results import Design, Wave, opened
from mdesign.api.signatures import naming
from mdesign.errors import InputError, listing
from mdesign.model import arm_bits
from mdesign.model.distribution import Distribution
from mdesign.model.gram import build_gram
from mdesign.model.kernels import build_kernel
from mdesign.model.problem import Inputs
from mdesign.model.risk import Risk, measure_risk
from mdesign.model.units import Units, joined
from mdesign.options.design import Settings
from mdesign.options.limits import MAX_UNITS_IN_WAVES, MAX_WAVE
from mdesign.options.wave import WaveOptions
from mdesign.study import wave as stored
from mdesign.study.design import in_format_2, read_study
from mdesign.study.folder import commit_locked, locked
from mdesign.study.records import WaveRecord
from mdesign.study.stored import sha256
from mdesign.study.trial_so_far import TrialSoFar, read_trial
from mdesign.tables.config import validated
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.arrivals import read_arrivals
from mdesign.tables.meaning.covariates import check_size
from mdesign.tables.meaning.matrices import read_gram_root
from mdesign.tables.table import Table, read_table
from mdesign.version import __version__
from mdesign.waves.costs import Costs
from mdesign.waves.options import Limits, coin_for, options_for
from mdesign.work import Progress, Work

_INHERITED = ("missing", "coin", "seed", "decimal", "date_order", "missing_values")


@naming(ExtendOptions)
def extend(
    design: Design | str | Path,
    table: Source,
    *,
    progress: Progress | None = None,
    **options: Unpack[ExtendOptions],
) -> Wave:
    """Store the options for the next wave of a drawn study, which `assign` then draws.

    The table holds the new units, or the whole list so far. A wave that still waits is replaced.
    """
    study, folder = opened(design)
    if folder is None:
        raise InputError("A trial in waves needs a folder. Give mdesign.design one as its second argument.")
    settings = validated(Settings, study.record["config"])
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    inherited = {key: getattr(settings, key) for key in _INHERITED}
    if first := study.record.get("read"):
        inherited["date_order"] = settings.date_order or first.get("date_order")
    asked = validated(WaveOptions, inherited | given)
    arrivals = read_table(table, asked, "covariate")
    if "where" not in given:  # else a whole list would enrol the rows that the design left out
        kept = [
            each
            for each in settings.where
            if each.partition("=")[0].strip().casefold() in map(str.casefold, arrivals.header)
        ]
        arrivals.reading = asked = replace(asked, where=kept)
    with locked(folder):
        if (so_far := read_trial(read_study(folder), folder)) is None:
            raise InputError(
                f"{folder} holds no draw. Run 'mdesign assign' first or, to add units before it, design "
                "again."
            )
        wave = _next_wave(so_far, arrivals, settings, asked, progress)
        commit_locked(folder, wave.files() | in_format_2(folder))
    return Wave(wave.record)


def _next_wave(
    so_far: TrialSoFar, table: Table, settings: Settings, asked: WaveOptions, progress: Progress | None
) -> stored.Wave:
    new = read_arrivals(
        table, so_far.enrolled.units, asked, bool(settings.cluster), so_far.design.record.get("read")
    )
    last, scheme = so_far.records[-1], so_far.scheme
    units = joined([so_far.enrolled.units, new.units])
    if new.units.n > MAX_WAVE or units.n > MAX_UNITS_IN_WAVES:
        raise InputError(
            f"{table.name} has {new.units.n:,} new units. A wave takes up to {MAX_WAVE:,}, and a trial in "
            f"waves {MAX_UNITS_IN_WAVES:,} in all. Split the file, or give these units a design of their "
            "own."
        )
    check_size(table, units.covariates, units.n)
    coin = coin_for(asked.coin, new.units.n, scheme.groups)
    roots, sources = _gram_roots(settings, asked, units, table.warnings)
    table.refuse_doubts()
    inputs, histories = Inputs(units, replace(settings, waves=True), roots), so_far.histories()
    # The last seed enters the search's, so that ties are not broken alike in every trial.
    with Work(asked.seed + int(stored.link(last)[2], 16), asked.jobs, progress=progress).running() as work:
        work.report("Finding each history's options")
        options = options_for(
            scheme.counted(histories),
            Costs.of(inputs, new.units.n),
            Limits.of(coin, scheme.groups),
            work,
        )
        sample = options[np.arange(len(options)), work.rng.integers(options.shape[1], size=len(options))]
        risk = _balance(scheme.arm_of_group[np.hstack([histories, sample])], len(scheme.ratio), inputs, work)
    data = stored.encode_options(
        last, [so_far.design.arms[arm] for arm in scheme.arm_of_group], new.units.ids, options
    )
    chances = scheme.chances(options)
    record: WaveRecord = {
        "format_version": 2,
        "wave": len(so_far.records) + 1,
        "fingerprint": sha256(data),
        "previous_fingerprint": last["fingerprint"],
        "n": new.units.n,
        "total": units.n,
        "ids": list(new.units.ids),
        "histories": len(options),
        "coin": coin,
        "least_chance": float(chances.min()),
        "greatest_chance": float(chances.max()),
        "guess_rate": float(chances.max(axis=0).mean()),
        "worst_case_ratio": risk.worst_case,
        "average_ratio": risk.average,
        "unstructured_ratio": risk.unstructured,
        "read": new.account,
        "inputs": [{"role": "covariates", "name": Path(table.name).name, "sha256": table.sha256}, *sources],
        "notes": table.notes,
        "warnings": table.warnings + _caveats(so_far, settings, new.units),
        "mdesign_version": __version__,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    return stored.Wave(record, new.units, data)


def _gram_roots(
    settings: Settings, asked: WaveOptions, units: Units, doubts: list[str]
) -> tuple[dict[str, np.ndarray], list[dict[str, str]]]:
    names = list(dict.fromkeys(spec.file for _, spec in settings.kernel.leaves() if spec.file))
    if len(asked.gram) != len(names):
        raise InputError(
            f"The design's kernel has {len(names)} Gram file(s), and --gram gives {len(asked.gram)}. For "
            f"each, give --gram a matrix over all {units.n:,} units so far, with its columns headed by "
            "their ids."
        )
    read = [read_gram_root(path, units, np.arange(units.n), asked.encoding, doubts) for path in asked.gram]
    sources = [
        {"role": "gram", "name": Path(path).name, "sha256": digest}
        for path, (_, digest) in zip(asked.gram, read, strict=True)
    ]
    return {name: root for name, (root, _) in zip(names, read, strict=True)}, sources


def _balance(labels: np.ndarray, arms: int, inputs: Inputs, work: Work) -> Risk:
    """Over the histories, and with no ridge, which waves do not use."""
    gram = build_gram(build_kernel(inputs.units, inputs.settings, inputs.gram_roots), 0, work)
    return measure_risk(
        Distribution.of(gram.n, arm_bits.pack(labels, arms), None, False, arms), [gram], work
    )[0]


def _caveats(so_far: TrialSoFar, settings: Settings, new: Units) -> list[str]:
    warnings, rules, scheme = [], settings.constraints, so_far.scheme
    if so_far.waiting and (gone := [unit for unit in so_far.waiting.units.ids if unit not in new.position]):
        warnings.append(
            f"This replaces a waiting wave, and so leaves out {listing(gone, 20)}. To keep them, extend "
            "with a file that holds them too."
        )
    if so_far.waves:
        return warnings
    if rules.max_difference or rules.together or rules.apart:
        warnings.append(
            "The design's constraints bind the first wave alone. Later waves keep only its strata."
        )
    if scheme.grouped is None:
        warnings.append(
            f"Later waves treat {scheme.ratio[1]} in {scheme.groups}. The first wave's unequal arms were "
            "not made of equal groups, so later waves are balanced against each other but not against it, "
            "which keeps every unit's probability exact. Designing with --waves or --ratio avoids this."
        )
    return warnings
