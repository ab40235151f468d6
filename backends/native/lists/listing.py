"""A list of batches, made from the orders or from a schedule, and read back as a schedule."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import inf

import numpy as np

from plantc.backends.native.compilation.decorators import uncompiled
from plantc.backends.native.lists.decoder import decode
from plantc.backends.native.lists.edits import copy
from plantc.backends.native.lists.explosion import Entry, Explosion
from plantc.backends.native.lists.floor_tables import FloorTables
from plantc.backends.native.lists.history import History
from plantc.backends.native.lists.records import (
    BEST,
    ROW,
    TRIAL,
    UNTIMED,
    VIOLATION,
    Floor,
    Routes,
    State,
    Tables,
    Work,
)
from plantc.backends.native.lists.tables import Layout
from plantc.backends.native.lists.ways import key_of
from plantc.backends.native.recipes.board import Placed
from plantc.compiler.plant.earlier_plan import NEW
from plantc.schedule.changes import matches
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Allocation, Batch, Schedule

_MOST_TRIAL_ROWS = 3_000


class Listing:
    def __init__(self, layout: Layout, known: Schedule | None, drops: bool = False) -> None:
        """With no schedule to go by, `drops` leaves out the orders that have a penalty."""
        self.layout, self.tables = layout, layout.tables
        self._history = history = History(layout)
        complete: Mapping[str, float] | None = None
        if known:
            complete = Timeline(layout.plant, known).completions
        elif layout.plant.past and not drops:
            complete = layout.plant.past.completions
        kept = [
            order
            for order in layout.orders
            if not order.is_optional
            or (order.name in complete if complete is not None else not drops)
        ]
        if known:
            entries = _from_schedule(layout, history, known)
        else:
            entries = Explosion(layout).entries(_from_plan(history), kept)
        room = 2 * len(entries) + 40
        self.routes, self.work = layout.routes(room), layout.work(room)
        self.floor = FloorTables(layout, history, room).floor() if layout.has_floor else None
        can_drop, filled = any(order.is_optional for order in layout.orders), set(kept)
        self.state = state = State(
            np.zeros((3, room + 1), ROW),
            np.tile(np.array(_turn(layout, complete or {}), np.int64), (3, 1)),
            np.zeros((3, len(layout.materials))),
            np.zeros((3, len(layout.processes) + 1), np.int64),
            np.tile(
                np.array([o not in filled for o in layout.orders if can_drop], np.int64), (3, 1)
            ),
        )
        for at, (way, size, ready, pin) in enumerate(entries):
            state.rows[:, at] = (way, 0, pin, size, ready, 0, 0, 0, 0, 0)
            state.counts[:, [self.tables.ways[way]["process"], -1]] += 1

    def __len__(self) -> int:
        return int(self.state.counts[BEST, -1])

    @property
    def arrays(self) -> tuple[Tables, Routes | None, Floor | None, Work, State]:
        return self.tables, self.routes, self.floor, self.work, self.state

    @property
    def is_valid(self) -> bool:
        return not self.work.terms[VIOLATION]

    @property
    def is_timed(self) -> bool:
        return bool(self.work.terms[VIOLATION] < UNTIMED)

    def time(self) -> None:
        """In plain Python, which does not wait for the compiler."""
        self._decode()
        copy(self.state, TRIAL, BEST)

    def untangle(self) -> None:
        """Tries other orders and ways for the batches under way, until all of them have times."""
        state, started = self.state, self._history.started
        rows, count = state.rows[TRIAL], len(self)
        last, trials = int((rows[:count]["pin"] > 0).sum()), _MOST_TRIAL_ROWS

        def place(at: int) -> bool:
            nonlocal trials
            for other in range(at, last):
                rows[[at, other]] = rows[[other, at]]
                for way in self._history.ways_for(started[rows[at]["pin"] - 1]):
                    if (trials := trials - at - 1) < 0:
                        return False
                    rows[at]["way"], state.counts[TRIAL, -1] = way, at + 1
                    self._decode()
                    if self.is_timed and place(at + 1):
                        return True
                rows[[at, other]] = rows[[other, at]]
            return at >= last

        if not place(self.tables.frozen):
            copy(state, BEST, TRIAL)
        state.counts[TRIAL, -1] = count
        self.time()

    def _decode(self) -> None:
        with np.errstate(invalid="ignore"):
            uncompiled(decode)(*self.arrays)

    def schedule(self) -> Schedule:
        """Of the best list, which was timed last."""
        rows = self.state.rows[BEST, : len(self)][["way", "pin", "size", "start"]].tolist()
        allocations = (
            Allocation(self.layout.orders[order].name, None if row < 0 else str(row), amount)
            for order, row, amount, _ in self.work.shares[: self.work.sizes[1]].tolist()
        )
        return Schedule(
            tuple(self._batch(at, *row) for at, row in enumerate(rows)), tuple(allocations)
        )

    def _batch(self, at: int, way: int, pin: int, size: float, start: float) -> Batch:
        template = self.layout.ways[way].template
        times = self.routes.times[at].tolist() if self.routes else [start]
        if self.floor is None:
            return Placed(template, size, times, template.lengths(size)).as_batch(str(at))
        batch = Placed(template, size, times, self.floor.lengths[at].tolist()).as_batch(str(at))
        cleaned = {
            run.step: float(self.floor.cleaned[at, template.events[run.step, False]])
            for run in batch.steps
        }
        for step, begun in self._history.started[pin - 1].steps.items() if pin else ():
            cleaned[step] = -1.0 if begun.changeover is None else float(begun.changeover)
        steps = (
            replace(r, changeover=cleaned[r.step]) if cleaned[r.step] >= 0 else r
            for r in batch.steps
        )
        return replace(batch, steps=tuple(steps))


def _from_schedule(layout: Layout, history: History, known: Schedule) -> list[Entry]:
    plant, found = layout.plant, []
    ways = {way.key: index for index, way in reversed(list(enumerate(layout.ways)))}
    pins = {batch: pin for pin, batch in enumerate(history.started, 1)}
    matched = matches(plant.past, known) if plant.past else {}
    for batch in sorted(known.batches, key=_turn_of):
        own, change = matched.get(batch.id, (None, NEW))
        piped = tuple(transfer for transfer in batch.transfers if transfer.junction)
        with_late_moves = ways.get(key_of(replace(batch, transfers=piped)))
        if (way := ways.get(key_of(batch), with_late_moves)) is not None:
            is_ahead = _turn_of(batch) < batch.start and bool(batch.takes)
            ready = batch.start * ("holding" in plant.terms_used or not change or is_ahead)
            pin = pins.get(own, 0) if own else 0
            found.append(Entry(way, min(layout.ways[way].most, batch.size), ready, pin))
    return _started_first(history, found)


def _turn_of(batch: Batch) -> float:
    """Changeovers get their utilities in the order of the list."""
    last = batch.steps[-1]
    return last.start if last.changeover is None or batch.steps[1:] else last.changeover


def _from_plan(history: History) -> list[Entry]:
    found = []
    for pin, batch in enumerate([*history.started, *history.planned], 1):
        first = min(batch.steps.values(), key=lambda begun: begun.start)
        for way in history.ways_for(batch)[:1]:
            entry = Entry(
                way, float(batch.size), float(first.start), pin * (pin <= len(history.started))
            )
            found.append((first.start if first.changeover is None else first.changeover, entry))
    return _started_first(history, [entry for _, entry in sorted(found)])


def _started_first(history: History, entries: list[Entry]) -> list[Entry]:
    """Of those, the ones with the fewest steps to go, which make way for the others."""

    def rank(entry: Entry) -> float:
        batch = history.started[entry.pin - 1] if entry.pin else None
        return len(batch.units) - len(batch.steps) if batch else inf

    return sorted(entries, key=rank)


def _turn(layout: Layout, complete: Mapping[str, float]) -> list[int]:
    orders, plant = layout.orders, layout.plant

    def key(at: int) -> tuple[float, ...]:
        order = orders[at]
        if layout.demands[order.material].is_queue:
            return layout.materials[order.material], at
        date = inf if order.date is None else float(order.date)
        fixed = date if plant.fill_by_due_date else 0
        return layout.materials[order.material], fixed, complete.get(order.name, date)

    return sorted(range(len(orders)), key=key)
