"""Importing this module lets plantc be imported from the root of its checkout.

There, Python finds the folder `plantc/` before any installed copy, and the lower layers stand
beside that folder and not in it. In an installed copy this module does nothing.
"""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGE = Path(__file__).parent
_BESIDE = {f"plantc.{name}" for name in ("grammar", "compiler", "schedule", "backends", "models")}
"""As `package-dir` in pyproject.toml maps them."""


class _CheckoutFinder:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_PACKAGE.parent)]) if name in _BESIDE else None


if (_PACKAGE.parent / "pyproject.toml").is_file() and not (_PACKAGE / "grammar").is_dir():
    sys.meta_path.insert(0, _CheckoutFinder())
