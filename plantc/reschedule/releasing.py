"""Finds the steps that a plan has started, and that facts or a breakdown show not to have."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.types import Plant
from plantc.reschedule.commitments import as_fraction
from plantc.reschedule.division import Division
from plantc.schedule.elapsed import Elapsed, begun_so_far
from plantc.schedule.facts import Standing
from plantc.schedule.materials.flows import Ramp, input_times, levels_until
from plantc.schedule.stops import stops
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch
from plantc.tolerances import SAME_TIME, STOCK_SHORTAGE


class Release(NamedTuple):
    """A batch whose plan is void from some time on, and why."""

    batch: str
    time: float
    reason: str


def without_false_starts(division: Division, now: Fraction) -> tuple[Plant, list[Release]]:
    """Return the plant with its past at `now`, less the steps that cannot have started."""
    released: dict[str, Release] = {}
    while True:
        bound = division.at(now, cuts_of(released.values()))
        found = Obstructions(division, begun_so_far(bound), released).all()
        sooner = [
            each
            for each in found
            if each.batch not in released or exceeds(released[each.batch].time, each.time)
        ]
        if not sooner:
            return bound, list(released.values())
        for each in sorted(sooner, key=lambda each: -each.time):
            released[each.batch] = each


def cuts_of(releases: Iterable[Release]) -> dict[str, Fraction]:
    """Return the time from which the plan of each batch is void."""
    return {each.batch: as_fraction(each.time) for each in releases}


class Obstructions:
    """What keeps a step from starting as planned: a fact, a stop, or a batch that is `released`.

    A conflict that has none of these causes comes from a change of the model, and is not found.
    """

    def __init__(self, division: Division, timeline: Elapsed, released: Collection[str]) -> None:
        assert timeline.plant.past
        self._division, self._timeline, self._plant = division, timeline, timeline.plant
        self._now = float(timeline.plant.past.now)
        self._released = released
        self._causes = {*released, *self._plant.stated}

    def all(self) -> Iterator[Release]:
        """Yield each step that is obstructed. Others may be, once those are released."""
        yield from self._in_a_stop()
        if self._causes:
            yield from self._in_a_held_unit()
            yield from self._after_a_gap()
            yield from self._before_its_load()
            yield from self._short_of_stock()
            yield from self._short_of_lots()
            yield from self._into_a_held_tank()

    def _is_assumed(self, batch: str, step: str) -> bool:
        """Whether only the plan says that a step has started."""
        stated = self._plant.stated.get(batch)
        return not (stated and stated.is_fact(step))

    def _in_a_stop(self) -> Iterator[Release]:
        """Only a stop that has lasted until now tells that nothing has started since."""
        for batch in self._timeline.batches.values():
            for run, _, _ in self._timeline.runs(batch):
                for low, high in stops(self._plant.units[run.unit], run.start, run.end)[:1]:
                    is_within = not exceeds(low, run.start) and not exceeds(self._now, high)
                    if is_within and self._is_assumed(batch.id, run.step):
                        yield Release(batch.id, run.start, f"`{run.unit}` is down")

    def _in_a_held_unit(self) -> Iterator[Release]:
        for unit in self._plant.units:
            holder, until = "", -inf
            holds = self._timeline.holds.get(unit, [])
            facts_first = sorted(holds, key=lambda h: (h.start, self._is_assumed(h.batch, h.step)))
            for hold in facts_first:
                is_held = hold.batch != holder and until > hold.start + SAME_TIME
                if is_held and self._is_assumed(hold.batch, hold.step):
                    yield Release(hold.batch, hold.start, f"`{unit}` holds `{holder}`")
                elif hold.batch in self._causes and hold.end > max(until, hold.start + SAME_TIME):
                    holder, until = hold.batch, hold.end

    def _after_a_gap(self) -> Iterator[Release]:
        """A released batch may have been the bridge between two others."""
        plan = self._division.batches
        units = {run.unit for name in self._released for run in plan[name].steps}
        for unit in units & self._plant.units.keys():
            for turn in self._timeline.turns[unit]:
                visit = turn.visit
                is_short = turn.changeover.forbidden or exceeds(turn.free, turn.latest_changeover)
                if is_short and Standing.FACT not in self._timeline.standings(turn):
                    yield Release(visit.batch.id, visit.start, f"`{unit}` needs a changeover")

    def _before_its_load(self) -> Iterator[Release]:
        for name in self._plant.stated.keys() & self._timeline.batches.keys():
            for move in self._timeline.moves(self._timeline.batches[name]):
                source, target = move.source, move.target
                needs_pipe = bool(self._plant.junctions) and source.unit != target.unit
                is_late = exceeds(source.end, target.start) or (needs_pipe and not move.transfer)
                if is_late and self._is_assumed(name, target.step):
                    yield Release(name, target.start, f"its `{source.step}` ends too late")

    def _takers(self, batches: Iterable[Batch]) -> list[Batch]:
        """Those of some batches whose draws only the plan vouches for."""
        facts = self._timeline.facts
        return [batch for batch in batches if facts.of_inputs(batch) is not Standing.FACT]

    def _short_of_stock(self) -> Iterator[Release]:
        plant, timeline = self._plant, self._timeline
        plan = self._division.batches
        processes = {plan[name].process for name in self._causes & plan.keys()}
        for name in {name for process in processes for name in plant.processes[process].makes}:
            material = plant.materials[name]
            if material.stock is None or material.has_lots:
                continue
            settled = timeline.settled_stocks.get(name)
            ramps = [Ramp(0.0, 0.0, float(material.stock)), *timeline.stock_changes[name]]
            for shortfall in settled.shortfalls if settled else ():
                ramps.remove(shortfall)
            takers = (batch for batch in timeline.counted.values() if batch.takes.get(name))
            yield from self._first_short(ramps, self._takers(takers), f"`{name}` is not there")

    def _short_of_lots(self) -> Iterator[Release]:
        timeline = self._timeline
        begun = {lot.lot.id: lot for lot in timeline.lots}
        for planned in self._division.plan.lots:
            if self._causes.isdisjoint(flow.batch for flow in planned.inflows):
                continue
            names = timeline.batches.keys() & {flow.batch for flow in planned.outflows}
            takers = self._takers(timeline.batches[name] for name in sorted(names))
            reason = f"lot `{planned.id}` is not there"
            lot = begun.get(planned.id)
            if lot:
                yield from self._first_short(list(lot.changes()), takers, reason)
            for batch in takers:
                if not lot or (lot.material.rest is not None and exceeds(lot.filled, batch.start)):
                    yield Release(batch.id, batch.start, reason)

    def _first_short(
        self, ramps: Sequence[Ramp], takers: Sequence[Batch], reason: str
    ) -> Iterator[Release]:
        """The last batch to start by the time that a level falls below 0, if it starts just then.

        A line that runs dry later has still started.
        """
        previous = 0.0
        for time, before, after, _ in levels_until(ramps, self._now):
            if min(before, after) < -STOCK_SHORTAGE:
                begins = previous if before < -STOCK_SHORTAGE else time
                for batch in reversed(takers):
                    (start, _), *_ = input_times(self._plant, batch)
                    if not exceeds(begins, start) and not exceeds(start, begins):
                        was_empty = begins == time or self._level_at(ramps, begins) < STOCK_SHORTAGE
                        if was_empty:
                            yield Release(batch.id, batch.start, reason)
                            return
            previous = time

    def _level_at(self, ramps: Sequence[Ramp], time: float) -> float:
        levels = levels_until(ramps, self._now)
        return next(level.after for level in levels if not exceeds(time, level.time))

    def _into_a_held_tank(self) -> Iterator[Release]:
        plan_lots = {lot.id: lot for lot in self._division.plan.lots}
        for tank, turns in self._timeline.tank_turns.items():
            for turn in turns:
                before = plan_lots.get(turn.previous.lot.id) if turn.previous else None
                if before is None or turn.free < turn.lot.start + SAME_TIME:
                    continue
                if self._causes.isdisjoint(flow.batch for flow in before.outflows):
                    continue
                for flow in turn.lot.inflows:
                    batch = self._timeline.batches.get(flow.batch or "")
                    last = max(batch.steps, key=lambda run: run.start) if batch else None
                    if batch and last and self._is_assumed(batch.id, last.step):
                        yield Release(batch.id, last.start, f"`{tank}` holds lot `{before.id}`")
