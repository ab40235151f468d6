"""The rules for stops and for utilities."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.compiler.plant.text import number
from plantc.grammar.diagnostics import listing
from plantc.schedule.loads import Loads
from plantc.schedule.stops import running, stops
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds, slack
from plantc.schedule.types import Batch


def check(timeline: Timeline) -> Iterator[str]:
    if any(unit.down for unit in timeline.plant.units.values()):
        for batch in timeline.batches.values():
            yield from _stops(timeline, batch)
    if timeline.plant.utilities:
        yield from _changeover_times(timeline)
        yield from _utilities(timeline)


def _stops(timeline: Timeline, batch: Batch) -> Iterator[str]:
    moves = timeline.moves(batch) if timeline.process(batch).blocking else []
    for run, mode, _ in timeline.runs(batch):
        unit, what = timeline.plant.units[run.unit], f"batch `{batch.id}`"
        start = min([run.start, *(move.start for move in moves if move.target is run)])
        end = max([run.end, *(move.end for move in moves if move.source is run)])
        if not mode.pausable:
            for low, high in stops(unit, start, end)[:1]:
                yield (
                    f"{what} is on `{run.unit}` during {number(start)}..{number(end)}, "
                    f"but that is down during {number(low)}..{number(high)}"
                )
        elif (pieces := running(unit, run.start, run.end))[1:]:
            for verb, (low, high) in (("starts", pieces[0]), ("ends", pieces[-1])):
                if high - low <= 0:
                    yield f"{what} {verb} at {number(low)}, while `{run.unit}` is down"


def _changeover_times(timeline: Timeline) -> Iterator[str]:
    for unit, turns in timeline.turns.items():
        for turn in turns:
            start, latest = turn.visit.run.changeover, turn.latest_changeover
            if start is None or not turn.changeover.uses:
                continue
            if exceeds(turn.free, start) or exceeds(start, latest):
                yield (
                    f"the changeover before `{turn.visit.batch.id}` on `{unit}` starts at "
                    f"{number(start)}, outside {number(turn.free)}..{number(latest)}"
                )


def _utilities(timeline: Timeline) -> Iterator[str]:
    loads = Loads(timeline)
    for name, draws in loads.draws.items():
        first = max(0.0, min((draw.start for draw in draws), default=0.0))
        if found := loads.overload(name, first, max((draw.end for draw in draws), default=0.0)):
            time = found.time + slack(found.time)
            users = listing((d.who for d in draws if d.start <= time < d.end), most=6)
            yield (
                f"`{name}` must give {number(found.used)} at {number(found.time)}, "
                f"but its capacity is {number(found.capacity)}: it is used by {users}"
            )
