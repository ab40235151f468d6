"""Runs a job in a worker process.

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
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from plantc.backends.job import Job
from plantc.grammar.diagnostics import SolverError
from plantc.schedule.types import Result

_GRACE_SECONDS = 1.0
"""From the request to stop until the worker is killed."""
_POLL_SECONDS = 0.1
_SECONDS_FOR_A_BATCH = 1e-4
"""Kept from the search, for the caller to write a large schedule out."""


def solve(job: Job, on_progress: Callable[[Result], None] | None = None) -> Result:
    """The best result by the job's deadline, or by Ctrl-C."""
    with tempfile.TemporaryDirectory(prefix="plantc-", ignore_cleanup_errors=True) as folder:
        worker = _Worker(job, Path(folder))
        try:
            return _Watch(job, worker, on_progress).run()
        finally:
            worker.kill()


class _Worker:
    def __init__(self, job: Job, folder: Path) -> None:
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._log, self._stop = folder / "log", threading.Event()
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "plantc.backends.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={
                    **os.environ,
                    "PYTHONPATH": paths,
                    "TMPDIR": str(folder),
                    "PYTHONHASHSEED": "0",
                },
                start_new_session=True,  # a terminal's Ctrl-C is for us alone
            )
        threading.Thread(target=self._write, args=(job,), daemon=True).start()
        threading.Thread(target=self._read, daemon=True).start()

    def ask_to_stop(self) -> None:
        self._stop.set()

    def kill(self) -> None:
        """SIGTERM first, which MiniZinc passes on to a solver in another process group."""
        self._stop.set()
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGTERM)
        self._process.kill()
        self._process.wait()

    def last_words(self) -> str:
        lines = self._log.read_text(errors="replace").strip().splitlines()
        return lines[-1] if lines else "it may have run out of memory"

    def _write(self, job: Job) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as stream:
            pickle.dump(job, stream)
            stream.flush()
            self._stop.wait()

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, pickle.UnpicklingError), self._process.stdout as stream:
            while True:
                self.messages.put(pickle.load(stream))
        self.messages.put(("lost", None))


class _Watch:
    def __init__(
        self, job: Job, worker: _Worker, on_progress: Callable[[Result], None] | None
    ) -> None:
        self._worker, self._on_progress = worker, on_progress
        self._result = Result(status="unknown", backend=job.backend, method=job.method)
        self._stop_at = self._deadline = job.deadline
        self._interrupted, self._is_auto = False, job.backend == "auto" and not job.solver

    def run(self) -> Result:
        while time.monotonic() < self._stop_at + _GRACE_SECONDS:
            try:
                if self._step():
                    break
            except KeyboardInterrupt:
                self._stop_at = 0.0 if self._interrupted else min(self._stop_at, time.monotonic())
                self._interrupted = True
        if self._result.status in ("optimal", "infeasible"):
            return self._result
        if self._interrupted:
            return self._noted("interrupted")
        if time.monotonic() > self._stop_at - 0.5:
            return self._noted("stopped at the time limit")
        return self._result

    def _step(self) -> bool:
        """Handle one message. True if it was the last."""
        if time.monotonic() >= self._stop_at:
            self._worker.ask_to_stop()
        try:
            kind, content = self._worker.messages.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return False
        if kind == "error":
            raise content
        if kind == "lost":
            message = f"the solver's process ended early: {self._worker.last_words()}"
            if not self._result.has_schedule:
                raise SolverError(message)
            self._result = self._noted(message)
            return True
        self._result = content
        if not self._interrupted:
            self._stop_at = self._deadline - _SECONDS_FOR_A_BATCH * len(content.batches)
        if self._on_progress:
            self._on_progress(content)
        return kind == "done" or (self._is_auto and content.status in ("optimal", "infeasible"))

    def _noted(self, note: str) -> Result:
        return replace(self._result, notes=(*self._result.notes, note))
