"""What is asked for, and the circumstances that head the columns of the table of support."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from mdesign.options.analysis import Plan
from mdesign.options.measures import MEAN_RATIO, RATE_RATIO

FUNCTION = "a function"


@dataclass(frozen=True)
class Request:
    plan: Plan
    arms: int
    outcomes: int = 1
    has_clusters: bool = False
    has_arrivals: bool = False
    has_function: bool = False
    """Whether the caller supplies the statistic."""
    has_looks: bool = False
    is_sizing: bool = False
    is_binary: bool = False
    """Whether the outcome has been seen to be yes/no. A plan alone does not always say so."""

    @property
    def statistic(self) -> str:
        return FUNCTION if self.has_function else self.plan.statistic

    @property
    def outcome(self) -> "Circumstance":
        plan = self.plan
        if plan.visit:
            return VISITS
        if plan.status:
            return TIME if plan.at is None else HORIZON
        if plan.levels:
            return LABELS
        if plan.scale is MEAN_RATIO:
            return AMOUNT
        if plan.scale.is_ratio:
            return COUNT if plan.scale is RATE_RATIO else YES_NO_RATIO
        return YES_NO if self.is_binary or plan.success or plan.model == "logistic" else NUMBER


class Circumstance(NamedTuple):
    name: str
    holds: Callable[[Request], object]


def _outcome(name: str) -> Circumstance:
    return Circumstance(name, lambda request: request.outcome.name == name)


NUMBER = _outcome("a number")
AMOUNT = _outcome("a ratio of means")
YES_NO = _outcome("a risk difference")
YES_NO_RATIO = _outcome("a risk or odds ratio")
COUNT = _outcome("a count")
LABELS = _outcome("ordered labels")
TIME = _outcome("a hazard ratio")
HORIZON = _outcome("a time to a horizon")
VISITS = _outcome("visits")
OUTCOMES = (NUMBER, AMOUNT, YES_NO, YES_NO_RATIO, COUNT, LABELS, TIME, HORIZON, VISITS)

TWO_ARMS = Circumstance("two arms", lambda request: request.arms == 2)
SEVERAL_ARMS = Circumstance("several arms", lambda request: request.arms > 2)
CLUSTERS = Circumstance("clusters", lambda request: request.has_clusters)
WEIGHTS = Circumstance("weighted clusters", lambda request: request.plan.weights)
PEOPLES_WEIGHTS = Circumstance("people's weights", lambda request: request.plan.weights_of == "people")
ARRIVALS = Circumstance("arrivals", lambda request: request.has_arrivals)
SEVERAL_OUTCOMES = Circumstance("several outcomes", lambda request: request.outcomes > 1)
DESIGNS = (TWO_ARMS, SEVERAL_ARMS, CLUSTERS, WEIGHTS, PEOPLES_WEIGHTS, ARRIVALS, SEVERAL_OUTCOMES)
