"""The rules between the steps of a batch: order, waits, pipes and junctions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import NamedTuple

from plantc.compiler.plant.text import count, number
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import listing
from plantc.schedule.facts import Standing, judged
from plantc.schedule.parts import Batch, StepRun
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Move, Timeline
from plantc.schedule.tolerances import INSTANT_DECIMALS, differs, exceeds


class _JunctionUse(NamedTuple):
    batch: str
    start: float
    end: float
    standing: Standing


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each load that moves at a wrong time, or through a wrong, busy or stopped junction."""
    for batch in timeline.batches.values():
        for move in timeline.moves(batch):
            faults = [*_order(batch, move), *_wait(batch, move)]
            standings = [timeline.facts.of_step(batch, run) for run in (move.source, move.target)]
            if move.transfer or standings[1] is not Standing.FACT:  # or else it is over
                faults += _pipe(timeline.plant, batch, move)
            yield from (judged(fault, *standings) for fault in faults)
        yield from _branches_at_once(timeline, batch)
    yield from _junctions(timeline)


def _order(batch: Batch, move: Move) -> Iterator[str]:
    source, target = move.source, move.target
    if exceeds(source.end, target.start):
        yield (
            f"batch `{batch.id}` starts `{target.step}` at {number(target.start)}, "
            f"before `{source.step}` ends at {number(source.end)}"
        )
    elif exceeds(source.end, move.start) or exceeds(move.end, target.start):
        yield (
            f"batch `{batch.id}` moves the load of `{source.step}` during "
            f"{number(move.start)}..{number(move.end)}, outside the time between its steps, "
            f"{number(source.end)}..{number(target.start)}"
        )


def _pipe(plant: Plant, batch: Batch, move: Move) -> Iterator[str]:
    source, target = move.source.unit, move.target.unit
    what = f"batch `{batch.id}` moves a load from `{source}` to `{target}`"
    name = move.transfer.junction if move.transfer else None
    needed = 0.0
    if name is not None and source != target:
        junction = plant.junctions[name]
        if source not in junction.sources or target not in junction.targets:
            yield f"{what} through `{name}`, which does not join them"
        if junction.rate:
            needed = float(move.step.share / junction.rate) * batch.size
    elif plant.junctions and source != target:
        yield f"{what} with no junction"
        return
    if differs(move.end, move.start + needed):
        yield f"{what} in {number(move.end - move.start)}, but that takes {number(needed)}"


def _wait(batch: Batch, move: Move) -> Iterator[str]:
    waited = move.target.start - move.source.end - (move.end - move.start)
    limit = move.step.wait
    if limit is not None and exceeds(move.target.start, move.target.start - waited + float(limit)):
        yield (
            f"batch `{batch.id}` waits {number(waited)} after `{move.source.step}`, "
            f"but `wait` allows {number(limit)}"
        )
    least = move.step.least_wait
    if least and exceeds(move.target.start - waited + float(least), move.target.start):
        yield (
            f"batch `{batch.id}` waits {number(waited)} after `{move.source.step}`, "
            f"but `wait` needs {number(least)}"
        )


def _branches_on_one_unit(timeline: Timeline, batch: Batch) -> Iterator[tuple[StepRun, StepRun]]:
    process = timeline.process(batch)
    has_branches = any(len(step.predecessors) > 1 for step in process.steps.values())
    if not (process.blocking and has_branches):
        return
    for one, other in combinations(batch.steps, 2):
        in_line = process.leads_to(one.step, other.step) or process.leads_to(other.step, one.step)
        if one.unit == other.unit and not in_line:
            yield one, other


def _branches_at_once(timeline: Timeline, batch: Batch) -> Iterator[str]:
    """Branches that merge on their own unit make one visit, which the rule for units allows."""
    for one, other in _branches_on_one_unit(timeline, batch):
        if exceeds(one.end, other.start) and exceeds(other.end, one.start):
            yield judged(
                f"batch `{batch.id}` runs the parallel branches `{one.step}` and `{other.step}` "
                f"on `{one.unit}` at the same time",
                *(timeline.facts.of_step(batch, run) for run in (one, other)),
            )


def _branches_in_turn(timeline: Timeline, batch: Batch) -> Iterator[str]:
    for one, other in _branches_on_one_unit(timeline, batch):
        yield (
            f"batch `{batch.id}` runs the parallel branches `{one.step}` and `{other.step}` "
            f"in turn on `{one.unit}`; with `storage none` they should use different units"
        )


def _junctions(timeline: Timeline) -> Iterator[str]:
    """A junction carries one load at a time, and none while it is down."""
    uses = defaultdict(list)
    for batch in timeline.batches.values():
        stated = timeline.plant.stated.get(batch.id)
        for transfer in batch.transfers:
            if transfer.junction is not None:
                is_fact = stated and stated.is_fact(transfer.target)
                standing = Standing.FACT if is_fact else timeline.facts.at(transfer.start)
                use = _JunctionUse(batch.id, transfer.start, transfer.end, standing)
                uses[transfer.junction].append(use)
    for junction, transfers in uses.items():
        for use in transfers:
            for low, high in stops(timeline.plant.junctions[junction], use.start, use.end)[:1]:
                yield judged(
                    f"batch `{use.batch}` uses junction `{junction}` during {number(use.start)}.."
                    f"{number(use.end)}, but that is down during {number(low)}..{number(high)}",
                    use.standing,
                )
        first, *others = sorted(transfers, key=lambda use: use.start + use.end)
        for second in others:
            if exceeds(first.end, second.start):
                yield judged(
                    f"junction `{junction}` starts a transfer of `{second.batch}` at "
                    f"{number(second.start)}, while it carries `{first.batch}` until "
                    f"{number(first.end)}",
                    first.standing,
                    second.standing,
                )
            if second.end >= first.end or not first.standing:
                first = second


def warnings(timeline: Timeline) -> Iterator[str]:
    """Yields what the language allows, but a real plant may be unable to do."""
    for batch in timeline.batches.values():
        yield from _branches_in_turn(timeline, batch)
    yield from _swaps(timeline)
    yield from _moves_in_stops(timeline)


def _moves_in_stops(timeline: Timeline) -> Iterator[str]:
    """One warning for each unit that is filled or emptied while it is down."""
    plant = timeline.plant
    found = defaultdict(list)
    if not any(unit.down for unit in plant.units.values()):
        return
    for batch in timeline.batches.values():
        early = timeline.early_moves(batch)
        for move in timeline.moves(batch):
            is_piped = move.transfer is not None and move.transfer.junction is not None
            if move.source.unit != move.target.unit and (is_piped or move in early):
                for unit in (move.source.unit, move.target.unit):
                    if stops(plant.units[unit], move.start, move.end):
                        found[unit].append((move.start, batch.id, move.source.step))
    for unit, moves in found.items():
        start, name, step = min(moves)
        later = count(len(moves) - 1, "later move")
        others = f", and in {later}" if len(moves) > 1 else ""
        yield (
            f"`{unit}` is filled or emptied while it is down: as batch `{name}` moves the load of "
            f"`{step}` at {number(start)}{others}"
        )


def _swaps(timeline: Timeline) -> Iterator[str]:
    """Full units that exchange their contents in one instant."""
    instants: dict[float, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for batch in timeline.batches.values():
        if not timeline.process(batch).blocking:
            continue
        for move in timeline.moves(batch):
            source, target = move.source.unit, move.target.unit
            was_full = exceeds(move.start, move.source.start)
            if source != target and was_full and not differs(move.start, move.end):
                instants[round(move.start, INSTANT_DECIMALS)][source].add(target)
    for time, moves in instants.items():
        try:
            TopologicalSorter(moves).prepare()
        except CycleError as cycle:
            units = listing(f"`{unit}`" for unit in sorted(set(cycle.args[1])))
            yield f"{units} swap their contents at {number(time)}, which needs a spare vessel"
