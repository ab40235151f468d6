"""The rules between the steps of a batch: order, waits, pipes and junctions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

from plantc.compiler.plant import Plant
from plantc.compiler.text import number
from plantc.grammar.diagnostics import listing
from plantc.schedule.timeline import Move, Timeline
from plantc.schedule.tolerance import differs, exceeds
from plantc.schedule.types import Batch


def check(timeline: Timeline) -> Iterator[str]:
    for batch in timeline.batches.values():
        for move in timeline.moves(batch):
            yield from _order(batch, move)
            yield from _pipe(timeline.plant, batch, move)
            yield from _wait(batch, move)
    yield from _one_transfer_at_a_time(timeline)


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


def _branches(batch: Batch, moves: list[Move]) -> Iterator[str]:
    """Branches that hold a unit at once break the rule for units. In turn, they only warn."""
    upstream: dict[str, set[str]] = defaultdict(set)
    for move in moves:
        upstream[move.target.step] |= {move.source.step, *upstream[move.source.step]}
    for one, other in combinations(batch.steps, 2):
        in_line = one.step in upstream[other.step] or other.step in upstream[one.step]
        if one.unit == other.unit and not in_line:
            yield (
                f"batch `{batch.id}` runs the parallel branches `{one.step}` and `{other.step}` "
                f"in turn on `{one.unit}`; with `storage none` they should use different units"
            )


def _one_transfer_at_a_time(timeline: Timeline) -> Iterator[str]:
    uses = defaultdict(list)
    for batch in timeline.batches.values():
        for transfer in batch.transfers:
            if transfer.junction is not None:
                uses[transfer.junction].append((transfer.start, transfer.end, batch.id))
    for junction, transfers in uses.items():
        ordered = sorted(transfers, key=lambda use: use[0] + use[1])
        for (_, end, first), (start, _, second) in pairwise(ordered):
            if exceeds(end, start):
                yield (
                    f"junction `{junction}` starts a transfer of `{second}` at {number(start)}, "
                    f"while it carries `{first}` until {number(end)}"
                )


def warnings(timeline: Timeline) -> Iterator[str]:
    for batch in timeline.batches.values():
        if timeline.process(batch).blocking:
            yield from _branches(batch, timeline.moves(batch))
    yield from _swaps(timeline)


def _swaps(timeline: Timeline) -> Iterator[str]:
    """Full units that exchange their contents in one instant."""
    instants: dict[float, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for batch in timeline.batches.values():
        for move in timeline.moves(batch) if timeline.process(batch).blocking else ():
            was_full = exceeds(move.start, move.source.start)
            if (
                move.source.unit != move.target.unit
                and was_full
                and not differs(move.start, move.end)
            ):
                instants[round(move.start, 5)][move.source.unit].add(move.target.unit)
    for time, moves in instants.items():
        try:
            TopologicalSorter(moves).prepare()
        except CycleError as cycle:
            units = listing(f"`{unit}`" for unit in sorted(set(cycle.args[1])))
            yield f"{units} swap their contents at {number(time)}, which needs a spare vessel"
