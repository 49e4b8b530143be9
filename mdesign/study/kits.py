"""The packager's kits, by which a blinded trial hands out treatments without naming arms."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypedDict

from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.study.ledger import Arrival, as_line
from mdesign.study.stored import KITS, STOCKED, damaged, read_sealed, sealed, sha256, unsealed

LOW_STOCK = 2
"""With so few kits of some arm, a site may soon be refused."""


class Kit(TypedDict):
    kit: str
    arm: str
    site: str | None


class Delivery(TypedDict):
    kits: list[Kit]
    arrivals_before: int
    added_at: str
    account: str


def deliveries_digest(deliveries: Sequence[Delivery]) -> str:
    """Return the hash by which an arrival vouches for the kits that were listed before it."""
    return sha256(as_line({"deliveries": list(deliveries)}))


def read_deliveries(folder: Path, arrivals: Sequence[Arrival]) -> list[Delivery]:
    """Return the deliveries in order. Raise if their list is lost, since to go on would show the arms."""
    marked = (unsealed(folder / STOCKED) or {}).get("count", 0)
    last = arrivals[-1].record if arrivals else None
    if not (marked or (folder / KITS).exists() or (last and "kit" in last)):
        return []
    deliveries = list(read_sealed(folder / KITS)["deliveries"])
    before_last = [each for each in deliveries if each["arrivals_before"] < len(arrivals)]
    if len(deliveries) < marked or (
        last and "kit" in last and last["kits_sha256"] != deliveries_digest(before_last)
    ):
        raise damaged(folder / KITS, "is not the list from which the last kit was given")
    return deliveries


def kit_files(deliveries: Sequence[Delivery]) -> dict[str, bytes]:
    return {KITS: sealed({"deliveries": list(deliveries)}), STOCKED: sealed({"count": len(deliveries)})}


@dataclass(frozen=True, eq=False)
class Stock:
    """The kits that no unit has been given yet."""

    deliveries: Sequence[Delivery]
    arrivals: Sequence[Arrival]

    @cached_property
    def unused(self) -> dict[tuple[str | None, str], list[str]]:
        """Return the codes of the unused kits, by site and arm."""
        given = {each.record.get("kit") for each in self.arrivals}
        found: dict[tuple[str | None, str], list[str]] = {}
        for kit in (kit for delivery in self.deliveries for kit in delivery["kits"]):
            if kit["kit"] not in given:
                found.setdefault((kit["site"], kit["arm"]), []).append(kit["kit"])
        return found

    @cached_property
    def digest(self) -> str:
        return deliveries_digest(self.deliveries)

    def assured(self, site: str | None, arms: Sequence[str]) -> int:
        """Return how many more units the site can serve, whichever arms they draw."""
        return min(len(self.unused.get((site, arm), ())) for arm in arms)

    def warnings(self, sites: Sequence[str | None], arms: Sequence[str]) -> list[Doubt]:
        """Return what the office should know of the sites that are short."""
        warnings: list[Doubt] = []
        assured = {site or "the trial": self.assured(site, arms) for site in sites}
        if lacking := [site for site, count in assured.items() if not count]:
            warnings.append(
                Doubt(
                    "no-kits",
                    f"Nobody can be enrolled at {listing(lacking)} until it has a kit of every arm.",
                )
            )
        if low := [site for site, count in assured.items() if 0 < count <= LOW_STOCK]:
            warnings.append(
                Doubt(
                    "kits-low",
                    f"Kits are low at {listing(low)}. Send more before any run out: a refusal tells the site "
                    "that its last patient's arm is in none of the packs that are left.",
                )
            )
        return warnings

    def take(self, site: str | None, arm: str) -> str:
        """Return a kit by chance, since the next in order would show which kits share an arm."""
        codes = self.unused[site, arm]
        return codes.pop(secrets.randbelow(len(codes)))
