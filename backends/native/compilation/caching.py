"""Keeps compiled functions on disk, in numba's format and folders.

numba's own cache watches only the file of a function, and not those of the functions that it calls.
It also passes over a folder that it cannot write to, even one that holds what it needs.
"""

from __future__ import annotations

import glob
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from numba.core import caching, config
from numba.misc.appdirs import AppDirs

from plantc.backends.native.compilation.fingerprint import fingerprint


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Loads a function from any folder that has it, and saves it in the first that will take it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        version = fingerprint(function.__module__)
        folders = _folders(function.__code__.co_filename)
        self._caches = [_FolderCache(function, folder, version) for folder in folders]

    def load_overload(self, signature: Any, context: Any) -> Any:
        for cache in self._caches:
            with suppress(OSError):
                if (found := cache.load_overload(signature, context)) is not None:
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for cache in self._caches:
            with suppress(OSError):
                cache.save_overload(signature, compiled)
                cache.remove_other_versions()
                return


def _folders(source: str) -> list[Path]:
    """The folder beside the source and the user's own, unless NUMBA_CACHE_DIR names another.

    Even then, an install that is read-only offers what it was warmed with.
    """
    subfolder = caching._CacheLocator.get_suitable_cache_subpath(source)
    beside = Path(source).parent / "__pycache__"
    if not config.CACHE_DIR:
        return [beside, Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, subfolder)]
    named = Path(config.CACHE_DIR, subfolder)
    return [named] if os.access(beside.parent, os.W_OK) else [named, beside]


class _FolderCache(caching.FunctionCache):  # type: ignore[misc]
    """The version is part of each file's name, so a file of another version is never opened."""

    def __init__(self, function: Callable[..., Any], folder: Path, version: str) -> None:
        self._folder, self._version = folder, version
        self._impl_class = partial(_Files, locator=_Locator(function, folder, version))
        super().__init__(function)

    def remove_other_versions(self) -> None:
        function_name = self._impl.filename_base.partition(f"-{self._version}")[0]
        for path in self._folder.glob(f"{glob.escape(function_name)}-*.nb[ic]"):
            if self._version not in path.name:
                with suppress(OSError):
                    path.unlink()


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Gives numba one locator, in place of its search for a folder that can be written to."""

    def __init__(self, function: Callable[..., Any], locator: _Locator) -> None:
        self._lineno, self._locator = function.__code__.co_firstlineno, locator
        name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        self._filename_base = self.get_filename_base(name, getattr(sys, "abiflags", ""))


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], folder: Path, version: str) -> None:
        self._py_file, self._folder, self._version = function.__code__.co_filename, folder, version

    def get_cache_path(self) -> str:
        return os.fspath(self._folder)

    def get_source_stamp(self) -> str:
        return self._version

    def get_disambiguator(self) -> str:
        return self._version
