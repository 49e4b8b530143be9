"""The column in --received: who had the treatment, whatever their arm."""

from collections.abc import Sequence

import numpy as np

from mdesign.errors import InputError
from mdesign.model.units import Column, folded
from mdesign.tables.meaning.blanks import only_mark, record_blanks
from mdesign.tables.meaning.columns import read_outcome
from mdesign.tables.table import Table


def read_received(
    table: Table, name: str, arms: Sequence[str], outcomes: list[str], used: np.ndarray, blank: str | None
) -> Column:
    """Return a column with 1 for each row that had the treatment, and 0 for the rest.

    The file has 1 or yes where it was had, or else the name of the arm whose care was had. `arms` has the
    control first. Where it names one of several arms, the column has those as its levels.
    """
    name = table.find(name, "--received")
    if name in outcomes:
        raise InputError(
            f"'{name}' is both an outcome and --received. Name the column of who had the treatment."
        )
    by_arm = {folded(arm): number for number, arm in enumerate(arms)}
    texts = table.texts(name)
    names_arms = any(folded(text) in by_arm and not text.isdigit() for text in set(texts))
    try:
        values = (
            [by_arm.get(folded(text), np.nan) for text in texts]
            if names_arms
            else read_outcome(table, name).values
        )
    except InputError:
        values = [{"0": 0, "1": 1, "no": 0, "yes": 1}.get(folded(text), np.nan) for text in texts]
        if mark := only_mark(table, name):
            values = [1 if text == mark else np.nan for text in texts]
    table.applied.add("blank")
    if blank == "no" and "" in texts:
        record_blanks(table, name, has_a_no=0 in values)
        values = np.where([not text for text in texts], 0, values)
    if rows := np.flatnonzero(used & ~np.isin(values, range(len(arms) if names_arms else 2))).tolist():
        raise InputError(
            f"{table.place(name, rows)}: --received needs 1 or yes for each who had the treatment, and 0 or "
            f"no for the rest, in every arm; not '{texts[rows[0]]}'. The arms' names serve too, and --blank "
            "no reads an empty cell as no."
        )
    if names_arms and len(arms) > 2:
        return Column(name, np.nan_to_num(values).astype(int), tuple(arms))
    return Column(name, np.array(values, float))
