"""The supplementary analyses."""

from mdesign.analysis.supplements.compliers import Compliers
from mdesign.analysis.supplements.sensitivity import Sensitivity
from mdesign.analysis.supplements.subgroups import Subgroups
from mdesign.analysis.supplements.supplement import Supplement
from mdesign.options.analysis import Plan

SUPPLEMENTS: tuple[Supplement, ...] = (Sensitivity(), Subgroups(), Compliers())


def asked_for(plan: Plan) -> list[Supplement]:
    return [each for each in SUPPLEMENTS if getattr(plan, each.option)]
