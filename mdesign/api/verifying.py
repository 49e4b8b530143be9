"""`mdesign.verify`."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any

from mdesign.errors import InputError, IntegrityError, listing
from mdesign.model.problem import Inputs, Problem
from mdesign.model.promises import broken_promises
from mdesign.model.risk import measure_risk
from mdesign.model.settings import Settings
from mdesign.study.design import (
    RECORD,
    TEST_RECORD,
    Study,
    damaged,
    read_sealed,
    read_stored,
    read_study,
    sha256,
)
from mdesign.study.draw import read_draw
from mdesign.tables.config import validated
from mdesign.work import Work


def verify(folder: str | Path, fingerprint: str | None = None) -> dict[str, Any]:
    """Check a study folder from its own files, and against a preregistered fingerprint if one is given.

    Returns what was checked, or raises IntegrityError.
    """
    folder = Path(folder)
    study = read_study(folder)
    checks = ["every data file matches its hash"]
    if fingerprint is not None:
        if fingerprint.strip().lower() != study.fingerprint:
            raise IntegrityError(
                f"{folder / study.record['distribution_file']} has the fingerprint {study.fingerprint}, not "
                "the one given. Check for a typing slip, or find the folder that was registered."
            )
        checks.append("the fingerprint is the one given")
    checks += _check_design(study, folder)
    draw = read_draw(study, folder)
    if draw:
        checks.append("the seed gives the recorded draw again")
    if (folder / TEST_RECORD).exists():
        if read_sealed(folder / TEST_RECORD).get("fingerprint") != study.fingerprint:
            raise IntegrityError(
                f"{folder / TEST_RECORD} belongs to another design. Run 'mdesign test' again."
            )
        checks.append(f"{TEST_RECORD} is as it was written")
    warnings = _check_reports(folder, study.record["files"] | (draw.record["files"] if draw else {}))
    return {
        "ok": True,
        "fingerprint": study.fingerprint,
        "drawn": draw is not None,
        "checks": checks,
        "warnings": warnings,
    }


def _check_reports(folder: Path, hashes: dict[str, str]) -> list[str]:
    """An edited report could mislead, but a missing one cannot; and methods.md has blanks to fill in."""
    missing = [name for name in hashes if not (folder / name).is_file()]
    edited = [
        name for name in hashes if name not in missing and sha256(read_stored(folder / name)) != hashes[name]
    ]
    if misleading := [folder / name for name in edited if name != "methods.md"]:
        raise IntegrityError(
            f"Edited or cut short: {listing(misleading)}. The draw and the test do not depend on reports, "
            "so restore them from your copy of the folder, or delete them."
        )
    changed = listing([*edited, *missing])
    return [f"Edited or missing, though no draw or test depends on them: {changed}."] if changed else []


def _check_design(study: Study, folder: Path) -> list[str]:
    record, distribution = study.record, study.distribution
    with Work().running() as work:
        try:
            settings = validated(Settings, record["config"])
            problem = Problem.of(Inputs(study.units, settings, study.gram_roots), work)
            cap = Fraction(record["cap"]) if record["cap"] else None
        except (InputError, KeyError, ValueError) as error:
            raise damaged(folder / RECORD, f"holds a config that does not fit the folder ({error})") from None
        if broken := broken_promises(distribution, problem.allowed, cap, settings.method):
            raise damaged(
                folder / record["distribution_file"], f"breaks the design's rules: {'; '.join(broken)}"
            )
        risk = measure_risk(distribution, [problem.gram], work)[0]

    largest = float(distribution.largest_probability)
    recomputed = {
        "n": distribution.n,
        "support": len(distribution.rows),
        "min_p_value": largest,
        "max_prob": float(cap) if cap else max(largest, record["max_prob"]),
        "worst_case_ratio": risk.worst_case,
        "average_ratio": risk.average,
        "unstructured_ratio": risk.unstructured,
    }
    # A sketched kernel's largest eigenvalue is only as repeatable as the sketch.
    tolerance = 1e-6 if problem.gram.exact_product is None else 1e-3
    for field, value in recomputed.items():
        if not isinstance(record.get(field), int | float) or not math.isclose(
            record[field], value, rel_tol=tolerance, abs_tol=1e-13
        ):
            raise damaged(folder / RECORD, f"gives {field} as {record.get(field)}, but it is {value:.9g}")
    if (record["lower_bound"] or 0) > record["worst_case_ratio"]:
        raise damaged(folder / RECORD, "gives a lower_bound above the design's own worst case")

    checks = [f"no partition has a probability above {record['max_prob']:.4g}"]
    if settings.method != "given":
        checks.append(
            "each assignment is as likely as its mirror"
            if problem.allowed.mirrored
            else "each unit has the same probability of treatment"
        )
    if settings.method != "given" or problem.allowed.described:
        checks.append("every assignment keeps the arm sizes, strata and constraints")
    return [*checks, "the three risk ratios recompute"]
