"""The lots of a given schedule or earlier plan, as labels on its batches and an order for them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import count, pairwise

from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.state import Entry
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import ROUNDED
from plantc.compiler.plant.earlier_plan import PlannedFlow, PlannedLot
from plantc.schedule.types import Lot, LotFlow

Owner = str | int
"""The id of a batch, or the number of a supply."""
Edges = set[tuple[int, int]]


def owner_of(flow: LotFlow | PlannedFlow) -> Owner | None:
    """None stands for the opening stock."""
    return flow.supply if flow.batch is None else flow.batch


class GivenLots:
    def __init__(
        self, tables: Tables, numbers: Numbering, lots: Sequence[Lot | PlannedLot]
    ) -> None:
        self._tables, self._numbers = tables, numbers
        self.lots = [lot for lot in lots if lot.material in numbers.materials]
        self.labels = self._labels()
        """For each lot."""

    def _labels(self) -> list[int]:
        fresh = count(self._tables.settings.given_labels)
        unmatched, labels = dict(enumerate(self._tables.opening_lots)), []
        for lot in self.lots:
            place = self._numbers.materials[lot.material], self.tank_of(lot)
            amounts = [float(flow.quantity) for flow in lot.inflows if owner_of(flow) is None]
            alike = (
                label
                for label, own in unmatched.items()
                if (own.material, own.tank) == place
                if any(abs(own.amount - amount) <= ROUNDED for amount in amounts)
            )
            label = next(alike, NONE)
            unmatched.pop(label, None)
            labels.append(next(fresh) if label == NONE else label)
        return labels

    def tank_of(self, lot: Lot | PlannedLot) -> int:
        return self._numbers.tanks.get(lot.tank or "", NONE)

    def peg(self, entries: Mapping[Owner, Entry]) -> None:
        """Give entries the labels and tanks of their lots."""
        for lot, label in zip(self.lots, self.labels, strict=True):
            material = self._numbers.materials[lot.material]
            makers, takers = (
                [entries[own] for own in map(owner_of, side) if own is not None and own in entries]
                for side in (lot.inflows, lot.outflows)
            )
            for entry in makers:
                label = self._settled_label(entry, material, self.tank_of(lot), label)
            for entry in makers:
                if entry.label == NONE or (entry.tank == NONE and lot.tank):
                    entry.label, entry.tank = label, self.tank_of(lot)
                    entry.lot_size = sum(float(flow.quantity) for flow in lot.inflows)
            if makers and not lot.tank:
                label = makers[0].label
            for entry in takers:
                if entry.source == NONE or self._tables.variants[entry.variant].feed == material:
                    entry.source = label

    def _settled_label(self, entry: Entry, material: int, tank: int, otherwise: int) -> int:
        tables = self._tables
        number = max(entry.started, tables.variants[entry.variant].settled)
        if number != NONE:
            own = tables.settlements[number]
            for flow in tables.settled_flows[own.settled_flows : own.settled_flows_end]:
                if (flow.material, flow.tank) == (material, tank) and flow.amount > 0:
                    return flow.label
        return otherwise

    def edges(self, places: Mapping[Owner, int]) -> Edges:
        """Pairs of places: fills before their draws, and those before the tank's next lot."""
        chains: dict[object, list[list[Owner | None]]] = defaultdict(list)
        for lot in self.lots:
            fills, draws = ([*map(owner_of, flows)] for flows in (lot.inflows, lot.outflows))
            has_rest = self._numbers.plant.materials[lot.material].rest is not None
            stages = [fills, draws] if has_rest else [fills[:1], [*fills[1:], *draws]]
            chains[lot.tank or (lot.id,)] += filter(None, stages)
        return {
            (places[first], places[second])
            for chain in chains.values()
            for earlier, later in pairwise(chain)
            for first in earlier
            for second in later
            if first is not None and second is not None and first != second
            if first in places and second in places
        }

    def in_turn(self, owners: Sequence[Owner], units: Mapping[Owner, str]) -> list[Owner]:
        """The same, in the order of their lots. Those with one of the `units` keep theirs on it."""
        places, on_unit = {owner: at for at, owner in enumerate(owners)}, defaultdict(list)
        for owner in owners:
            if owner in units:
                on_unit[units[owner]].append(places[owner])
        edges = self.edges(places).union(*map(pairwise, on_unit.values()))
        return [owners[place] for place in nearest_order(len(owners), edges)]


def nearest_order(length: int, firm: Edges, soft: Edges | None = None) -> list[int]:
    """The numbers below `length` in order, as far as the edges allow.

    A cycle is cut at a `soft` edge if it has one.
    """
    followers = defaultdict[int, list[int]](list)
    waits_for, must_wait_for = [0] * length, [0] * length
    for first, second in firm | (soft or set()):
        followers[first].append(second)
        waits_for[second] += 1
        must_wait_for[second] += (first, second) in firm
    free = [place for place in range(length) if not waits_for[place]]
    left, order = dict.fromkeys(range(length)), list[int]()
    while left:
        if not free:
            free = [next((at for at in left if not must_wait_for[at]), next(iter(left)))]
        place = heappop(free)
        del left[place]
        order.append(place)
        for later in followers[place]:
            waits_for[later] -= 1
            must_wait_for[later] -= (place, later) in firm
            if waits_for[later] == 0 and later in left:
                heappush(free, later)
    return order
