"""Each cleaning stays between the same visits, and each unit within its running and idle time."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

from plantc.backends.finishing.lp.batches import BatchColumns, Setting
from plantc.backends.finishing.lp.equipment import visit_times
from plantc.backends.finishing.lp.program import Expression, constant, total
from plantc.backends.finishing.lp.reservoirs import Interval
from plantc.backends.finishing.tidy import snapped
from plantc.compiler.plant.types import Cleaning, Unit
from plantc.schedule.tolerances import exceeds, slack
from plantc.schedule.types import CleaningRun, StepRun


class CleaningColumns:
    """The cleanings in the program."""

    def __init__(self, setting: Setting, batches: Mapping[str, BatchColumns]) -> None:
        self._setting, self._program, self._batches = setting, setting.program, batches
        self._times: dict[str, list[Interval]] = {}
        steps = defaultdict(list)
        for batch in batches.values():
            for run in batch.batch.steps:
                steps[run.unit].append((batch, run))
        for name in setting.timeline.cleanings:
            unit = setting.timeline.plant.units[name]
            assert unit.cleaning
            self._times[name] = list(self._between_visits(unit, unit.cleaning))
            in_order = sorted(steps[name], key=lambda step: (step[1].start, step[1].end))
            self._keep_limits(unit, unit.cleaning, in_order)

    def read(self, values: Sequence[float]) -> Iterator[CleaningRun]:
        """The cleanings in a solution."""
        for unit, intervals in self._times.items():
            for start, end in intervals:
                yield CleaningRun(unit, snapped(start.at(values)), snapped(end.at(values)))

    def starts(self) -> list[Expression]:
        """The start of each cleaning."""
        return [interval.start for intervals in self._times.values() for interval in intervals]

    def uses(self) -> Iterator[tuple[str, Interval, Expression]]:
        """Each use of a utility by a cleaning, with its times and its amount."""
        for unit, intervals in self._times.items():
            rule = self._setting.timeline.plant.units[unit].cleaning
            for name, used in rule.uses if rule else ():
                yield from ((name, interval, constant(used)) for interval in intervals)

    def _between_visits(self, unit: Unit, rule: Cleaning) -> Iterator[Interval]:
        program, timeline = self._program, self._setting.timeline
        visits = [turn.visit for turn in timeline.turns[unit.name]]
        free = constant(unit.ready)
        for cleaning in timeline.cleanings[unit.name]:
            just_before = cleaning.end - slack(cleaning.end)
            following = bisect_left(visits, just_before, key=lambda visit: visit.start)
            if following == len(visits):  # it has started under an earlier plan
                yield Interval(constant(cleaning.start), constant(cleaning.end))
                continue
            batch = self._batches[visits[following].batch.id]
            start = batch.time(cleaning.start)
            program.at_most(free, start)
            free = start + float(rule.time)
            if following:
                previous = visits[following - 1]
                _, leaves = visit_times(self._batches[previous.batch.id], previous.run)
                program.at_most(leaves, start)
            entries, _ = visit_times(batch, visits[following].run)
            for entry in entries:
                program.at_most(free, entry)
            yield Interval(start, free)

    def _keep_limits(
        self, unit: Unit, rule: Cleaning, steps: Sequence[tuple[BatchColumns, StepRun]]
    ) -> None:
        cleanings = deque(self._times[unit.name])
        periods = [[constant(unit.worked)]]
        idle_since = constant(unit.ready if unit.idle_since is None else unit.idle_since)
        for batch, run in steps:
            while cleanings and not exceeds(cleanings[0].end.before, run.start):
                idle_since = cleanings.popleft().end
                periods.append([])
            start, end = batch.steps[run.step]
            if rule.idle is not None:
                self._program.require(start - idle_since, high=float(rule.idle))
            periods[-1].append(batch.at_load(batch.mode(run).time, run))
            idle_since = end
        if rule.running is not None:
            for work in periods:
                self._program.require(total(work), high=float(rule.running))
