"""Effects that no constant can take out of the outcomes: a difference of risks, a ratio or a chance.

A null other than no effect then leaves units' other outcomes unknown, so it is tested by a large-sample
statistic. Between two arms the test of no effect stays exact.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator

from mdesign.analysis.inference.case import Case
from mdesign.analysis.inference.effects.effect import Effect
from mdesign.analysis.inference.effects.few_events import Reference
from mdesign.analysis.inference.interval import Interval


class ApproximateEffect(Effect):
    """An effect with a large-sample test.

    Inside, effects are on their measure's working scale, where no effect is 0.
    """

    def __init__(
        self, case: Case, centre: float | None, limit: float, freedom: float, exact_p_value: float | None
    ) -> None:
        """Store the estimate `centre`, on a working scale whose effects run from `-limit` to `limit`.

        `exact_p_value` is that of no effect, if there is one.
        """
        self.case = case
        self.centre = centre
        self.limit = limit
        self.freedom = freedom
        self.exact_p_value = exact_p_value
        self.measure = case.plan.scale
        self.estimate = None if centre is None else self.measure.from_working_scale(centre)

    @property
    def reference(self) -> Reference | None:
        """Return the statistic's own distribution, where it may have longer tails than t's."""
        return None

    def notes(self) -> Iterator[str]:
        name = self.case.measured.name
        if self.centre is None:
            yield f"'{name}' says nothing of the ratio, so no estimate is given."
        elif math.isinf(self.centre):
            yield (
                f"The estimate for '{name}' is {'infinite' if self.centre > 0 else '0'}, as when an "
                "arm has no events. Quote the interval's other end."
            )

    @abstractmethod
    def _deviate(self, effect: float) -> float:
        """Return the statistic: about standard normal at the true effect, and positive below `centre`."""

    @abstractmethod
    def _variance_of_centre(self) -> float:
        """Return the variance that the interval takes the estimate to have, on the working scale."""

    def standard_error(self) -> float | None:
        if self.centre is None or math.isinf(self.centre):
            return None
        return math.sqrt(self._variance_of_centre())

    def _signed(self, effect: float) -> float:
        if self.centre is None:
            return 0.0
        deviate = self._deviate(min(max(effect, -self.limit), self.limit))
        return max(deviate, 0.0) if effect < self.centre else min(deviate, 0.0)

    def statistic(self, null: float) -> float:
        return self._signed(self.measure.to_working_scale(null))

    @property
    def subgroup_freedom(self) -> float:
        """Return the degrees of freedom to use when subgroups' statistics are added up."""
        return self.freedom

    def normal_deviate(self, effect: float) -> float:
        """Return the statistic's size as a normal deviate, for adding up over subgroups.

        The effect is on the working scale.
        """
        from scipy.special import ndtri, stdtr

        return -float(ndtri(max(stdtr(self.subgroup_freedom, -abs(self._signed(effect))), 1e-300)))

    def p_value(self, null: float) -> float:
        """Return the p-value of this null.

        A null between no effect and the estimate is rejected only if the exact test rejects no effect.
        """
        from scipy.special import stdtr

        effect = self.measure.to_working_scale(null)
        trial = self.case.trial
        if effect == 0 and self.exact_p_value is not None:
            return self.exact_p_value
        tail = trial.sides * stdtr(self.freedom, -float(trial.extremity_of_contrast(self._signed(effect))))
        p_value = trial.in_tickets(tail)
        if self.reference:
            p_value = max(p_value, self.reference.tail(self._signed(effect)))
        if self.exact_p_value is None or not (side := self._side()) or side * effect < 0:
            return p_value
        is_nearer = trial.sides == 1 or side * effect <= side * (self.centre or 0)
        return max(p_value, self.exact_p_value) if is_nearer else p_value

    def _side(self) -> int:
        """Return the side of no effect on which nulls grow more plausible: 1, -1, or 0 for neither."""
        alternative = self.case.trial.alternative
        centre = self.centre or 0
        return {"greater": 1, "less": -1}.get(alternative, int(centre > 0) - int(centre < 0))

    def _crossing(self, level: float) -> float:
        """Return the effect whose deviate is `level` or, if there is none, the end of the range."""
        from scipy.optimize import brentq

        inside = min(max(self.centre or 0, -self.limit), self.limit)
        step = self.limit / 16
        direction = 1 if self._signed(inside) > level else -1
        while direction * inside < self.limit:
            outside = min(max(inside + direction * step, -self.limit), self.limit)
            if direction * (self._signed(outside) - level) <= 0:
                within = 1e-10 * self.limit  # a line is solved in one step, whatever the tolerance
                return float(
                    brentq(lambda effect: self._signed(effect) - level, inside, outside, xtol=within)
                )
            inside = outside
            step = 2 * step
        return direction * (math.inf if self.measure.is_ratio else self.limit)

    def interval(self, alpha: float) -> Interval:
        from scipy.special import stdtrit

        trial = self.case.trial
        tail = (trial.tickets_to_accept(alpha) - 1) / trial.distribution.total / trial.sides
        level = -float(stdtrit(self.freedom, tail)) if tail else math.inf
        if self.reference:
            level = max(level, self.reference.critical(alpha))
        low = -math.inf if trial.alternative == "less" else self._crossing(level)
        high = math.inf if trial.alternative == "greater" else self._crossing(-level)
        shown = self.measure.from_working_scale
        # An open lower end stays infinite for a ratio too, so that it is not taken for a bound of 0.
        return low if low == -math.inf else shown(low), shown(high)


class TContrast(ApproximateEffect):
    """A contrast of means over its standard error."""

    def __init__(self, case: Case, centre: float, error: float, freedom: float) -> None:
        self.error = max(error, 1e-12 * abs(centre), 1e-100)
        super().__init__(case, centre, abs(centre) + 1e5 * self.error, freedom, None)

    def _deviate(self, effect: float) -> float:
        return ((self.centre or 0) - effect) / self.error

    def _variance_of_centre(self) -> float:
        return self.error**2
