"""Warnings and notes about a finished design, each with its remedy."""

from collections.abc import Iterator
from fractions import Fraction

from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.model.diagnostics import Sharing
from mdesign.model.distribution import Distribution
from mdesign.model.problem import Problem, Solution
from mdesign.model.risk import Risk
from mdesign.options.analysis import PlanRecord
from mdesign.options.design import Settings
from mdesign.report.prose import OPTIMIZED

LARGE_UNSTRUCTURED = 5
SMALL_ARM = 10


def design_warnings(problem: Problem, solution: Solution, risk: Risk, sharing: Sharing) -> list[Doubt]:
    return [
        *_cannot_reject(problem.settings, solution.distribution),
        *_tied_units(problem, sharing),
        *_large_risks(problem, solution, risk),
    ]


def _to_loosen(settings: Settings) -> str:
    """Return how to bring the design nearer to complete randomization."""
    if settings.spread and settings.method == "minimax":
        return f"raise --spread (try {4 * settings.spread:g}), or lower --max-prob"
    remedy = "use --kernel auto" + (" with --method minimax" if settings.method != "minimax" else "")
    if settings.method in OPTIMIZED:
        remedy += f", raise --ridge (try {max(0.05, 4 * settings.ridge):g}), or lower --max-prob"
    return remedy


def _cannot_reject(settings: Settings, distribution: Distribution) -> Iterator[Doubt]:
    alpha = Fraction(str(settings.alpha))
    if distribution.largest_probability <= alpha:
        return
    always = Fraction(int(distribution.partitions[1].min()), distribution.total) > alpha
    cure = "Use --method minimax with --max-prob at most alpha"
    yield Doubt(
        "cannot-reject",
        f"The test cannot reject at alpha = {settings.alpha:g}{'' if always else ' after some draws'}: the "
        f"least two-sided p-value {'is' if always else 'may be'} as high as "
        f"{float(distribution.largest_probability):.3g}. "
        f"{_add_units(settings) if settings.method == 'complete' else cure}.",
    )


def _tied_units(problem: Problem, sharing: Sharing) -> Iterator[Doubt]:
    settings = problem.settings
    ids = problem.units.ids
    pairs = sharing.extreme_pairs(problem.space)
    forced = {"together": [(i, j, share) for i, j, share in pairs if share > sharing.chance]}
    # To keep two like units apart is what matching does. A spread design does it only where it gains.
    if settings.method != "pairs" and not (settings.spread and settings.method == "minimax"):
        forced["apart"] = [(i, j, 1 - share) for i, j, share in pairs if share <= sharing.chance]
    for word, found in forced.items():
        if named := [f"{ids[i]} and {ids[j]} ({share:.0%})" for i, j, share in found]:
            yield Doubt(
                "tied-units",
                f"Always or nearly always {word}: {listing(named, 5)}. The trial says little about what sets "
                "such units apart, and one's arm gives away the other's. To loosen this, "
                f"{_to_loosen(settings)}.",
            )


def _large_risks(problem: Problem, solution: Solution, risk: Risk) -> Iterator[Doubt]:
    settings = problem.settings
    if risk.unstructured > LARGE_UNSTRUCTURED:
        partitions = len(solution.distribution.partitions[0])
        floor = (solution.distribution.n - 1) / partitions / problem.space.parts
        stored = "Any one stored split gives" if partitions == 1 else f"Any {partitions:,} stored splits give"
        cause = f" {stored} at least {floor:.3g}." if floor > 1 else ""
        if solution.sampled:
            cure = "It is conditional on the random pool; raise --draws to lower it"
        elif floor > 1 and settings.kernel.type == "auto":
            cure = "To lower it, lower --max-prob"
        else:
            cure = f"To lower it, {_to_loosen(settings)}"
        yield Doubt(
            "unstructured-risk",
            "The unluckiest pattern of outcomes, unrelated to the covariates, would have "
            f"{risk.unstructured:.3g} times the variance of complete randomization "
            f"(unstructured_ratio).{cause} {cure}.",
        )
    if settings.method in OPTIMIZED and risk.worst_case > 1.01 and not (settings.spread or settings.bounded):
        yield Doubt(
            "worse-than-complete",
            f"The worst case is {risk.worst_case:.3g} times that of complete randomization. Lower --ridge, "
            "drop covariates, or use --method complete.",
        )


def _add_units(settings: Settings) -> str:
    return "Add clusters (larger ones will not help)" if settings.cluster else "Add units"


def comparison_warning(settings: Settings, reach: Fraction, by_complete: Fraction | None) -> Doubt:
    """Return the warning that a comparison cannot reach alpha. `by_complete` is complete randomization's."""
    add = _add_units(settings)
    cure = f"{add}, or use fewer arms"
    # A lower --max-prob is no sure cure: balanced splits share their groups, however many are stored.
    if by_complete is None:
        cure = f"{add}, use fewer arms, or drop the constraints"
    elif by_complete <= Fraction(str(settings.alpha)):
        how = "leave out --draws" if settings.method == "complete" else "use --method complete"
        cure = f"{add}, or {how}, which reaches {float(by_complete):.3g}"
    return Doubt(
        "comparison-cannot-reject",
        f"A comparison of two arms may be unable to reject at alpha = {settings.alpha:g}, however large the "
        f"effect: its two-sided p-value may stay as high as {float(reach):.3g}. {cure}.",
    )


def spreads_notes(settings: Settings, distribution: Distribution, plan: PlanRecord | None) -> list[str]:
    """Return the advice to pool small arms' variance, unless the plan settles that or they will grow."""
    smallest = int(distribution.sizes.min())
    is_settled = plan is not None and ("spreads" in plan["options"] or "visit" in plan["options"])
    if distribution.arms < 3 or smallest >= SMALL_ARM or settings.waves or is_settled:
        return []
    return [
        f"The smallest arm has only {smallest} unit{'' if smallest == 1 else 's'}. If the outcome can be "
        "expected to vary alike in every arm, put `spreads: alike` in the plan, or give --spreads alike to "
        "`test`. That pools the arms' variance, as ANOVA does, and gives more power. Decide this before any "
        "outcome is seen."
    ]
