"""The *readings* of a plant with open facts: its completions, with a size for each untimed yield.

The search plans one reading. The checker judges by the statements as written.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from math import ceil, floor
from operator import or_

from plantc.compiler.plant.open_facts import completions, open_facts, suggested_sizes
from plantc.compiler.plant.stated import Pin
from plantc.compiler.plant.types import ONE, Plant, Range

_MOST_READINGS = 12


def readings(plant: Plant, names: Collection[str]) -> Iterator[Plant]:
    """The plant with some stated batches settled, the likeliest way first."""
    found = completions(plant, names)
    plants = found.plants if found else [plant]
    sizes = {name: _sizes(plant, plant.pins[name]) for name in open_facts(plants[0])}
    count = max([len(plants), *map(len, sizes.values())])
    for turn in range(min(count, _MOST_READINGS)):
        reading = plants[turn % len(plants)]
        sized = {
            name: replace(reading.pins[name], size=own[turn % len(own)])
            for name, own in sizes.items()
        }
        yield replace(reading, pins={**reading.pins, **sized})


def _sizes(plant: Plant, pin: Pin) -> list[Fraction]:
    """Those that the facts suggest, then the largest and the least."""
    if pin.size is not None:
        return [pin.size]
    process, limits = plant.processes[pin.process], Range()
    for name, step in process.steps.items():
        modes = [step.modes[pin.units[name]]] if name in pin.units else step.modes.values()
        limits &= reduce(or_, (process.sizes_on(step, mode) for mode in modes))
    wanted = [size for size in suggested_sizes(plant, plant.stated[pin.id], {}) if size]
    low, high = limits.low, max([ONE, limits.low, *wanted]) if limits.high is None else limits.high
    if grain := plant.quantity_resolution:
        low, high = ceil(low / grain) * grain, floor(high / grain) * grain
        wanted = [ceil(size / grain) * grain for size in wanted]
    return list(dict.fromkeys(min(high, max(low, size)) for size in (*wanted, high, low)))
