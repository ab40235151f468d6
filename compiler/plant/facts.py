"""Lowers `batch` statements to the two things that methods honour: started batches, and pins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.earlier_plan import Begun, BegunTransfer, Commitment, EarlierPlan
from plantc.compiler.plant.harmless_facts import is_harmless
from plantc.compiler.plant.stated import Pin, StatedBatch
from plantc.compiler.plant.types import ONE, ZERO, Flow, Plant
from plantc.compiler.tolerances import ROUNDED_TIME


def with_facts(plant: Plant) -> Plant:
    """The plant with the `past` and the `pins` that follow from its statements alone."""
    if not plant.stated:
        return plant
    found = (begun_batch(plant, stated) for stated in plant.stated.values())
    started = by_start(batch for batch in found if batch)
    past = EarlierPlan(ZERO, started, (), {}, has_plan=False, fixed_ids=plant.fixed_ids)
    return replace(plant, past=past if started else None, pins=pins_of(plant, started, ZERO))


def by_start(batches: Iterable[Commitment]) -> tuple[Commitment, ...]:
    """Some batches in the order in which they start."""
    return tuple(sorted(batches, key=lambda batch: batch.start))


def pins_of(plant: Plant, started: Iterable[Commitment], now: Fraction) -> dict[str, Pin]:
    """A pin for each statement that asks for more than the started batches hold."""
    by_id = {batch.id: batch for batch in started}
    pins = {}
    for stated in plant.stated.values():
        begun = by_id.get(stated.id)
        units, starts = {}, {}
        for name, step in stated.steps.items():
            if begun and name not in begun.steps_to_go:
                continue
            if step.unit is not None:
                units[name] = step.unit
            if (start := step.started if step.start is None else step.start) is not None:
                starts[name] = start
        if units or starts or not begun:
            is_open = not begun and not _is_plain_pin(plant, stated, now, bool(by_id))
            size = begun.size if begun else stated.size
            pins[stated.id] = Pin(
                stated.id, stated.process, stated.span, size, units, starts, has_open_facts=is_open
            )
    return pins


def _is_plain_pin(plant: Plant, stated: StatedBatch, now: Fraction, others_began: bool) -> bool:
    """Whether a statement is met only by a whole batch that runs from now on by every rule."""
    if not stated.has_facts:
        return True
    is_to_come = all(time >= now for time in stated.past_times)
    return is_to_come and not others_began and is_harmless(plant, stated)


def begun_batch(
    plant: Plant,
    stated: StatedBatch,
    planned: Commitment | None = None,
    begun: Commitment | None = None,
) -> Commitment | None:
    """All that is settled of a stated batch. None if nothing is, or if a fact leaves a choice.

    `planned` is the whole batch of that id in an earlier plan, and `begun` its started part.
    """
    return _Settling(plant, stated, planned, begun).commitment()


class _Settling:
    """Fills in a statement from the plan, and from the model where that leaves no choice."""

    def __init__(
        self,
        plant: Plant,
        stated: StatedBatch,
        planned: Commitment | None,
        begun: Commitment | None,
    ) -> None:
        self._plant, self._stated, self._planned, self._begun = plant, stated, planned, begun
        self._process = plant.processes[stated.process]
        self._units: dict[str, str] = {}
        self._size = ZERO
        self._steps: dict[str, Begun] = {}

    def commitment(self) -> Commitment | None:
        stated, process = self._stated, self._process
        starts = {name: self._start(name) for name in process.steps}
        begun = [n for n in starts if starts[n] is not None or stated.step(n).ended is not None]
        if not begun or not self._settle_units(begun) or not self._settle_size(begun):
            return None
        for name in begun:
            self._steps[name] = self._begun_step(name, starts[name])
        for name in begun:
            self._steps[name] = self._steps[name]._replace(end=self._end(name))
        takes = self._amounts(process.takes, self._planned.takes if self._planned else None)
        makes = self._amounts(process.makes, self._planned.makes if self._planned else None)
        if takes is None or makes is None:
            return None
        transfers = dict(self._transfers())
        fed = {process.successors[name].name for name in transfers} - self._steps.keys()
        left_out = process.steps.keys() if stated.scrapped is not None else stated.over
        return Commitment(
            stated.id,
            stated.process,
            self._size,
            takes={name: amount * self._part_taken() for name, amount in takes.items()},
            makes=dict(self._outputs(makes)),
            steps=self._steps,
            transfers=transfers,
            units=self._units,
            filling=frozenset(fed if process.blocking else ()),
            left_out=frozenset(left_out - self._steps.keys()),
            scrapped=stated.scrapped,
            is_stated=True,
        )

    def _start(self, name: str) -> Fraction | None:
        stated, own = self._stated, self._stated.step(name)
        if own.started is not None:
            return own.started
        if own.start is not None and stated.is_fact(name):
            return own.start
        if self._begun is None or name not in self._begun.steps:
            return None
        start = self._begun.steps[name].start
        if own.ended is not None and own.ended < start:
            return None
        is_too_late = stated.scrapped is not None and start >= stated.scrapped
        return None if is_too_late and start > self._begun.start else start

    def _settle_units(self, begun: list[str]) -> bool:
        """A step that is still to come gets any unit, which binds no method."""
        size = self._stated.size
        for name, step in self._process.steps.items():
            unit = self._stated.step(name).unit
            if unit is None and self._planned and self._planned.units.get(name) in step.modes:
                unit = self._planned.units[name]
            if unit is None:
                fitting = [
                    mode.unit
                    for mode in step.modes.values()
                    if size is None or size in self._process.sizes_on(step, mode)
                ]
                unit, *others = fitting or step.modes
                if others and name in begun:
                    return False
            self._units[name] = unit
        return True

    def _settle_size(self, begun: list[str]) -> bool:
        if self._stated.size is not None:
            self._size = self._stated.size
        elif self._planned:
            self._size = self._planned.size
        else:
            sizes = self._process.size
            for name, step in self._process.steps.items():
                if name in begun or len(step.modes) == 1:
                    sizes &= self._process.sizes_on(step, step.modes[self._units[name]])
            self._size = sizes.low
            return sizes.low == sizes.high
        return True

    def _begun_step(self, name: str, start: Fraction | None) -> Begun:
        """A step of which only the end is known has taken as long as the model says."""
        if start is None:
            start = (self._stated.step(name).ended or ZERO) - self._work(name)
        unit = self._units[name]
        before = self._begun.steps.get(name) if self._begun else None
        is_as_planned = before is not None and (before.place, before.start) == (unit, start)
        return Begun(unit, start, before.changeover if before and is_as_planned else None)

    def _work(self, name: str) -> Fraction:
        step = self._process.steps[name]
        return step.modes[self._units[name]].time.at(step.share * self._size)

    def _worked_by(self, name: str, time: Fraction) -> Fraction:
        """The time for which a step has worked by then, if it has not ended."""
        unit, start = self._units[name], self._steps[name].start
        if time <= start:
            return ZERO
        if self._plant.pauses(self._process.steps[name].modes[unit]):
            return Calendar(self._plant.units[unit].down, start, time).total
        return time - start

    def _is_running(self, name: str, time: Fraction) -> bool:
        """Whether a step that has begun ends after a time."""
        if (ended := self._stated.step(name).ended) is not None:
            return ended > time + ROUNDED_TIME
        is_unfinished = self._worked_by(name, time) < self._work(name) - ROUNDED_TIME
        return is_unfinished or self._steps[name].start > time

    @property
    def _is_line(self) -> bool:
        last = self._process.last_step
        return last.modes[self._units[last.name]].rate is not None

    def _end(self, name: str) -> Fraction | None:
        """The end of a step, unless it ends as the model says."""
        stated, ended = self._stated, self._stated.step(name).ended
        if ended is None and name in stated.over:
            later = self._process.successors[name].name
            while later not in self._steps:
                later = self._process.successors[later].name
            if self._is_running(name, self._steps[later].start):
                return max(self._steps[name].start, self._steps[later].start)
        if stated.scrapped is not None:
            never_ends = ended is None and name == self._process.last_step.name
            if self._is_running(name, stated.scrapped) or (never_ends and not self._is_line):
                return max(self._steps[name].start, stated.scrapped)
        return ended

    def _amounts(
        self, flows: Mapping[str, Flow], planned: Mapping[str, Fraction] | None
    ) -> dict[str, Fraction] | None:
        """What the batch takes or makes if all goes well. None if that is still to be chosen."""
        if all(flow.is_fixed for flow in flows.values()):
            return {name: flow.low * self._size for name, flow in flows.items()}
        if planned is None or self._planned is None:
            return None
        has_yield = self._stated.yielded is not None and flows is self._process.makes
        total = self._planned.size if has_yield else sum(planned.values(), ZERO)
        return {name: planned[name] * self._size / total if total else ZERO for name in flows}

    def _part_taken(self) -> Fraction:
        """A line that is scrapped has taken only a part."""
        scrapped, name = self._stated.scrapped, self._process.last_step.name
        if scrapped is None or not self._is_line:
            return ONE
        ended = self._stated.step(name).ended
        whole = self._work(name) if ended is None else self._worked_by(name, ended)
        return min(ONE, self._worked_by(name, scrapped) / whole) if whole else ONE

    def _outputs(self, usual: Mapping[str, Fraction]) -> Iterator[tuple[str, Fraction]]:
        stated, last = self._stated, self._steps.get(self._process.last_step.name)
        for position, (name, amount) in enumerate(usual.items()):
            after = self._process.makes[name].after
            if position == 0 and stated.yielded is not None:
                yield name, stated.yielded
            elif stated.scrapped is None:
                yield name, amount
            elif after is not None:
                yield name, amount if last and last.start + after < stated.scrapped else ZERO
            else:
                yield name, amount * self._part_taken() if self._is_line else ZERO

    def _transfers(self) -> Iterator[tuple[str, BegunTransfer]]:
        """The plan's transfers that still fit, and one between any other two begun steps."""
        for name in self._steps:
            if name in self._process.successors:
                fitting = (each for each in self._ways_out(name) if self._fits(name, each))
                if transfer := next(fitting, None):
                    yield name, transfer

    def _ways_out(self, name: str) -> Iterator[BegunTransfer]:
        later = self._process.successors[name].name
        if self._begun and name in self._begun.transfers:
            yield self._begun.transfers[name]
        if later in self._steps and self._units[name] != self._units[later]:
            planned = self._planned.transfers.get(name) if self._planned else None
            preferred = [planned.place] if planned and planned.place else []
            for junction in (*preferred, *self._plant.junctions):
                start = self._steps[later].start - self._time_to_move(name, junction)
                yield BegunTransfer(junction, start)

    def _time_to_move(self, name: str, junction: str | None) -> Fraction:
        rate = self._plant.junctions[junction].rate if junction else None
        return self._process.steps[name].share * self._size / rate if rate else ZERO

    def _fits(self, name: str, transfer: BegunTransfer) -> bool:
        later = self._process.successors[name].name
        if transfer.place is not None:
            junction = self._plant.junctions[transfer.place]
            source, target = self._units[name], self._units[later]
            if source not in junction.sources or target not in junction.targets:
                return False
        if self._is_running(name, transfer.start):
            return False
        if later not in self._steps:
            return not self._stated.is_fact(later)
        end = transfer.start + self._time_to_move(name, transfer.place)
        return end <= self._steps[later].start + ROUNDED_TIME
