"""A kernel as a config describes it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from mdesign.model.option import Also, Positive, Schema, Within

_OWNER = {
    "degree": "polynomial",
    "length_scale": "gaussian",
    "column": "prior",
    "file": "gram",
    "terms": "sum",
}
_DEFAULTS: dict[str, dict[str, Any]] = {"polynomial": {"degree": 2}, "gaussian": {"length_scale": 1.0}}


def _as_kernel(value: Any) -> Any:
    if isinstance(value, str | list | tuple):
        value = {"type": value} if isinstance(value, str) else {"type": "sum", "terms": value}
    return {**_DEFAULTS.get(str(value.get("type")), {}), **value} if isinstance(value, dict) else value


NAME_OR_SUM = Also("str | Mapping[str, Any] | Sequence[Any]", _as_kernel)


@dataclass(frozen=True, kw_only=True)
class KernelSpec(Schema):
    type: Literal["linear", "polynomial", "gaussian", "prior", "gram", "sum"]
    weight: Positive = 1.0
    degree: Annotated[int, Within(ge=1, le=10)] | None = None
    length_scale: Annotated[float, Within(ge=1e-6, le=1e4)] | None = None
    column: str | None = None
    file: str | None = None
    terms: list[Annotated["KernelSpec", NAME_OR_SUM]] | None = None

    @classmethod
    def named(cls, name: str) -> "KernelSpec":
        return cls(**_as_kernel(name))

    def __post_init__(self) -> None:
        for key, owner in _OWNER.items():
            if self.type == owner and not getattr(self, key):
                raise ValueError(f"a {owner} kernel needs '{key}' in the YAML config")
            if self.type != owner and getattr(self, key) is not None:
                raise ValueError(f"'{key}' belongs to a {owner} kernel, not a {self.type} one; remove it")

    def leaves(self, weight: float = 1.0) -> Iterator[tuple[float, "KernelSpec"]]:
        """The kernel as a flat weighted sum."""
        if self.terms is None:
            yield weight * self.weight, self
        for term in self.terms or []:
            yield from term.leaves(weight * self.weight)
