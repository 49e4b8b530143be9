"""`mdesign.assign` in a folder with waves. The caller holds the lock."""

from dataclasses import replace
from pathlib import Path

from mdesign.api.results import Assignment
from mdesign.doubt import Doubt
from mdesign.enrolment.log import log_of
from mdesign.enrolment.state import TrialState
from mdesign.enrolment.stored_wave import file_name
from mdesign.enrolment.trial_so_far import TrialSoFar, checked, traces_of_wave
from mdesign.errors import InputError
from mdesign.report.prose import arrivals_paragraph, public_paragraph, starts_with_arrivals
from mdesign.report.waves import waves_paragraph, with_waves
from mdesign.study.baseline import baseline_csv
from mdesign.study.design import Study
from mdesign.study.draw import Draw, seed_digest
from mdesign.study.restoring import differing_ids, restore
from mdesign.study.stored import (
    BASELINE,
    DRAW_TABLE,
    LAST_WAVE,
    LOG,
    METHODS,
    PUBLIC_METHODS,
    STATE_CACHE,
    WAVE_METHODS,
    hashes_of,
    is_intact,
    is_out_of_reach,
    loosely_read,
    read_stored,
    sealed,
    sha256,
    unsealed,
    with_lf,
)

REUSED_SEED = Doubt(
    "reused-seed",
    "An earlier wave had this seed, so whoever knew it could have foreseen this draw. Give each wave its "
    "own.",
)


def assign_wave(so_far: TrialSoFar, folder: Path, seed: str, seed_source: str) -> Assignment:
    """Draw the waiting wave; or with none, show the trial so far and restore what its seed can."""
    is_given = seed_source == "given"
    seeds = [record["seed"] for record in so_far.records]
    traces = traces_of_wave(folder, so_far.waiting) if so_far.waiting else []
    if not is_given and (traces or not so_far.waiting):
        checked(so_far, folder)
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
    before = TrialState.of(so_far)
    name = file_name(len(seeds) + 1, "-draw.json")
    mark = unsealed(folder / LAST_WAVE) or {}
    # If this wave's record was lost, its mark still knows who drew it and when.
    earlier = mark if mark.get("wave") == len(seeds) + 1 else {}
    after = before.drawn(
        so_far.waiting,
        seed,
        earlier.get("seed_source", seed_source),
        earlier.get("account"),
        earlier.get("drawn_at"),
    )
    study = replace(so_far.design, units=after.units, earlier_units=before.units.n)
    doubts = _confirm(study, after, folder, name) if traces else []
    reports = wave_reports(after, folder)
    outdated = {
        name: "",
        WAVE_METHODS: "",
        **before.reports,
        DRAW_TABLE: before.last["assignment_sha256"],
        LOG: sha256(before.log),
    }
    outdated.setdefault(PUBLIC_METHODS, "")
    files = draw_files(after, reports)
    shown = study if traces else so_far.enrolled
    restored, warnings = restore(shown, folder, after.arms, files, outdated, so_far.waiting.units.ids)
    if WAVE_METHODS in reports and WAVE_METHODS not in before.reports:
        warnings.append(
            Doubt(
                "methods-edited",
                f"{METHODS} has been edited, so the paragraph on the waves is in {WAVE_METHODS}. Add it to "
                "yours.",
            )
        )
    if seed in seeds:
        warnings.append(REUSED_SEED)
    draw = Draw(after.last, after.arms, files[DRAW_TABLE])
    return Assignment(study, draw, bool(traces), restored if traces else [], warnings + doubts)


def wave_reports(after: TrialState, folder: Path) -> dict[str, bytes]:
    """Return the baseline table and the methods paragraphs, by file name, as they are after this wave.

    A paragraph that the user has filled in is theirs, so the waves then get a file of their own.
    """
    reports = {BASELINE: baseline_csv(after.units, after.arms, after.design.arms)}
    paragraph = waves_paragraph(after.tally, after.units.n, after.last["fingerprint"], after.design.record)
    if not (folder / PUBLIC_METHODS).exists() or is_intact(
        folder / PUBLIC_METHODS, after.reports.get(PUBLIC_METHODS)
    ):
        reports[PUBLIC_METHODS] = public_paragraph(
            after.design.record, after.design.arms, grows=True
        ).encode()
    if (folder / METHODS).is_file() and not is_out_of_reach(folder / METHODS):
        current = with_lf(read_stored(folder / METHODS))
        opening = current.decode(errors="replace")
        if starts_with_arrivals(after.design.record):  # 1.2.0 described only its first few units
            opening = arrivals_paragraph(after.design.record)
        updated = with_waves(opening, paragraph).encode()
        if updated == current or is_intact(folder / METHODS, after.reports.get(METHODS)):
            return reports | {METHODS: updated}
    return reports | {WAVE_METHODS: paragraph.lstrip().encode()}


def draw_files(after: TrialState, reports: dict[str, bytes]) -> dict[str, bytes]:
    """Return every file that a wave's draw writes, and complete the draw's record with their hashes."""
    record = after.last
    table = after.table
    record["files"] = hashes_of(reports)
    cache = replace(after, reports=after.reports | record["files"]).cache()
    record["standing_sha256"] = sha256(cache)
    return {
        **reports,
        **({LOG: after.log} if after.log else {}),
        DRAW_TABLE: table,
        STATE_CACHE: cache,
        file_name(record["wave"], "-draw.json"): sealed(record),
        LAST_WAVE: sealed(
            {
                **Draw(record, after.arms, table).mark(),
                "wave": record["wave"],
                "account": record.get("account"),
            }
        ),
    }


def _mended(so_far: TrialSoFar, folder: Path) -> Assignment:
    study = so_far.enrolled
    draw = so_far.draw
    log = log_of(so_far.waves)
    files = {DRAW_TABLE: draw.table, BASELINE: baseline_csv(study.units, draw.arms, study.arms)} | (
        {LOG: log} if log else {}
    )
    return Assignment(study, draw, True, *restore(study, folder, draw.arms, files))


def _drawn_already(folder: Path, number: int, more: str = "") -> InputError:
    return InputError(
        f"Wave {number} of {folder} was already drawn with another seed, and is randomized once. That draw "
        f"stands. Give its seed, or none, to see it.{more}"
    )


def _confirm(study: Study, after: TrialState, folder: Path, name: str) -> list[Doubt]:
    """Raise unless what is left of the wave's draw shows that this seed was used. Return any warning."""
    record = after.last
    mark = unsealed(folder / LAST_WAVE) or {}
    if mark.get("wave") == record["wave"]:
        agrees = mark["seed_sha256"] == seed_digest(record["fingerprint"], record["seed"])
    else:
        agrees = loosely_read(folder / name).get("seed") == record["seed"]
        if not agrees and differing_ids(study, folder, after.arms) == []:
            return [
                Doubt(
                    "seed-unconfirmed",
                    f"Only {DRAW_TABLE} was left of this wave's draw. The seed gives its arms, but so would "
                    "many others, each with a slightly different p-value. Check the seed against your own "
                    "record.",
                )
            ]
    if not agrees:
        raise _drawn_already(folder, record["wave"])
    return []
