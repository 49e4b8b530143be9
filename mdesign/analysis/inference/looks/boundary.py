"""Which of a design's allocations stop at a look.

Under the null the data are the same whichever allocation was drawn, so each has a look at which it would have
stopped. Those are chosen to hold no more than alpha of the tickets, and that is the chance of a stop.

Mehta and others (1994) build exact boundaries in this way.
"""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mdesign.analysis.inference.scores import Scores
from mdesign.analysis.inference.trial import Trial
from mdesign.model import bits
from mdesign.model.distribution import Distribution
from mdesign.study.looks import LookRecord


def allocation_keys(design: Distribution, units: int) -> list[str]:
    """Return a hash of each allocation of the first so many units, which later arrivals do not change."""
    return [
        hashlib.sha256(row.tobytes()).hexdigest()[:32]
        for part in bits.chunks(design.rows, design.n)
        for row in design.labels(part)[:, :units].astype(np.uint8)
    ]


def stopped_at(design: Distribution, look: LookRecord) -> np.ndarray:
    """Return, for each allocation, whether that earlier look stopped it."""
    stopped = set(look["stopped"])
    return np.array([key in stopped for key in allocation_keys(design, look["units_randomized"])])


class Boundary(NamedTuple):
    p_value: float
    """An allocation that is still running stops if its own p-value is at most this."""
    stops: np.ndarray
    """For each allocation, whether it stops at this look."""
    share_stopped: float
    """The share of the tickets that have stopped, at this look and those before."""


def boundary(trial: Trial, scores: Scores, earlier: Sequence[LookRecord], alpha_spent: float) -> Boundary:
    """Return the boundary of this look, with the allocations that stop at it.

    The most extreme of those still running stop, until one more would pass the alpha that is spent.
    """
    design = trial.distribution
    is_running = np.ones(len(design.rows), bool)
    for look in earlier:
        is_running &= ~stopped_at(design, look)
    extremity = trial.extremity(scores.values[:, 0])
    order = np.argsort(-extremity, kind="stable")
    reached = np.searchsorted(-extremity[order], scores.tolerance[0] - extremity, side="right") - 1
    extreme_tickets = np.cumsum(design.tickets[order])[reached]
    # Allocations with the same p-value stop together.
    levels, level = np.unique(extreme_tickets, return_inverse=True)
    running_tickets = np.zeros(len(levels), np.int64)
    np.add.at(running_tickets, level, design.tickets * is_running)
    before = earlier[-1]["share_stopped"] if earlier else 0.0
    allowed = math.floor((alpha_spent - before) * design.total + 1e-7)
    threshold = int(levels[np.cumsum(running_tickets) <= allowed].max(initial=0))
    stops = is_running & (extreme_tickets <= threshold)
    return Boundary(threshold / design.total, stops, before + int(design.tickets @ stops) / design.total)
