"""The types of outcome."""

from mdesign.inference.case import Case
from mdesign.inference.endpoints.endpoint import Endpoint
from mdesign.inference.endpoints.numeric import Numeric
from mdesign.inference.endpoints.time_to_event import TimeToEvent
from mdesign.inference.endpoints.yes_no import YesNo
from mdesign.inference.statistics.registry import statistic_for

ENDPOINTS: tuple[type[Endpoint], ...] = (TimeToEvent, YesNo, Numeric)
"""An outcome has the first type that recognizes it."""


def endpoint_for(case: Case) -> Endpoint:
    kind = next(each for each in ENDPOINTS if each.recognizes(case.measured, case.plan))
    return kind(case, statistic_for(case.plan, case.function is not None))
