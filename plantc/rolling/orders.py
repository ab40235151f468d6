"""What orders have been given, and what is still open of each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from math import inf

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Order
from plantc.grammar.diagnostics import error, listing
from plantc.rolling.moment import Moment, exact
from plantc.schedule.materials.deliveries import Delivery, deliveries, departure
from plantc.schedule.materials.flows import Ramp
from plantc.schedule.parts import Allocation
from plantc.schedule.tolerances import exceeds


def by_now(moment: Moment, ramps: Iterable[Ramp]) -> float:
    """What some changes of a level have come to, just before now."""
    now, found = float(moment.now), 0.0
    for start, end, amount in ramps:
        if moment.is_past(start):
            found += amount * (now - start) / (end - start) if exceeds(end, now) else amount
    return found


class Orders:
    """The plan's allocations from what has started. An amount is delivered as it leaves stock."""

    def __init__(self, moment: Moment) -> None:
        self._moment = moment
        plant, elapsed = moment.plant, moment.elapsed
        entries = list(self._allocations())
        self.shipped: dict[Delivery, float] = defaultdict(float)
        """What has left stock of each delivery."""
        self._delivered: dict[str, float] = defaultdict(float)
        self._arrived: dict[str, float] = defaultdict(float)
        for delivery in deliveries(plant, entries, elapsed.batches, elapsed.lots):
            gone = -by_now(moment, departure(plant, delivery, elapsed.batches))
            self.shipped[delivery] += gone
            self._delivered[delivery.entry.order] += gone
            if not exceeds(delivery.time, plant.orders[delivery.entry.order].deadline):
                self._arrived[delivery.entry.order] += delivery.quantity

    def still_open(self) -> dict[str, Order]:
        """The orders of the new model. Raises ModelError for one that has missed its deadline."""
        orders = self._moment.plant.orders
        done = [name for name, order in orders.items() if self._is_done(order)]
        if done:
            self._moment.remarks.insert(0, f"Delivered: {listing(f'`{name}`' for name in done)}.")
        found = (self._rest_of(order) for name, order in orders.items() if name not in done)
        return {order.name: order for order in found if order}

    def _allocations(self) -> Iterator[Allocation]:
        """The plan's allocations, cut to what their orders now ask for and their sources have."""
        plant = self._moment.plant
        wanted = {name: float(order.quantity) for name, order in plant.orders.items()}
        left: dict[tuple[str | None, int | None, str], float] = {}
        for entry in self._moment.plan.allocations:
            if (order := plant.orders.get(entry.order)) is None:
                continue
            source = (entry.batch, entry.supply, order.material)
            left.setdefault(source, self._available(entry, order.material))
            quantity = min(entry.quantity, left[source], wanted[order.name])
            left[source] -= quantity
            wanted[order.name] -= quantity
            if quantity > 0:
                yield replace(entry, quantity=quantity)

    def _available(self, entry: Allocation, material: str) -> float:
        plant = self._moment.plant
        if entry.batch is not None:
            batch = self._moment.elapsed.counted.get(entry.batch)
            return batch.makes.get(material, 0.0) if batch else 0.0
        if entry.supply is not None:
            own = plant.supplies[entry.supply : entry.supply + 1]
            return sum(float(each.quantity) for each in own if each.material == material)
        stock = plant.materials[material].stock
        return inf if stock is None else float(stock)

    def _is_done(self, order: Order) -> bool:
        got = self._delivered[order.name]
        is_closed = order.name in self._moment.past.delivered and not order.pickup
        has_all = not exceeds(self._arrived[order.name], got)
        return got > 0 and (not exceeds(order.quantity, got) or (is_closed and has_all))

    def _rest_of(self, order: Order) -> Order | None:
        moment, got = self._moment, exact(self._delivered[order.name])
        rolled = replace(
            order,
            quantity=order.quantity - got,
            least=None if order.least is None else max(ZERO, order.least - got),
            release=max(ZERO, moment.ahead(order.release)),
            due=None if order.due is None else moment.ahead(order.due),
            deadline=None if order.deadline is None else moment.ahead(order.deadline),
            penalty=None if got else order.penalty,
        )
        if got:
            moment.remarks.append(self._part_in_words(order, got))
        if rolled.deadline is None or rolled.deadline >= 0:
            return rolled
        if not exceeds(order.least_quantity, self._arrived[order.name]):
            is_waiting = exceeds(self._arrived[order.name], got)
            if not is_waiting:
                moment.remarks.append(f"`{order.name}` is closed: its deadline has passed.")
            return replace(rolled, deadline=ZERO) if is_waiting else None
        if order.is_optional and not got:
            moment.remarks.append(f"`{order.name}` is dropped: its deadline has passed.")
            return None
        when = point(moment.plant, order.deadline or ZERO)
        message = f"order `{order.name}` is not complete, and its deadline {when} has passed"
        place = moment.plant.places.get(("deadline", order.name), order.span)
        raise error(message, place, "give it a later deadline, or remove the order")

    def _part_in_words(self, order: Order, got: Fraction) -> str:
        plant = self._moment.plant
        words = (
            f"`{order.name}` has had {number(got)} {plant.quantity_measure}, and is for the rest."
        )
        if "earliness" in plant.terms_used and (order.due or ZERO) > self._moment.now:
            words += " Its `earliness` is charged again."
        return words
