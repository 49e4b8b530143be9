"""`mdesign.kits`."""

from pathlib import Path
from typing import Any, Unpack

from mdesign.api.enrol_declared import Ledger, require_declared
from mdesign.api.options import KitKeywords
from mdesign.api.results import Design, opened_under_lock
from mdesign.api.signatures import naming
from mdesign.doubt import Doubt, with_kinds
from mdesign.enrolment.log import current_account
from mdesign.errors import InputError, listing
from mdesign.options.reading import Reading
from mdesign.study.declaration import ever_declared, open_sites, site_column
from mdesign.study.folder import commit_locked
from mdesign.study.kits import Delivery, Kit, Stock, kit_files
from mdesign.study.stored import timestamp
from mdesign.tables.config import validated
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.kits import read_kit_list
from mdesign.tables.table import read_table


@naming(KitKeywords)
def kits(design: Design | str | Path, table: Source, **options: Unpack[KitKeywords]) -> dict[str, Any]:
    """Add the packager's kits to a declared study. From then on, `enrol` gives a kit and never the arm.

    Args:
        design: A declared study: a `Design` that has a folder, or the study folder's path.
        table: A DataFrame or a file with the columns kit, arm and site. It may repeat earlier kits.
        **options: The flags of `mdesign kits`, with _ for -. They say how the table is read.

    Returns:
        A dict with the numbers `added` and `already_added`, each site's `unused`, `notes` and `warnings`.

    Example:
        >>> import pandas as pd
        >>> study = mdesign.design(out="blinded", config="protocol.yaml")
        >>> delivery = pd.DataFrame({"kit": ["K71", "K38"], "arm": ["control", "treatment"], "site": "UK"})
        >>> mdesign.kits(study, delivery)["unused"]
        {'Case': 0, 'UK': 2}
    """
    given = {key: value for key, value in options.items() if value is not None}
    with opened_under_lock(design) as (study, folder):
        require_declared(study, folder, "Kits")
        ledger = Ledger.read(study, folder)
        arrivals = ledger.trial.arrivals
        deliveries = list(ledger.deliveries)
        settings = ledger.settings
        column = site_column(settings)
        sites = ever_declared(study.record, ledger.amendments)[column].levels if column else None
        read = read_table(table, validated(Reading, {"strict": settings.strict, **given}), "kit")
        known = {each["kit"]: each for delivery in deliveries for each in delivery["kits"]}
        listed = [
            Kit(kit=code, arm=arm, site=site)
            for code, arm, site in read_kit_list(read, study.arms, column, sites or (), list(known))
        ]
        if changed := [each["kit"] for each in listed if known.get(each["kit"], each) != each]:
            raise InputError(
                f"{read.name}: kit {listing(changed)} was added before, with another arm or site. No kit was "
                "added. Check the list with the packager."
            )
        new = [each for each in listed if each["kit"] not in known]
        if new:
            now = timestamp()
            deliveries.append(
                Delivery(kits=new, arrivals_before=len(arrivals), added_at=now, account=current_account())
            )
            commit_locked(folder, kit_files(deliveries))
    stock = Stock(deliveries, arrivals)
    warnings = read.warnings + stock.warnings(open_sites(settings), study.arms)
    if new and arrivals and len(deliveries) == 1:
        warnings.append(
            Doubt(
                "unblinded-units",
                f"{len(arrivals):,} unit(s) were enrolled before there were kits, and were not blinded.",
            )
        )
    result = {
        "added": len(new),
        "already_added": len(listed) - len(new),
        "unused": {
            site or "all": sum(len(stock.unused.get((site, arm), ())) for arm in study.arms)
            for site in open_sites(settings)
        },
        "notes": read.notes,
        "warnings": warnings,
    }
    return with_kinds(result)
