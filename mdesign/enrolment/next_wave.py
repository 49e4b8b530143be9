"""What `extend` and `enrol` share: reading the arrivals, and finding their options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.doubt import Doubt
from mdesign.enrolment import stored_wave as stored
from mdesign.enrolment.rules import offer
from mdesign.enrolment.state import TrialState
from mdesign.enrolment.trial_so_far import TrialSoFar, read_trial
from mdesign.errors import InputError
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
from mdesign.study.amendments import amended, read_amendments
from mdesign.study.design import Study
from mdesign.study.drawn_elsewhere import NOT_DRAWN
from mdesign.study.records import Amendment, WaveRecord
from mdesign.study.recruiting import check_open
from mdesign.study.stored import sha256, timestamp
from mdesign.tables.config import validated
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.arrivals import read_arrivals
from mdesign.tables.meaning.covariates import Enrolled, check_size
from mdesign.tables.meaning.matrices import read_gram_root
from mdesign.tables.table import Table, read_table
from mdesign.version import __version__
from mdesign.work import Progress, Work

_INHERITED = ("missing", "coin", "guess_rate", "seed", "decimal", "date_order", "missing_values", "blank")


def drawn_trial(study: Study, folder: Path) -> TrialSoFar:
    if (so_far := read_trial(study, folder)) is None:
        raise InputError(
            f"{folder} holds no draw. Run 'mdesign assign' first or, to change its units before that, design "
            "again."
        )
    return so_far


def arrivals_table(study: Study, source: Source, options: Mapping[str, Any]) -> tuple[Table, WaveOptions]:
    """Return the arrivals' table and the options in force, which are the design's unless others are given."""
    if study.was_drawn_elsewhere:
        raise InputError(f"{NOT_DRAWN} It cannot grow. Give later units a study of their own.")
    settings = validated(Settings, study.record["config"])
    if settings.period:
        raise InputError(
            "This study balanced its units' histories (--period), and cannot grow. Give later units a design "
            "of their own."
        )
    given = {key: value for key, value in options.items() if value is not None}
    inherited = {key: getattr(settings, key) for key in _INHERITED}
    if first := study.record.get("read"):
        inherited["date_order"] = settings.date_order or first.get("date_order")
    asked = validated(WaveOptions, inherited | given)
    table = read_table(source, asked, "covariate")
    table.applied |= inherited.keys() - given.keys()  # nobody asked for these here, so they need no note
    if "where" not in given:  # else a whole list would enrol the rows that the design left out
        names = set(map(str.casefold, table.header))
        kept = [each for each in settings.where if each.partition("=")[0].strip().casefold() in names]
        table.reading = asked = replace(asked, where=kept)
    return table, asked


@dataclass(frozen=True, eq=False)
class Arrivals:
    table: Table
    asked: WaveOptions
    earlier: Units
    """The units so far, with any corrections made."""
    named: list[str]
    """Every id in the table, new or not."""
    new: Enrolled | None
    amendments: list[Amendment]


def arrived(
    state: TrialState, folder: Path, source: Source, options: Mapping[str, Any], needs_ids: bool
) -> Arrivals:
    record = state.design.record
    (table, asked) = arrivals_table(state.design, source, options)
    amendments = read_amendments(folder)
    earlier = amended(state.units, amendments)
    clustered = "cluster" in record["config"]
    named, new = read_arrivals(table, earlier, state.units, asked, clustered, record.get("read"), needs_ids)
    return Arrivals(table, asked, earlier, named, new, amendments)


def next_wave(
    state: TrialState, arrivals: Arrivals, progress: Progress | None, measures_balance: bool
) -> stored.Wave:
    table = arrivals.table
    asked = arrivals.asked
    earlier = arrivals.earlier
    new = arrivals.new
    assert new is not None
    check_open(arrivals.amendments)
    study = state.design
    last = state.last
    scheme = state.scheme
    units = joined([earlier, new.units])
    if new.units.n > MAX_WAVE or units.n > MAX_UNITS_IN_WAVES:
        raise InputError(
            f"{table.name} has {new.units.n:,} new units. A wave takes up to {MAX_WAVE:,}, and a trial in "
            f"waves {MAX_UNITS_IN_WAVES:,} in all. Split the file, or give these units a design of their "
            "own."
        )
    check_size(table, units.covariates, units.n)
    settings = validated(Settings, study.record["config"])
    roots, sources = _gram_roots(settings, asked, units, table.warnings)
    table.refuse_doubts()
    inputs = Inputs(
        study.scored(units),
        replace(settings, waves=True, coin=asked.coin, guess_rate=asked.guess_rate),
        roots,
    )
    # The last seed enters the search's, so that ties are not broken alike in every trial.
    with Work(asked.seed + int(stored.link(last)[2], 16), asked.jobs, progress=progress).running() as work:
        work.report("Balancing the new units")
        found = offer(scheme, state.histories, inputs, state.tally.saved, work)
        risk = None
        options = found.options
        if measures_balance:
            sample = options[np.arange(len(options)), work.rng.integers(options.shape[1], size=len(options))]
            risk = _balance(
                scheme.arm_of_group[np.hstack([state.histories, sample])], len(study.arms), inputs, work
            )
    data = stored.encode_options(
        last, [study.arms[arm] for arm in scheme.arm_of_group], new.units.ids, options
    )
    chances = scheme.chances(options)
    record: WaveRecord = {
        "format_version": 2 if found.rule == "coin" and risk else 3,
        "wave": state.tally.waves + 2,
        "fingerprint": sha256(data),
        "previous_fingerprint": last["fingerprint"],
        "n": new.units.n,
        "total": units.n,
        "ids": list(new.units.ids),
        "histories": len(options),
        "rule": found.rule,
        "shares": scheme.shares.tolist(),
        "coin": found.coin,
        "overrides": {
            key: getattr(asked, key)
            for key in ("coin", "guess_rate")
            if getattr(asked, key) != getattr(settings, key)
        },
        "amendments_before": len(arrivals.amendments),
        "least_chance": float(chances.min()),
        "greatest_chance": float(chances.max()),
        "guess_rate": float(chances.max(axis=0).mean()),
        "guesses_saved": found.saved,
        "worst_case_ratio": risk.worst_case if risk else None,
        "average_ratio": risk.average if risk else None,
        "unstructured_ratio": risk.unstructured if risk else None,
        "read": new.account,
        "inputs": [{"role": "covariates", "name": Path(table.name).name, "sha256": table.sha256}, *sources],
        "notes": table.notes,
        "warnings": table.warnings,
        "mdesign_version": __version__,
        "created_at": timestamp(),
    }
    rules = settings.constraints
    if not state.tally.waves and (rules.max_difference or rules.together or rules.apart):
        record["warnings"].append(
            Doubt(
                "first-wave-constraints",
                "The design's constraints bind the first wave alone. Later waves keep only its strata.",
            )
        )
    return stored.Wave(record, new.units, data)


def _gram_roots(
    settings: Settings, asked: WaveOptions, units: Units, doubts: list[Doubt]
) -> tuple[dict[str, np.ndarray], list[dict[str, str]]]:
    """Return a root of each Gram matrix by the design's name for it, and the files that they came from."""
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
    """Return the risk over these histories' arms. It has no ridge, since waves use none."""
    gram = build_gram(build_kernel(inputs.units, inputs.settings, inputs.gram_roots), 0, work)
    return measure_risk(
        Distribution.of(gram.n, arm_bits.pack(labels, arms), None, False, arms), [gram], work
    )[0]
