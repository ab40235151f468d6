"""Divides an earlier plan at a time into what has started and the rest, and works in the facts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from plantc.compiler.plant.earlier_plan import Commitment, EarlierPlan
from plantc.compiler.plant.facts import begun_batch, by_start
from plantc.compiler.plant.types import Plant
from plantc.reschedule.commitments import as_fraction, commitment
from plantc.reschedule.planned_lots import planned_cleanings, planned_lots
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, Result


class Division:
    """An earlier plan, to be divided at any time.

    `fitting` are the ids of the batches that the model still allows as they were planned.
    """

    def __init__(self, plant: Plant, plan: Result, fitting: frozenset[str]) -> None:
        self.plant, self.plan, self._fitting = plant, plan, fitting
        self.batches = {batch.id: batch for batch in plan.batches}
        self._known: dict[tuple[str, Fraction | None], Commitment] = {}

    def at(self, time: Fraction, cuts: Mapping[str, Fraction]) -> Plant:
        """Return the plant with a past in which all has started that was planned before a time.

        For a batch in `cuts`, that time is the earlier one given there.
        """
        begun = {}
        for name, batch in self.batches.items():
            until = self._first_repinned(batch, min(cuts.get(name, time), time))
            if any(exceeds(until, run.start) for run in batch.steps):
                begun[name] = self._commitment(batch, until)
        as_planned = frozenset(begun)
        for name, stated in self.plant.stated.items():
            part = begun.pop(name, None)
            if settled := begun_batch(self.plant, stated, self._whole(name) or part, part):
                begun[name] = settled
        waiting = (self.batches[name] for name in self.batches if name not in begun)
        past = EarlierPlan(
            time,
            by_start(begun.values()),
            by_start(self._commitment(each, None) for each in waiting if each.id in self._fitting),
            dict(self._arrivals),
            received=self._received(),
            first_arrivals=dict(reversed(self._arrivals)),
            under_way=dict(self._under_way(begun)),
            serving=self._serving,
            fixed_ids=frozenset(self.plant.stated),
        )
        bound = replace(self.plant, past=past)
        lots = tuple(planned_lots(bound, self.plan, as_planned))
        cleanings = tuple(planned_cleanings(bound, self.plan))
        return replace(bound, past=replace(past, lots=lots, cleanings=cleanings))

    def _under_way(self, begun: Mapping[str, Commitment]) -> Iterator[tuple[str, Commitment]]:
        for name, batch in begun.items():
            if batch.steps_to_go and (whole := self._whole(name)):
                yield name, whole

    @cached_property
    def _serving(self) -> frozenset[str | int]:
        sources = (entry.batch or entry.supply for entry in self.plan.allocations)
        return frozenset(source for source in sources if source is not None)

    def fits(self, batch: str) -> bool:
        """Whether the model has the process and the units of one of the plan's batches."""
        return batch in self._fitting

    def _commitment(self, batch: Batch, until: Fraction | None) -> Commitment:
        if (batch.id, until) not in self._known:
            self._known[batch.id, until] = commitment(self.plant, batch, until)
        return self._known[batch.id, until]

    def _whole(self, name: str) -> Commitment | None:
        """The plan's batch with all its steps, if the model still allows that."""
        return self._commitment(self.batches[name], None) if self.fits(name) else None

    def _first_repinned(self, batch: Batch, otherwise: Fraction) -> Fraction:
        """A step that is pinned to another time has not started as planned, nor has a later one."""
        stated = self.plant.stated.get(batch.id)
        if stated is None:
            return otherwise
        times = [otherwise]
        for run in batch.steps:
            start = stated.step(run.step).start
            if start is not None and differs(start, run.start):
                times.append(as_fraction(run.start))
        return min(times)

    @cached_property
    def _arrivals(self) -> list[tuple[str, float]]:
        """The order of each allocation with the end of its batch, the earliest first."""
        ends = {name: batch.end for name, batch in self.batches.items() if batch.steps}
        entries = self.plan.allocations
        arrivals = sorted((ends.get(entry.batch or "", 0.0), entry.order) for entry in entries)
        return [(order, time) for time, order in arrivals]

    def _received(self) -> dict[str, float]:
        """Return what the plan gives each order."""
        received: dict[str, float] = {}
        for entry in self.plan.allocations:
            received[entry.order] = received.get(entry.order, 0.0) + entry.quantity
        return received


def with_planned_times(plant: Plant, plan: Result) -> Plant:
    """Return the plant with the plan's exact times wherever a sheet has them rounded.

    The rounding would otherwise set a pin or a fact against its neighbours.
    """
    rounded = {name for name, stated in plant.stated.items() if stated.rounding}
    if not rounded:
        return plant
    found = dict(plant.stated)
    for batch in (batch for batch in plan.batches if batch.id in rounded):
        stated, steps = found[batch.id], dict(found[batch.id].steps)
        for run in (run for run in batch.steps if run.step in steps):
            step = steps[run.step]
            steps[run.step] = replace(
                step,
                start=_exact(step.start, run.start, stated.rounding),
                started=_exact(step.started, run.start, stated.rounding),
                ended=_exact(step.ended, run.end, stated.rounding),
            )
        found[batch.id] = replace(stated, steps=steps)
    return replace(plant, stated=found)


def _exact(time: Fraction | None, planned: float, rounding: Fraction) -> Fraction | None:
    is_planned = time is not None and not exceeds(abs(time - planned), rounding)
    return as_fraction(planned) if is_planned else time
