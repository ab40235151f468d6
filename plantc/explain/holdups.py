"""What one step of a schedule waited for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Order
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, StepRun
from plantc.schedule.utility_draws import UtilityDraws
from plantc.tolerances import LOOK_BACK_MARGIN, SAME_TIME, SAME_TIME_DECIMALS


class StepId(NamedTuple):
    """One step of one batch, by their names."""

    batch: str
    step: str


class Holdup(NamedTuple):
    """One thing that a step waited for."""

    until: float
    """The soonest start that it allows."""
    cause: str
    resource: str | None
    words: str
    before: StepId | None = None
    """The step that is to blame, with which the chain goes on."""


class Holdups:
    """Finds what each step of one schedule waited for."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        self._loads = UtilityDraws(timeline)
        self._turns = {
            StepId(turn.visit.batch.id, turn.visit.run.step): turn
            for on_unit in timeline.turns.values()
            for turn in on_unit
        }
        self._levels = {name: list(timeline.levels(name)) for name in timeline.stock_changes}
        self._orders: dict[str | None, list[Order]] = defaultdict(list)
        for entry in timeline.schedule.allocations:
            if entry.quantity > 0:
                self._orders[entry.batch].append(self._plant.orders[entry.order])

    def run(self, step: StepId) -> StepRun:
        """Return where and when a step runs."""
        batch = self._timeline.batches[step.batch]
        return next(run for run in batch.steps if run.step == step.step)

    def last_step(self, batch: Batch) -> StepId:
        """Return the step that completes a batch."""
        return StepId(batch.id, self._timeline.process(batch).last_step.name)

    def of(self, step: StepId) -> list[Holdup]:
        """Return the last thing that a step waited for.

        If that is a stop, what made the step miss the gap before the stop follows it.
        """
        batch = self._timeline.batches[step.batch]
        run = self.run(step)
        candidates = [
            *self._earlier_steps(batch, run),
            *self._releases(batch, run),
            *self._unit(self._turns.get(step), run),
            *self._materials(batch, run),
            *self._tanks(batch, run),
            *self._utilities(batch, run),
            *self._earlier_plan(run),
        ]
        possible = [holdup for holdup in candidates if not exceeds(holdup.until, run.start)]
        at_once = Holdup(0.0, "start", None, "it starts at once")
        last = max([*possible, at_once], key=lambda each: round(each.until, SAME_TIME_DECIMALS))
        if self._starts_at(run, last.until):
            return [last]
        stop = self._stop(run, since=last.until)
        if stop:
            return [stop] if last is at_once else [stop, last]
        held_back = self._held_back(batch, run)
        if held_back:
            return [held_back]
        words = f"it is planned later than {self._at(last.until)}, when it had all that it needs"
        return [Holdup(run.start, "choice", None, words)]

    def _starts_at(self, run: StepRun, time: float) -> bool:
        """Whether a step starts as soon after a time as the plant's resolution allows."""
        resolution = float(self._plant.time_resolution or 0)
        return run.start - time < max(SAME_TIME, resolution - SAME_TIME)

    def _at(self, time: float) -> str:
        return point(self._plant, time)

    def _stop(self, run: StepRun, since: float) -> Holdup | None:
        """Return the stop of its unit at whose end a step starts, if there is one."""
        down = stops(self._plant.units[run.unit], since, run.start)
        if not down:
            return None
        start, end = down[-1]
        if not self._starts_at(run, end):
            return None
        when = f"from {self._at(start)} to {self._at(end)}"
        return Holdup(end, "stop", run.unit, f"it does not fit before `{run.unit}` is down {when}")

    def _held_back(self, batch: Batch, run: StepRun) -> Holdup | None:
        """Return the `wait` that keeps a step from starting sooner, if its load uses all of it."""
        for move in self._timeline.moves(batch):
            if move.source is not run or move.step.wait is None:
                continue
            waited = move.target.start - run.end - (move.end - move.start)
            if not differs(waited, move.step.wait):
                words = f"it is held back, as its load may not wait for `{move.target.step}`"
                return Holdup(run.start, "wait", None, words)
        return None

    def _earlier_steps(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        for move in self._timeline.moves(batch):
            if move.target is not run:
                continue
            length = move.end - move.start
            words = f"it follows its step `{move.source.step}`"
            if exceeds(length, 0):
                words += " and the transfer"
            before = StepId(batch.id, move.source.step)
            yield Holdup(move.source.end + length, "step", None, words, before)
            if move.transfer and move.transfer.junction:
                yield from self._junction(move.transfer.junction, move.start, length)

    def _releases(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        if self._timeline.process(batch).steps[run.step].predecessors:
            return
        for order in self._orders[batch.id]:
            if order.release:
                words = f"it waits for the release of order `{order.name}`"
                yield Holdup(float(order.release), "release", order.name, words)

    def _junction(self, name: str, start: float, length: float) -> Iterator[Holdup]:
        """Yield the transfers through a junction that end just as the one at `start` begins."""
        for other in self._timeline.batches.values():
            for transfer in other.transfers:
                if (
                    transfer.junction == name
                    and exceeds(start, transfer.start)
                    and not differs(transfer.end, start)
                ):
                    words = f"it waits for junction `{name}`, which carries `{other.id}`"
                    before = StepId(other.id, transfer.target)
                    yield Holdup(start + length, "junction", name, words, before)

    def _unit(self, turn: Turn | None, run: StepRun) -> Iterator[Holdup]:
        if turn is None:  # its load is in the unit already
            return
        preparations = {"changeover": float(turn.changeover.time), "setup": turn.setup_time}
        lead_time = sum(preparations.values()) + self._filling_time(turn, run)
        before = None
        if turn.previous:
            words = f"it waits for `{run.unit}`: for `{turn.previous.batch.id}`"
            before = self._freed_by(turn)
        else:
            words = f"it waits for `{run.unit}` to be ready at {self._at(turn.free)}"
        for kind, time in preparations.items():
            if time:
                words += f" and a {kind} of {number(time, 4)} {self._plant.time_measure}"
        if turn.free + lead_time:
            yield Holdup(turn.free + lead_time, "unit", run.unit, words, before)
        for holdup in self._changeover_utilities(turn, run):
            yield holdup._replace(until=holdup.until + lead_time, before=holdup.before or before)

    def _changeover_utilities(self, turn: Turn, run: StepRun) -> Iterator[Holdup]:
        """Yield what a changeover waited for, if it began after its unit was free."""
        start = self._loads.changeover_starts.get((turn.visit.batch.id, run.step))
        if not start or not exceeds(start, turn.free):
            return
        length = float(turn.changeover.time)
        for name, amount in turn.changeover.uses:
            yield from self._utility(name, float(amount), start, length, subject="its changeover")

    def _filling_time(self, turn: Turn, run: StepRun) -> float:
        """How long before its start a step needs its unit. An early move could have come later."""
        early = self._timeline.early_moves(turn.visit.batch)
        if any(not differs(move.start, turn.visit.start) for move in early if move.target is run):
            return 0.0
        return run.start - turn.visit.start

    def _freed_by(self, turn: Turn) -> StepId:
        """Return the step on which it depended when the unit became free for this turn.

        A load that was blocked left when its next step could take it. One that moved early did
        not wait for that step, but at most for the step's unit.
        """
        assert turn.previous
        batch = turn.previous.batch
        step = turn.previous.run.step
        if not self._timeline.process(batch).blocking:
            return StepId(batch.id, step)
        for move in self._timeline.moves(batch):
            if move.source.unit != turn.previous.run.unit or differs(move.end, turn.free):
                continue
            was_blocked = exceeds(move.start, move.source.end)
            next_turn = self._turns.get(StepId(batch.id, move.target.step))
            if was_blocked and move.is_early and next_turn and next_turn.previous:
                return StepId(next_turn.previous.batch.id, next_turn.previous.run.step)
            step = move.target.step if was_blocked and not move.is_early else move.source.step
        return StepId(batch.id, step)

    def _materials(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        """Yield the arrivals of materials that the first step of a batch waited for."""
        if run.start != batch.start:
            return
        for name, amount in batch.takes.items():
            time = self._within_since(name, run.start, low=amount, high=inf)
            if time is not None:
                yield self._arrival(name, time)

    def _arrival(self, name: str, time: float) -> Holdup:
        for maker in self._timeline.batches.values():
            if name in maker.makes and not differs(self._timeline.arrival(maker, name), time):
                words = f"it waits for `{name}` from `{maker.id}`"
                return Holdup(time, "material", name, words, self.last_step(maker))
        words = f"it waits for `{name}` from a supply at {self._at(time)}"
        return Holdup(time, "material", name, words)

    def _tanks(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        """Yield the room in tanks that the last step of a batch waited for."""
        if run.end != batch.end:
            return
        for name, amount in batch.makes.items():
            capacity = self._plant.materials[name].capacity
            arrival = self._timeline.arrival(batch, name)
            stored = amount - sum(self._leaving_at_once(batch, name, arrival))
            if capacity is not None and exceeds(stored, 0):
                time = self._within_since(name, arrival, low=-inf, high=float(capacity) - stored)
                if time is not None:
                    yield self._room(name, time, lead_time=arrival - run.start)

    def _leaving_at_once(self, batch: Batch, material: str, arrival: float) -> Iterator[float]:
        for entry in self._timeline.schedule.allocations:
            order = self._plant.orders[entry.order]
            is_from_batch = entry.batch == batch.id and order.material == material
            if is_from_batch and order.stays_until <= arrival:
                yield entry.quantity

    def _room(self, name: str, time: float, lead_time: float) -> Holdup:
        for taker in self._timeline.batches.values():
            if name in taker.takes and not differs(taker.start, time):
                first = min(taker.steps, key=lambda run: run.start)
                words = f"it waits for `{taker.id}` to make room for `{name}`"
                return Holdup(time - lead_time, "tank", name, words, StepId(taker.id, first.step))
        words = f"it waits for a pickup at {self._at(time)} to make room for `{name}`"
        return Holdup(time - lead_time, "tank", name, words)

    def _within_since(self, material: str, until: float, low: float, high: float) -> float | None:
        """Return the time since which a stock has been within limits, if it ever was outside."""
        for time, level_before, _ in reversed(self._levels.get(material, ())):
            was_outside = exceeds(low, level_before) or exceeds(level_before, high)
            if time and not exceeds(time, until) and was_outside:
                return time
        return None

    def _utilities(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        step = self._timeline.process(batch).steps[run.step]
        for name, use in step.modes[run.unit].uses.items():
            amount = use.at(float(step.share) * batch.size)
            yield from self._utility(name, amount, run.start, run.end - run.start, subject="it")

    def _utility(
        self, name: str, amount: float, start: float, length: float, *, subject: str
    ) -> Iterator[Holdup]:
        """Yield the end of the last shortage of a utility within `length` before `start`."""
        readings = self._loads.readings(name, max(0.0, start - length - LOOK_BACK_MARGIN), start)
        ends = [*(reading.time for reading in readings[1:]), start]
        shortage_ends = [
            end
            for reading, end in zip(readings, ends, strict=False)
            if exceeds(reading.used + amount, reading.capacity)
        ]
        if not shortage_ends:
            return
        time = shortage_ends[-1]
        waits = f"{subject} waits for `{name}`"
        user = next((draw for draw in self._loads.draws[name] if not differs(draw.end, time)), None)
        if user is None:
            words = f"{waits}, which gives too little until {self._at(time)}"
            yield Holdup(time, "utility", name, words)
            return
        words = f"{waits}, which {user.who} uses"
        if user.batch is None:
            yield Holdup(time, "utility", name, words)
            return
        batch = self._timeline.batches[user.batch]
        run = min(batch.steps, key=lambda run: abs(run.end - time))
        yield Holdup(time, "utility", name, words, StepId(batch.id, run.step))

    def _earlier_plan(self, run: StepRun) -> Iterator[Holdup]:
        past = self._plant.past
        if past is None:
            return
        if exceeds(past.now, run.start):
            yield Holdup(run.start, "start", None, "it has started")
        yield Holdup(float(past.now), "start", None, "it starts now")
