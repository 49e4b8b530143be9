"""Options of an analysis that do no harm where they do not apply, and so get a note and no refusal."""

from collections.abc import Mapping
from typing import Any

from mdesign.analysis.support.request import Request
from mdesign.options.unused import unused_notes


def notes_on_unused(request: Request, given: Mapping[str, Any], has_people: bool) -> list[str]:
    plan = request.plan
    recipe = str(given.get("recipe"))
    uses_model = plan.adjust and plan.statistic != "adjusted" and plan.model == plan.adjust_model
    return unused_notes(
        given,
        [
            ("recipe", recipe == plan.recipe_used, f"--statistic {recipe.partition('-')[0]}"),
            ("people_name", has_people, "clusters"),
            ("comparisons", request.arms > 2, "more than two arms"),
            (
                "adjust_model",
                uses_model,
                "--adjust, where the statistic and the measure leave the model open",
            ),
            ("weights_of", plan.weights != "size" or plan.weights_of == "people", "a column of weights"),
        ],
    )
