"""The code that each recipe selects. A released recipe is frozen."""

from collections.abc import Callable

from mdesign.analysis.inference.case import Case
from mdesign.analysis.recipes.adjusted_1 import registry as adjusted_1
from mdesign.analysis.recipes.adjusted_2 import registry as adjusted_2
from mdesign.analysis.recipes.analysis import Analysis
from mdesign.analysis.recipes.auto_1 import registry as auto_1
from mdesign.analysis.recipes.classical import registry as classical
from mdesign.analysis.recipes.mean_ratio import MeanRatioAnalysis
from mdesign.options.analysis import Recipe
from mdesign.options.measures import MEAN_RATIO

RECIPES: dict[Recipe | None, Callable[[Case], Analysis]] = {
    None: classical.analysis_of,
    "auto-1": auto_1.analysis_of,
    "adjusted-1": adjusted_1.analysis_of,
    "adjusted-2": adjusted_2.analysis_of,
}
"""The textbook statistics have no versions, so they name no recipe."""


def analysis_of(case: Case) -> Analysis:
    recipe = RECIPES[case.plan.recipe_used]
    return MeanRatioAnalysis(case, recipe) if case.plan.scale is MEAN_RATIO else recipe(case)
