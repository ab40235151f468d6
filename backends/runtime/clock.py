"""Time as a request counts it: on the wall, or as work done, which repeats from run to run."""

from __future__ import annotations

import time


class Clock:
    """The clock on the wall."""

    counts_work = False

    def now(self) -> float:
        """The time in seconds. All processes of a machine share this clock."""
        return time.monotonic()

    def spend(self, seconds: float) -> None:
        """Count a method's work, in the seconds that it would roughly take. The wall ignores it."""


class WorkClock(Clock):
    """A clock that moves only when methods report their work."""

    counts_work = True

    def __init__(self) -> None:
        self._spent = 0.0

    def now(self) -> float:
        return self._spent

    def spend(self, seconds: float) -> None:
        self._spent += seconds
