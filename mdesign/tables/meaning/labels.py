"""A column as labels: which spellings are one level, and which look as if they should be."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mdesign.errors import InputError, listing
from mdesign.model.units import MISSING_LEVEL, Column
from mdesign.options.limits import MAX_CATEGORIES
from mdesign.tables.formats.grid import Cell, FormattedCell, as_value, stored, text_of
from mdesign.tables.meaning import missing
from mdesign.tables.table import Table

MAX_COMPARED = 200
VisitKey = tuple[str, tuple[float, ...]]
SPAN = re.compile(r"(?<![a-z])(hours?|hrs?|days?|weeks?|wks?|months?|mos?|years?|yrs?|[hdwmy])(?![a-z])")
_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+(?:\.\d+)?")


def level_key(label: str) -> str:
    """Return a key that all spellings of one level share: North and NORTH; 2, 02 and 2.0."""
    whole = re.fullmatch(r"\+?0*([0-9]+)(?:[.,]0{1,2}|\.0*)?", label)
    return whole[1] if whole and not re.fullmatch(r"[1-9][0-9]*\.000", label) else label.casefold()


def level_keys(cell: Cell) -> set[str]:
    """Return the keys by which a cell may be named: that of the text which is shown, and that of its code."""
    return {level_key(text_of(cell)), level_key(str(stored(cell)))}


def texts_of(column: Column) -> list[str]:
    """Return each value of a design's column as a file would spell it."""
    values = column.values.tolist()
    return [column.levels[k] for k in values] if column.levels else [str(as_value(each)) for each in values]


def unaccented(label: str) -> str:
    """Return the label in lower case, without its accents."""
    letters = unicodedata.normalize("NFKD", label.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=1_024)
def visit_key(label: str) -> VisitKey:
    """Return the words and numbers that all spellings of a visit share: Week 12, Wk12 and 12 weeks."""
    text = unaccented(level_key(label))
    words = SPAN.sub(lambda span: span[0][0], _NUMBER.sub(" ", text))
    words += "".join(re.findall(r"\.\d*[1-9](0+)\b", text))  # visit 1.10 comes after 1.9, and is not 1.1
    return re.sub(r"[\s_.,:-]+", "", words), tuple(map(float, _NUMBER.findall(text)))


def read_labels(table: Table, name: str, cells: list[Cell]) -> Column:
    """Return the column as labels. Missing cells get the level MISSING_LEVEL."""
    counts = Counter(cells)
    texts = _spellings(table, name, counts)
    gaps = _gaps(table, name, counts)
    tally: Counter[str] = Counter()
    for cell in counts.keys() - gaps:
        tally[texts[cell]] += counts[cell]
    groups: dict[str, list[str]] = {}
    for text in sorted(tally, key=lambda text: (-tally[text], len(text), text)):
        groups.setdefault(level_key(text), []).append(text)
    if len(groups) > MAX_CATEGORIES and len(groups) > len(cells) / 2:
        raise InputError(
            f"{table.name}, column '{name}': {len(groups):,} different labels, and the limit is "
            f"{MAX_CATEGORIES:,}. If it is the id use --id; otherwise name other columns in its place."
        )
    if merged := ["/".join(group) for group in groups.values() if len(group) > 1]:
        table.notes.append(
            f"In '{name}', labels that differ only in case, or in how a number is written, are one level: "
            f"{listing(merged)}. Rename any that are not."
        )
    if alike := _near_duplicates({group[0]: tally[group[0]] for group in groups.values()}):
        table.warn(
            "labels-alike",
            f"In '{name}', these look alike but are separate levels: {listing(alike)}. If they are one, "
            "correct the file.",
            [name],
        )
    levels = sorted(
        [group[0] for group in groups.values()] + ([MISSING_LEVEL] if gaps else []), key=str.casefold
    )
    position = {level: k for k, level in enumerate(levels)}
    code = {
        cell: position[MISSING_LEVEL if cell in gaps else groups[level_key(texts[cell])][0]]
        for cell in counts
    }
    return Column(name, np.array([code[cell] for cell in cells]), tuple(levels))


def known_labels(table: Table, name: str, known: Sequence[str]) -> list[str]:
    """Return each row's label, in its known spelling. A known level is no gap, even if it is spelt NA."""
    cells = table.cells(name)
    spellings = {level_key(level): level for level in known}
    gaps = missing.missing_cells(table, cells)

    def label(cell: Cell) -> str:
        level = spellings.get(level_key(text_of(cell))) or spellings.get(level_key(str(stored(cell))))
        return level or (MISSING_LEVEL if cell in gaps else text_of(cell))

    return list(map(label, cells))


def _spellings(table: Table, name: str, counts: Counter[Cell]) -> dict[Cell, str]:
    """Return each cell's text. Two codes with one label, such as villages of one name, stay two levels."""
    labelled = [cell for cell in counts if isinstance(cell, FormattedCell) and cell.label]
    uses = Counter(text_of(cell).casefold() for cell in labelled)
    shared: dict[Cell, str] = {
        cell: f"{cell.label} ({cell.value})" for cell in labelled if uses[text_of(cell).casefold()] > 1
    }
    if shared:
        table.notes.append(
            f"In '{name}', codes that share a label are separate levels: {listing(sorted(shared.values()))}."
        )
    return {cell: shared.get(cell) or text_of(cell) for cell in counts}


def _gaps(table: Table, name: str, counts: Counter[Cell]) -> set[Cell]:
    gaps = missing.missing_cells(table, counts)
    if table.reading.missing_values is not None:
        return gaps
    others = [text_of(cell) for cell in counts if cell not in gaps]
    if others and all(len(text) == 2 and text.isalpha() and text.isupper() for text in others):
        gaps.discard("NA")  # Namibia
    spellings = missing.ALWAYS | missing.AMONG_NUMBERS | {"-9", "-99", "-999", "-9999"}
    if kept := [
        text_of(cell) for cell in counts if cell not in gaps and text_of(cell).casefold() in spellings
    ]:
        table.warn(
            "missing-label",
            f"In '{name}', {listing(map(repr, kept))} is kept as a label. If it means missing, list it in "
            "--missing-values.",
            [name],
        )
    return gaps


def _near_duplicates(counts: dict[str, int]) -> list[str]:
    """Return the pairs of labels that may be one level, each as a phrase.

    They differ only in accents and punctuation, or a lone label is one slip away from a common one.
    """

    def bare(label: str) -> str:
        return re.sub(r"(?<=[^\W\d])[ ._'-]+(?=\w)|[ .,;:!?*']+$|^['*]+", "", unaccented(label))

    first: dict[str, str] = {}
    pairs = [(first[key], label) for label in counts if first.setdefault(key := bare(label), label) != label]
    if len(counts) <= MAX_COMPARED:
        lone = [key for key, label in first.items() if counts[label] == 1 and key.isalpha() and len(key) > 3]
        common = [key for key, label in first.items() if counts[label] > 1 and len(key) > 3]
        pairs += [(first[right], first[slip]) for slip in lone for right in common if _one_slip(slip, right)]
    return [f"'{one}' and '{other}'" for one, other in pairs]


def _one_slip(first: str, second: str) -> bool:
    """Say whether the words differ by one letter that is dropped, added, or swapped with its neighbour."""
    short, long = sorted((first, second), key=len)
    return any(
        short in (long[:k] + long[k + 1 :], long[:k] + long[k + 1 : k + 2] + long[k] + long[k + 2 :])
        for k in range(1, len(long))
    )
