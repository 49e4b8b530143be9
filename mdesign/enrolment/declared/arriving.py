"""Adding units to a declared study, one after another."""

import secrets
from collections.abc import Callable, Sequence

import numpy as np

from mdesign.enrolment.declared.gap import open_groups
from mdesign.enrolment.declared.packing import packed_groups, packed_leans
from mdesign.enrolment.declared.past import Past
from mdesign.enrolment.declared.rule import Rule, drawn_groups, tie_breaker
from mdesign.enrolment.declared.trial import DeclaredTrial
from mdesign.model.problem import Inputs
from mdesign.model.restrictions import strata_of
from mdesign.model.units import Units, joined
from mdesign.study.amendments import amendments_digest
from mdesign.study.ledger import Arrival, as_line
from mdesign.study.records import Amendment, ArrivalDraw, ArrivalRecord
from mdesign.study.stored import sha256, timestamp
from mdesign.version import __version__
from mdesign.work import Work


def fresh_seed() -> str:
    return secrets.token_hex(16)


def with_arrivals(
    trial: DeclaredTrial,
    rule: Rule,
    earlier: Units,
    new: Units,
    amendments: Sequence[Amendment],
    account: str,
    work: Work,
    kit_for: Callable[[int, str], tuple[str, str]] | None = None,
) -> DeclaredTrial:
    """Return the trial with each new unit drawn in its turn. `earlier` has the corrected values.

    In a blinded trial, `kit_for` takes a new unit's row and arm, and gives its kit and the hash of the list.
    """
    lotteries = np.array(trial.declaration["lotteries"], dtype=np.uint8)
    everyone = trial.design.scored(joined([earlier, new]))
    # As with blocks, a unit counts in the stratum in which it was randomized.
    strata = strata_of(joined([trial.enrolled.units, new]), rule.settings.strata)
    past = Past(trial.groups(), strata, len(trial.arm_of_group))
    saved = trial.draws[-1]["guesses_saved"] if trial.arrivals else 0.0
    arrivals = list(trial.arrivals)
    draw_lines = list(trial.draw_lines)
    imbalances = rule.imbalances(Inputs(everyone, rule.settings), past)
    for row, unit in enumerate(new.ids):
        work.report(f"Drawing unit {row + 1:,} of {new.n:,}", row, new.n)
        seed = fresh_seed()
        follows = arrivals[-1].fingerprint if arrivals else trial.design.record["registration"]
        leans, saved = rule.leans(next(imbalances), past, saved, tie_breaker(seed))
        is_open = open_groups(past, rule.settings.max_gap)
        groups = drawn_groups(lotteries, leans, is_open, follows, seed)
        past.add(groups)
        draw = ArrivalDraw(
            arm=trial.declaration["arm_of_group"][groups[0]],
            seed=seed,
            guesses_saved=saved,
            leans=packed_leans(leans),
            groups=packed_groups(groups, past.groups),
        )
        if rule.settings.max_gap:
            draw["open"] = np.flatnonzero(is_open[:, 0]).tolist()
        draw_lines.append(as_line(draw))
        record = ArrivalRecord(
            id=unit,
            values={column.name: column.value_at(row) for column in new.columns},
            enrolled_at=timestamp(),
            account=account,
            follows=follows,
            draw_sha256=sha256(draw_lines[-1]),
            amendments_before=len(amendments),
            amendments_sha256=amendments_digest(amendments),
            mdesign_version=__version__,
        )
        if kit_for:
            record["kit"], record["kits_sha256"] = kit_for(row, draw["arm"])
        arrivals.append(Arrival.of(record))
    return DeclaredTrial(trial.design, arrivals, draw_lines)
