"""The packager's list: each kit's code, its arm and its site."""

import re
import time
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from mdesign.errors import InputError, listing
from mdesign.model.units import is_among
from mdesign.tables.dates import parse_date
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.ids import read_ids
from mdesign.tables.meaning.labels import known_labels, level_key, unaccented
from mdesign.tables.meaning.new_ids import alike, alike_among, check_new_ids
from mdesign.tables.meaning.rows import chosen_rows
from mdesign.tables.table import Table

CHANCE_OF_FALSE_ALARM = 1e-4
"""The chance below which the order of the codes is taken to give the arms away."""
EXCEL_DAY_OF_1970 = 25_569
_UNFIT = re.compile(r"damag|expired|quarantin|recall|destroy|\blost|broken|unusable|reject|withdrawn|on hold")
_DENIED = re.compile(r"(not?\W|undamaged)")
_ALREADY_DONE = re.compile(
    r"manuf|mf[gd]|made|pack(ed|ing|aged)|ship|sent|receiv|deliver|dispatch|releas|herstell|liefer|fabri|\b(lot|batch)\W*(n\w*)?$"
)
"""The names of dates that are rightly in the past."""


def read_kit_list(
    table: Table, arms: Sequence[str], site_column: str | None, sites: Sequence[str], known: Sequence[str]
) -> list[tuple[str, str, str | None]]:
    """Return each kit's code, arm and site. `known` are the codes that the study has already."""
    table = chosen_rows(table)
    codes = read_ids(table, table.find("kit", "a list of kits needs it"))
    check_new_ids(codes, table.name)
    earlier = set(known)
    new = [code for code in codes if code not in earlier]
    if twins := alike(new, known) or listing(f"'{one}' and '{other}'" for one, other in alike_among(new)):
        raise InputError(
            f"{table.name}: these may be one pack, as when a spreadsheet drops leading zeros: {twins}. No "
            "kit was added. Give the codes as text, just as the packs have them."
        )
    kit_arms = _labels(table, table.find("arm", "a list of kits needs it"), arms)
    kit_sites: Sequence[str | None] = [None] * len(codes)
    if site_column:
        heading = site_column if table.has(site_column) else "site"
        kit_sites = _labels(table, table.find(heading, "a list of kits needs it"), sites)
    elif table.has("site") and len(set(table.texts(table.find("site", "")))) > 1:
        raise InputError(
            f"{table.name} lists several sites, but the study declares no column of sites, so a patient "
            "could be given another site's kit. Leave that column out, or declare the study again with one."
        )
    if _show_arms(codes, kit_arms):
        table.warn(
            "kit-codes",
            f"The codes in {table.name} give the arms away: they name them, or kits of one arm have "
            "neighbouring codes. Ask the packager to number the kits in a random order.",
        )
    is_new = [code not in earlier for code in codes]
    for name in table.header:
        if is_among(name, ["kit", "arm", "site", site_column or "site"]):
            continue
        texts = table.texts(name)
        unfit = _expired(name, texts) | _marked(name, texts, list(zip(kit_arms, kit_sites, strict=True)))
        if rows := [row for row, text in enumerate(texts) if text in unfit and is_new[row]]:
            table.warn(
                "unusable-kits",
                f"{table.place(name, rows)}: {listing(dict.fromkeys(repr(texts[row]) for row in rows), 4)} "
                "may mark kits that cannot be used, but any kit that is added can be given to a patient. "
                "Take them out of use with 'mdesign kits --retire'. Or list only usable kits, or choose them "
                "with --where; --strict stops before any is added.",
                [name],
            )
    table.refuse_doubts()
    return list(zip(codes, kit_arms, kit_sites, strict=True))


def _expired(name: str, texts: list[str]) -> set[str]:
    """Return the dates that are past however they are read. A month lasts to its end."""
    if _ALREADY_DONE.search(unaccented(name)):
        return set()
    today = time.time() // 86_400

    if "exp" in squeezed(name) and all(re.fullmatch(r"[3-6]\d{4}", text) for text in texts):
        return {text for text in texts if int(text) - EXCEL_DAY_OF_1970 < today}

    def is_past(text: str) -> bool:
        for form, days_left in ((text, 0), (f"28 {text}", 3), (f"{text}-28", 3)):
            if days := [day for order in ("dmy", "mdy") if (day := parse_date(form, order)) is not None]:
                return max(days) + days_left < today
        return False

    return {text for text in set(texts) if re.search(r"(19|20)\d\d|\d+\W\w+\W\d+", text) and is_past(text)}


def _marked(name: str, texts: list[str], groups: list[tuple[str, str | None]]) -> set[str]:
    """Return the words that say a kit is unfit, or else that set a few kits apart from the rest."""
    counts = Counter(texts)
    if _UNFIT.search(unaccented(name)):
        return {text for text in counts if level_key(text) in ("y", "yes", "true", "1", "x", "j", "ja")}
    if unfit := {
        text for text in counts if _UNFIT.search(plain := unaccented(text)) and not _DENIED.match(plain)
    }:
        return unfit
    is_code = any(re.search(r"\d", text) and text not in ("0", "1") for text in counts)
    describes_group = len(set(zip(groups, texts, strict=True))) == len(set(groups))
    usual, count = counts.most_common(1)[0]
    are_lots = all(len(text) == 1 for text in counts) and not set(counts) <= set("YNJ01")
    return (
        set() if is_code or are_lots or describes_group or count < len(texts) / 2 else set(counts) - {usual}
    )


def _labels(table: Table, name: str, known: Sequence[str]) -> list[str]:
    labels = known_labels(table, name, known)
    if rows := [row for row, label in enumerate(labels) if label not in known]:
        raise InputError(
            f"{table.place(name, rows)}: {listing(dict.fromkeys(repr(labels[row]) for row in rows))} is not "
            f"among the study's ({listing(known, 30)}). No kit was added. Correct it."
        )
    return labels


def _show_arms(codes: Sequence[str], arms: Sequence[str]) -> bool:
    """Say whether the codes' letters show the arms, or their order changes arm too seldom or too often."""
    from scipy.special import bdtr

    if len(set(arms)) > 1 and all(
        squeezed(arm) in squeezed(code) for code, arm in zip(codes, arms, strict=True)
    ):
        return True
    letters = [re.sub("[0-9]+", "", code) for code in codes]
    if (
        len(set(arms)) > 1
        and len(set(zip(letters, arms, strict=True))) == len(set(letters)) <= len(codes) / 4
    ):
        return True
    ordered = [arm for _, _, arm in sorted(zip(map(len, codes), codes, arms, strict=True))]
    changes = sum(one != other for one, other in pairwise(ordered))
    steps = len(ordered) - 1
    chance = 1 - sum((arms.count(arm) / len(arms)) ** 2 for arm in set(arms))
    return bool(
        steps
        and min(bdtr(changes, steps, chance), bdtr(steps - changes, steps, 1 - chance))
        < CHANCE_OF_FALSE_ALARM
    )
