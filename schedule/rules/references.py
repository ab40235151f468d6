"""Whether a schedule speaks of this plant at all. The other rules rely on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.text import count
from plantc.compiler.plant.types import Plant, Process
from plantc.grammar.diagnostics import listing
from plantc.schedule.parts import Batch, Lot, Schedule


def check(plant: Plant, schedule: Schedule) -> Iterator[str]:
    """Yields each name, step or transfer in a schedule that does not match the plant."""
    yield from repeated_ids(schedule)
    for batch in schedule.batches:
        if process := plant.processes.get(batch.process):
            yield from _steps(process, batch, plant.stated.get(batch.id))
            yield from _transfers(plant, process, batch)
            yield from _materials(process, batch)
        else:
            yield f"batch `{batch.id}` is of `{batch.process}`, which is no task or recipe"
    yield from _allocations(plant, schedule)
    yield from _lots(plant, schedule)
    yield from _cleanings(plant, schedule)
    yield from _cycle(plant, schedule)


def repeated_ids(schedule: Schedule) -> Iterator[str]:
    """Yields a message for each id that several batches, or several lots, share."""
    for what, ids in (
        ("batches", (batch.id for batch in schedule.batches)),
        ("lots", (lot.id for lot in schedule.lots)),
    ):
        for name, times in Counter(ids).items():
            if times > 1:
                yield f"{times} {what} have the id `{name}`"


def _may_lack(process: Process, batch: Batch, stated: StatedBatch | None, step: str) -> bool:
    """Whether a step is over and has no stated time, or comes after its batch is scrapped."""
    if stated is None or not batch.steps or stated.step(step).is_fact:
        return False
    if step in stated.over:
        return True
    has_later_step = any(process.leads_to(step, run.step) for run in batch.steps)
    return stated.scrapped is not None and not has_later_step


def _steps(process: Process, batch: Batch, stated: StatedBatch | None) -> Iterator[str]:
    runs = Counter(run.step for run in batch.steps)
    for name in process.steps:
        if runs[name] > 1 or not (runs[name] or _may_lack(process, batch, stated, name)):
            yield f"batch `{batch.id}` must run step `{name}` once, not {runs[name]} times"
    for run in batch.steps:
        if run.step not in process.steps:
            yield f"batch `{batch.id}` runs `{run.step}`, which is no step of `{process.name}`"
        elif run.unit not in (modes := process.steps[run.step].modes):
            units = listing((f"`{unit}`" for unit in modes), "or")
            yield f"batch `{batch.id}` runs `{run.step}` on `{run.unit}`, but it needs {units}"


def _transfers(plant: Plant, process: Process, batch: Batch) -> Iterator[str]:
    listed = Counter((transfer.source, transfer.target) for transfer in batch.transfers)
    for (source, target), times in listed.items():
        if target not in process.steps or source not in process.steps[target].predecessors:
            yield f"batch `{batch.id}` moves `{source}` to `{target}`, which does not follow it"
        elif times > 1:
            yield f"batch `{batch.id}` moves the load of `{source}` {times} times"
    for transfer in batch.transfers:
        if transfer.junction is not None and transfer.junction not in plant.junctions:
            yield f"batch `{batch.id}` uses `{transfer.junction}`, which is no junction"


def _materials(process: Process, batch: Batch) -> Iterator[str]:
    for verb, amounts, flows in (
        ("takes", batch.takes, process.takes),
        ("makes", batch.makes, process.makes),
    ):
        for name, amount in amounts.items():
            if amount and name not in flows:
                yield f"batch `{batch.id}` {verb} `{name}`, but `{process.name}` does not"
        if not amounts and batch.size and not all(flow.is_fixed for flow in flows.values()):
            yield f"batch `{batch.id}` must say what it {verb}, as its percentages are ranges"


def _allocations(plant: Plant, schedule: Schedule) -> Iterator[str]:
    batches = {batch.id: plant.processes.get(batch.process) for batch in schedule.batches}
    for entry in schedule.allocations:
        order = plant.orders.get(entry.order)
        if order is None:
            yield f"an amount is allocated to `{entry.order}`, which is no order"
        elif entry.supply is not None:
            for fault in _supply_faults(plant, entry.batch, entry.supply, order.material):
                yield f"order `{order.name}` is served by {fault}"
        elif entry.batch is None:
            continue
        elif entry.batch not in batches:
            yield f"order `{order.name}` is served by `{entry.batch}`, which is no batch"
        elif (process := batches[entry.batch]) and order.material not in process.makes:
            yield (
                f"order `{order.name}` is for `{order.material}`, "
                f"which batch `{entry.batch}` of `{process.name}` does not make"
            )


def _supply_faults(plant: Plant, batch: str | None, supply: int, material: str) -> Iterator[str]:
    if batch is not None:
        yield f"batch `{batch}` and supply {supply} in one entry"
    elif not 0 <= supply < len(plant.supplies):
        has = count(len(plant.supplies), "supply", "supplies")
        yield f"supply {supply}, but the plant has {has}, numbered from 0"
    elif plant.supplies[supply].material != material:
        yield f"supply {supply}, which is of `{plant.supplies[supply].material}`, not `{material}`"


def _lots(plant: Plant, schedule: Schedule) -> Iterator[str]:
    if not schedule.lots:
        return
    batches = {batch.id: plant.processes.get(batch.process) for batch in schedule.batches}
    for lot in schedule.lots:
        material = plant.materials.get(lot.material)
        if material is None:
            yield f"lot `{lot.id}` is of `{lot.material}`, which is no material"
        elif not material.has_lots:
            yield f"lot `{lot.id}` is of `{lot.material}`, which has no tanks, rest or shelf life"
        elif lot.tank is not None and lot.tank not in plant.tanks:
            yield f"lot `{lot.id}` is in `{lot.tank}`, which is no tank"
        else:
            yield from _lot_flows(plant, lot, batches)


def _lot_flows(plant: Plant, lot: Lot, batches: Mapping[str, Process | None]) -> Iterator[str]:
    for flow in lot.inflows:
        if flow.supply is not None:
            for fault in _supply_faults(plant, flow.batch, flow.supply, lot.material):
                yield f"lot `{lot.id}` is filled by {fault}"
    if any(flow.batch is None or flow.supply is not None for flow in lot.outflows):
        yield f"lot `{lot.id}` has an `out` that is not to a batch"
    for how, verb, flows in (("filled", "make", lot.inflows), ("drawn", "take", lot.outflows)):
        for name in (flow.batch for flow in flows if flow.batch is not None):
            process = batches.get(name)
            if name not in batches:
                yield f"lot `{lot.id}` is {how} by `{name}`, which is no batch"
            elif process and lot.material not in (
                process.makes if verb == "make" else process.takes
            ):
                yield (
                    f"lot `{lot.id}` is {how} by batch `{name}`, "
                    f"but `{process.name}` does not {verb} `{lot.material}`"
                )


def _cleanings(plant: Plant, schedule: Schedule) -> Iterator[str]:
    for name in dict.fromkeys(cleaning.unit for cleaning in schedule.cleanings):
        if name not in plant.units:
            yield f"a cleaning is on `{name}`, which is no unit"
        elif plant.units[name].cleaning is None:
            yield f"a cleaning is on `{name}`, which has no `cleaning` statement"


def _cycle(plant: Plant, schedule: Schedule) -> Iterator[str]:
    if schedule.cycle is None:
        if plant.cycle:
            yield "the plant is cyclic, but the schedule has no `cycle`"
        return
    if not plant.cycle:
        yield "the schedule has a `cycle`, but the plant is not cyclic"
    if schedule.cycle.length <= 0:
        yield "the length of the cycle must be above 0"
    thrown_away = [disposal.material for disposal in schedule.cycle.disposals]
    for name in (*schedule.cycle.opening, *thrown_away):
        if name not in plant.materials:
            yield f"the cycle speaks of `{name}`, which is no material"
