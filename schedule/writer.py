"""Writes a result as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

from plantc.schedule.parts import (
    Allocation,
    Batch,
    Change,
    Lot,
    LotFlow,
    Schedule,
    StepRun,
    Transfer,
)

FORMAT = 1


def to_json(
    schedule: Schedule,
    summary: Mapping[str, object],
    start: datetime | None,
    changes: Sequence[Change] | None,
) -> str:
    """The JSON text of a result, whose status, objective and the like are in `summary`.

    Each batch, allocation, lot and cleaning has its own line, so that two results compare well.
    """
    lines = [f'"format": {FORMAT}']
    lines += [f"{_dump(key)}: {_dump(value)}" for key, value in summary.items()]
    if start:
        lines.append(f'"start": {_dump(start.isoformat())}')
    if schedule.now is not None:
        lines.append(f'"now": {_dump(schedule.now)}')
    lines.append(_dump_list("batches", [_batch_data(batch) for batch in schedule.batches]))
    lines.append(_dump_list("allocations", [_amount_data(each) for each in schedule.allocations]))
    if schedule.lots:
        lines.append(_dump_list("lots", [_lot_data(lot) for lot in schedule.lots]))
    if schedule.cleanings:
        lines.append(_dump_list("cleanings", [asdict(each) for each in schedule.cleanings]))
    if changes is not None:
        lines.append(_dump_list("changes", [_change_data(change) for change in changes]))
    if schedule.cycle:
        lines.append(f'"cycle": {_dump(asdict(schedule.cycle))}')
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"


def _dump(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def _dump_list(key: str, items: list[dict[str, Any]]) -> str:
    body = ",".join(f"\n    {_dump(item)}" for item in items)
    return f'"{key}": [{body}\n  ]' if items else f'"{key}": []'


def _amount_data(entry: Allocation | LotFlow) -> dict[str, Any]:
    data = asdict(entry)
    if entry.supply is None:
        del data["supply"]
    return data


def _lot_data(lot: Lot) -> dict[str, Any]:
    data: dict[str, Any] = {
        "id": lot.id,
        "material": lot.material,
        "tank": lot.tank,
        "in": [_amount_data(flow) for flow in lot.inflows],
        "out": [_amount_data(flow) for flow in lot.outflows],
    }
    if lot.changeover is not None:
        data["changeover"] = lot.changeover
    return data


def _change_data(change: Change) -> dict[str, Any]:
    before = _batch_data(change.before) if change.before else None
    return {"batch": change.batch, "kind": change.kind, "before": before}


def _batch_data(batch: Batch) -> dict[str, Any]:
    return {
        "id": batch.id,
        "process": batch.process,
        "size": batch.size,
        "takes": dict(batch.takes),
        "makes": dict(batch.makes),
        "steps": [_run_data(run) for run in batch.steps],
        "transfers": [_transfer_data(transfer) for transfer in batch.transfers],
    }


def _run_data(run: StepRun) -> dict[str, Any]:
    data = {"step": run.step, "unit": run.unit, "start": run.start, "end": run.end}
    if run.changeover is not None:
        data["changeover"] = run.changeover
    return data


def _transfer_data(transfer: Transfer) -> dict[str, Any]:
    return {
        "from": transfer.source,
        "to": transfer.target,
        "junction": transfer.junction,
        "start": transfer.start,
        "end": transfer.end,
    }
