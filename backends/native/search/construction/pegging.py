"""A growing list in which each draw gets a lot, which is made for it if need be."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from math import ceil, floor, inf
from typing import NamedTuple

from plantc.backends.native.search.construction.lists import FURTHEST_CHANGE, GrowingList
from plantc.backends.native.search.decoder import materials, pins
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import lots, reservoirs, tanks
from plantc.backends.native.search.state import Entry, Lot, Turn
from plantc.backends.native.search.tables import NONE, Flow, Material, Mode
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, LOT_NOISE

_MOST_FILLS = 200
"""Of one lot, or for one draw."""


class _Draw(NamedTuple):
    """What a batch wants of a material, in amounts of that material."""

    material: int
    amount: float
    least: float
    most: float
    mode: Mode
    since: float
    """Roughly when its unit is free."""


class PeggedList(GrowingList):
    def __init__(self, layout: Layout, turns: Sequence[Turn], safety_stock: float = 0.0) -> None:
        super().__init__(layout, turns, safety_stock)
        self.need_of: Callable[[int], float] = lambda material: 0.0
        """What a new lot of a material should hold, if it can."""
        self._next_label = self.tables.settings.given_labels
        self.made_ahead: Collection[int] = ()
        """No draw has a lot of these materials made for it."""
        self.spoiled: set[tuple[int, int]] = set()
        """The material and label of each lot that is of no use to a further draw."""

    def append(self, entry: Entry, wishes: Sequence[int] = ()) -> bool:
        self._next_label = max(self._next_label, entry.label + 1, entry.source + 1)
        return super().append(entry, wishes)

    def _new_label(self) -> int:
        self._next_label += 1
        return self._next_label - 1

    def make(self, entry: Entry, mode: int = NONE, pulled_for: tuple[int, ...] = ()) -> bool:
        """Place a batch after its lots. It may become smaller, or larger, to suit them."""
        variant = self.tables.variants[entry.variant]
        if variant.has_lots and entry.label == NONE:
            entry.label = self._new_label()
        for flow in self.flows(variant):
            is_drawn = flow.part < 0 and self.tables.materials[flow.material].has_lots
            if is_drawn and flow.material not in pulled_for:
                self._provide(entry, mode, flow, (*pulled_for, flow.material))
        return super().make(entry, mode, pulled_for)

    def lots_with_stock(self, material: int) -> Iterator[Lot]:
        for at in range(lots.first_in_use(self.state, material), self.state.shelves[material].end):
            if self.state.lots[at].left > LOT_NOISE:
                yield self.state.lots[at]

    def _draw_of(self, entry: Entry, wish: int, flow: Flow) -> _Draw:
        tables, part = self.tables, -flow.part
        variant = tables.variants[entry.variant]
        mode = tables.modes[tables.steps[variant.steps].modes if wish == NONE else wish]
        limits = variant if wish == NONE else mode
        since = materials.first_opening(tables, self.state, entry)
        if wish != NONE:
            since = self.free_at(mode.unit)
        since = max(since, entry.not_before, tables.settings.now)
        least, most = part * limits.least, part * limits.most
        if self.has_fixed_size(entry):
            least = most = part * entry.size
        return _Draw(flow.material, part * entry.size, least, most, mode, since)

    def _provide(self, entry: Entry, wish: int, flow: Flow, pulled_for: tuple[int, ...]) -> None:
        row, is_line = (
            self.tables.materials[flow.material],
            self.tables.variants[entry.variant].is_line,
        )
        draw = self._draw_of(entry, wish, flow)
        for _ in range(_MOST_FILLS):
            usable = [
                lot
                for lot in self.lots_with_stock(flow.material)
                if self._serves(lot, draw) and not self._is_out_of_reach(lot, entry)
            ]
            whole = [lot for lot in usable if lot.left >= draw.least - LOT_NOISE]
            if whole and (is_line or row.is_pegged):
                self._peg(entry, flow, draw, whole[0])
                return
            lack = draw.amount - (0.0 if is_line else sum(lot.left for lot in usable))
            if lack <= LOT_NOISE:
                return
            if self.add_supply(flow.material, draw.since if self.makers(flow.material) else inf):
                continue
            if flow.material in self.made_ahead:
                break
            least = max(0.0, draw.least - (draw.amount - lack))
            label = self._new_label() if entry.source == NONE else entry.source
            rest, need = draw._replace(amount=lack, least=least), self.need_of(flow.material)
            if not self._make_lot(rest, need, label, pulled_for):
                break
        left = sum(lot.left for lot in self.lots_with_stock(flow.material))
        if max(draw.least, LOT_NOISE) <= left < draw.amount:
            entry.size = self._rounded_down(left / -flow.part)

    def _serves(self, lot: Lot, draw: _Draw) -> bool:
        """Whether a lot is likely to last. One that nothing has drawn from can be filled later."""
        if (lot.material, lot.label) in self.spoiled:
            return False
        if not (lot.has_draws or self.is_given(lot)):
            return True
        work = draw.mode.is_line * draw.mode.time_per_size * draw.mode.least
        return max(draw.since, lot.usable) + work <= lot.expires

    def _is_out_of_reach(self, lot: Lot, entry: Entry) -> bool:
        """Whether an earlier plan has a lot in a tank that no unit for a batch can draw from."""
        tables = self.tables
        if not (self._has_given_batches and lot.label < tables.settings.given_labels):
            return False
        step = tables.steps[tables.variants[entry.variant].steps]
        modes = tables.modes[step.modes : step.modes_end]
        return not any(tanks.reaches(tables, mode.unit, lot.tank) for mode in modes)

    def _peg(self, entry: Entry, flow: Flow, draw: _Draw, lot: Lot) -> None:
        """Size a batch to its lot, so that it leaves no rest that is too small to draw."""
        row, amount = self.tables.materials[flow.material], min(draw.amount, lot.left)
        takers = self.tables.takers[row.takers : row.takers_end]
        smallest = min(
            self.tables.variants[v].least * -self.part_of(v, flow.material) for v in takers
        )
        if row.tanks < row.tanks_end and lot.left - amount < smallest and entry.source == NONE:
            amount = lot.left if lot.left <= draw.most + LOT_NOISE else lot.left - smallest
        size = self._rounded_down(min(max(amount, draw.least), draw.most) / -flow.part)
        if size and not self.has_fixed_size(entry):
            entry.size = size
        if entry.source == NONE and row.is_pegged:
            entry.source = lot.label

    def _rounded_down(self, size: float) -> float:
        step = self.tables.settings.size_step
        return floor(size / step + AMOUNT_NOISE) * step if step else size

    def make_lot(self, material: int, wanted: float) -> bool:
        """Fill a lot ahead of its draws. Returns whether it was made."""
        row = self.tables.materials[material]
        taker = self.tables.takers[row.takers]
        variant = self.tables.variants[taker]
        flow = next(f for f in self.flows(variant) if f.material == material and f.part < 0)
        draw = self._draw_of(Entry(taker, variant.least), NONE, flow)._replace(since=0.0)
        return self._make_lot(draw, wanted, self._new_label(), (material,))

    def _make_lot(
        self, draw: _Draw, wanted: float, label: int, pulled_for: tuple[int, ...]
    ) -> bool:
        """Fill a lot for a draw, and for those that will follow. Returns whether it was made."""
        tables, material, row = self.tables, draw.material, self.tables.materials[draw.material]
        wanted = max(draw.amount, wanted)
        option = self.best_option(material, min(wanted, row.largest_lot))
        if option is None:
            return False
        fill, wish = option
        shape = self._shape(fill, wish, draw, wanted)
        if shape is None and self._empty_a_tank(row, pulled_for):
            shape = self._shape(fill, wish, draw, wanted)
        if shape is None:
            shape = NONE, 1, fill.size * self.part_of(fill.variant, material)
        tank, fills, total = shape
        last = NONE if tank == NONE else self.state.tank_lots[tank]
        if last != NONE and self._is_worth_joining(self.state.lots[last], material):
            label = self.state.lots[last].label
        limits = tables.variants[fill.variant] if wish == NONE else tables.modes[wish]
        part, made = self.part_of(fill.variant, material), 0.0
        fill.label, fill.lot_size, fill.keeps_rest = label, total, True
        fill.tank = tank if tables.reaches else NONE
        for done in range(_MOST_FILLS):
            room = tables.tanks[tank].capacity - made if tank != NONE and row.has_rest else inf
            size = (total - made) / part / max(1, fills - done)
            entry = replace(fill, size=self.fitted(size, limits.least, limits.most))
            is_over = (
                made >= total - LOT_NOISE or tank == NONE or entry.size * part > room + LOT_NOISE
            )
            if (done and is_over) or not self.batches_left(fill.variant):
                break
            if not self.make(replace(entry), wish, pulled_for):
                break
            placed = self.state.entries[len(self) - 1]
            made += part * placed.size
            has_emptied_feed = placed.size < entry.size - LOT_NOISE and placed.source != NONE
            if has_emptied_feed and made >= draw.least - LOT_NOISE:
                break
        return made > LOT_NOISE

    def _is_worth_joining(self, lot: Lot, material: int) -> bool:
        """A buffer that goes on with the same lot needs no changeover."""
        row = self.tables.materials[material]
        if lot.material != material or row.has_rest or row.life < inf:
            return False
        gap = tanks.gap_after(
            self.tables, self.state, lot.tank, self.state.tank_lots[lot.tank], row
        )
        return bool(gap.time or gap.cost or gap.is_forbidden or lot.left > LOT_NOISE)

    def _shape(
        self, fill: Entry, wish: int, draw: _Draw, wanted: float
    ) -> tuple[int, int, float] | None:
        """The tank for a new lot, its number of fills, and its amount. None if no tank is free."""
        tables, row = self.tables, self.tables.materials[draw.material]
        variant, part = tables.variants[fill.variant], self.part_of(fill.variant, draw.material)
        mode = tables.modes[tables.steps[variant.steps_end - 1].modes if wish == NONE else wish]
        limits = variant if wish == NONE else mode
        least, most = part * limits.least, part * limits.most
        paces = [mode.is_line * mode.time_per_size / part, 0.0]
        if draw.mode.is_line:
            paces[1] = draw.mode.time_per_size * draw.mode.most / draw.most
        if pace := sum(paces) if row.has_rest else max(paces):
            wanted = min(wanted, max(draw.least, (row.life - row.rest) / pace))
        if row.tanks == row.tanks_end:
            return NONE, 1, min(wanted, most, max(row.capacity, draw.amount))
        work = mode.time + mode.time_per_size * fill.size
        since = max(self.free_at(mode.unit), draw.since - row.rest - work)
        best, best_rank = None, (True, inf, inf, inf)
        for tank in tables.material_tanks[row.tanks : row.tanks_end]:
            capacity = room = tables.tanks[tank].capacity
            _, opens = tanks.opening(tables, self.state, tank, row)
            last = self.state.tank_lots[tank]
            if last != NONE and self._is_worth_joining(self.state.lots[last], draw.material):
                opens = self.state.lots[last].emptied_at
            if not row.has_rest:
                passes = 1 - min(paces) / max(paces) if max(paces) else 1.0
                through = min(capacity / passes if passes else inf, draw.amount, most)
                room = max(capacity, through, draw.least, least)
            fills = max(1, ceil(min(wanted, room) / most - AMOUNT_NOISE))
            fills -= fills * least > room + LOT_NOISE
            total = min(max(min(wanted, room), fills * least), fills * most)
            is_cut_off = not all(tanks.reaches(tables, m.unit, tank) for m in (mode, draw.mode))
            start = tanks.clear_of_stops(
                tables, self.state, tank, max(since, opens), row.rest + work
            )
            rank = (is_cut_off, start, -min(total, wanted), capacity)
            if fills and total >= draw.least - LOT_NOISE and start < inf and rank < best_rank:
                best, best_rank = (tank, fills, total), rank
        return best

    def _empty_a_tank(self, row: Material, pulled_for: tuple[int, ...]) -> bool:
        for tank in self.tables.material_tanks[row.tanks : row.tanks_end]:
            lot = self.state.lots[self.state.tank_lots[tank]]
            is_full = self.state.tank_lots[tank] != NONE and lot.left > LOT_NOISE
            if is_full and lot.material not in pulled_for[:-1] and self.use_up(lot, pulled_for):
                return True
        return False

    def use_up(self, lot: Lot, pulled_for: tuple[int, ...] = ()) -> bool:
        """Run batches that no order needs, until a lot is empty. Returns whether it is."""
        material, label, row = lot.material, lot.label, self.tables.materials[lot.material]
        for number in self.tables.takers[row.takers : row.takers_end]:
            variant, part = self.tables.variants[number], -self.part_of(number, material)
            while part > 0 and self.batches_left(number):
                left = self.left_in(material, label)
                batches = (
                    max(1, ceil(left / part / variant.most - AMOUNT_NOISE)) if variant.most else 1
                )
                size = self.fitted(left / part / batches, variant.least, variant.most)
                entry = Entry(number, size, source=label)
                if not LOT_NOISE < size * part <= left + LOT_NOISE:
                    break
                if not self.attempt(partial(self.make, entry, NONE, (*pulled_for, material))):
                    break
                if self.left_in(material, label) > left - LOT_NOISE:
                    break
        return self.left_in(material, label) <= LOT_NOISE

    def left_in(self, material: int, label: int) -> float:
        return sum(lot.left for lot in self.lots_with_stock(material) if lot.label == label)

    def shrink(self, lot: Lot) -> None:
        """Make the batches that fill a lot smaller by what is left in it, as far as they allow."""
        first, label, faults = lot.position, lot.label, self.state.totals[len(self)].faults
        if first < len(self) - FURTHEST_CHANGE:
            return
        old, new = self.copies_from(first), self.copies_from(first)
        if any(max(entry.started, entry.planned, entry.pin) != NONE for entry, _ in old):
            return
        fills = [(entry, wishes) for entry, wishes in new if self._only_fills(entry, lot)]
        left = lot.left
        for entry, wishes in reversed(fills):
            variant, part = (
                self.tables.variants[entry.variant],
                self.part_of(entry.variant, lot.material),
            )
            least = self.tables.modes[wishes[0]].least if variant.is_task else variant.least
            size = self.fitted(entry.size - left / part, least, entry.size)
            size = 0.0 if entry.size * part <= left + LOT_NOISE else size
            left, entry.size = left - part * (entry.size - size), size
        if left > lot.left - LOT_NOISE:
            return
        for entry, _ in fills:
            entry.lot_size = lot.filled - lot.left + left
        self.cut_to(first)
        kept = ((entry, wishes) for entry, wishes in new if entry.size or entry.label != label)
        if not all(starmap(self.append, kept)) or self.state.totals[len(self)].faults > faults:
            self.cut_to(first)
            for entry, wishes in old:
                self.append(entry, wishes)

    def _only_fills(self, entry: Entry, lot: Lot) -> bool:
        """Whether a batch fills a lot, and makes nothing else."""
        variant = self.tables.variants[entry.variant]
        outputs = [flow.material for flow in self.flows(variant) if flow.part > 0]
        return entry.label == lot.label and outputs == [lot.material] and variant.supply == NONE

    def attempt(self, add: Callable[[], object], *, gives_up_lots: bool = False) -> bool:
        """Add batches, and take them back if they spoil a lot or overfill a stock.

        A lot that they outlast is then passed over, if it is given or with `gives_up_lots`.
        """
        tables, state, first = self.tables, self.state, len(self)
        faults = state.totals[first].faults
        add()
        if len(self) <= first:
            return False
        if state.totals[len(self)].faults > faults:
            self._note_outlasted_lots(first, gives_up_lots)
            self.cut_to(first)
            return False
        since = min(state.entries[at].start for at in range(first, len(self)))
        if state.totals[len(self)].trouble == inf:
            return True
        if not (breach := reservoirs.violation(tables, state, since)):
            return True
        added = self.copies_from(first)
        self.cut_to(first)
        if breach > reservoirs.violation(tables, state, since) + AMOUNT_NOISE:
            return False
        return all(starmap(self.append, added))

    def _note_outlasted_lots(self, first: int, takes_any: bool) -> None:
        """Among the earlier lots that the batches from a position on draw from."""
        state, index = self.state, self.state.progress.movements - 1
        while index >= 0 and state.movements[index].position >= first:
            lot, index = state.lots[state.movements[index].lot], index - 1
            is_fixed = self.is_given(lot) or (takes_any and lot.position < first)
            if is_fixed and lot.emptied_at > lot.expires:
                self.spoiled.add((lot.material, lot.label))

    def is_given(self, lot: Lot) -> bool:
        """Whether a lot is opening stock, or was begun by a batch that cannot be held back."""
        if lot.position == NONE:
            return True
        maker = self.state.entries[lot.position]
        return pins.has_fixed_times(self.tables, maker)
