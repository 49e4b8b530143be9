"""Our design against its best rival, each under its better analysis."""

import math
from collections.abc import Mapping

from mdesign.inference.simulation.power import Simulated
from mdesign.report.comparison import Entry

OURS = ("minimax", "top-t", "psod", "waves")
_NAMES = {"complete": "complete randomization", "pairs": "matched pairs"}


def _claim(name: str, result: Simulated) -> str:
    return (
        f"{_NAMES.get(name, name)} {'without' if result.best is result.plain else 'with'} adjustment, "
        f"at {result.best.power:.0%} power"
    )


def standing(results: Mapping[str, Simulated], simulations: int) -> str:
    """Completes "On such outcomes"."""

    def best_of(names: list[str]) -> str | None:
        return max(names, key=lambda name: results[name].best.power, default=None)

    ours = "minimax" if "minimax" in results else best_of([name for name in results if name in OURS])
    rival = best_of([name for name in results if name not in OURS])
    if ours is None or rival is None:
        best = str(ours or rival)
        return f"the best here is {_claim(best, results[best])}."
    own, other = results[ours].best.power, results[rival].best.power
    error = math.sqrt((own * (1 - own) + other * (1 - other)) / simulations)
    if other - own > 2 * error:
        return f"a rival wins: {_claim(rival, results[rival])}, beats {_claim(ours, results[ours])}."
    close = f"{'ahead of' if own >= other else 'behind'}, but within simulation error of,"
    relation = "beats" if own - other > 2 * error else f"is {close}"
    return f"{_claim(ours, results[ours])}, {relation} its best rival: {_claim(rival, results[rival])}."


def verdict(entries: Mapping[str, Entry], simulations: int, outcomes: str) -> str:
    """The model that cannot flatter us comes first."""
    own = f"On {outcomes}, {standing({name: entry.own for name, entry in entries.items()}, simulations)}"
    others = {name: entry.other for name, entry in entries.items() if entry.other}
    return f"On outcomes that follow no kernel, {standing(others, simulations)} {own}" if others else own
