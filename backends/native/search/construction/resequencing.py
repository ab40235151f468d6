"""Puts the batches of a list in the order of time, so that no unit waits for a lot to rest.

A lot and its draws are made in one go, although weeks may lie between them. Here the same batches
are dispatched again: next comes the one that can start first, among those that have their lots.
"""

from __future__ import annotations

from bisect import insort
from collections import defaultdict
from collections.abc import Callable
from math import inf

from plantc.backends.native.search.construction.pegging import PeggedList
from plantc.backends.native.search.decoder.steps import takes_size
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import lots, tanks
from plantc.backends.native.search.state import Entry
from plantc.backends.native.search.tables import NONE
from plantc.backends.native.search.tolerances import LOT_NOISE

_FIRST_BATCHES = 4
"""Of the batches that wait for no other, this many of the most urgent compete."""


class Resequencer:
    def __init__(self, layout: Layout, old: PeggedList, urgency: float) -> None:
        self._tables, self._old, self._urgency = layout.tables, old, urgency
        turns = [old.state.turns[at] for at in range(layout.tables.settings.orders)]
        self._new = PeggedList(layout, turns)
        self._batches = old.copies_from(0)
        self._followers: list[dict[int, float]] = [{} for _ in self._batches]
        """For each batch, those that must come after it, with the rest that lies between."""
        self._link_lots()
        self._link_stocks()
        self._latest = self._latest_starts()
        self._ready = [0.0] * len(self._batches)
        self._waste = {
            (material, lot.label): lot.left
            for material in range(layout.tables.settings.materials)
            for lot in old.lots_with_stock(material)
        }
        """What is left of each lot in the end."""

    def _link_lots(self) -> None:
        state, earlier = self._old.state, defaultdict[int, list[int]](list)
        for index in range(state.progress.movements):
            movement = state.movements[index]
            material = self._tables.materials[state.lots[movement.lot].material]
            for before in earlier[movement.lot][-1:]:
                if before not in (NONE, movement.position):
                    self._followers[before][movement.position] = material.rest * (
                        movement.amount < 0
                    )
            if movement.amount > 0 or not material.has_rest:
                earlier[movement.lot].append(movement.position)

    def _link_stocks(self) -> None:
        """The batches that share a reservoir, or a queue of orders, keep their order."""
        last: dict[int, int] = {}
        for position, (entry, _) in enumerate(self._batches):
            for flow in self._old.flows(self._tables.variants[entry.variant]):
                row = self._tables.materials[flow.material]
                if row.profile != NONE or (
                    row.serves_in_list_order and row.orders < row.orders_end
                ):
                    if last.get(flow.material, position) != position:
                        self._followers[last[flow.material]].setdefault(position, 0.0)
                    last[flow.material] = position

    def _latest_starts(self) -> list[float]:
        """For each batch to be in time for its orders. One with no date keeps its place in time."""
        entries = [entry for entry, _ in self._batches]
        dates = [entry.date for entry in entries if entry.date < inf]
        latest, last_date = [0.0] * len(entries), max(dates, default=0.0)
        for position, entry in reversed(list(enumerate(entries))):
            ends = [latest[later] - rest for later, rest in self._followers[position].items()]
            product = self._tables.variants[entry.variant].product
            if entry.date < inf:
                ends.append(entry.date - self._tables.materials[product].rest)
            latest[position] = min(ends, default=last_date + entry.end) - (entry.end - entry.start)
        return latest

    def run(self, is_over: Callable[[], bool]) -> PeggedList | None:
        """The new list, closed. None if a batch no longer fits."""
        waits_for = [0] * len(self._batches)
        for followers in self._followers:
            for later in followers:
                waits_for[later] += 1
        free = [position for position, count in enumerate(waits_for) if not count]
        firsts = sorted((at for at in free if not self._is_fixed(at)), key=self._latest.__getitem__)
        fixed, others = [at for at in free if self._is_fixed(at)], list[int]()
        fixed.sort(key=lambda at: self._batches[at][0].start)
        while firsts or fixed or others:
            position = min((*fixed[:1], *others, *firsts[:_FIRST_BATCHES]), key=self._score)
            next(own for own in (others, fixed, firsts) if position in own).remove(position)
            entry, wishes = self._batches[position]
            entry.fills_from = 0.0
            if is_over() or not self._new.append(entry, wishes if self._is_fixed(position) else ()):
                return None
            placed = self._new.state.entries[len(self._new) - 1]
            for later, rest in self._followers[position].items():
                self._ready[later] = max(
                    self._ready[later], placed.end + rest if rest else placed.start
                )
                waits_for[later] -= 1
                if not waits_for[later]:
                    insort(others, later)
        self._new.close()
        return self._new

    def _is_fixed(self, position: int) -> bool:
        entry, _ = self._batches[position]
        return entry.started != NONE or self._tables.variants[entry.variant].supply != NONE

    def _score(self, position: int) -> tuple[bool, float]:
        """Whether a batch lacks a tank, and then when it can start, weighed with when it must."""
        entry, tables, new = self._batches[position][0], self._tables, self._new
        opens = self._tank_opens(entry)
        if self._is_fixed(position):
            return opens == inf, entry.start
        step = tables.steps[tables.variants[entry.variant].steps]
        since = max(self._ready[position], entry.not_before, opens if opens < inf else 0.0)
        start = min(
            max(since, new.free_at(mode.unit)) + new.gap_time(mode)
            for mode in tables.modes[step.modes : step.modes_end]
            if takes_size(mode, entry.size)
        )
        return opens == inf, start + self._urgency * (self._latest[position] - start)

    def _tank_opens(self, entry: Entry) -> float:
        """When a batch has an empty tank for each lot that it begins."""
        tables, state, found = self._tables, self._new.state, 0.0
        for flow in self._new.flows(tables.variants[entry.variant]):
            row = tables.materials[flow.material]
            if flow.part < 0 or row.tanks == row.tanks_end:
                continue
            if lots.labelled(state, flow.material, entry.label) != NONE:
                continue
            opens = inf
            for tank in tables.material_tanks[row.tanks : row.tanks_end]:
                last = state.tank_lots[tank]
                fits = not row.has_rest or tables.tanks[tank].capacity >= entry.lot_size - LOT_NOISE
                is_empty = last == NONE or not self._will_be_drawn(last)
                if fits and is_empty and entry.tank in (NONE, tank):
                    opens = min(opens, tanks.opening(tables, state, tank, row)[1])
            found = max(found, opens)
        return found

    def _will_be_drawn(self, at: int) -> bool:
        lot = self._new.state.lots[at]
        return lot.left > self._waste.get((lot.material, lot.label), 0.0) + LOT_NOISE
