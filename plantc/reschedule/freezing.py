"""Pins what an earlier plan starts soon, but for the batches that a fact or a stop displaces."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.stated import Pin
from plantc.compiler.plant.types import Plant
from plantc.reschedule.division import Division
from plantc.reschedule.misfits import broken_rules, names_in
from plantc.reschedule.releasing import Obstructions, Release, cuts_of
from plantc.reschedule.stranded import stranded_loads
from plantc.schedule.elapsed import Elapsed, begun_so_far
from plantc.schedule.materials.flows import input_times, output_times
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch


def frozen_pins(
    division: Division, bound: Plant, until: Fraction, false_starts: list[Release]
) -> tuple[dict[str, Pin], list[Release]]:
    """Return the pins of a `bound` plant with those of the freeze, and the batches released."""
    assert bound.past
    now = bound.past.now
    settled = {batch.id: batch for batch in bound.past.started}
    void = {each.batch: each for each in false_starts}
    candidates = set()
    for name, batch in division.batches.items():
        if name in void or not _steps_to_freeze(batch, settled.get(name), until):
            continue
        if _can_stay(division, batch, bound.pins.get(name), settled.get(name)):
            candidates.add(name)
        else:
            void[name] = Release(name, float(now), "the model has it otherwise")
    already_broken = set(broken_rules(begun_so_far(bound)))
    while True:
        timeline = begun_so_far(division.at(until, cuts_of(void.values())))
        found = [
            *Obstructions(division, timeline, void).all(),
            *_in_conflict(timeline, candidates, already_broken),
            *_without_takers(division, timeline, void, candidates),
        ]
        fresh = {each.batch: each for each in reversed(found) if each.batch in candidates}
        if not fresh:
            break
        void |= {name: each._replace(time=float(now)) for name, each in fresh.items()}
        candidates -= fresh.keys()
    pins = dict(bound.pins)
    for kept in timeline.plant.past.started if timeline.plant.past else ():
        if kept.id in candidates:
            pins[kept.id] = _pin(bound, kept, settled.get(kept.id))
    return pins, [each for each in void.values() if each not in false_starts]


def _steps_to_freeze(batch: Batch, begun: Commitment | None, until: Fraction) -> list[str]:
    to_go = [run for run in batch.steps if begun is None or run.step in begun.steps_to_go]
    return [run.step for run in to_go if exceeds(until, run.start)]


def _can_stay(division: Division, batch: Batch, pin: Pin | None, begun: Commitment | None) -> bool:
    """Whether the model allows a batch as it was planned. Its own pin wins over the freeze."""
    if not division.fits(batch.id) or (begun and differs(begun.size, batch.size)):
        return False
    if pin is None:
        return True
    if pin.has_open_facts or (pin.size is not None and differs(pin.size, batch.size)):
        return False
    return all(
        pin.units.get(run.step, run.unit) == run.unit
        and not differs(pin.starts.get(run.step, run.start), run.start)
        for run in batch.steps
    )


def _in_conflict(
    timeline: Elapsed, candidates: Collection[str], already_broken: Collection[str]
) -> Iterator[Release]:
    """For each rule that would be broken, the last of the frozen batches that has a part in it."""
    lots = {lot.id: lot for lot in timeline.schedule.lots}
    stranded = (load.words for load in stranded_loads(timeline))
    for fault in (*broken_rules(timeline), *stranded):
        names = [] if fault in already_broken else names_in(fault)
        culprits = [name for name in names if name in candidates]
        if not culprits:
            flows = (flow for name in names if name in lots for flow in lots[name].inflows)
            culprits = [flow.batch for flow in flows if flow.batch and flow.batch in candidates]
        begun = [timeline.batches[name] for name in culprits if name in timeline.batches]
        if begun:
            last = max(begun, key=lambda batch: batch.start)
            yield Release(last.id, last.start, str(fault))


def _without_takers(
    division: Division, timeline: Elapsed, void: Mapping[str, Release], candidates: Collection[str]
) -> Iterator[Release]:
    """The batches whose output has no room, or would not keep, without one that is released."""
    plant = division.plant
    for taker in (division.batches[name] for name in void if name not in timeline.batches):
        for name in plant.processes[taker.process].takes if division.fits(taker.id) else ():
            makers = [
                batch
                for batch in timeline.counted.values()
                if batch.id in candidates and batch.makes.get(name)
            ]
            for maker in _at_risk(division, timeline, name, taker, makers):
                yield Release(maker.id, maker.start, f"`{taker.id}` was to take its `{name}`")


def _at_risk(
    division: Division, timeline: Elapsed, name: str, taker: Batch, makers: list[Batch]
) -> list[Batch]:
    """Those that fed a taker as it drew, made what expires, or are the first to overfill."""
    plant, material = timeline.plant, timeline.plant.materials[name]
    assert plant.past
    if material.has_lots:
        lots = (lot for lot in division.plan.lots if lot.material == name)
        drawn = (lot for lot in lots if taker.id in (flow.batch for flow in lot.outflows))
        fillers = {flow.batch for lot in drawn for flow in lot.inflows}
        makers = [maker for maker in makers if maker.id in fillers]
    if material.shelf_life is not None:
        return makers
    if material.capacity is None or material.stock is None:
        return []
    draws = input_times(plant, taker)
    found = []
    for maker in makers:
        flows = output_times(plant, maker, name)
        if not exceeds(draws[0][0], flows[-1][1]) and not exceeds(flows[0][0], draws[-1][1]):
            found.append(maker)
    if found or material.tanks:
        return found
    for time, _, level in timeline.levels(name):
        if exceeds(level, material.capacity) and exceeds(plant.past.now, time):
            return [maker for maker in makers if not differs(timeline.arrival(maker, name), time)]
    return []


def _pin(plant: Plant, kept: Commitment, begun: Commitment | None) -> Pin:
    """The pin for the steps of a batch that start within the freeze, beside any that it has."""
    steps = {
        name: step for name, step in kept.steps.items() if not begun or name not in begun.steps
    }
    span = plant.processes[kept.process].span
    own = plant.pins.get(kept.id) or Pin(kept.id, kept.process, span, None, {}, {})
    return replace(
        own,
        size=kept.size,
        units={name: step.place for name, step in steps.items()} | dict(own.units),
        starts={name: step.start for name, step in steps.items()} | dict(own.starts),
        is_frozen=True,
    )
