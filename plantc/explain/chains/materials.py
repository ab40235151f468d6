"""What a step waited for in stock: its inputs, their rest, a tank, or room for its outputs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from math import inf

from plantc.compiler.plant.dates import point
from plantc.explain.chains.holdups import (
    Holdup,
    duration,
    first_step,
    last_step,
    least_shift,
    stop_before,
)
from plantc.explain.chains.stores import Store
from plantc.explain.chains.utilities import Shortages
from plantc.schedule.materials.flows import input_times, output_times
from plantc.schedule.materials.lots import TimedFlow, TimedLot
from plantc.schedule.materials.tanks import TankTurn
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Allocation, Batch, StepRun

_Flows = dict[str | None, list[tuple[TimedLot, TimedFlow]]]
"""The flows of lots, by batch."""


class MaterialHoldups:
    """Finds the holdups that lie in what a batch takes and makes."""

    def __init__(self, timeline: Timeline, shortages: Shortages) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        self._shortages = shortages
        self._least_shift = least_shift(timeline.plant)
        self._allocations: dict[str | None, list[Allocation]] = defaultdict(list)
        for entry in timeline.schedule.allocations:
            if entry.quantity > 0:
                self._allocations[entry.batch].append(entry)
        self._draws: _Flows = defaultdict(list)
        self._inflows: _Flows = defaultdict(list)
        for lot in timeline.lots:
            for flow in lot.draws:
                self._draws[flow.batch].append((lot, flow))
            for flow in lot.inflows:
                self._inflows[flow.batch].append((lot, flow))
        self._tank_turns = {
            turn.lot: turn for turns in timeline.tank_turns.values() for turn in turns
        }
        self._stock = cache(self._stock_of)
        self._room = cache(self._room_for)

    def of(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        """Yield what a step may have waited for."""
        process = self._timeline.process(batch)
        if not process.steps[run.step].predecessors:
            yield from self._releases(batch)
        if run.start == batch.start:
            yield from self._inputs(batch, run)
        if run.step == process.last_step.name:
            yield from self._outputs(batch, run)

    def _releases(self, batch: Batch) -> Iterator[Holdup]:
        for entry in self._allocations[batch.id]:
            if release := self._plant.orders[entry.order].release:
                words = f"it waits for the release of order `{entry.order}`"
                yield Holdup(float(release), "release", entry.order, words)

    def _inputs(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        for name, amount in batch.takes.items():
            material = self._plant.materials[name]
            if material.stock is not None and not material.has_lots and amount > 0:
                flow = TimedFlow(batch.id, None, amount, input_times(self._plant, batch))
                yield from self._arrival(self._stock(name), name, flow, run)
        for lot, flow in self._draws[batch.id]:
            if lot.material.rest is None:
                yield from self._arrival(
                    Store(lot.levels(), lot.inflows), lot.material.name, flow, run
                )
            elif lot.usable > 0:
                yield self._rest(lot)

    def _stock_of(self, name: str) -> Store:
        plant = self._plant
        inflows = [
            TimedFlow(batch.id, None, batch.makes[name], output_times(plant, batch, name))
            for batch in self._timeline.batches.values()
            if batch.makes.get(name)
        ]
        for index, supply in enumerate(plant.supplies):
            if supply.material == name:
                time = float(supply.time)
                inflows.append(TimedFlow(None, index, float(supply.quantity), [(time, time)]))
        return Store(self._timeline.levels(name), inflows)

    def _arrival(self, store: Store, name: str, flow: TimedFlow, run: StepRun) -> Iterator[Holdup]:
        relief = store.relief(flow, self._least_shift)
        if relief and relief.flow and not relief.flow.is_opening:
            yield self._source(name, relief.flow, run.start - relief.slack)

    def _source(self, name: str, inflow: TimedFlow, until: float) -> Holdup:
        if inflow.batch is None:
            words = f"it waits for `{name}` from a supply at {point(self._plant, inflow.end)}"
            return Holdup(until, "material", name, words)
        maker = last_step(self._timeline, self._timeline.batches[inflow.batch])
        return Holdup(
            until, "material", name, f"it waits for `{name}` from `{inflow.batch}`", maker
        )

    def _rest(self, lot: TimedLot) -> Holdup:
        name = lot.material.name
        last = max(lot.inflows, key=lambda flow: flow.end)
        source = None if last.is_opening else self._source(name, last, lot.filled)
        if source and not lot.material.rest:
            return source
        words = (
            f"it waits for `{name}` to rest for {duration(self._plant, lot.usable - lot.filled)}"
        )
        if lot.lot.tank:
            words += f" in `{lot.lot.tank}`"
        return Holdup(lot.usable, "rest", name, words, earlier=source)

    def _outputs(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        for name in batch.makes:
            material = self._plant.materials[name]
            if material.capacity is not None and not material.tanks:
                flow = self._stored(batch, name)
                if exceeds(flow.quantity, 0):
                    yield from self._wait_for_room(self._room(name), name, flow, run)
        for lot, flow in self._inflows[batch.id]:
            is_first = not differs(flow.start, lot.start) and not lot.opening
            if is_first and lot.lot.tank:
                yield from self._tank(self._tank_turns[lot], lead_time=flow.start - run.start)
            if lot.lot.tank and (capacity := self._plant.tanks[lot.lot.tank].capacity) is not None:
                room = Store(lot.levels(), lot.draws, float(capacity))
                yield from self._wait_for_room(room, lot.material.name, flow, run)
            if is_first and lot.expiry < inf:
                yield from self._shelf_life(lot, batch, run)

    def _stored(self, batch: Batch, name: str) -> TimedFlow:
        """Return the part of an output that does not leave for orders as it arrives."""
        times, amount = output_times(self._plant, batch, name), batch.makes[name]
        for entry in self._allocations[batch.id]:
            order = self._plant.orders[entry.order]
            stays = order.stays_until > times[-1][1] or self._plant.materials[name].rest
            if order.material == name and not stays:
                amount -= entry.quantity
        return TimedFlow(batch.id, None, amount, times)

    def _room_for(self, name: str) -> Store:
        draws = [
            TimedFlow(batch.id, None, batch.takes[name], input_times(self._plant, batch))
            for batch in self._timeline.batches.values()
            if batch.takes.get(name)
        ]
        capacity = float(self._plant.materials[name].capacity or 0)
        return Store(self._timeline.levels(name), draws, capacity)

    def _wait_for_room(
        self, room: Store, name: str, flow: TimedFlow, run: StepRun
    ) -> Iterator[Holdup]:
        relief = room.relief(flow, self._least_shift)
        if relief is None:
            return
        until = run.start - relief.slack
        if relief.flow and relief.flow.batch:
            taker = self._timeline.batches[relief.flow.batch]
            words = f"it waits for `{taker.id}` to make room for `{name}`"
            yield Holdup(until, "tank", name, words, first_step(taker))
        else:
            words = f"it waits for room for `{name}` until {point(self._plant, relief.time)}"
            yield Holdup(until, "tank", name, words)

    def _tank(self, turn: TankTurn, lead_time: float) -> Iterator[Holdup]:
        """Yield what a new lot waited for. It begins `lead_time` after the step starts."""
        plant, lot, length = self._plant, turn.lot, float(turn.changeover.time)
        tank = plant.tanks[str(lot.lot.tank)]
        if turn.free + length:
            free = self._falls_free(turn, tank.name)
            words = free.words + (
                f" and a changeover of {duration(plant, length)}" if length else ""
            )
            yield free._replace(until=turn.free + length - lead_time, words=words)
        subject = f"the changeover of `{tank.name}`"
        for holdup in self._shortages.of_changeover(
            (lot.lot.id, None), turn.changeover.uses, turn.free, length, subject
        ):
            yield holdup._replace(until=holdup.until + length - lead_time)
        yield from stop_before(plant, tank, lot.start, -lead_time)

    def _falls_free(self, turn: TankTurn, tank: str) -> Holdup:
        previous, waits = turn.previous, f"it waits for tank `{tank}`"
        if previous is None or differs(previous.end, turn.free):
            words = f"{waits} to be ready at {point(self._plant, turn.free)}"
            return Holdup(turn.free, "tank in use", tank, words)
        name = previous.material.name
        if previous.left > 0 or not previous.draws:
            words = f"{waits}: for its `{name}` to expire at {point(self._plant, turn.free)}"
            return Holdup(turn.free, "tank in use", tank, words)
        taker = self._timeline.batches[str(max(previous.draws, key=lambda flow: flow.end).batch)]
        words = f"{waits}: for `{taker.id}` to empty it of `{name}`"
        return Holdup(turn.free, "tank in use", tank, words, first_step(taker))

    def _shelf_life(self, lot: TimedLot, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        """Yield the uses of a lot that it would not last for, if its batch ran sooner."""
        name = lot.material.name
        uses = [(flow.end, f"for `{flow.batch}`", flow.batch) for flow in lot.draws]
        for entry in self._allocations[batch.id]:
            order = self._plant.orders[entry.order]
            if order.material == name and order.due is not None:
                uses.append((float(order.due), f"until order `{order.name}` is due", None))
        for time, use, taker in uses:
            before = first_step(self._timeline.batches[taker]) if taker else None
            words = f"it is held back, as its `{name}` must keep {use}"
            until = run.start - (lot.expiry - time)
            yield Holdup(until, "shelf life", name, words, before, holds_back=True)
