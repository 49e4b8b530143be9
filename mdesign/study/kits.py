"""The packager's kits, by which a blinded trial hands out treatments without naming arms."""

import secrets
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypedDict

from mdesign.doubt import Doubt
from mdesign.errors import listing
from mdesign.study.ledger import Arrival, as_line
from mdesign.study.records import Amendment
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


def code_meant(typed: str, codes: Collection[str]) -> str | None:
    """Return the code that was typed, in whatever case, if there is just one such."""
    if typed in codes:
        return typed
    alike = [code for code in codes if code.casefold() == typed.casefold()]
    return alike[0] if len(alike) == 1 else None


class Handout(NamedTuple):
    """A kit that went to a unit, as it was enrolled or in place of another."""

    kit: str
    place: int
    """The unit's place among the arrivals."""
    given_at: str
    replaces: str | None

    @property
    def warnings(self) -> list[Doubt]:
        day = self.given_at[:10]
        text = f"Kit {self.kit} replaced kit {self.replaces} on {day}. Do not use the earlier one."
        return [Doubt("kit-replaced", text)] if self.replaces else []


def handouts(arrivals: Sequence[Arrival], amendments: Sequence[Amendment]) -> list[Handout]:
    """Return every kit that was given: the first ones in order, and then the replacements in order."""
    places = {each.record["id"]: place for place, each in enumerate(arrivals)}
    first = [
        Handout(each.record["kit"], place, each.record["enrolled_at"], None)
        for place, each in enumerate(arrivals)
        if "kit" in each.record
    ]
    return first + [
        Handout(each["replacement"], places[each["randomized_as"]], each["amended_at"], each["retired"][0])
        for each in amendments
        if "replacement" in each and each["randomized_as"] in places
    ]


@dataclass(frozen=True, eq=False)
class Stock:
    """Where each kit is: given to a unit, retired, or unused."""

    deliveries: Sequence[Delivery]
    arrivals: Sequence[Arrival]
    amendments: Sequence[Amendment]

    @cached_property
    def listed(self) -> dict[str, Kit]:
        return {kit["kit"]: kit for delivery in self.deliveries for kit in delivery["kits"]}

    @cached_property
    def given(self) -> dict[str, Handout]:
        return {each.kit: each for each in handouts(self.arrivals, self.amendments)}

    @cached_property
    def retired(self) -> set[str]:
        return {code for each in self.amendments for code in each.get("retired", ())}

    @cached_property
    def held(self) -> dict[int, Handout]:
        """Return the kit that each unit has now, by the unit's place."""
        return {each.place: each for each in self.given.values()}

    def kit_of(self, place: int) -> str | None:
        return self.held[place].kit if place in self.held else None

    @cached_property
    def unused(self) -> dict[tuple[str | None, str], list[str]]:
        """Return the codes of the kits that may still be given, by site and arm."""
        found: dict[tuple[str | None, str], list[str]] = {}
        for code, kit in self.listed.items():
            if code not in self.given and code not in self.retired:
                found.setdefault((kit["site"], kit["arm"]), []).append(code)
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
