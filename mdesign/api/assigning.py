"""`mdesign.assign`."""

import secrets
from pathlib import Path

from mdesign.api.results import Assignment, Design, opened
from mdesign.errors import InputError, IntegrityError
from mdesign.report.baseline import baseline_csv
from mdesign.study.design import Study, read_study
from mdesign.study.draw import Draw, make_draw, read_draw
from mdesign.study.folder import commit_locked, locked
from mdesign.study.restoring import another_seed, confirmed, restore
from mdesign.study.stored import BASELINE, DRAW_TABLE, is_intact
from mdesign.study.traces import traces_of_draw


def assign(design: Design | str | Path, seed: str | int | None = None) -> Assignment:
    """Draw one assignment. The seed is any text, by default fresh entropy.

    A stored design is drawn once: the same seed or none gives that draw again, and another is refused.
    The same seed also restores any file of the draw that is missing or altered.
    """
    text = None if seed is None else _checked(str(seed))
    study, folder = opened(design)
    if folder is None:
        return Assignment(study, _fresh(study, text), already_drawn=False)
    # A finished draw needs no lock, so it can be read again from a read-only archive.
    if (folder / DRAW_TABLE).exists() and (shown := _standing(study, folder, text)):
        return shown
    with locked(folder):
        if read_study(folder).fingerprint != study.fingerprint:
            raise InputError(
                f"The design in {folder} was replaced a moment ago. Check it, then assign again."
            )
        if shown := _standing(study, folder, text):
            return shown
        draw = _with_baseline(study, _fresh(study, text))
        if not traces_of_draw(folder):
            commit_locked(folder, draw.files())
            return Assignment(study, draw, already_drawn=False)
        draw = confirmed(study, folder, draw)
        return Assignment(study, draw, True, *restore(study, folder, draw.arms, draw.files()))


def _standing(study: Study, folder: Path, seed: str | None) -> Assignment | None:
    """The folder's draw, unless there is none or the seed can mend it."""
    try:
        draw = read_draw(study, folder)
    except IntegrityError:
        if seed is None:
            raise
        return None
    if draw and seed is not None:
        if seed != draw.record["seed"]:
            raise another_seed(folder, draw.record["drawn_at"])
        if not all(is_intact(folder / name, digest) for name, digest in draw.record["files"].items()):
            return None
    return Assignment(study, draw, already_drawn=True) if draw else None


def _with_baseline(study: Study, draw: Draw) -> Draw:
    return draw.with_reports({BASELINE: baseline_csv(study.units, draw.arms, study.arms)})


def _fresh(study: Study, seed: str | None) -> Draw:
    return make_draw(study, seed, "given") if seed else make_draw(study, secrets.token_hex(16), "entropy")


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
