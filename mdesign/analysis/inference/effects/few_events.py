"""What the design says of Cox's score statistic, where events are too few for it to be normal."""

from typing import Any

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.numerics.likelihoods import Fit
from mdesign.work import pieces

FEW_EVENTS = 20
MARGIN = 0.01
"""A critical value lies this far past an allocation's own, so that rounding never decides a tie."""


class Reference:
    """The score statistic under every allocation of two arms, at no effect."""

    def __init__(self, case: Case, fit: Fit, columns: Any, covariance: np.ndarray, factor: float) -> None:
        """`fit` has no arms. Its `columns` have this `covariance`, and `factor` is on the arm's variance."""
        design = case.design
        deviates = []
        for part in pieces(len(design.rows), 1e6 / design.n):
            treated = design.labels(part)[:, case.measured.unit].T.astype(float)
            informed = fit.information_times(treated)
            shared = columns.T @ informed
            information = (treated * informed).sum(axis=0) - (shared * (covariance @ shared)).sum(axis=0)
            variances = factor * np.where(information > 1e-7, information, np.inf)
            deviates.append(fit.score @ treated / np.sqrt(variances))
        self.trial = case.trial
        self.bars = case.trial.extremity_of_contrast(np.concatenate(deviates)) + MARGIN

    @staticmethod
    def is_needed(case: Case) -> bool:
        events = case.measured.events
        return events is not None and len(case.arms) == 2 and 0 < events.sum() < FEW_EVENTS

    def tail(self, deviate: float) -> float:
        """Return the share of the tickets that are as extreme as this."""
        design = self.trial.distribution
        return int(design.tickets @ (self.bars >= self.trial.extremity_of_contrast(deviate))) / design.total

    def critical(self, alpha: float) -> float:
        """Return the value past which the tail is at most alpha."""
        order = np.argsort(-self.bars)
        running = np.cumsum(self.trial.distribution.tickets[order])
        return float(self.bars[order[np.searchsorted(running, self.trial.tickets_to_accept(alpha))]])
