import ast
import inspect
import typing

import oracles
import pytest

import mdesign
from mdesign.analysis.recipes.classical import registry as classical
from mdesign.analysis.recipes.registry import RECIPES
from mdesign.options.analysis import STATISTICS, Plan, Recipe, WrittenPlan
from mdesign.options.comparison import ComparisonOptions
from mdesign.options.declaring import declared, keys_of
from mdesign.options.design import Settings

LAYERS = [
    "version",
    "errors",
    "text",
    "doubt",
    "work",
    "options",
    "model",
    "tables",
    "optimizer",
    "study",
    "enrolment",
    "analysis",
    "planning",
    "report",
    "replication",
    "api",
    "server",
    "cli",
]

WITHIN = {
    "": LAYERS,
    "optimizer": ["engines", "weighting", "pools", "methods"],
    "analysis": [
        *("numerics", "baseline", "results", "wording", "support", "inference", "outcomes", "attrition"),
        "clustering",
        *("recipes", "main_test", "supplements", "findings", "plans", "outcome_file", "observed", "doubts"),
        *("run", "protocol"),
    ],
    "analysis.recipes": [
        "statistic",
        "analysis",
        "classical",
        "adjusted_1",
        "adjusted_2",
        "auto_1",
        "mean_ratio",
        "registry",
    ],
}

# Released names and arguments. Add to these; never take from them.
RELEASED = {
    "design": ["table", "out", "config", "progress", "options"],
    "assign": ["design", "seed"],
    "test": ["design", "outcomes", "outcome", "assignment", "out", "config", "progress", "options"],
    "compare": ["table", "out", "config", "outcomes", "progress", "options"],
    "verify": ["folder", "fingerprint"],
    "load": ["folder"],
    "enrol": ["design", "table", "seed", "progress", "options"],
    "size": ["pilot", "out", "config", "progress", "options"],
    "amend": ["design", "id", "reason", "set"],
    "extend": ["design", "table", "progress", "options"],
}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            dotted = [(prefix + alias.name).split(".") for alias in node.names]
            # The bare package is the public face of `api`.
            yield from (parts[1:] or ["api"] for parts in dotted if parts[0] == "mdesign")


@pytest.mark.parametrize("name", WITHIN)
def test_imports_run_one_way(repo, name):
    within, layers = name.split(".") if name else [], WITHIN[name]
    package, depth = repo.joinpath("mdesign", *within), len(within)
    assert {path.parent.name for path in package.glob("*/__init__.py")} <= set(layers)
    assert {path.stem for path in package.glob("[a-z]*.py")} <= set(layers)
    upward = [
        (str(path), other)
        for height, layer in enumerate(layers)
        for path in [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]
        for other in imported_modules(path)
        if other[:depth] == within and other[depth] not in layers[: height + 1]
    ]
    assert not upward


def test_released_functions_keep_their_arguments():
    for name, released in RELEASED.items():
        assert [
            each for each in inspect.signature(getattr(mdesign, name)).parameters if each in released
        ] == released


def test_an_editor_can_complete_every_option():
    for function, schema in (
        (mdesign.design, Settings),
        (mdesign.compare, ComparisonOptions),
        (mdesign.test, Plan),
    ):
        assert set(keys_of(schema)) <= set(inspect.signature(function).parameters)


def test_an_editor_can_see_every_field_of_a_result():
    units = oracles.frame(8)
    design = mdesign.design(units)
    drawn = mdesign.assign(design, "seed")
    tested = mdesign.test(design, units, "x0", assignment=drawn)
    for result in (design, drawn, tested, mdesign.compare(units, methods="complete", simulations=20)):
        assert set(result.to_dict()) <= set(typing.get_type_hints(type(result)))
        assert all(getattr(result, name) == value for name, value in result.to_dict().items())
    tested.outcomes.clear()
    assert tested.to_dict()["outcomes"]


def test_every_statistic_and_recipe_that_the_options_offer_selects_code():
    assert set(RECIPES) == {None, *typing.get_args(Recipe)}
    assert list(classical.STATISTICS) == [each for each in STATISTICS if not Plan(statistic=each).recipe_used]


def test_every_option_of_an_analysis_says_what_it_is_part_of():
    assert [each.name for each in declared(WrittenPlan) if each.option.role] == [
        each.name for each in declared(WrittenPlan)
    ]
    assert {each.name for each in declared(WrittenPlan)} == set(keys_of(WrittenPlan))
