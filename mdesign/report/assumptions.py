"""What an analysis assumes, in words."""

from mdesign.options.analysis import Plan

_MODELS = {
    "risk-ratio": "a log-linear model with one risk ratio",
    "odds-ratio": "a logistic model with one odds ratio",
    "hazard-ratio": "proportional hazards, with one ratio at all times",
}
_CENSORING = "Censoring is assumed not to depend on the arm."


def assumptions(plan: Plan, arms: int, waves: int) -> str:
    enrolment = (
        " It is assumed that who was enrolled, and when, did not depend on earlier arms or their outcomes."
    )
    return _of_the_effect(plan, arms) + enrolment * (waves > 1)


def estimand(plan: Plan, clustered: bool) -> str:
    if plan.weights:
        return "participant-average effect"
    return f"{'cluster' if clustered else 'unit'}-average effect"


def _of_two_arms(plan: Plan) -> str:
    test = (
        "The p-value is exact."
        if plan.is_exact
        else "The p-value of this null rests on the model, and is not exact."
    )
    if plan.is_ratio:
        same = ", the same at all values of the adjusting columns" * bool(plan.adjust)
        return (
            f"{test} The interval is approximate: it assumes {_MODELS[plan.scale]}{same}."
            + f" {_CENSORING}" * bool(plan.event)
        )
    if plan.statistic == "robust":
        return (
            "The p-value and the interval are exact if the effect is the same for every unit. If it "
            "varies, they hold approximately for its average."
        )
    if plan.measure:
        return (
            f"{test} The interval assumes that the treatment adds the same amount to every unit's risk or "
            "mean."
        )
    return f"{test} The interval assumes that the effect is the same for every unit."


def _of_the_effect(plan: Plan, arms: int) -> str:
    if arms == 2:
        return _of_two_arms(plan)
    if plan.is_ratio:
        return (
            "The global test is exact. No hazard ratio is given, since one arm's cannot be tested exactly "
            f"while another's is unknown. {_CENSORING}"
        )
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
