"""A declared study as it stands: its arrivals, amendments and kits, and whom it may yet enrol."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mdesign.doubt import Doubt
from mdesign.enrolment.declared.trial import DeclaredTrial, check_lists, read_ledger
from mdesign.model.units import Units
from mdesign.options.design import Settings
from mdesign.study.amendments import amended, read_amendments
from mdesign.study.declaration import open_sites, settings_in_force, site_column
from mdesign.study.design import Study
from mdesign.study.kits import Delivery, Stock, read_deliveries
from mdesign.study.records import Amendment
from mdesign.study.recruiting import NotEnrollingError, check_open, check_room_for, closure


@dataclass(frozen=True, eq=False)
class Ledger:
    """A declared study as its folder holds it."""

    folder: Path
    trial: DeclaredTrial
    amendments: list[Amendment]
    deliveries: list[Delivery]

    @classmethod
    def read(cls, study: Study, folder: Path) -> "Ledger":
        trial = read_ledger(study, folder)
        amendments = read_amendments(folder)
        check_lists(trial, amendments, folder)
        return cls(folder, trial, amendments, read_deliveries(folder, trial.arrivals))

    @cached_property
    def settings(self) -> Settings:
        return settings_in_force(self.trial.design.record, self.amendments)

    @cached_property
    def corrected(self) -> Units:
        return amended(self.trial.enrolled.units, self.amendments)

    @property
    def is_blinded(self) -> bool:
        return self.settings.blinded or bool(self.deliveries)

    def stock(self) -> Stock:
        return Stock(self.deliveries, self.trial.arrivals, self.amendments)

    def stock_warnings(self) -> list[Doubt]:
        """Return warnings of the sites that are short of kits, if they may yet enrol."""
        is_full = len(self.trial.arrivals) == self.settings.size
        if not self.is_blinded or is_full or closure(self.amendments):
            return []
        return self.stock().warnings(open_sites(self.settings), self.trial.design.arms)

    def check_enrolling(self, sites: Sequence[str | None]) -> None:
        """Raise unless a new unit at each of these sites can be enrolled, whichever arms they draw.

        To refuse after a draw would choose among the draws.
        """
        check_open(self.amendments)
        check_room_for(len(sites), len(self.trial.arrivals), self.settings.size)
        if not self.is_blinded:
            return
        stock = self.stock()
        for site, count in Counter(sites).items():
            if stock.assured(site, self.trial.design.arms) < count:
                raise NotEnrollingError(
                    f"{site or 'The trial'} is short of kits: it needs {count:,} unused of every arm. Nobody "
                    "was enrolled. Add more with 'mdesign "
                    f"kits'{', or enrol one unit at a time' if count > 1 and self.deliveries else ''}.",
                    "Your site is short of kits.",
                )

    def sites_of(self, units: Units) -> list[str | None]:
        column = site_column(self.settings)
        return [str(units.column(column).value_at(row)) if column else None for row in range(units.n)]
