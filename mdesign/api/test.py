"""`mdesign.test`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from mdesign.analysis.observed import observe
from mdesign.analysis.plans import Chosen, choose, within
from mdesign.api.analysing import Read, analysed, blind_record, read_for
from mdesign.api.options import TestOptions
from mdesign.api.results import Analysis, Assignment, Design, opened
from mdesign.api.signatures import naming
from mdesign.enrolment.trial_so_far import enrolled_units
from mdesign.model.units import Units
from mdesign.report.analysis_page import analysis_files
from mdesign.report.tables import baseline_table
from mdesign.study.amendments import amended, read_amendments
from mdesign.study.baseline import baseline_rows
from mdesign.study.folder import commit
from mdesign.study.ownership import replacing_test
from mdesign.study.stored import TEST_RECORD, hashes_of, sealed
from mdesign.tables.config import Config
from mdesign.tables.formats.detecting import Source, rereadable
from mdesign.work import Progress, Work


@naming(TestOptions)
def test(
    design: Design | str | Path,
    outcomes: Source,
    outcome: str | list[str] | None = None,
    *,
    assignment: Assignment | Source | None = None,
    out: str | Path | None = None,
    config: Config = None,
    progress: Progress | None = None,
    **options: Unpack[TestOptions],
) -> Analysis:
    """The design's randomization test of an outcome, with the effect's estimate and interval.

    `assignment` defaults to the folder's draw. The result goes to test.json in `out`, by default the
    design's folder, if it has one. `options` are those of the command, and beat the plan in `config`.
    `statistic` may be a function of the units' outcomes and arms.
    """
    study, folder = opened(design)
    plans = choose(study, config, {**options, "outcome": outcome or None})
    if any(each.plan.blind for each in plans):
        # It needs none of the files that hold the arms, so a blinded statistician's copy may lack them.
        units = amended(enrolled_units(study, folder), read_amendments(folder)) if folder else study.units
        reads = _read_all(plans, outcomes, units, study.arms)
        return Analysis(_whole([blind_record(*each, study) for each in zip(plans, reads, strict=True)]))
    given = assignment.to_frame() if isinstance(assignment, Assignment) else assignment
    observed, sections = observe(study, folder, given, plans[0].plan), []
    reads = _read_all(plans, outcomes, observed.corrected.units, study.arms)
    with Work(progress=progress).running() as work:
        for chosen, read in zip(plans, reads, strict=True):
            with within(chosen.name):
                sections.append(analysed(chosen, read, observed, work))
    record = _whole([each.record for each in sections])
    if target := Path(out) if out is not None else folder:
        rows = baseline_rows(observed.corrected.units, sections[0].trial.observed, record["arms"])
        files = analysis_files(sections, baseline_table(rows, record["arms"]))
        files[TEST_RECORD] = sealed({**record, "files": hashes_of(files)})
        commit(target, files, lambda: replacing_test(target, files))
    return Analysis(record)


test.__test__ = False  # type: ignore[attr-defined]  # pytest would collect it from users' test modules


def _read_all(plans: list[Chosen], outcomes: Source, units: Units, arms: list[str]) -> list[Read]:
    """Before any is analysed, so that a fault in the last does not wait for the first."""
    reads, source = [], rereadable(outcomes)
    for chosen in plans:
        with within(chosen.name):
            reads.append(read_for(chosen, source, units, arms))
    return reads


def _whole(records: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The first analysis. If they are named, it lists them all, and has all their warnings."""
    if not records[0]["name"]:
        return {**records[0], "analyses": []}
    named: dict[str, list[str]] = {}
    for record in records:
        for warning in record["warnings"]:
            named.setdefault(warning, []).append(record["name"])
    warnings = [
        text if len(names) == len(records) else f"{', '.join(names)}: {text}" for text, names in named.items()
    ]
    return {**records[0], "analyses": list(records), "warnings": warnings}
