"""Whether an id that seems new is fit to use, and is no other spelling of one that the study has."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from mdesign.errors import InputError, listing
from mdesign.options.limits import MAX_UNITS_IN_WAVES
from mdesign.tables.header import squeezed
from mdesign.tables.meaning.joining import explain_rewritten_ids
from mdesign.text import printable


def check_new_ids(ids: Sequence[str], source: str) -> None:
    """Raise if an id could not be written to the list of arms as plain text."""
    for unit in ids:
        if printable(unit) != unit:
            raise InputError(
                f"{source}: the id '{printable(unit)}' holds a control code, or bytes that are not UTF-8. "
                "Nothing was recorded. Type it again in plain letters and digits."
            )


def _numbers_in(unit: str) -> list[str]:
    """Return the id's runs of digits, less leading zeros and a spreadsheet's decimal of zero."""
    return [run.lstrip("0") for run in re.findall("[0-9]+", re.sub(r"[.,]0+$", "", unit))]


def _possibly_respelt(ids: Sequence[str], earlier: Sequence[str]) -> list[str]:
    """Return the ids, less those whose digits are an earlier one's but make other numbers.

    So 1-12 is not 11-2, and 1.10 is not 1.1.
    """
    spellings = defaultdict(list)
    for unit in earlier:
        numbers = _numbers_in(unit)
        spellings["".join(numbers).rstrip("0")].append(numbers)

    def is_another(unit: str) -> bool:
        numbers = _numbers_in(unit)
        same_digits = spellings["".join(numbers).rstrip("0")]
        # Dropping a separator, or rounding a long id, is what an export does.
        has_parts = len(numbers) > 1 and "e+" not in unit.lower()
        return has_parts and bool(same_digits) and numbers not in same_digits

    return [unit for unit in ids if not is_another(unit)]


@lru_cache(maxsize=MAX_UNITS_IN_WAVES)  # a server checks each new id against all the earlier ones
def _spelling(unit: str) -> str:
    """Return what two spellings of one id share: S1-007 and s1/7 agree, and S1-11 and S11-1 do not."""
    if re.fullmatch(r"[0-9]+\.[0-9]+", unit):  # a spreadsheet reads 1.10 as 1.1
        unit = unit.rstrip("0")
    parts = re.split("([0-9]+)", unicodedata.normalize("NFKC", unit))
    return "|".join(squeezed(part).lstrip("0") for part in parts)


def refuse_respelt(ids: Sequence[str], earlier: Sequence[str], source: str) -> None:
    """Raise if an id is an earlier one as a spreadsheet or an export would rewrite it."""
    suspects = _possibly_respelt(ids, earlier)
    if not (cause := explain_rewritten_ids(suspects, earlier)):
        return
    # Several earlier ids may share its digits, so name the one that has its numbers.
    spellings = set(map(_spelling, suspects))
    nearest = [unit for unit in earlier if _spelling(unit) in spellings]
    cause = explain_rewritten_ids(suspects, nearest) or cause
    raise InputError(
        f"{source}: an id that seems new may be an earlier unit's. {cause} If it is another unit, give it an "
        "id that differs plainly."
    )


def alike(ids: Sequence[str], earlier: Sequence[str]) -> str:
    """Return a list of the ids that may be other spellings of earlier ones, or nothing."""
    known = {_spelling(unit): unit for unit in earlier}
    twins = {unit: known.get(_spelling(unit)) or known.get(_spelling(squeezed(unit))) for unit in ids}
    return listing(f"'{unit}' and '{twin}'" for unit, twin in twins.items() if twin)


def spellings_of(unit: str, ids: Iterable[str]) -> list[str]:
    """Return those of the ids that this one may be a spelling of."""
    spellings = {_spelling(unit), _spelling(squeezed(unit))}
    return [each for each in ids if _spelling(each) in spellings]


def alike_among(ids: Sequence[str]) -> list[tuple[str, str]]:
    """Return each id that may be another spelling of one before it in the list, with that one."""
    first: dict[str, str] = {}
    pairs = [(unit, first.setdefault(_spelling(unit), unit)) for unit in ids]
    return [(unit, twin) for unit, twin in pairs if unit != twin]
