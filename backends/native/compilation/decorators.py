"""Hot loops are compiled by numba on first use, and cached on disk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from plantc.backends.native.compilation.caching import KernelCache
from plantc.backends.native.compilation.linking import KernelCompiler, PartCompiler

F = TypeVar("F", bound=Callable[..., Any])
_PART: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": PartCompiler,
}


def compiled(function: F) -> F:
    return _cached(function)


def kernel(function: F) -> F:
    """For one that allocates nothing. Without reference counts it compiles and runs much faster.

    Each is cached as soon as it is compiled, so a short time limit still makes progress.
    """
    return _cached(function, _nrt=False)


def part(function: F) -> F:
    """Compiled into the `kernel` that calls it, and plain Python when Python calls it."""
    return cast(F, register_jitable(**_PART)(function))


def inlined(function: F) -> F:
    """A `part` so small that passing its arrays would cost more than its work."""
    return cast(F, register_jitable(**_PART, forceinline=True)(function))


def _cached(function: F, **options: bool) -> F:
    options = {"nogil": True, "no_cfunc_wrapper": True, **options}
    dispatcher = numba.njit(error_model="numpy", pipeline_class=KernelCompiler, **options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)
