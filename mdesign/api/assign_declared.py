"""`mdesign.assign` for a declared study, where it draws nothing."""

from pathlib import Path

import numpy as np

from mdesign.api.results import Assignment
from mdesign.enrolment.any_trial import nobody_enrolled
from mdesign.enrolment.declared.packing import unpacked_leans
from mdesign.enrolment.declared.rule import drawn_entries
from mdesign.enrolment.declared.trial import DeclaredTrial, read_declared_trial, read_ledger
from mdesign.errors import IntegrityError
from mdesign.study.amendments import read_amendments
from mdesign.study.design import Study
from mdesign.study.draw import Draw, recorded
from mdesign.study.restoring import restore
from mdesign.study.rival_draws import refuse_lost_units
from mdesign.study.stored import ARRIVALS


def arms_so_far(study: Study, folder: Path) -> Assignment | None:
    """Return the draws, or None if a list needs restoring. It writes nothing."""
    try:
        trial = read_declared_trial(study, folder)
    except IntegrityError:
        return None
    return Assignment(trial.enrolled, _last_draw(trial, folder), already_drawn=True)


def with_lists_restored(study: Study, folder: Path) -> Assignment:
    """Return the draws, once the list of arms and the log are again those that the ledger gives."""
    trial = read_ledger(study, folder)
    refuse_lost_units(folder, trial.enrolled.units.position, ARRIVALS)
    draw = _last_draw(trial, folder)
    lists = trial.lists(read_amendments(folder))
    return Assignment(trial.enrolled, draw, True, *restore(trial.enrolled, folder, trial.arms, lists))


def _last_draw(trial: DeclaredTrial, folder: Path) -> Draw:
    """Return the last arrival's record, with every unit's arm."""
    if not trial.arrivals:
        raise nobody_enrolled(folder)
    last = trial.arrivals[-1]
    seed = trial.draws[-1]["seed"]
    lotteries = np.array(trial.declaration["lotteries"], dtype=np.uint8)
    entries = lotteries.shape[1]
    groups = np.arange(len(trial.arm_of_group))
    is_open = np.isin(groups, trial.draws[-1].get("open", groups))[:, None]
    lean = unpacked_leans(trial.draws[-1]["leans"])[:1]
    ticket = int(drawn_entries(lotteries, lean, is_open, last.record["follows"], seed)[0])
    draw = recorded(trial.enrolled, last.fingerprint, seed, "entropy", trial.arms, (ticket, ticket, entries))
    draw.record["rule"] = trial.declaration["rule"]
    draw.record["wave"] = trial.wave_count
    draw.record["drawn_at"] = last.record["enrolled_at"]
    draw.record["mdesign_version"] = last.record["mdesign_version"]
    return draw
