"""What units and tanks do, and when: the phases of a batch's stay, and the changeovers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import Changeover, Plant
from plantc.grammar.diagnostics import listing
from plantc.schedule.materials.tanks import TankTurn
from plantc.schedule.stops import Stretch, running
from plantc.schedule.timeline import Timeline, Turn, Visit
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import StepRun
from plantc.schedule.utility_draws import UtilityDraws


class Phase(NamedTuple):
    """A stretch of time in which a batch does one thing on a unit or a junction."""

    start: float
    end: float
    kind: str
    """`batch` for the work of a step, `pause`, `filling`, `waiting`, `emptying` or `transfer`."""
    what: str
    run: StepRun
    """The step that it belongs to."""

    @property
    def times(self) -> Stretch:
        """Its start and its end."""
        return self.start, self.end


class TimedChangeover(NamedTuple):
    """A changeover between two processes on a unit, or between two materials in a tank."""

    start: float
    rule: Changeover
    before: str
    after: str

    @property
    def end(self) -> float:
        """When it is over."""
        return self.start + float(self.rule.time)


def unit_changeover(plant: Plant, loads: UtilityDraws, turn: Turn) -> TimedChangeover:
    """Return the changeover before a visit. Unless it uses a utility, it is as late as can be."""
    visit = turn.visit
    start = loads.changeover_starts.get((visit.batch.id, visit.run.step), turn.latest_changeover)
    before = turn.previous.batch.process if turn.previous else plant.units[visit.run.unit].last
    before = before or "the end of the cycle"
    return TimedChangeover(start, turn.changeover, before, visit.batch.process)


def tank_changeover(loads: UtilityDraws, turn: TankTurn) -> TimedChangeover:
    """Return the changeover before a lot, by the same rule."""
    lot = turn.lot
    latest = lot.start - float(turn.changeover.time)
    start = loads.changeover_starts.get((lot.lot.id, None), latest)
    return TimedChangeover(start, turn.changeover, turn.before or "", lot.material.name)


def phases(timeline: Timeline, visit: Visit) -> Iterator[Phase]:
    """Yield the phases of a batch's stay on a unit, with a wait in each gap.

    Under `storage none` a stay is more than its step.
    """
    now, run = visit.start, visit.run
    for phase in sorted(_busy_phases(timeline, visit), key=lambda phase: phase.times):
        if exceeds(phase.start, now):
            what = _waiting(timeline, visit, now, phase.start)
            yield Phase(now, phase.start, "waiting", what, run)
        yield phase
        now, run = max(now, phase.end), phase.run
    if exceeds(visit.end, now):
        yield Phase(now, visit.end, "waiting", "waiting", run)


def _waiting(timeline: Timeline, visit: Visit, start: float, end: float) -> str:
    """Describe a wait, naming the loads that move in early during it."""
    arrivals = [
        f"from {move.source.unit} at {point(timeline.plant, move.start)}"
        for move in timeline.early_moves(visit.batch)
        if move.target.unit == visit.mode.unit != move.source.unit
        and not exceeds(start, move.start)
        and exceeds(end, move.start)
    ]
    return f"waiting, filled {listing(arrivals)}" if arrivals else "waiting"


def _busy_phases(timeline: Timeline, visit: Visit) -> Iterator[Phase]:
    """Yield the steps of a stay, and the transfers that fill and empty the unit."""
    batch = visit.batch
    process = timeline.process(batch)
    steps = set()
    for run in batch.steps:
        if run.unit == visit.mode.unit and visit.start <= run.start <= run.end <= visit.end:
            steps.add(run.step)
            mode = process.steps[run.step].modes[run.unit]
            yield from _pieces(timeline.plant, run, is_pausable=mode.pausable)
    if not process.blocking:
        return
    for move in timeline.moves(batch):
        if exceeds(move.end, move.start) and move.target.step in steps:
            what = f"filling from {move.source.unit}"
            yield Phase(move.start, move.end, "filling", what, move.target)
        if exceeds(move.end, move.start) and move.source.step in steps:
            what = f"emptying into {move.target.unit}"
            yield Phase(move.start, move.end, "emptying", what, move.source)


def _pieces(plant: Plant, run: StepRun, *, is_pausable: bool) -> Iterator[Phase]:
    """Yield the pieces in which a step runs, and the pauses between them."""
    unit = plant.units[run.unit]
    pieces = running(unit, run.start, run.end) if is_pausable else [(run.start, run.end)]
    for start, end in pieces:
        if len(pieces) == 1 or exceeds(end, start):
            yield Phase(start, end, "batch", run.step, run)
    for (_, start), (end, _) in pairwise(pieces):
        yield Phase(start, end, "pause", "paused", run)
