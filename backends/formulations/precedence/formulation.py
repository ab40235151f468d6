"""`precedence`: an optional slot for each batch, in continuous time.

After Marchetti, Mendez and Cerda (2010), equations (6) to (22).
"""

from __future__ import annotations

from itertools import pairwise

from plantc.backends.formulations.base import Formulation, Options
from plantc.backends.formulations.precedence.assemble import complete
from plantc.backends.formulations.precedence.constraints.fixed.pins import add_fixed_slots
from plantc.backends.formulations.precedence.slots import Context, Slot, refuse_too_many_slots
from plantc.backends.program import Group, Target, total
from plantc.compiler.plant.open_facts import completions
from plantc.compiler.plant.types import Order, Plant, Process
from plantc.compiler.proofs.reductions import ORDERED_SLOTS

ONE_UNIT = Group("one_unit", "a batch runs on one unit at most")
UNIT_ORDER = Group("unit_order", "symmetry: batches for one order take the units in their order")
SLOT_ORDER = Group("slot_order", "symmetry: a slot is used only if the one before it is")
START_ORDER = Group("start_order", "symmetry: the slots of a process start in their order")


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    """The plant as a program with a slot for each batch that it may run."""
    found = completions(plant)
    context = Context(found.plants[0] if found else plant, options, target)
    if found:
        context.restrict("with one choice for what the facts leave open")
    counts = {name: _slots_by_owner(context, process) for name, process in plant.processes.items()}
    refuse_too_many_slots(
        {choice: sum(counts[choice.process.name].values()) for choice in context.choices}
    )
    for name, by_owner in counts.items():
        for owner, count in by_owner.items():
            _add_slots(context, name, owner, count)
    context.program.is_pure_sequencing = _is_pure_sequencing(plant)
    return complete(context, "precedence")


def _is_pure_sequencing(plant: Plant) -> bool:
    """Whether the plant is a job shop: the makespan of given batches, with a unit for each step."""
    processes = plant.processes.values()
    counts = (plant.batches_allowed(process) for process in processes)
    return (
        plant.terms_used == {"makespan"}
        and not plant.changeover_rules
        and all(process.is_recipe for process in processes)
        and all(len(step.modes) == 1 for process in processes for step in process.steps.values())
        and all(count.low == count.high for count in counts)
    )


def _add_slots(context: Context, process: str, owner: Order | None, count: int) -> None:
    """Add `count` slots: for the started and pinned batches, the planned ones, and new ones."""
    plant = context.plant
    left = max(0, count - add_fixed_slots(context, process)) if owner is None else count
    choices = context.choices.steps[process]
    planned = plant.past.planned if plant.past else ()
    unpinned = [each for each in planned if each.process == process and each.id not in plant.pins]
    left = left if all(choices.values()) else 0
    committed = [context.add_slot(None, choices, commitment=each) for each in unpinned[:left]]
    fresh = [context.add_slot(owner, choices) for _ in range(left - len(committed))]
    for slot in (*committed, *fresh):
        context.program.require(ONE_UNIT, (slot.name,), slot.runs <= 1)
    if ORDERED_SLOTS.is_valid_for(plant):
        _break_symmetry(context, fresh)


def _slots_by_owner(context: Context, process: Process) -> dict[Order | None, int]:
    """How many slots belong to each order of a queue, and how many to no order."""
    count = context.counts[process.name]
    if context.queue_of(process) is None:
        return {None: int(count.total)}
    return {**{order: int(most) for order, most in count.by_order.items()}, None: int(count.spare)}


def _break_symmetry(context: Context, slots: list[Slot]) -> None:
    """Put in order the slots of one process and owner, which are interchangeable."""
    for earlier, later in pairwise(slots):
        if later.owner is None or later.process.is_recipe:
            _start_in_order(context, earlier, later)
        else:
            _take_units_in_order(context, earlier, later)


def _take_units_in_order(context: Context, earlier: Slot, later: Slot) -> None:
    """The later slot takes no unit that comes before the earlier slot's: equation (9)."""
    for index, placement in enumerate(later.placements, 1):
        allowed = total(other.present for other in earlier.placements[:index])
        key = (later.name, placement.choice.unit)
        context.program.require(UNIT_ORDER, key, placement.present <= allowed)


def _start_in_order(context: Context, earlier: Slot, later: Slot) -> None:
    context.program.require(SLOT_ORDER, (later.name,), later.runs <= earlier.runs)
    relation = later.start + (1 - later.runs) * earlier.start.highest >= earlier.start
    context.program.require(START_ORDER, (later.name,), relation)
