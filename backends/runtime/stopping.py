"""Requests to stop, and passing them on to a solver that blocks its thread."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.05


class StopCondition(threading.Event):
    """An event that is also set when its parent is, or when a condition holds.

    It can be polled, but not waited for.
    """

    def __init__(self, parent: threading.Event, condition: Callable[[], bool]) -> None:
        super().__init__()
        self._parent = parent
        self._condition = condition

    def is_set(self) -> bool:
        return super().is_set() or self._parent.is_set() or self._condition()


@contextmanager
def calling_on(stop: threading.Event, interrupt: Callable[[], object]) -> Iterator[None]:
    """While the block runs and `stop` is set, call `interrupt`, as often as it takes."""
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if stop.is_set():
                interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
