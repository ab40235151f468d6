"""All that `precedence` and `cluster` share, once they have made their slots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial

from plantc.backends.formulations.base import Formulation
from plantc.backends.formulations.precedence.constraints.cleaning import Cleanings
from plantc.backends.formulations.precedence.constraints.earliness import earliness
from plantc.backends.formulations.precedence.constraints.fixed.earlier_plan import add_past
from plantc.backends.formulations.precedence.constraints.holding_and_backlog import (
    holding_and_backlog,
)
from plantc.backends.formulations.precedence.constraints.junction_stops import add_junction_stops
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.prices import utility_costs
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.constraints.storage.begun_lots import keep_begun_lots
from plantc.backends.formulations.precedence.constraints.storage.excused import Excuses
from plantc.backends.formulations.precedence.constraints.storage.materials import Storage
from plantc.backends.formulations.precedence.constraints.utilities import Utilities
from plantc.backends.formulations.precedence.cuts import add_workloads
from plantc.backends.formulations.precedence.decode import Decoder
from plantc.backends.formulations.precedence.handle_links import expose
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.formulations.precedence.warm_start import warm_start
from plantc.backends.formulations.shared_parts import add_goals
from plantc.backends.program import Expr, Group, total
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.process_plants import has_process_features
from plantc.compiler.proofs.reductions import WORKLOAD_CUTS

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")
FEWEST_BATCHES = Group("fewest_batches", "a process runs as often as its `batches` line demands")
MOST_BATCHES = Group("most_batches", "a process runs no more often than is allowed, or can pay")
ENOUGH_STOCK = Group("enough_stock", "stock and production cover what orders and batches take")
STORAGE = Group("storage", "what remains of a material fits its capacity")


def complete(context: Context, method: str) -> Formulation:
    """Add every constraint and goal over the context's slots, and return the formulation."""
    program = context.program
    plant = context.plant
    resources = Resources(context)
    stops = Stops(context, resources.routings)
    add_junction_stops(context, resources.routings.values())
    orders = Orders(context)
    excuses = Excuses(context, orders)
    _batch_counts(context)
    terms = {
        **orders.terms(),
        **_closing_stocks(context, orders, excuses),
        "cost": total([*_batch_costs(context), resources.cost]),
    }
    if plant.prices_amounts:
        terms |= holding_and_backlog(context, orders)
    if "earliness" in plant.terms_used:
        terms["earliness"] = earliness(context, orders)
    if "makespan" in plant.terms_used or context.options.room:
        terms["makespan"] = _makespan(context)
    if plant.past:
        terms["changes"] = add_past(context, plant.past, resources.routings)
    cleanings = Cleanings(context, resources, terms.get("makespan"))
    storage = Storage(context, orders, stops, excuses)
    if plant.past:
        keep_begun_lots(context, plant.past, storage)
    chores = [*cleanings.chores, *storage.tanks.changeovers.values()]
    utilities = Utilities(context, resources, stops, terms.get("makespan"), chores)
    if WORKLOAD_CUTS.is_valid_for(plant):
        add_workloads(context, terms.get("makespan"), orders.tardiness)
    storage.add_stocks()
    priced = utility_costs(context, [*chores, *utilities.changeovers.values()])
    terms["cost"] += total([cleanings.cost, storage.tanks.cost, priced, utilities.settled.cost])
    handles = expose(context, orders, terms["makespan"]) if context.options.room else None
    if has_process_features(plant):
        sizes = (var for slot in context.slots for var in slot.size.terms)
        program.decisive += [var for var in sizes if not var.is_choice]
    add_goals(program, plant, method, terms)
    program.remarks += [
        f"{slot.name} is for order {slot.owner.name}." for slot in context.slots if slot.owner
    ]
    schedule = Decoder(context, orders, resources, stops, utilities, storage, cleanings).schedule
    has_ties = bool(resources.routings) and any(
        sequence.has_ties for sequence in resources.units.values()
    )
    return Formulation(
        program,
        schedule,
        restrictions=tuple(context.restrictions),
        can_widen=context.can_widen,
        beyond=context.derived_horizon.beyond,
        may_fail=has_ties or bool(plant.past or plant.pins) or _has_unnamed_lots(plant),
        warm_start=partial(
            warm_start, context, resources, storage, cleanings, in_runs=method == "cluster"
        ),
        handles=handles,
    )


def _has_unnamed_lots(plant: Plant) -> bool:
    """Whether orders may choose among opening lots, which an allocation cannot tell apart."""
    ordered = Counter(lot.material for lot in plant.opening_lots if plant.orders_for[lot.material])
    return any(count > 1 for count in ordered.values())


def _batch_counts(context: Context) -> None:
    for name, process in context.plant.processes.items():
        batches = total(
            slot.runs if slot.started else total(each.batches for each in slot.placements)
            for slot in context.slots_of[name]
        )
        context.program.batches += batches
        least = context.plant.batches_allowed(process).low
        context.program.require(FEWEST_BATCHES, (name,), batches >= least)
        context.program.require(MOST_BATCHES, (name,), batches <= int(context.counts[name].total))


def _closing_stocks(context: Context, orders: Orders, excuses: Excuses) -> dict[str, Expr]:
    """Limit the closing stocks, and return the terms `value` and `disposal`.

    A stock that only rises, or only falls, needs no other limit. One with a shelf life expires.
    """
    plant = context.plant
    changes: dict[str, list[Expr]] = {name: [] for name in plant.materials}
    for slot in context.slots:
        for name, amount in slot.amounts.makes.items():
            changes[name].append(amount)
        for name, amount in slot.amounts.takes.items():
            changes[name].append(amount * -1)
    worth = []
    waste = []
    for name, material in plant.materials.items():
        if material.stock is not None:
            ordered = total(map(orders.filling.got, plant.orders_for[name]))
            changes[name] += (each.amount for each in excuses.shortfalls(name))
            closing = total([material.stock + plant.supplied(name) - ordered, *changes[name]])
            context.program.require(ENOUGH_STOCK, (name,), closing >= 0)
            if material.shelf_life is not None:
                waste.append(closing * (material.disposal or 0))
                continue
            if material.capacity is not None:
                fits = closing <= material.capacity + excuses.closing_room(name)
                context.program.require(STORAGE, (name,), fits)
            worth.append(closing * material.price)
    return {"value": total(worth), "disposal": total(waste)}


def _batch_costs(context: Context) -> Iterator[Expr]:
    for slot in context.slots:
        for placement in slot.all_placements:
            cost = placement.choice.cost
            yield placement.batches * cost.fixed + placement.size * cost.per_size
            gap_in_a_run = context.choices.gap(placement.choice, placement.choice)
            if gap_in_a_run and not slot.started:
                yield (placement.batches - placement.present) * gap_in_a_run.cost


def _makespan(context: Context) -> Expr:
    latest = context.in_steps(context.last_end) if context.plant.past else context.horizon
    makespan = context.time(MAKESPAN, (), latest)
    for slot in context.slots:
        for slot_step in slot.steps.values() if slot.started else [slot.last_step]:
            name = slot_step.name if slot.started else slot.name
            context.program.require(LAST_END, (name,), makespan >= slot_step.end)
    return makespan.expr()
