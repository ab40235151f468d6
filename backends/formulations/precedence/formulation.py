"""`precedence`: an optional slot for each batch, in continuous time.

After Marchetti, Mendez and Cerda (2010), equations (6) to (22).
"""

from __future__ import annotations

from itertools import pairwise

from plantc.backends.formulations.base import Formulation, Options
from plantc.backends.formulations.precedence.assemble import complete
from plantc.backends.formulations.precedence.constraints.earlier_plan import committed_lot
from plantc.backends.formulations.precedence.slots import Context, Lot, refuse_too_many_lots
from plantc.backends.program import Group, Target, total
from plantc.compiler.plant.types import Order, Plant, Process
from plantc.compiler.proofs.reductions import ORDERED_SLOTS

ONE_UNIT = Group("one_unit", "a batch runs on one unit at most")
UNIT_ORDER = Group("unit_order", "symmetry: batches for one order take the units in their order")
SLOT_ORDER = Group("slot_order", "symmetry: a slot is used only if the one before it is")
START_ORDER = Group("start_order", "symmetry: the slots of a process start in their order")


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    context = Context(plant, options, target)
    slots = {name: _slots(context, process) for name, process in plant.processes.items()}
    refuse_too_many_lots({c: sum(slots[c.process.name].values()) for c in context.choices})
    for name, by_owner in slots.items():
        for owner, count in by_owner.items():
            known = [
                committed_lot(context, own)
                for own in (plant.past.of(name) if plant.past else ())[:count]
            ]
            lots = [
                context.add_lot(owner, context.choices.steps[name])
                for _ in range(count - len(known))
            ]
            for lot in (*known, *lots):
                context.program.require(ONE_UNIT, (lot.name,), lot.runs <= 1)
            if ORDERED_SLOTS.is_valid_for(plant):
                _break_symmetry(context, lots)
    return complete(context, "precedence")


def _slots(context: Context, process: Process) -> dict[Order | None, int]:
    """How many slots belong to each order of a queue, and how many to no order."""
    count = context.counts[process.name]
    if context.queue_of(process) is None:
        return {None: int(count.total)}
    return {**{order: int(most) for order, most in count.by_order.items()}, None: int(count.spare)}


def _break_symmetry(context: Context, lots: list[Lot]) -> None:
    """Put in order the slots of one process and owner, which are interchangeable."""
    for earlier, later in pairwise(lots):
        if later.owner is None or later.process.is_recipe:
            _start_in_order(context, earlier, later)
        else:
            _take_units_in_order(context, earlier, later)


def _take_units_in_order(context: Context, earlier: Lot, later: Lot) -> None:
    """Equation (9)."""
    for index, placement in enumerate(later.placements, 1):
        allowed = total(other.present for other in earlier.placements[:index])
        key = (later.name, placement.choice.unit)
        context.program.require(UNIT_ORDER, key, placement.present <= allowed)


def _start_in_order(context: Context, earlier: Lot, later: Lot) -> None:
    context.program.require(SLOT_ORDER, (later.name,), later.runs <= earlier.runs)
    relation = later.start + (1 - later.runs) * earlier.start.highest >= earlier.start
    context.program.require(START_ORDER, (later.name,), relation)
