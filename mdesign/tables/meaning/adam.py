"""What the fixed names of CDISC's data sets say about their rows."""

import re

import numpy as np

from mdesign.errors import listing
from mdesign.model.units import Column
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.quoting import where_flags
from mdesign.tables.table import Table

_NO_ARM = re.compile(r"scr(een(ing)?|n)fail\w*|no[tn](assi?gn(ed)?|randomi[sz]ed)")
_PLANNED = {"trt01a": "TRT01P", "trt01an": "TRT01PN", "trta": "TRTP", "actarm": "ARM", "actarmcd": "ARMCD"}
"""For each column of the treatment that was had, that of the one that was drawn."""


def doubt_arms(table: Table, arms: Column) -> None:
    """Warn if the column in --drawn holds people who were never randomized, or is not as randomized."""
    flag = table.heading("RANDFL") or table.heading("ITTFL")
    flags = table.texts(flag) if flag else []
    strays = [label for label in arms.levels or () if _NO_ARM.fullmatch(squeezed(label))]
    if "Y" in flags and (rows := [row for row, text in enumerate(flags) if text != "Y"]):
        kind = f", and '{strays[0]}' counts as an arm" if strays else ""
        table.warn(
            "rows-chosen",
            f"{table.place(str(flag), rows)}: not 'Y', so these people may never have been randomized{kind}. "
            f"To leave them out, design with --where {flag}=Y.",
            [str(flag)],
        )
    elif strays:
        kept = where_flags(arms.name, (label for label in arms.levels or () if label not in strays))
        table.warn(
            "rows-chosen",
            f"{table.name}, column '{arms.name}': '{strays[0]}' counts as an arm, but marks people who were "
            f"never randomized. To leave them out, design with {kept}.",
            [arms.name],
        )
    planned = table.heading(_PLANNED.get(squeezed(arms.name), ""))
    if planned and table.texts(planned) != table.texts(arms.name):
        table.warn(
            "arms-column",
            f"{table.name}, column '{arms.name}' is the treatment that was had, and differs from the one "
            f"that was drawn. For a test as randomized, design with --drawn {planned}.",
            [arms.name],
        )


def derived_rows(table: Table, used: np.ndarray) -> np.ndarray | None:
    """Return whether DTYPE marks each row as made up from others, with a warning if any that is used is."""
    if (name := table.heading("DTYPE")) is None:
        return None
    texts = np.array(table.texts(name))
    is_derived = used & ~np.isin(np.char.upper(texts), ("", "NA"))
    if not is_derived.any():
        return None
    observed = texts[used & ~is_derived][:1].tolist()
    remedy = f" To treat them as missing, use {where_flags(name, observed)} --missing drop."
    table.warn(
        "imputed-values",
        f"{table.name}, column '{name}' shows that {is_derived.sum():,} of {used.sum():,} values were "
        f"imputed or derived ({listing(np.unique(texts[is_derived]).tolist())}). They count as observed, "
        f"even under --sensitivity.{remedy if observed else ''}",
        [name],
    )
    return is_derived
