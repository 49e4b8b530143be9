"""What `verify` checks of a study's looks."""

from collections.abc import Sequence
from pathlib import Path

from mdesign.analysis.inference.looks.boundary import stopped_at
from mdesign.analysis.inference.looks.spending import alpha_spent
from mdesign.enrolment.any_trial import AnyTrial
from mdesign.study.design import Study
from mdesign.study.looks import LookRecord, departure_of_look, look_file
from mdesign.study.stored import damaged
from mdesign.tables.written_plan import monitored
from mdesign.text import phrase


def check_looks(study: Study, folder: Path, trial: AnyTrial | None, looks: Sequence[LookRecord]) -> list[str]:
    """Return a line for each look. Raise unless it keeps to the plan, and to the design's allocations."""
    if not looks:
        return []
    _, planned = monitored(study.record.get("plan"), study.record["config"]["alpha"])
    if not (trial and planned and planned.spending):
        raise damaged(folder / look_file(1), "is of a trial that was not drawn, or has no plan for looks")
    design = trial.as_one_study().distribution
    lines = []
    drawn = design.find(trial.arms)
    information = 0.0
    share = 0.0
    for look in looks:
        path = folder / look_file(look["number"])
        stops = stopped_at(design, look)
        allowed = alpha_spent(
            planned.spending, look["information"], planned.alpha, planned.alternative == "two-sided"
        )
        # A design that grew only after a look has since traded its list for a sample of it.
        is_same_list = study.declaration or not look["units_randomized"] == study.units.n < design.n
        counted = share + int(design.tickets @ stops) / design.total
        if look["units_randomized"] > design.n:
            raise damaged(path, "counts more units than the folder holds")
        if look["information"] <= information or look["share_stopped"] > allowed + 1e-9:
            raise damaged(path, "comes out of turn, or spends more alpha than the plan allows")
        if look["stop"] != stops[drawn] or (is_same_list and abs(counted - look["share_stopped"]) > 1e-9):
            raise damaged(path, "does not agree with the allocations that it lists as stopped")
        information = look["information"]
        share = look["share_stopped"]
        lines.append(
            phrase(
                f"look {look['number']}, on {look['taken_at'][:10]} by {look['account']}, at {information:g} "
                f"of the information, keeps within the {allowed:.3g} that the plan lets it spend",
                departure_of_look(look),
                f"It ended the trial early, and so counts as 1: {reason}"
                if (reason := look.get("reason"))
                else "",
                by=". ",
            )
        )
    return lines
