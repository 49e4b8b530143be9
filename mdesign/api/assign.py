"""`mdesign.assign`."""

import secrets
from pathlib import Path

from mdesign.api.assign_declared import arms_so_far, with_lists_restored
from mdesign.api.assign_wave import assign_wave
from mdesign.api.enrol_declared import refuse_steering
from mdesign.api.results import Assignment, Design, opened
from mdesign.enrolment.any_trial import nobody_enrolled
from mdesign.enrolment.trial_so_far import last_wave, read_records, read_trial
from mdesign.errors import InputError, IntegrityError
from mdesign.study.amendments import read_amendments
from mdesign.study.baseline import baseline_csv
from mdesign.study.design import Study, read_study
from mdesign.study.disk import may_write
from mdesign.study.draw import Draw, make_draw
from mdesign.study.draw_evidence import traces_of_draw
from mdesign.study.drawn_elsewhere import NOT_DRAWN
from mdesign.study.folder import commit_locked, locked
from mdesign.study.restoring import another_seed, confirmed, restore
from mdesign.study.rival_draws import refuse_rival_draws
from mdesign.study.stored import (
    BASELINE,
    DRAW_RECORD,
    DRAW_TABLE,
    RECORD,
    WAVES,
    is_intact,
    loosely_read,
    unsealed,
)
from mdesign.study.whole_state import read_whole


def assign(
    design: Design | str | Path, seed: str | int | None = None, *, fingerprint: str | None = None
) -> Assignment:
    """Draw the trial's one assignment, or that of the wave that waits, and return every unit's arm.

    A stored design is drawn once: the same seed or none gives that draw again, and another is refused.
    The same seed also restores any file of the draw that is missing or altered.
    A declared study is drawn by `enrol`, so there this only shows the arms, and restores their list.

    Args:
        design: A `Design`, or a study folder's path. A design with no folder can be drawn many times.
        seed: Any text, such as a public lottery number. The default is fresh entropy.
        fingerprint: If it is given, the draw is made only if this is the design or the wave that waits.

    Returns:
        An `Assignment`, with the `arms` by id and the fields of assignment.json.

    Example:
        >>> study = mdesign.design("states50.csv", "drawn", method="complete", effort=0.05)
        >>> draw = mdesign.assign(study, seed="lottery 4 8 15")
        >>> draw.sizes
        {'control': 25, 'treatment': 25}
        >>> mdesign.assign(study).arms == draw.arms
        True
    """
    text = None if seed is None else _checked(str(seed))
    study, folder = opened(design)
    amendments = read_amendments(folder) if folder else []
    return _assigned(study, folder, text, fingerprint)._corrected(amendments)


def _assigned(study: Study, folder: Path | None, text: str | None, fingerprint: str | None) -> Assignment:
    if fingerprint and fingerprint.strip().lower() == study.record.get("registration"):
        fingerprint = study.fingerprint  # the registration covers it, and is the hash that `design` shows
    if study.declaration:
        refuse_steering(folder, {"seed": text})
        _check_waits(fingerprint, None, str(folder or "This design"))
        return _declared(study, folder)
    if study.was_drawn_elsewhere:
        if text is not None:
            raise InputError(f"{NOT_DRAWN} A trial is randomized once, so leave out --seed to see its arms.")
        text = ""
    if folder is None:
        _check_waits(fingerprint, study.fingerprint, "This design")
        return Assignment(study, _drawn(study, text), study.was_drawn_elsewhere)
    # A finished draw needs no lock, so it can be read again from a read-only archive.
    is_single = last_wave(folder) == 1
    if (
        fingerprint is None
        and (folder / DRAW_TABLE).exists()
        and (is_single or not may_write(folder))
        and (shown := _existing_draw(study, folder, text))
    ):
        return shown
    with locked(folder):
        current = study if loosely_read(folder / RECORD) == study.record else read_study(folder)
        if current.fingerprint != study.fingerprint:
            raise InputError(
                f"The design in {folder} was replaced a moment ago. Check it, then assign again."
            )
        refuse_rival_draws(folder)
        if fingerprint is not None:
            so_far = read_trial(current, folder)
            waiting = so_far.waiting.record["fingerprint"] if so_far and so_far.waiting else None
            _check_waits(fingerprint, waiting if so_far else study.fingerprint, str(folder))
        if last_wave(folder) > 1:
            return _in_waves(current, folder, text)
        if shown := _existing_draw(study, folder, text):
            return shown
        draw = with_baseline(study, _drawn(study, text))
        if not traces_of_draw(folder):
            commit_locked(folder, draw.files())
            return Assignment(study, draw, already_drawn=False)
        draw = confirmed(study, folder, draw)
        return Assignment(study, draw, True, *restore(study, folder, draw.arms, draw.files()))


def _declared(study: Study, folder: Path | None) -> Assignment:
    if folder is None:
        raise nobody_enrolled(None)
    refuse_rival_draws(folder)
    if shown := read_whole(folder, lambda: arms_so_far(study, folder)):
        return shown
    with locked(folder):
        return with_lists_restored(study, folder)


def _drawn(study: Study, seed: str | None) -> Draw:
    return make_draw(study, *seed_and_source(seed or None))


def _check_waits(asked: str | None, waits: str | None, name: str) -> None:
    """Raise if a fingerprint was asked for, and is not that of the design or wave that waits for its draw."""
    if asked is None or asked.strip().lower() == waits:
        return
    if waits is None:
        raise InputError(
            f"{name} has nothing that waits for a draw, and nothing was drawn now. To see what has been, run "
            "'mdesign assign' with no --fingerprint."
        )
    raise InputError(
        f"{name} waits to draw {waits}, not the fingerprint given: yours was replaced, or is mistyped. "
        "Nothing was drawn. Once that is drawn, add your units again; 'mdesign enrol' does both in one step."
    )


def _in_waves(study: Study, folder: Path, seed: str | None) -> Assignment:
    if seed is not None and not unsealed(folder / DRAW_RECORD):
        first = confirmed(study, folder, with_baseline(study, make_draw(study, seed, "given")))
        mended = restore(study, folder, first.arms, {DRAW_RECORD: first.files()[DRAW_RECORD]})
        return Assignment(study, first, True, *mended)
    if (so_far := read_records(study, folder)) is None:
        raise InputError(f"{folder / WAVES} holds files that mdesign did not write. Move them away.")
    return assign_wave(so_far, folder, *seed_and_source(seed))


def _existing_draw(study: Study, folder: Path, seed: str | None) -> Assignment | None:
    """Return the folder's draw, or None if there is none, a wave waits, or the seed can mend its files."""
    try:
        so_far = read_trial(study, folder)
    except IntegrityError:
        if seed is None:
            raise
        return None
    if so_far is None or so_far.waiting:
        return None
    record = so_far.draw.record
    if seed is not None:
        if seed != record["seed"]:
            raise another_seed(folder, record["drawn_at"])
        if BASELINE in record["files"] and not is_intact(folder / BASELINE, record["files"][BASELINE]):
            return None
    return Assignment(so_far.enrolled, so_far.draw, already_drawn=True)


def with_baseline(study: Study, draw: Draw) -> Draw:
    return draw.with_reports({BASELINE: baseline_csv(study.units, draw.arms, study.arms)})


def seed_and_source(seed: str | int | None) -> tuple[str, str]:
    return (_checked(str(seed)), "given") if seed is not None else (secrets.token_hex(16), "entropy")


def _checked(seed: str) -> str:
    if not seed.strip():
        raise InputError(
            "--seed is empty; is a shell variable unset? Give some text, or leave --seed out for fresh "
            "entropy."
        )
    if any("\ud800" <= letter <= "\udfff" for letter in seed):
        raise InputError(
            "--seed is not valid UTF-8, so an auditor could not retype it. Use plain letters and digits."
        )
    return seed
