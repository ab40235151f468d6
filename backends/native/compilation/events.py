"""Acts when numba really compiles, as it does not for a kernel that it finds on disk."""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Listener(event.Listener):  # type: ignore[misc]
    """Calls each waiting function when numba next begins on a kernel, or on a part of one."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.waiting: set[Callable[[], None]] = set()

    def on_start(self, _: event.Event) -> None:
        with self.lock:
            while self.waiting:
                self.waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        """numba requires this method."""


class _RareCollections(event.Listener):  # type: ignore[misc]
    """Makes Python collect garbage rarely while numba compiles, which saves a tenth of the time.

    It is not switched off, as the solvers in other threads make garbage too.
    """

    def __init__(self) -> None:
        self._thresholds: list[tuple[int, int, int]] = []
        """One for each function that is being compiled, from the kernel to its innermost part."""

    def on_start(self, _: event.Event) -> None:
        self._thresholds.append(gc.get_threshold())
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    def on_end(self, _: event.Event) -> None:
        if self._thresholds:  # empty if this module was imported in the middle of a compilation
            gc.set_threshold(*self._thresholds.pop())


_LISTENER = _Listener()
event.register("numba:compile", _RareCollections())
event.register("numba:compile", _LISTENER)


@contextmanager
def once_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if numba compiles during the block.

    That may be in any thread, as numba makes all others wait for the one that compiles.
    """
    with _LISTENER.lock:
        _LISTENER.waiting.add(notify)
    try:
        yield
    finally:
        with _LISTENER.lock:
            _LISTENER.waiting.discard(notify)
