"""From the settings' strata, arm sizes and constraints to the allowed assignments."""

import math
import re

import numpy as np

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.allowed import Allowed
from mdesign.model.groups import Groups
from mdesign.model.scores import centred
from mdesign.model.space import Limit, Link, Space
from mdesign.model.units import Column, Units
from mdesign.options.arms import MAX_GROUPS
from mdesign.options.design import Settings

NEED_GROUPS = ("rerandomization", "pairs")
"""These keep each unit's probability only through symmetry, so unequal arms must be made of equal groups."""
FEWEST_IN_GROUP = 3
"""With fewer, the groups leave such a method next to nothing to balance."""


def build_space(units: Units, settings: Settings) -> Space:
    # A first wave may be too small to hold the ratio that the whole trial will have.
    is_ratio = settings.waves and ":" in (settings.treated or "")
    treated = _treated(settings.treated, max(units.n, MAX_GROUPS) if is_ratio else units.n)
    rules = settings.constraints
    ratio = _group_ratio(settings, treated, units.n)
    described = (
        [f"{treated or 'half'} of {units.n} units treated"]
        if settings.treated and not ratio and not is_ratio
        else []
    )
    if ratio and max(ratio) > 1:
        described.append(f"{':'.join(settings.arm_names)} in the ratio {':'.join(map(str, ratio))}")
    if settings.strata:
        described.append(f"strata by {', '.join(settings.strata)}")

    links: list[Link] = []
    for word, sign, groups in (("together", 1, rules.together), ("apart", -1, rules.apart)):
        for group in groups:
            first, *others = _positions(units, group, word)
            links += [Link(first, other, sign) for other in others]
            described.append(f"{word}: [{listing(group)}]")

    size = treated or units.n // 2
    limits: list[Limit] = []
    for name, most in rules.max_difference.items():
        # The difference in means is (W @ centred values) * n / (2 * size * (n - size)).
        limits += _limits(units.column(name), most if ratio else most * 2 * size * (units.n - size) / units.n)
        described.append(f"max_difference of {name}: {most:g}")
    stratum = strata_of(units, settings.strata)
    kept = (tuple(links), tuple(limits), tuple(described))
    return Groups(stratum, ratio, *kept) if ratio else Allowed(stratum, treated, *kept)


def treated_ratio(request: str, n: int) -> tuple[int, int]:
    """Return the ratio of control to treated that `--treated` asks for, in lowest terms."""
    top, _, bottom = request.partition(":")
    control = int(bottom) if bottom else n - int(top)
    treated = int(top)
    return control // math.gcd(control, treated), treated // math.gcd(control, treated)


def _group_ratio(settings: Settings, treated: int | None, n: int) -> tuple[int, ...] | None:
    """Return the arms' ratio if they are to be made of equal groups, or None if the two-arm engines serve."""
    if settings.waves and settings.treated:
        pair = treated_ratio(settings.treated, n)
        if sum(pair) > MAX_GROUPS:
            raise InputError(
                f"With --waves, --treated {settings.treated} must be a simple ratio. Give one such as 2:1."
            )
        return None if pair == (1, 1) else pair
    if treated and settings.treated and settings.method in NEED_GROUPS:
        pair = treated_ratio(settings.treated, n)
        return pair if sum(pair) <= min(MAX_GROUPS, n // FEWEST_IN_GROUP) else None
    ratio = settings.shares
    if n < sum(ratio) and not settings.waves:
        raise InputError(
            f"{n} unit(s) are too few for {len(ratio)} arms in the ratio {':'.join(map(str, ratio))}, which "
            f"takes at least {sum(ratio)}. Add units, or use fewer arms or a simpler ratio."
        )
    return None if ratio == (1, 1) else ratio


def _treated(request: str | None, n: int) -> int | None:
    """Return the size of the treated arm, or None for even arms."""
    if request is None:
        return None
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?::\s*([1-9][0-9]{0,8})\s*)?", request)
    if not match:
        raise InputError(f"--treated takes a number of units, like 7, or a ratio, like 2:1; not '{request}'.")
    size = int(match[1])
    if match[2]:
        if size == int(match[2]):
            return None
        size = round(n * size / (size + int(match[2])))
    if not 0 < size < n:
        raise InputError(f"--treated {request} leaves an arm empty. With {n} units, give 1 to {n - 1}.")
    return None if 2 * size == n else size


def strata_of(units: Units, names: list[str]) -> np.ndarray:
    if not names:
        return np.zeros(units.n, dtype=np.int64)
    codes = [np.unique(units.column(name).values, return_inverse=True)[1] for name in names]
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()


def _positions(units: Units, group: list[str], word: str) -> list[int]:
    for unit in group:
        if unit not in units.position:
            raise InputError(
                f"The constraint '{word}' names '{unit}', which is no unit's id. "
                f"{suggestion(unit, units.ids)}"
            )
    if len(set(group)) < len(group):
        raise InputError(f"The constraint '{word}: [{listing(group)}]' names a unit twice. Remove one.")
    return [units.position[unit] for unit in group]


def _limits(column: Column, bound: float) -> list[Limit]:
    """Return one limit on a number's mean, or one on the share of each level."""
    limits = []
    for _, values in column.expanded_without_flag():
        direction = centred(values)
        size = np.abs(direction).max()
        if size > 0:
            rounding = 1e-9 + 1e-15 * len(values) * np.abs(values).max() / size
            limits.append(Limit(direction / size, min(bound / size + rounding, len(values))))
    return limits
