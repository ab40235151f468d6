"""All that `precedence` and `cluster` share, once they have made their lots."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from plantc.backends.formulations.base import Formulation
from plantc.backends.formulations.precedence import cuts
from plantc.backends.formulations.precedence.constraints.earlier_plan import add_past
from plantc.backends.formulations.precedence.constraints.holding_and_backlog import timeliness
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.stocks import add_tanks
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.constraints.utilities import Utilities
from plantc.backends.formulations.precedence.decode import Decoder
from plantc.backends.formulations.precedence.handle_links import expose
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.formulations.precedence.warm_start import like
from plantc.backends.formulations.shared_parts import add_goals
from plantc.backends.program import Expr, Group, total
from plantc.compiler.plant.types import ZERO
from plantc.compiler.proofs.reductions import WORKLOAD_CUTS

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")
FEWEST_BATCHES = Group("fewest_batches", "a process runs as often as its `batches` line demands")
MOST_BATCHES = Group("most_batches", "a process runs no more often than is allowed, or can pay")
ENOUGH_STOCK = Group("enough_stock", "stock and production cover what orders and batches take")
STORAGE = Group("storage", "what remains of a material fits its capacity")


def complete(context: Context, method: str) -> Formulation:
    program, plant = context.program, context.plant
    resources = Resources(context)
    stops = Stops(context, resources.routings)
    orders = Orders(context)
    _batch_counts(context)
    terms = {
        **orders.terms(),
        "value": _stocks(context, orders),
        "cost": total([*_batch_costs(context), resources.cost]),
    }
    if plant.prices_amounts:
        terms |= timeliness(context, orders)
    if "makespan" in plant.terms_used or context.options.room:
        terms["makespan"] = _makespan(context)
    if plant.past:
        terms["changes"] = add_past(context, plant.past, resources.routings)
    utilities = Utilities(context, resources, stops, terms.get("makespan"))
    if WORKLOAD_CUTS.is_valid_for(plant):
        cuts.add_workloads(context, terms.get("makespan"), orders.tardiness)
    if context.choices.is_network:
        add_tanks(context, orders)
    handles = expose(context, orders, terms["makespan"]) if context.options.room else None
    add_goals(program, plant, method, terms)
    program.remarks += [
        f"{lot.name} is for order {lot.owner.name}." for lot in context.lots if lot.owner
    ]
    schedule = Decoder(context, orders, resources, stops, utilities).schedule
    has_ties = bool(resources.routings) and any(s.has_ties for s in resources.units.values())
    return Formulation(
        program,
        schedule,
        tuple(context.restrictions),
        context.can_widen,
        context.window.beyond,
        may_fail=has_ties or plant.past is not None,
        warm_start=partial(like, context, resources, method == "cluster"),
        handles=handles,
    )


def _batch_counts(context: Context) -> None:
    for name, process in context.plant.processes.items():
        batches = total(each.batches for lot in context.lots_of[name] for each in lot.placements)
        context.program.batches += batches
        least = context.plant.batches_allowed(process).low
        context.program.require(FEWEST_BATCHES, (name,), batches >= least)
        context.program.require(MOST_BATCHES, (name,), batches <= int(context.counts[name].total))


def _stocks(context: Context, orders: Orders) -> Expr:
    """Limit the closing stocks, and return their value. That is all, for a stock that only rises
    or only falls."""
    plant = context.plant
    changes: dict[str, list[Expr]] = {name: [] for name in plant.materials}
    for lot in context.lots:
        for sign, amounts in ((1, lot.amounts.makes), (-1, lot.amounts.takes)):
            for name, amount in amounts.items():
                changes[name].append(amount * sign)
    worth = []
    for name, material in plant.materials.items():
        if material.stock is not None:
            ordered = total(orders.filling[o] * o.quantity for o in plant.orders_for[name])
            closing = total([material.stock + plant.supplied(name) - ordered, *changes[name]])
            context.program.require(ENOUGH_STOCK, (name,), closing >= 0)
            if material.capacity is not None:
                context.program.require(STORAGE, (name,), closing <= material.capacity)
            worth.append(closing * material.price)
    return total(worth)


def _batch_costs(context: Context) -> Iterator[Expr | Fraction]:
    for lot in context.lots:
        for each in lot.all_placements:
            cost, own = each.choice.cost, context.choices.gap(each.choice, each.choice)
            yield each.batches * cost.fixed + each.size * cost.per_size
            yield (each.batches - each.present) * own.cost if own else ZERO


def _makespan(context: Context) -> Expr:
    makespan = context.time(MAKESPAN, (), context.horizon)
    for lot in context.lots:
        context.program.require(LAST_END, (lot.name,), makespan >= lot.end)
    return makespan.expr()
