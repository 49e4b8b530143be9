"""Later waves in plain words: a wave's summary, and the protocol's paragraph on them all."""

import re
from typing import TYPE_CHECKING

from mdesign.errors import listing
from mdesign.options.declaring import flag_of
from mdesign.options.limits import HISTORIES
from mdesign.report.prose import as_markdown
from mdesign.text import phrase

if TYPE_CHECKING:
    from mdesign.enrolment.departures import WaveDeparture
    from mdesign.enrolment.state import Tally
    from mdesign.study.records import DesignRecord, WaveRecord

HEADING = "\n**Later waves.** "


def wave_summary(record: "WaveRecord") -> list[tuple[str, str]]:
    return [
        ("Wave", f"{record['wave']}: {record['n']:,} new unit(s), {record['total']:,} in all"),
        ("Shares", " : ".join(f"{share:.4g}" for share in record["shares"]) + ", the control's first"),
        (
            "Chances",
            f"given the past, no unit's chance of an arm is below {record['least_chance']:.3g} or above "
            f"{record['greatest_chance']:.3g}",
        ),
        (
            "Guessing",
            f"someone who knew the earlier waves would guess {record['guess_rate']:.0%} of these arms",
        ),
        (
            "Worst case",
            f"{record['worst_case_ratio']:.3g} x the variance of complete randomization, for all the units "
            "so far",
        ),
        ("Average", f"{record['average_ratio']:.3g} x"),
    ]


def departure_sentence(each: "WaveDeparture") -> str:
    options = [
        phrase(flag_of(key), f"{value:g}" if value else "") for key, value in each["overrides"].items()
    ]
    causes = phrase(
        "from a given seed" if each["seed_given"] else "",
        f"with {' '.join(options)}, not by the design's rule" if options else "",
        by=" and ",
    )
    return f"wave {each['wave']} ({listing(each['ids'], 20)}) was drawn {causes}"


def waves_paragraph(tally: "Tally", total: int, fingerprint: str, design: "DesignRecord") -> str:
    each = (
        f"{tally.smallest:,} to {tally.largest:,}" if tally.largest > tally.smallest else f"{tally.largest:,}"
    )
    arrived = "one at a time" if tally.largest == 1 else f"in {tally.waves:,} wave(s) of {each}"
    columns = (
        as_markdown(listing(dict.fromkeys([*design["covariates"], *design["config"]["strata"]]), 40))
        or "the arms' sizes"
    )
    rule = ""
    if design["config"].get("guess_rate"):
        rule = "A single arrival was allocated by a fair draw unless the imbalance was large. "
    if tally.overridden:
        rule += (
            f"For {tally.overridden:,} of these units the design's coin or guess rate was overridden, so its "
            "limit on guessing does not hold [state why]. "
        )
    return (
        f"{HEADING}A further {tally.units:,} unit(s) were randomized {arrived}, "
        f"making {total:,} in all. Each {'one' if tally.largest == 1 else 'wave'} was balanced, on "
        f"{columns}, together with earlier units, and drawn with its own seed [state their source]. "
        f"{rule}Any other constraints bound the first wave alone. Given the earlier allocations, each unit's "
        f"chance of each arm lay between {tally.least_chance:.3g} and {tally.greatest_chance:.3g}, and the "
        f"best guess would have been right {tally.guessed / tally.units:.0%} of the time. Each wave's "
        f"fingerprint is chained to the one before; the last is `{fingerprint}`. The analysis is an exact "
        f"randomization test over {HISTORIES:,} allocation histories, the real one among them, all generated "
        "by the same rule. It assumes that who was enrolled, and when, did not depend on earlier "
        "allocations.\n"
    )


def with_waves(methods: str, paragraph: str) -> str:
    """Return the design's own paragraph, made true of the first wave, and then that on the later waves."""
    text = re.sub(
        r"All ([\d,]+) units were randomized at once",
        r"The first \1 units were randomized at once",
        methods.split(HEADING)[0],
    )
    # Folders from before version 1.2.0 have the second wording.
    text = re.sub(
        r" The analysis uses (the|Fisher's) randomization test over the stored distribution\.", "", text
    )
    return text + paragraph
