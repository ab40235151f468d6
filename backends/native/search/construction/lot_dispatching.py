"""A dispatch rule for plants with lots or lines: it makes a lot, and at once all of its draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial
from math import inf

from plantc.backends.native.search.construction.dispatching import Dispatcher, Rule
from plantc.backends.native.search.construction.pegging import PeggedList
from plantc.backends.native.search.construction.resequencing import Resequencer
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import Lot
from plantc.backends.native.search.tables import NONE
from plantc.backends.native.search.tolerances import LOT_NOISE

_PARTS = 1.0, 0.5, 0.25, 0.0
"""Where a batch spoils its lot, it is tried with a lot of its own, and these parts of its size."""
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
        self.list.need_of = self._need_of

    def _trace(self, material: int, amount: float, path: tuple[int, ...]) -> None:
        for number in self.list.makers(material):
            size = amount / self.list.part_of(number, material)
            for flow in self.list.flows(self._tables.variants[number]):
                if flow.part < 0 and path[0] not in self._products[flow.material]:
                    self._products[flow.material][path[0]] = -flow.part * size
                    self._trace(flow.material, -flow.part * size, (*path, flow.material))

    def run(self, is_over: Callable[[], bool]) -> bool:
        if not super().run(is_over):
            return False
        if self._rule.urgency and not self._layout.plant.past:
            other = Resequencer(self._layout, self.list, self._rule.urgency).run(is_over)
            if other and other.state.closing.violation <= self.list.state.closing.violation:
                self.list = other
        return True

    def _need_of(self, material: int) -> float:
        need, most = 0.0, self._tables.materials[material].largest_lot
        for product, amount in self._products[material].items():
            for order, lack in self._open_orders(product):
                if need >= most or min(order.date, order.deadline) > self._last_date:
                    break
                need += amount * lack
        return need

    def _begin(self) -> None:
        self._drain(NONE)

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
        if not any(attempt(partial(add, NONE, each)) for each in _PARTS):
            add(unit)

    def _cover(self, material: int) -> None:
        order, _ = next(self._open_orders(material))
        cover = self._rule.lot_cover * self._tables.settings.typical_time
        self._last_date = min(order.date, order.deadline) + cover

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
        tables, entries, found = self._tables, self.list.state.entries, []
        for material, row in enumerate(tables.materials):
            is_pressing = row.tanks < row.tanks_end or row.life < inf
            if is_pressing and row.takers < row.takers_end and row.orders == row.orders_end:
                for lot in self.list.lots_with_stock(material):
                    if lot.position == NONE:
                        is_own = row.is_pegged
                    else:
                        is_own = tables.variants[entries[lot.position].variant].supply == NONE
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
