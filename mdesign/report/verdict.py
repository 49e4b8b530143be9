"""Our design against its best rival, each under its best usual analysis, and the method to recommend."""

import math
import shlex
from collections.abc import Mapping
from typing import NamedTuple

from mdesign.options.design import METHODS
from mdesign.planning.contest import Entry
from mdesign.planning.power import Simulated
from mdesign.report.tables import Record
from mdesign.text import phrase

OURS = ("minimax", "top-t", "psod", "waves", "declared")
_NAMES = {"complete": "complete randomization", "pairs": "matched pairs"}
NEARLY_CERTAIN = 0.99
Refit = tuple[float, int]


class Power(NamedTuple):
    """A design's power under one analysis, and the number of trials that were simulated."""

    share: float
    trials: int
    analysis: str

    @property
    def variance(self) -> float:
        return self.share * (1 - self.share) / self.trials

    def is_clearly_above(self, other: "Power") -> bool:
        """Say whether it exceeds the other by more than two standard errors."""
        return self.share - other.share > 2 * math.sqrt(self.variance + other.variance)


def best_power(plain: float, linear: float | None, trials: int, refit: Refit | None = None) -> Power:
    """Return the power under the best of the usual analyses. `refit` is that of --statistic adjusted."""
    powers = [Power(plain, trials, "without adjustment")]
    if linear is not None:
        powers.append(Power(linear, trials, "with linear adjustment"))
    if refit:
        powers.append(Power(*refit, "with --statistic adjusted"))
    return max(powers, key=lambda power: power.share)


def best_simulated(result: Simulated, trials: int, refit: Refit | None = None) -> Power:
    return best_power(result.plain.power, result.adjusted.power if result.adjusted else None, trials, refit)


def _named(method: str, has_strata: bool) -> str:
    if method == "complete" and has_strata:
        return "complete randomization within strata"
    return _NAMES.get(method, method)


def against_best_rival(powers: Mapping[str, Power], has_strata: bool = False) -> str:
    """Return how our design fares against its best rival, as a clause to follow "On such outcomes,"."""

    def best_of(names: list[str]) -> str | None:
        return max(names, key=lambda name: powers[name].share, default=None)

    def claim(name: str) -> str:
        return f"{_named(name, has_strata)} {powers[name].analysis}, at {powers[name].share:.0%} power"

    ours = "minimax" if "minimax" in powers else best_of([name for name in powers if name in OURS])
    rival = best_of([name for name in powers if name not in OURS])
    if ours is None or rival is None:
        return f"the best here is {claim(str(ours or rival))}."
    own, other = powers[ours], powers[rival]
    if f"{own.share:.0%}" == f"{other.share:.0%}":
        why = " Only a smaller effect could tell them apart." if own.share >= NEARLY_CERTAIN else ""
        return f"{claim(ours)}, is level with its best rival: {claim(rival)}.{why}"
    if other.is_clearly_above(own):
        return f"a rival wins: {claim(rival)}, beats {claim(ours)}."
    close = f"{'ahead of' if own.share >= other.share else 'behind'}, but within simulation error of,"
    relation = "beats" if own.is_clearly_above(other) else f"is {close}"
    return f"{claim(ours)}, {relation} its best rival: {claim(rival)}."


def verdict(entries: Mapping[str, Entry], simulations: int, outcomes: str) -> str:
    """Return the comparison's verdict. The model of outcomes that cannot flatter us comes first.

    --statistic adjusted was simulated on that model alone.
    """
    has_strata = any(entry.settings.strata for entry in entries.values())
    gain = _share_of_gain(entries, has_strata)
    first = {
        name: best_simulated(entry.on_mixed_shapes or entry.on_main_outcomes, simulations, entry.recommended)
        for name, entry in entries.items()
    }
    if not any(entry.on_mixed_shapes for entry in entries.values()):
        return phrase(f"On {outcomes}, {against_best_rival(first, has_strata)}", gain)
    main = {name: best_simulated(entry.on_main_outcomes, simulations) for name, entry in entries.items()}
    untried = " (where --statistic adjusted was not tried)"
    return phrase(
        f"On outcomes of mixed shapes, {against_best_rival(first, has_strata)}",
        gain,
        f"On {outcomes}{untried if any(entry.recommended for entry in entries.values()) else ''}, "
        f"{against_best_rival(main, has_strata)}",
    )


def _share_of_gain(entries: Mapping[str, Entry], has_strata: bool) -> str:
    """Return sentences on how much of the gain is the statistic's, and how much the design's.

    Any design can have the statistic's part.
    """
    powers = {name: entry.recommended[0] for name, entry in entries.items() if entry.recommended}
    ours = next((name for name in OURS if name in powers), None)
    rivals = [name for name in powers if name not in OURS]
    if ours is None or "complete" not in powers:
        return ""
    plain = (entries["complete"].on_mixed_shapes or entries["complete"].on_main_outcomes).plain.power
    rival = max(rivals, key=powers.__getitem__)
    return (
        f"--statistic adjusted takes {_named('complete', has_strata)} from {plain:.0%} to "
        f"{powers['complete']:.0%}. With it, {ours} has {powers[ours]:.0%}, and the best rival, "
        f"{_named(rival, has_strata)}, {powers[rival]:.0%}."
    )


def _power(row: Record, simulations: int) -> Power:
    """Return the power under the best analysis, on the outcomes that the verdict puts first."""
    prefix = "" if row["other_power"] is None else "other_"
    refit = None
    if (share := row["recommended_power"]) is not None:
        error = row["recommended_power_se"]  # a row keeps this, and not the number of trials behind it
        refit = share, round(share * (1 - share) / error**2) if error else simulations
    return best_power(row[f"{prefix}power"], row[f"{prefix}adjusted_power"], simulations, refit)


def recommendation(record: Record) -> tuple[str, str] | None:
    """Return the most powerful method and its command. Minimax is kept unless it clearly loses.

    Return None if it is a replayed rule that no flag of `design` selects, such as blocks.
    """
    rows = {row["method"]: row for row in record["designs"] if row["power"] is not None}
    powers = {method: _power(row, record["simulations"]) for method, row in rows.items()}
    method = max(powers, key=lambda name: powers[name].share)
    if "minimax" in powers and not powers[method].is_clearly_above(powers["minimax"]):
        method = "minimax"
    best = rows[method]
    if method not in (*METHODS, "gsw-matched", "waves"):
        return None
    flags = ["--waves"] if method == "waves" else ["--method", method.removesuffix("-matched")]
    if best["robustness"] is not None:
        flags += ["--robustness", f"{best['robustness']:.4g}"]
    return method, shlex.join(["mdesign", "design", record["read"]["file"], "--out", "study", *flags])
