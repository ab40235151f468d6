"""Places given batches in their turn, each as it was planned or as near to that as it can be."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import floor, inf
from typing import NamedTuple

from plantc.backends.native.search.construction.given_batches import Given
from plantc.backends.native.search.construction.lists import GrowingList
from plantc.backends.native.search.construction.pegging import PeggedList
from plantc.backends.native.search.primitives import demand, lots
from plantc.backends.native.search.state import Entry, Lot
from plantc.backends.native.search.tables import NONE, Flow
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, ROUNDED

_SHORTAGE = 100 * ROUNDED
"""The amounts of a plan are rounded, so that a stock may seem to be short by this much."""
_DEEPEST_PULL = 40


class Mark(NamedTuple):
    """A state of a replay, to which it can return."""

    length: int
    settled: int


class Replay:
    """A batch that lacks its feed, or that would spoil a lot, is left out unless it is required."""

    def __init__(
        self, growing: GrowingList, batches: Sequence[Given], *, reroutes: bool, replaces: bool
    ) -> None:
        """With `reroutes`, a delayed batch takes other units. With `replaces`, a feed that is
        missing outside lots is made at once, and its batch waits for it."""
        self.list, self._tables = growing, growing.tables
        self._reroutes, self._replaces = reroutes, replaces
        self.has_delays = self.has_gaps = False
        """Some batch is much later than planned; some batch has lacked a feed."""
        self.failed: Given | None = None
        """The last required batch that fitted nowhere."""
        self._settled: dict[Given, None] = {}
        """Those that are placed or left out, in that order."""
        self._upset: set[tuple[int, int]] = set()
        """The material and label of each lot that has a stated batch, or has lost a planned one."""
        self._pulling: list[Given] = []
        self._to_come = [0.0] * len(growing.stocks)
        """What the batches that wait add to each material."""
        self._makers: dict[tuple[int, int], list[Given]] = defaultdict(list)
        self._takers: dict[tuple[int, int], list[Given]] = defaultdict(list)
        """By material and label. The label NONE stands for all lots."""
        for given in batches:
            self.expect(given)
            self._add_flows(given, 1)

    def expect(self, given: Given) -> None:
        """Note a batch, so that another that needs it can bring it forward."""
        entry = given.entry
        for flow in self._flows(entry):
            own, label = (
                (self._makers, entry.label) if flow.part > 0 else (self._takers, entry.source)
            )
            for key in dict.fromkeys([(flow.material, NONE), (flow.material, label)]):
                own[key].append(given)

    def is_waiting(self, given: Given) -> bool:
        return given not in self._settled

    def mark(self) -> Mark:
        return Mark(len(self.list), len(self._settled))

    def return_to(self, mark: Mark) -> None:
        while len(self._settled) > mark.settled:
            self._add_flows(self._settled.popitem()[0], 1)
        self.list.cut_to(mark.length)

    @property
    def faults(self) -> int:
        return self.list.state.totals[len(self.list)].faults

    def _flows(self, entry: Entry) -> list[Flow]:
        return self.list.flows(self._tables.variants[entry.variant])

    def _add_flows(self, given: Given, sign: int) -> None:
        for flow in self._flows(given.entry):
            self._to_come[flow.material] += sign * flow.part * given.entry.size

    def _settle(self, given: Given) -> None:
        self._settled[given] = None
        self._add_flows(given, -1)

    def _is_required(self, entry: Entry) -> bool:
        is_supply = self._tables.variants[entry.variant].supply != NONE
        return is_supply or entry.started != NONE or entry.pin != NONE

    def add(self, given: Given, *, is_urgent: bool = False, is_over: bool = False) -> bool:
        """Place a batch after those that it needs. Returns False if a required one fits nowhere.

        An urgent one feeds a pin, so that it may start sooner than planned.
        """
        entry, is_required = replace(given.entry), self._is_required(given.entry)
        if is_urgent and not is_required:
            entry.keeps_times, entry.cleans_first, entry.tank = False, False, NONE
        is_urgent |= given.is_timed and given.is_moved
        self._pulling.append(given)
        has_feeds = self._has_begun_to_draw(given) or all(
            self._provide(given, entry, flow, is_urgent)
            for flow in self._flows(entry)
            if flow.part < 0
        )
        if has_feeds or is_required:
            self._free_a_tank(entry, is_urgent)
        self._pulling.pop()
        self._settle(given)
        if has_feeds:
            is_placed = self._may_run(entry) and self._place(entry, given.wishes, is_required)
        else:
            is_placed = is_required and self.list.make(entry, next(iter(given.wishes), NONE))
            self.has_gaps = True
        is_as_planned = is_placed and entry.size == given.entry.size
        if not is_as_planned or self._tables.variants[entry.variant].is_actual:
            self._upset.update(self._lots_of(given.entry))
        for key in self._lots_of(given.entry) if self._upset and not is_over else ():
            if key in self._upset:
                self._use_up_rest(key)
        if is_required and not is_placed:
            self.failed = given
        return is_placed or not is_required

    def add_past(self, batches: Sequence[Given]) -> bool:
        """Place the batches that have begun all their steps, which must lead the list."""
        if not all(self.add(given, is_over=True) for given in batches):
            return False
        for key in sorted(self._upset):
            self._use_up_rest(key)
        return True

    def add_if_it_fits(self, given: Given) -> bool:
        """Place a batch if its feeds are there and it spoils nothing. Otherwise it still waits."""
        entry = replace(given.entry)
        for flow in self._flows(entry):
            has_lot = self._tables.materials[flow.material].is_pegged
            in_hand = self._in_hand(flow.material, entry.source if has_lot else NONE)
            if in_hand + flow.part * entry.size < -_SHORTAGE and flow.part < 0:
                return False
        if self._held_tanks(entry) or not self._place(entry, given.wishes, is_required=False):
            return False
        self._settle(given)
        return True

    def _may_run(self, entry: Entry) -> bool:
        """A `batches` line may allow fewer than were planned, or than were with a new pin."""
        if self._is_required(entry):
            return True
        return self.list.batches_left(entry.variant) > 0

    def _has_begun_to_draw(self, given: Given) -> bool:
        """Only a fact that lies ahead, and is in no lot yet, may need batches to feed it."""
        if given.entry.started == NONE:
            return False
        own = self._tables.settlements[given.entry.started]
        return not given.is_moved or not given.is_timed or own.settled_flows < own.settled_flows_end

    def _lots(self, material: int, label: int) -> Iterator[Lot]:
        state = self.list.state
        for at in range(lots.first_in_use(state, material), state.shelves[material].end):
            if label in (NONE, state.lots[at].label):
                yield state.lots[at]

    def _in_hand(self, material: int, label: int = NONE) -> float:
        if self._tables.materials[material].has_lots:
            return sum(lot.left - lot.reserved for lot in self._lots(material, label))
        return self.list.stocks[material] - demand.last_account(self.list.state, material).given

    def _deficit(self, material: int) -> float:
        """What the batches that wait would take of a material beyond what there will be."""
        return -self._in_hand(material) - self._to_come[material]

    def _waiting(self, batches: list[Given]) -> Iterator[Given]:
        return (each for each in batches if each not in self._settled and each not in self._pulling)

    def _bring_forward(self, given: Given, is_urgent: bool) -> bool:
        """Place a batch out of its turn, after those before it on its units unless it is urgent."""
        if len(self._pulling) >= _DEEPEST_PULL:
            return False
        self._pulling.append(given)
        for earlier in self._waiting([] if is_urgent else given.previous):
            self._bring_forward(earlier, is_urgent)
        self._pulling.pop()
        mark = self.mark()
        if self.is_waiting(given) and not self.add(given, is_urgent=is_urgent):
            self.return_to(mark)
            return False
        return True

    def _provide(self, given: Given, entry: Entry, flow: Flow, is_urgent: bool) -> bool:
        """Bring forward the batches that make a feed. Returns whether the batch can have it."""
        material, row = flow.material, self._tables.materials[flow.material]
        amount = -flow.part * entry.size
        label = entry.source if row.has_lots and not given.draws_from_several else NONE
        if label != NONE:
            for maker in self._waiting(self._makers[material, label]):
                if row.has_rest or self._in_hand(material, label) < amount - _SHORTAGE:
                    self._bring_forward(maker, is_urgent)
            if self._deficit(material) > _SHORTAGE:
                return self._fit_to_lot(entry, flow, label)
            if (material, label) in self._upset and row.tanks < row.tanks_end:
                self._take_the_rest(entry, flow, label)
            if self._in_hand(material, label) >= amount - _SHORTAGE:
                return True
        while (in_hand := self._in_hand(material)) < amount - _SHORTAGE:
            if self._deficit(material) > _SHORTAGE:
                if row.has_lots or not self._replaces or not self._replace(material):
                    return False
                if self._in_hand(material) <= in_hand + AMOUNT_NOISE:
                    return False
                continue
            following = next(self._waiting(self._makers[material, NONE]), None)
            if following is None or not self._bring_forward(following, is_urgent):
                break
        return True

    def _replace(self, material: int) -> bool:
        option = self.list.best_option(material, self._deficit(material))
        if option is None:
            return False
        entry, mode = option
        entry.keeps_rest = self.has_gaps = True
        return self.list.make(entry, mode, (material,))

    def _fit_to_lot(self, entry: Entry, flow: Flow, label: int) -> bool:
        """Make a draw no larger than its lot, and leave the next draw its least size if it can."""
        part = -flow.part
        left, size = self._in_hand(flow.material, label), entry.size
        following = next(self._waiting(self._takers[flow.material, label]), None)
        if following and size * part < left:
            least = self._least_size(following.entry) * -self.list.part_of(
                following.entry.variant, flow.material
            )
            if left - size * part < least and left - least >= self._least_size(entry) * part:
                left -= least
        if size * part <= left + _SHORTAGE:
            return True
        if self.list.has_fixed_size(entry):
            return False
        entry.size = self._rounded_down(left / part)
        return entry.size > AMOUNT_NOISE and entry.size >= self._least_size(entry) - ROUNDED

    def _take_the_rest(self, entry: Entry, flow: Flow, label: int) -> None:
        """The last draw from a tank also takes a rest that is too small for a batch of its own."""
        variant, key = self._tables.variants[entry.variant], (flow.material, label)
        if self.list.has_fixed_size(entry) or next(self._waiting(self._takers[key]), None):
            return
        size = self._in_hand(*key) / -flow.part
        is_allowed = abs(self.list.fitted(size, variant.least, variant.most) - size) <= ROUNDED
        if is_allowed and _SHORTAGE < size - entry.size < variant.least:
            entry.size = size

    def _rounded_down(self, size: float) -> float:
        step = self._tables.settings.size_step
        return floor(size / step + AMOUNT_NOISE) * step if step else size

    def _least_size(self, entry: Entry) -> float:
        is_fixed = self.list.has_fixed_size(entry)
        return entry.size if is_fixed else self._tables.variants[entry.variant].least

    def _held_tanks(self, entry: Entry) -> list[Lot]:
        """The lots in the tanks for an output, if each tank has one that is yet to be drawn."""
        tables = self._tables
        for flow in self._flows(entry):
            row = tables.materials[flow.material]
            tanks = tables.material_tanks[row.tanks : row.tanks_end] if flow.part > 0 else []
            needed = entry.lot_size - _SHORTAGE if row.has_rest else 0.0
            tanks = [tank for tank in tanks if tables.tanks[tank].capacity >= needed] or tanks
            held = [lot for tank in tanks if (lot := self._other_lot(entry, tank))]
            if held and len(held) == len(tanks):
                return held
        return []

    def _other_lot(self, entry: Entry, tank: int) -> Lot | None:
        at = self.list.state.tank_lots[tank]
        lot = self.list.state.lots[at] if at != NONE else None
        return lot if lot and lot.left > _SHORTAGE and lot.label != entry.label else None

    def _free_a_tank(self, entry: Entry, is_urgent: bool) -> None:
        """A batch whose tank is not emptied takes another, or comes after the draws from one."""
        if not self._tables.tanks:
            return
        if asked := self._other_lot(entry, entry.tank) if entry.tank != NONE else None:
            key = asked.material, asked.label
            if key in self._upset or next(self._waiting(self._takers[key]), None):
                entry.tank = NONE
        for lot in sorted(self._held_tanks(entry), key=lambda lot: lot.usable):
            takers = self._takers[lot.material, lot.label] if lot.label != NONE else []
            if next(self._waiting(takers), None):
                for taker in self._waiting(takers):
                    self._bring_forward(taker, is_urgent)
                return

    def _place(self, entry: Entry, wishes: Sequence[int], is_required: bool) -> bool:
        """Try a batch as it is given, and then with ever more freedom."""
        first, faults, fitting = len(self.list), self.faults, None
        for option in self._options(entry, wishes):
            if self.list.append(*option):
                if self.faults <= faults:
                    self._reroute(*option)
                    return True
                fitting = fitting or option
                self.list.cut_to(first)
        return is_required and fitting is not None and self.list.append(*fitting)

    def _options(
        self, entry: Entry, wishes: Sequence[int]
    ) -> Iterator[tuple[Entry, Sequence[int]]]:
        variant = self._tables.variants[entry.variant]
        yield entry, wishes
        if entry.tank != NONE:
            entry = replace(entry, tank=NONE)
            yield entry, wishes
        if wishes:
            yield entry, ()
        if entry.keeps_times:
            entry = replace(entry, keeps_times=False, cleans_first=False)
            yield entry, wishes
            yield entry, ()
        if variant.is_blocking:
            yield replace(entry, moves_early=True), ()
        if self._tables.cleanings:
            yield replace(entry, cleans_first=True), ()

    def _reroute(self, entry: Entry, wishes: Sequence[int]) -> None:
        """If the batch just placed is much later than planned, it may take the units that suit."""
        tables, state, position = self._tables, self.list.state, len(self.list) - 1
        variant, width = tables.variants[entry.variant], tables.settings.width
        if not (entry.keeps_times and wishes):
            return
        last = variant.steps_end - variant.steps - 1
        run = state.runs[position * width + last]
        delay = run.start - tables.planned_runs[entry.planned * width + last].start
        if delay <= tables.settings.typical_time:
            return
        self.has_delays = True
        if self._reroutes:
            end, faults = run.end, self.faults
            self.list.cut_to(position)
            if self.list.append(replace(entry, tank=NONE)):
                gains = state.entries[position].end < end - tables.settings.typical_time / 2
                if gains and self.faults <= faults:
                    return
                self.list.cut_to(position)
            self.list.append(entry, wishes)

    def _lots_of(self, entry: Entry) -> Iterator[tuple[int, int]]:
        """The material and label of each pegged lot that a batch was to fill or draw."""
        process = self._tables.processes[self._tables.variants[entry.variant].process]
        for flow in self.list.flows(self._tables.variants[process.variants]):
            label = entry.label if flow.part > 0 else entry.source
            if self._tables.materials[flow.material].is_pegged and label != NONE:
                yield flow.material, label

    def _use_up_rest(self, key: tuple[int, int]) -> None:
        """After the last batch of a lot, draw what a scrapped or missing one has left in it."""
        others = (*self._makers[key], *self._takers[key])
        if not any(map(self.is_waiting, others)) and self._in_hand(*key) > _SHORTAGE:
            assert isinstance(self.list, PeggedList)
            self._use_up(self.list, *key)

    def _use_up(self, growing: PeggedList, material: int, label: int) -> None:
        tables, row = self._tables, self._tables.materials[material]
        lacks = {
            v: self._lack(tables.variants[v].product)
            for v in tables.takers[row.takers : row.takers_end]
        }
        for number in sorted(lacks, key=lambda number: -lacks[number]):
            variant, part = tables.variants[number], -growing.part_of(number, material)
            left = self._in_hand(material, label)
            if lacks[number] > _SHORTAGE and part > 0 and growing.batches_left(number) > 0:
                size = self._rounded_down(min(left / part, variant.most))
                if size >= max(variant.least, _SHORTAGE):
                    entry = Entry(number, size, source=label)
                    growing.attempt(partial(growing.make, entry, NONE, (material,)))
        lot = next((lot for lot in self._lots(material, label) if lot.left > _SHORTAGE), None)
        if lot and lot.tank != NONE and row.life == inf:
            fills = (each for own in self._makers.values() for each in self._waiting(own))
            if any(each.entry.tank == lot.tank for each in fills):
                growing.use_up(lot)

    def _lack(self, material: int) -> float:
        """What orders and batches need of a material, beyond what the given batches make."""
        if material == NONE:
            return 0.0
        row, state = self._tables.materials[material], self.list.state
        owed = sum(demand.owed(state.turns[turn]) for turn in range(row.orders, row.orders_end))
        return owed - self.list.stocks[material] - self._to_come[material]
