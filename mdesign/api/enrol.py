"""`mdesign.enrol`."""

from pathlib import Path
from typing import Unpack

from mdesign.api.assign import seed_and_source
from mdesign.api.assign_wave import REUSED_SEED, draw_files, wave_reports
from mdesign.api.enrol_declared import enrol_declared, refuse_steering
from mdesign.api.options import EnrolKeywords
from mdesign.api.results import Design, Enrolment, opened_under_lock
from mdesign.api.signatures import naming
from mdesign.enrolment.log import current_account
from mdesign.enrolment.next_wave import arrived, drawn_trial, next_wave
from mdesign.enrolment.state import TrialState, cached_state
from mdesign.enrolment.stored_wave import Wave
from mdesign.errors import InputError, listing
from mdesign.study.amendments import status_warnings
from mdesign.study.catching_up import open_file_warnings
from mdesign.study.design import Study, in_format
from mdesign.study.folder import commit_locked
from mdesign.study.looks import doubts_after_end
from mdesign.study.records import EnrolmentRecord
from mdesign.tables.formats.detecting import Source
from mdesign.work import Progress


@naming(EnrolKeywords)
def enrol(
    design: Design | str | Path,
    table: Source,
    seed: str | int | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[EnrolKeywords],
) -> Enrolment:
    """Add units to a declared or a drawn study and draw their arms, as one change.

    Callers at the same time queue. A unit that is enrolled already keeps its arm.

    Args:
        design: A `Design` that has a folder, or the study folder's path.
        table: A DataFrame or a file of units, or one unit as a mapping from columns to values.
        seed: Any new and secret text. The default is fresh entropy, and a declared study takes no other.
        progress: A function that is called with a line of text at each step.
        **options: The flags of `mdesign enrol`, with _ for -.

    Returns:
        An `Enrolment`, with these units' `arms` by id, or in a blinded trial their `kits`. It tells nothing
        of other units.

    Example:
        >>> study = mdesign.design(out="arrivals", config="protocol.yaml")
        >>> patient = {"id": "P001", "site": "UK", "age": 63, "gender": "female", "risk": 2}
        >>> mdesign.enrol(study, patient).arms["P001"] in ("control", "treatment")
        True
        >>> mdesign.enrol(study, patient).already_enrolled
        ['P001']
    """
    with opened_under_lock(design) as (study, folder):
        if study.declaration:
            refuse_steering(folder, {**options, "seed": seed})
            return enrol_declared(study, folder, table, options, progress)
        seed_text, seed_source = seed_and_source(seed)
        state, waiting = _state_and_waiting_wave(study, folder)
        arrivals = arrived(state, folder, table, options, needs_ids=True)
        earlier = arrivals.earlier
        new = arrivals.new
        fingerprint = None
        warnings = arrivals.table.warnings
        statuses = status_warnings(arrivals.named, earlier, state.units, arrivals.amendments)
        if new:
            if waiting:
                raise InputError(
                    f"A wave that 'mdesign extend' stored in {folder} still waits "
                    f"({listing(waiting.units.ids)}). Nobody was enrolled. Draw it with 'mdesign assign', "
                    "then enrol again."
                )
            wave = next_wave(state, arrivals, progress, measures_balance=False)
            if seed_source == "given" and state.has_used_seed(seed_text):
                warnings = [*warnings, REUSED_SEED]
            warnings = warnings + doubts_after_end(folder)
            state = state.drawn(wave, seed_text, seed_source, current_account())
            fingerprint = wave.record["fingerprint"]
            commit_locked(
                folder,
                wave.files() | draw_files(state, wave_reports(state, folder)) | in_format(folder, 3),
            )
    arms = dict(zip((*earlier.ids, *(new.units.ids if new else ())), state.arms.tolist(), strict=True))
    return Enrolment(
        EnrolmentRecord(
            arms={unit: study.arms[arms[unit]] for unit in arrivals.named},
            kits={},
            already_enrolled=[unit for unit in arrivals.named if unit in earlier.position],
            fingerprint=fingerprint,
            notes=arrivals.table.notes,
            warnings=warnings + statuses + open_file_warnings(folder),
        )
    )


def _state_and_waiting_wave(study: Study, folder: Path) -> tuple[TrialState, Wave | None]:
    """Return the trial's state after its last draw, and any wave that waits for a draw."""
    if state := cached_state(study, folder):
        return state, None
    so_far = drawn_trial(study, folder)
    return TrialState.of(so_far), so_far.waiting
