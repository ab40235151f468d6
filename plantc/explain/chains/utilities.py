"""The shortages of utilities that steps, changeovers and cleanings waited for."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from fractions import Fraction

from plantc.compiler.plant.dates import point
from plantc.explain.chains.holdups import Holdup, StepId
from plantc.schedule.changeover_search import GapKey
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.utility_draws import Draw, UtilityDraws
from plantc.tolerances import LOOK_BACK_MARGIN, SAME_TIME

Uses = Iterable[tuple[str, float | Fraction]]


class Shortages:
    """Finds when a utility last had too little left for something."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        loads = UtilityDraws(timeline)
        self._changeover_starts = loads.changeover_starts
        self._draws = {
            name: sorted(draws, key=lambda draw: draw.end) for name, draws in loads.draws.items()
        }
        self._readings = {
            name: loads.readings(name, 0.0, draws[-1].end) if draws else []
            for name, draws in self._draws.items()
        }

    def of_changeover(
        self, key: GapKey, uses: Uses, free: float, length: float, subject: str
    ) -> Iterator[Holdup]:
        """Yield what a changeover waited for, if it began after its equipment was free."""
        start = self._changeover_starts.get(key)
        if start and exceeds(start, free):
            yield from self.before(uses, start, length, subject)

    def before(self, uses: Uses, start: float, length: float, subject: str) -> Iterator[Holdup]:
        """Yield the end of the last shortage of each utility within `length` before `start`."""
        for name, amount in uses:
            time = self._last_shortage(name, float(amount), start, length)
            if time is None:
                continue
            waits = f"{subject} waits for `{name}`"
            user = self._ending_at(name, time)
            if user is None:
                words = f"{waits}, which gives too little until {point(self._plant, time)}"
                yield Holdup(time, "utility", name, words, is_barrier=True)
            else:
                step = self._step_of(user)
                words = f"{waits}, which {user.who} uses"
                yield Holdup(time, "utility", name, words, step, is_barrier=step is None)

    def _last_shortage(self, name: str, amount: float, start: float, length: float) -> float | None:
        readings = self._readings[name]
        index = bisect_left(readings, start - SAME_TIME, key=lambda reading: reading.time)
        end = start
        while index and end > start - length - LOOK_BACK_MARGIN:
            index -= 1
            if exceeds(readings[index].used + amount, readings[index].capacity):
                return end
            end = readings[index].time
        return None

    def _ending_at(self, name: str, time: float) -> Draw | None:
        draws = self._draws[name]
        index = bisect_left(draws, time - SAME_TIME, key=lambda draw: draw.end)
        return next(
            (draw for draw in draws[index : index + 1] if not differs(draw.end, time)), None
        )

    def _step_of(self, draw: Draw) -> StepId | None:
        """Return the step that makes a draw, or else that follows the changeover that does."""
        if draw.batch is None:
            return None
        runs = self._timeline.batches[draw.batch].steps
        during = (
            r for r in runs if not exceeds(r.start, draw.start) and not exceeds(draw.end, r.end)
        )
        run = next(during, None) or min(runs, key=lambda run: abs(run.start - draw.end))
        return StepId(draw.batch, run.step)
