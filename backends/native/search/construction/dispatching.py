"""Builds one list by one dispatch rule."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from heapq import nsmallest
from itertools import product
from math import inf
from typing import NamedTuple

from plantc.backends.native.search.construction.lists import GrowingList
from plantc.backends.native.search.lowering.earlier_plan import variant_of
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import steps_to_go, turns_of
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import Entry
from plantc.backends.native.search.tables import NONE, Mode, Order
from plantc.backends.native.search.tolerances import AMOUNT_NOISE

_CANDIDATES = 32
"""The most urgent products, among which a rule chooses."""
_MOST_TRIALS = 2_000
"""To find an order in which the batches under way can all go on."""


class Rule(NamedTuple):
    """The next product is that whose next date, plus a multiple of its changeover, is least."""

    changeover_weight: float
    """A high one makes long campaigns."""
    cover: float
    """A batch also serves the orders that are due this much later, in typical batch times."""
    is_by_unit: bool = False
    """The unit that falls free first chooses. Otherwise the product is chosen before its unit."""
    safety_stock: float = 0.0


class Dispatcher:
    def __init__(self, layout: Layout, rule: Rule, dropped: Collection[int]) -> None:
        self._layout, self._tables, self._rule = layout, layout.tables, rule
        completions = layout.plant.past.completions if layout.plant.past else {}
        turns = turns_of(layout, completions, dropped)
        self.list = GrowingList(layout, turns, rule.safety_stock)
        self._waits_for_deliveries = bool(layout.plant.supplies or layout.plant.pickups)
        self._urgency: dict[int, float] = {}
        """For each material that orders still lack, the date of the first of them."""

    def run(self, is_over: Callable[[], bool]) -> bool:
        """Returns whether the list is complete. It may still break a rule."""
        if self._layout.plant.past and not self._add_earlier_plan():
            return False
        for material in range(self._tables.settings.materials):
            self._update(material)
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
        self._empty_overfull_tanks()
        self.list.close()
        return True

    def _open_orders(self, material: int) -> Iterator[tuple[Order, float]]:
        """Each order that is not complete, with what it lacks."""
        state = self.list.state
        account = demand.last_account(state, material)
        filled = account.filled
        for turn in range(account.turn, self._tables.materials[material].orders_end):
            if not state.turns[turn].is_dropped:
                order = self._tables.orders[state.turns[turn].order]
                yield order, order.quantity - filled
                filled = 0.0

    def _update(self, material: int) -> None:
        order, _ = next(self._open_orders(material), (None, 0.0))
        if order is None:
            self._urgency.pop(material, None)
        else:
            date = min(order.date, order.deadline)
            self._urgency[material] = order.release if date == inf else max(date, order.release)

    def _next(self) -> int:
        urgent = nsmallest(_CANDIDATES, self._urgency, key=self._urgency.__getitem__)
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
            wanted = self._wanted(material, mode.unit) / self.list.part_of(variant, material)
            entry = Entry(variant, self.list.fitted(wanted, mode.least, mode.most), keeps_rest=True)
            start = self.list.earliest_start(entry, mode)
        return max(self.list.gap_time(mode), start - self.list.free_at(mode.unit))

    def _make(self, material: int, unit: int) -> bool:
        """Add a batch for the first orders that lack a material. Returns whether they gained."""
        state, first_new = self.list.state, len(self.list)
        given = demand.last_account(state, material).given
        option = self.list.best_option(material, self._wanted(material, unit), unit)
        if option is None:
            return False
        entry, mode = option
        entry.keeps_rest = self._tables.materials[material].has_releases
        self.list.make(entry, mode)
        for position in range(first_new, len(self.list)):
            for flow in self.list.flows(self._tables.variants[state.entries[position].variant]):
                if flow.material in self._urgency:
                    self._update(flow.material)
        return demand.last_account(state, material).given > given + AMOUNT_NOISE

    def _wanted(self, material: int, unit: int) -> float:
        """What the next batch should make: the first order's lack, and what the rule covers."""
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
        last_date = first.date + self._rule.cover * tables.settings.typical_time
        for order, lack in orders:
            if wanted >= min(largest, room) or order.date > last_date or order.release > released:
                break
            wanted += lack
        processes = {tables.variants[v].process: self.list.batches_left(v) for v in makers}
        left = sum(processes.values())
        if 0 < left <= row.orders_end - row.orders + 1000:  # those that are allowed must cover all
            rest = sum(lack for _, lack in self._open_orders(material))
            wanted = max(wanted, rest - (left - 1) * largest)
        return min(wanted, largest, room or inf)

    def _soonest_start(self, makers: list[int], unit: int) -> float:
        """Roughly when the next batch of some variants can start, on a unit if that is settled."""
        if unit != NONE:
            return self.list.free_at(unit)
        tables = self._tables
        steps = (tables.steps[tables.variants[number].steps] for number in makers)
        modes = (mode for step in steps for mode in tables.modes[step.modes : step.modes_end])
        return min((self.list.free_at(mode.unit) for mode in modes), default=0.0)

    def _add_earlier_plan(self) -> bool:
        layout, tables, past = self._layout, self._tables, self._layout.plant.past
        assert past
        started = [
            Entry(variant_of(layout.numbers, batch) or 0, float(batch.size), started=number)
            for number, batch in enumerate(past.started)
        ]
        started.sort(key=lambda entry: steps_to_go(layout, entry))
        over = sum(steps_to_go(layout, entry) == 0 for entry in started)
        if not all(map(self.list.append, started[:over])):
            return False
        if not self._untangle(started[over:], iter(range(_MOST_TRIALS))):
            return False
        width = tables.settings.width
        for number in sorted(range(len(tables.planned)), key=self._planned_turn):
            planned = tables.planned[number]
            entry = Entry(planned.variant, planned.size, planned=number, keeps_times=True)
            runs = tables.planned_runs[number * width : (number + 1) * width]
            if self.list.batches_left(planned.variant):
                self.list.append(entry, [run.mode for run in runs])
        return True

    def _planned_turn(self, number: int) -> float:
        run = self._tables.planned_runs[number * self._tables.settings.width]
        return self._tables.planned[number].start if run.changeover < 0 else run.changeover

    def _untangle(self, waiting: list[Entry], trials: Iterator[int]) -> bool:
        """Place the batches under way in some order in which each finds its units."""
        width = self._tables.settings.width
        for entry in waiting:
            runs = self._tables.begun_runs[entry.started * width : (entry.started + 1) * width]
            for wishes, moves_early in product(([run.mode for run in runs], []), (False, True)):
                if next(trials, None) is None:
                    return False
                if self.list.append(replace(entry, moves_early=moves_early), wishes):
                    if self._untangle([other for other in waiting if other is not entry], trials):
                        return True
                    self.list.pop()
        return not waiting

    def _add_demanded_batches(self) -> None:
        """Those that a `batches` line asks for, beyond the orders' needs."""
        for number, process in enumerate(self._tables.processes):
            least = self._tables.variants[process.variants].least
            for _ in range(process.fewest - self.list.state.counts[number]):
                self.list.make(Entry(process.variants, least))

    def _empty_overfull_tanks(self) -> None:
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
