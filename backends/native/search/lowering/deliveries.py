"""What delivered orders have got is given, so the decoder sees neither them nor their amounts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from plantc.backends.native.search import tables as rows
from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, ROUNDED
from plantc.compiler.plant.earlier_plan import Delivery
from plantc.compiler.plant.types import Order


def add_deliveries(tables: Tables, numbers: Numbering) -> None:
    """Note with each source what has gone from it, and add the terms of the delivered orders."""
    gone: dict[int, list[rows.Delivery]] = defaultdict(list)
    rooms = [lot.amount - lot.reserved for lot in tables.opening_lots]
    for order in sorted(numbers.deliveries, key=lambda o: inf if o.date is None else o.date):
        material, arrivals = numbers.materials[order.material], []
        for each in numbers.deliveries[order]:
            if numbers.plant.materials[order.material].stock is None:
                arrivals.append((each.time, each.quantity))
                continue
            tables.materials[material].delivered += each.quantity
            for settled, time, amount in _sources(tables, numbers, order, each, rooms):
                gone[settled].append(rows.Delivery(material, amount, float(order.stays_until)))
                arrivals.append((time, amount))
        _add_terms(tables.settings, order, arrivals)
    for settled, own in gone.items():
        tables.settlements[settled].deliveries = len(tables.deliveries)
        tables.deliveries += own
        tables.settlements[settled].deliveries_end = len(tables.deliveries)


def _sources(
    tables: Tables, numbers: Numbering, order: Order, delivery: Delivery, rooms: list[float]
) -> Iterator[tuple[int, float, float]]:
    """The settlement, time and amount of each part of a delivery. Old opening lots go first."""
    material, lack = numbers.materials[order.material], delivery.quantity
    if delivery.batch is not None:
        yield numbers.started[delivery.batch], delivery.time, lack
    elif delivery.supply is not None:
        variant = next(each for each in tables.variants if each.supply == delivery.supply)
        yield _settlement_of(tables, variant), delivery.time, lack
    elif not tables.materials[material].has_lots:
        yield _settlement_of(tables, tables.materials[material]), delivery.time, lack
    else:
        for at, lot in enumerate(tables.opening_lots):
            amount, lasts = min(lack, rooms[at]), lot.expires + ROUNDED >= (order.due or 0)
            if lot.material == material and lasts and amount > AMOUNT_NOISE:
                rooms[at], lack = rooms[at] - amount, lack - amount
                yield _settlement_of(tables, lot), lot.usable, amount


def _settlement_of(tables: Tables, source: rows.Variant | rows.Material | rows.OpeningLot) -> int:
    if source.settled == NONE:
        source.settled = len(tables.settlements)
        tables.settlements.append(rows.Settlement(0, 0))
    return source.settled


def _add_terms(settings: rows.Settings, order: Order, arrivals: list[tuple[float, float]]) -> None:
    if order.least is not None:
        lack = float(order.quantity) - sum(amount for _, amount in arrivals)
        settings.past_unmet += float(order.shortage) * max(0.0, lack)
    if order.due is None or not arrivals:
        return
    due, weight = float(order.due), float(order.weight)
    (first, _), (last, _) = min(arrivals), max(arrivals)
    if last > due + ROUNDED:
        settings.past_tardiness += weight * (last - due)
        settings.past_late_orders += weight
    settings.past_earliness += weight * max(0.0, due - first)
    for time, amount in arrivals:
        settings.past_holding += float(order.holding) * amount * max(0.0, due - time)
        settings.past_backlog += float(order.backlog) * amount * max(0.0, time - due)
