"""`mdesign.verify`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mdesign.analysis.inference.looks.audit import check_looks
from mdesign.api.verify_design import check_design
from mdesign.doubt import Doubt, with_kinds
from mdesign.enrolment.any_trial import AnyTrial
from mdesign.enrolment.declared.audit import audit
from mdesign.enrolment.declared.ledger import Ledger
from mdesign.enrolment.departures import WaveDeparture, departures_from_rule
from mdesign.enrolment.histories import Scheme
from mdesign.enrolment.options import Limits
from mdesign.enrolment.ranked import MOST_FAIR
from mdesign.enrolment.state import TrialState, cached_state
from mdesign.enrolment.stored_wave import Wave, file_name
from mdesign.enrolment.trial_so_far import TrialSoFar, checked, last_wave, read_records, read_trial
from mdesign.errors import IntegrityError, listing
from mdesign.report.amendments import amendment_sentence
from mdesign.report.waves import departure_sentence
from mdesign.study.amendments import CHANGES_RESULTS, read_amendments
from mdesign.study.catching_up import open_file_warnings
from mdesign.study.design import Study, read_study
from mdesign.study.doubts import stale_analysis
from mdesign.study.draw_evidence import is_of_own_draw
from mdesign.study.looks import read_looks
from mdesign.study.recruiting import recruitment_in_words
from mdesign.study.registration import data_hashes, registration_of
from mdesign.study.rival_draws import refuse_rival_draws
from mdesign.study.stored import (
    CHECKSUMS,
    LOG,
    METHODS,
    PUBLIC_METHODS,
    RECORD,
    STATE_CACHE,
    TEST_RECORD,
    WAVE_METHODS,
    damaged,
    is_intact,
    read_sealed,
    read_stored,
)
from mdesign.study.whole_state import read_whole


def verify(folder: str | Path, fingerprint: str | None = None) -> dict[str, Any]:
    """Check a study folder from its own files, and against a preregistered hash if one is given.

    Args:
        folder: The study folder's path.
        fingerprint: The hash that was registered, or the fingerprint of the design, a wave or an arrival.

    Returns:
        A dict with `ok`, the `checks` that were made, in words, and any `warnings`. It also has the study's
        `fingerprint`, `registration`, `wave_fingerprints`, `amendments` and `departures`, and whether it is
        `drawn`.

    Raises:
        IntegrityError: If a check fails.

    Example:
        >>> study = mdesign.design("states50.csv", "audited", method="complete", effort=0.05)
        >>> audit = mdesign.verify("audited", study.registration)
        >>> audit["ok"], audit["drawn"]
        (True, False)
    """
    return with_kinds(read_whole(Path(folder), lambda: _verified(Path(folder), fingerprint)))


@dataclass
class _Findings:
    """What the audit of a study's design and draws has found."""

    trial: AnyTrial | None
    fingerprints: list[str]
    """The fingerprints of the study's later waves or arrivals."""
    checks: list[str]
    warnings: list[Doubt]
    departures: list[WaveDeparture] = field(default_factory=list)


def _verified(folder: Path, fingerprint: str | None) -> dict[str, Any]:
    study = read_study(folder)
    refuse_rival_draws(folder)
    given = None if fingerprint is None else fingerprint.strip().lower()
    amendments = read_amendments(folder)
    found = _of_declared(study, folder, given) if study.declaration else _of_listed(study, folder, given)
    checks = ["every data file matches its hash", *found.checks]
    checks += [f"amendment to {amendment_sentence(each)}" for each in amendments]
    looks = read_looks(folder, study.record.get("registration", ""))
    checks += check_looks(study, folder, found.trial, looks)
    reports = {name: digest for look in looks for name, digest in look["files"].items()}
    warnings = found.warnings
    if (folder / TEST_RECORD).exists():
        warnings += _check_test(study, folder, found.trial, checks)
        reports |= read_sealed(folder / TEST_RECORD).get("files", {})
        analysed = len(read_sealed(folder / TEST_RECORD).get("amendments", []))
        if any(each["kind"] in CHANGES_RESULTS for each in amendments[analysed:]):
            warnings.append(stale_analysis("a correction, and may be stale"))
    warnings += _check_reports(folder, reports) + open_file_warnings(folder)
    if any(
        b"\r\n" in read_stored(folder / name)[-2:]
        for name in (CHECKSUMS, RECORD, study.record["distribution_file"])
    ):
        warnings.append(
            Doubt(
                "line-ends",
                "Git or a transfer has changed the files' line ends. mdesign allows for that, but sha256sum "
                "and an auditor's own code will not. Put '* -text' in a .gitattributes file in the folder, "
                "and check it out again.",
            )
        )
    return {
        "ok": True,
        "fingerprint": study.fingerprint,
        "registration": study.record.get("registration"),
        "drawn": found.trial is not None,
        "wave_fingerprints": found.fingerprints,
        "amendments": amendments,
        "departures": found.departures,
        "checks": checks,
        "warnings": warnings,
    }


def _check_given(given: str | None, study: Study, later: list[str], folder: Path) -> list[str]:
    if given is None:
        return []
    registration = study.record.get("registration")
    if given not in (study.fingerprint, registration, *later):
        raise IntegrityError(
            f"{folder / study.record['distribution_file']} has the fingerprint {study.fingerprint}, not the "
            "one given, and nor has any wave, or the registration. Check for a typing slip. Otherwise this "
            "is another folder, or an old copy that lacks a later wave: find the right one before anyone is "
            "enrolled."
        )
    return [f"the {'registration' if given == registration else 'fingerprint'} is the one given"]


def _check_registration(study: Study, folder: Path) -> None:
    registration = study.record.get("registration")
    if registration and registration != registration_of(study.record, data_hashes(study.record)):
        raise damaged(
            folder / RECORD, "holds a design, a rule or a plan that its registration does not cover"
        )


def _of_declared(study: Study, folder: Path, given: str | None) -> _Findings:
    _check_registration(study, folder)
    ledger = Ledger.read(study, folder)
    trial = ledger.trial
    fingerprints = [each.fingerprint for each in trial.arrivals]
    checks = _check_given(given, study, fingerprints, folder) + audit(ledger)
    checks += recruitment_in_words(ledger.amendments, len(trial.arrivals), ledger.settings.size)
    warnings = _check_reports(folder, study.record["files"]) + ledger.stock_warnings()
    return _Findings(trial if trial.arrivals else None, fingerprints, checks, warnings)


def _of_listed(study: Study, folder: Path, given: str | None) -> _Findings:
    """Return the findings on a study that was designed from a file, with any later waves."""
    so_far = read_records(study, folder) if last_wave(folder) > 1 else None
    waves = [wave.record["fingerprint"] for wave in _waves(so_far)]
    checks = _check_given(given, study, waves, folder) + check_design(study, folder)
    _check_registration(study, folder)
    so_far = checked(so_far, folder) if so_far else read_trial(study, folder)
    if study.was_drawn_elsewhere:
        checks.append(
            "the arms are those that were taken in; mdesign did not draw them, and cannot check how they were"
        )
    elif so_far:
        checks.append("the seed gives the recorded draw again")
        checks += _check_waves(so_far, folder)
    warnings = _check_reports(folder, so_far.report_hashes() if so_far else study.record["files"])
    if given == study.fingerprint and (waves or study.record["config"].get("waves")):
        warnings.append(
            Doubt(
                "partial-fingerprint",
                "That fingerprint covers only the first units, and not the rule for later ones, so another "
                "trial may share it."
                + (" The registration covers the rule." if "registration" in study.record else ""),
            )
        )
    departures = list(departures_from_rule(so_far)) if so_far else []
    checks += [departure_sentence(each) for each in departures]
    if steerable := [
        unit for each in departures if each["at_once"] or each["overrides"] for unit in each["ids"]
    ]:
        warnings.append(
            Doubt(
                "steerable-draw",
                f"{len(steerable):,} arrival(s) were drawn from a seed that the caller chose, or under "
                f"another rule than the design's: {listing(steerable, 20)}. Someone with a copy of the "
                "folder could have chosen their arms.",
            )
        )
    if so_far and so_far.waiting:
        warnings.append(Doubt("wave-waits", f"Wave {so_far.wave_count + 1} waits for its draw."))
    return _Findings(so_far, waves, checks, warnings, departures)


def _waves(so_far: TrialSoFar | None) -> list[Wave]:
    return [*(wave for wave, _ in so_far.waves), *filter(None, [so_far.waiting])] if so_far else []


def _check_waves(so_far: TrialSoFar, folder: Path) -> list[str]:
    so_far.replay(folder)
    for wave in _waves(so_far):
        if not _keeps_limits(wave, so_far.scheme):
            raise damaged(
                folder / file_name(wave.record["wave"], ".csv"), "gives a unit a chance outside the limits"
            )
    checks = [
        f"each of the {len(so_far.waves)} later wave(s) follows the one before, and its seed gives its draw "
        "again",
        "every unit's chances, given the past, are within the limits",
    ]
    if (folder / LOG).exists():
        checks.append(f"{LOG} lists every enrolment as the waves record it")
    if (cached := cached_state(so_far.design, folder)) and cached.cache() != TrialState.of(so_far).cache():
        raise damaged(folder / STATE_CACHE, "is not what the waves give", "Delete it: it is only a cache.")
    return checks if so_far.waves else []


def _keeps_limits(wave: Wave, scheme: Scheme) -> bool:
    coin = wave.record["coin"]
    if wave.record.get("rule") != "ranked":
        return bool(Limits.of(coin, scheme.groups).kept_by(wave.options).all())
    floor = np.where(
        scheme.shares * MOST_FAIR >= 2, 2 * (1 - coin) * scheme.shares - 1 / wave.options.shape[1], 0
    )
    return bool((scheme.chances(wave.options).min(axis=(1, 2)) >= floor).all())


def _check_test(study: Study, folder: Path, so_far: AnyTrial | None, checks: list[str]) -> list[Doubt]:
    path = folder / TEST_RECORD
    again = "Move it away, and run 'mdesign test' again."
    test = read_sealed(path, again)
    if test.get("fingerprint") != study.fingerprint:
        raise damaged(path, "belongs to another design", again)
    checks.append(f"{TEST_RECORD} is as it was written")
    if so_far and test.get("waves", 1) < so_far.wave_count:
        return [stale_analysis("the latest wave")]
    if so_far and test.get("waves", 1) > so_far.wave_count:
        raise damaged(path, f"analyses {test['waves']} waves, and the files of the last have been lost")
    if so_far and test["assignment_row"] == so_far.as_one_study().distribution.find(so_far.arms):
        checks[-1] += ", and analyses that draw"
        return []
    if so_far and is_of_own_draw(test):
        raise damaged(
            path,
            "belongs to another draw, so the folder has been drawn twice",
            "Find out which draw the trial followed, and restore that one from your copy of the folder.",
        )
    if so_far:
        raise damaged(
            path, f"analyses the assignment in {test['assignment']}, which is not the folder's draw", again
        )
    return [
        Doubt(
            "no-draw-to-check",
            f"{TEST_RECORD} analyses the assignment in {test['assignment']}; the folder holds no draw to "
            "check it against.",
        )
    ]


def _check_reports(folder: Path, hashes: dict[str, str]) -> list[Doubt]:
    """Raise if a report was edited. Return a warning if one is missing, or if a methods file was edited.

    An edited report could mislead, but a missing one cannot; and methods.md has blanks to fill in.
    """
    missing = [name for name in hashes if not (folder / name).is_file()]
    edited = [name for name in hashes if name not in missing and not is_intact(folder / name, hashes[name])]
    if misleading := [
        folder / name for name in edited if name not in (METHODS, WAVE_METHODS, PUBLIC_METHODS)
    ]:
        raise IntegrityError(
            f"Edited or cut short: {listing(misleading)}. The draw and the test do not depend on reports, "
            "so restore them from your copy of the folder, or delete them."
        )
    changed = listing([*edited, *missing])
    return (
        [Doubt("reports-changed", f"Edited or missing, though no draw or test depends on them: {changed}.")]
        if changed
        else []
    )
