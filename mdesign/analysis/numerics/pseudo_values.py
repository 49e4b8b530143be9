"""A risk or a restricted mean time by a horizon, as the mean of one number for each row.

Each number is the estimate plus the row's influence on it: the infinitesimal jackknife of Parner, Andersen
and Overgaard (2023), as `pseudo` in R's survival package has it. The curves are those of Aalen and Johansen
(1978), which with one cause are those of Kaplan and Meier (1958).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdesign.analysis.numerics.survival_curves import sums_onward


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Rows that were followed until an event, a competing event or a censoring."""

    times: np.ndarray
    events: np.ndarray
    competing: np.ndarray
    weights: np.ndarray

    @cached_property
    def moments(self) -> np.ndarray:
        return np.unique(self.times)

    @cached_property
    def _moment(self) -> np.ndarray:
        return np.searchsorted(self.moments, self.times)

    @cached_property
    def _at_risk(self) -> np.ndarray:
        return sums_onward(np.bincount(self._moment, self.weights))

    def _hazard(self, ended: np.ndarray) -> np.ndarray:
        return np.asarray(np.minimum(np.bincount(self._moment, self.weights * ended) / self._at_risk, 1))

    @cached_property
    def _survival(self) -> np.ndarray:
        """Return the share that is free of every cause, at the start and then after each moment."""
        return np.append(1, np.cumprod(1 - self._hazard(self.events + self.competing)))

    @cached_property
    def incidence(self) -> np.ndarray:
        """Return the share that has had the event, after each moment."""
        return np.cumsum(self._survival[:-1] * self._hazard(self.events))

    def _influence(self, ended: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return each row's influence on a figure that has these slopes in the hazards of `ended`."""
        each = slopes / self._at_risk
        expected = np.cumsum(each * self._hazard(ended))
        return np.asarray(self.weights.sum() * (ended * each[self._moment] - expected[self._moment]))

    def _influence_on_what_follows(self, later: np.ndarray) -> np.ndarray:
        """Return the influence through any cause, which takes its share of all that comes `later`."""
        ended = self.events + self.competing
        left = 1 - self._hazard(ended)
        return self._influence(ended, -later / np.where(left > 1e-12, left, np.inf))

    def risks(self, horizon: float) -> np.ndarray:
        """Return the rows' pseudo-values, whose weighted mean is the risk of the event by the horizon."""
        is_within = self.moments <= horizon
        risk = self.incidence[is_within].max(initial=0)
        direct = self._influence(self.events, self._survival[:-1] * is_within)
        return np.asarray(
            risk + direct + self._influence_on_what_follows((risk - self.incidence) * is_within)
        )

    def mean_times(self, horizon: float) -> np.ndarray:
        """Return the rows' pseudo-values of the mean time that is free of every cause, up to the horizon."""
        edges = np.concatenate([[0], np.minimum(self.moments, horizon), [horizon]])
        areas = self._survival * np.diff(edges)
        later = sums_onward(areas)
        return np.asarray(later[0] + self._influence_on_what_follows(later[1:]))

    def reaches(self, horizon: float) -> bool:
        """Say whether the curves are known that far: somebody is still followed, or nobody is left."""
        return bool(self.moments[-1] >= horizon or self._survival[-1] < 1e-12)

    def share_known(self, horizon: float) -> float:
        """Return the share of the rows that were not censored before the horizon."""
        is_known = (self.times >= horizon) | (self.events + self.competing > 0)
        return float(np.average(is_known, weights=self.weights))
