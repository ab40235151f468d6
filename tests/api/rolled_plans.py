"""The rest of a plan as a schedule of a rolled model, worked out from the two texts alone."""

from dataclasses import replace

from plantc import Allocation, CleaningRun, Lot, LotFlow
from plantc.schedule.materials.flows import output_times, profile
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Schedule

NOISE = 1e-6


def part_after(times, now):
    """The part of a flow that is not over just before now."""
    length = sum(end - start for start, end in times)
    if length < NOISE:
        return float(times[0][0] > now - NOISE)
    return sum(max(0, end - max(start, now)) for start, end in times) / length


def rest_of(plant, plan, now, rolled):
    """The batches, allocations, lots and cleanings from now on, in the times of the new model."""
    batches = [_batch(batch, now, rolled) for batch in plan.batches]
    cleanings = [
        CleaningRun(each.unit, each.start - now, each.end - now)
        for each in plan.cleanings
        if each.start > now - NOISE
    ]
    timeline = Timeline(plant, plan)
    supplies = [index for index, each in enumerate(plant.supplies) if each.time > now - NOISE]
    return Schedule(
        tuple(filter(None, batches)),
        tuple(_allocations(timeline, now, rolled, supplies)),
        lots=tuple(_lots(timeline, now, rolled, supplies)),
        cleanings=tuple(cleanings),
    )


def _batch(batch, now, rolled):
    stated = rolled.stated.get(batch.id)
    if not stated and batch.start < now - NOISE:
        return None
    steps = [
        replace(
            run, start=run.start - now, end=run.end - now, changeover=_later(run.changeover, now)
        )
        for run in batch.steps
        if not stated or run.step not in stated.over or stated.step(run.step).is_fact
    ]
    names = {run.step for run in steps}
    transfers = [
        replace(move, start=move.start - now, end=move.end - now)
        for move in batch.transfers
        if move.source in names
    ]
    return replace(batch, steps=tuple(steps), transfers=tuple(transfers))


def _later(time, now):
    return None if time is None or time < now - NOISE else time - now


def _allocations(timeline, now, rolled, supplies):
    plant = timeline.plant
    for entry, quantity, time, _ in timeline.deliveries:
        if entry.order not in rolled.orders:
            continue
        order = plant.orders[entry.order]
        to_come = float(entry.supply in supplies)
        if entry.batch:
            batch = timeline.batches[entry.batch]
            to_come = part_after(output_times(plant, batch, order.material), now)
        rests = plant.materials[order.material].rest is not None or not entry.batch
        waits = order.stays_until > now - NOISE or (rests and time > now - NOISE)
        if to_come:
            supply = None if entry.batch else supplies.index(entry.supply)
            yield Allocation(order.name, entry.batch, quantity * to_come, supply)
        if waits and to_come < 1:
            yield Allocation(order.name, None, quantity * (1 - to_come))


def _lots(timeline, now, rolled, supplies):
    for lot in timeline.lots:
        levels = profile(
            0.0, [*lot.changes(), (lot.disposal._replace(start=now, end=now, amount=0))]
        )
        level = next(each.before for each in levels if each.time > now - NOISE)
        inflows, outflows = (
            [
                LotFlow(flow.batch, amount, None if flow.batch else supplies.index(flow.supply))
                for flow in flows
                if not flow.is_opening
                and (amount := flow.quantity * part_after(flow.times, now)) > NOISE
            ]
            for flows in (lot.inflows, lot.draws)
        )
        opening = [LotFlow(None, level)] * (level > NOISE)
        name, material, tank = lot.lot.id, lot.material.name, lot.lot.tank
        if opening and inflows and not tank:
            opening = []  # it is a lot of its own
        if (opening or inflows) and (tank or outflows):
            changeover = _later(lot.lot.changeover, now)
            yield Lot(name, material, tank, (*opening, *inflows), tuple(outflows), changeover)
