"""An analysis as tables, and as a sentence for the paper."""

from collections.abc import Mapping, Sequence

from mdesign.report.tables import Record, TextTable
from mdesign.report.text import figure

_MEASURES = {"risk-ratio": "risk ratio", "odds-ratio": "odds ratio", "hazard-ratio": "hazard ratio"}


def is_ratio(record: Record) -> bool:
    return record["measure"] in _MEASURES


def estimate_text(effect: Record, digits: int = 4) -> str:
    """An infinite ratio has no number, but its interval has a lower end."""
    return (
        "infinite" if effect["estimate"] is None and effect["ci_low"] else figure(effect["estimate"], digits)
    )


def interval_text(effect: Record, digits: int = 4) -> str:
    if effect["interval"] == "none":
        return "not given"
    low, high = (
        figure(effect[key], digits) if effect[key] is not None else "unbounded"
        for key in ("ci_low", "ci_high")
    )
    return "unbounded" if low == high == "unbounded" else f"{low} to {high}"


def measure_name(record: Record, outcome: Record) -> str:
    is_risk = outcome["by_arm"][0]["events"] is not None
    return _MEASURES.get(record["measure"], "risk difference" if is_risk else "difference in means")


def _sense(record: Record) -> str:
    arms, word = record["arms"], "over" if is_ratio(record) else "minus"
    return f"{arms[1]} {word} {arms[0]}" if len(arms) == 2 else "the first named minus the second"


def _adjusted(record: Record) -> str:
    return f", with {record['adjust_model']} adjustment for {', '.join(record['adjust'])}" * bool(
        record["adjust"]
    )


def _level(record: Record) -> str:
    return f"{100 * (1 - record['alpha']):g}% interval"


def explanation(record: Record) -> str:
    if not record["comparisons"]:
        return str(record["assumes"])
    estimand = f" It is the {record['estimand']}." * (not record["estimand"].startswith("unit"))
    return f"The estimate is {_sense(record)}{_adjusted(record)}.{estimand} {record['assumes']}"


def _labelled(outcome: Record) -> str:
    return figure(outcome["outcome"] + (f" [{outcome['unit']}]" if outcome["unit"] else ""))


def by_arm_table(record: Record) -> TextTable:
    def cell(arm: Record) -> str:
        if arm["events"] is None:
            return f"{figure(arm['mean'], 4)} ({figure(arm['sd'])}), n = {arm['rows']:,}"
        if arm["mean"] is not None:
            return f"{arm['events']:,} of {arm['rows']:,}; risk {arm['mean']:.1%}"
        median = "not reached" if arm["median_time"] is None else figure(arm["median_time"], 4)
        return f"{arm['events']:,} of {arm['rows']:,}; median {median}"

    clustered = any(each["cluster_means"] for each in record["outcomes"])
    rows = [
        [_labelled(each), figure(arm["arm"]), *[figure(arm["units"])] * clustered, cell(arm)]
        for each in record["outcomes"]
        for arm in each["by_arm"]
    ]
    kinds = {"mean (SD)" if each["by_arm"][0]["events"] is None else "events" for each in record["outcomes"]}
    header = ["outcome", "arm", *["clusters"] * clustered, " or ".join(sorted(kinds))]
    weighted = "Means, risks and medians weigh the clusters as the test does." * (
        clustered or bool(record["weights"])
    )
    return TextTable("Outcomes by arm", header, rows, weighted, figures=False)


def analysis_tables(record: Record) -> list[TextTable]:
    outcomes, several = record["outcomes"], len(record["outcomes"]) > 1
    tests = {"p_value": "p-value", "familywise_p_value": "family-wise p"}
    of_outcomes = tests | {"stepdown_p_value": "step-down p"} if several else {"p_value": "p-value"}
    effect = [_MEASURES.get(record["measure"], "estimate"), _level(record)]

    def row(name: str, each: Record, p_values: Mapping[str, str], estimates: bool = True) -> list[str]:
        return [
            name,
            *[estimate_text(each), interval_text(each)] * estimates,
            *(figure(each[key], 4) for key in p_values),
        ]

    null = f"{record['alternative']}, null {'ratio' if is_ratio(record) else 'effect'} {record['null']:g}"
    if len(record["arms"]) == 2:
        title = f"{'Exact r' if record['exact'] else 'R'}andomization test ({record['statistic']}, {null})"
        rows = [row(_labelled(each), each, of_outcomes) for each in outcomes]
        return [TextTable(title, ["outcome", *effect, *of_outcomes.values()], rows)]
    overall = [row(_labelled(each), each, of_outcomes, estimates=False) for each in outcomes]
    compared = [
        row(f"{figure(outcome['outcome'])}: " * several + figure(each["name"]), each, tests)
        for outcome in outcomes
        for each in outcome["comparisons"]
    ]
    tables = [
        TextTable(f"Exact global test ({record['statistic']})", ["outcome", *of_outcomes.values()], overall),
        TextTable(f"Comparisons ({null})", ["comparison", *effect, *tests.values()], compared),
    ]
    return [table for table in tables if table.rows]


def results_sentence(record: Record) -> str:
    return " ".join(_of_outcome(record, each, record["outcomes"]) for each in record["outcomes"])


def _of_outcome(record: Record, each: Record, family: Sequence[Record]) -> str:
    def found(effect: Record) -> str:
        if estimate_text(effect) == "-":
            return "not estimable"
        interval = f" ({_level(record)} {interval_text(effect, 3)})" * (effect["interval"] != "none")
        return estimate_text(effect, 3) + interval

    counted = (
        f"{each['rows']:,} participants in {each['units']:,} clusters"
        if each["cluster_means"]
        else f"{each['units']:,} units"
    )
    lost = f", with {len(each['dropped_ids']):,} more left out for lack of it" * bool(each["dropped_ids"])
    test = f"{'exact ' * record['exact']}{'log-rank ' * bool(record['event'])}randomization test"
    p_value = f"p = {each['p_value']:.2g}" + f", step-down p = {each['stepdown_p_value']:.2g}" * (
        len(family) > 1
    )
    null = f" of {record['null']:g}" * (record["null"] != is_ratio(record))
    estimand = f", as the {record['estimand']}" * (not record["estimand"].startswith("unit"))
    robust = f" by {each['estimator']}" if each["estimator"] else ""
    measure = measure_name(record, each)
    if len(record["arms"]) == 2:
        side = "two-sided" if record["alternative"] == "two-sided" else f"one-sided ({record['alternative']})"
        return (
            f"Among {counted}{lost}, the {measure} for {each['outcome']} "
            f"({_sense(record)}{_adjusted(record)}{estimand}){robust} was {found(each)}; {side} "
            f"{test}{null}, {p_value}."
        )
    compared = "; ".join(
        f"{found(one)} for {one['name']}, family-wise p = {one['familywise_p_value']:.2g}"
        for one in each["comparisons"]
    )
    return (
        f"Among {counted}{lost}, the global {test}{null} for {each['outcome']} across {len(record['arms'])} "
        f"arms gave {p_value}."
        + f" The {measure}{_adjusted(record)}{estimand} was {compared}."
        * bool(compared)
    )
