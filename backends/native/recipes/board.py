"""A partial schedule, and the earliest place in its gaps for one more batch.

Each unit and junction that the batch needs is given a gap, and longest paths give the earliest
times within those. Where the batch overruns a gap, it gets the next one. Times only rise, so a gap
that has failed once never needs a second look.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from math import ceil, inf
from operator import attrgetter
from typing import NamedTuple

from plantc.backends.native.tolerances import ROUNDING
from plantc.compiler.plant.routes import Route
from plantc.compiler.plant.types import Mode, Plant
from plantc.schedule.types import Batch, StepRun, Transfer

Lag = tuple[int, int, float]
"""Two events and a time: the second starts at least this long after the first."""
_LATE_START_TRIALS = 8
"""The latest start that keeps a batch's end is found by so many steps of bisection."""
_MOVE, _STEP = True, False
"""The second part of a key of `Template.events`."""


class _Duration(NamedTuple):
    fixed: float
    per_size: float


class _Wait(NamedTuple):
    """A step starts at most `limit` after the end of an earlier one, and any transfer between."""

    later: int
    earlier: int
    transfer: int | None
    limit: float


class _Need(NamedTuple):
    """A unit or junction is held from the earliest of some events until the end of another."""

    resource: str
    starts: tuple[int, ...]
    end: int
    """An event, or `_start_of` one."""
    mode: Mode | None


class _Use(NamedTuple):
    """A batch holds a unit or junction."""

    start: float
    end: float
    process: str
    mode: Mode | None


class _Gap(NamedTuple):
    """A free stretch of a unit or junction, less any changeovers."""

    position: int
    """The number of uses before it."""
    opens: float
    closes: float


def _start_of(event: int) -> int:
    """The end of a need that lasts until an event starts, as where a load moves in no time."""
    return -1 - event


def _held_until(end: int, times: Sequence[float], lengths: Sequence[float]) -> float:
    if end < 0:
        return times[-1 - end]  # which undoes `_start_of`
    return times[end] + lengths[end]


class Template:
    """A route as events: the start of each step, and of each transfer.

    Branches that share a junction or a unit take it in their order, or in `reverse`. The loads of
    the `early` steps move on as soon as they can, even with no junction.
    """

    def __init__(
        self, plant: Plant, route: Route, reverse: bool = False, early: Collection[str] = ()
    ) -> None:
        self.route = route
        self.process = route.process
        self.early = early
        self.least = float(route.sizes.low)
        self.most = inf if route.sizes.high is None else float(route.sizes.high)
        self.events: dict[tuple[str, bool], int] = {}
        """The events' numbers: by step, and whether it is the transfer after that step."""
        self.slopes: list[_Duration] = []
        """The duration of each event."""
        self.follows: list[tuple[int, int]] = []
        """Pairs of events, of which the second starts once the first has ended."""
        self.waits: list[_Wait] = []
        self.needs: list[_Need] = []

        names = self._branch_by_branch(reverse)
        for name in names:
            self._add_step(plant, name)
        self._add_needs(plant, names)

        steps = self.process.steps
        self.stepped = [self.events[name, _STEP] for name in names]
        """The events that are steps, and so keep to the time resolution."""
        self.firsts = [self.events[name, _STEP] for name in names if not steps[name].predecessors]
        self.last = self.stepped[-1]

    def lengths(self, size: float) -> list[float]:
        """The duration of each event, for a batch of this size."""
        return [fixed + per_size * size for fixed, per_size in self.slopes]

    def lags(self, lengths: Sequence[float]) -> list[Lag]:
        """The precedences and the limits on waiting, for events of these durations."""
        lags = [(first, second, lengths[first]) for first, second in self.follows]
        for later, earlier, transfer, limit in self.waits:
            transfer_time = 0 if transfer is None else lengths[transfer]
            lags.append((later, earlier, -limit - lengths[earlier] - transfer_time))
        return lags

    def _branch_by_branch(self, reverse: bool) -> list[str]:
        """The steps, each after its predecessors."""
        backwards = []
        waiting = [self.process.last_step.name]
        while waiting:
            name = waiting.pop()
            backwards.append(name)
            predecessors = self.process.steps[name].predecessors
            waiting += reversed(predecessors) if reverse else predecessors
        return backwards[::-1]

    def _add_event(self, name: str, is_move: bool, duration: _Duration) -> int:
        event = len(self.slopes)
        self.events[name, is_move] = event
        self.slopes.append(duration)
        return event

    def _add_step(self, plant: Plant, name: str) -> None:
        step = self.process.steps[name]
        time = step.modes[self.route.units[name]].time.for_share(step.share)
        event = self._add_event(name, _STEP, _Duration(float(time.fixed), float(time.per_size)))
        for predecessor in step.predecessors:
            earlier = self.events[predecessor, _STEP]
            transfer = self.events.get((predecessor, _MOVE))
            self.follows.append((earlier if transfer is None else transfer, event))
            limit = self.process.steps[predecessor].wait
            if limit is not None:
                self.waits.append(_Wait(event, earlier, transfer, float(limit)))

        junction = self.route.junctions[name]
        if junction or name in self.early:
            rate = plant.junctions[junction].rate if junction else None
            duration = _Duration(fixed=0, per_size=float(step.share / rate) if rate else 0)
            self.follows.append((event, self._add_event(name, _MOVE, duration)))

    def _add_needs(self, plant: Plant, names: list[str]) -> None:
        unit_needs: dict[str, _Need] = {}
        events_on = defaultdict(list)
        for name in names:
            unit = self.route.units[name]
            event = self.events[name, _STEP]
            need = _Need(unit, (event,), event, self.process.steps[name].modes[unit])
            if self.process.blocking:
                need = self._blocking_need(name, need, unit_needs)
            else:
                events_on[unit].append(event)
            unit_needs[name] = need

            junction = self.route.junctions[name]
            if junction and plant.junctions[junction].rate:
                transfer = self.events[name, _MOVE]
                self.needs.append(_Need(junction, (transfer,), transfer, None))
                events_on[junction].append(transfer)
        self.needs += unit_needs.values()
        for events in events_on.values():
            self.follows += pairwise(events)
        self.follows.sort(key=lambda pair: pair[1])

    def _blocking_need(self, name: str, need: _Need, unit_needs: dict[str, _Need]) -> _Need:
        """A step's need, from when its first load comes in until its own load has left.

        It takes over the need of a predecessor on the same unit, which leaves `unit_needs`.
        """
        events, units = self.events, self.route.units
        predecessors = self.process.steps[name].predecessors
        starts = [events[name, _STEP]]
        starts += [events[earlier, _MOVE] for earlier in predecessors if (earlier, _MOVE) in events]
        for earlier in predecessors:
            if units[earlier] == units[name]:
                need = unit_needs.pop(earlier)
                starts += need.starts

        if (name, _MOVE) in events:
            end = events[name, _MOVE]
        elif successor := self.process.successors.get(name):
            end = _start_of(events[successor.name, _STEP])
        else:
            end = events[name, _STEP]
        return need._replace(starts=tuple(starts), end=end)


class Placed(NamedTuple):
    """A batch with its route and size, and the start and duration of each event."""

    template: Template
    size: float
    times: Sequence[float]
    lengths: Sequence[float]

    @property
    def start(self) -> float:
        """The start of its first step."""
        return min(self.times[first] for first in self.template.firsts)

    @property
    def end(self) -> float:
        """The end of its last step."""
        return self.times[self.template.last] + self.lengths[self.template.last]

    def as_batch(self, name: str) -> Batch:
        """The batch as a schedule holds it."""
        route = self.template.route
        process = route.process
        runs = [StepRun(step, unit, *self._span(step, _STEP)) for step, unit in route.units.items()]
        transfers = []
        for step, successor in process.successors.items():
            junction = route.junctions[step]
            if not junction and step not in self.template.early:
                continue
            start, end = self._span(step, _MOVE)
            successor_start, _ = self._span(successor.name, _STEP)
            if junction or start < successor_start - ROUNDING:
                transfers.append(Transfer(step, successor.name, junction, start, end))
        takes, makes = process.amounts(self.size)
        return Batch(name, process.name, self.size, takes, makes, tuple(runs), tuple(transfers))

    def _span(self, step: str, is_move: bool) -> tuple[float, float]:
        event = self.template.events[step, is_move]
        return self.times[event], self.times[event] + self.lengths[event]


class PartialSchedule:
    """The times for which batches hold each unit and junction."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._resolution = float(plant.time_resolution or 0)
        self._uses: dict[str, list[_Use]] = defaultdict(list)
        self._changeover_times: dict[tuple[str, str, str], float] = {}
        steps = (step for process in plant.processes.values() for step in process.steps.values())
        has_setups = any(mode.setup_time for step in steps for mode in step.modes.values())
        self._has_changeovers = bool(plant.changeover_rules) or has_setups

    def place(self, template: Template, size: float, earliest: Sequence[float]) -> Placed | None:
        """A batch at its first times in the gaps, or None if it has none. It is not added.

        `earliest` holds a time for each event, before which it will not start.
        """
        process = template.process.name
        lengths = template.lengths(size)
        lags = template.lags(lengths)
        times = list(earliest)
        positions = [-1] * len(template.needs)
        closings = [-inf] * len(template.needs)
        while self._propagate(template, times, lags):
            fits = True
            for index, need in enumerate(template.needs):
                until = _held_until(need.end, times, lengths)
                if until <= closings[index] + ROUNDING:
                    continue
                fits = False
                least_length = 0.0
                if need.end in need.starts:
                    least_length = until - max(times[event] for event in need.starts)
                uses = self._uses[need.resource]
                first = max(positions[index] + 1, bisect_left(uses, (until - ROUNDING,)))
                gap = self._first_gap(uses, first, process, need, least_length)
                if gap is None:
                    return None
                positions[index], opens, closings[index] = gap
                for event in need.starts:
                    times[event] = max(times[event], opens)
            if fits:
                return Placed(template, size, times, lengths)
        return None

    def add(self, placed: Placed) -> None:
        """Reserves a batch's units and junctions."""
        for resource, use in _uses_of(placed):
            uses = self._uses[resource]
            uses.insert(bisect_right(uses, _interval(use), key=_interval), use)

    def remove(self, placed: Placed) -> None:
        """Frees a batch's units and junctions."""
        for resource, use in _uses_of(placed):
            uses = self._uses[resource]
            del uses[uses.index(use, bisect_left(uses, _interval(use)))]

    def with_late_first_steps(self, placed: Placed) -> Placed:
        """The batch, with each first step that would only block its unit as late as it can be."""
        template = placed.template
        times = list(placed.times)
        if template.process.blocking:
            lags = template.lags(placed.lengths)
            for event in template.firsts:
                limits = (times[second] - lag for first, second, lag in lags if first == event)
                latest = min(limits, default=times[event])
                if self._resolution:
                    latest = (latest + ROUNDING) // self._resolution * self._resolution
                times[event] = max(times[event], latest)
        return placed._replace(times=times)

    def just_in_time(self, placed: Placed) -> Placed:
        """The batch with the same end and a late start, so that its loads do not wait in units.

        A load that waits under `storage none` keeps its unit from the batches placed later.
        """
        template = placed.template
        if not (template.process.blocking and template.process.is_recipe):
            return placed
        best, too_late = placed, None
        start = self._latest_start(placed)
        for _ in range(_LATE_START_TRIALS):
            if start <= best.start + ROUNDING:
                break
            later = self.place(template, placed.size, [max(time, start) for time in placed.times])
            if later and later.end <= placed.end + ROUNDING:
                best = later
            else:
                too_late = start
            if too_late is None:
                break
            start = (best.start + too_late) / 2
        return self.with_late_first_steps(best)

    def _latest_start(self, placed: Placed) -> float:
        """The latest start with which a batch keeps its end, if nothing else is in its way."""
        template = placed.template
        latest = [placed.times[template.last]] * len(placed.times)
        for first, second in reversed(template.follows):
            latest[first] = min(latest[first], latest[second] - placed.lengths[first])
        return min(latest)

    def estimated_end(self, unit: str, ready: float, length: float) -> float:
        """When a unit could finish work of some length, if changeovers took no time."""
        uses = self._uses[unit]
        start = ready
        for position in range(max(0, bisect_left(uses, (ready,)) - 1), len(uses)):
            if start + length <= uses[position].start + ROUNDING:
                break
            start = max(start, uses[position].end)
        return start + length

    def _propagate(self, template: Template, times: list[float], lags: list[Lag]) -> bool:
        """Raises the times until they keep the lags and the resolution. Returns whether they do."""
        resolution = self._resolution
        passes = 4 * len(times) if resolution else len(times) + 1
        for _ in range(passes):
            is_settled = True
            for first, second, lag in lags:
                if times[first] + lag > times[second] + ROUNDING:
                    times[second] = times[first] + lag
                    if template.process.has_waits:  # without them all lags lead forwards
                        is_settled = False
            if resolution:
                for event in template.stepped:
                    on_grid = ceil(times[event] / resolution - ROUNDING) * resolution
                    if on_grid > times[event] + ROUNDING:
                        times[event] = on_grid
                        is_settled = False
            if is_settled:
                return True
        return False

    def _first_gap(
        self, uses: list[_Use], first: int, process: str, need: _Need, length: float
    ) -> _Gap | None:
        """The first gap of at least this length, from the position `first` on."""
        for position in range(first, len(uses) + 1):
            before = uses[position - 1] if position else None
            after = uses[position] if position < len(uses) else None
            opens = before.end if before else 0.0
            closes = after.start if after else inf
            if self._has_changeovers and need.mode:
                opens += self._time_between(before.process if before else None, process, need.mode)
                if after and after.mode:
                    closes -= self._time_between(process, after.process, after.mode)
                    if closes <= opens:
                        closes -= 1  # to refuse a batch of no duration, whose order is unclear
            if opens < inf and opens + length <= closes + ROUNDING:
                return _Gap(position, opens, closes)
        return None

    def _time_between(self, before: str | None, after: str, mode: Mode) -> float:
        """The changeover and setup between two processes, or infinity if that is forbidden."""
        setup = float(mode.setup_time) if before != after else 0.0
        if before is None:
            return setup
        key = mode.unit, before, after
        if key not in self._changeover_times:
            changeover = self._plant.changeover(*key)
            self._changeover_times[key] = inf if changeover.forbidden else float(changeover.time)
        return self._changeover_times[key] + setup


_interval = attrgetter("start", "end")


def _uses_of(placed: Placed) -> Iterator[tuple[str, _Use]]:
    """Each unit or junction that a batch holds, with its use."""
    template = placed.template
    for need in template.needs:
        start = min(placed.times[event] for event in need.starts)
        end = _held_until(need.end, placed.times, placed.lengths)
        yield need.resource, _Use(start, end, template.process.name, need.mode)
