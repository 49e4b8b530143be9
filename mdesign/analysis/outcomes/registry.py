"""The types of outcome."""

from mdesign.analysis.outcomes.amount import Amount
from mdesign.analysis.outcomes.count import Count
from mdesign.analysis.outcomes.horizon import Horizon
from mdesign.analysis.outcomes.number import Number
from mdesign.analysis.outcomes.ordered import Ordered
from mdesign.analysis.outcomes.outcome import Outcome
from mdesign.analysis.outcomes.time_to_event import TimeToEvent
from mdesign.analysis.outcomes.visits import Visits
from mdesign.analysis.outcomes.yes_no import YesNo
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan

OUTCOMES: tuple[type[Outcome], ...] = (TimeToEvent, Count, Ordered, YesNo, Number, Horizon, Visits, Amount)
"""An outcome has the first type that recognizes it."""


def type_of(measured: Measured, plan: Plan) -> type[Outcome]:
    """Return the outcome's type. Raise if the plan does not suit it."""
    kind = next(each for each in OUTCOMES if each.recognizes(measured, plan))
    kind.check(measured, plan)
    return kind
