"""Compiles the board's file with its model, and notices when one of their files changes."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from plantc.board import statements
from plantc.grammar.diagnostics import Diagnostic, ModelError
from plantc.grammar.files import Files
from plantc.grammar.source import Source
from plantc.grammar.syntax import Name
from plantc.model import Model, _compile, _overrides

Stamp = tuple[int, int, int, int] | None
"""What changes when a file is written or replaced. None if there is no such file."""


@dataclass(frozen=True)
class Reading:
    """The outcome of compiling: a model with its warnings, or errors."""

    model: Model | None
    diagnostics: tuple[Diagnostic, ...]
    stamps: Mapping[str, Stamp]
    """Of each file that was asked for, from just before it was read."""
    fingerprint: str
    """The same for the same statements, files and parameters."""


def read(path: Path, text: str, parameters: Mapping[str, str]) -> Reading:
    """Compile a text as if it were in the file at `path`."""
    files = _StampedFiles()
    try:
        model = _compile(Source(text, str(path)), _overrides(parameters), files)
    except ModelError as fault:
        return Reading(None, fault.diagnostics, files.stamps, "")
    digest = hashlib.sha256(ascii([statements.without_command(text), parameters]).encode())
    for content in files.contents.values():
        digest.update(hashlib.sha256(content).digest())
    return Reading(model, model.warnings, files.stamps, digest.hexdigest())


def stamps_of(paths: Iterable[str]) -> dict[str, Stamp]:
    """Return the present stamp of each file."""
    return {path: _stamp(path) for path in paths}


def _stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


class _StampedFiles(Files):
    def __init__(self) -> None:
        super().__init__()
        self.stamps: dict[str, Stamp] = {}

    def read(self, name: Name) -> tuple[str, bytes]:
        path = self.path_of(name)
        self.stamps.setdefault(path, _stamp(path))
        return super().read(name)
