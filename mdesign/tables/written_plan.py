"""An analysis plan that was written beforehand, and where a test departs from it."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mdesign.errors import InputError
from mdesign.model.units import folded
from mdesign.options.analysis import RECIPES, Departure, NamedAnalysis, PlanRecord, Recipe, WrittenPlan
from mdesign.options.declaring import Declared, Role, declared, keys_of, keys_with
from mdesign.options.measures import DIFFERENCE
from mdesign.tables.config import Config, Lines, read_config, validated

ANALYSES = "analyses"
MAX_ANALYSES = 50


def read_plan(config: Config, recipe: Recipe = RECIPES["adjusted"]) -> PlanRecord:
    """Return the plan. An adjusted analysis that names no recipe gets this one."""
    values, lines, data = read_config(config)
    name = "the plan" if data is None else str(config)
    if not values:
        raise InputError(
            f"{name} is empty. Write the options of mdesign test in it, such as 'outcome: score'."
        )
    shared = {key: value for key, value in values.items() if key != ANALYSES}
    analyses = [
        NamedAnalysis(
            name=title, options=_checked(shared | own_options, name, _lines_of(lines, place), recipe)
        )
        for place, title, own_options in (_named(values[ANALYSES], name, lines) if ANALYSES in values else ())
    ]
    options = analyses[0]["options"] if analyses else _checked(shared, name, lines, recipe)
    as_given = analyses or {key: options[key] for key in shared}
    digest = hashlib.sha256(json.dumps(as_given, sort_keys=True).encode() if data is None else data)
    record = PlanRecord(name=Path(name).name, sha256=digest.hexdigest(), options=options)
    return {**record, "analyses": analyses} if analyses else record


def _checked(values: Mapping[str, Any], name: str, lines: Lines, of_adjusted: Recipe) -> dict[str, Any]:
    """Return the validated options, with the recipe's version, so that a later release runs the same one."""
    plan = validated(WrittenPlan, values, name, lines).with_recipe(of_adjusted)
    recipe = {"recipe": plan.recipe_used} if plan.recipe_used else {}
    return {key: getattr(plan, key) for key in values} | recipe


def _named(analyses: Any, name: str, lines: Lines) -> list[tuple[str | int, str, dict[str, Any]]]:
    """Return each analysis's key or position, its name and its options. They come by name, or as a list."""
    found: list[tuple[str | int, Any, Any]] = []
    if isinstance(analyses, Mapping):
        found = [(title, title, {} if options is None else options) for title, options in analyses.items()]
    elif isinstance(analyses, list) and all(isinstance(each, Mapping) for each in analyses):
        found = [
            (k, each.get("name"), {key: each[key] for key in each if key != "name"})
            for k, each in enumerate(analyses)
        ]
    titles = {
        title
        for _, title, options in found
        if title and isinstance(title, str) and isinstance(options, Mapping)
    }
    if not 0 < len(titles) == len(found) <= MAX_ANALYSES:
        raise InputError(
            f"{name}{f', line {lines[ANALYSES,]}' if lines else ''}: '{ANALYSES}' needs 1 to {MAX_ANALYSES} "
            "analyses, each with its own name, as in 'primary:' with that one's options indented beneath it."
        )
    return [(place, title, dict(options)) for place, title, options in found]


def _lines_of(lines: Lines, place: str | int) -> Lines:
    own_lines = {path[2:]: line for path, line in lines.items() if path[:2] == (ANALYSES, place)}
    return lines | own_lines


def analyses_of(record: PlanRecord) -> dict[str | None, dict[str, Any]]:
    """Return each analysis's options, by its name. In a plan of one unnamed analysis, the key is None."""
    return {each["name"]: each["options"] for each in record.get("analyses", ())} or {None: record["options"]}


def resolved(options: Mapping[str, Any], alpha: float) -> WrittenPlan:
    """Return the options as a plan. `alpha` is the design's, and serves unless they set their own."""
    return validated(WrittenPlan, {"alpha": alpha, **options})


def monitored(record: PlanRecord | None, alpha: float) -> tuple[str | None, WrittenPlan | None]:
    """Return the name and the plan of the first analysis that has a spending function, if any has."""
    for name, options in analyses_of(record).items() if record else ():
        if options.get("spending"):
            return name, resolved(options, alpha)
    return None, None


def differ_beyond_wording(one: PlanRecord, other: PlanRecord, alpha: float) -> bool:
    """Say whether two plans differ in more than what they call things, and how their files are typed."""
    kept = set(keys_of(WrittenPlan)) - keys_with(WrittenPlan, Role.WORDING)

    def substance(record: PlanRecord) -> list[tuple[str | None, WrittenPlan]]:
        return [
            (name, resolved({key: options[key] for key in kept & options.keys()}, alpha))
            for name, options in analyses_of(record).items()
        ]

    return substance(one) != substance(other)


def _meaning(plan: WrittenPlan, option: Declared) -> Any:
    """Return an option's value in a standard form, so that another spelling of it is no departure."""
    key = option.name
    value = getattr(plan, key)
    if option.option.is_name and isinstance(value, list):
        names = [folded(part) for name in value for part in name.split(",")]
        if key == "categorical":
            names = [name for name in names if name in map(folded, [*plan.adjust, *plan.subgroups])]
        return names if plan.status and key in ("outcome", "event", "censored") else sorted(names)
    if key == "at" and plan.status and value:
        return plan.horizon
    if key == "recipe":
        return plan.recipe_used
    if option.option.is_name:
        return value and folded(value)
    if key in ("null", "alternative") and plan.margin:
        return None
    if key == "null":
        return 0 if plan.tests_no_effect else plan.null_effect
    return value or {"measure": DIFFERENCE.name, "comparisons": None if plan.contrast else "control"}.get(key)


def departures(planned: WrittenPlan, used: WrittenPlan, function: str | None) -> list[Departure]:
    """Return each option in which the analysis differs from the plan.

    `function` names a statistic that the caller supplied.
    """
    differing = {
        each.name for each in declared(WrittenPlan) if _meaning(planned, each) != _meaning(used, each)
    }
    differing &= keys_with(WrittenPlan, Role.HYPOTHESIS, Role.METHOD)
    if "statistic" in differing:
        differing.discard("recipe")
    found = [
        Departure(option=key, planned=getattr(planned, key), used=getattr(used, key))
        for key in keys_of(WrittenPlan)
        if key in differing and not (function and key == "statistic")
    ]
    return found + (
        [Departure(option="statistic", planned=planned.statistic, used=function)] if function else []
    )
