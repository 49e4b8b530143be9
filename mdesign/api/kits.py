"""`mdesign.kits`."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

from mdesign.api.amending import checked_reason
from mdesign.api.enrol_declared import require_declared
from mdesign.api.kit_amendments import with_kit_replaced, with_kits_retired
from mdesign.api.options import KitKeywords
from mdesign.api.results import Design, opened_under_lock
from mdesign.api.signatures import naming
from mdesign.doubt import Doubt, with_kinds
from mdesign.enrolment.declared.ledger import Ledger
from mdesign.enrolment.log import current_account
from mdesign.errors import InputError, listing
from mdesign.options.reading import Reading
from mdesign.study.catching_up import open_file_warnings
from mdesign.study.declaration import ever_declared, open_sites, site_column
from mdesign.study.folder import commit_locked
from mdesign.study.kits import Delivery, Kit, kit_files
from mdesign.study.stored import timestamp
from mdesign.tables.config import validated
from mdesign.tables.formats.detecting import Source
from mdesign.tables.meaning.kits import read_kit_list
from mdesign.tables.table import read_table


@naming(KitKeywords)
def kits(
    design: Design | str | Path,
    table: Source | None = None,
    *,
    retire: str | Sequence[str] | None = None,
    replace: str | int | None = None,
    reason: str | None = None,
    **options: Unpack[KitKeywords],
) -> dict[str, Any]:
    """Add the packager's kits to a declared study, retire some, or replace a patient's. No arm is shown.

    Once a study has kits, `enrol` gives a kit and never the arm.

    Args:
        design: A declared study: a `Design` that has a folder, or the study folder's path.
        table: A DataFrame or a file with the columns kit, arm and site. It may repeat earlier kits.
        retire: In its place, the codes of unused kits that must never be given.
        replace: In its place, the id of a patient who needs another kit of the same arm.
        reason: Why kits are retired, or one is replaced.
        **options: The flags of `mdesign kits`, with _ for -. They say how the table is read.

    Returns:
        A dict with each site's `unused`, `notes` and `warnings`. For a table it has the numbers `added` and
        `already_added`. Otherwise it has the amendment, with the codes `retired` and any new `kit`.

    Example:
        >>> import pandas as pd
        >>> study = mdesign.design(out="blinded", config="protocol.yaml")
        >>> delivery = pd.DataFrame({"kit": ["K71", "K38"], "arm": ["control", "treatment"], "site": "UK"})
        >>> mdesign.kits(study, delivery)["unused"]
        {'Case': 0, 'UK': 2}
    """
    given = {key: value for key, value in options.items() if value is not None}
    if sum(each is not None for each in (table, retire, replace)) != 1:
        raise InputError("Give one of these: the packager's list, --retire K1,K2, or --replace ID.")
    if table is None and given:
        raise InputError(f"Only a list of kits is read, so leave out {listing(map(repr, given))}.")
    if table is not None and reason is not None:
        raise InputError("--reason serves --retire and --replace. A delivery needs none, so leave it out.")
    why = "" if table is not None else checked_reason(reason, "what happened to the kit")
    with opened_under_lock(design) as (study, folder):
        require_declared(study, folder, "Kits")
        ledger = Ledger.read(study, folder)
        if table is not None:
            ledger, result = _with_delivery(ledger, table, given)
        elif retire is not None:
            ledger, result = with_kits_retired(ledger, retire, why)
        else:
            ledger, result = with_kit_replaced(ledger, str(replace), why)
    stock = ledger.stock()
    sites = open_sites(ledger.settings)
    unused = {
        site or "all": sum(len(stock.unused.get((site, arm), ())) for arm in study.arms) for site in sites
    }
    warnings = result["warnings"] + ledger.stock_warnings() + open_file_warnings(folder)
    return with_kinds({"notes": [], **result, "unused": unused, "warnings": warnings})


def _with_delivery(ledger: Ledger, table: Source, options: dict[str, Any]) -> tuple[Ledger, dict[str, Any]]:
    study = ledger.trial.design
    enrolled = len(ledger.trial.arrivals)
    column = site_column(ledger.settings)
    sites = ever_declared(study.record, ledger.amendments)[column].levels if column else None
    read = read_table(table, validated(Reading, {"strict": ledger.settings.strict, **options}), "kit")
    known = ledger.stock().listed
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
    warnings = list(read.warnings)
    if new and enrolled and not ledger.deliveries:
        warnings.append(
            Doubt(
                "unblinded-units",
                f"{enrolled:,} unit(s) were enrolled before there were kits, and were not blinded.",
            )
        )
    if new:
        delivery = Delivery(
            kits=new, arrivals_before=enrolled, added_at=timestamp(), account=current_account()
        )
        ledger = dataclasses.replace(ledger, deliveries=[*ledger.deliveries, delivery])
        commit_locked(ledger.folder, kit_files(ledger.deliveries))
    counts = {"added": len(new), "already_added": len(listed) - len(new)}
    return ledger, {**counts, "notes": read.notes, "warnings": warnings}
