"""The ways to complete the facts that leave a unit, a size or a start to the method.

Which rules such a fact breaks depends on that choice, so each choice makes a plant of its own.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice, product
from math import ceil, floor
from typing import NamedTuple

from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.earlier_plan import Begun, Commitment, EarlierPlan
from plantc.compiler.plant.facts import begun_batch, by_start, pins_of
from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.types import ONE, ZERO, Flow, Plant, Range, Step

_MOST_PLANTS = 32
_MOST_WAYS = 200
"""The combinations of units, a size and a start that are looked at for one batch."""
_MOST_SIZES = 6
"""Up to this many sizes on the resolution, each is tried."""

_Visit = tuple[str, Fraction, Fraction]
"""A unit, and roughly when a step starts and ends on it."""


class Completions(NamedTuple):
    """Some plants whose facts leave nothing open. Their schedules are those of the model."""

    plants: list[Plant]
    is_all: bool
    """Whether each schedule of the model is a schedule of one of them."""


class _Way(NamedTuple):
    batch: Commitment
    visits: list[_Visit]
    clashes: int
    """The stops, started steps and pinned steps that are in its way."""


def completions(plant: Plant, names: Collection[str] | None = None) -> Completions | None:
    """The completions of a plant, the likeliest first. None if it has no facts to complete.

    `names` are the batches to complete, by default all with open facts.
    """
    found = _ways_of(plant, open_facts(plant) if names is None else names)
    if not found:
        return None
    first = _apart(found)
    others = (ways for ways in product(*(each.ways for each in found)) if ways != first)
    chosen = [first, *islice(others, _MOST_PLANTS)]
    is_all = len(chosen) <= _MOST_PLANTS and all(each.is_all for each in found)
    chosen.sort(key=lambda ways: sum(_clashes(way, ways[:at]) for at, way in enumerate(ways)))
    plants = [_with_started(plant, [way.batch for way in ways]) for ways in chosen[:_MOST_PLANTS]]
    return Completions(plants, is_all)


def likeliest(plant: Plant, names: Collection[str]) -> list[Commitment]:
    """For each of some batches that has a time: the largest size, on free units if any are."""
    return [way.batch for way in _apart(_ways_of(plant, names))]


def open_facts(plant: Plant) -> list[str]:
    """The ids of the batches whose facts leave a choice."""
    return [name for name, pin in plant.pins.items() if pin.has_open_facts]


def _ways_of(plant: Plant, names: Collection[str]) -> list[_Ways]:
    taken = list(_fixed_visits(plant)) if names else []
    found = (_Ways(plant, plant.stated[name], taken) for name in names)
    return [each for each in found if each.ways]


def _apart(found: list[_Ways]) -> tuple[_Way, ...]:
    """For each batch in turn, the way that clashes least with those before it."""
    chosen: tuple[_Way, ...] = ()
    for each in found:
        chosen += (min(each.ways, key=partial(_clashes, others=chosen)),)
    return chosen


def _clashes(way: _Way, others: Iterable[_Way]) -> int:
    return way.clashes + sum(_overlaps(way.visits, other.visits) for other in others)


def _overlaps(visits: list[_Visit], others: list[_Visit]) -> int:
    return sum(
        unit == other_unit and start < other_end and other_start < end
        for unit, start, end in visits
        for other_unit, other_start, other_end in others
    )


def _visits(plant: Plant, batch: Commitment) -> Iterator[_Visit]:
    for name, (unit, start, _, end) in batch.steps.items():
        step = plant.processes[batch.process].steps[name]
        yield unit, start, start + _work(step, unit, batch.size) if end is None else end


def _fixed_visits(plant: Plant) -> Iterator[_Visit]:
    for batch in plant.past.started if plant.past else ():
        yield from _visits(plant, batch)
    for pin in plant.pins.values():
        for name, start in pin.starts.items():
            if (unit := pin.units.get(name)) and not pin.has_open_facts:
                process = plant.processes[pin.process]
                size = pin.size or process.largest_size or ZERO
                yield unit, start, start + _work(process.steps[name], unit, size)


def _work(step: Step, unit: str, size: Fraction) -> Fraction:
    return step.modes[unit].time.at(step.share * size)


def _with_started(plant: Plant, batches: list[Commitment]) -> Plant:
    past = plant.past or EarlierPlan(ZERO, (), (), {}, has_plan=False, fixed_ids=plant.fixed_ids)
    started, names = by_start([*past.started, *batches]), {batch.id for batch in batches}
    planned = tuple(batch for batch in past.planned if batch.id not in names)
    pins = {name: pin for name, pin in plant.pins.items() if name not in names}
    pins |= {name: pin for name, pin in pins_of(plant, started, past.now).items() if name in names}
    return replace(plant, past=replace(past, started=started, planned=planned), pins=pins)


class _Ways:
    """The ways in which one stated batch can have started."""

    def __init__(self, plant: Plant, stated: StatedBatch, taken: list[_Visit]) -> None:
        self._plant, self._stated = plant, stated
        self._process = process = plant.processes[stated.process]
        flows = (*process.takes.values(), *process.makes.values())
        self.is_all = all(flow.is_fixed for flow in flows)
        timed = [name for name, step in stated.steps.items() if step.is_fact]
        if stated.scrapped is not None:
            timed += [name for name, step in stated.steps.items() if step.start is not None]
        self._needs_a_start = stated.scrapped is not None and not timed
        if self._needs_a_start:  # it is scrapped in its first step
            timed = [next(iter(process.steps))]
        self._begun = list(dict.fromkeys(timed))
        self.is_all &= all(stated.step(name).started is not None for name in self._begun)
        found = list(islice(self._batches(), _MOST_WAYS)) if self._begun else []
        self.is_all &= len(found) < _MOST_WAYS
        self.ways = sorted(self._ways(found, taken), key=lambda way: way.clashes)

    def _ways(self, batches: list[Commitment | None], taken: list[_Visit]) -> Iterator[_Way]:
        """All on the same units have the clashes of the largest, so that it stays first."""
        largest: dict[tuple[str, ...], _Way] = {}
        for batch in filter(None, batches):
            units = tuple(step.place for step in batch.steps.values())
            if units not in largest:
                largest[units] = self._way(batch, taken)
            yield largest[units]._replace(batch=batch)

    def _way(self, batch: Commitment, taken: list[_Visit]) -> _Way:
        visits, units = list(_visits(self._plant, batch)), self._plant.units
        stops = sum(
            Calendar(units[unit].down, start, end).total < end - start
            for unit, start, end in visits
        )
        return _Way(batch, visits, stops + _overlaps(visits, taken))

    def _batches(self) -> Iterator[Commitment | None]:
        """One that is scrapped with no start has run for as long as it could, or not at all."""
        stated, process = self._stated, self._process
        options = [
            [unit] if (unit := stated.step(name).unit) else list(process.steps[name].modes)
            for name in self._begun
        ]
        for has_run in (True, False) if self._needs_a_start else (True,):
            for chosen in product(*options):
                units = dict(zip(self._begun, chosen, strict=True))
                yield from (self._batch(units, size, has_run) for size in self._sizes(units))

    def _batch(self, units: dict[str, str], size: Fraction, has_run: bool) -> Commitment | None:
        stated, process = self._stated, self._process
        steps = {}
        if self._needs_a_start and stated.scrapped is not None:
            [(name, unit)] = units.items()
            work = _work(process.steps[name], unit, size) if has_run else ZERO
            steps[name] = Begun(unit, max(stated.scrapped - work, min(ZERO, stated.scrapped)))
        takes, makes = _amounts(process.takes, size), self._outputs(size)
        batch = Commitment(stated.id, process.name, size, takes, makes, steps, {}, units)
        return begun_batch(self._plant, stated, batch, batch if steps else None)

    def _outputs(self, size: Fraction) -> dict[str, Fraction]:
        """What the batch makes. With a `yielded`, the other outputs make up the rest."""
        flows, yielded = dict(self._process.makes), self._stated.yielded
        if yielded is not None and size:
            name, first = next(iter(flows.items()))
            part = min(first.high, max(first.low, yielded / size))
            flows[name] = replace(first, low=part, high=part)
        return _amounts(flows, size)

    def _sizes(self, units: Mapping[str, str]) -> list[Fraction]:
        """The sizes to try on some units, the largest first."""
        process, plant = self._process, self._plant
        sizes = Range(ZERO, process.largest_size)
        for name, unit in units.items():
            sizes &= process.sizes_on(process.steps[name], process.steps[name].modes[unit])
        if (size := self._stated.size) is not None:
            is_free = any(self._stated.step(name).unit is None for name in units)
            self.is_all &= size in sizes or not is_free
            return [size] if size in sizes or not is_free or not self._fits_somewhere(size) else []
        for name, own in self._stated.steps.items():
            if own.unit and not self._stated.is_fact(name):
                sizes &= process.sizes_on(process.steps[name], process.steps[name].modes[own.unit])
        needs = list(suggested_sizes(plant, self._stated, units))
        high = max([sizes.low, *needs]) if sizes.high is None else sizes.high
        found = {high, sizes.low, *(need for need in needs if need in sizes)}
        is_all = sizes.low == sizes.high
        if step := plant.quantity_resolution:
            steps = range(ceil(sizes.low / step), floor(high / step) + 1)
            is_all = sizes.high is not None and len(steps) <= _MOST_SIZES
            found = {ceil(each / step) * step for each in found} | {floor(high / step) * step}
            found |= {count * step for count in steps} if is_all else set()
        self.is_all &= is_all or sizes.is_empty
        return sorted((each for each in found if each in sizes), reverse=True)

    def _fits_somewhere(self, size: Fraction) -> bool:
        process = self._process
        steps = (process.steps[name] for name in self._begun)
        return all(
            any(size in process.sizes_on(step, mode) for mode in step.modes.values())
            for step in steps
        )


def suggested_sizes(
    plant: Plant, stated: StatedBatch, units: Mapping[str, str]
) -> Iterator[Fraction]:
    """The sizes that explain a batch's yield or its times on some units, or fill the orders."""
    process = plant.processes[stated.process]
    if stated.yielded:
        yield stated.yielded / next(iter(process.makes.values())).high
    for name, unit in units.items():
        step, own = process.steps[name], stated.step(name)
        time = step.modes[unit].time.for_share(step.share)
        if own.started is not None and own.ended is not None and time.per_size:
            yield (own.ended - own.started - time.fixed) / time.per_size
    yield from (plant.shortfall[name] / flow.high for name, flow in process.makes.items())


def _amounts(flows: Mapping[str, Flow], size: Fraction) -> dict[str, Fraction]:
    """The amounts of one side of a batch, with each range filled to the same degree."""
    least = sum((flow.low for flow in flows.values()), ZERO)
    spread = sum((flow.high - flow.low for flow in flows.values()), ZERO)
    degree = min(ONE, max(ZERO, (1 - least) / spread)) if spread else ZERO
    return {
        name: (each.low + degree * (each.high - each.low)) * size for name, each in flows.items()
    }
