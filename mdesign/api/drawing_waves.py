"""`mdesign.assign` in a folder with waves. The caller holds the lock."""

from pathlib import Path

from mdesign.api.results import Assignment
from mdesign.errors import InputError
from mdesign.report.baseline import baseline_csv
from mdesign.report.waves import waves_paragraph, with_waves
from mdesign.study.draw import seed_digest
from mdesign.study.restoring import differing_ids, restore
from mdesign.study.stored import (
    BASELINE,
    DRAW_TABLE,
    LAST_WAVE,
    METHODS,
    WAVE_METHODS,
    hashes_of,
    is_intact,
    loosely_read,
    read_stored,
    sealed,
    unsealed,
    with_lf,
)
from mdesign.study.trial_so_far import TrialSoFar, read_trial, traces_of_wave
from mdesign.study.wave import file_name


def assign_wave(so_far: TrialSoFar, folder: Path, seed: str, seed_source: str) -> Assignment:
    """Draw the waiting wave; or with none, show the trial so far and restore what its seed can."""
    is_given, seeds = seed_source == "given", [record["seed"] for record in so_far.records]
    traces = traces_of_wave(folder, so_far.waiting) if so_far.waiting else []
    if not is_given and (traces or not so_far.waiting):
        read_trial(so_far.design, folder)
        return Assignment(so_far.enrolled, so_far.draw, already_drawn=True)
    if not so_far.waiting:
        if seed not in seeds:
            raise _drawn_already(folder, len(seeds), " For new units, run 'mdesign extend' first.")
        return _mended(so_far, folder)
    # While a wave waits, the last seed is a request to mend the list, if that needs mending.
    if (
        seed == seeds[-1]
        and not traces
        and not is_intact(folder / DRAW_TABLE, so_far.draw.record["assignment_sha256"])
    ):
        return _mended(so_far, folder)
    after = so_far.drawn(seed, seed_source)
    draw, name = after.draw, file_name(len(seeds) + 1, "-draw.json")
    doubts = _confirm(after, folder, name) if traces else []
    lists, protocol = _lists(after), _protocol(so_far, after, folder)
    draw.record["files"] = hashes_of({BASELINE: lists[BASELINE], **protocol})
    files = {
        **lists,
        **protocol,
        name: sealed(draw.record),
        LAST_WAVE: sealed({**draw.mark(), "wave": len(seeds) + 1}),
    }
    outdated = {
        name: "",
        WAVE_METHODS: "",
        **so_far.report_hashes(),
        DRAW_TABLE: so_far.draw.record["assignment_sha256"],
    }
    restored, warnings = restore((after if traces else so_far).enrolled, folder, draw.arms, files, outdated)
    if WAVE_METHODS in protocol and WAVE_METHODS not in so_far.report_hashes():
        warnings.append(
            f"{METHODS} has been edited, so the paragraph on the waves is in {WAVE_METHODS}. Add it to yours."
        )
    if seed in seeds:
        warnings.append(
            "An earlier wave had this seed, so whoever knew it could have foreseen this draw. Give each "
            "wave its own."
        )
    return Assignment(after.enrolled, draw, bool(traces), restored if traces else [], warnings + doubts)


def _mended(so_far: TrialSoFar, folder: Path) -> Assignment:
    study, draw = so_far.enrolled, so_far.draw
    return Assignment(study, draw, True, *restore(study, folder, draw.arms, _lists(so_far)))


def _drawn_already(folder: Path, number: int, more: str = "") -> InputError:
    return InputError(
        f"Wave {number} of {folder} was already drawn with another seed, and is randomized once. That draw "
        f"stands. Give its seed, or none, to see it.{more}"
    )


def _lists(so_far: TrialSoFar) -> dict[str, bytes]:
    study, draw = so_far.enrolled, so_far.draw
    return {DRAW_TABLE: draw.table, BASELINE: baseline_csv(study.units, draw.arms, study.arms)}


def _confirm(after: TrialSoFar, folder: Path, name: str) -> list[str]:
    """What is left of the wave's draw must show that this seed was the one used. Gives any warning."""
    record, mark = after.draw.record, unsealed(folder / LAST_WAVE) or {}
    if mark.get("wave") == record["wave"]:
        agrees = mark["seed_sha256"] == seed_digest(record["fingerprint"], record["seed"])
        record |= {"drawn_at": mark["drawn_at"], "seed_source": mark["seed_source"]}
    else:
        agrees = loosely_read(folder / name).get("seed") == record["seed"]
        if not agrees and differing_ids(after.enrolled, folder, after.draw.arms) == []:
            return [
                f"Only {DRAW_TABLE} was left of this wave's draw. The seed gives its arms, but so would "
                "many others, each with a slightly different p-value. Check the seed against your own "
                "record."
            ]
    if not agrees:
        raise _drawn_already(folder, record["wave"])
    return []


def _protocol(before: TrialSoFar, after: TrialSoFar, folder: Path) -> dict[str, bytes]:
    """A paragraph that the user has filled in is theirs, so the waves then get a file of their own."""
    waves = [wave.record for wave, _ in after.waves]
    if (folder / METHODS).is_file():
        current = with_lf(read_stored(folder / METHODS))
        updated = with_waves(current.decode(errors="replace"), waves).encode()
        if updated == current or is_intact(folder / METHODS, before.report_hashes().get(METHODS)):
            return {METHODS: updated}
    return {WAVE_METHODS: waves_paragraph(waves).lstrip().encode()}
