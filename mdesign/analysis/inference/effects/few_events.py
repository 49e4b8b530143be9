"""What the design says of Cox's score statistic, where events are too few for it to be normal."""

from typing import Any

import numpy as np

from mdesign.analysis.inference.case import Case
from mdesign.analysis.numerics.likelihoods import Fit
from mdesign.analysis.numerics.survival_curves import sums_onward
from mdesign.work import pieces

FEW_EVENTS = 20
FEW_IN_A_STRATUM = 5
TIE = 1e-4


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
        self.thresholds = self._between_steps(
            case.trial.extremity_of_contrast(np.concatenate(deviates)), case.plan.alpha
        )

    def _between_steps(self, extremity: np.ndarray, alpha: float) -> np.ndarray:
        """Return, for each allocation, the value that a statistic must pass to count as more extreme.

        Few events leave wide steps between the values. A critical value on a step would put the interval's
        end on the null whenever that step was drawn. So it lies as far beyond as a normal tail needs to fall
        to alpha, up to halfway to the next step.
        """
        from scipy.special import ndtri

        design = self.trial.distribution
        steps, step = np.unique(np.round(extremity / TIE) * TIE, return_inverse=True)
        tails = sums_onward(np.bincount(step, design.tickets)) / design.total
        sides = self.trial.sides
        beyond = ndtri(np.minimum(tails / sides, 0.5)) - ndtri(alpha / sides)
        halfway = np.diff(steps, append=np.inf) / 2
        return np.asarray(steps + np.maximum(np.minimum(beyond, halfway), TIE))[step]

    @staticmethod
    def is_needed(case: Case) -> bool:
        events = case.measured.events
        if events is None or len(case.arms) > 2:
            return False
        strata = len(np.unique(case.stratum[case.measured.unit]))
        return bool(0 < events.sum() < max(FEW_EVENTS, FEW_IN_A_STRATUM * strata))

    def tail(self, deviate: float) -> float:
        """Return the share of the tickets that are as extreme as this."""
        design = self.trial.distribution
        is_extreme = self.thresholds >= self.trial.extremity_of_contrast(deviate)
        return int(design.tickets @ is_extreme) / design.total

    def critical(self, alpha: float) -> float:
        return self.trial.critical_value(self.thresholds, alpha)
