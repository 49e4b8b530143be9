"""Our design against its best rival, each under its better analysis, and the method to recommend."""

import math
import shlex
from collections.abc import Mapping

from mdesign.options.design import METHODS
from mdesign.planning.contest import Entry
from mdesign.planning.power import Simulated
from mdesign.report.tables import Record
from mdesign.text import phrase

OURS = ("minimax", "top-t", "psod", "waves", "declared")
_NAMES = {"complete": "complete randomization", "pairs": "matched pairs"}


def _is_clearly_above(power: float, other: float, simulations: int) -> bool:
    """Say whether one simulated power exceeds another by more than two standard errors."""
    return power - other > 2 * math.sqrt((power * (1 - power) + other * (1 - other)) / simulations)


def _claim(name: str, result: Simulated) -> str:
    return (
        f"{_NAMES.get(name, name)} {'without' if result.best is result.plain else 'with'} adjustment, "
        f"at {result.best.power:.0%} power"
    )


def against_best_rival(results: Mapping[str, Simulated], simulations: int) -> str:
    """Return how our design fares against its best rival, as a clause to follow "On such outcomes,"."""

    def best_of(names: list[str]) -> str | None:
        return max(names, key=lambda name: results[name].best.power, default=None)

    ours = "minimax" if "minimax" in results else best_of([name for name in results if name in OURS])
    rival = best_of([name for name in results if name not in OURS])
    if ours is None or rival is None:
        best = str(ours or rival)
        return f"the best here is {_claim(best, results[best])}."
    own = results[ours].best.power
    other = results[rival].best.power
    if _is_clearly_above(other, own, simulations):
        return f"a rival wins: {_claim(rival, results[rival])}, beats {_claim(ours, results[ours])}."
    close = f"{'ahead of' if own >= other else 'behind'}, but within simulation error of,"
    relation = "beats" if _is_clearly_above(own, other, simulations) else f"is {close}"
    return f"{_claim(ours, results[ours])}, {relation} its best rival: {_claim(rival, results[rival])}."


def verdict(entries: Mapping[str, Entry], simulations: int, outcomes: str) -> str:
    """Return the comparison's verdict. The model of outcomes that cannot flatter us comes first."""
    main = {name: entry.on_main_outcomes for name, entry in entries.items()}
    own = f"On {outcomes}, {against_best_rival(main, simulations)}"
    others = {name: entry.on_mixed_shapes for name, entry in entries.items() if entry.on_mixed_shapes}
    first = f"On outcomes of mixed shapes, {against_best_rival(others, simulations)}" if others else ""
    return phrase(first, own, _share_of_gain(entries))


def _share_of_gain(entries: Mapping[str, Entry]) -> str:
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
        f"--statistic adjusted takes complete randomization from {plain:.0%} to {powers['complete']:.0%}. "
        f"With it, {ours} has {powers[ours]:.0%}, and the best rival, {_NAMES.get(rival, rival)}, "
        f"{powers[rival]:.0%}."
    )


def _power(row: Record) -> float:
    """Return the power under the better analysis, on the outcomes that the verdict puts first."""
    prefix = "" if row["other_power"] is None else "other_"
    return float(max(row[f"{prefix}power"], row[f"{prefix}adjusted_power"] or 0))


def recommendation(record: Record) -> tuple[str, str] | None:
    """Return the most powerful method and its command. Minimax is kept unless it clearly loses.

    Return None if it is a replayed rule that no flag of `design` selects, such as blocks.
    """
    rows = {row["method"]: row for row in record["designs"] if row["power"] is not None}
    best = max(rows.values(), key=_power)
    default = rows.get("minimax")
    if default and not _is_clearly_above(_power(best), _power(default), record["simulations"]):
        best = default
    method = best["method"]
    if method not in (*METHODS, "gsw-matched", "waves"):
        return None
    flags = ["--waves"] if method == "waves" else ["--method", method.removesuffix("-matched")]
    if best["robustness"] is not None:
        flags += ["--robustness", f"{best['robustness']:.4g}"]
    return method, shlex.join(["mdesign", "design", record["read"]["file"], "--out", "study", *flags])
