"""Runs a task in a worker process.

That makes the time limit hard and Ctrl-C safe, whatever a solver does, and keeps solvers out of
the caller's threads and event loop.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Generic, TypeVar

ENDED_EARLY = "the solver's process ended early"
_GRACE_SECONDS = 1.0
"""The time from the request to stop until the worker is killed."""
_POLL_SECONDS = 0.1

T = TypeVar("T")
Task = Callable[[Callable[[T], None], threading.Event], T]
"""A task can be pickled. It takes a function that publishes its progress, and an event to stop."""
Preparation = Callable[[threading.Event], object]
"""It can be pickled too. It takes an event that is set when the task has come."""


class Watch(Generic[T]):
    """Follows a task until it ends, or until `stop_at`, Ctrl-C or `cancel`."""

    def __init__(self, latest: T, deadline: float, cancel: threading.Event | None) -> None:
        self.latest = latest
        self.stop_at = deadline
        self._cancel = cancel or threading.Event()
        self.was_interrupted = False
        self.last_words: str | None = None
        """Why the process ended early, if it did."""

    def receive(self, content: T) -> bool:
        """Take the task's latest progress, and return whether the task can be ended with it."""
        self.latest = content
        return False

    def run(self, task: Task[T]) -> None:
        """Run the task in a worker process of its own, which is gone when this returns."""
        spare = _OFFERED.get()
        worker = (spare and spare.take()) or _Worker()
        try:
            worker.send("task", task)
            while time.monotonic() < self.stop_at + _GRACE_SECONDS:
                try:
                    if self._step(worker):
                        break
                except KeyboardInterrupt:
                    if self.was_interrupted:  # a second Ctrl-C allows no grace
                        self.stop_at = 0.0
                    self._interrupt()
        finally:
            worker.kill()

    def _interrupt(self) -> None:
        self.stop_at = min(self.stop_at, time.monotonic())
        self.was_interrupted = True

    def _step(self, worker: _Worker) -> bool:
        """Handle one message, and return whether it was the last."""
        if self._cancel.is_set():
            self._interrupt()
        if time.monotonic() >= self.stop_at:
            worker.ask_to_stop()
        try:
            kind, content = worker.messages.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return False
        if kind == "error":
            raise content
        if kind == "lost":
            self.last_words = f"{ENDED_EARLY}: {worker.last_words()}"
            return True
        return self.receive(content) or kind == "done"


class Spare:
    """A worker that starts, and loads what it will need, before there is a task for it."""

    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation
        self._worker: _Worker | None = None
        self._is_closed = False
        self._lock = threading.Lock()

    def start(self) -> None:
        """Start a worker, unless one is waiting."""
        with self._lock:
            if self._worker is None and not self._is_closed:
                self._worker = _Worker()
                self._worker.send("preparation", self._preparation)

    @contextmanager
    def offered(self) -> Iterator[None]:
        """Within this block, the first task that this thread runs gets the waiting worker."""
        token = _OFFERED.set(self)
        try:
            yield
        finally:
            _OFFERED.reset(token)

    def take(self) -> _Worker | None:
        """Give up the waiting worker, if there is one and it is alive."""
        with self._lock:
            worker, self._worker = self._worker, None
        if worker and not worker.is_alive:
            worker.kill()
            return None
        return worker

    def close(self) -> None:
        """End the waiting worker, and start no other."""
        with self._lock:
            self._is_closed = True
        if worker := self.take():
            worker.kill()


_OFFERED: ContextVar[Spare | None] = ContextVar("offered", default=None)


def _has_working_folder() -> bool:
    """It may have been deleted, and solvers fail without one."""
    try:
        os.getcwd()
    except OSError:
        return False
    return True


def _own_process_group() -> dict[str, Any]:
    """Options for `Popen` that keep a terminal's Ctrl-C from the worker: it is for the parent."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class _Worker:
    def __init__(self) -> None:
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._to_send: queue.SimpleQueue[tuple[str, object] | None] = queue.SimpleQueue()
        self._folder = tempfile.TemporaryDirectory(prefix="plantc-", ignore_cleanup_errors=True)
        folder = Path(self._folder.name)
        self._log = folder / "log"
        has_folder = _has_working_folder()
        paths = [os.path.abspath(path) for path in sys.path if has_folder or os.path.isabs(path)]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "plantc.backends.runtime.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(paths),
                    "TMPDIR": str(folder),
                    "PYTHONHASHSEED": "0",
                },
                cwd=None if has_folder else folder,
                **_own_process_group(),
            )
        self._threads = [
            threading.Thread(target=self._write, daemon=True),
            threading.Thread(target=self._read, daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, kind: str, content: object) -> None:
        self._to_send.put((kind, content))

    def ask_to_stop(self) -> None:
        self._to_send.put(None)

    def kill(self) -> None:
        """End the worker.

        SIGTERM comes first, which MiniZinc passes on to a solver in another process group.
        """
        self.ask_to_stop()
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGTERM)
        self._process.kill()
        self._process.wait()
        for thread in self._threads:  # which close the pipes
            thread.join(_GRACE_SECONDS)
        self._folder.cleanup()

    def last_words(self) -> str:
        lines = self._log.read_text(errors="replace").strip().splitlines()
        return lines[-1] if lines else "it may have run out of memory"

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as stream:
            while message := self._to_send.get():
                pickle.dump(message, stream)
                stream.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, pickle.UnpicklingError), self._process.stdout as stream:
            while True:
                self.messages.put(pickle.load(stream))
        self.messages.put(("lost", None))
