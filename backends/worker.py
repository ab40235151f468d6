"""The worker process: reads a job, and writes each better result and then the last one.

It stops when its standard input closes, which also happens if its parent dies.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
import traceback
from dataclasses import replace
from typing import BinaryIO

from plantc.backends.auto import run
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.grammar.diagnostics import InternalError, PlantcError
from plantc.schedule.types import Result

_RESERVE_SECONDS = 0.15
"""Kept from the solver, to polish and check its last solution."""
_GRACE_SECONDS = 3.0
_SWITCH_SECONDS = 2e-4
"""A solver's callback waits this long for a thread that is running Python."""
_BOUND_SECONDS = 0.2
"""The least time between two messages that differ in their bound alone."""


class _Channel:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._last = Result(status="unknown"), 0.0

    def progress(self, result: Result) -> None:
        last, sent = self._last
        is_new = result.batches is not last.batches or (result.status, result.notes) != (
            last.status,
            last.notes,
        )
        if is_new or time.monotonic() > sent + _BOUND_SECONDS:
            self._last = result, time.monotonic()
            self.send("progress", result)

    def send(self, kind: str, content: object) -> None:
        try:
            pickle.dump((kind, content), self._stream)
            self._stream.flush()
        except OSError:
            _end_all()


def main() -> None:
    channel = _Channel(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a solver prints must not reach the channel
    job: Job = pickle.load(sys.stdin.buffer)
    sys.setswitchinterval(_SWITCH_SECONDS)
    stop = threading.Event()
    threading.Thread(target=_watch_parent, args=(stop,), daemon=True).start()
    ledger = Ledger(job.plant, channel.progress)
    try:
        run(replace(job, deadline=job.deadline - _RESERVE_SECONDS), ledger, stop)
        channel.send("done", ledger.result())
    except PlantcError as fault:
        channel.send("error", fault)
    except Exception:
        report = "this is a bug in plantc; please report it with the model"
        channel.send("error", InternalError(f"{report}\n{traceback.format_exc()}"))
    _end_all()


def _watch_parent(stop: threading.Event) -> None:
    while os.read(0, 4096):
        pass
    stop.set()
    time.sleep(_GRACE_SECONDS)
    _end_all()


def _end_all() -> None:
    """End this process and the solvers that it started, with no slow interpreter shutdown."""
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGTERM)
    os._exit(0)


if __name__ == "__main__":
    main()
