"""What one step of a schedule waited for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Order
from plantc.schedule.loads import Loads
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerance import differs, exceeds
from plantc.schedule.types import Batch, StepRun

Place = tuple[str, str]
"""A batch, and one of its steps."""


class Holdup(NamedTuple):
    until: float
    """The soonest start that it allows."""
    cause: str
    resource: str | None
    words: str
    before: Place | None = None


class Holdups:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._plant, self._loads = timeline, timeline.plant, Loads(timeline)
        turns = (turn for own in timeline.turns.values() for turn in own)
        self._turns = {(turn.visit.batch.id, turn.visit.run.step): turn for turn in turns}
        self._levels = {name: list(timeline.levels(name)) for name in timeline.changes}
        self._orders: dict[str | None, list[Order]] = defaultdict(list)
        for entry in timeline.schedule.allocations:
            self._orders[entry.batch] += [self._plant.orders[entry.order]] * (entry.quantity > 0)

    def run(self, place: Place) -> StepRun:
        return next(run for run in self._timeline.batches[place[0]].steps if run.step == place[1])

    def of(self, place: Place) -> list[Holdup]:
        """The last thing that it waited for; after a stop, also what made it miss the gap."""
        batch, run = self._timeline.batches[place[0]], self.run(place)
        found = [
            *self._inputs(batch, run),
            *self._unit(self._turns.get(place), run),
            *self._materials(batch, run),
            *self._utilities(batch, run),
            *self._past(run),
        ]
        possible = [each for each in found if not exceeds(each.until, run.start)]
        start = Holdup(0.0, "start", None, "it starts at once")
        last = max([*possible, start], key=lambda each: round(each.until, 5))
        if self._is_at(run, last.until):
            return [last]
        earlier = [last] * (last is not start)
        for low, high in stops(self._plant.units[run.unit], last.until, run.start)[-1:]:
            if self._is_at(run, high):
                stop = f"from {self._at(low)} to {self._at(high)}"
                words = f"it does not fit before `{run.unit}` is down {stop}"
                return [Holdup(high, "stop", run.unit, words), *earlier]
        for move in self._timeline.moves(batch):
            slack = move.target.start - run.end - (move.end - move.start)
            if (
                move.source is run
                and move.step.wait is not None
                and not differs(slack, move.step.wait)
            ):
                words = f"it is held back, as its load may not wait for `{move.target.step}`"
                return [Holdup(run.start, "wait", None, words)]
        words = f"it is planned later than {self._at(last.until)}, when it had all that it needs"
        return [Holdup(run.start, "choice", None, words)]

    def _is_at(self, run: StepRun, time: float) -> bool:
        """But for the resolution."""
        return run.start - time < max(1e-5, float(self._plant.time_resolution or 0) - 1e-5)

    def _at(self, time: float) -> str:
        return point(self._plant, time)

    def _inputs(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        for move in self._timeline.moves(batch):
            if move.target is run:
                length, step = move.end - move.start, move.source.step
                words = f"it follows its step `{step}`" + " and the transfer" * exceeds(length, 0)
                yield Holdup(move.source.end + length, "step", None, words, (batch.id, step))
                if junction := move.transfer and move.transfer.junction:
                    yield from self._junction(junction, move.start, length)
        if not self._timeline.process(batch).steps[run.step].predecessors:
            for order in self._orders[batch.id]:
                words = f"it waits for the release of order `{order.name}`"
                yield from [Holdup(float(order.release), "release", order.name, words)] * bool(
                    order.release
                )

    def _junction(self, name: str, start: float, length: float) -> Iterator[Holdup]:
        for other in self._timeline.batches.values():
            for move in other.transfers:
                if (
                    move.junction == name
                    and exceeds(start, move.start)
                    and not differs(move.end, start)
                ):
                    words = f"it waits for junction `{name}`, which carries `{other.id}`"
                    yield Holdup(start + length, "junction", name, words, (other.id, move.target))

    def _unit(self, turn: Turn | None, run: StepRun) -> Iterator[Holdup]:
        if turn is None:  # its load is in the unit already
            return
        gaps = {"changeover": float(turn.changeover.time), "setup": turn.setup_time}
        after = "".join(
            f" and a {n} of {number(x, 4)} {self._plant.time_measure}" for n, x in gaps.items() if x
        )
        rest = sum(gaps.values()) + self._filling_time(turn, run)
        if previous := turn.previous:
            words = f"it waits for `{run.unit}`: for `{previous.batch.id}`{after}"
            before: Place | None = self._freed_by(turn)
        else:
            words, before = (
                f"it waits for `{run.unit}` to be ready at {self._at(turn.free)}{after}",
                None,
            )
        if turn.free + rest:
            yield Holdup(turn.free + rest, "unit", run.unit, words, before)
        cleaned = self._loads.cleanings.get((turn.visit.batch.id, run.step))
        for name, amount in turn.changeover.uses if cleaned and exceeds(cleaned, turn.free) else ():
            for holdup in self._utility(
                name, float(amount), cleaned or 0.0, float(turn.changeover.time)
            ):
                words = holdup.words.replace("it waits", "its changeover waits", 1)
                yield holdup._replace(
                    until=holdup.until + rest, words=words, before=holdup.before or before
                )

    def _filling_time(self, turn: Turn, run: StepRun) -> float:
        """How long before its start a step needs its unit. An early move could have come later."""
        early = self._timeline.early_moves(turn.visit.batch)
        if any(not differs(move.start, turn.visit.start) for move in early if move.target is run):
            return 0.0
        return run.start - turn.visit.start

    def _freed_by(self, turn: Turn) -> Place | None:
        """A load that was blocked left when its next step could take it.

        One that moved early did not wait for that step, but at most for the step's unit.
        """
        assert turn.previous
        batch, step = turn.previous.batch, turn.previous.run.step
        for move in self._timeline.moves(batch) if self._timeline.process(batch).blocking else ():
            if move.source.unit == turn.previous.run.unit and not differs(move.end, turn.free):
                was_blocked = exceeds(move.start, move.source.end)
                entry = self._turns.get((batch.id, move.target.step))
                if was_blocked and move.is_early and entry and (ahead := entry.previous):
                    return ahead.batch.id, ahead.run.step
                step = move.target.step if was_blocked and not move.is_early else move.source.step
        return batch.id, step

    def _materials(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        for name, amount in batch.takes.items() if run.start == batch.start else ():
            if (time := self._since(name, run.start, amount, float("inf"))) is not None:
                makers = (b for b in self._timeline.batches.values() if name in b.makes)
                maker = next(
                    (b for b in makers if not differs(self._timeline.arrival(b, name), time)), None
                )
                source = f"`{maker.id}`" if maker else f"a supply at {self._at(time)}"
                before = (maker.id, self._timeline.process(maker).last_step.name) if maker else None
                yield Holdup(time, "material", name, f"it waits for `{name}` from {source}", before)
        for name, amount in batch.makes.items() if run.end == batch.end else ():
            capacity, arrival = (
                self._plant.materials[name].capacity,
                self._timeline.arrival(batch, name),
            )
            stays = amount - sum(self._leaving(batch, name, arrival))
            if capacity is not None and exceeds(stays, 0):
                time = self._since(name, arrival, -float("inf"), float(capacity) - stays)
                if time is not None:
                    yield self._tank(name, time, arrival - run.start)

    def _leaving(self, batch: Batch, material: str, arrival: float) -> Iterator[float]:
        for entry in self._timeline.schedule.allocations:
            order = self._plant.orders[entry.order]
            if (entry.batch, order.material) == (
                batch.id,
                material,
            ) and order.stays_until <= arrival:
                yield entry.quantity

    def _tank(self, name: str, time: float, lead: float) -> Holdup:
        takers = (b for b in self._timeline.batches.values() if name in b.takes)
        taker = next((b for b in takers if not differs(b.start, time)), None)
        maker = f"`{taker.id}`" if taker else f"a pickup at {self._at(time)}"
        before = (taker.id, min(taker.steps, key=lambda run: run.start).step) if taker else None
        return Holdup(
            time - lead, "tank", name, f"it waits for {maker} to make room for `{name}`", before
        )

    def _since(self, material: str, until: float, low: float, high: float) -> float | None:
        """The time since which a stock has been within limits, if it ever was outside them."""
        for time, before, _ in reversed(self._levels.get(material, ())):
            if (
                time
                and not exceeds(time, until)
                and (exceeds(low, before) or exceeds(before, high))
            ):
                return time
        return None

    def _utilities(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        step = self._timeline.process(batch).steps[run.step]
        for name, use in step.modes[run.unit].uses.items():
            yield from self._utility(
                name, use.at(float(step.share) * batch.size), run.start, run.end - run.start
            )

    def _utility(self, name: str, amount: float, start: float, length: float) -> Iterator[Holdup]:
        """The end of the last shortage within its own length before its start."""
        readings = self._loads.readings(name, max(0.0, start - length - 1e-3), start)
        ends = [*(reading.time for reading in readings[1:]), start]
        short = [
            end
            for r, end in zip(readings, ends, strict=False)
            if exceeds(r.used + amount, r.capacity)
        ]
        for time in short[-1:]:
            user = next((d for d in self._loads.draws[name] if not differs(d.end, time)), None)
            words = f"it waits for `{name}`, which " + (
                f"{user.who} uses" if user else f"gives too little until {self._at(time)}"
            )
            batch = self._timeline.batches[user.batch] if user else None
            run = batch and min(batch.steps, key=lambda run: abs(run.end - time))
            yield Holdup(
                time, "utility", name, words, (batch.id, run.step) if batch and run else None
            )

    def _past(self, run: StepRun) -> Iterator[Holdup]:
        if past := self._plant.past:
            if exceeds(past.now, run.start):
                yield Holdup(run.start, "start", None, "it has started")
            yield Holdup(float(past.now), "start", None, "it starts now")
