"""An earlier plan in `precedence`: what has started stays, and other changes are counted."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.backends.formulations.precedence.constraints.recipes import Routing
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Expr, Group, Relation, total
from plantc.compiler.plant.earlier_plan import NEW, SHIFTED, Commitment, EarlierPlan
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import unsupported

ALIKE = Group("alike", "the batch has the units and the size that were planned")
KEPT = Group("kept", "it has the times that were planned, too")
STARTED = Group("started", "what has started stays as it is")
AS_PLANNED = Group("as_planned", "a batch counts as unchanged only if it is")
FROM_NOW = Group("from_now", "nothing else starts in the past")


def committed_slot(context: Context, batch: Commitment) -> Slot:
    """Add the slot for a batch of the earlier plan. One that has started keeps its units."""
    steps = context.choices.steps[batch.process]
    if context.plant.past and batch in context.plant.past.started:
        fixed = batch.fixed_units
        steps = {
            name: [choice for choice in choices if choice.unit == fixed.get(name, choice.unit)]
            for name, choices in steps.items()
        }
        if not all(steps.values()):
            raise unsupported(f"batch `{batch.id}` has started, and no longer fits its unit", None)
    return context.add_slot(None, steps, commitment=batch)


def add_past(context: Context, past: EarlierPlan, routings: dict[Slot, Routing]) -> Expr:
    """Keep what has started, start nothing else in the past, and return the term `changes`."""
    started = set(past.started)
    if started - {slot.commitment for slot in context.slots}:
        raise unsupported("more batches have started than the model allows", None)
    _refuse_off_grid(context, past)
    changes = []
    for slot in context.slots:
        commitment = slot.commitment
        begun = commitment if commitment in started else None
        _from_now(context, past, slot, begun, routings.get(slot))
        if begun:
            _keep_started(context, slot, begun)
            continue
        changes.append(slot.runs * NEW)
        if commitment:
            changes.append(_credit_as_planned(context, slot, commitment))
    return total(changes)


def _keep_started(context: Context, slot: Slot, batch: Commitment) -> None:
    relations = [
        slot.runs.equals(1),
        *_same_size_and_units(slot, batch),
        *_same_times(slot, batch),
        *_same_amounts(slot, batch),
    ]
    for index, relation in enumerate(relations):
        context.program.require(STARTED, (slot.name, str(index)), relation)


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


def _refuse_off_grid(context: Context, past: EarlierPlan) -> None:
    """Raise if a started batch lies between an integer solver's steps: it would say infeasible."""
    if context.target.is_linear:
        return
    for batch in past.started:
        choices = context.choices.all_of(batch.process)
        is_ranged = any(choice.least < choice.most for choice in choices)
        starts = [begun.start for begun in batch.steps.values()]
        starts += [transfer.start for transfer in batch.transfers.values()]
        is_size_off = is_ranged and batch.size % context.scale.size
        if is_size_off or any(start % context.scale.time for start in starts):
            message = (
                f"the size or a time of batch `{batch.id}`, which has started, "
                f"lies between the steps that {context.target.name} counts in"
            )
            raise unsupported(message, None, "use `--backend auto`, `native` or `pyomo`")


def _from_now(
    context: Context,
    past: EarlierPlan,
    slot: Slot,
    begun: Commitment | None,
    routing: Routing | None,
) -> None:
    """No step or move of the slot that has not begun starts before now."""
    require = context.program.require
    for name, slot_step in slot.steps.items():
        if not begun or name not in begun.steps:
            require(FROM_NOW, (slot_step.name,), slot_step.start >= slot.runs * past.now)
    if not routing or not begun:
        return
    for name, move in routing.moves.items():
        key = (move.source.name, "onward")
        if transfer := begun.transfers.get(name):
            if transfer.place is not None:
                via = (var for junction, var in move.via.items() if junction.name == transfer.place)
                require(STARTED, (*key, "via"), total(via).equals(1))
            require(STARTED, (*key, "start"), move.start.equals(transfer.start))
        elif move.can_be_early and move.target.step.name in begun.steps:
            require(STARTED, (*key, "start"), move.start.equals(move.target.start))
        elif move.can_be_early:
            require(FROM_NOW, key, move.start >= past.now)
        else:
            require(FROM_NOW, key, move.start >= total(move.via.values()) * past.now)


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


def _same_amounts(slot: Slot, batch: Commitment) -> Iterator[Relation]:
    """Keep the amounts that are ranges, but for the last of a side, which may be rounded."""
    for flows, amounts, known in (
        (slot.process.takes, slot.amounts.takes, batch.takes),
        (slot.process.makes, slot.amounts.makes, batch.makes),
    ):
        ranged = [name for name, flow in flows.items() if not flow.is_fixed]
        yield from (amounts[name].equals(known[name]) for name in ranged[:-1])
