"""The types of outcome."""

from mdesign.inference.case import Case
from mdesign.inference.endpoints.count import Count
from mdesign.inference.endpoints.endpoint import Endpoint
from mdesign.inference.endpoints.numeric import Numeric
from mdesign.inference.endpoints.ordered import Ordered
from mdesign.inference.endpoints.time_to_event import TimeToEvent
from mdesign.inference.endpoints.yes_no import YesNo
from mdesign.inference.statistics.registry import statistic_for
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan

ENDPOINTS: tuple[type[Endpoint], ...] = (TimeToEvent, Count, Ordered, YesNo, Numeric)
"""An outcome has the first type that recognizes it."""


def type_of(measured: Measured, plan: Plan) -> type[Endpoint]:
    """Raises if the plan does not suit it."""
    kind = next(each for each in ENDPOINTS if each.recognizes(measured, plan))
    kind.check(measured, plan)
    return kind


def endpoint_for(case: Case) -> Endpoint:
    return type_of(case.measured, case.plan)(case, statistic_for(case.plan, case.function is not None))
