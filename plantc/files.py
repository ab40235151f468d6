"""Writes output files, replacing each one atomically."""

from __future__ import annotations

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from plantc.grammar.diagnostics import error
from plantc.grammar.files import failure


def check_writable(path: Path, *inputs: Path) -> None:
    """Raise ModelError if a file cannot be written, or is one of the inputs.

    This comes before a long solve, so that its result is not lost to a mistyped path.
    """
    try:
        target = Path(os.path.realpath(path))
    except OSError as fault:  # the working folder was deleted
        raise failure("write", str(path), fault) from None
    if any(_leads_to(other, target) for other in inputs):
        raise error(f"will not write to {path}, as the command already uses that file")
    if os.path.isdir(target):
        raise error(f"cannot write {path}: it is a folder")
    if not _is_special(path):
        try:
            _temporary_beside(target).unlink()
        except OSError as fault:
            raise failure("write", str(path), fault) from None


def _leads_to(path: Path, target: Path) -> bool:
    try:
        return Path(os.path.realpath(path)) == target
    except OSError:  # the working folder was deleted, but `..` still leads out of it
        return path.exists() and target.exists() and path.samefile(target)


def write_text(path: Path, text: str) -> None:
    """Write text as UTF-8, in the manner of `write_bytes`."""
    write_bytes(path, text.encode("utf-8", errors="replace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file, so that a reader sees all of the old content or all of the new."""
    try:
        if _is_special(path):
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as fault:
        raise failure("write", str(path), fault) from None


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
    """Whether a path is a pipe or a device, which must be written to and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)
