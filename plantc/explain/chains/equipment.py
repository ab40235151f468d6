"""What a step waited for on the floor: earlier steps, transfers, its unit, and utilities."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from plantc.compiler.plant.dates import point
from plantc.explain.chains.holdups import Holdup, StepId, duration, stop_before
from plantc.explain.chains.utilities import Shortages
from plantc.schedule.timeline import Move, Timeline, Turn
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, CleaningRun, StepRun, Transfer
from plantc.tolerances import SAME_TIME


class EquipmentHoldups:
    """Finds the holdups that lie in a batch's own route and in the equipment along it."""

    def __init__(self, timeline: Timeline, shortages: Shortages) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        self._shortages = shortages
        self._turns = {
            StepId(turn.visit.batch.id, turn.visit.run.step): turn
            for on_unit in timeline.turns.values()
            for turn in on_unit
        }
        self._carried_before = _earlier_transfers(timeline)

    def of(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        """Yield what a step may have waited for."""
        moves = self._timeline.moves(batch)
        incoming = [move for move in moves if move.target is run]
        for move in incoming:
            yield self._earlier_step(batch, move)
            yield from self._junction(batch, move)
        if turn := self._turns.get(StepId(batch.id, run.step)):  # else its load is there already
            filling_time = _filling_time(turn, incoming)
            yield from self._unit(turn, filling_time)
            if filling_time and not turn.visit.mode.pausable:
                unit = self._plant.units[run.unit]
                yield from stop_before(self._plant, unit, turn.visit.start, filling_time)
        yield from stop_before(self._plant, self._plant.units[run.unit], run.start, 0.0)
        yield from self._utilities(batch, run)
        for move in moves:
            if move.source is run and move.step.wait is not None:
                yield self._longest_wait(batch, move, float(move.step.wait))

    def _earlier_step(self, batch: Batch, move: Move) -> Holdup:
        length = move.end - move.start
        words = f"it follows its step `{move.source.step}`"
        if exceeds(length, 0):
            words += " and the transfer"
        before = StepId(batch.id, move.source.step)
        follows = Holdup(move.source.end + length, "step", None, words, before)
        if not (least := float(move.step.least_wait)):
            return follows
        words = f"its load must wait for {duration(self._plant, least)}"
        return Holdup(follows.until + least, "least wait", batch.process, words, earlier=follows)

    def _longest_wait(self, batch: Batch, move: Move, wait: float) -> Holdup:
        waited = move.target.start - move.source.end - (move.end - move.start)
        may_wait = f"may wait only {duration(self._plant, wait)}" if wait else "may not wait"
        words = f"it is held back, as its load {may_wait} for `{move.target.step}`"
        until = move.source.start - (wait - waited)
        return Holdup(
            until, "wait", None, words, StepId(batch.id, move.target.step), holds_back=True
        )

    def _junction(self, batch: Batch, move: Move) -> Iterator[Holdup]:
        if move.transfer is None or move.transfer.junction is None:
            return
        name, length = move.transfer.junction, move.end - move.start
        if carried := self._carried_before.get(StepId(batch.id, move.source.step)):
            other, transfer = carried
            words = f"it waits for junction `{name}`, which carries `{other}`"
            before = StepId(other, transfer.target)
            yield Holdup(transfer.end + length, "junction", name, words, before)
        yield from stop_before(self._plant, self._plant.junctions[name], move.start, length)

    def _unit(self, turn: Turn, filling_time: float) -> Iterator[Holdup]:
        run, changeover = turn.visit.run, turn.changeover
        preparations = {"changeover": float(changeover.time), "setup": turn.setup_time}
        lead_time = sum(preparations.values()) + filling_time
        free = self._falls_free(turn)
        needs = [f"a {kind} of {duration(self._plant, t)}" for kind, t in preparations.items() if t]
        if turn.free + lead_time:
            words = " and ".join([free.words, *needs])
            yield free._replace(until=turn.free + lead_time, words=words)
        key, length = (turn.visit.batch.id, run.step), float(changeover.time)
        for holdup in self._shortages.of_changeover(
            key, changeover.uses, turn.free, length, "its changeover"
        ):
            yield holdup._replace(until=holdup.until + lead_time)
        if cleaning := self._cleaning_before(turn):
            yield from self._cleaning(cleaning, free._replace(until=turn.free + filling_time), turn)

    def _falls_free(self, turn: Turn) -> Holdup:
        name = turn.visit.run.unit
        if turn.previous is None:
            words = f"it waits for `{name}` to be ready at {point(self._plant, turn.free)}"
            return Holdup(turn.free, "unit", name, words)
        before, is_blocked = self._freed_by(turn)
        words = f"it waits for `{name}`: for `{turn.previous.batch.id}`"
        return Holdup(turn.free, "unit", name, words + " to move on" * is_blocked, before)

    def _cleaning_before(self, turn: Turn) -> CleaningRun | None:
        cleanings = self._timeline.cleanings.get(turn.visit.run.unit, [])
        index = bisect_right(cleanings, turn.visit.start + SAME_TIME, key=lambda each: each.end)
        if index and not exceeds(turn.free, cleanings[index - 1].start):
            return cleanings[index - 1]
        return None

    def _cleaning(self, cleaning: CleaningRun, free: Holdup, turn: Turn) -> Iterator[Holdup]:
        length = cleaning.end - cleaning.start
        words = f"it waits for a cleaning of `{cleaning.unit}` of {duration(self._plant, length)}"
        earlier = free if turn.free else None
        yield Holdup(free.until + length, "cleaning", cleaning.unit, words, earlier=earlier)
        rule = self._plant.units[cleaning.unit].cleaning
        if rule and exceeds(cleaning.start, turn.free):
            lead_time = length + free.until - turn.free
            for holdup in self._shortages.before(rule.uses, cleaning.start, length, "its cleaning"):
                yield holdup._replace(until=holdup.until + lead_time)

    def _freed_by(self, turn: Turn) -> tuple[StepId, bool]:
        """Return the step that set free the unit of a turn, and whether a load was blocked there.

        A load that was blocked left when its next step could take it. One that moved early did
        not wait for that step, but at most for the step's unit.
        """
        assert turn.previous
        batch = turn.previous.batch
        step, was_blocked = turn.previous.run.step, False
        if not self._timeline.process(batch).blocking:
            return StepId(batch.id, step), False
        for move in self._timeline.moves(batch):
            if move.source.unit != turn.previous.run.unit or differs(move.end, turn.free):
                continue
            was_blocked = exceeds(move.start, move.source.end)
            next_turn = self._turns.get(StepId(batch.id, move.target.step))
            if was_blocked and move.is_early and next_turn and next_turn.previous:
                return StepId(next_turn.previous.batch.id, next_turn.previous.run.step), True
            step = move.target.step if was_blocked and not move.is_early else move.source.step
        return StepId(batch.id, step), was_blocked

    def _utilities(self, batch: Batch, run: StepRun) -> Iterator[Holdup]:
        step = self._timeline.process(batch).steps[run.step]
        load = float(step.share) * batch.size
        uses = [(name, use.at(load)) for name, use in step.modes[run.unit].uses.items()]
        return self._shortages.before(uses, run.start, run.end - run.start, "it")


def _filling_time(turn: Turn, incoming: list[Move]) -> float:
    """Return how long before its start a step needs its unit: for the first transfer into it."""
    if not exceeds(turn.visit.run.start, turn.visit.start) or not incoming:
        return 0.0
    first = min(incoming, key=lambda move: move.start)
    return first.end - first.start


def _earlier_transfers(timeline: Timeline) -> dict[StepId, tuple[str, Transfer]]:
    """Return, by the step that a transfer leaves, the one before it on its junction."""
    carried = defaultdict(list)
    for batch in timeline.batches.values():
        for transfer in batch.transfers:
            if transfer.junction and exceeds(transfer.end, transfer.start):
                carried[transfer.junction].append((batch.id, transfer))
    found = {}
    for transfers in carried.values():
        transfers.sort(key=lambda entry: entry[1].start)
        for earlier, (batch_id, transfer) in pairwise(transfers):
            found[StepId(batch_id, transfer.source)] = earlier
    return found
