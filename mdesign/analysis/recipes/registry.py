"""The types of outcome."""

from mdesign.analysis.inference.case import Case
from mdesign.analysis.recipes.adjusted_1.registry import ADJUSTED
from mdesign.analysis.recipes.adjusted_1.statistic import Adjusted
from mdesign.analysis.recipes.analysis import Endpoint
from mdesign.analysis.recipes.auto_1.analyses import BESIDE_AUTO
from mdesign.analysis.recipes.auto_1.learned import Learned
from mdesign.analysis.recipes.classical.counts import Count
from mdesign.analysis.recipes.classical.horizon import Horizon
from mdesign.analysis.recipes.classical.labels import Ordered
from mdesign.analysis.recipes.classical.numbers import Numeric
from mdesign.analysis.recipes.classical.risks import YesNo
from mdesign.analysis.recipes.classical.statistics.registry import statistic_for
from mdesign.analysis.recipes.classical.times import TimeToEvent
from mdesign.analysis.recipes.classical.visits import Visits
from mdesign.model.measured import Measured
from mdesign.options.analysis import Plan

ENDPOINTS: tuple[type[Endpoint], ...] = (TimeToEvent, Count, Ordered, YesNo, Numeric, Horizon, Visits)
"""An outcome has the first type that recognizes it."""


def type_of(measured: Measured, plan: Plan) -> type[Endpoint]:
    """Return the outcome's type. Raise if the plan does not suit it."""
    kind = next(each for each in ENDPOINTS if each.recognizes(measured, plan))
    kind.check(measured, plan)
    return kind


def endpoint_for(case: Case) -> Endpoint:
    kind = type_of(case.measured, case.plan)
    statistic = statistic_for(case.plan, case.function is not None)
    if statistic is Adjusted:
        kind = ADJUSTED[kind]
    elif statistic is Learned and len(case.arms) == 2 and (kind.adds_a_constant or case.plan.tests_no_effect):
        # Elsewhere auto's p-values are those of the usual estimates, which must therefore stay.
        kind = BESIDE_AUTO[kind]
    return kind(case, statistic)
