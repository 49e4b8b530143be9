"""What an analysis assumes, in words."""

from mdesign.model.plans import Plan


def assumptions(plan: Plan, arms: int, waves: int) -> str:
    enrolment = (
        " It is assumed that who was enrolled, and when, did not depend on earlier arms or their outcomes."
    )
    return _of_the_effect(plan, arms) + enrolment * (waves > 1)


def _of_the_effect(plan: Plan, arms: int) -> str:
    if arms == 2:
        return "The p-value is exact. The interval assumes that the effect is the same for every unit."
    proof = (
        "The largest is found exactly."
        if arms == 3
        else "With more than three arms the largest is searched for, not proven, so exact is false."
    )
    return (
        "The global test is exact. A comparison assumes that each arm's effect is the same for every unit, "
        "and its p-value is the largest over all such effects of the other arms that the data allow. "
        f"{proof} Family-wise p-values are Holm's; the intervals are not adjusted."
    )
