"""The config of a declared study, which is all that its design reads."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from mdesign.errors import InputError, listing, suggestion
from mdesign.model.units import MISSING_LEVEL, find_name, folded
from mdesign.options.columns import DeclaredColumn
from mdesign.options.design import Settings
from mdesign.options.limits import MAX_CATEGORIES, MAX_COLUMNS
from mdesign.tables.meaning.labels import level_key
from mdesign.text import printable

_USABLE_KEYS = {
    *("id", "columns", "covariates", "strata", "missing", "kernel", "scale", "weights", "arms", "control"),
    *("ratio", "waves", "coin", "guess_rate", "alpha", "plan", "decimal", "missing_values", "strict", "jobs"),
    *("pilot", "pilot_outcome", "pilot_success", "site", "blank", "title", "max_gap", "size", "blinded"),
}
_ADVICE_FOR_KEY = {
    "seed": "Each arm is drawn from fresh entropy.",
    "treated": "Give the arms' sizes by 'ratio'.",
    "categorical": "A column with 'levels' is categorical.",
    "cluster": "Declare the clusters' own columns, and enrol each cluster as one unit.",
}


def declared_settings(settings: Settings, given: Collection[str], source: str) -> Settings:
    """Return the settings with every default of a declared study filled in. Raise if they declare none."""
    if not settings.columns:
        raise InputError(
            "Give a file with a row for each unit. Or, for units that are yet to arrive, give --config a "
            "file that declares their 'columns', as in 'columns: {age: {min: 18, max: 90}}'."
        )
    if unused := sorted(set(given) - _USABLE_KEYS):
        remedies = " ".join(_ADVICE_FOR_KEY[key] for key in unused if key in _ADVICE_FOR_KEY)
        raise InputError(
            f"{source}: a declared study draws its units one at a time, and has no use for "
            f"{listing(map(repr, unused))}. Leave that out. {remedies}".strip()
        )
    columns = settings.columns
    id_name = settings.id or "id"
    _check_columns(columns, id_name, source)
    strata = _named(settings.strata, columns, f"{source}: 'strata'")
    if numbers := [name for name in strata if not columns[name].levels]:
        raise InputError(
            f"{source}: the stratum '{numbers[0]}' is declared as a number. Declare its levels, or leave it "
            "out of 'strata'; it is balanced either way."
        )
    site = settings.site and _named([settings.site], columns, f"{source}: 'site'")[0]
    if site and not columns[site].levels:
        raise InputError(f"{source}: the site '{site}' is declared as a number. Declare its levels.")
    covariates = list(columns) if settings.covariates is None else settings.covariates
    covariates = _named(covariates, columns, f"{source}: 'covariates'")
    _named(settings.weights, covariates, f"{source}: 'weights'")
    _check_kernel(settings, columns, source)
    return replace(settings, id=id_name, site=site, strata=strata, covariates=covariates, waves=True)


def only_when_declared(key: str, instead: str) -> InputError:
    return InputError(
        f"'{key}' serves only a declared study, whose config has 'columns' in place of a file of units. "
        f"Leave it out. {instead}"
    )


def _named(names: Collection[str], declared: Collection[str], where: str) -> list[str]:
    """Return the names as they are declared."""
    known = list(declared)
    found = []
    for name in names:
        if (place := find_name(name, known)) is None:
            raise InputError(f"{where} names '{name}', which is not declared. {suggestion(name, known)}")
        found.append(known[place])
    return list(dict.fromkeys(found))


def _check_columns(columns: Mapping[str, DeclaredColumn], id_name: str, source: str) -> None:
    names = [id_name, *columns]
    for text in (*names, *(level for each in columns.values() for level in each.levels or ())):
        if not text or printable(text) != text or text != " ".join(text.split()):
            raise InputError(
                f"{source}: '{printable(text)}' is empty, or holds a control code or stray spaces. Type it "
                "again."
            )
    if twins := [name for name in names if list(map(folded, names)).count(folded(name)) > 1]:
        raise InputError(
            f"{source}: {listing(map(repr, twins))} are one name. Give each column its own, and leave the id "
            "out of 'columns'."
        )
    for name, column in columns.items():
        seen = {level_key(MISSING_LEVEL): MISSING_LEVEL}
        for level in column.levels or ():
            if level_key(level) in seen:
                raise InputError(
                    f"{source}: in '{name}', '{level}' would be read as '{seen[level_key(level)]}'. Give "
                    "each level once, under a name of its own."
                )
            seen[level_key(level)] = level
    widths = [len(column.levels or ()) or 1 for column in columns.values()]
    if max(widths) > MAX_CATEGORIES or sum(widths) > MAX_COLUMNS:
        raise InputError(
            f"{source}: a column may have {MAX_CATEGORIES:,} levels, and all of them {MAX_COLUMNS:,}. "
            "Declare fewer."
        )


def _check_kernel(settings: Settings, columns: Mapping[str, DeclaredColumn], source: str) -> None:
    for _, term in settings.kernel.leaves():
        if term.file:
            raise InputError(
                f"{source}: a Gram file cannot hold units that are yet to arrive. Choose another kernel."
            )
        if term.column and columns[_named([term.column], columns, f"{source}: the prior kernel")[0]].levels:
            raise InputError(f"{source}: the prior guess '{term.column}' has levels. It must be a number.")
