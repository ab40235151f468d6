"""A result as pandas data frames."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from plantc.grammar.diagnostics import PlantcError
from plantc.schedule.parts import Schedule
from plantc.schedule.timeline import Timeline


def of_schedule(schedule: Schedule) -> dict[str, Any]:
    """The frames that follow from a schedule alone, by name."""
    batches, steps, transfers, flows = [], [], [], []
    for batch in schedule.batches:
        batches.append((batch.id, batch.process, batch.size, batch.start, batch.end))
        for run in batch.steps:
            steps.append(
                (batch.id, batch.process, run.step, run.unit, batch.size, run.start, run.end)
            )
        for move in batch.transfers:
            transfers.append(
                (batch.id, move.source, move.target, move.junction, move.start, move.end)
            )
        for material, amount in batch.takes.items():
            flows.append((batch.id, material, -amount))
        for material, amount in batch.makes.items():
            flows.append((batch.id, material, amount))
    allocations = [(entry.order, entry.batch, entry.quantity) for entry in schedule.allocations]
    frames = {
        "batches": _frame(batches, names="batch process", numbers="size start end"),
        "steps": _frame(steps, names="batch process step unit", numbers="size start end"),
        "transfers": _frame(transfers, names="batch source target junction", numbers="start end"),
        "flows": _frame(flows, names="batch material", numbers="amount"),
        "allocations": _frame(allocations, names="order batch", numbers="quantity"),
    }
    if any(entry.supply is not None for entry in schedule.allocations):
        frames["allocations"]["supply"] = [entry.supply for entry in schedule.allocations]
        frames["allocations"] = frames["allocations"].astype({"supply": "Int64"})
    if schedule.lots:
        frames["lots"] = _lot_flows(schedule)
    if schedule.cleanings:
        cleanings = [(each.unit, each.start, each.end) for each in schedule.cleanings]
        frames["cleanings"] = _frame(cleanings, names="unit", numbers="start end")
    return frames


def _lot_flows(schedule: Schedule) -> Any:
    """A row for each flow of each lot. What is drawn has a negative amount."""
    rows = [
        (lot.id, lot.material, lot.tank, flow.batch, flow.supply, sign * flow.quantity)
        for lot in schedule.lots
        for sign, flows in ((1, lot.inflows), (-1, lot.outflows))
        for flow in flows
    ]
    frame = _frame(rows, names="lot material tank batch", numbers="supply amount")
    return frame.astype({"supply": "Int64"})


def of_timeline(timeline: Timeline) -> dict[str, Any]:
    """The frames that need the plant as well: `orders` and `stocks`."""
    rows = [
        (name, order.material, order.quantity, order.due, timeline.completions.get(name))
        for name, order in timeline.plant.orders.items()
    ]
    orders = _frame(rows, names="order material", numbers="quantity due complete")
    orders["late_by"] = (orders["complete"] - orders["due"]).clip(lower=0)
    levels = [
        (material, time, level)
        for material in timeline.stock_changes
        for time, _, level in timeline.levels(material)
    ]
    return {"orders": orders, "stocks": _frame(levels, names="material", numbers="time level")}


def _frame(rows: Iterable[tuple[object, ...]], *, names: str, numbers: str) -> Any:
    """A frame with the text columns `names` and then the columns `numbers`, split at spaces."""
    try:
        import pandas
    except ImportError:
        raise PlantcError("data frames need pandas: pip install 'plantc[frames]'") from None
    frame = pandas.DataFrame(list(rows), columns=[*names.split(), *numbers.split()])
    return frame.astype(dict.fromkeys(numbers.split(), float))
