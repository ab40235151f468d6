"""When allocated amounts are there for their orders, and which lots they come from."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import fsum, inf
from typing import NamedTuple

from plantc.compiler.plant.types import Order, Plant
from plantc.schedule.materials.flows import Ramp, arrival, not_before, output_times, spread
from plantc.schedule.materials.lots import TimedLot
from plantc.schedule.parts import Allocation, Batch
from plantc.schedule.tolerances import exceeds, slack


class Delivery(NamedTuple):
    """An allocation, or the part of one that a single lot of the opening stock gives."""

    entry: Allocation
    quantity: float
    time: float
    """When it counts as having arrived for its order."""
    lot: TimedLot | None = None
    """The lot that it comes from, as that is before orders take from it."""


def deliveries(
    plant: Plant,
    allocations: Sequence[Allocation],
    batches: Mapping[str, Batch],
    lots: Sequence[TimedLot],
) -> list[Delivery]:
    """The deliveries of all allocations."""
    own_lots = {}
    opening_lots = defaultdict(list)
    for lot in lots:
        if lot.opening:
            opening_lots[lot.material.name].append(lot)
        else:
            for flow in lot.inflows:
                own_lots[lot.material.name, flow.batch, flow.supply] = lot
    found = []
    from_opening_lots = defaultdict(list)
    for entry in allocations:
        name = plant.orders[entry.order].material
        if entry.batch is None and entry.supply is None and name in opening_lots:
            from_opening_lots[name].append(entry)
        else:
            time = delivery_time(plant, entry, batches)
            source = own_lots.get((name, entry.batch, entry.supply))
            found.append(Delivery(entry, entry.quantity, time, source))
    for name, entries in from_opening_lots.items():
        found += _OpeningStock(plant, opening_lots[name], entries).deliveries()
    return found


def delivery_time(plant: Plant, entry: Allocation, batches: Mapping[str, Batch]) -> float:
    """When an amount from a batch or a supply has arrived and rested. For opening stock, 0."""
    material = plant.materials[plant.orders[entry.order].material]
    if entry.batch is not None:
        time = arrival(plant, batches[entry.batch], material.name)
    elif entry.supply is not None:
        time = float(plant.supplies[entry.supply].time)
    else:
        return 0.0
    return time if material.rest is None else time + float(material.rest)


def departure(plant: Plant, delivery: Delivery, batches: Mapping[str, Batch]) -> Iterator[Ramp]:
    """How a delivery leaves stock: as a line makes it, unless it must rest, or else on arrival."""
    order, batch = plant.orders[delivery.entry.order], delivery.entry.batch
    times = [(delivery.time, delivery.time)]
    if batch is not None and plant.materials[order.material].rest is None:
        times = output_times(plant, batches[batch], order.material)
    return not_before(float(order.stays_until), spread(-delivery.quantity, times))


def _opening_arrival(lot: TimedLot) -> float:
    return max(0.0, lot.filled, lot.usable)


def _can_serve(lot: TimedLot, order: Order) -> bool:
    time = _opening_arrival(lot)
    needed_until = max(time, float(order.due or 0))
    return not exceeds(needed_until, lot.expiry) and not exceeds(time, order.deadline)


class _OpeningStock:
    """Shares out the opening lots of a material, as an allocation does not name its lot.

    In order of date, each order takes from the oldest lot that can serve it. Where none has any
    left, earlier orders move to other lots to make room, along an augmenting path. What still
    finds no lot is put on one with room, so that a rule refuses it.
    """

    def __init__(self, plant: Plant, lots: list[TimedLot], entries: list[Allocation]) -> None:
        def date(entry: Allocation) -> float:
            known = plant.orders[entry.order].date
            return inf if known is None else float(known)

        self._lots = sorted(lots, key=lambda lot: (lot.start, lot.usable))
        self._entries = sorted(entries, key=date)
        self._options = [
            [lot for lot in self._lots if _can_serve(lot, plant.orders[entry.order])]
            for entry in self._entries
        ]
        self._room = {lot: lot.quantity - fsum(d.quantity for d in lot.draws) for lot in lots}
        self._given: dict[TimedLot, dict[int, float]] = {lot: defaultdict(float) for lot in lots}
        """By the position of the entry."""

    def deliveries(self) -> Iterator[Delivery]:
        """Each part of an allocation that one lot gives."""
        unserved = [self._serve(position) for position in range(len(self._entries))]
        for position, need in enumerate(unserved):
            if need:
                lot = max(self._lots, key=self._room.__getitem__)
                self._given[lot][position] += need
                self._room[lot] -= need
        for lot in self._lots:
            for position, amount in self._given[lot].items():
                if amount:
                    yield Delivery(self._entries[position], amount, _opening_arrival(lot), lot)

    def _serve(self, position: int) -> float:
        """Gives an entry what the lots can, and returns what it still needs."""
        need = self._entries[position].quantity
        while need > 0 and (path := self._path(position)):
            _, last = path[-1]
            handed_over = [(taker, lot) for (_, lot), (taker, _) in pairwise(path)]
            amount = need if not exceeds(need, self._room[last]) else self._room[last]
            amount = min([amount, *(self._given[lot][taker] for taker, lot in handed_over)])
            for taker, lot in path:
                self._given[lot][taker] += amount
            for taker, lot in handed_over:
                self._given[lot][taker] -= amount
            self._room[last] -= amount
            need -= amount
        return need

    def _path(self, position: int) -> list[tuple[int, TimedLot]] | None:
        """Entries with the lots that they take from. Each gives up the lot of the one before."""
        paths = deque([(position, lot)] for lot in self._options[position])
        seen = set(self._options[position])
        while paths:
            path = paths.popleft()
            _, lot = path[-1]
            if self._room[lot] > slack(0):
                return path
            for holder, amount in self._given[lot].items():
                for other in self._options[holder] if amount > 0 else ():
                    if other not in seen:
                        seen.add(other)
                        paths.append([*path, (holder, other)])
        return None
