"""All that `precedence` and `cluster` share, once they have made their lots."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from plantc.backends.formulations import cuts
from plantc.backends.formulations.base import Formulation
from plantc.backends.formulations.common import add_goals
from plantc.backends.formulations.decode import decode
from plantc.backends.formulations.lots import Lot, Site
from plantc.backends.formulations.orders import Orders
from plantc.backends.formulations.tanks import add_tanks
from plantc.backends.program import Expr, Group, Interval, total
from plantc.backends.program.sequence import Job, Pairs, UnitSequence
from plantc.compiler.choices import Choice
from plantc.compiler.plant import ZERO
from plantc.compiler.text import number

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")
FEWEST_BATCHES = Group("fewest_batches", "a process runs as often as its `batches` line demands")
MOST_BATCHES = Group("most_batches", "a process runs no more often than is allowed, or can pay")
ENOUGH_STOCK = Group("enough_stock", "stock and production cover what orders and batches take")
STORAGE = Group("storage", "what remains of a material fits its capacity")


def complete(site: Site, method: str) -> Formulation:
    program, plant = site.program, site.plant
    sequences = _sequences(site)
    orders = Orders(site)
    _batch_counts(site)
    terms = {**orders.terms(), "value": _stocks(site), "cost": _cost(site, sequences)}
    if "makespan" in plant.terms_used:
        terms["makespan"] = _makespan(site)
    cuts.add_workloads(site, terms.get("makespan"), orders.tardiness)
    if site.choices.is_network:
        add_tanks(site, orders)
    add_goals(program, plant, method, terms)
    program.remarks += [
        f"{lot.name} is for order {lot.owner.name}." for lot in site.lots if lot.owner
    ]
    schedule = partial(decode, site, orders, sequences)
    return Formulation(program, schedule, tuple(site.restrictions), site.can_widen)


def _sequences(site: Site) -> dict[str, UnitSequence[Choice]]:
    jobs: dict[str, list[Job[Choice]]] = {unit: [] for unit in site.plant.units}
    for lot in site.lots:
        for each in lot.placements:
            is_fixed = set(each.duration.terms) == {each.present}
            length = total([each.duration.highest]) if is_fixed else each.duration
            interval = Interval(lot.name, lot.start, length, lot.end, each.present)
            jobs[each.choice.unit].append(Job(interval, each.choice, each.choice.shortest))
    settled = _SettledOrder(site)
    pairs: Pairs = {}
    sequences = {
        unit: UnitSequence(site.program, unit, found, site.choices.gap, settled.precedes, pairs)
        for unit, found in jobs.items()
        if found
    }
    if settled.preordered:
        limit = f"{number(site.options.preorder or 0)} {site.plant.time_measure}"
        site.restrictions.append(f"with batches in the order of dates more than {limit} apart")
    return sequences


class _SettledOrder:
    """The pairs of lots whose order on a unit is known: equations (15) and (16c)."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._lots = {lot.name: (index, lot) for index, lot in enumerate(site.lots)}
        self.preordered = False

    def precedes(self, one: Job[Choice], other: Job[Choice]) -> bool:
        (i, first), (j, second) = (self._lots[job.interval.name] for job in (one, other))
        if first.process is second.process and self._are_in_line(first, second):
            return i < j
        limit = self._site.options.preorder
        dates = [lot.owner.date if lot.owner else None for lot in (first, second)]
        if limit is None or dates[0] is None or dates[1] is None or dates[1] - dates[0] <= limit:
            return False
        self.preordered = True
        return True

    def _are_in_line(self, first: Lot, second: Lot) -> bool:
        if first.owner is None or second.owner is None:
            return first.owner is second.owner
        return first.owner is second.owner or self._site.queue_of(first.process) is not None


def _batch_counts(site: Site) -> None:
    for name, process in site.plant.processes.items():
        batches = total(each.batches for lot in site.lots_of[name] for each in lot.placements)
        site.program.batches += batches
        least = site.plant.batches_allowed(process).low
        site.program.require(FEWEST_BATCHES, (name,), batches >= least)
        site.program.require(MOST_BATCHES, (name,), batches <= int(site.counts[name].total))


def _stocks(site: Site) -> Expr:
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
            ordered = sum((order.quantity for order in plant.orders_for[name]), ZERO)
            closing = total([material.stock - ordered, *changes[name]])
            site.program.require(ENOUGH_STOCK, (name,), closing >= 0)
            if material.capacity is not None:
                site.program.require(STORAGE, (name,), closing <= material.capacity)
            worth.append(closing * material.price)
    return total(worth)


def _cost(site: Site, sequences: dict[str, UnitSequence[Choice]]) -> Expr:
    return total([*_batch_costs(site), *(sequence.cost for sequence in sequences.values())])


def _batch_costs(site: Site) -> Iterator[Expr | Fraction]:
    for lot in site.lots:
        for each in lot.placements:
            cost, own = each.choice.mode.cost, site.choices.gap(each.choice, each.choice)
            yield each.batches * cost.fixed + each.size * cost.per_size
            yield (each.batches - each.present) * own.cost if own else ZERO


def _makespan(site: Site) -> Expr:
    makespan = site.time(MAKESPAN, (), site.horizon)
    for lot in site.lots:
        site.program.require(LAST_END, (lot.name,), makespan >= lot.end)
    return makespan.expr()
