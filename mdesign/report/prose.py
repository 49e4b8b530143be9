"""A design in plain words: the summary, and the methods paragraph for a protocol."""

from typing import Any

from mdesign.errors import listing

Record = dict[str, Any]

NOISE_CAVEAT = (
    "These ratios concern only the part of the variance that the design controls; outcome noise adds to it "
    "under every design."
)
_PROCEDURES = {
    "minimax": (
        "the inference-constrained mixed-strategy optimal design of Kallus, which weights allocations so "
        "as to minimize the worst-case variance of the estimated effect"
    ),
    "top-t": (
        "Kallus's top-T approximation to the inference-constrained mixed-strategy optimal design, which "
        "weights the best-balanced allocations so as to minimize the worst-case variance"
    ),
    "psod": "Kallus's pure-strategy optimal design, which is uniform over the best-balanced allocations",
    "rerandomization": (
        "rerandomization (Morgan and Rubin), which accepts allocations by their Mahalanobis distance"
    ),
    "pairs": (
        "randomization within pairs formed by optimal non-bipartite matching on the Mahalanobis distance"
    ),
    "gsw": "the Gram-Schmidt walk design (Harshaw, S\u00e4vje, Spielman and Zhang)",
    "complete": "complete randomization",
    "given": "constrained randomization over a set of allocations that was supplied",
}


def kernel_name(kernel: Record) -> str:
    if kernel["type"] == "sum":
        return " + ".join(kernel_name(term) for term in kernel["terms"])
    return {"prior": "prior guess", "gram": "precomputed"}.get(kernel["type"]) or kernel["type"]


def balanced(record: Record) -> str:
    config = record["config"]
    ridge = f", ridge {config['ridge']:g}" if config["ridge"] else ""
    names = [
        f"{name} (categorical)" if name in record["categorical"] else name for name in record["covariates"]
    ]
    return f"{listing(names, 40) or 'no covariates'}; {kernel_name(config['kernel'])} kernel{ridge}"


def proof(record: Record) -> str:
    """What is proven, and no more."""
    bound, worst, slack = record["lower_bound"], record["worst_case_ratio"], record["config"]["slack"]
    parts = (
        ["Cut short by the time limit: this is the best valid design found so far."]
        if record["cut_short"]
        else []
    )
    if record["ranking_proven"] is not None:
        parts.append(
            "The list of best partitions is "
            f"{'proven' if record['ranking_proven'] else 'the best found, not proven'}."
        )
    if record["proven_optimal"]:
        spent = (
            f" Up to {100 * slack:g}% of slack went on a lower average."
            if slack and worst > bound * 1.001 + 1e-18
            else ""
        )
        parts.append(
            f"Proven optimal to 0.1%: no design with this cap has a worst case below {bound:.5g}.{spent}"
        )
    elif bound:
        parts.append(
            f"Not proven optimal. No design with this cap is below {bound:.5g}: a gap of {worst - bound:.2g} "
            f"({(worst - bound) / worst:.1%} of the worst case)."
        )
    elif record["method"] in ("minimax", "top-t"):
        parts.append(f"Best found, not proven optimal. The only known floor is 0: a gap of {worst:.4g}.")
    elif record["sampled"]:
        parts.append(
            "The ratios are exact for the stored random pool, which is the design; they are conditional on "
            "that pool."
        )
    else:
        parts.append("The ratios are exact. This method does not seek the least worst case.")
    return " ".join(parts)


def summary(record: Record) -> list[tuple[str, str]]:
    """Labelled lines."""
    lines = [
        ("Units", f"{record['n']:,}"),
        ("Covariates" if record["method"] in ("complete", "given") else "Balanced", balanced(record)),
        ("Restrictions", listing(record["restrictions"])),
        (
            "Design",
            f"{record['method']} ({record['engine']}): {record['support']:,} assignments; any draw can "
            f"reach p = {record['min_p_value']:.3g}",
        ),
        ("Worst case", f"{record['worst_case_ratio']:.4g} x the variance of complete randomization"),
        ("Average", f"{record['average_ratio']:.4g} x"),
        ("Unstructured", f"{record['unstructured_ratio']:.3g} x at most, if the covariates predict nothing"),
        ("Proof", proof(record)),
    ]
    return [(label, text) for label, text in lines if text]


def methods_paragraph(record: Record) -> str:
    """CONSORT 2025 items 17a and 17b. It names no unit and no allocation."""
    config, n, rules = record["config"], record["n"], record["config"]["constraints"]
    fewest, most = record["treated_sizes"]
    arms = (
        f"{fewest:,} to treatment and {n - fewest:,} to control"
        if fewest == most
        else f"between {fewest:,} and {most:,} to treatment and the rest to control"
    )
    restrictions = []
    if config["method"] not in ("complete", "given"):
        restrictions.append(f"The design balanced baseline covariates ({balanced(record)}).")
    if config["strata"]:
        restrictions.append(f"Allocation was stratified by {listing(config['strata'], 40)}.")
    for name, limit in rules["max_difference"].items():
        restrictions.append(f"The arms' difference in {name} was held to at most {limit:g}.")
    for word in ("together", "apart"):
        if rules[word]:
            restrictions.append(f"{len(rules[word])} prespecified set(s) of units were kept {word}.")
    if record["imputed"]:
        restrictions.append("Missing covariates were imputed, and an indicator of missingness was added.")
    pool = " (a random sample from that procedure)" if record["sampled"] else ""
    return (
        (
            "# Randomization methods\n\n**Sequence generation (CONSORT 2025 item 17a).** The allocation "
            f"was generated by [name and role] with mdesign {record['versions']['mdesign']}, using "
            f"{_PROCEDURES[config['method']]}. The design is a stored probability distribution over "
            f"{record['support']:,} allocations{pool}, with SHA-256 fingerprint `{record['fingerprint']}`. "
            "One allocation is drawn from it by a SHA-256 rule applied to that fingerprint and a recorded "
            f"seed [state the seed's source].\n\n**Type and restrictions (item 17b).** All {n:,} units were "
            f"randomized at once, {arms}. "
        )
        + "".join(f"{_as_text(sentence)} " for sentence in restrictions)
        + (
            f"No split of the units into two groups had a probability above {record['max_prob']:.3g}. The "
            "analysis uses Fisher's randomization test over the stored distribution.\n"
        )
    )


def _as_text(sentence: str) -> str:
    """Column names must not act as Markdown or HTML."""
    return "".join(f"\\{letter}" if letter in "\\`*[]" else letter for letter in sentence).replace(
        "<", "&lt;"
    )
