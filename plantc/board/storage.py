"""The files that a board keeps beside its model. It writes no others."""

from __future__ import annotations

import os
import secrets
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from plantc import files
from plantc.board import statements
from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, error
from plantc.grammar.files import failure, read_source
from plantc.model import load_result
from plantc.schedule.types import Result

_SUFFIX = ".board.plant"
_SIGNATURE = b"This folder belongs to plantc serve.\n"


class Storage:
    """For `site.plant`: the statements in `site.board.plant`, and the plans in `site.board/`."""

    def __init__(self, model: Path) -> None:
        self.model = _model_behind(model)
        stem = self.model.name.removesuffix(".plant")
        self.statements = self.model.parent / f"{stem}{_SUFFIX}"
        self.folder = self.model.parent / f"{stem}.board"
        self.plan = self.folder / "plan.json"
        self.journal = self.folder / "journal.json"
        self._plans = self.folder / "plans"
        self._lock: BinaryIO | None = None

    def open(self) -> None:
        """Make or take the folder. Raises ModelError if it is not a board's, or is in use."""
        lock = self.folder / "lock"
        try:
            if os.path.lexists(self.folder) and not self._is_own_folder(lock):
                raise _not_the_boards(self.folder)
            self.folder.mkdir(exist_ok=True)
            self._lock = lock.open("ab", buffering=0)
            if not _take_lock(self._lock):
                self.close()
                hint = "use the address that it printed, or end it first"
                raise error(f"another board is open on {self.model}", None, hint)
            if not lock.stat().st_size:
                self._lock.write(_SIGNATURE)
                os.fsync(self._lock.fileno())
            self._plans.mkdir(exist_ok=True)
            _flush_folder(self.folder)
        except OSError as fault:
            raise failure("write", str(self.folder), fault) from None

    def _is_own_folder(self, lock: Path) -> bool:
        """Whether the folder has the board's signature, or else holds nothing to lose."""
        if not self.folder.is_dir():
            return False
        if not lock.is_file() or not lock.stat().st_size:
            return all(each == lock for each in self.folder.iterdir())
        try:
            return lock.read_bytes() == _SIGNATURE
        except PermissionError:  # Windows lets nobody read what another board has locked
            return True

    def close(self) -> None:
        """Let another board take the folder. The system does that too, if this process dies."""
        if self._lock:
            self._lock.close()

    def read_statements(self) -> str | None:
        """Return the text of the board's file, or None. Raises ModelError if it is another's."""
        if not os.path.lexists(self.statements):
            return None
        if self.statements.is_symlink() or not self.statements.is_file():
            raise _not_the_boards(self.statements)
        text = read_source(self.statements, limits.FILE_BYTES).text
        if not statements.is_the_boards(text):
            hint = f"move it away, or if it is the board's, begin it with `{statements.SIGNATURE}`"
            raise _not_the_boards(self.statements, hint)
        return text

    def write(self, path: Path, text: str) -> None:
        """Replace one of the board's files at a stroke. It is on the disk when this returns."""
        files.write_text(path, text)
        _flush_folder(path.parent)

    def is_own_plan(self, path: Path) -> bool:
        """Whether a path leads to the plan that the board's command reads."""
        return self.plan.exists() and self.plan.samefile(path)

    def keep_plan(self, result: Result) -> str:
        """Write a plan under a new name, and return that."""
        name = secrets.token_hex(8)
        self.write(self._plans / f"{name}.json", result.to_json())
        return name

    def read_plan(self, name: str) -> Result:
        """Return a plan that was kept. Raises ModelError if it is gone or damaged."""
        try:
            return load_result(self._plans / f"{name}.json")
        except ModelError as fault:
            hint = f"delete {self.journal} to go on from {self.plan}, with nothing to undo"
            raise error(fault.diagnostics[0].message, fault.diagnostics[0].span, hint) from None

    def offer_plan(self, name: str) -> None:
        """Copy a plan that was kept to where the board's command reads it."""
        source = read_source(self._plans / f"{name}.json", limits.RESULT_BYTES)
        self.write(self.plan, source.text)

    def forget_plans(self, wanted: Collection[str]) -> None:
        """Delete the plans that were kept, other than some."""
        for path in self._plans.glob("*.json"):
            if path.stem not in wanted:
                with suppress(OSError):
                    path.unlink()


def _model_behind(path: Path) -> Path:
    """Return the model itself, or its model if the path is that of a board's file."""
    if path.name.endswith(_SUFFIX):
        model = path.with_name(f"{path.name.removesuffix(_SUFFIX)}.plant")
        if model.is_file() and statements.is_the_boards(read_source(path, limits.FILE_BYTES).text):
            return model
    return path


def _not_the_boards(path: Path, hint: str = "move it away, or rename the model") -> ModelError:
    return error(f"will not write to {path}, as the board did not make it", None, hint)


def _take_lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _flush_folder(folder: Path) -> None:
    """Make a new name in a folder outlast a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
