"""The rule for stops: no batch is on a unit that is down, unless its step can pause."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Unit
from plantc.schedule.facts import Standing, judged
from plantc.schedule.parts import Batch, StepRun
from plantc.schedule.stops import running, stops
from plantc.schedule.timeline import Move, Timeline
from plantc.schedule.tolerances import exceeds


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each step that runs into a stop of its unit."""
    if any(unit.down for unit in timeline.plant.units.values()):
        for batch in timeline.batches.values():
            yield from check_batch(timeline, batch)


def check_batch(timeline: Timeline, batch: Batch) -> Iterator[str]:
    """Yields each step of one batch that runs into a stop of its unit."""
    moves = timeline.moves(batch) if timeline.process(batch).blocking else []
    for run, mode, _ in timeline.runs(batch):
        unit = timeline.plant.units[run.unit]
        standing = timeline.facts.of_step(batch, run)
        if mode.pausable:
            faults = _starts_and_ends_while_up(unit, batch, run)
        elif standing is Standing.FACT:
            yield from _fact_in_a_stop(timeline, batch, run, moves)
            continue
        else:
            faults = _clear_of_stops(unit, batch, run, moves)
        for fault in faults:
            yield judged(fault, standing)


def _fact_in_a_stop(
    timeline: Timeline, batch: Batch, run: StepRun, moves: list[Move]
) -> Iterator[str]:
    """The step is excused, but its load must not wait on into a stop that is yet to begin."""
    unit, facts = timeline.plant.units[run.unit], timeline.facts
    standings = [Standing.FACT]
    for move in moves:
        if move.source is run and not facts.of_step(batch, move.target):
            since = max(run.end, facts.now, 0.0)
            if any(not exceeds(since, low) for low, _ in stops(unit, since, move.end)):
                standings.append(facts.at(move.start))
    for fault in _clear_of_stops(unit, batch, run, moves):
        yield judged(fault, *standings)


def _clear_of_stops(unit: Unit, batch: Batch, run: StepRun, moves: list[Move]) -> Iterator[str]:
    """Under `storage none`, a step holds its unit from the move in to the move out."""
    start = min([run.start, *(move.start for move in moves if move.target is run)])
    end = max([run.end, *(move.end for move in moves if move.source is run)])
    if overlapping := stops(unit, start, end):
        low, high = overlapping[0]
        yield (
            f"batch `{batch.id}` is on `{run.unit}` during {number(start)}..{number(end)}, "
            f"but that is down during {number(low)}..{number(high)}"
        )


def _starts_and_ends_while_up(unit: Unit, batch: Batch, run: StepRun) -> Iterator[str]:
    pieces = running(unit, run.start, run.end)
    if len(pieces) == 1:
        return
    for verb, (low, high) in (("starts", pieces[0]), ("ends", pieces[-1])):
        if high - low <= 0:
            yield f"batch `{batch.id}` {verb} at {number(low)}, while `{run.unit}` is down"
