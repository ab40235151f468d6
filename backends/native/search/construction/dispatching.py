"""Builds one list by one dispatch rule."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from heapq import nsmallest
from math import inf
from typing import NamedTuple

from plantc.backends.native.search.construction.lists import GrowingList
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import turns_of
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import Entry
from plantc.backends.native.search.tables import NONE, Mode, Order
from plantc.backends.native.search.tolerances import AMOUNT_NOISE

_CANDIDATES = 32
"""The most urgent products, among which a rule chooses."""


class Rule(NamedTuple):
    """The next product is that whose next date, plus a multiple of its changeover, is least."""

    changeover_weight: float
    """A high one makes long campaigns."""
    cover: float
    """A batch also serves the orders that are due this much later, in typical batch times."""
    is_by_unit: bool = False
    """The unit that falls free first chooses. Otherwise the product is chosen before its unit."""
    safety_stock: float = 0.0
    lot_cover: float = inf
    """A lot also holds what is needed this much later, in typical batch times."""
    is_by_time: bool = False
    """While a lot rests, other batches go on. Otherwise its draws follow it in the list at once."""


def date_of(order: Order) -> float:
    """What tells how urgent an order is."""
    date = min(order.date, order.deadline)
    return order.release if date == inf else max(date, order.release)


class Dispatcher:
    _list_class = GrowingList

    def __init__(self, layout: Layout, rule: Rule, dropped: Collection[int]) -> None:
        self._layout, self._tables, self._rule = layout, layout.tables, rule
        turns = turns_of(layout, {}, {}, dropped)
        self.list = self._list_class(layout, turns, rule.safety_stock)
        self._waits_for_deliveries = bool(layout.plant.supplies or layout.plant.pickups)
        self._urgency: dict[int, float] = {}
        """For each material that orders still lack, the date of the first of them."""

    def run(self, is_over: Callable[[], bool]) -> bool:
        """Add what the list lacks. Returns whether it is complete. It may still break a rule."""
        for material in range(self._tables.settings.materials):
            self._update(material)
        if not self._begin(is_over):
            return False
        units = self._units_with_products() if self._rule.is_by_unit else {}
        while self._urgency:
            if is_over():
                return False
            unit = min(units, key=self.list.free_at, default=NONE)
            material = self._next_for(unit, units[unit]) if units else self._next()
            if material == NONE:
                del units[unit]
            elif not self._make(material, unit):
                self._urgency.pop(material, None)
        self._add_demanded_batches()
        self._empty_overfull_stocks()
        self.list.close()
        return True

    def _begin(self, is_over: Callable[[], bool]) -> bool:
        """Add the batches that a rule for lots puts first. Returns False if the time ran out."""
        return True

    def _open_orders(self, material: int) -> Iterator[tuple[Order, float]]:
        """Each order that is not complete, with what it lacks."""
        state = self.list.state
        account = demand.last_account(state, material)
        filled = account.filled
        for turn in range(account.turn, self._tables.materials[material].orders_end):
            if not state.turns[turn].is_dropped:
                yield (
                    self._tables.orders[state.turns[turn].order],
                    state.turns[turn].quantity - filled,
                )
                filled = 0.0

    def _update(self, material: int) -> None:
        order, _ = next(self._open_orders(material), (None, 0.0))
        if order is None:
            self._urgency.pop(material, None)
        else:
            self._urgency[material] = date_of(order)

    def _next(self, among: Iterable[int] | None = None) -> int:
        urgent = nsmallest(_CANDIDATES, among or self._urgency, key=self._urgency.__getitem__)
        weight, best, best_score = self._rule.changeover_weight, urgent[0], inf
        for material in urgent:
            if self._urgency[material] < best_score:
                score = self._urgency[material] + weight * self._changeover(material)
                if score < best_score:
                    best, best_score = material, score
        return best

    def _changeover(self, material: int) -> float:
        """The least for a batch of a material, on average over its steps."""
        tables, least = self._tables, inf
        row = tables.materials[material]
        for number in tables.makers[row.makers : row.makers_end]:
            variant, time = tables.variants[number], 0.0
            for step in tables.steps[variant.steps : variant.steps_end]:
                time += min(map(self.list.gap_time, tables.modes[step.modes : step.modes_end]))
            least = min(least, time / (variant.steps_end - variant.steps))
        return least if least < inf else 0.0

    def _units_with_products(self) -> dict[int, list[tuple[int, int, int]]]:
        """For each unit, the ordered materials that tasks can make, with variant and mode."""
        tables, found = self._tables, dict[int, list[tuple[int, int, int]]]()
        for material in self._urgency:
            for number in self.list.makers(material):
                variant = tables.variants[number]
                step = tables.steps[variant.steps]
                for mode in range(step.modes, step.modes_end) if variant.is_task else ():
                    found.setdefault(tables.modes[mode].unit, []).append((material, number, mode))
        return found

    def _next_for(self, unit: int, products: list[tuple[int, int, int]]) -> int:
        best, best_score = NONE, inf
        waiting = [pair for pair in products if pair[0] in self._urgency]
        for material, variant, mode in sorted(waiting, key=lambda each: self._urgency[each[0]]):
            if self._urgency[material] >= best_score:
                break
            idle = self._idle_time(material, variant, self._tables.modes[mode])
            score = self._urgency[material] + self._rule.changeover_weight * idle
            if score < best_score:
                best, best_score = material, score
        return best

    def _idle_time(self, material: int, variant: int, mode: Mode) -> float:
        """How long a unit would stand idle before a task, for a changeover or a delivery."""
        order, _ = next(self._open_orders(material))
        start = order.release
        if self._waits_for_deliveries:
            wanted = self._wanted(material, mode.unit)[0] / self.list.part_of(variant, material)
            entry = Entry(variant, self.list.fitted(wanted, mode.least, mode.most), keeps_rest=True)
            start = self.list.earliest_start(entry, mode)
        return max(self.list.gap_time(mode), start - self.list.free_at(mode.unit))

    def _make(self, material: int, unit: int) -> bool:
        """Add a batch for the first orders that lack a material. Returns whether they gained."""
        state, first_new = self.list.state, len(self.list)
        given = demand.last_account(state, material).given
        first, _ = next(self._open_orders(material))
        makers, by = self.list.makers(material), inf
        if makers and material in self.list.supplies and not self._layout.has_plan:
            by = max(min(first.due, first.deadline), self._soonest_start(makers, unit))
        has_changed = self.list.add_supply(material, by)
        if not has_changed:
            self._add_batch(material, unit)
            has_changed = self._cut_short(material, first, first_new)
        self._update_from(first_new)
        self._update(material)
        return has_changed or demand.last_account(state, material).given > given + AMOUNT_NOISE

    def _update_from(self, first_new: int) -> None:
        for position in range(first_new, len(self.list)):
            variant = self._tables.variants[self.list.state.entries[position].variant]
            for flow in self.list.flows(variant):
                if flow.material in self._urgency:
                    self._update(flow.material)

    def _add_batch(self, material: int, unit: int, part: float = 1.0) -> None:
        """Add a batch for a material's next orders, or for a part of what they want."""
        row = self._tables.materials[material]
        wanted, last_due = self._wanted(material, unit)
        if option := self.list.best_option(material, part * wanted, unit):
            entry, mode = option
            entry.keeps_rest = row.has_releases
            if last_due < inf and part == 1:
                entry.not_before = max(0.0, last_due - row.life)
            self.list.make(entry, mode)

    def _cut_short(self, material: int, order: Order, first_new: int) -> bool:
        """If the new batches miss an order's deadline, let it do with less if it can."""
        state, rest = self.list.state, self._tables.materials[material].rest
        if order.least == order.quantity:
            return False
        is_added = len(self.list) > first_new
        end = state.entries[len(self.list) - 1].end if is_added else inf
        if is_added and end + rest <= order.deadline and end <= self._tables.settings.horizon:
            return False
        row = self._tables.materials[material]
        turns = (state.turns[at] for at in range(row.orders, row.orders_end))
        turn = next(each for each in turns if self._tables.orders[each.order] is order)
        if turn.quantity == order.least and not order.is_optional:
            return False
        self.list.cut_to(first_new)
        filled = demand.last_account(state, material).filled
        if order.is_optional and (not filled or turn.quantity == order.least):
            turn.is_dropped = True
        else:
            turn.quantity = max(order.least, filled)
        ledger = state.ledgers[material]
        if filled:
            offers = (state.offers[at] for at in range(ledger.first + 1, ledger.end))
            if not self.list.place_again(min(offer.position for offer in offers if offer.amount)):
                self.list.cut_to(state.progress.placed)
        return True

    def _wanted(self, material: int, unit: int) -> tuple[float, float]:
        """What the next batch should make: the first order's lack, and what the rule covers.

        Also the last due date among those orders, which the batch must stay fresh for.
        """
        tables, row, orders = (
            self._tables,
            self._tables.materials[material],
            self._open_orders(material),
        )
        first, wanted = next(orders)
        makers = self.list.makers(material)
        largest = max(
            (tables.variants[v].most * self.list.part_of(v, material) for v in makers), default=0.0
        )
        room = row.capacity if row.profile != NONE and first.stays_until else inf
        released = max(first.release, self._soonest_start(makers, unit))
        last_date = self._covered_until(material, first)
        last_date = min(last_date, max(released + row.life, first.date + (row.life - row.rest) / 2))
        last_due = -inf
        for order, lack in orders:
            if wanted >= min(largest, room) or order.date > last_date or order.release > released:
                break
            wanted, last_due = wanted + lack, max(last_due, order.due)
        processes = {tables.variants[v].process: self.list.batches_left(v) for v in makers}
        left = sum(processes.values())
        if 0 < left <= row.orders_end - row.orders + 1000:  # those that are allowed must cover all
            rest = sum(lack for _, lack in self._open_orders(material))
            wanted = max(wanted, rest - (left - 1) * largest)
        return min(wanted, largest, room or inf), last_due

    def _covered_until(self, material: int, first: Order) -> float:
        """The date of the last order that a batch for the first one also serves."""
        return first.date + self._rule.cover * self._tables.settings.typical_time

    def _soonest_start(self, makers: list[int], unit: int) -> float:
        """Roughly when the next batch of some variants can start, on a unit if that is settled."""
        if unit != NONE:
            return self.list.free_at(unit)
        tables = self._tables
        steps = (tables.steps[tables.variants[number].steps] for number in makers)
        modes = (mode for step in steps for mode in tables.modes[step.modes : step.modes_end])
        return min((self.list.free_at(mode.unit) for mode in modes), default=0.0)

    def _add_demanded_batches(self) -> None:
        """Those that a `batches` line asks for, beyond the orders' needs."""
        for number, process in enumerate(self._tables.processes):
            least = self._tables.variants[process.variants].least
            for _ in range(process.fewest - self.list.state.counts[number]):
                self.list.make(Entry(process.variants, least))

    def _empty_overfull_stocks(self) -> None:
        """Run a process that takes a by-product, until the rest of it fits."""
        tables = self._tables
        for material, row in enumerate(tables.materials):
            for number in tables.takers[row.takers : row.takers_end]:
                variant, part = tables.variants[number], -self.list.part_of(number, material)
                last_excess = inf
                while part > 0 and variant.most and self.list.batches_left(number):
                    given = demand.last_account(self.list.state, material).given
                    excess = self.list.stocks[material] - given - row.capacity
                    # Making the process's other feeds may bring more of the by-product.
                    if not AMOUNT_NOISE < excess < last_excess - AMOUNT_NOISE:
                        break
                    last_excess = excess
                    size = self.list.fitted(excess / part, variant.least, variant.most)
                    if not self.list.make(Entry(number, size), pulled_for=(material,)):
                        break
