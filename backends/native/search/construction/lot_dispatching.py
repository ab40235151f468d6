"""A dispatch rule for plants with lots or lines: it makes a lot, and at once all of its draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import partial
from heapq import merge
from itertools import starmap
from math import inf

from plantc.backends.native.search.construction.dispatching import Dispatcher, Rule, date_of
from plantc.backends.native.search.construction.pegging import PeggedList
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import Lot
from plantc.backends.native.search.tables import NONE, Order
from plantc.backends.native.search.tolerances import LOT_NOISE

_PARTS = 1.0, 0.5, 0.25, 0.0
"""Where a batch spoils its lot, it is tried with a lot of its own, and these parts of its size."""
_RESTS_IN_COVER = 12
"""Where lots rest for long, this `lot_cover` stands for the longest rest."""
_LOTS_TRIED = 3
"""After that, for the whole batch."""
_PRODUCTS_TRIED = 3
"""For the rest of a lot."""


class LotDispatcher(Dispatcher):
    _list_class = PeggedList
    list: PeggedList

    def __init__(self, layout: Layout, rule: Rule, dropped: Collection[int]) -> None:
        super().__init__(layout, rule, dropped)
        self._products: dict[int, dict[int, float]] = defaultdict(dict)
        """For each material, how much of it goes into one unit of each ordered material."""
        for material, row in enumerate(self._tables.materials):
            if row.orders < row.orders_end:
                self._trace(material, 1.0, (material,))
        self._last_date = -inf
        """A new lot holds what is needed for the orders up to this date."""
        rests = [row.rest for row in self._tables.materials if row.is_pegged]
        scale = max(self._tables.settings.typical_time, max(rests, default=0.0) / _RESTS_IN_COVER)
        self._lot_cover = rule.lot_cover * scale
        self.list.need_of = self._need_of

    def _trace(self, material: int, amount: float, path: tuple[int, ...]) -> None:
        for number in self.list.makers(material):
            size = amount / self.list.part_of(number, material)
            for flow in self.list.flows(self._tables.variants[number]):
                if flow.part < 0 and path[0] not in self._products[flow.material]:
                    self._products[flow.material][path[0]] = -flow.part * size
                    self._trace(flow.material, -flow.part * size, (*path, flow.material))

    def _demand_for(self, material: int) -> Iterator[tuple[float, float]]:
        """The date of each open order that needs a material, and how much, soonest first."""

        def orders_for(product: int, amount: float) -> Iterator[tuple[float, float]]:
            for order, lack in self._open_orders(product):
                yield date_of(order), amount * lack

        return merge(*starmap(orders_for, self._products[material].items()))

    def _lasts_until(self, material: int, stock: float) -> float | None:
        """The date of the first order for which a stock is not enough, if there is one."""
        for date, amount in self._demand_for(material):
            stock -= amount
            if stock < -LOT_NOISE:
                return date
        return None

    def _need_of(self, material: int) -> float:
        return self._need_until(
            material, self._last_date, self._tables.materials[material].largest_lot
        )

    def _need_until(self, material: int, last_date: float, most: float) -> float:
        need = 0.0
        for date, amount in self._demand_for(material):
            if need >= most or date > last_date:
                break
            need += amount
        return need

    def _covered_until(self, material: int, first: Order) -> float:
        """A batch takes all that is due to its product from a lot that is there."""
        until = super()._covered_until(material, first)
        for feed in {self._tables.variants[number].feed for number in self.list.makers(material)}:
            lot = next(self.list.lots_with_stock(feed), None) if feed != NONE else None
            if lot:
                date = self._lasts_until(feed, lot.left - 2 * LOT_NOISE)
                until = max(until, inf if date is None else date)
        return until

    def _changeover(self, material: int) -> float:
        """With that for each feed in lots that must first be made."""
        time = super()._changeover(material)
        for number in self.list.makers(material)[:1]:
            for flow in self.list.flows(self._tables.variants[number]):
                is_lot = flow.part < 0 and self._tables.materials[flow.material].has_lots
                if is_lot and not any(self.list.lots_with_stock(flow.material)):
                    time += super()._changeover(flow.material)
        return time

    def _begin(self, is_over: Callable[[], bool]) -> bool:
        self._drain(NONE)
        return True

    def _make(self, material: int, unit: int) -> bool:
        first_new = len(self.list)
        has_gained = super()._make(material, unit)
        self._drain(first_new)
        return has_gained

    def _add_batch(self, material: int, unit: int, part: float = 1.0) -> None:
        add, attempt = partial(super()._add_batch, material), self.list.attempt
        self._cover(material)
        if attempt(partial(add, unit)):
            return
        self._last_date = -inf
        if any(attempt(partial(add, NONE, each)) for each in _PARTS):
            return
        if any(attempt(partial(add, unit), gives_up_lots=True) for _ in range(_LOTS_TRIED)):
            return
        if not self.list.made_ahead:  # annealing may mend it
            add(unit)

    def _cover(self, material: int) -> None:
        order, _ = next(self._open_orders(material))
        self._last_date = date_of(order) + self._lot_cover

    def _drain(self, first: int) -> None:
        """Use up the lots begun from a position on that would hold a tank, or would expire."""
        done: set[tuple[int, int]] = set()
        while lot := self._lot_to_drain(first, done):
            key = lot.material, lot.label
            if self._draw_from(*key):
                continue
            done.add(key)
            row, lot = self._tables.materials[key[0]], self._lot(*key)
            if lot and lot.position != NONE:
                self.list.shrink(lot)
            lot = self._lot(*key)
            if lot and lot.tank != NONE:
                has_stops = self._tables.units[self._tables.tanks[lot.tank].unit].stops != NONE
                if has_stops or (self._urgency and row.life == inf and lot.position != NONE):
                    self.list.use_up(lot)
            self._update_from(max(0, first))

    def _lot(self, material: int, label: int) -> Lot | None:
        lots = self.list.lots_with_stock(material)
        return next((lot for lot in lots if lot.label == label), None)

    def _lot_to_drain(self, first: int, done: set[tuple[int, int]]) -> Lot | None:
        """The newest, which is the furthest downstream. Of opening lots, the first to be usable."""
        tables, found = self._tables, []
        for material, row in enumerate(tables.materials):
            is_pressing = row.tanks < row.tanks_end or row.life < inf
            if is_pressing and row.takers < row.takers_end and row.orders == row.orders_end:
                for lot in self.list.lots_with_stock(material):
                    is_own = row.is_pegged or not self.list.is_given(lot)
                    if is_own and lot.position >= first and (material, lot.label) not in done:
                        found.append(lot)
        return max(found, key=lambda lot: (lot.position, -lot.usable), default=None)

    def _draw_from(self, material: int, label: int) -> bool:
        """Add a batch for an order that takes from a lot. Returns whether there was one."""
        products = [each for each in self._products[material] if each in self._urgency]
        first_new, left = len(self.list), self.list.left_in(material, label)
        for _ in range(min(len(products), _PRODUCTS_TRIED)):
            product = self._next(products)
            products.remove(product)
            self._cover(product)
            given = demand.last_account(self.list.state, product).given
            if self.list.attempt(partial(Dispatcher._add_batch, self, product, NONE)):
                has_gained = demand.last_account(self.list.state, product).given > given + LOT_NOISE
                if has_gained and self.list.left_in(material, label) < left - LOT_NOISE:
                    self._update_from(first_new)
                    return True
                self.list.cut_to(first_new)
        return False
