"""A partial schedule, and the earliest place in its gaps for one more batch.

Each unit and junction that the batch needs is given a gap, and longest paths give the earliest
times within those. Where the batch overruns a gap, it gets the next one. Times only rise, so a gap
that has failed once never needs a second look.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

from plantc.compiler.plant.routes import Route
from plantc.compiler.plant.types import Mode, Plant
from plantc.schedule.types import Batch, StepRun, Transfer

NOISE = 1e-9


class _Need(NamedTuple):
    """A unit or junction is held from the earliest of some events until the end of another."""

    resource: str
    starts: tuple[int, ...]
    end: int
    mode: Mode | None


class _Use(NamedTuple):
    start: float
    end: float
    process: str
    mode: Mode | None


class Template:
    """A route as events: the start of each step, and of each transfer."""

    def __init__(
        self, plant: Plant, route: Route, reverse: bool = False, early: Collection[str] = ()
    ) -> None:
        """Branches that share a junction or a unit take it in their order, or in reverse.

        The loads of the `early` steps move on as soon as they can, even with no junction.
        """
        self.route, self.process, self.early = route, route.process, early
        self.least = float(route.sizes.low)
        self.most = inf if route.sizes.high is None else float(route.sizes.high)
        self.events: dict[tuple[str, bool], int] = {}
        """By step, and whether it is the transfer after that step."""
        self.slopes: list[tuple[float, float]] = []
        """Of each event: its fixed time, and that for each unit of size."""
        self.follows: list[tuple[int, int]] = []
        self.waits: list[tuple[int, int, int | None, float]] = []
        self.needs: list[_Need] = []
        names = self._branch_by_branch(reverse)
        for name in names:
            self._add_step(plant, name)
        self._add_needs(plant, names)
        steps = self.process.steps
        self.firsts = [self.events[name, False] for name in names if not steps[name].predecessors]
        self.last = self.events[names[-1], False]
        self.stepped = [self.events[name, False] for name in names]

    def lengths(self, size: float) -> list[float]:
        return [fixed + slope * size for fixed, slope in self.slopes]

    def lags(self, lengths: Sequence[float]) -> list[tuple[int, int, float]]:
        """The second event is at least this long after the first."""
        found = [(first, second, lengths[first]) for first, second in self.follows]
        for later, earlier, move, wait in self.waits:
            found.append(
                (later, earlier, -wait - lengths[earlier] - (lengths[move] if move else 0))
            )
        return found

    def _branch_by_branch(self, reverse: bool) -> list[str]:
        found, waiting = [], [self.process.last_step.name]
        while waiting:
            found.append(name := waiting.pop())
            waiting += self.process.steps[name].predecessors[:: -1 if reverse else 1]
        return found[::-1]

    def _event(self, name: str, is_move: bool, fixed: float, slope: float) -> int:
        self.events[name, is_move] = len(self.slopes)
        self.slopes.append((fixed, slope))
        return len(self.slopes) - 1

    def _add_step(self, plant: Plant, name: str) -> None:
        step = self.process.steps[name]
        time = step.modes[self.route.units[name]].time.for_share(step.share)
        own = self._event(name, False, float(time.fixed), float(time.per_size))
        for earlier in step.predecessors:
            source, move = self.events[earlier, False], self.events.get((earlier, True))
            self.follows.append((move or source, own))
            if (wait := self.process.steps[earlier].wait) is not None:
                self.waits.append((own, source, move, float(wait)))
        if (junction := self.route.junctions[name]) or name in self.early:
            rate = plant.junctions[junction].rate if junction else None
            self.follows.append(
                (own, self._event(name, True, 0, float(step.share / rate) if rate else 0))
            )

    def _add_needs(self, plant: Plant, names: list[str]) -> None:
        process, units, events = self.process, self.route.units, self.events
        held: dict[str, _Need] = {}
        sharing = defaultdict(list)
        for name in names:
            step, own = process.steps[name], events[name, False]
            need = _Need(units[name], (own,), own, step.modes[units[name]])
            if process.blocking:
                starts = [own, *(events[e, True] for e in step.predecessors if (e, True) in events)]
                for earlier in step.predecessors:
                    if units[earlier] == units[name]:
                        need = held.pop(earlier)
                        starts += need.starts
                later = process.successors.get(name)
                end = events.get((name, True), -1 - events[later.name, False] if later else own)
                need = need._replace(starts=tuple(starts), end=end)
            else:
                sharing[units[name]].append(own)
            held[name] = need
            if (junction := self.route.junctions[name]) and plant.junctions[junction].rate:
                self.needs.append(_Need(junction, (events[name, True],), events[name, True], None))
                sharing[junction].append(events[name, True])
        self.needs += held.values()
        self.follows += (pair for found in sharing.values() for pair in pairwise(found))
        self.follows.sort(key=lambda pair: pair[1])


class Placed(NamedTuple):
    template: Template
    size: float
    times: Sequence[float]
    lengths: Sequence[float]

    @property
    def start(self) -> float:
        return min(self.times[first] for first in self.template.firsts)

    @property
    def end(self) -> float:
        return self.times[self.template.last] + self.lengths[self.template.last]

    def as_batch(self, name: str) -> Batch:
        route, events = self.template.route, self.template.events
        process, early = route.process, self.template.early
        spans = {
            key: (self.times[at], self.times[at] + self.lengths[at]) for key, at in events.items()
        }
        runs = tuple(StepRun(step, unit, *spans[step, False]) for step, unit in route.units.items())
        transfers = tuple(
            Transfer(step, later.name, route.junctions[step], *spans[step, True])
            for step, later in process.successors.items()
            if route.junctions[step]
            or (step in early and spans[step, True][0] < spans[later.name, False][0] - NOISE)
        )
        takes, makes = process.amounts(self.size)
        return Batch(name, process.name, self.size, takes, makes, runs, transfers)


def _until(end: int, times: Sequence[float], lengths: Sequence[float]) -> float:
    """A negative event stands for the start of another: an instant move."""
    return times[-1 - end] if end < 0 else times[end] + lengths[end]


class Board:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._step = plant, float(plant.time_resolution or 0)
        self._uses: dict[str, list[_Use]] = defaultdict(list)
        self._gaps: dict[tuple[str, str, str], float] = {}
        modes = (
            m for p in plant.processes.values() for s in p.steps.values() for m in s.modes.values()
        )
        self._has_gaps = bool(plant.changeover_rules) or any(mode.setup_time for mode in modes)

    def place(
        self, template: Template, size: float, release: float, floor: Sequence[float] | None = None
    ) -> Placed | None:
        """`floor` holds a time for each event, which it will not precede."""
        lengths, process, needs = template.lengths(size), template.process.name, template.needs
        times, lags = list(floor or [release] * len(lengths)), template.lags(lengths)
        lines = [self._uses[need.resource] for need in needs]
        places = [-1] * len(needs)
        limits = [-inf] * len(needs)
        while self._settle(template, times, lags):
            is_placed = True
            for index, need in enumerate(needs):
                until = _until(need.end, times, lengths)
                if until > limits[index] + NOISE:
                    line, is_placed = lines[index], False
                    length = (
                        until - max(times[at] for at in need.starts)
                        if need.end in need.starts
                        else 0
                    )
                    first = max(places[index] + 1, bisect_left(line, (until - NOISE,)))
                    gap = self._gap_from(line, first, process, need, length)
                    if gap is None:
                        return None
                    places[index], opens, limits[index] = gap
                    for at in need.starts:
                        times[at] = max(times[at], opens)
            if is_placed:
                return Placed(template, size, times, lengths)
        return None

    def add(self, placed: Placed) -> None:
        for resource, use in self._taken(placed):
            line = self._uses[resource]
            line.insert(bisect_right(line, use[:2], key=lambda each: each[:2]), use)

    def remove(self, placed: Placed) -> None:
        for resource, use in self._taken(placed):
            line = self._uses[resource]
            del line[line.index(use, bisect_left(line, use[:2]))]

    def just_in_time(self, placed: Placed) -> Placed:
        """A first step that would only hold its unit starts as late as it can."""
        template, times = placed.template, list(placed.times)
        if template.process.blocking:
            lags = template.lags(placed.lengths)
            for first in template.firsts:
                latest = min(
                    (times[b] - lag for a, b, lag in lags if a == first), default=times[first]
                )
                steps = (latest + NOISE) // self._step * self._step if self._step else latest
                times[first] = max(times[first], steps)
        return placed._replace(times=times)

    def soonest(self, unit: str, after: float, length: float) -> float:
        """Roughly when a unit could finish some work."""
        line = self._uses[unit]
        for at in range(max(0, bisect_left(line, (after,)) - 1), len(line)):
            if after + length <= line[at].start + NOISE:
                break
            after = max(after, line[at].end)
        return after + length

    def _taken(self, placed: Placed) -> list[tuple[str, _Use]]:
        template, times = placed.template, placed.times
        return [
            (
                resource,
                _Use(
                    min(times[at] for at in starts),
                    _until(end, times, placed.lengths),
                    template.process.name,
                    mode,
                ),
            )
            for resource, starts, end, mode in template.needs
        ]

    def _settle(
        self, template: Template, times: list[float], lags: list[tuple[int, int, float]]
    ) -> bool:
        """False if the waits and the resolution leave no times."""
        for _ in range(4 * len(times) if self._step else len(times) + 1):
            is_settled = True
            for first, second, lag in lags:
                if times[first] + lag > times[second] + NOISE:
                    times[second] = times[first] + lag
                    is_settled &= not template.process.has_waits
            for at in template.stepped if self._step else ():
                if (stepped := ceil(times[at] / self._step - NOISE) * self._step) > times[
                    at
                ] + NOISE:
                    times[at], is_settled = stepped, False
            if is_settled:
                return True
        return False

    def _gap_from(
        self, line: list[_Use], first: int, process: str, need: _Need, length: float
    ) -> tuple[int, float, float] | None:
        """The first gap that may do: its place, and the times between which it is free."""
        for at in range(first, len(line) + 1):
            opens = line[at - 1].end if at else 0.0
            closes = line[at].start if at < len(line) else inf
            if self._has_gaps and need.mode:
                opens += self._gap(line[at - 1].process if at else None, process, need.mode)
                if at < len(line) and (mode := line[at].mode):
                    closes -= self._gap(process, line[at].process, mode)
                    closes -= 0 if closes > opens else 1  # its order would be unclear
            if opens < inf and opens + length <= closes + NOISE:
                return at, opens, closes
        return None

    def _gap(self, before: str | None, after: str, mode: Mode) -> float:
        setup = float(mode.setup_time) if before != after else 0.0
        if before is None:
            return setup
        if (key := (mode.unit, before, after)) not in self._gaps:
            changeover = self._plant.changeover(*key)
            self._gaps[key] = inf if changeover.forbidden else float(changeover.time)
        return self._gaps[key] + setup
