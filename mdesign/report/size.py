"""A sample size as lines for the terminal, a paragraph for the protocol, and a page."""

from typing import TYPE_CHECKING

from mdesign.errors import listing
from mdesign.text import phrase, printable

if TYPE_CHECKING:
    from mdesign.study.records import SizeRecord

_TESTS = {"means": "a t test", "risks": "a chi-squared test", "hazards": "a log-rank test"}


def _noun(record: "SizeRecord") -> str:
    return "clusters" if record["participants"] else "units"


def _effect(record: "SizeRecord") -> str:
    effect, asked = record["effect"], record["asked"]
    if record["kind"] == "hazards":
        return f"a hazard ratio of {effect[0]:g}, if {effect[1]:.0%} have the event"
    if record["kind"] == "risks":
        return f"risks of {effect[0]:.3g} under control and {effect[1]:.3g} under treatment"
    scaled = f"{effect[0]:.3g} standard deviations"
    return (
        f"a difference of {asked['effect']:g} in {asked['outcome']} ({scaled})"
        if asked["effect"]
        else f"a difference of {scaled}"
    )


def _basis(record: "SizeRecord") -> str:
    if record["r_squared"] is None:
        return "It counts on no gain from the covariates."
    if record["pilot_units"] is None:
        return (
            f"It is a cautious figure for covariates that explain {record['r_squared']:.0%} of the outcome's "
            "variance."
        )
    low, high = record["units_range"] or (0, 0)
    source = (
        f"a pilot of {record['pilot_units']:,} units, whose covariates explained {record['r_squared']:.0%} "
        "of the variance on cross-validation"
    )
    how = f"It is a cautious figure from {source}."
    if record["basis"] == "simulation":
        how = (
            f"It comes from simulated trials with the same effect in every unit, based on {source}. The "
            f"simulated power is {record['power']:.1%}, with a Monte Carlo error of "
            f"{100 * record['power_se']:.1f} points."
        )
    return f"{how} A pilot of that size leaves the number uncertain, from {low:,} to {high:,} (80% range)."


def size_summary(record: "SizeRecord") -> list[tuple[str, str]]:
    noun, sizes = (
        _noun(record),
        listing((f"{count:,} {name}" for name, count in record["arm_sizes"].items()), 12),
    )
    lines = [
        (
            "Textbook",
            f"{record['classical_units']:,} {noun}, by complete randomization and {_TESTS[record['kind']]}",
        ),
        ("Events", f"{record['events']:,}" if record["events"] else ""),
        ("mdesign", f"{record['units']:,} {noun} ({sizes}), by --kernel auto and --statistic adjusted"),
        ("People", f"{record['participants']:,}" if record["participants"] else ""),
        (
            "Range",
            "{:,} to {:,}, given the size of the pilot".format(*record["units_range"])
            if record["units_range"]
            else "",
        ),
        (
            "",
            "Give a pilot's file, or --r-squared, to count on the covariates."
            if record["r_squared"] is None
            else "",
        ),
    ]
    return [(label, text) for label, text in lines if text]


def size_paragraph(record: "SizeRecord") -> str:
    asked, arms, noun = record["asked"], len(record["arm_sizes"]), _noun(record)
    events = f" ({record['events']:,} events)" if record["events"] else ""
    return phrase(
        f"The trial will randomize {record['units']:,} {noun} to {arms} arms, for {100 * asked['power']:g}% "
        f"power at a two-sided level of {asked['alpha']:g} to detect {_effect(record)}.",
        f"That level is shared among the {arms - 1} comparisons with the control, and the power is for each."
        if arms > 2
        else "",
        f"Clusters are taken to hold {asked['cluster_size']:g} people, with an intracluster correlation of "
        f"{asked['icc']:g}."
        if asked["cluster_size"]
        else "",
        f"The number allows for {100 * asked['dropout']:g}% of {noun} to have no outcome."
        if asked["dropout"]
        else "",
        "It assumes that the randomization balances baseline covariates, and that the analysis is a "
        "randomization test which adjusts for them.",
        _basis(record),
        f"Complete randomization with {_TESTS[record['kind']]} would need "
        f"{record['classical_units']:,}{events}.",
    )


def size_files(record: "SizeRecord") -> dict[str, bytes]:
    from mdesign.report import plots
    from mdesign.report.pages import render
    from mdesign.report.prose import as_markdown
    from mdesign.tables.formats.cells import csv_bytes

    curve = plots.power_by_size(record["curve"], record["asked"]["power"], _noun(record).capitalize())
    return {
        **render("size", "size.html", {"power": curve}, record=record, summary=size_summary(record)),
        "size.md": printable(f"**Sample size.** {as_markdown(record['paragraph'])}\n").encode(),
        "size.csv": csv_bytes(
            [list(record["curve"][0]), *(list(point.values()) for point in record["curve"])]
        ),
    }
