"""A list that grows at its end, with the feeds of each batch made before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor, inf

from plantc.backends.native.search.decoder import batches, closing, materials, pins
from plantc.backends.native.search.decoder.steps import takes_size
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import demand, reservoirs, unary
from plantc.backends.native.search.state import Entry, Turn, plain_state
from plantc.backends.native.search.tables import NONE, Flow, Mode, Variant
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, TIME_NOISE

MOST_ENTRIES = 50_000
_DEEPEST_PULL = 60
FURTHEST_CHANGE = 60
"""No batch further back in the list is changed, as all after it must then be placed again."""
_MOST_HOLDS = 6
"""For one batch, an earlier one is made to fill later this often."""


class GrowingList:
    """`stocks` is what the list so far leaves of each material, before open orders are served."""

    def __init__(self, layout: Layout, turns: Sequence[Turn], safety_stock: float = 0.0) -> None:
        """An intermediate is made ahead until `safety_stock`, a part of its room, is in hand."""
        self.tables = tables = layout.tables
        self.state, self._safety_stock = plain_state(tables), safety_stock
        self._has_given_batches = layout.has_given_batches
        self.stocks = [row.stock + row.supplied - row.delivered for row in tables.materials]
        self.has_misfits = False
        """Some batch found no times."""
        self.supplies: dict[int, list[int]] = {}
        """For each material, the variants of its supplies, by time."""
        for number, variant in enumerate(tables.variants):
            if variant.supply != NONE:
                self.supplies.setdefault(variant.product, []).append(number)
        self._holds: list[tuple[int, int, float]] = []
        """The batch for which another was held back, that other, and its time before."""
        self._pins_to_come = [0] * len(tables.processes)
        for pin in tables.pins:
            self._pins_to_come[tables.variants[pin.variant].process] += 1
        self.begin_anew(turns)

    def begin_anew(self, turns: Sequence[Turn]) -> None:
        """Give the orders their turns. The list must be empty."""
        for at, turn in enumerate(turns):
            self.state.turns[at] = turn
        self._needs = self._total_needs()
        batches.rewind(self.tables, self.state, NONE)

    def __len__(self) -> int:
        return self.state.heads[0].count

    def flows(self, variant: Variant) -> list[Flow]:
        return self.tables.flows[variant.flows : variant.flows_end]

    def part_of(self, variant: int, material: int) -> float:
        """What a batch of size 1 adds to a material."""
        return sum(
            f.part for f in self.flows(self.tables.variants[variant]) if f.material == material
        )

    def makers(self, material: int) -> list[int]:
        """The variants that may still run, and add to a material."""
        row = self.tables.materials[material]
        listed = self.tables.makers[row.makers : row.makers_end]
        return [v for v in listed if self.batches_left(v) and self.part_of(v, material) > 0]

    def batches_left(self, variant: int) -> int:
        process = self.tables.variants[variant].process
        taken = self.state.counts[process] + self._pins_to_come[process]
        return max(0, self.tables.processes[process].most - taken)

    def has_fixed_size(self, entry: Entry) -> bool:
        return entry.started != NONE or pins.has_size(self.tables, entry)

    def copies_from(self, first: int) -> list[tuple[Entry, list[int]]]:
        """The entries from a position on, each with its wishes."""
        state, width = self.state, self.tables.settings.width
        return [
            (replace(state.entries[at]), [state.wishes[at * width + n] for n in range(width)])
            for at in range(first, len(self))
        ]

    def _total_needs(self) -> list[float]:
        """Roughly what batches will take of each material, from the orders backwards."""
        tables, needs = self.tables, [0.0] * len(self.stocks)
        lacks = [-stock for stock in self.stocks]
        for at in range(tables.settings.orders):
            turn = self.state.turns[at]
            lacks[tables.orders[turn.order].material] += demand.owed(turn)
        for _ in range(_DEEPEST_PULL):
            short = [m for m, lack in enumerate(lacks) if lack > AMOUNT_NOISE and self.makers(m)]
            for material in short:
                variant = max(self.makers(material), key=lambda v: self.part_of(v, material))
                size = max(0.0, lacks[material]) / self.part_of(variant, material)
                for flow in self.flows(tables.variants[variant]):
                    lacks[flow.material] -= flow.part * size
                    needs[flow.material] += max(0.0, -flow.part * size)
            if not short:
                break
        return needs

    def append(self, entry: Entry, wishes: Sequence[int] = ()) -> bool:
        """Place a batch as it is. Returns whether it fits."""
        state, position, width = self.state, len(self), self.tables.settings.width
        state.entries[position] = entry
        for place in range(width):
            state.wishes[position * width + place] = wishes[place] if place < len(wishes) else NONE
        if position >= MOST_ENTRIES or not batches.place_next(self.tables, state):
            self.has_misfits = True
            return False
        self._count(entry, 1)
        self._check_for_overflow()
        if state.progress.too_early != NONE:
            self._hold_back_makers()
        return True

    def _check_for_overflow(self) -> None:
        """Where the last batch is not as planned, a stock may overflow before it draws.

        Then the last batch to fill that should wait. The decoder sees to this only for streams.
        """
        tables, state, last = self.tables, self.state, len(self) - 1
        entry, first = state.entries[last], max(0, last - FURTHEST_CHANGE)
        variant = tables.variants[entry.variant]
        if not self._has_given_batches or variant.has_streams or state.progress.too_early != NONE:
            return
        for flow in self.flows(variant) if entry.is_changed or entry.planned == NONE else ():
            row = tables.materials[flow.material]
            if flow.part > 0 or row.profile == NONE or row.capacity == inf:
                continue
            since = max(tables.settings.now, min(entry.start, state.entries[first].start))
            overflow = reservoirs.first_overflow(state, row.profile, row.capacity, since)
            arrivals = self._arrivals(flow.material, first, last) if overflow < entry.start else []
            if before := [pair for pair in arrivals if pair[0] <= overflow + TIME_NOISE]:
                state.progress.too_early, state.progress.fills_from = max(before)[1], entry.start

    def _arrivals(self, material: int, first: int, end: int) -> list[tuple[float, int]]:
        """When each batch between two positions that can be held back adds to a material."""
        tables, state, found = self.tables, self.state, []
        for position in range(first, end):
            entry = state.entries[position]
            for flow in self.flows(tables.variants[entry.variant]):
                is_output = flow.material == material and flow.part > 0
                if is_output and not pins.has_fixed_times(tables, entry):
                    materials.set_stream(tables, state, position, flow)
                    found.append((state.streams[materials.MADE].start, position))
        return found

    def _hold_back_makers(self) -> None:
        """Let earlier batches fill later, for as long as the last one comes too late for them."""
        tables, state, count = self.tables, self.state, len(self)
        for _ in range(_MOST_HOLDS):
            maker = batches.batch_to_hold_back(tables, state, max(0, count - FURTHEST_CHANGE))
            if maker == NONE:
                break
            self._holds.append((count - 1, maker, state.entries[maker].fills_from))
            state.entries[maker].fills_from = state.progress.fills_from
            batches.rewind(tables, state, maker)
            while state.progress.placed < count and batches.place_next(tables, state):
                if state.progress.too_early != NONE:
                    break
            if state.progress.placed == count:
                self._check_for_overflow()
        if not self.place_again(state.progress.placed):
            self.place_again(self._release_holds(count - 1))

    def place_again(self, position: int) -> bool:
        """Place the list anew from a position. Returns whether every batch still fits."""
        batches.rewind(self.tables, self.state, position)
        while self.state.progress.placed < len(self):
            if not batches.place_next(self.tables, self.state):
                return False
        return True

    def cut_to(self, length: int) -> None:
        """Take back the last batches, and the waits that others had for their sake."""
        while len(self) > length:
            self._count(self.state.entries[len(self) - 1], -1)
        self.place_again(self._release_holds(length))

    def _release_holds(self, position: int) -> int:
        """Undo the waits for the batches from a position on. Returns where the list changes."""
        changed_from = position
        while self._holds and self._holds[-1][0] >= position:
            _, maker, fills_from = self._holds.pop()
            self.state.entries[maker].fills_from = fills_from
            changed_from = min(changed_from, maker)
        return changed_from

    def add_supply(self, material: int, by: float) -> bool:
        """Add the next supply of a material, if it is usable by a time. Returns whether it was."""
        number = next(filter(self.batches_left, self.supplies.get(material, ())), NONE)
        if number == NONE:
            return False
        variant = self.tables.variants[number]
        is_in_time = variant.arrives + self.tables.materials[material].rest <= by
        return is_in_time and self.make(Entry(number, variant.most))

    def _count(self, entry: Entry, sign: int) -> None:
        variant = self.tables.variants[entry.variant]
        self.state.heads[0].count += sign
        self.state.counts[variant.process] += sign
        self._pins_to_come[variant.process] -= sign * (entry.pin != NONE)
        for flow in self.flows(variant):
            self.stocks[flow.material] += sign * flow.part * entry.size
            self._needs[flow.material] += sign * min(0.0, flow.part * entry.size)

    def make(self, entry: Entry, mode: int = NONE, pulled_for: tuple[int, ...] = ()) -> bool:
        """Place a batch after whatever must feed it. Failing that, try it smaller."""
        variant = self.tables.variants[entry.variant]
        for flow in self.flows(variant) if variant.has_reservoirs else ():
            if (
                flow.part < 0
                and not self.tables.materials[flow.material].has_lots
                and flow.material not in pulled_for
                and len(pulled_for) < _DEEPEST_PULL
            ):
                self._pull(flow.material, -flow.part * entry.size, (*pulled_for, flow.material))
        if self.append(entry, [mode]):
            return True
        if variant.is_blocking and self.append(replace(entry, moves_early=True)):
            return True
        if self.tables.cleanings and self.append(replace(entry, cleans_first=True)):
            return True
        if self.has_fixed_size(entry):
            return False
        first, last = self.tables.steps[variant.steps], self.tables.steps[variant.steps_end - 1]
        limits = {each.most for each in self.tables.modes[first.modes : last.modes_end]}
        smaller = sorted((x for x in limits if variant.least <= x < entry.size), reverse=True)
        sizes = [*smaller, variant.least] if 0 < variant.least < entry.size else smaller
        return any(self.append(replace(entry, size=size)) for size in sizes)

    def _pull(self, material: int, amount: float, pulled_for: tuple[int, ...]) -> None:
        """Make an intermediate until there is enough, in batches as large as there is room for."""
        row = self.tables.materials[material]
        reserve = self._safety_stock * (row.capacity if row.capacity < inf else 2 * row.typical)
        while True:
            in_hand = self.stocks[material] - self._given(material)
            still_needed = max(amount, self._needs[material]) - in_hand
            lack = amount - in_hand
            if min(lack + reserve, still_needed) <= AMOUNT_NOISE:
                return
            if self.add_supply(material, inf):
                continue
            wanted = max(lack, min(still_needed, row.capacity - in_hand))
            option = self.best_option(material, wanted)
            if option is None:
                return
            entry, mode = option
            arrives = entry.size * self.part_of(entry.variant, material)
            if lack <= AMOUNT_NOISE and in_hand + arrives > row.capacity + AMOUNT_NOISE:
                return
            entry.keeps_rest = True
            if not self.make(entry, mode, pulled_for):
                return
            if self.stocks[material] - self._given(material) <= in_hand + AMOUNT_NOISE:
                return

    def _given(self, material: int) -> float:
        return demand.last_account(self.state, material).given

    def best_option(
        self, material: int, wanted: float, unit: int = NONE
    ) -> tuple[Entry, int] | None:
        """The batch, and a task's mode, that would make a wanted amount soonest at its rate."""
        tables, best, best_time = self.tables, None, inf
        for number in self.makers(material):
            variant, part = tables.variants[number], self.part_of(number, material)
            if not variant.is_task:
                size = self.fitted(wanted / part, variant.least, variant.most)
                time = self._recipe_time(variant, size) * max(
                    1.0, wanted / max(size * part, AMOUNT_NOISE)
                )
                if size > 0 and unit == NONE and time < best_time:
                    best, best_time = (Entry(number, size), NONE), time
                continue
            step = tables.steps[variant.steps]
            for index in range(step.modes, step.modes_end):
                mode = tables.modes[index]
                size = self.fitted(wanted / part, mode.least, mode.most)
                if size > 0 and unit in (NONE, mode.unit):
                    work = (mode.time + mode.time_per_size * size) * max(
                        1.0, wanted / (size * part)
                    )
                    time = self.free_at(mode.unit) + 2 * self.gap_time(mode) + work
                    if time < best_time:
                        best, best_time = (Entry(number, size), index), time
        return best

    def _recipe_time(self, variant: Variant, size: float) -> float:
        time = 0.0
        for step in self.tables.steps[variant.steps : variant.steps_end]:
            modes = [
                m for m in self.tables.modes[step.modes : step.modes_end] if takes_size(m, size)
            ]
            time += min((m.time + m.time_per_size * size for m in modes), default=0.0)
        return time

    def fitted(self, size: float, least: float, most: float) -> float:
        """The size within limits, and on the resolution, that is nearest above a wanted one."""
        if step := self.tables.settings.size_step:
            size = ceil(min(size, most) / step - AMOUNT_NOISE) * step
            most = floor(most / step + AMOUNT_NOISE) * step
        return min(most, max(least, size))

    def earliest_start(self, entry: Entry, mode: Mode) -> float:
        """When a task would have its feeds, its releases, and room for what it makes."""
        start, limits = (
            materials.earliest_start(self.tables, self.state, entry),
            self.state.step_limits[0],
        )
        if self.tables.variants[entry.variant].has_streams:
            return start
        limits.start, limits.end = start, 0.0
        materials.wait_for_room(self.tables, self.state, entry, start)
        return max(limits.start, limits.end - mode.time - mode.time_per_size * entry.size)

    def free_at(self, unit: int) -> float:
        return unary.free_at(self.tables, self.state, unit, self.state.timelines[unit].end)

    def gap_time(self, mode: Mode) -> float:
        """The changeover and setup that a mode would need next. Very long if that is forbidden."""
        place = self.state.timelines[mode.unit].end
        gap = self.tables.gaps[unary.gap_before(self.tables, self.state, mode, NONE, place)]
        return 1e6 * self.tables.settings.typical_time if gap.is_forbidden else gap.time

    def close(self) -> None:
        closing.open_balances(self.tables, self.state, True)
        closing.close(self.tables, self.state)
