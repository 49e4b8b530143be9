"""The schema of a config: every option, its default and its range."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Method = Literal["minimax", "top-t", "psod", "rerandomization", "pairs", "gsw", "complete", "given"]
METHODS: tuple[Method, ...] = get_args(Method)


def _split(value: Any) -> Any:
    return [name.strip() for name in value.split(",") if name.strip()] if isinstance(value, str) else value


def _as_kernel(value: Any) -> Any:
    if isinstance(value, str):
        return {"type": value}
    return {"type": "sum", "terms": value} if isinstance(value, list) else value


Names = Annotated[list[str], BeforeValidator(_split)]
Positive = Annotated[float, Field(gt=0, le=1e100)]
NonNegative = Annotated[float, Field(ge=0, le=1e100)]
Share = Annotated[float, Field(gt=0, le=1)]


class Schema(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


_OWNER = {
    "degree": "polynomial",
    "length_scale": "gaussian",
    "column": "prior",
    "file": "gram",
    "terms": "sum",
}


class KernelSpec(Schema):
    type: Literal["linear", "polynomial", "gaussian", "prior", "gram", "sum"]
    weight: Positive = 1.0
    degree: Annotated[int, Field(ge=1, le=10)] | None = None
    length_scale: Annotated[float, Field(ge=1e-6, le=1e4)] | None = None
    column: str | None = None
    file: str | None = None
    terms: list[Annotated["KernelSpec", BeforeValidator(_as_kernel)]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, value: Any) -> Any:
        if isinstance(value, dict) and value.get("type") == "polynomial":
            return {"degree": 2, **value}
        if isinstance(value, dict) and value.get("type") == "gaussian":
            return {"length_scale": 1.0, **value}
        return value

    @model_validator(mode="after")
    def _keys_fit_type(self) -> Self:
        for key, owner in _OWNER.items():
            if self.type == owner and not getattr(self, key):
                raise ValueError(f"a {owner} kernel needs '{key}' in the YAML config")
            if self.type != owner and getattr(self, key) is not None:
                raise ValueError(f"'{key}' belongs to a {owner} kernel, not a {self.type} one; remove it")
        return self

    def leaves(self, weight: float = 1.0) -> Iterator[tuple[float, "KernelSpec"]]:
        """The kernel as a flat weighted sum."""
        if self.terms is None:
            yield weight * self.weight, self
        for term in self.terms or []:
            yield from term.leaves(weight * self.weight)


class Constraints(Schema):
    max_difference: dict[str, NonNegative] = {}
    together: list[Annotated[Names, Field(min_length=2)]] = []
    apart: list[Annotated[Names, Field(min_length=2, max_length=2)]] = []


class Reading(Schema):
    """How to read a table where the file itself leaves doubt."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    sheet: str | None = None
    missing_values: Names | None = None


class Settings(Reading):
    id: str | None = None
    covariates: Names | None = None
    categorical: Names = []
    missing: Literal["stop", "impute"] = "stop"

    method: Method = "minimax"
    kernel: Annotated[KernelSpec, BeforeValidator(_as_kernel)] = Field("linear", validate_default=True)
    scale: Literal["mahalanobis", "standardize", "none", "omega"] = "mahalanobis"
    weights: dict[str, NonNegative] = {}
    omega: list[list[float]] | None = None
    ridge: Annotated[float, Field(ge=0, le=1e9)] = 0.0

    alpha: Annotated[float, Field(ge=1e-6, lt=1)] = 0.05
    max_prob: Annotated[float, Field(ge=1e-9, le=1)] | None = None
    slack: Annotated[float, Field(ge=0, le=100)] = 0.01
    top: Annotated[int, Field(ge=1)] | None = None
    engine: Literal["auto", "scip", "enumerate", "search"] = "auto"

    strata: Names = []
    treated: str | None = None
    constraints: Constraints = Field(default_factory=Constraints)

    allocations: str | None = None
    acceptance: Share | None = None
    threshold: Positive | None = None
    robustness: Annotated[float, Field(ge=1e-4, le=1)] = 0.5
    draws: Annotated[int, Field(ge=1)] | None = None

    seed: Annotated[int, Field(ge=0)] = 0
    jobs: Annotated[int, Field(ge=1, le=1024)] | None = None
    effort: Annotated[float, Field(gt=0, le=1000)] = 1.0
    time_limit: Annotated[float, Field(gt=0, le=1e9)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _omega_sets_scale(cls, value: Any) -> Any:
        return {"scale": "omega", **value} if isinstance(value, dict) and value.get("omega") else value

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if (self.scale == "omega") != bool(self.omega):
            raise ValueError("'omega' is a scale of its own: give the matrix, and leave 'scale' out")
        if self.weights and self.scale != "standardize":
            raise ValueError("'weights' need 'scale: standardize'; any other scale would ignore them")
        if self.acceptance and self.threshold:
            raise ValueError("give either 'acceptance' or 'threshold', not both")
        return self
