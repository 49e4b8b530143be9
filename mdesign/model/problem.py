"""What a method is asked, and what it answers."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from mdesign.doubt import Doubt
from mdesign.model.allowed import Allowed
from mdesign.model.distribution import Distribution
from mdesign.model.gram import Gram, build_gram
from mdesign.model.kernels import build_kernel
from mdesign.model.restrictions import build_space
from mdesign.model.space import Space
from mdesign.model.units import Units
from mdesign.options.design import Settings
from mdesign.work import Work


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that defines a trial's design problem; a study folder stores it."""

    units: Units
    settings: Settings
    gram_roots: dict[str, np.ndarray] = field(default_factory=dict)

    def part(self, start: int, stop: int) -> "Inputs":
        """Return the problem of this run of the units alone."""
        rows = np.arange(start, stop)
        return Inputs(
            self.units.take(rows), self.settings, {name: root[rows] for name, root in self.gram_roots.items()}
        )


@dataclass(frozen=True, eq=False)
class Problem:
    units: Units
    settings: Settings
    gram: Gram
    allocations: np.ndarray | None = None
    """Packed rows made elsewhere, for the method `given`; or the one that --drawn holds."""

    @classmethod
    def of(cls, inputs: Inputs, work: Work, allocations: np.ndarray | None = None) -> "Problem":
        units = inputs.units
        settings = inputs.settings
        build_space(units, settings)  # a bad request should fail before a large kernel is built
        gram = build_gram(build_kernel(units, settings, inputs.gram_roots), settings.ridge, work)
        return cls(units, settings, gram, allocations)

    @cached_property
    def space(self) -> Space:
        return build_space(self.units, self.settings)

    @property
    def allowed(self) -> Allowed:
        """Return the space as an `Allowed`, for the code that serves only two-arm rows."""
        assert isinstance(self.space, Allowed)
        return self.space

    @cached_property
    def features(self) -> np.ndarray:
        """Return K's root F, scaled so that the worst-case ratio is the largest eigenvalue of E[F'W W'F]."""
        return self.gram.root() * np.sqrt((self.space.n - 1) / self.space.spread)


@dataclass(frozen=True, eq=False)
class Solution:
    distribution: Distribution
    engine: str
    cap: Fraction | None = None
    lower_bound: float | None = None
    best_worst_case: float | None = None
    """The least worst case found, before any slack was spent."""
    ranking_proven: bool | None = None
    sampled: bool = False
    """The rows are a random pool that stands in for a procedure with too many outcomes to list."""
    procedure_moment: np.ndarray | None = None
    """That procedure's exact Q, where it is known."""
    ignores_cap: bool = False
    sized_for_power: bool = False
    """The number of splits was chosen for the test's power. Giving the cap as --max-prob would store more."""
    threshold: float | None = None
    """The largest distance that was accepted, if some assignment was not."""
    notes: tuple[str, ...] = ()
    warnings: tuple[Doubt, ...] = ()
    procedure: str | None = None
    """The procedure in the protocol's words, where it is not the method's usual one."""
