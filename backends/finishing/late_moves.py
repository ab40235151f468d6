"""Puts off the early moves that a schedule does not need, so that it lists only those it does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from plantc.compiler.plant.types import Plant
from plantc.schedule.checker import check_schedule
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Move, Timeline, Turn
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, Schedule, Transfer


def without_needless_moves(plant: Plant, schedule: Schedule) -> Schedule:
    """Each load with no junction stays until its next step starts, if its unit can keep it."""
    if all(transfer.junction for batch in schedule.batches for transfer in batch.transfers):
        return schedule
    timeline = Timeline(plant, schedule)
    batches = tuple(
        replace(batch, transfers=tuple(_needed_transfers(timeline, batch)))
        for batch in schedule.batches
    )
    if batches == schedule.batches:
        return schedule
    # A visit that shrinks to an instant can change places with another, and so change a changeover.
    plainer = replace(schedule, batches=batches)
    before = check_schedule(plant, schedule)
    after = check_schedule(plant, plainer)
    is_as_good = after.ok and not any(map(differs, before.objectives, after.objectives))
    return plainer if is_as_good else schedule


def _needed_transfers(timeline: Timeline, batch: Batch) -> Iterator[Transfer]:
    early = timeline.early_moves(batch)
    needed = {move.source.step for move in early if _is_needed(timeline, batch, move)}
    return (
        transfer for transfer in batch.transfers if transfer.junction or transfer.source in needed
    )


def _is_needed(timeline: Timeline, batch: Batch, move: Move) -> bool:
    """Whether an early move has begun, or clears its unit for a stop or the next batch."""
    plant, unit = timeline.plant, move.source.unit
    if plant.past and exceeds(plant.past.now, move.start):
        return True
    is_pausable = move.step.modes[unit].pausable
    if not is_pausable and stops(plant.units[unit], move.start, move.target.start):
        return True
    if unit == move.target.unit:
        return False
    for turn in timeline.turns[unit]:
        follows_batch = turn.previous is not None and turn.previous.batch.id == batch.id
        follows_move = follows_batch and not differs(turn.free, move.end)
        if follows_move and exceeds(move.target.start, _preparation_start(turn)):
            return True
    return False


def _preparation_start(turn: Turn) -> float:
    """When the unit must be empty for a visit: as its changeover starts, or else its setup."""
    placed = turn.visit.run.changeover
    return placed if turn.changeover.uses and placed is not None else turn.latest_changeover
