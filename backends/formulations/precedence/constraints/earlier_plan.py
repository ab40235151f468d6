"""An earlier plan in `precedence`: what has started stays, and other changes are counted."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.backends.formulations.precedence.constraints.recipes import Routing
from plantc.backends.formulations.precedence.slots import Context, Lot
from plantc.backends.program import Expr, Group, Relation, total
from plantc.compiler.plant.earlier_plan import NEW, SHIFTED, Commitment, Past
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import unsupported

ALIKE = Group("alike", "the batch has the units and the size that were planned")
KEPT = Group("kept", "it has the times that were planned, too")
STARTED = Group("started", "what has started stays as it is")
AS_PLANNED = Group("as_planned", "a batch counts as unchanged only if it is")
FROM_NOW = Group("from_now", "nothing else starts in the past")


def committed_lot(context: Context, batch: Commitment) -> Lot:
    steps = context.choices.steps[batch.process]
    if context.plant.past and batch in context.plant.past.started:
        fixed = batch.fixed_units
        steps = {
            name: [choice for choice in own if choice.unit == fixed.get(name, choice.unit)]
            for name, own in steps.items()
        }
        if not all(steps.values()):
            raise unsupported(f"batch `{batch.id}` has started, and no longer fits its unit", None)
    return context.add_lot(None, steps, commitment=batch)


def add_past(context: Context, past: Past, routings: dict[Lot, Routing]) -> Expr:
    """Returns the term `changes`."""
    program, changes, started = context.program, [], set(past.started)
    if started - {lot.commitment for lot in context.lots}:
        raise unsupported("more batches have started than the model allows", None)
    _refuse_off_grid(context, past)
    for lot in context.lots:
        own = lot.commitment
        begun = own if own in started else None
        _from_now(context, past, lot, begun, routings.get(lot))
        if begun:
            fixed = [*_alike(lot, begun), *_kept(lot, begun), *_amounts(lot, begun)]
            for index, relation in enumerate([lot.runs.equals(1), *fixed]):
                program.require(STARTED, (lot.name, str(index)), relation)
            continue
        changes.append(lot.runs * NEW)
        if own:
            alike, kept = program.binary(ALIKE, (lot.name,)), program.binary(KEPT, (lot.name,))
            rules = [(alike, relation) for relation in _alike(lot, own)]
            rules += [(kept, relation) for relation in (alike >= 1, *_kept(lot, own))]
            rules += [(kept, alike <= 0)] * _starts_in_a_stop(context.plant, own)
            for index, (chosen, relation) in enumerate(rules):
                program.require(AS_PLANNED, (lot.name, str(index)), relation, [chosen])
            changes.append(alike * (SHIFTED - NEW) - kept * SHIFTED)
    return total(changes)


def _refuse_off_grid(context: Context, past: Past) -> None:
    """An integer solver would call such a past infeasible."""
    for batch in past.started if context.target.most_steps else ():
        is_ranged = any(c.least < c.most for c in context.choices.all_of(batch.process))
        starts = [begun.start for begun in batch.steps.values()]
        starts += (transfer.start for transfer in batch.transfers.values())
        if (is_ranged and batch.size % context.scale.size) or any(
            x % context.scale.time for x in starts
        ):
            message = (
                f"the size or a time of batch `{batch.id}`, which has started, "
                f"lies between the steps that {context.target.name} counts in"
            )
            raise unsupported(message, None, "use `--backend auto`, `native` or `pyomo`")


def _from_now(
    context: Context, past: Past, lot: Lot, begun: Commitment | None, routing: Routing | None
) -> None:
    require = context.program.require
    for name, stage in lot.stages.items():
        if not begun or name not in begun.steps:
            require(FROM_NOW, (stage.name,), stage.start >= lot.runs * past.now)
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


def _alike(lot: Lot, batch: Commitment) -> Iterator[Relation]:
    yield lot.size.equals(batch.size)
    for name, begun in batch.steps.items():
        placements = lot.stages[name].placements
        yield total(p.present for p in placements if p.choice.unit == begun.place).equals(1)


def _kept(lot: Lot, batch: Commitment) -> Iterator[Relation]:
    return (lot.stages[name].start.equals(begun.start) for name, begun in batch.steps.items())


def _starts_in_a_stop(plant: Plant, batch: Commitment) -> bool:
    """The program lets a pausable step start as a stop does, and moves it afterwards."""
    steps = plant.processes[batch.process].steps
    return any(
        steps[name].modes[begun.place].pausable and any(window.within(begun.start, begun.start))
        for name, begun in batch.steps.items()
        for window in plant.units[begun.place].down
    )


def _amounts(lot: Lot, batch: Commitment) -> Iterator[Relation]:
    """The last of a side follows from the others, and may be rounded."""
    for flows, amounts, known in (
        (lot.process.takes, lot.amounts.takes, batch.takes),
        (lot.process.makes, lot.amounts.makes, batch.makes),
    ):
        ranged = [name for name, flow in flows.items() if not flow.is_fixed]
        yield from (amounts[name].equals(known[name]) for name in ranged[:-1])
