"""A result as pandas data frames."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from plantc.grammar.diagnostics import PlantcError
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result


def of_result(result: Result) -> dict[str, Any]:
    batches = result.batches
    return {
        "batches": _frame(
            "batch process",
            "size start end",
            ((b.id, b.process, b.size, b.start, b.end) for b in batches),
        ),
        "steps": _frame(
            "batch process step unit",
            "size start end",
            (
                (b.id, b.process, s.step, s.unit, b.size, s.start, s.end)
                for b in batches
                for s in b.steps
            ),
        ),
        "transfers": _frame(
            "batch source target junction",
            "start end",
            (
                (b.id, t.source, t.target, t.junction, t.start, t.end)
                for b in batches
                for t in b.transfers
            ),
        ),
        "flows": _frame(
            "batch material",
            "amount",
            (
                (batch.id, name, sign * amount)
                for batch in batches
                for sign, side in ((-1, batch.takes), (1, batch.makes))
                for name, amount in side.items()
            ),
        ),
        "allocations": _frame(
            "order batch", "quantity", ((a.order, a.batch, a.quantity) for a in result.allocations)
        ),
    }


def of_timeline(timeline: Timeline) -> dict[str, Any]:
    """Those that need the plant."""
    complete = timeline.completions
    orders = _frame(
        "order material",
        "quantity due complete",
        (
            (n, o.material, o.quantity, o.due, complete.get(n))
            for n, o in timeline.plant.orders.items()
        ),
    )
    orders["late_by"] = (orders["complete"] - orders["due"]).clip(lower=0)
    levels = (
        (name, time, level) for name in timeline.changes for time, _, level in timeline.levels(name)
    )
    return {"orders": orders, "stocks": _frame("material", "time level", levels)}


def _frame(names: str, numbers: str, rows: Iterable[tuple[object, ...]]) -> Any:
    try:
        import pandas
    except ImportError:
        raise PlantcError("data frames need pandas: pip install 'plantc[frames]'") from None
    frame = pandas.DataFrame(list(rows), columns=[*names.split(), *numbers.split()])
    return frame.astype(dict.fromkeys(numbers.split(), float))
