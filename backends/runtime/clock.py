"""Time as a request counts it: on the wall, or as work done, which repeats from run to run."""

from __future__ import annotations

import time


class Clock:
    counts_work = False

    def now(self) -> float:
        """All processes of a machine share this clock."""
        return time.monotonic()

    def spend(self, seconds: float) -> None:
        """Methods report their work, in the seconds that it would roughly take."""


class WorkClock(Clock):
    counts_work = True

    def __init__(self) -> None:
        self._spent = 0.0

    def now(self) -> float:
        return self._spent

    def spend(self, seconds: float) -> None:
        self._spent += seconds
