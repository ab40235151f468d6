"""An earlier plan in `precedence`: nothing new starts in the past, and changes are counted."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.backends.formulations.precedence.constraints.recipes import Routing
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Expr, Group, Relation, total
from plantc.compiler.plant.earlier_plan import NEW, SHIFTED, Commitment, EarlierPlan
from plantc.compiler.plant.types import Plant

ALIKE = Group("alike", "the batch has the units and the size that were planned")
KEPT = Group("kept", "it has the times that were planned, too")
AS_PLANNED = Group("as_planned", "a batch counts as unchanged only if it is")
FROM_NOW = Group("from_now", "nothing else starts in the past")


def add_past(context: Context, past: EarlierPlan, routings: dict[Slot, Routing]) -> Expr:
    """Start nothing in the past but what has started, and return the term `changes`."""
    changes = []
    for slot in context.slots:
        _from_now(context, past, slot, routings.get(slot))
        if slot.started:
            continue
        changes.append(slot.runs * NEW)
        if slot.commitment:
            changes.append(_credit_as_planned(context, slot, slot.commitment))
    return total(changes)


def _credit_as_planned(context: Context, slot: Slot, batch: Commitment) -> Expr:
    """What to add to the charge for a new batch, if the slot only shifts the plan or keeps it."""
    program = context.program
    alike = program.binary(ALIKE, (slot.name,))
    kept = program.binary(KEPT, (slot.name,))
    rules = [(alike, relation) for relation in _same_size_and_units(slot, batch)]
    rules.append((kept, alike >= 1))
    rules += [(kept, relation) for relation in _same_times(slot, batch)]
    if _starts_in_a_stop(context.plant, batch):
        rules.append((kept, alike <= 0))
    for index, (condition, relation) in enumerate(rules):
        program.require(AS_PLANNED, (slot.name, str(index)), relation, [condition])
    return alike * (SHIFTED - NEW) - kept * SHIFTED


def _from_now(context: Context, past: EarlierPlan, slot: Slot, routing: Routing | None) -> None:
    """No step or move of the slot that has not begun starts before now."""
    require = context.program.require
    for slot_step in slot.steps.values():
        if not slot_step.settled:
            require(FROM_NOW, (slot_step.name,), slot_step.start >= slot.runs * past.now)
    if not routing or not slot.started:
        return
    for move in routing.moves.values():
        if not move.is_settled:
            moves = 1 if move.can_be_early else total(move.via.values())
            require(FROM_NOW, (move.source.name, "onward"), move.start >= moves * past.now)


def _same_size_and_units(slot: Slot, batch: Commitment) -> Iterator[Relation]:
    yield slot.size.equals(batch.size)
    for name, begun in batch.steps.items():
        placements = slot.steps[name].placements
        on_its_unit = [each.present for each in placements if each.choice.unit == begun.place]
        yield total(on_its_unit).equals(1)


def _same_times(slot: Slot, batch: Commitment) -> Iterator[Relation]:
    return (slot.steps[name].start.equals(begun.start) for name, begun in batch.steps.items())


def _starts_in_a_stop(plant: Plant, batch: Commitment) -> bool:
    """Whether a pausable step was planned to start in a stop.

    The program lets such a step start as the stop does, and moves it afterwards.
    """
    steps = plant.processes[batch.process].steps
    return any(
        steps[name].modes[begun.place].pausable and any(window.within(begun.start, begun.start))
        for name, begun in batch.steps.items()
        for window in plant.units[begun.place].down
    )
