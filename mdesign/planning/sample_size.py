"""The units that a trial needs, by the textbook and with the recommended design."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from mdesign.errors import InputError
from mdesign.options.arms import TWO_ARMS, settled
from mdesign.options.size import SizeOptions
from mdesign.planning.pilot import Pilot
from mdesign.planning.textbook import Textbook, fewest
from mdesign.study.records import CurvePoint, SizeRecord
from mdesign.tables.config import load_settings
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.pilots import read_pilot
from mdesign.tables.table import read_table
from mdesign.version import __version__
from mdesign.work import Progress, Work

CREDITED = {"means": 0.8, "risks": 0.8, "hazards": 0.4}
"""The share of a guessed R squared that is counted on."""
LEARNING_COST = 1.04
"""Of the adjusted analysis against the t test, where the outcome is normal and nothing predicts it."""


def check_question(asked: SizeOptions, has_pilot: bool) -> None:
    effects = [
        each
        for each in (asked.effect_size, asked.risks, asked.hazard_ratio, asked.effect)
        if each is not None
    ]
    rules = [
        (
            len(effects) != 1,
            "Give one effect: --effect-size, --risks, --hazard-ratio, or with a pilot --effect.",
        ),
        (
            effects == [0] or asked.hazard_ratio == 1 or len(set(asked.risks or "ab")) == 1,
            "That is no effect at all, which no trial can detect. Give the least effect that would matter.",
        ),
        (
            not has_pilot and (asked.effect or asked.outcome),
            "--effect and --outcome need a pilot's file. With none, use --effect-size, in standard "
            "deviations.",
        ),
        (has_pilot and not asked.outcome, "Name the pilot's outcome with --outcome."),
        (
            has_pilot and (asked.risks or asked.hazard_ratio),
            "A pilot serves a number or a yes/no outcome, with --effect as the difference. For a hazard "
            "ratio, leave it out and give --r-squared.",
        ),
        (
            has_pilot and asked.r_squared is not None,
            "A pilot shows its own R squared. Leave out --r-squared, or the pilot.",
        ),
        (
            has_pilot and asked.cluster_size,
            "A pilot's rows are the units. For clusters, give a row of means for each, and leave out "
            "--cluster-size.",
        ),
        (
            (asked.cluster_size is None) != (asked.icc is None),
            "--cluster-size and --icc go together. Give both.",
        ),
        (asked.event_share and not asked.hazard_ratio, "--event-share serves --hazard-ratio. Leave it out."),
    ]
    if reason := next((reason for is_broken, reason in rules if is_broken), None):
        raise InputError(reason)


def _effect(asked: SizeOptions, pilot: Pilot | None) -> tuple[str, tuple[float, ...]]:
    """Its kind and figures, as `Textbook` takes them."""
    if asked.hazard_ratio:
        return "hazards", (asked.hazard_ratio, asked.event_share or 1.0)
    if pilot is None:
        return ("risks", tuple(asked.risks)) if asked.risks else ("means", (asked.effect_size or 0,))
    in_units = asked.effect or (asked.effect_size or 0) * float(pilot.outcome.std(ddof=1))
    if not pilot.is_binary:
        return "means", (in_units / float(pilot.outcome.std(ddof=1)),)
    if not 0 <= (risk := float(pilot.outcome.mean())) + in_units <= 1:
        raise InputError(
            f"The pilot's risk is {risk:.3g}, and cannot change by {in_units:g}. Write ten points as 0.1 or "
            "-0.1."
        )
    return "risks", (risk, risk + in_units)


def sample_size(asked: SizeOptions, source: Source, progress: Progress | None) -> SizeRecord:
    try:
        named, ratio = settled(asked.arms, asked.ratio, None)
    except ValueError as fault:
        raise InputError(f"{fault}.") from None
    arms, pilot, account, notes, warnings = named or TWO_ARMS, None, None, [], []
    ratio = ratio or [1] * len(arms)
    if source is not None:
        table = read_table(source, asked, "pilot")
        units, outcome, account = read_pilot(table, asked)
        pilot, notes, warnings = Pilot(units, outcome), table.notes, table.warnings
    step, people, alpha = sum(ratio), asked.cluster_size or 1, asked.alpha / (len(arms) - 1)
    kind, effect = _effect(asked, pilot)
    book = Textbook(
        kind,
        effect,
        (ratio[0] / step, min(ratio[1:]) / step),
        alpha,
        people / (1 + (people - 1) * (asked.icc or 0)),
    )
    classical = fewest(lambda n: book.power(n) >= asked.power, step, 2 * len(arms))
    r_squared = pilot.r_squared if pilot else asked.r_squared
    variance = min(LEARNING_COST * (1 - CREDITED[kind] * (r_squared or 0)), 1)
    least = _least_for_a_test(ratio, alpha)
    n = fewest(lambda n: book.power(n, variance) >= asked.power, step, least)
    power, error, span, basis = (
        book.power(n, variance),
        0.0,
        None,
        "r-squared" if r_squared is not None else "textbook",
    )
    if pilot:
        with Work(asked.seed, asked.jobs, progress=progress).running() as work:
            if len(arms) == 2:
                options = {
                    "kernel": "auto",
                    "effort": 0.05,
                    "alpha": alpha,
                    "treated": f"{ratio[1]}:{ratio[0]}",
                }
                in_units = (
                    effect[0] * float(pilot.outcome.std(ddof=1)) if kind == "means" else effect[1] - effect[0]
                )
                found = pilot.needed(
                    in_units, asked.power, n, step, least, load_settings(None, options)[0], work
                )
                n, power, error, basis = found.units, found.power, found.error, "simulation"
            span = [max(least, step * math.ceil(n * factor / step)) for factor in pilot.uncertainty(work.rng)]

    def enrolled(analysed: int) -> int:
        return step * math.ceil(analysed / (1 - asked.dropout) / step - 1e-9)

    def point(analysed: int) -> CurvePoint:
        z = -ndtri(alpha / 2)
        ours = (
            ndtr((z + ndtri(power)) * math.sqrt(analysed / n) - z)
            if basis == "simulation"
            else book.power(analysed, variance)
        )
        return CurvePoint(units=enrolled(analysed), classical_power=book.power(analysed), power=float(ours))

    sizes = np.unique(
        step * np.ceil(np.linspace(max(min(n, classical) / 4, least), 1.5 * max(n, classical), 25) / step)
    )
    return SizeRecord(
        classical_units=enrolled(classical),
        units=enrolled(n),
        power=power,
        power_se=error,
        classical_power=book.power(classical),
        events=_events(book, asked.power, people) if kind == "hazards" else None,
        participants=math.ceil(enrolled(n) * people) if asked.cluster_size else None,
        units_range=span and list(map(enrolled, span)),
        arm_sizes={name: enrolled(n) * share // step for name, share in zip(arms, ratio, strict=True)},
        basis=basis,
        r_squared=r_squared,
        pilot_units=pilot.units.n if pilot else None,
        kind=kind,
        effect=list(effect),
        asked={
            key: getattr(asked, key)
            for key in ("power", "alpha", "dropout", "cluster_size", "icc", "effect", "outcome")
        },
        curve=[point(int(each)) for each in sizes],
        paragraph="",
        read=account,
        notes=notes,
        warnings=warnings,
        mdesign_version=__version__,
    )


def _least_for_a_test(ratio: list[int], alpha: float) -> int:
    """The fewest units that have enough splits for a randomization test to reject with ease."""
    step = sum(ratio)
    turns = next(
        k for k in range(1, 99) if math.comb(k * (ratio[0] + min(ratio[1:])), k * ratio[0]) >= 10 / alpha
    )
    return turns * step


def _events(book: Textbook, power: float, people: float) -> int:
    """In all arms, by Schoenfeld's formula."""
    every = replace(book, effect=(book.effect[0], 1.0), worth=book.worth / people)
    return fewest(lambda events: every.power(events) >= power, 1)
