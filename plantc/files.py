"""Reading input within its limits, and replacing output atomically."""

from __future__ import annotations

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from plantc.grammar.diagnostics import ModelError, error
from plantc.grammar.source import Source, decode

StrPath = str | os.PathLike[str]


def read_source(path: StrPath, most_bytes: int) -> Source:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as fault:
        raise _failure("read", name, fault) from None
    check_size(name, len(data), most_bytes)
    return Source(decode(data), name)


def check_size(name: str, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        message = f"{name} is larger than the limit of {most_bytes // 2**20} MiB"
        raise error(message, None, "plan a shorter period, or one part of the site at a time")


def check_writable(path: Path, *inputs: Path) -> None:
    """Before a long solve, so that its result is not lost to a mistyped path."""
    target = Path(os.path.realpath(path))
    if any(target == Path(os.path.realpath(other)) for other in inputs):
        raise error(f"will not write to {path}, as the command already uses that file")
    if os.path.isdir(target):
        raise error(f"cannot write {path}: it is a folder")
    if not _is_special(path):
        try:
            _temporary_beside(target).unlink()
        except OSError as fault:
            raise _failure("write", str(path), fault) from None


def write_text(path: Path, text: str) -> None:
    """A reader of the file sees all of the old text or all of the new."""
    data = text.encode("utf-8", errors="replace")
    try:
        if _is_special(path):
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as fault:
        raise _failure("write", str(path), fault) from None


def _replace(target: Path, data: bytes) -> None:
    temporary = _temporary_beside(target)
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _temporary_beside(target: Path) -> Path:
    temporary = target.with_name(f".plantc-{secrets.token_hex(6)}.tmp")
    temporary.touch(exist_ok=False)
    return temporary


def _is_special(path: Path) -> bool:
    """A pipe or a device, which must be written to and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _failure(verb: str, name: str, fault: Exception) -> ModelError:
    reason = getattr(fault, "strerror", None) or str(fault)
    return error(f"cannot {verb} {name}: {reason.lower()}")
