"""Drives an annealing kernel in slices, so that time limits and Ctrl-C reach it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from random import Random

from plantc.backends.request import Request

Kernel = Callable[[int, float, float, int], object]
"""Takes a number of steps, the temperatures at their start and end, and a seed."""
_SLICE_SECONDS = 0.05


class Cooling:
    def __init__(self, random: Random, seconds_for_a_step: float) -> None:
        """The estimate is what a limit on work goes by."""
        self._random, self._estimate, self._pace = random, seconds_for_a_step, seconds_for_a_step

    def run(
        self,
        request: Request,
        stop: threading.Event,
        kernel: Kernel,
        steps: int,
        hot: float,
        cold: float,
    ) -> Iterator[float]:
        """Cool within the steps or the time left, whichever ends sooner. Yields the progress."""
        kernel(1, hot, hot, 0)  # which may have to be compiled first
        done, seconds = 0.0, request.seconds_left
        while done < 1 and not request.is_over(stop):
            count, before = (
                int(min(min(_SLICE_SECONDS, seconds / 20) / self._pace, steps / 20)) + 1,
                request.clock.now(),
            )
            following = max(
                done + count / steps, 1 - (request.seconds_left - count * self._pace) / seconds
            )
            first, last = (hot * (cold / hot) ** min(1, at) for at in (done, following))
            kernel(count, first, last, self._random.randrange(2**31))
            request.clock.spend(count * self._estimate)
            self._pace, done = max(1e-7, request.clock.now() - before) / count, following
            yield done
