"""The worker process: reads a task, and writes its progress and then its outcome.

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
from contextlib import suppress
from functools import partial
from io import BufferedReader
from typing import Any, BinaryIO

from plantc.grammar.diagnostics import InternalError, PlantcError

_GRACE_SECONDS = 3.0
_SWITCH_SECONDS = 2e-4
"""A solver's callback waits this long for a thread that is running Python."""
_WRITING = threading.Lock()


def main() -> None:
    """Run the task that arrives on standard input, and answer on standard output."""
    send = partial(_send, os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # whatever a solver prints must not reach the channel
    from_parent = _take_standard_input()
    task = _wait_for_task(from_parent)
    sys.setswitchinterval(_SWITCH_SECONDS)
    stop = threading.Event()
    threading.Thread(target=_watch_parent, args=(from_parent, stop), daemon=True).start()
    try:
        send("done", task(partial(send, "progress"), stop))
    except PlantcError as fault:
        send("error", fault)
    except Exception:
        report = "this is a bug in plantc; please report it with the model"
        send("error", InternalError(f"{report}\n{traceback.format_exc()}"))
    _end_all()


def _wait_for_task(from_parent: BufferedReader) -> Any:
    """The task. A worker that is started ahead of it gets a preparation to run meanwhile."""
    kind, content = pickle.load(from_parent)
    if kind == "task":
        return content
    has_come = threading.Event()

    def watch() -> None:
        if not from_parent.peek(1):
            _end_all()
        has_come.set()

    threading.Thread(target=watch, daemon=True).start()
    content(has_come)
    has_come.wait()
    return _wait_for_task(from_parent)


def _take_standard_input() -> BufferedReader:
    """The pipe from the parent, moved to a descriptor that no library or solver knows of.

    On Windows, loading a library such as numpy's inspects standard input, and hangs for as long as
    another thread waits to read from it.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _send(stream: BinaryIO, kind: str, content: object) -> None:
    try:
        with _WRITING:
            pickle.dump((kind, content), stream)
            stream.flush()
    except OSError:
        _end_all()


def _watch_parent(from_parent: BinaryIO, stop: threading.Event) -> None:
    with suppress(OSError):
        from_parent.read()  # until the parent closes the pipe, or dies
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
