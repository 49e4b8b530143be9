"""`mdesign.assign`."""

import secrets
from pathlib import Path

from mdesign.api.results import Assignment, Design, opened
from mdesign.errors import InputError
from mdesign.report import baseline
from mdesign.study.design import DRAW_TABLE, Study, read_study
from mdesign.study.draw import Draw, make_draw, read_draw
from mdesign.study.folder import commit_locked, locked
from mdesign.tables.cells import csv_bytes


def assign(design: Design | str | Path, seed: str | int | None = None) -> Assignment:
    """Draw one assignment. The seed is any text, by default fresh entropy.

    A stored design is drawn once: the same seed or none gives that draw again, and another is refused.
    """
    text = None if seed is None else _checked(str(seed))
    study, folder = opened(design)
    if folder is None:
        return Assignment(study, _fresh(study, text), already_drawn=False)
    # A finished draw needs no lock, so it can be read again from a read-only archive.
    earlier = read_draw(study, folder) if (folder / DRAW_TABLE).exists() else None
    if earlier is None:
        with locked(folder):
            if read_study(folder).fingerprint != study.fingerprint:
                raise InputError(
                    f"The design in {folder} was replaced a moment ago. Check it, then assign again."
                )
            earlier = read_draw(study, folder)
            if earlier is None:
                draw = _fresh(study, text)
                rows = baseline.baseline_rows(study.units, draw.treated)
                table = csv_bytes([baseline.COLUMNS, *(list(row.values()) for row in rows)])
                draw = draw.with_reports({"assignment_baseline.csv": table})
                commit_locked(folder, draw.files())
                return Assignment(study, draw, already_drawn=False)
    if text is not None and text != earlier.record["seed"]:
        raise InputError(
            f"{folder} was already drawn with another seed, on {earlier.record['drawn_at']}, and a trial is "
            "randomized once. That draw stands; run 'mdesign assign' with no seed to see it."
        )
    return Assignment(study, earlier, already_drawn=True)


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
