"""A design in plain words: the summary, and the methods paragraph for a protocol."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import ROUND_CEILING, Context
from typing import TYPE_CHECKING, Any

from mdesign.errors import listing
from mdesign.options.auto_kernel import AUTO_DEFAULTS
from mdesign.options.design import Research
from mdesign.report.declared_levels import declared_levels
from mdesign.study.drawn_elsewhere import NOT_DRAWN, as_drawn
from mdesign.text import percent, phrase, printable

if TYPE_CHECKING:  # importing it loads NumPy, which --help must not
    from mdesign.study.records import DesignRecord

NEGLIGIBLE = 0.01
NOTABLE_RIDGE = 0.1
MOST_LISTED = 12
OPTIMIZED = ("minimax", "top-t")
EVERYDAY_METHODS = ("minimax", "complete", "pairs", "rerandomization", "given")
METHODS_OPENING = (
    "# Randomization methods\n\nKeep these details from those who enrol until the trial closes; "
    "methods-public.md can be shared.\n\n**Sequence generation (CONSORT 2025 item 17a).**"
)
RESTRICTIONS_OPENING = "**Type and restrictions (item 17b).** Randomization is restricted, not simple."
_OPENS_MARKUP = re.compile(r"<(?![=0-9 ])|<(?=\S*@)")
"""A < before =, a digit or a space starts no tag, and no link unless an email address follows."""
NOISE_CAVEAT = (
    "These ratios concern only the part of the variance that the design controls; outcome noise adds to it "
    "under every design."
)


def _proof(record: "DesignRecord") -> str:
    """Return sentences that say what is proven of the design, and no more."""
    is_proven = record["ranking_proven"]
    ranking = f"The list of best splits is {'proven' if is_proven else 'the best found, not proven'}."
    cut_short = "Cut short by the time limit: this is the best valid design found so far."
    return phrase(
        cut_short if record["cut_short"] else "", "" if is_proven is None else ranking, _optimality(record)
    )


def _optimality(record: "DesignRecord") -> str:
    config = record["config"]
    bound = record["lower_bound"]
    worst = record["worst_case_ratio"]
    is_optimized = record["method"] in OPTIMIZED
    if is_optimized and config.get("bounded"):
        return (
            "The ceiling on the bounded risk is proven. The design is the best found for it, not proven "
            "optimal."
        )
    if record["proven_optimal"] and bound is not None:
        has_spent = config["slack"] and worst > bound * 1.001 + 1e-18
        return phrase(
            f"Proven optimal to 0.1%: no design with this cap has a worst case below {bound:.5g}.",
            f"Up to {100 * config['slack']:g}% of slack went on a lower average." if has_spent else "",
        )
    if is_optimized and worst < NEGLIGIBLE and (bound or 0) < worst / 2:
        return (
            "Not proven optimal, but the worst case is already too small to matter: even a perfect design "
            f"would take away only {100 * worst:.2g}% more of complete randomization's variance."
        )
    if bound and config.get("spread"):
        return (
            "Built for the test's power too, so not the least worst case. No design with this cap is below "
            f"{bound:.4g}."
        )
    if bound:
        return (
            f"Not proven optimal. No design with this cap is below {bound:.5g}: a gap of {worst - bound:.2g} "
            f"({(worst - bound) / worst:.1%} of the worst case)."
        )
    if is_optimized:
        return f"Best found, not proven optimal. The only known floor is 0: a gap of {worst:.4g}."
    if record["sampled"]:
        return (
            "The ratios are exact for the stored random pool, which is the design; they are conditional on "
            "that pool."
        )
    return "The ratios are exact. This method does not seek the least worst case."


def _of_ridge(ridge: float) -> str:
    if ridge >= NOTABLE_RIDGE:
        return (
            f"Both include a ridge of {ridge:g}: noise that is allowed for on purpose, and that no design "
            "removes. So they stay near 1 however well the covariates are balanced."
        )
    return f"Both include a ridge of {ridge:g}: a little noise that no design removes." if ridge else ""


def _allotted(record: "DesignRecord") -> str:
    parts = [
        f"{fewest:,} to {arm}" if fewest == most else f"between {fewest:,} and {most:,} to {arm}"
        for arm, (fewest, most) in zip(record["arms"], record["arm_sizes"], strict=True)
    ]
    if len(parts) > 2:
        return f"{', '.join(parts[:-1])} and {parts[-1]}"
    return f"{parts[1]} and {parts[0] if parts[0][0].isdigit() else 'the rest to ' + record['arms'][0]}"


def taken_in_paragraph(record: "DesignRecord") -> str:
    text = f"{NOT_DRAWN} Of {record['n']:,} units, it gave {_allotted(record)}. {as_drawn(record)}"
    return f"# Randomization methods\n\n{as_markdown(text)} [Describe how the trial was randomized.]\n"


def _variance_left(record: "DesignRecord") -> str:
    if not (left := record.get("variance_left")):
        return ""
    shown = [
        f"{name} {percent(float(f'{share:.2g}')) if share > 1e-6 else 'under 0.0001%'}"
        for name, share in left.items()
    ]
    rest = list(left.values())[MOST_LISTED:]
    others = f"; {len(rest):,} others at most {percent(max(rest))}" if rest else ""
    return (
        f"{', '.join(shown[:MOST_LISTED])}{others}. Each is the variance of the gap between the arms' means, "
        "as a share of complete randomization's"
    )


def score_sentence(record: "DesignRecord") -> str:
    """Return what the pilot's score is and how well it predicts, or nothing if none is used."""
    if not (score := record.get("score")) or not score["used"]:
        return ""
    return (
        f"learned from {score['units']:,} earlier units; it predicted "
        f"{percent(round(score['r_squared'], 2))} of the variance of {score['outcome']} in those that it had "
        "not seen"
    )


def of_score(record: "DesignRecord") -> str:
    sentence = score_sentence(record)
    return sentence and f"A prognostic score is stored, for any balancing and adjustment. It was {sentence}."


def _reach(record: "DesignRecord") -> str:
    least = f"any draw can reach p = {record['min_p_value']:.3g}"
    if len(record["arms"]) == 2:
        return least
    overall = f"{least} in the overall test, if all the arms differ"
    if "comparison_p_value" not in record:
        return overall
    return f"{overall}, and p = {record['comparison_p_value']:.3g} in a comparison of two arms"


def summary(record: "DesignRecord") -> list[tuple[str, str]]:
    """Return the design's summary as labelled lines, for the terminal and the page."""
    if "drawn_row" in record:
        which = "the real one and a random sample of the rest" if record["sampled"] else "all that there were"
        return [
            ("Drawn", NOT_DRAWN),
            ("Units", f"{record['n']:,}: {_allotted(record)}"),
            ("Control", record["arms"][0]),
            ("Assumed", as_drawn(record)),
            ("Test", f"over {record['support']:,} allocations, {which}"),
        ]
    if starts_with_arrivals(record):
        return [
            ("Units", f"{record['n']:,}"),
            ("Arms", _allotted(record)),
            ("Restrictions", listing(record["restrictions"]) or "none"),
            ("Design", f"{record['procedure']} of this first wave; later units are balanced as they arrive"),
        ]
    worth = record.get("equivalent_units")
    lines = [
        ("Variance left", _variance_left(record)),
        ("Score", score_sentence(record)),
        (
            "Worth",
            f"{worth['0.25']:,} completely randomized units if the covariates explain a quarter of the "
            f"outcome, and {worth['0.5']:,} if half (simulated; with no adjustment in either)"
            if worth
            else "",
        ),
        ("Units", f"{record['n']:,}"),
        ("Arms", _allotted(record)),
        ("Balanced", record["balanced"] or "no covariates"),
        ("Restrictions", listing(record["restrictions"])),
        (
            "Design",
            f"{record['method']} ({record['engine']}): {record['support']:,} assignments; {_reach(record)}",
        ),
        (
            "Worst case",
            f"{record['worst_case_ratio']:.4g} x the variance of complete randomization, if the covariates "
            "act in the least favourable way" + (", for any two arms" if len(record["arms"]) > 2 else ""),
        ),
        ("Average", f"{record['average_ratio']:.4g} x, over all the ways in which they could act"),
        ("", _of_ridge(record["config"]["ridge"])),
        ("Unstructured", f"{record['unstructured_ratio']:.3g} x at most, if the covariates predict nothing"),
        (
            "Bounded",
            f"{risk:.4g} x at most, with a bounded part of size {record['config']['bounded']:g}"
            if (risk := record.get("bounded_risk")) is not None
            else "",
        ),
        ("Proof", _proof(record)),
    ]
    return [(label, text) for label, text in lines if text]


def is_for_research(record: "DesignRecord") -> bool:
    """Say whether a method, a kernel or a setting was chosen whose worth only the ratios show."""
    config = record["config"]
    kernel = config["kernel"]["type"]
    defaults = asdict(Research()) | {"ridge": 0}
    set_by_kernel = AUTO_DEFAULTS if kernel == "auto" else {}
    return (
        record["method"] not in EVERYDAY_METHODS
        or kernel not in ("auto", "linear")
        or any(config.get(key, value) != value for key, value in defaults.items() if key not in set_by_kernel)
    )


def brief_summary(record: "DesignRecord") -> list[tuple[str, str]]:
    """Return what one who runs a trial must check, as labelled lines. The page has the rest."""
    if "drawn_row" in record or starts_with_arrivals(record):
        return summary(record)
    balanced = record["balanced"] and listing(record["covariates"], MOST_LISTED)
    lines = [
        ("Clusters" if record["config"].get("cluster") else "Units", f"{record['n']:,}: {_allotted(record)}"),
        ("Control", record["arms"][0] if record["config"].get("arms") else ""),
        ("Balanced", balanced or record["balanced"] or "no covariates"),
        ("Variance left", _variance_left(record)),
        ("Score", score_sentence(record)),
        ("Restrictions", listing(record["restrictions"])),
        ("Design", f"one of {record['support']:,} assignments will be drawn; {_reach(record)}"),
        (
            "Cut short",
            "by the time limit: this is the best valid design found so far" if record["cut_short"] else "",
        ),
    ]
    return [(label, text) for label, text in lines if text]


def starts_with_arrivals(record: "DesignRecord") -> bool:
    """Say whether the first wave was too few to balance, so that the trial is its rule for arrivals."""
    return bool(record["config"].get("waves")) and not record.get("balanced")


def arrivals_paragraph(record: "DesignRecord") -> str:
    """Return the methods paragraph of a trial that randomizes its units as they arrive, from its first."""
    config = record["config"]
    arms = record["arms"]
    ratio = ":".join(map(str, record["groups"] or [1] * len(arms)))
    is_ratio_known = bool(record["groups"]) or not config["treated"]
    sentences = [
        f"Units are allocated to {listing(arms, 12)}{f' in the ratio {ratio}' if is_ratio_known else ''}, as "
        "they are enrolled.",
        "The first was" if record["n"] == 1 else f"The first {record['n']:,} were",
        "allocated by chance alone.",
        "Each later one is balanced against those before, on "
        f"{listing(record['covariates'], 40) or 'numbers'}.",
        f"The arms are also kept near that ratio within each {listing(config['strata'], 40)}."
        if config["strata"]
        else "",
        of_score(record),
        "No arm is ever certain.",
        "Under this rule, someone who knew every earlier allocation could guess at most "
        f"{percent(config['guess_rate'])} of them, on average."
        if config.get("guess_rate")
        else "",
    ]
    return (
        f"{METHODS_OPENING} The allocation was generated by [name and role] with mdesign "
        f"{record['versions']['mdesign']}, using covariate-adaptive randomization with a random element. "
        "Each draw applies a SHA-256 rule to a recorded seed and to a fingerprint that is chained to the "
        f"draws before it. {_to_register(record)}\n\n{RESTRICTIONS_OPENING} "
        f"{as_markdown(' '.join(sentences))}{of_plan(record)}\n"
    )


def _to_register(record: "DesignRecord") -> str:
    if record["method"] == "declared":
        return (
            "The study's registration, a SHA-256 hash of its rule and any plan, is "
            f"`{record['registration']}`."
        )
    return f"The design's SHA-256 fingerprint is `{record['fingerprint']}`.{_of_registration(record)}"


def _of_registration(record: "DesignRecord") -> str:
    if "registration" not in record:
        return ""
    return (
        " Its registration, which also covers the arms, the rule and any plan, is "
        f"`{record['registration']}`."
    )


def of_plan(record: "DesignRecord") -> str:
    method = f" {as_markdown(record['analysis'])}" if "analysis" in record else ""
    if "plan" not in record:
        return method
    return (
        f"{method} The analysis plan was stored with the design, with SHA-256 `{record['plan']['sha256']}`."
    )


def methods_paragraph(record: "DesignRecord") -> str:
    """Return the paragraphs for CONSORT 2025 items 17a and 17b. They name no unit and no allocation."""
    if starts_with_arrivals(record):
        return arrivals_paragraph(record)
    config = record["config"]
    n = record["n"]
    rules = config["constraints"]
    restrictions = []
    if ratio := record["groups"]:
        restrictions.append(
            f"The units were split into {sum(ratio)} groups, as equal as could be, and the arms were dealt "
            f"to the groups at random in the ratio {':'.join(map(str, ratio))}."
        )
    if config.get("cluster"):
        restrictions.append(
            f"The units were clusters ({config['cluster']}), each described by its members' means."
        )
    if record["balanced"]:
        restrictions.append(f"The design balanced baseline information ({record['balanced']}).")
    if of_pilot := of_score(record):
        restrictions.append(of_pilot)
    if config["strata"]:
        restrictions.append(f"Allocation was stratified by {listing(config['strata'], 40)}.")
    for name, limit in rules["max_difference"].items():
        restrictions.append(f"The arms' difference in {name} was held to at most {limit:g}.")
    for word in ("together", "apart"):
        if rules[word]:
            restrictions.append(f"{len(rules[word])} prespecified set(s) of units were kept {word}.")
    if record["imputed"] and record["balanced"]:
        restrictions.append("Missing covariates were imputed, and an indicator of missingness was added.")
    if record["min_p_value"] < 1:
        ceiling = record["max_prob"] if record["cap"] else record["min_p_value"]
        restrictions.append(
            f"No split of the units into groups had a probability above {_rounded_up(ceiling):g}."
        )
    else:
        restrictions.append(
            "There was only one split of the units into groups; chance decided which got which arm."
        )
    if config.get("waves"):
        restrictions.append("This is the first wave; later ones are balanced against it as they arrive.")
    pool = " (a random sample from that procedure)" if record["sampled"] else ""
    return (
        f"{METHODS_OPENING} The allocation was generated by [name and role] with mdesign "
        f"{record['versions']['mdesign']}, using {record['procedure']}. The design is a stored "
        f"probability distribution over {record['support']:,} allocations{pool}, with SHA-256 "
        f"fingerprint `{record['fingerprint']}`. One allocation is drawn from it by a SHA-256 rule applied "
        f"to that fingerprint and a recorded seed [state the seed's source].{_of_registration(record)}\n\n"
        f"{RESTRICTIONS_OPENING} All {n:,} units were randomized at once, {as_markdown(_allotted(record))}. "
        f"{as_markdown(' '.join(restrictions))} The analysis uses the randomization test over the stored "
        f"distribution.{of_plan(record)}\n"
    )


def _ratio(record: "DesignRecord") -> str:
    """Return the allocation ratio in the order of the arms, or a blank if the design has none."""
    treated = record["config"].get("treated") or ""
    if groups := record.get("groups"):
        return ":".join(map(str, groups))
    if ":" in treated:  # it is written with the control last
        return ":".join(part.strip() for part in reversed(treated.split(":")))
    if not treated and record["method"] != "given":
        return "1:1"
    sizes = record.get("arm_sizes")
    if not sizes or any(fewest != most for fewest, most in sizes):
        return "[state the ratio]"
    common = math.gcd(*(most for _, most in sizes))
    return ":".join(str(most // common) for _, most in sizes)


def _stratified(config: Mapping[str, Any]) -> str:
    """Return the sentence on the strata. Only declared levels are given: a file's are the units' own data."""
    declared = declared_levels(config)
    levels = {name: declared.get(name) for name in config["strata"]}
    named = [f"{name} ({listing(own, len(own))})" if own else name for name, own in levels.items()]
    blank = "" if all(levels.values()) else " [state the categories, with any cut-offs]"
    return f"It will be stratified by {as_markdown(listing(named, 40))}{blank}." if named else ""


def public_paragraph(record: "DesignRecord", arms: Sequence[str], grows: bool) -> str:
    """Return the paragraph for SPIRIT 2025 item 21. It leaves out all that would help to foresee an arm."""
    config = record["config"]
    has_covariates = record["covariates"] or record.get("balanced")
    is_balanced = has_covariates and (grows or record["method"] != "complete")
    aim = "balance baseline characteristics" if is_balanced else "control the sizes of the arms"
    chance = "has a random element" if config.get("max_gap") else "always has a random element"
    paragraph = phrase(
        "**Sequence generation (SPIRIT 2025 items 21a and 21b).**",
        f"{'Clusters' if config.get('cluster') else 'Units'} will be randomized to "
        f"{as_markdown(listing(arms, 12))} in the ratio {_ratio(record)}"
        f"{', as they are enrolled' if grows else ''}.",
        "The allocation will be generated by [name and role], by computer, with mdesign "
        f"{record['versions']['mdesign']}.",
        f"Randomization will be restricted so as to {aim}, and {chance}.",
        _stratified(config),
        "The details of the restriction are in a separate document, which is not available to those who "
        "enrol participants or assign interventions.",
        "The analysis will use the randomization test that follows from the design.",
        _to_register(record),
    )
    return f"# Randomization, for a public protocol\n\n{printable(paragraph)}\n"


def _rounded_up(value: float) -> float:
    """Return the value rounded up to three digits, so that "none above" stays true."""
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}"))


def as_markdown(sentence: str) -> str:
    """Return the sentence on one line and escaped, so that column names cannot act as Markdown or HTML."""
    line = " ".join(sentence.split())
    escaped = "".join(f"\\{letter}" if letter in "\\`*[]" else letter for letter in line)
    return _OPENS_MARKUP.sub("&lt;", escaped)
