"""Rows that keep the sequence on each unit and junction, and each step between its stops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from math import inf

from plantc.backends.finishing.lp.batches import BatchColumns, Setting
from plantc.backends.finishing.lp.program import Expression, constant
from plantc.backends.finishing.lp.reservoirs import Interval
from plantc.schedule.timeline import Turn
from plantc.schedule.types import StepRun

_LEAST_PIECE = 1.0
"""A step that pauses must work before its first stop and after its last. It keeps this much of
each piece, or all of a shorter one. A small margin would give times that are not round."""


def keep_unit_sequences(setting: Setting, batches: Mapping[str, BatchColumns]) -> None:
    """Each visit follows the one before it, after its changeover and its setup."""
    program = setting.program
    for unit, turns in setting.timeline.turns.items():
        free = constant(setting.timeline.plant.units[unit].ready)
        for turn in turns:
            batch = batches[turn.visit.batch.id]
            if turn.changeover.uses:
                start = batch.time(_changeover_start(turn))
                batch.changeovers[turn.visit.run.step] = start
                program.at_most(free, start)
                free = start
            entries, leaves = visit_times(batch, turn.visit.run)
            for entry in entries:
                program.at_most(free, entry, float(turn.changeover.time) + turn.setup_time)
            free = leaves


def _changeover_start(turn: Turn) -> float:
    placed = turn.visit.run.changeover
    return turn.latest_changeover if placed is None else placed


def visit_times(batch: BatchColumns, run: StepRun) -> tuple[list[Expression], Expression]:
    """The times at which the loads of a visit enter its unit, and the time at which it ends."""
    process = batch.process
    if not process.blocking:
        return [batch.steps[run.step].start], batch.steps[run.step].end
    on_unit = {other.step for other in batch.batch.steps if other.unit == run.unit}
    last = run.step
    while last in process.successors and process.successors[last].name in on_unit:
        last = process.successors[last].name
    entries = []
    members = [last]
    for name in members:
        predecessors = process.steps[name].predecessors
        if not predecessors:
            entries.append(batch.steps[name].start)
        for earlier in predecessors:
            if earlier in on_unit:
                members.append(earlier)
            else:
                entries.append(batch.moves[earlier].start)
    return entries, batch.moves.get(last, batch.steps[last]).end


def keep_junction_sequences(setting: Setting, batches: Mapping[str, BatchColumns]) -> None:
    """Each transfer through a junction follows the one before it, between the same stops."""
    carried: dict[str, list[Interval]] = defaultdict(list)
    for batch in batches.values():
        for transfer in batch.batch.transfers:
            if transfer.junction is not None:
                carried[transfer.junction].append(batch.moves[transfer.source])
    for junction, moves in carried.items():
        for start, end in moves if setting.timeline.plant.junctions[junction].down else ():
            low, high = setting.stops.around(junction, start.before, end.before)
            setting.program.require(start, low=low)
            setting.program.require(end, high=high)
        moves.sort(key=lambda move: move.start.before + move.end.before)
        for first, second in pairwise(moves):
            setting.program.at_most(first.end, second.start)


def keep_between_stops(setting: Setting, batch: BatchColumns) -> None:
    """Each step starts and ends between the same stops of its unit as before."""
    program = setting.program
    for run in batch.batch.steps:
        step = batch.steps[run.step]
        entries, leaves = [step.start], step.end
        if batch.process.blocking and not batch.mode(run).pausable:
            predecessors = batch.process.steps[run.step].predecessors
            entries += (batch.moves[earlier].start for earlier in predecessors)
            leaves = batch.moves.get(run.step, step).end
        low, high = setting.stops.around(run.unit, run.start, run.end)
        if low > -inf:
            for entry in entries:
                program.require(entry, low=low)
        if high < inf:
            program.require(leaves, high=high)
        if pauses := setting.stops.within(run.unit, run.start, run.end):
            program.require(step.start, high=max(run.start, pauses[0][0] - _LEAST_PIECE))
            program.require(step.end, low=min(run.end, pauses[-1][1] + _LEAST_PIECE))
