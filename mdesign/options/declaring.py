"""How an option is declared: once, on a dataclass field, for the YAML, the CLI, the docs and Python.

pydantic checks the values, but is not imported here, so that `--help` stays quick.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, fields, is_dataclass
from enum import Enum
from typing import Annotated, Any, ClassVar, get_args, get_origin


class Role(Enum):
    """What an option of an analysis is part of."""

    HYPOTHESIS = "what is tested. It must be the same at every look"
    METHOD = "how it is tested. Like the hypothesis, it may depart from the plan only with a warning"
    LAYOUT = "how a file is laid out or a command is run, which no plan can know"
    WORDING = "how a result is shown"
    LOOKS = "the interim looks, which have a record of their own"


@dataclass(frozen=True)
class Option:
    """How an option is shown and stored.

    `metavar` is empty for a switch, and None for a key that only a config can hold.
    """

    metavar: str | None
    help: str
    repeatable: bool = False
    since: int = 1
    """The first format of study folder whose config may hold it."""
    stored: bool = True
    """False if a study's config has no need of it."""
    is_list: bool = False
    """For text that holds a list, though its type does not show it."""
    role: Role | None = None
    """Every option of an analysis has one."""
    is_name: bool = False
    """Whether it names columns or labels, so that its case and spacing do not matter."""


class Within:
    """Bounds, by pydantic's names for them: gt, ge, lt, le, min_length and max_length."""

    def __init__(self, **bounds: float) -> None:
        self.bounds = bounds

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return {**handler(source), **self.bounds}


@dataclass(frozen=True)
class OtherForms:
    """Other forms that a value may take, as Python spells their type, and how to convert them."""

    forms: str
    convert: Callable[[Any], Any] = lambda value: value

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_before_validator_function(self.convert, handler(source))


class Schema:
    """The base of each dataclass of options. `panel` heads its own fields in the help."""

    panel: ClassVar[str] = ""
    __pydantic_config__: ClassVar = {"extra": "forbid", "allow_inf_nan": False, "coerce_numbers_to_str": True}

    @property
    def since(self) -> int:
        """Return the first format of study folder that may hold these values.

        It is like `Option.since`, but for a new value of an old option.
        """
        return 1


@dataclass(frozen=True)
class Declared:
    """One option, as its dataclass field declares it."""

    name: str
    kind: Any
    default: Any
    option: Option
    panel: str

    @property
    def flag(self) -> str:
        return flag_of(self.name)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def declared(schema: type[Any]) -> Iterator[Declared]:
    """Yield the schema's options panel by panel, in the order of its bases."""
    known = {field.name: field for field in fields(schema)}
    for owner in schema.__mro__:
        for name, hint in inspect.get_annotations(owner).items():
            if name in known and get_origin(hint) is Annotated and isinstance(get_args(hint)[-1], Option):
                field = known.pop(name)
                kind, *rules, option = get_args(hint)
                default = field.default if field.default_factory is MISSING else field.default_factory()
                checked = Annotated[kind, *rules] if rules else kind
                yield Declared(name, checked, default, option, vars(owner).get("panel", ""))


def keys_of(schema: type[Any]) -> list[str]:
    return [field.name for field in fields(schema)]


def keys_with(schema: type[Any], *roles: Role) -> set[str]:
    return {each.name for each in declared(schema) if each.option.role in roles}


def as_config(value: Any) -> Any:
    """Return the options as plain data.

    An option newer than format 1 is left out at its default, since older readers refuse it.
    """
    if is_dataclass(value) and not isinstance(value, type):
        unused = {
            each.name
            for each in declared(type(value))
            if not each.option.stored or (each.option.since > 1 and getattr(value, each.name) == each.default)
        }
        return {key: as_config(getattr(value, key)) for key in keys_of(type(value)) if key not in unused}
    if isinstance(value, dict):
        return {key: as_config(each) for key, each in value.items()}
    return [as_config(each) for each in value] if isinstance(value, list) else value


def changed_options(options: Schema) -> dict[str, Any]:
    """Return the options that are not at their defaults, from which the same ones can be made again."""
    values = {each.name: (getattr(options, each.name), each.default) for each in declared(type(options))}
    return {name: value for name, (value, default) in values.items() if value != default}


def format_needed(value: Any) -> int:
    """Return the oldest format of study folder whose readers understand these options."""
    if isinstance(value, dict):
        return format_needed(list(value.values()))
    if isinstance(value, list):
        return max(map(format_needed, value), default=1)
    if not isinstance(value, Schema):
        return 1
    used = [each.option.since for each in declared(type(value)) if getattr(value, each.name) != each.default]
    return max(value.since, *used, *(format_needed(getattr(value, key)) for key in keys_of(type(value))))


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _split(value: Any) -> Any:
    return [name.strip() for name in value.split(",") if name.strip()] if isinstance(value, str) else value


SPLIT_AT_COMMAS = OtherForms("str | Sequence[str]", _split)
JOINED_BY_COMMAS = OtherForms(
    "str | Sequence[str]",
    lambda value: ",".join(map(str, value)) if isinstance(value, list | tuple) else value,
)
Names = Annotated[list[str], SPLIT_AT_COMMAS]
Count = Annotated[int, Within(ge=1)]
Positive = Annotated[float, Within(gt=0, le=1e100)]
NonNegative = Annotated[float, Within(ge=0, le=1e100)]
Share = Annotated[float, Within(gt=0, le=1)]
Level = Annotated[float, Within(ge=1e-6, lt=1)]
Effect = Annotated[float, Within(ge=-1e100, le=1e100)]
Plots = Annotated[bool, Option("", "Draw the figures (default).", stored=False, role=Role.LAYOUT)]
