"""The ways to complete the facts that leave a unit, a size or a start to the method.

Which rules such a fact breaks depends on that choice, so each choice makes a plant of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from math import ceil, floor
from typing import NamedTuple

from plantc.compiler.plant.earlier_plan import Begun, Commitment, EarlierPlan
from plantc.compiler.plant.facts import begun_batch, by_start, pins_of
from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.types import ONE, ZERO, Flow, Plant, Range

_MOST_PLANTS = 32
_MOST_SIZES = 6
"""Up to this many sizes on the resolution, each is tried."""


class Completions(NamedTuple):
    """Some plants whose facts leave nothing open. Their schedules are those of the model."""

    plants: list[Plant]
    is_all: bool
    """Whether each schedule of the model is a schedule of one of them."""


def completions(plant: Plant) -> Completions | None:
    """The completions of a plant, the likeliest first. None if it has no facts to complete."""
    stated = [plant.stated[name] for name, pin in plant.pins.items() if pin.has_open_facts]
    ways = [_Ways(plant, each) for each in stated]
    ways = [each for each in ways if each.batches]
    if not ways:
        return None
    chosen = list(islice(product(*(each.batches for each in ways)), _MOST_PLANTS + 1))
    is_all = len(chosen) <= _MOST_PLANTS and all(each.is_all for each in ways)
    if len(chosen) > _MOST_PLANTS:
        chosen.insert(0, _apart(ways))
    chosen.sort(key=_shared_units)
    return Completions([_with_started(plant, each) for each in chosen[:_MOST_PLANTS]], is_all)


def _shared_units(batches: tuple[Commitment, ...]) -> int:
    units = [step.place for batch in batches for step in batch.steps.values()]
    return len(units) - len(set(units))


def _apart(ways: list[_Ways]) -> tuple[Commitment, ...]:
    """A way for each batch in turn that shares the fewest units with those before it."""
    chosen: tuple[Commitment, ...] = ()
    for each in ways:
        chosen = min(((*chosen, batch) for batch in each.batches), key=_shared_units)
    return chosen


def _with_started(plant: Plant, batches: tuple[Commitment, ...]) -> Plant:
    past = plant.past or EarlierPlan(ZERO, (), (), {}, has_plan=False, fixed_ids=plant.fixed_ids)
    started, names = by_start([*past.started, *batches]), {batch.id for batch in batches}
    planned = tuple(batch for batch in past.planned if batch.id not in names)
    pins = {name: pin for name, pin in plant.pins.items() if name not in names}
    pins |= {name: pin for name, pin in pins_of(plant, started, past.now).items() if name in names}
    return replace(plant, past=replace(past, started=started, planned=planned), pins=pins)


class _Ways:
    """The ways in which one stated batch can have started."""

    def __init__(self, plant: Plant, stated: StatedBatch) -> None:
        self._plant, self._stated = plant, stated
        self._process = process = plant.processes[stated.process]
        flows = (*process.takes.values(), *process.makes.values())
        self.is_all = all(flow.is_fixed for flow in flows)
        timed = [name for name, step in stated.steps.items() if step.is_fact]
        if stated.scrapped is not None:
            timed += [name for name, step in stated.steps.items() if step.start is not None]
        self._starts: dict[str, Fraction] = {}
        if stated.scrapped is not None and not timed:  # it is scrapped as it starts
            self._starts = {next(iter(process.steps)): stated.scrapped}
        self._begun = list(dict.fromkeys([*timed, *self._starts]))
        has_times = all(stated.step(name).started is not None for name in self._begun)
        self.is_all &= has_times
        found = list(islice(self._batches(), _MOST_PLANTS + 1)) if self._begun else []
        self.batches = [batch for batch in found if batch]

    def _batches(self) -> Iterator[Commitment | None]:
        stated, process = self._stated, self._process
        options = [
            [unit] if (unit := stated.step(name).unit) else list(process.steps[name].modes)
            for name in self._begun
        ]
        for chosen in product(*options):
            units = dict(zip(self._begun, chosen, strict=True))
            for size in self._sizes(units):
                takes, makes = _amounts(process.takes, size), self._outputs(size)
                steps = {name: Begun(units[name], time) for name, time in self._starts.items()}
                batch = Commitment(stated.id, process.name, size, takes, makes, steps, {}, units)
                yield begun_batch(self._plant, stated, batch, batch if steps else None)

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
        needs = [plant.shortfall[name] / flow.high for name, flow in process.makes.items()]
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


def _amounts(flows: Mapping[str, Flow], size: Fraction) -> dict[str, Fraction]:
    """The amounts of one side of a batch, with each range filled to the same degree."""
    least = sum((flow.low for flow in flows.values()), ZERO)
    spread = sum((flow.high - flow.low for flow in flows.values()), ZERO)
    degree = min(ONE, max(ZERO, (1 - least) / spread)) if spread else ZERO
    return {
        name: (each.low + degree * (each.high - each.low)) * size for name, each in flows.items()
    }
