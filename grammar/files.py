"""Reads input within its limits."""

from __future__ import annotations

import os
from collections.abc import Mapping

from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, did_you_mean, error
from plantc.grammar.source import Source, Span, decode
from plantc.grammar.syntax import Name

StrPath = str | os.PathLike[str]

# The first bytes of ZIP (and so XLSX), XLS, PDF, PNG and gzip files.
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x89PNG", b"\x1f\x8b")
_MODEL_HINT = 'a model is a .plant file, which may name a sheet: `orders from "book.xlsx"`'


class Files:
    """The files that a model names. It keeps them, so that it can be compiled again anywhere."""

    def __init__(self, contents: Mapping[str, bytes] | None = None) -> None:
        self.contents = dict(contents or {})

    @staticmethod
    def path_of(name: Name) -> str:
        """The path of a named file, which is relative to the file that names it."""
        return os.path.join(os.path.dirname(name.span.source.name), name.text.replace("\\", "/"))

    def read(self, name: Name) -> tuple[str, bytes]:
        """The path and the bytes of a named file."""
        path = self.path_of(name)
        if path not in self.contents:
            if os.path.exists(path) and not os.path.isfile(path):  # a pipe would block
                raise error(f"cannot read {path}: it is not a file", name.span)
            self.contents[path] = read_bytes(path, limits.FILE_BYTES, name.span)
            if len(self.contents) > limits.FILES:
                raise error(f"a model may read {limits.FILES:,} files at most", name.span)
            total = sum(map(len, self.contents.values()))
            check_size("the model with its files", total, limits.MODEL_BYTES, name.span)
        return path, self.contents[path]


def read_source(path: StrPath, most_bytes: int, hint: str = _MODEL_HINT) -> Source:
    """The text of a file. The `hint` says which file to give in place of one that is not text."""
    data = read_bytes(path, most_bytes)
    name = os.fspath(path)
    if data.startswith(_BINARY):
        raise error(f"{name} is a workbook or another binary file, not text", None, hint)
    return Source(decode(data), name)


def read_bytes(path: StrPath, most_bytes: int, span: Span | None = None) -> bytes:
    """The bytes of a file. Raises ModelError if it cannot be read, or is too large."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as fault:
        hint = _similar_file_hint(name) if isinstance(fault, FileNotFoundError) else None
        raise failure("read", name, fault, span, hint) from None
    check_size(name, len(data), most_bytes, span)
    return data


def check_size(name: str, size: int, most_bytes: int, span: Span | None = None) -> None:
    """Raise ModelError if a size in bytes is above its limit."""
    if size > most_bytes:
        message = f"{name} is larger than the limit of {most_bytes // 2**20} MiB"
        raise error(message, span, "plan a shorter period, or one part of the site at a time")


def failure(
    verb: str, name: str, fault: Exception, span: Span | None = None, hint: str | None = None
) -> ModelError:
    """The ModelError for a file that the system would not read or write."""
    reason = getattr(fault, "strerror", None) or str(fault)
    return error(f"cannot {verb} {name}: {reason.lower()}", span, hint)


def _similar_file_hint(path: str) -> str | None:
    folder, name = os.path.split(path)
    try:
        return did_you_mean(name, os.listdir(folder or "."))
    except OSError:
        return None
