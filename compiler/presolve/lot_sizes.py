"""The batch sizes that a tank, a shelf life or the running time between cleanings allows.

docs/internals/proofs.md has the argument, "lot sizes".
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.types import ZERO, Flow, Linear, Mode, Plant, Process, Range, Step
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
    for flow in (*process.takes.values(), *process.makes.values()):
        for amount, limit in _limits(plant, flow, mode):
            found &= sizes_within(amount, limit)
    return found


def _limits(plant: Plant, flow: Flow, mode: Mode) -> Iterator[tuple[Linear, Fraction]]:
    """Amounts that grow with the batch size, each with the most that the lots of a flow allow."""
    material = plant.materials[flow.material]
    if not flow.low or material.stock is None:
        return
    is_line = mode.rate is not None
    if is_line and material.shelf_life is not None:
        yield mode.time, material.shelf_life
    capacities = [plant.tanks[name].capacity for name in material.tanks]
    known = [capacity for capacity in capacities if capacity is not None]
    if material.rest and known and len(known) == len(capacities):
        yield Linear(ZERO, flow.low), max(known) if is_line else sum(known, ZERO)
