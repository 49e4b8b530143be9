"""The method that a comparison recommends, and the command that makes its design."""

import math
import shlex
from collections.abc import Mapping
from typing import Any

Row = Mapping[str, Any]


def _power(row: Row) -> float:
    """Return the power under the better analysis, on the outcomes that the verdict puts first."""
    prefix = "" if row["other_power"] is None else "other_"
    return float(max(row[f"{prefix}power"], row[f"{prefix}adjusted_power"] or 0))


def recommendation(record: Mapping[str, Any]) -> tuple[str, str] | None:
    """Return the most powerful method and its command. Minimax is kept unless it clearly loses."""
    rows = {row["method"]: row for row in record["designs"] if row["power"] is not None}
    if not rows:
        return None
    best = max(rows.values(), key=_power)
    if default := rows.get("minimax"):
        variance = sum(power * (1 - power) for power in map(_power, (best, default))) / record["simulations"]
        best = best if _power(best) - _power(default) > 2 * math.sqrt(variance) else default
    method = best["method"]
    flags = ["--waves"] if method == "waves" else ["--method", method.removesuffix("-matched")]
    if best["robustness"] is not None:
        flags += ["--robustness", f"{best['robustness']:.4g}"]
    return method, shlex.join(["mdesign", "design", record["read"]["file"], "--out", "study", *flags])
