"""Whether a plan can be carried out, asked of its statistic and of every type of outcome."""

import re
from collections.abc import Iterator

from mdesign.analysis.recipes.classical.statistics.registry import statistic_for
from mdesign.analysis.recipes.registry import ENDPOINTS
from mdesign.analysis.supplements.registry import asked_for
from mdesign.errors import InputError
from mdesign.options.analysis import Plan
from mdesign.options.measures import DIFFERENCE


def check_plan(plan: Plan, arms: int, has_function: bool = False) -> None:
    """Raise if the plan cannot be carried out. `has_function` says that the caller supplies the statistic."""
    if reason := next(_reasons(plan, arms, has_function), None):
        raise InputError(reason)


def _reasons(plan: Plan, arms: int, has_function: bool) -> Iterator[str]:
    statistic = statistic_for(plan, has_function)
    for endpoint in ENDPOINTS:
        yield from endpoint.refusals(plan, arms, statistic)
    yield from statistic.refusals(plan, arms)
    for supplement in asked_for(plan):
        yield from supplement.refusals(plan, arms, statistic)
    option, given = ("--margin", plan.margin) if plan.margin else ("--null", plan.null)
    yield from plan.scale.null_refusals(plan.null_effect, option, given)
    if plan.control and not all(re.search(r"\s(vs\.?|versus)\s", each) for each in plan.contrast):
        yield (
            "--control changes the order of the arms, on which a --contrast of weights depends. Leave out "
            "--control: a contrast needs none."
        )
    if plan.contrast and arms > 2 and plan.scale is not DIFFERENCE:
        yield (
            f"A {plan.scale.words} compares two arms, so --contrast cannot weigh several. For "
            "every pair, use --comparisons all."
        )
    if arms == 2 and plan.contrast:
        yield "--contrast needs more than two arms. Leave it out: two arms have one comparison."
