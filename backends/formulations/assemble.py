"""All that `precedence` and `cluster` share, once they have made their lots."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from plantc.backends.formulations import cuts
from plantc.backends.formulations.base import Formulation
from plantc.backends.formulations.common import add_goals
from plantc.backends.formulations.decode import Decoder
from plantc.backends.formulations.exposing import expose
from plantc.backends.formulations.likeness import like
from plantc.backends.formulations.lots import Site
from plantc.backends.formulations.orders import Orders
from plantc.backends.formulations.past import add_past
from plantc.backends.formulations.resources import Resources
from plantc.backends.formulations.stops import Stops
from plantc.backends.formulations.tanks import add_tanks
from plantc.backends.formulations.timeliness import timeliness
from plantc.backends.formulations.utilities import Utilities
from plantc.backends.program import Expr, Group, total
from plantc.compiler.plant import ZERO
from plantc.compiler.proofs.reductions import WORKLOAD_CUTS

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")
FEWEST_BATCHES = Group("fewest_batches", "a process runs as often as its `batches` line demands")
MOST_BATCHES = Group("most_batches", "a process runs no more often than is allowed, or can pay")
ENOUGH_STOCK = Group("enough_stock", "stock and production cover what orders and batches take")
STORAGE = Group("storage", "what remains of a material fits its capacity")


def complete(site: Site, method: str) -> Formulation:
    program, plant = site.program, site.plant
    resources = Resources(site)
    stops = Stops(site, resources.routings)
    orders = Orders(site)
    _batch_counts(site)
    terms = {
        **orders.terms(),
        "value": _stocks(site, orders),
        "cost": total([*_batch_costs(site), resources.cost]),
    }
    if plant.prices_amounts:
        terms |= timeliness(site, orders)
    if "makespan" in plant.terms_used or site.options.room:
        terms["makespan"] = _makespan(site)
    if plant.past:
        terms["changes"] = add_past(site, plant.past, resources.routings)
    utilities = Utilities(site, resources, stops, terms.get("makespan"))
    if WORKLOAD_CUTS.is_valid_for(plant):
        cuts.add_workloads(site, terms.get("makespan"), orders.tardiness)
    if site.choices.is_network:
        add_tanks(site, orders)
    handles = expose(site, orders, terms["makespan"]) if site.options.room else None
    add_goals(program, plant, method, terms)
    program.remarks += [
        f"{lot.name} is for order {lot.owner.name}." for lot in site.lots if lot.owner
    ]
    schedule = Decoder(site, orders, resources, stops, utilities).schedule
    has_ties = bool(resources.routings) and any(s.has_ties for s in resources.units.values())
    return Formulation(
        program,
        schedule,
        tuple(site.restrictions),
        site.can_widen,
        site.window.beyond,
        may_fail=has_ties or plant.past is not None,
        like=partial(like, site, resources, method == "cluster"),
        handles=handles,
    )


def _batch_counts(site: Site) -> None:
    for name, process in site.plant.processes.items():
        batches = total(each.batches for lot in site.lots_of[name] for each in lot.placements)
        site.program.batches += batches
        least = site.plant.batches_allowed(process).low
        site.program.require(FEWEST_BATCHES, (name,), batches >= least)
        site.program.require(MOST_BATCHES, (name,), batches <= int(site.counts[name].total))


def _stocks(site: Site, orders: Orders) -> Expr:
    """Limit the closing stocks, and return their value. That is all, for a stock that only rises
    or only falls."""
    plant = site.plant
    changes: dict[str, list[Expr]] = {name: [] for name in plant.materials}
    for lot in site.lots:
        for sign, amounts in ((1, lot.amounts.makes), (-1, lot.amounts.takes)):
            for name, amount in amounts.items():
                changes[name].append(amount * sign)
    worth = []
    for name, material in plant.materials.items():
        if material.stock is not None:
            ordered = total(orders.filling[o] * o.quantity for o in plant.orders_for[name])
            closing = total([material.stock + plant.supplied(name) - ordered, *changes[name]])
            site.program.require(ENOUGH_STOCK, (name,), closing >= 0)
            if material.capacity is not None:
                site.program.require(STORAGE, (name,), closing <= material.capacity)
            worth.append(closing * material.price)
    return total(worth)


def _batch_costs(site: Site) -> Iterator[Expr | Fraction]:
    for lot in site.lots:
        for each in lot.all_placements:
            cost, own = each.choice.cost, site.choices.gap(each.choice, each.choice)
            yield each.batches * cost.fixed + each.size * cost.per_size
            yield (each.batches - each.present) * own.cost if own else ZERO


def _makespan(site: Site) -> Expr:
    makespan = site.time(MAKESPAN, (), site.horizon)
    for lot in site.lots:
        site.program.require(LAST_END, (lot.name,), makespan >= lot.end)
    return makespan.expr()
