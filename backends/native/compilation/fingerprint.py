"""A digest of all that a compiled function's machine code is made from."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

_DIGITS = 16
_PLAIN = (int, float, complex, str, bytes, np.generic, np.dtype, type(None))


def fingerprint(module_name: str) -> str:
    """Covers a module's source and its constants, and likewise each module that it draws on.

    numba copies the functions that a kernel calls, and the constants that it reads, into the
    kernel's code. All of them are reached through the global names of these modules.
    """
    package = module_name.partition(".")[0]
    digest, names = hashlib.sha256(), [module_name]
    for name in names:  # which grows
        module = sys.modules[name]
        digest.update(_source_digest(module))
        for global_name, value in sorted(vars(module).items()):
            if global_name.startswith("__"):
                continue
            digest.update(repr((global_name, *_constants(value))).encode())
            home = _home(value)
            if home.partition(".")[0] == package and home not in names:
                names.append(home)
    return digest.hexdigest()[:_DIGITS]


@cache
def _source_digest(module: ModuleType) -> bytes:
    return hashlib.sha256(Path(module.__file__).read_bytes()).digest() if module.__file__ else b""


def _constants(value: object) -> Iterator[object]:
    """The parts of a global's value that numba can copy. Their origin may be any module."""
    if isinstance(value, tuple):
        yield [list(_constants(part)) for part in value]
    elif isinstance(value, np.ndarray):
        yield from (value.dtype, value.shape, value.tobytes())
    elif isinstance(value, _PLAIN):
        yield value


def _home(value: object) -> str:
    """The name of the module that a value is, or that defines it or its class."""
    if isinstance(value, ModuleType):
        return value.__name__
    return getattr(value, "__module__", None) or ""
