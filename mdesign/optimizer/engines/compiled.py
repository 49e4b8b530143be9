"""Compilation with numba, and the random numbers that compiled code uses."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, runtime

from mdesign.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])
QUICK_LOAD = (0, 61) <= numba.version_info.short <= (0, 68)
"""The releases whose internals `_Cache` has been run with. Any other loads in numba's own way."""


class _Cache(caching.FunctionCache):
    """Before it loads a function, numba imports its whole compiler and SciPy: half of a small design's start-
    up. Machine code needs only the runtime.
    """

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba's own key knows only this function's file, and an upgrade may change those that it calls."""
        return (*super()._index_key(signature, codegen), __version__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = None
        if QUICK_LOAD:
            runtime.rtsys.initialize(context)
            with self._guard_against_spurious_io_errors():
                loaded = self._load_overload(signature, context)
        else:
            loaded = super().load_overload(signature, context)
        if loaded is None:
            logging.getLogger("mdesign").info("Compiling the engines for this machine. Later runs skip this.")
        return loaded


def compiled(function: Function) -> Function:
    """Compile on first use, free of the GIL, and cached on disk wherever numba finds room."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder can be written
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


@compiled
def uniform(state: np.ndarray) -> float:
    """The next number in [0, 1) of the SplitMix64 stream whose uint64 state is state[0]."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = state[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@compiled
def below(state: np.ndarray, bound: int) -> int:
    return int(uniform(state) * bound)
