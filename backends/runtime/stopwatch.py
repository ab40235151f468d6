"""Measures the time in which a kernel is being compiled, which a default time limit leaves out."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

_LOCK = threading.Lock()
"""It is no part of a stopwatch, because that is pickled with its request."""


class Reading(NamedTuple):
    """The state of a stopwatch. It holds in all processes of a machine."""

    seconds_before: float = 0.0
    running_since: float | None = None

    @property
    def is_running(self) -> bool:
        """Whether the time is still growing."""
        return self.running_since is not None

    @property
    def seconds(self) -> float:
        """The time measured until now."""
        if self.running_since is None:
            return self.seconds_before
        return self.seconds_before + time.monotonic() - self.running_since


class Stopwatch:
    """Runs while any thread is inside `running`, so time that threads share counts once."""

    def __init__(self) -> None:
        self.reading = Reading()
        self.on_change: Callable[[Reading], None] | None = None
        """It is called when the stopwatch starts or stops."""
        self._users = 0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Count the time that the block takes."""
        with _LOCK:
            self._users += 1
            if self._users == 1:
                self._set(Reading(self.reading.seconds, time.monotonic()))
        try:
            yield
        finally:
            with _LOCK:
                self._users -= 1
                if self._users == 0:
                    self._set(Reading(self.reading.seconds))

    def _set(self, reading: Reading) -> None:
        self.reading = reading
        if self.on_change:
            self.on_change(reading)
