"""The mixed model for visits, adjusted for the design's own columns unless others are named."""

from mdesign.analysis.recipes.adjusted_1.analysis import AdjustedAnalysis
from mdesign.analysis.recipes.classical.visits import VisitAnalysis


class AdjustedVisits(AdjustedAnalysis, VisitAnalysis):
    pass
