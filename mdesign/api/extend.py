"""`mdesign.extend`."""

from pathlib import Path
from typing import Unpack

from mdesign.api.options import ExtendOptions
from mdesign.api.results import Design, Wave, opened_under_lock
from mdesign.api.signatures import naming
from mdesign.doubt import Doubt
from mdesign.enrolment.next_wave import arrived, drawn_trial, next_wave
from mdesign.enrolment.state import TrialState
from mdesign.errors import InputError, listing
from mdesign.study.design import in_format
from mdesign.study.folder import commit_locked
from mdesign.tables.formats.detecting import Source
from mdesign.work import Progress


@naming(ExtendOptions)
def extend(
    design: Design | str | Path,
    table: Source,
    *,
    progress: Progress | None = None,
    **options: Unpack[ExtendOptions],
) -> Wave:
    """Add a wave of units to a drawn study, balanced against those before. `assign` then draws it.

    A wave that still waits for its draw is replaced.

    Args:
        design: A `Design` that has a folder, or the study folder's path.
        table: A DataFrame or a file that holds the new units, or the whole list so far.
        progress: A function that is called with a line of text at each step.
        **options: The flags of `mdesign extend`, with _ for -.

    Returns:
        The `Wave` that now waits, with the `fingerprint` of its stored options.

    Example:
        >>> study = mdesign.design("states50_waves.csv", "waves", where="wave=1", waves=True, effort=0.05)
        >>> first = mdesign.assign(study)
        >>> wave = mdesign.extend(study, "states50_waves.csv", where="wave=2")
        >>> mdesign.assign(study, fingerprint=wave.fingerprint).wave
        2
    """
    with opened_under_lock(design) as (study, folder):
        if study.declaration:
            raise InputError(
                f"{folder} is a declared study, which draws each unit as it arrives. Use 'mdesign enrol'."
            )
        so_far = drawn_trial(study, folder)
        state = TrialState.of(so_far)
        arrivals = arrived(state, folder, table, options, needs_ids=False)
        if (new := arrivals.new) is None:
            name = arrivals.table.name
            where = arrivals.asked.where
            chosen = f" (--where {listing(where)})" if where else ""
            raise InputError(
                f"{name} holds no new unit{chosen}: all are in the study already. Add the new ones."
            )
        wave = next_wave(state, arrivals, progress, measures_balance=True)
        if so_far.waiting and (
            gone := [unit for unit in so_far.waiting.units.ids if unit not in new.units.position]
        ):
            wave.record["warnings"].append(
                Doubt(
                    "wave-replaced",
                    f"This replaces a waiting wave, and so leaves out {listing(gone, 20)}. To keep them, "
                    "extend with a file that holds them too. Where several people add units, use 'mdesign "
                    "enrol'.",
                )
            )
        commit_locked(folder, wave.files() | in_format(folder, wave.record["format_version"]))
    return Wave(wave.record)
