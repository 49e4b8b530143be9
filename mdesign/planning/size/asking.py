"""From the options of `size`, and any pilot, to the question that they ask."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mdesign.analysis.inference.hypotheses import Hypothesis
from mdesign.analysis.support.request import Request
from mdesign.analysis.support.table import refusal
from mdesign.errors import InputError
from mdesign.options.size import SizeOptions
from mdesign.planning.size.family import in_family, least_precise
from mdesign.planning.size.formulas import our_power
from mdesign.planning.size.pilots import ClusteredPilot, Pilot
from mdesign.planning.size.question import Clustering, Kind, Question, gamma_pattern

PLACEHOLDER = 0.01
"""The effect of a question that gives its units. Only its side matters."""
SMALL_ARM = 30
"""With fewer in an arm, a comparison among several arms can have less power than a trial of those two."""
_SIDES = {"greater": "higher", "less": "lower"}


def check_options(asked: SizeOptions, has_pilot: bool) -> None:
    """Raise at the first option that is lacking, or that would be ignored."""
    has_both_risks = len(asked.risks or ()) == 2
    effects = [each for each in (asked.effect_size, asked.hazard_ratio, asked.effect) if each is not None]
    given = len(effects) + has_both_risks
    kinds = {
        "means": asked.effect_size is not None or asked.effect is not None or asked.sd,
        "risks": asked.risks,
        "hazards": asked.hazard_ratio or asked.event_share,
    }
    is_clustered = asked.cluster_size or asked.cluster
    of_clusters = asked.cluster_cv or asked.cluster_r_squared or asked.people_dropout
    rules = [
        (
            given > 1 or not (given or asked.units or (asked.margin and (asked.sd or has_pilot))),
            "Give one effect: --effect-size, --effect with --sd or a pilot, --risks C,T, or --hazard-ratio. "
            "Or give --units, to find the effect that they can detect.",
        ),
        (
            asked.units and (given or asked.margin),
            "--units finds the effect. Leave out the effect and any --margin.",
        ),
        (
            asked.event_share and not asked.hazard_ratio and not asked.units,
            "--event-share serves --hazard-ratio. Leave it out.",
        ),
        (
            sum(map(bool, kinds.values())) > 1,
            "--sd, --risks and --event-share are for different outcomes. Give one.",
        ),
        (
            bool(asked.margin) != bool(asked.better) and not asked.units,
            "--margin and --better go together. Give both.",
        ),
        (
            asked.better and _SIDES.get(asked.alternative, asked.better) != asked.better,
            f"--better {asked.better} puts the test on the other side from --alternative "
            f"{asked.alternative}. Leave out {'--alternative: a margin sets it' if asked.margin else 'one'}.",
        ),
        (
            asked.margin and asked.take_up < 1,
            "Those who do not take a treatment make the arms look alike, so they cannot help to show "
            "non-inferiority. Leave out --take-up.",
        ),
        (
            asked.effect is not None and not (asked.sd or has_pilot),
            "--effect needs the outcome's --sd, or a pilot's file.",
        ),
        (
            asked.sd and asked.effect_size is not None,
            "--effect-size is in standard deviations. With --sd, use --effect.",
        ),
        (not has_pilot and (asked.outcome or asked.cluster), "--outcome and --cluster need a pilot's file."),
        (has_pilot and not asked.outcome, "Name the pilot's outcome with --outcome."),
        (
            has_pilot and (kinds["risks"] or kinds["hazards"]),
            "With a pilot, give the difference in --effect: the pilot shows the control's risk itself. A "
            "hazard ratio takes no pilot.",
        ),
        (
            has_pilot and (asked.r_squared is not None or asked.cluster_r_squared or asked.sd),
            "A pilot shows its own spread and R squared. Leave out --sd and the R squared, or the pilot.",
        ),
        (
            has_pilot and not asked.cluster and (asked.cluster_size or asked.icc is not None),
            "A pilot's rows are the units, unless --cluster names the column of their clusters. Add that.",
        ),
        (
            not asked.cluster and (asked.cluster_size is None) != (asked.icc is None),
            "--cluster-size and --icc go together. Give both.",
        ),
        (
            of_clusters and not is_clustered,
            "--cluster-cv, --cluster-r-squared and --people-dropout serve clusters. Add --cluster-size and "
            "--icc.",
        ),
    ]
    if reason := next((reason for is_broken, reason in rules if is_broken), None):
        raise InputError(reason)


def _check_support(question: Question, asked: SizeOptions) -> None:
    """Raise if `test` would refuse the trial that is being sized."""
    request = Request(
        replace(question.plan, contrast=asked.contrast),
        len(question.ratio),
        has_clusters=question.clusters.size > 1,
        is_sizing=True,
        is_binary=question.kind == "risks",
    )
    if reason := refusal(request):
        by_pairs = "That is an option of 'mdesign test'. To size a pair, leave out --contrast."
        raise InputError(f"{reason} {by_pairs}" if "--comparisons" in reason else reason)
    if reason := refusal(replace(request, has_looks=asked.has_looks)):
        by_hand = "To size it, leave out --looks, and multiply by the factor that gsDesign or rpact gives."
        raise InputError(f"{reason} {by_hand}")


def outcome_scale(asked: SizeOptions, pilot: Pilot | None) -> float:
    """Return the standard deviation in which a number's effect is given."""
    return float(pilot.outcome.std(ddof=1)) if pilot else asked.sd or 1.0


def question_of(
    asked: SizeOptions,
    arms: Sequence[str],
    ratio: list[int],
    pilot: Pilot | None,
    clustered: ClusteredPilot | None,
) -> tuple[Question, Hypothesis | None]:
    """Return the question and, if all of several arms are to be simulated, its comparison."""
    kind, level, effect, margin = _effect(asked, pilot)
    better = asked.better or _SIDES.get(asked.alternative)
    side = -1 if better == "lower" else 1
    if asked.units:
        # A change toward a risk of one half is the harder to see, and a hazard is usually to be lowered.
        usual_side = -1 if kind == "hazards" or level > 0.5 else 1
        effect = PLACEHOLDER * (side if better else usual_side)
    has_gain = kind != "hazards"
    clusters = _clustering(asked, clustered)
    source = clustered or pilot
    question = Question(
        kind=kind,
        effect=effect,
        level=level,
        null=-side * margin,
        alpha=asked.alpha / (len(ratio) - 1),
        ratio=tuple(ratio),
        take_up=asked.take_up,
        r_squared=has_gain * (source.r_squared if source else asked.r_squared or 0.0),
        clusters=replace(clusters, r_squared=has_gain * clusters.r_squared),
        alternative="two-sided" if margin else asked.alternative,
    )
    _check_support(question, asked)
    pools = asked.spreads == "alike" and kind == "means"
    compared = None
    needs_all_arms = asked.contrast or pools or question.alternative != "two-sided"
    if len(arms) > 2 and (needs_all_arms or _has_a_small_arm(question, asked)):
        family = least_precise(arms, ratio, asked.contrast)
        question, compared = in_family(question, family, asked.alpha, pools), family[0]
    _check_detectable(question, side)
    return question, compared


def _has_a_small_arm(question: Question, asked: SizeOptions) -> bool:
    """Say whether, by formula, either arm of the comparison will have few units."""
    units = SMALL_ARM * question.step / min(question.pair)
    if asked.units:
        return asked.units * (1 - asked.dropout) < units
    return our_power(question, units) > asked.power


def _effect(asked: SizeOptions, pilot: Pilot | None) -> tuple[Kind, float, float, float]:
    """Return the kind, its level, and the effect and the margin on the working scale."""
    margin = asked.margin or 0.0
    if asked.hazard_ratio or asked.event_share:
        if margin == 1:
            raise InputError("--margin is 1, which as a ratio is no margin. Give one such as 1.25 or 0.8.")
        return (
            "hazards",
            asked.event_share or 1.0,
            math.log(asked.hazard_ratio or 1),
            abs(math.log(margin or 1)),
        )
    if asked.risks:
        return "risks", asked.risks[0], asked.risks[-1] - asked.risks[0], margin
    scale = outcome_scale(asked, pilot)
    difference = asked.effect or (asked.effect_size or 0) * scale
    if pilot and pilot.is_binary:
        return "risks", float(pilot.outcome.mean()), difference, margin
    return "means", 0.0, difference / scale, margin / scale


def _clustering(asked: SizeOptions, pilot: ClusteredPilot | None) -> Clustering:
    """Return what is assumed of the clusters. An option beats what the pilot shows."""
    clusters = pilot.clustering() if pilot else Clustering(r_squared=asked.cluster_r_squared)
    size = (asked.cluster_size or clusters.size / (1 - (pilot.lost if pilot else 0))) * (
        1 - asked.people_dropout
    )
    if size < 1:
        raise InputError(
            "After --people-dropout, a cluster would have less than one person. Check both figures."
        )
    clusters = replace(clusters, size=size, icc=clusters.icc if asked.icc is None else asked.icc)
    if pilot and asked.cluster_cv is None:
        return clusters
    # People who leave by chance make the sizes a little more unlike, as a binomial count does.
    spread = math.sqrt((asked.cluster_cv or 0) ** 2 + asked.people_dropout / size)
    return replace(clusters, spread=spread, pattern=gamma_pattern(spread))


def _check_detectable(question: Question, side: int) -> None:
    if not (question.effect or question.null):
        raise InputError(
            "That is no effect at all, which no trial can detect. Give the least effect that would matter."
        )
    if question.null and side * question.distance <= 1e-12:
        raise InputError(
            "That effect is as bad as the margin or worse, so no trial should show non-inferiority. Check "
            "--margin and --better."
        )
    if question.alternative != "two-sided" and side * question.distance < 0:
        raise InputError(
            f"--alternative {question.alternative} can detect only a {_SIDES[question.alternative]} value, "
            "risk or hazard under treatment, and that effect is on the other side. Check the effect, or use "
            f"--alternative {'less' if side > 0 else 'greater'}."
        )
    if question.kind == "risks" and question.most_scale < 1 - 1e-9:
        change = max(question.effect, question.null, key=abs)
        raise InputError(
            f"The control's risk is {question.level:.3g}, and cannot change by {change:g}. Write ten points "
            "as 0.1 or -0.1."
        )
