"""Each type of outcome's adjusted analysis."""

from mdesign.analysis.recipes.adjusted_1.counts import AdjustedCount
from mdesign.analysis.recipes.adjusted_1.horizon import AdjustedHorizon
from mdesign.analysis.recipes.adjusted_1.labels import AdjustedLabels
from mdesign.analysis.recipes.adjusted_1.numbers import AdjustedNumber
from mdesign.analysis.recipes.adjusted_1.risks import AdjustedYesNo
from mdesign.analysis.recipes.adjusted_1.times import AdjustedTime
from mdesign.analysis.recipes.adjusted_1.visits import AdjustedVisits
from mdesign.analysis.recipes.analysis import Endpoint
from mdesign.analysis.recipes.classical.counts import Count
from mdesign.analysis.recipes.classical.horizon import Horizon
from mdesign.analysis.recipes.classical.labels import Ordered
from mdesign.analysis.recipes.classical.numbers import Numeric
from mdesign.analysis.recipes.classical.risks import YesNo
from mdesign.analysis.recipes.classical.times import TimeToEvent
from mdesign.analysis.recipes.classical.visits import Visits

ADJUSTED: dict[type[Endpoint], type[Endpoint]] = {
    Numeric: AdjustedNumber,
    YesNo: AdjustedYesNo,
    Count: AdjustedCount,
    TimeToEvent: AdjustedTime,
    Ordered: AdjustedLabels,
    Horizon: AdjustedHorizon,
    Visits: AdjustedVisits,
}
