"""A sample size as lines for the terminal, a paragraph for the protocol, and a page."""

import shlex
from typing import TYPE_CHECKING

from mdesign.errors import listing
from mdesign.options.analysis import SPENDING_NAMES
from mdesign.text import figure, percent, phrase, printable

if TYPE_CHECKING:
    from mdesign.study.records import SizeRecord

_TESTS = {"means": "t test", "risks": "chi-squared test", "hazards": "log-rank test"}


def _noun(record: "SizeRecord") -> str:
    return "clusters" if record["participants"] else "units"


def _arms(record: "SizeRecord") -> str:
    """Return the arms' number and, since a reader would take them to be equal, any unequal sizes."""
    sizes = record["arm_sizes"]
    if len(set(sizes.values())) == 1:
        return f"{len(sizes)} arms"
    return f"{len(sizes)} arms ({', '.join(f'{size:,} to {arm}' for arm, size in sizes.items())})"


def _effect(record: "SizeRecord") -> str:
    effect = record["effect"]
    asked = record["asked"]
    if record["kind"] == "hazards":
        return f"a hazard ratio of {effect[0]:.3g}, if {percent(effect[1])} have the event"
    if asked["contrast"] and record["kind"] == "risks":
        compared = asked["comparison"]
        value = effect[1] - effect[0]
        other = effect[0] + value / sum(weight for weight in compared["weights"] if weight > 0)
        return (
            f"a difference of {value:.3g}, from a mean risk of {effect[0]:.3g} under {compared['versus']} "
            f"and one of {other:.3g} under {compared['arm']}"
        )
    if record["kind"] == "risks":
        return f"risks of {effect[0]:.3g} under control and {effect[1]:.3g} under treatment"
    scaled = f"{effect[0]:.3g} standard deviations"
    difference = record["detectable_effect"] or asked["effect"] or 0
    if asked["sd"]:
        return f"a difference of {difference:.4g}, with a standard deviation of {asked['sd']:g}"
    if asked["outcome"] and difference:
        return f"a difference of {difference:.4g} in {asked['outcome']} ({scaled})"
    return f"a difference of {scaled}"


def _aim(record: "SizeRecord") -> str:
    asked = record["asked"]
    if asked["margin"]:
        return (
            f"at a one-sided level of {asked['alpha']:g} to show non-inferiority within a margin of "
            f"{asked['margin']:g}, where {asked['better']} is better, given {_effect(record)}"
        )
    sides = "two" if asked["alternative"] == "two-sided" else "one"
    return f"at a {sides}-sided level of {asked['alpha']:g} to detect {_effect(record)}"


def _side(record: "SizeRecord") -> str:
    asked = record["asked"]
    if asked["margin"] or asked["alternative"] == "two-sided":
        return ""
    if asked["contrast"]:
        return f"The alternative is that the contrast is {asked['alternative']} than 0."
    return f"The alternative is that the {record['kind'][:-1]} is {asked['alternative']} under treatment."


def _pools_variance(record: "SizeRecord") -> bool:
    compared = record["asked"]["comparison"]
    return bool(compared and compared["pools_variance"])


def _contrast(record: "SizeRecord") -> str:
    if not record["asked"]["contrast"]:
        return ""
    compared = record["asked"]["comparison"]
    weights = zip(record["arm_sizes"], compared["weights"], strict=True)
    among = f", the least precise of {compared['among']}" if compared["among"] > 1 else ""
    return f"'{compared['name']}' (weights: {', '.join(f'{arm} {each:.3g}' for arm, each in weights)}){among}"


def _family(record: "SizeRecord") -> str:
    """Return the sentences on which comparison has the power, and at what level."""
    asked = record["asked"]
    compared = asked["comparison"]
    others = len(record["arm_sizes"]) - 1
    if asked["contrast"]:
        which = f"The size is for the contrast {_contrast(record)}, and that difference is its value."
    elif others > 1:
        which = (
            f"That level is shared among the {others} comparisons with the control, and the power is for "
            "each."
        )
    else:
        return ""
    pools = _pools_variance(record)
    return phrase(
        which,
        "The arms are taken to spread alike, and their variance is pooled." if pools else "",
        f"The family-wise correction is {'Dunnett' if pools else 'Holm'}'s. The size counts only on its "
        f"first step, at a level of {compared['alpha']:.3g}."
        if compared and compared["among"] > 1
        else "",
    )


def _quoted(text: str) -> str:
    """Return the text in double quotes, which every shell takes, unless a shell would act on it there."""
    return shlex.quote(text) if set(text) & set('"$`!\\') else f'"{text}"'


def _test_flags(record: "SizeRecord") -> str:
    """Return the flags that make `test` the one that was sized, besides its statistic and any margin."""
    asked = record["asked"]
    flags = [f"--contrast {_quoted(each)}" for each in asked["contrast"]]
    if _pools_variance(record):
        flags.append("--spreads alike")
    if asked["alternative"] != "two-sided":
        flags.append(f"--alternative {asked['alternative']}")
    return " ".join(flags)


def _clusters(record: "SizeRecord") -> str:
    if not (clusters := record["clusters"]):
        return ""
    spread = f" on average (coefficient of variation {clusters['cv']:.2g})" if clusters["cv"] else ""
    lost = record["asked"]["people_dropout"]
    return phrase(
        f"Clusters are taken to hold {figure(float(clusters['size']))} people{spread}, with an intracluster "
        f"correlation of {clusters['icc']:.3g}, and each counts alike in the analysis.",
        f"The number allows for {percent(lost)} of those people to have no outcome." if lost else "",
    )


def _covariates(record: "SizeRecord") -> str:
    within = record["r_squared"] or 0
    clusters = record["clusters"]
    if record["kind"] == "hazards" or not (
        within or record["pilot_units"] or (clusters and clusters["r_squared"])
    ):
        return "It counts on no gain from the covariates."
    explained = f"{percent(within)} of the outcome's variance"
    if clusters:
        explained += f" within clusters, and {percent(clusters['r_squared'])} of that between them"
    if not record["pilot_units"]:
        return f"The covariates are taken to explain {explained}."
    shown = (
        f"In a pilot of {record['pilot_units']:,} {_noun(record)}, the covariates explained {explained}, "
        "after allowing for overfitting."
    )
    if not record["units_range"]:
        return shown
    low, high = record["units_range"]
    return f"{shown} A pilot of that size leaves the number uncertain, from {low:,} to {high:,} (80% range)."


def _basis(record: "SizeRecord") -> str:
    if not record["trials"]:
        return "The power comes from a large-sample formula."
    is_whole = len(record["arm_sizes"]) == 2 or record["asked"]["comparison"]
    trials = "this design and test" if is_whole else "the control and the smallest other arm alone"
    return (
        f"The power, {record['power']:.1%}, is that in simulated trials of {trials}"
        f"{' with no looks' if record['looks'] else ''}, less one "
        f"Monte Carlo error of {100 * record['power_se']:.1f} points."
    )


def _looks_line(record: "SizeRecord") -> str:
    if not (looks := record["looks"]):
        return ""
    return (
        f"{looks['count']}, so those sizes are the greatest; {record['expected_units']:,} are expected, and "
        f"{looks['fixed_units']:,} would do with no looks"
    )


def _looks_sentence(record: "SizeRecord") -> str:
    if not (looks := record["looks"]):
        return ""
    shares = listing((percent(each) for each in looks["shares"]), 20)
    return (
        f"That is its greatest size, with {looks['count']} looks, at {shares} of {looks['information']:,} "
        f"{'events' if record['kind'] == 'hazards' else 'outcomes'}, and "
        f"{SPENDING_NAMES[looks['spending']]} spending. By large-sample theory the looks multiply each size "
        f"by {looks['inflation']:.3f}. If the effect is as planned, {record['expected_units']:,} "
        f"{_noun(record)} are expected to have reached their outcome when it stops."
    )


def size_summary(record: "SizeRecord") -> list[tuple[str, str]]:
    noun = _noun(record)
    sizes = listing((f"{count:,} {name}" for name, count in record["arm_sizes"].items()), 12)
    regression = record["regression_units"]
    span = record["units_range"]
    looks = record["looks"]
    has_no_guess = record["r_squared"] is None and not regression and record["kind"] != "hazards"
    lines = [
        ("Detects", _effect(record) if record["detectable_effect"] else ""),
        (
            "Textbook",
            f"{record['classical_units']:,} {noun}, by complete randomization and {_usual_test(record)}",
        ),
        (
            "Regression",
            f"{regression:,} {noun}, by complete randomization and adjusting" if regression else "",
        ),
        ("mdesign", f"{record['units']:,} {noun} ({sizes}), by --kernel auto and --statistic adjusted"),
        ("Contrast", _contrast(record)),
        ("Test with", _test_flags(record)),
        ("Looks", _looks_line(record)),
        ("In the plan", f"spending: {looks['spending']}" if looks else ""),
        ("", f"information: {looks['information']}" if looks else ""),
        ("Individuals", f"{record['participants']:,}" if record["participants"] else ""),
        (
            "Events",
            f"{record['expected_events']:,} expected among those; the textbook asks for {record['events']:,}"
            if record["events"]
            else "",
        ),
        ("Range", f"{span[0]:,} to {span[1]:,}, given the size of the pilot" if span else ""),
        ("", "Give a pilot's file, or --r-squared, to count on the covariates." if has_no_guess else ""),
    ]
    return [(label, text) for label, text in lines if text]


def _usual_test(record: "SizeRecord") -> str:
    if record["asked"]["margin"] and record["kind"] != "means":
        return "Farrington and Manning's test" if record["kind"] == "risks" else "Cox's model"
    pooled = " that pools all the arms" if _pools_variance(record) else ""
    return f"a {'one-sided ' if _side(record) else ''}{_TESTS[record['kind']]}{pooled}"


def size_paragraph(record: "SizeRecord") -> str:
    asked = record["asked"]
    noun = _noun(record)
    events = record["events"]
    regression = record["regression_units"]
    return phrase(
        f"The trial will randomize {record['units']:,} {noun} to {_arms(record)}, for "
        f"{percent(asked['power'])} power {_aim(record)}.",
        _side(record),
        f"About {record['expected_events']:,} events are expected." if events else "",
        _family(record),
        "That is the effect on those who take the treatment, and the arms' uptake will differ by "
        f"{percent(asked['take_up'])}."
        if asked["take_up"] < 1
        else "",
        _looks_sentence(record),
        _clusters(record),
        f"The number allows for {percent(asked['dropout'])} of {noun} to have no outcome."
        if asked["dropout"]
        else "",
        "It assumes that the randomization balances baseline covariates, and that the analysis is a "
        "randomization test which adjusts for them.",
        _covariates(record),
        _basis(record),
        f"For complete randomization with {_usual_test(record)}, the textbook formula gives "
        f"{record['classical_units']:,}{f' ({events:,} events)' if events else ''}"
        + (f", or {regression:,} with a regression on the covariates." if regression else "."),
    )


def size_files(record: "SizeRecord", with_plots: bool) -> dict[str, bytes]:
    from mdesign.report import plots
    from mdesign.report.figures.drawing import for_page
    from mdesign.report.pages import render
    from mdesign.report.prose import as_markdown
    from mdesign.tables.formats.cells import csv_bytes

    curve = plots.power_by_size(record["curve"], record["asked"]["power"], _noun(record).capitalize())
    drawn = for_page({"power": curve}) if with_plots else {}
    return {
        **render("size", "size.html", drawn, record=record, noun=_noun(record), summary=size_summary(record)),
        "size.md": printable(f"**Sample size.** {as_markdown(record['paragraph'])}\n").encode(),
        "size.csv": csv_bytes(
            [list(record["curve"][0]), *(list(point.values()) for point in record["curve"])]
        ),
    }
