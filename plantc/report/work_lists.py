"""What each unit has to do, shift by shift."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from plantc.compiler.plant.types import Unit
from plantc.report.activities import Phase, phases, unit_changeover
from plantc.report.lots import lot_names, lots_by_batch
from plantc.report.outcomes import served
from plantc.report.shifts import Shift, shift_at
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch
from plantc.schedule.utility_draws import UtilityDraws


class Job(NamedTuple):
    """A line of a work list."""

    start: float
    end: float
    work: str
    batch: str = ""
    load: float | None = None
    details: str = ""
    is_carried_over: bool = False
    """It began in an earlier shift, which lists it too."""


class WorkLists:
    """The jobs of a schedule, without those that are over by its `now`."""

    def __init__(self, timeline: Timeline, loads: UtilityDraws) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        self._loads = loads
        self._lots = lots_by_batch(timeline)
        self._served = served(timeline)

    def by_unit(self) -> dict[str, dict[Shift, list[Job]]]:
        """Return the jobs of each unit that has any, by shift and in order of time."""
        found = {name: self._by_shift(unit) for name, unit in self._plant.units.items()}
        return {name: shifts for name, shifts in found.items() if shifts}

    def _by_shift(self, unit: Unit) -> dict[Shift, list[Job]]:
        """A shift in which no job starts or ends has no list."""
        now = self._timeline.schedule.now or 0.0
        spans = []
        for job in sorted(self._jobs(unit), key=lambda job: (job.start, job.end)):
            if exceeds(job.end, now) or not exceeds(now, job.start):
                first = shift_at(self._plant, unit, max(job.start, now))
                last = max(first, shift_at(self._plant, unit, job.end, is_end=True))
                spans.append((job._replace(is_carried_over=exceeds(now, job.start)), first, last))
        shifts = sorted({shift for _, first, last in spans for shift in (first, last)})
        position = {shift: index for index, shift in enumerate(shifts)}
        found = defaultdict(list)
        for job, first, last in spans:
            found[first].append(job)
            for shift in shifts[position[first] + 1 : position[last] + 1]:
                found[shift].append(job._replace(is_carried_over=True))
        return {shift: found[shift] for shift in shifts}

    def _jobs(self, unit: Unit) -> Iterator[Job]:
        for cleaning in self._timeline.cleanings.get(unit.name, ()):
            yield Job(cleaning.start, cleaning.end, "Clean")
        for turn in self._timeline.turns[unit.name]:
            visit = turn.visit
            if turn.changeover.time:
                change = unit_changeover(self._plant, self._loads, turn)
                details = f"from {change.before} to {change.after}"
                yield Job(change.start, change.end, "Change over", details=details)
            if turn.setup_time:
                details = f"for {visit.batch.process}"
                yield Job(visit.start - turn.setup_time, visit.start, "Set up", details=details)
            begun = set()
            for phase in phases(self._timeline, visit):
                if phase.kind != "pause":
                    yield self._job(visit.batch, phase, resumes=phase.run in begun)
                if phase.kind == "batch":
                    begun.add(phase.run)

    def _job(self, batch: Batch, phase: Phase, *, resumes: bool) -> Job:
        process = self._timeline.process(batch)
        step = process.steps[phase.run.step]
        load = float(step.share) * batch.size
        if phase.kind != "batch":
            work = phase.what[0].upper() + phase.what[1:]
            return Job(phase.start, phase.end, work, batch.id, load)
        name = f"{process.name}, {step.name}" if process.is_recipe else process.name
        drawn, filled = self._lots[batch.id]
        is_last = step is process.last_step
        facts = {
            "draws": [] if step.predecessors else lot_names(drawn),
            "fills": lot_names(each for each in filled if each.lot.tank) if is_last else [],
            "for": [entry.order for entry in self._served[batch.id]] if is_last else [],
        }
        details = [f"{word} {', '.join(names)}" for word, names in facts.items() if names]
        stated = self._plant.stated.get(batch.id)
        if stated and stated.scrapped is not None:
            details.insert(0, "scrapped")
        elif exceeds(phase.run.end, phase.end):
            details.insert(0, "pauses at the stop")
        work = f"{'Resume' if resumes else 'Run'} {name}"
        return Job(phase.start, phase.end, work, batch.id, load, "; ".join(details))
