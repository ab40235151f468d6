"""Moves allocations between batches, so that surplus lies where it can be dropped or trimmed.

No order is complete later for it.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from plantc.backends.finishing.allocation import allocate_in_turn, in_order_of_completion
from plantc.backends.finishing.stock_levels import Balance, level_matters
from plantc.backends.finishing.tolerances import PRUNING_MARGIN
from plantc.compiler.plant.types import Order
from plantc.schedule.tolerances import differs, exceeds, slack
from plantc.schedule.types import Allocation, Batch

_MOST_RECEIVERS = 16
"""An allocation is offered to this many batches, the last to arrive by its order's completion."""

LeastSize = Callable[[Batch, float], float]
"""The smallest size that a batch can be given, at or above some size."""


def earliest_batches_first(balance: Balance) -> list[Allocation]:
    """The allocations, with those of each material that has a batch to spare made again in turn."""
    plant, timeline = balance.plant, balance.timeline
    entries, needs = _by_material(balance), balance.needs
    for name, makers in _materials_with_surplus(balance):
        if balance.surplus[name] + PRUNING_MARGIN < min(batch.makes[name] for batch in makers):
            continue
        complete = {
            order: timeline.completions[order.name]
            for order in plant.orders_for[name]
            if order.name in timeline.completions
        }
        refilled = allocate_in_turn(plant, in_order_of_completion(plant, complete), makers, needs)
        got: dict[str, float] = defaultdict(float)
        for entry in refilled:
            if not exceeds(timeline.delivery(entry), timeline.completions[entry.order]):
                got[entry.order] += entry.quantity
        if not any(differs(got[order.name], needs[order.name]) for order in complete):
            entries[name] = refilled
    return [entry for own in entries.values() for entry in own]


def least_sizes_first(balance: Balance, least_size: LeastSize) -> list[Allocation]:
    """The allocations, moved onto spare opening stock and onto output that cannot be trimmed."""
    entries = _by_material(balance)
    for name, makers in _materials_with_surplus(balance):
        if not balance.plant.fill_by_due_date:
            entries[name] = _Handover(balance, name, makers, least_size).moved(entries[name])
    return [entry for own in entries.values() for entry in own]


def _by_material(balance: Balance) -> dict[str, list[Allocation]]:
    entries = defaultdict(list)
    for entry in balance.schedule.allocations:
        entries[balance.plant.orders[entry.order].material].append(entry)
    return entries


def _materials_with_surplus(balance: Balance) -> Iterator[tuple[str, list[Batch]]]:
    """Each ordered material that is left over and may be allocated anew, with its batches."""
    plant = balance.plant
    if plant.prices_amounts or "earliness" in plant.terms_used:
        return
    makers = defaultdict(list)
    for batch in balance.timeline.batches.values():
        for name, amount in batch.makes.items():
            if amount > 0:
                makers[name].append(batch)
    ordered = {plant.orders[order].material for order in balance.timeline.completions}
    for name, surplus in balance.surplus.items():
        is_left_over = name in ordered and surplus > PRUNING_MARGIN
        if is_left_over and makers[name] and not level_matters(plant, name):
            yield name, makers[name]


class _Handover:
    """Moves the allocations of one material from batches that can shrink to those that cannot."""

    def __init__(
        self, balance: Balance, material: str, makers: Sequence[Batch], least_size: LeastSize
    ) -> None:
        self._plant, self._timeline = balance.plant, balance.timeline
        self._material = self._plant.materials[material]
        opening = self._timeline.opening(material) - balance.given.get((None, material), 0.0)
        opening = 0.0 if self._material.has_lots else opening  # whose lots may not suit an order
        self._room: dict[str | None, float] = {None: opening}
        """What a source has left, even at the smallest size that serves its orders."""
        self._above_least: dict[str | None, float] = {}
        """What a batch gives to orders beyond the output of its least size."""
        self._receivers: list[tuple[float, str]] = []
        for batch in makers:
            given = balance.given.get((batch.id, material), 0.0)
            percentage = batch.makes[material] / batch.size
            self._above_least[batch.id] = given - percentage * least_size(batch, 0.0)
            self._room[batch.id] = percentage * least_size(batch, given / percentage) - given
            if self._room[batch.id] > PRUNING_MARGIN:
                rested = self._timeline.arrival(batch, material) + float(self._material.rest or 0)
                self._receivers.append((rested, batch.id))
        self._receivers.sort()

    def moved(self, entries: Sequence[Allocation]) -> list[Allocation]:
        """The allocations after the moves."""
        amounts: dict[tuple[str, str | None], float] = defaultdict(float)
        supplied = [entry for entry in entries if entry.supply is not None]
        for entry in entries:
            if entry.supply is None:
                amounts[entry.order, entry.batch] += entry.quantity
        for order, giver in reversed(list(amounts)):
            if self._above_least.get(giver, 0.0) <= PRUNING_MARGIN or amounts[order, giver] <= 0:
                continue
            for receiver in self._receivers_for(self._plant.orders[order]):
                amount = min(amounts[order, giver], self._above_least[giver], self._room[receiver])
                if receiver != giver and amount > PRUNING_MARGIN:
                    amounts[order, giver] -= amount
                    amounts[order, receiver] += amount
                    self._above_least[giver] -= amount
                    self._room[receiver] -= amount
                    self._room[giver] = 0.0  # to fill it again would undo this move
        moved = (Allocation(*key, amount) for key, amount in amounts.items() if amount > 0)
        return [*supplied, *moved]

    def _receivers_for(self, order: Order) -> Iterator[str | None]:
        yield None
        complete = self._timeline.completions[order.name]
        end = bisect_right(self._receivers, complete + slack(complete), key=lambda each: each[0])
        for _, batch_id in self._receivers[max(0, end - _MOST_RECEIVERS) : end]:
            start, life = self._timeline.batches[batch_id].start, self._material.shelf_life
            lasts = life is None or not exceeds(max(complete, order.due or 0), start + life)
            if lasts and not exceeds(order.release, start):
                yield batch_id
