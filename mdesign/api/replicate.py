"""`mdesign.export` of a replication folder: the latest analysis, made again and taken apart."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mdesign.analysis.observed import observe
from mdesign.analysis.outcome_file import read_outcome_file
from mdesign.analysis.plans import AnalysisToRun, choose
from mdesign.analysis.run import cases_of, run_analysis
from mdesign.api.monitoring import monitoring_of
from mdesign.doubt import Doubt, said_once
from mdesign.enrolment.any_trial import enrolled_units
from mdesign.errors import InputError, listing
from mdesign.model.units import Units
from mdesign.options.reading import Reading
from mdesign.replication.data import Files, rows_for_own_model
from mdesign.replication.figure import Figure
from mdesign.replication.folder import replication_files
from mdesign.replication.recipes import figures_of
from mdesign.report.claims import claims_of
from mdesign.report.kept import TEST_AGAIN
from mdesign.report.looks import standing
from mdesign.report.paper.labelling import labelled
from mdesign.report.paper.tables import stored_claims
from mdesign.study.amendments import read_amendments
from mdesign.study.design import Study, read_study
from mdesign.study.doubts import stale_analysis
from mdesign.study.looks import looks_known_to, read_looks
from mdesign.study.records import Amendment
from mdesign.study.stored import RECORD, TEST_RECORD, read_sealed
from mdesign.study.whole_state import read_whole
from mdesign.tables.formats.detecting import Source, rereadable
from mdesign.tables.written_plan import resolved
from mdesign.work import Progress, Work

_NO_BOUNDARIES = "The scripts redo estimates and p-values, which make no allowance for the looks."


def staleness(folder: Path) -> list[Doubt]:
    """Return a warning if the study has grown or been amended since its latest analysis."""
    if not (folder / RECORD).exists():
        return []  # the analysis was given a folder of its own
    test = read_sealed(folder / TEST_RECORD, TEST_AGAIN)

    def read() -> tuple[Study, Units, list[Amendment]]:
        study = read_study(folder)
        return study, enrolled_units(study, folder), read_amendments(folder)

    study, units, amendments = read_whole(folder, read)
    if looks_known_to(test) < len(read_looks(folder, study.record.get("registration", ""))):
        return [stale_analysis("the latest look")]
    if (units.n, len(amendments)) == (
        sum(arm["randomized"] for arm in test["by_arm"]),
        len(test["amendments"]),
    ):
        return []
    return [stale_analysis("the study grew or was amended")]


def _latest(study: Study, folder: Path) -> tuple[list[AnalysisToRun], dict[str, Any] | None]:
    """Return the analyses of the latest test with its record, or else those of the design's plan."""
    if not (folder / TEST_RECORD).exists():
        if "plan" not in study.record:
            raise InputError(f"{folder} holds no analysis, and no plan of one. Run 'mdesign test' first.")
        return choose(study, None, {}), None
    test = read_sealed(folder / TEST_RECORD, TEST_AGAIN)
    if "options" not in test:
        raise InputError(
            f"{folder / TEST_RECORD} was written by a version that did not keep its options. {TEST_AGAIN}"
        )
    if test["statistic"] != test["options"].get("statistic", "mean-diff"):
        raise InputError(
            "The latest analysis used a Python function as its statistic. Run one with a named statistic."
        )
    if stale := staleness(folder):
        raise InputError(stale[0])
    plans = [
        (
            each["name"],
            resolved(each["options"] | {"recipe": each["recipe"]}, each["alpha"]),
            each["departures"],
        )
        for each in test["analyses"] or [test]
    ]
    return [AnalysisToRun(name, plan, None, None, None, found, [], []) for name, plan, found in plans], test


def replication_of(folder: Path, outcomes: Source, progress: Progress | None) -> tuple[Files, list[Doubt]]:
    """Return the folder's files, and a warning of any figure that its scripts cannot redo."""
    study = read_whole(folder, lambda: read_study(folder))
    analyses, test = _latest(study, folder)
    row = test["assignment_row"] if test else None
    observed = read_whole(folder, lambda: observe(study, folder, None, Reading(), row))
    source = rereadable(outcomes)
    figures = list[Figure]()
    claims = stored_claims(folder, test) if test else None
    redone = []
    with Work(progress=progress).running() as work:
        for chosen in analyses:
            file = read_outcome_file(chosen, source, observed.corrected.units, study)
            if test and file.sha256 != test["outcomes_sha256"]:
                raise InputError(
                    f"{file.name} is not the file that {folder / TEST_RECORD} analyses: its hash differs. "
                    "Give that file, or run 'mdesign test' on this one first."
                )
            if claims is None:
                redone.append(labelled(run_analysis(chosen, file, observed, work)))
            for case in cases_of(chosen, file, observed, [study.arms[k] for k in file.order], work):
                work.report(f"Taking apart the analysis of {case.measured.name}")
                if not figures:
                    own_rows, renamed = rows_for_own_model(case, file.order, file.baseline)
                    control = file.order[0]
                figures += figures_of(case, file.order, f"{chosen.name}, " if chosen.name else "")
    monitoring = monitoring_of(study, folder)
    if claims is None:
        claims = [*([standing(monitoring)] if monitoring else []), *claims_of(redone)]
    if claims:
        own_rows["CLAIMS.txt"] = "\n".join([*claims, *[_NO_BOUNDARIES] * bool(monitoring), ""]).encode()
    figures[0] = replace(figures[0], settings={"control": control} | figures[0].settings)
    files = replication_files(observed.study.distribution, observed.row, study.arms, figures)
    return files | own_rows, said_once([*_not_redone(figures), *renamed])


def _not_redone(figures: list[Figure]) -> Iterator[Doubt]:
    for reason in dict.fromkeys(each.why_not for each in figures if each.why_not):
        labels = listing((f"'{each.label}'" for each in figures if each.why_not == reason), 3)
        text = f"The scripts cannot redo {labels}: {reason}. The folder's figures.csv marks each such figure."
        yield Doubt("not-replicated", text)
