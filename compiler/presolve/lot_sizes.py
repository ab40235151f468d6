"""The batch sizes that a tank, a shelf life or the running time between cleanings allows.

docs/internals/proofs.md has the argument, "lot sizes".
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.types import (
    ZERO,
    Flow,
    Linear,
    Material,
    Mode,
    Plant,
    Process,
    Range,
    Step,
)
from plantc.compiler.presolve.fitting_sizes import sizes_within
from plantc.compiler.presolve.process_plants import has_process_features
from plantc.compiler.proofs.reductions import LOT_SIZES


def lot_sizes(plant: Plant, process: Process, step: Step, mode: Mode) -> Range:
    """A range that holds every batch size with which a step can run on a unit."""
    found = Range()
    if not (has_process_features(plant) and LOT_SIZES.is_valid_for(plant)):
        return found
    time = mode.time.for_share(step.share)
    cleaning = plant.units[mode.unit].cleaning
    if cleaning and cleaning.running is not None:
        found &= sizes_within(time, cleaning.running)
    for is_output, flows in ((False, process.takes), (True, process.makes)):
        for flow in flows.values():
            for amount, limit in _limits(plant, flow, mode, is_output=is_output):
                found &= sizes_within(amount, limit)
            if mode.rate is not None:
                found &= _within_buffer(plant, flow, mode, is_output=is_output)
    return found


def _limits(
    plant: Plant, flow: Flow, mode: Mode, *, is_output: bool
) -> Iterator[tuple[Linear, Fraction]]:
    """Amounts that grow with the batch size, each with the most that the lots of a flow allow."""
    material = plant.materials[flow.material]
    if not flow.low:
        return
    is_line = mode.rate is not None
    if is_line and material.shelf_life is not None:
        yield mode.time, material.shelf_life
    may_be_thrown_away = is_output and material.shelf_life is not None
    if material.rest and material.tanks and not may_be_thrown_away:
        room = _largest_lot(plant, material) if is_line else material.capacity
        if room is not None:
            yield Linear(ZERO, flow.low), room


def _largest_lot(plant: Plant, material: Material) -> Fraction | None:
    """The most that is in one tank, or else in stock, at a time. None if there is no limit."""
    if not material.tanks:
        return material.capacity
    capacities = [plant.tanks[name].capacity for name in material.tanks]
    return None if None in capacities else max(capacity or ZERO for capacity in capacities)


def _within_buffer(plant: Plant, flow: Flow, mode: Mode, *, is_output: bool) -> Range:
    """The sizes at which a line gains no more on the lines across a buffer than that holds."""
    material = plant.materials[flow.material]
    name = material.name
    room = _largest_lot(plant, material)
    if is_output:
        has_other_flows = bool(plant.orders_for[name]) or material.shelf_life is not None
    else:
        has_other_flows = bool(plant.supplies_of[name])
    if room is None or material.stock is None or has_other_flows or plant.pauses(mode):
        return Range()
    fastest: dict[str, Fraction] = {}
    for process in (plant.takers_of if is_output else plant.makers_of)[name]:
        part = (process.takes if is_output else process.makes)[name].high
        for other in process.last_step.modes.values():
            if other.rate is None:
                return Range()
            fastest[other.unit] = max(other.rate * part, fastest.get(other.unit, ZERO))
    gain = flow.low - sum(fastest.values()) * mode.time.per_size
    return sizes_within(Linear(ZERO, gain), room)
