"""YAML configs and options, checked against the schema.

Every scalar is read as text and typed by the schema, so `no` stays a word, `007` an id, and `1e-3`
becomes a number.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import TypeAdapter, ValidationError

from mdesign.errors import InputError, suggestion
from mdesign.options.analysis import WrittenPlan
from mdesign.options.auto_kernel import with_auto_defaults
from mdesign.options.columns import DeclaredColumn
from mdesign.options.declaring import Schema, flag_of, keys_of
from mdesign.options.design import Constraints, Settings
from mdesign.options.kernel import KernelSpec
from mdesign.tables.formats.cells import tidy
from mdesign.tables.formats.decoding import decode, read_bytes

MAX_NODES = 200_000
MAX_BYTES = 3_000_000
MAX_DEPTH = 20
_KEYED_BY_COLUMN = (
    "weights",
    "max_difference",
    "where",
    "contrast",
    "analyses",
    "columns",
    "labels",
    "measured_in",
    "arm_labels",
)
_KEYWORDS = (
    "method",
    "kernel",
    "type",
    "scale",
    "engine",
    "missing",
    "date_order",
    "statistic",
    "measure",
    "better",
)
_PATHS = ("file", "allocations", "plan", "pilot")
_BACKSLASHES = (
    "Inside double quotes a backslash starts an escape. Put a Windows path in single quotes, or write "
    "it with /."
)
Model = TypeVar("Model", bound=Schema)
Config = str | Path | Mapping[str, Any] | None
Lines = dict[tuple[str | int, ...], int]


def _parse(text: str, name: str) -> tuple[dict[str, Any], Lines]:
    """Return the config's values, and the line of each key."""
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, Loader=yaml.BaseLoader)):
            if count > MAX_NODES:
                raise InputError(
                    f"{name} holds over {MAX_NODES:,} values, which no config needs. Shorten it."
                )
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if getattr(event, "tag", None) or depth > MAX_DEPTH:
                cause = "YAML tags are not allowed" if depth <= MAX_DEPTH else "nested too deeply"
                line = event.start_mark.line + 1 if event.start_mark else 1
                raise InputError(f"{name}, line {line}: {cause}. Write plain values.")
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        remedy = (
            _BACKSLASHES if "escape" in cause else "Indent with spaces, and quote text that holds : or #."
        )
        raise InputError(
            f"{name}{f', line {mark.line + 1}' if mark else ''}: not valid YAML ({cause}). {remedy}"
        ) from None
    lines: Lines = {}

    def build(node: yaml.Node, path: tuple[str | int, ...]) -> Any:
        lines[path] = lines.get(path, node.start_mark.line + 1)
        if len(lines) > MAX_NODES or len(path) > MAX_DEPTH:
            raise InputError(f"{name}, line {lines[path]}: aliases expand too far. Write the values out.")
        if isinstance(node, yaml.SequenceNode):
            return [build(item, (*path, k)) for k, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode):
            is_null = node.style is None and node.value in ("", "~", "null")
            is_path = bool(path) and path[-1] in _PATHS
            if is_path and node.style == '"' and not node.value.isprintable():
                raise InputError(
                    f"{name}, line {lines[path]}: the path reads as {node.value!r}. {_BACKSLASHES}"
                )
            if is_null:
                return None
            return node.value if is_path or path[-1:] == ("delimiter",) else tidy(node.value)
        result = {}
        seen = set()
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{name}, line {line}: a key must be a plain word.")
            key = tidy(key_node.value)
            key = key if path and path[-1] in _KEYED_BY_COLUMN else key.lower().replace("-", "_")
            if key in seen:
                raise InputError(f"{name}, line {line}: duplicate key '{key}'. Keep one.")
            seen.add(key)
            lines[(*path, key)] = line
            if key in _KEYWORDS and isinstance(value_node, yaml.ScalarNode):
                value_node.value = value_node.value.lower()
            value = build(value_node, (*path, key))
            # An option that is left empty keeps its default. Any other empty key is kept, to be judged.
            if value is not None or key not in _ALL_KEYS or path == ("columns",):
                result[key] = value
        return result

    config = None if root is None else build(root, ())
    if not isinstance(config, dict | None):
        raise InputError(f"{name} must hold lines of 'key: value', such as 'kernel: gaussian'.")
    return config or {}, lines


_ALL_KEYS = {key for schema in (Settings, KernelSpec, Constraints, WrittenPlan) for key in keys_of(schema)}
_INNER_SCHEMAS: dict[str, type[Schema]] = {"kernel": KernelSpec, "columns": DeclaredColumn}
_checker: Any = cache(TypeAdapter)


def _anchor_paths(node: Any, folder: Path) -> None:
    """Join each path in the config to the config's folder, so that any working folder will do."""
    if not isinstance(node, dict | list):
        return
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if key in _PATHS and isinstance(value, str):
            node[key] = str(folder / value)
        elif key not in _KEYED_BY_COLUMN:
            _anchor_paths(value, folder)


def read_config(config: Config) -> tuple[dict[str, Any], Lines, bytes | None]:
    """Return the config's values and, if it is a file, each key's line and the file's bytes."""
    if not isinstance(config, str | Path):
        return dict(config or {}), {}, None
    data = read_bytes(config)
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{config} has {len(data):,} bytes, and a config may have {MAX_BYTES:,}. Check that it is the "
            "right file."
        )
    text = decode(data, str(config), remedy="Save the file as UTF-8.")[0]
    values, lines = _parse(text.replace("\xa0", " "), str(config))
    _anchor_paths(values, Path(config).parent)
    return values, lines, data


def load_settings(config: Config, options: Mapping[str, Any]) -> tuple[Settings, bytes | None, set[str]]:
    """Return the settings, the config's bytes, and the keys that the user set.

    An option that is not None overrides the config.
    """
    values, lines, data = read_config(config)
    given = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in options.items()
        if value is not None
    }
    if isinstance(values.get("kernel"), dict) and values["kernel"].get("type") == given.get("kernel"):
        given.pop("kernel", None)  # naming the config's own kernel keeps its parameters
    if given.keys() & {"acceptance", "threshold"}:
        values = {key: value for key, value in values.items() if key not in ("acceptance", "threshold")}
    lines = {path: line for path, line in lines.items() if path and path[0] not in given}
    values = {**({"scale": "omega"} if (values | given).get("omega") else {}), **values}
    settings = validated(Settings, {**values, **given}, str(config) if data is not None else "", lines)
    return with_auto_defaults(settings, values | given), data, {*values, *given}


def validated(
    schema: type[Model], values: Mapping[str, Any], name: str = "", lines: Lines | None = None
) -> Model:
    try:
        return _checker(schema).validate_python(dict(values))
    except ValidationError as error:
        problems = [_explain(problem, schema, name, lines or {}) for problem in error.errors()]
        raise InputError("\n".join(list(dict.fromkeys(problems))[:5])) from None


def _explain(problem: Any, schema: type[Schema], name: str, lines: Lines) -> str:
    path = problem["loc"]
    line = next((lines[path[:k]] for k in range(len(path), 0, -1) if path[:k] in lines), None)
    key = ".".join(str(part) for part in path if isinstance(part, str))
    where = f"{name}, line {line}: " if line else f"{name}: " if name and not path else ""
    label = key if line or len(path) > 1 else flag_of(key)
    if problem["type"] == "unexpected_keyword_argument":
        owner = schema if len(path) == 1 else _INNER_SCHEMAS.get(path[0], Constraints)
        return f"{where}unknown key '{path[-1]}'. {suggestion(str(path[-1]), keys_of(owner))}"
    if problem["type"] == "value_error":
        column = f"in '{path[1]}', " if path[:1] == ("columns",) and len(path) > 1 else ""
        return f"{where}{column}{problem['ctx']['error']}."
    if problem["type"] == "missing":
        return f"{where}'{key}' is needed. Add it."
    if problem["type"] == "dataclass_type":
        return f"{where}{label} is {str(problem['input'])[:60]!r}, but should hold lines of 'key: value'."
    message = (
        problem["msg"].replace("Input should", "should").split(", unable to")[0].split(" or instance of")[0]
    )
    return f"{where}{label} is {str(problem['input'])[:60]!r}, but {message[0].lower()}{message[1:]}."
