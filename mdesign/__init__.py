"""Minimax-optimal randomization of trials.

The names in `__all__` are the whole public interface. Each is imported on first use, so that the
command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mdesign.errors import InputError, IntegrityError, MdesignError, NoDesignError
from mdesign.version import __version__

if TYPE_CHECKING:
    from mdesign.api.amending import amend
    from mdesign.api.assigning import assign
    from mdesign.api.comparing import compare
    from mdesign.api.designing import design
    from mdesign.api.enrolling import enrol
    from mdesign.api.extending import extend
    from mdesign.api.results import Analysis, Assignment, Comparison, Design, Enrolment, Size, Wave, load
    from mdesign.api.sizing import size
    from mdesign.api.testing import test
    from mdesign.api.verifying import verify

__all__ = [
    "Analysis",
    "Assignment",
    "Comparison",
    "Design",
    "Enrolment",
    "InputError",
    "IntegrityError",
    "MdesignError",
    "NoDesignError",
    "Size",
    "Wave",
    "__version__",
    "amend",
    "assign",
    "compare",
    "design",
    "enrol",
    "extend",
    "load",
    "size",
    "test",
    "verify",
]
_HOMES = {
    "design": "designing",
    "assign": "assigning",
    "extend": "extending",
    "enrol": "enrolling",
    "amend": "amending",
    "size": "sizing",
    "test": "testing",
    "compare": "comparing",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mdesign' has no attribute '{name}'")
    return getattr(import_module(f"mdesign.api.{_HOMES.get(name, 'results')}"), name)


def __dir__() -> list[str]:
    return __all__
