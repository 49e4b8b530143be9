"""The supplementary analyses."""

from mdesign.inference.supplements.compliers import Compliers
from mdesign.inference.supplements.sensitivity import Sensitivity
from mdesign.inference.supplements.subgroups import Subgroups
from mdesign.inference.supplements.supplement import Supplement
from mdesign.options.analysis import Plan

SUPPLEMENTS: tuple[Supplement, ...] = (Sensitivity(), Subgroups(), Compliers())


def asked_for(plan: Plan) -> list[Supplement]:
    return [each for each in SUPPLEMENTS if getattr(plan, each.option)]
