"""What every page of a trial opens with: its title, how it was randomized, and its registration."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mdesign.errors import listing
from mdesign.study.drawn_elsewhere import NOT_DRAWN
from mdesign.text import phrase

METHODS = {
    "minimax": "a lottery of allocations, weighted so that the worst imbalance of the covariates is least",
    "top-t": "an equal lottery of the best-balanced allocations",
    "psod": "the one best-balanced split, with a coin for which side is treated",
    "rerandomization": "random allocations, keeping only those that are well balanced",
    "pairs": "matching like units, with a draw within each match",
    "gsw": "the Gram-Schmidt walk, which trades balance against randomness",
    "gsw-matched": "the Gram-Schmidt walk, tuned to match the minimax design",
    "complete": "complete randomization, in which every allowed allocation is equally likely",
    "given": "a lottery of allocations that were made elsewhere",
    "waves": "balancing each arrival against those before it, with a random element",
}


@dataclass(frozen=True)
class Masthead:
    title: str | None = None
    randomized: str = ""
    registration: str | None = None

    @classmethod
    def of(cls, design: Mapping[str, Any], title: str | None = None, is_open: bool = False) -> "Masthead":
        """Return a design's. An open page is for those who enrol, so it does not give the method."""
        config = design["config"]
        title = title or config.get("title") or design.get("plan", {}).get("options", {}).get("title")
        grows = config.get("waves") or config.get("columns")
        how = phrase(
            "Randomized by computer"
            if is_open
            else f"Randomized by {METHODS['waves' if grows else design['method']]}",
            f"within strata of {listing(config['strata'], 12)}" if config["strata"] else "",
            f"in clusters of {config['cluster']}" if config.get("cluster") else "",
            by=", ",
        )
        return cls(title, NOT_DRAWN if "drawn_row" in design else f"{how}.", design.get("registration"))
