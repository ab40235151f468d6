"""Writes a result as JSON."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plantc.schedule.types import Batch, Result

FORMAT = 1


def to_json(result: Result) -> str:
    """One line for each batch and allocation, so that two results compare well."""
    head = {"format": FORMAT, "status": result.status}
    names = ("objective", "bound", "terms", "backend", "method", "bound_by", "seconds", "notes")
    lines = [f"{_dump(key)}: {_dump(value)}" for key, value in head.items()]
    lines += [f"{_dump(name)}: {_dump(getattr(result, name))}" for name in names]
    if result.start:
        lines.append(f'"start": {_dump(result.start.isoformat())}')
    lines.append(_dump_list("batches", [_batch_data(batch) for batch in result.batches]))
    lines.append(_dump_list("allocations", [asdict(entry) for entry in result.allocations]))
    if result.changes is not None:
        changes = [
            {"batch": c.batch, "kind": c.kind, "before": c.before and _batch_data(c.before)}
            for c in result.changes
        ]
        lines.append(_dump_list("changes", changes))
    if result.cycle:
        lines.append(f'"cycle": {_dump(asdict(result.cycle))}')
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"


def _dump(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def _dump_list(key: str, items: list[dict[str, Any]]) -> str:
    body = ",".join(f"\n    {_dump(item)}" for item in items)
    return f'"{key}": [{body}\n  ]' if items else f'"{key}": []'


def _batch_data(batch: Batch) -> dict[str, Any]:
    transfers = [
        {"from": t.source, "to": t.target, "junction": t.junction, "start": t.start, "end": t.end}
        for t in batch.transfers
    ]
    return {
        "id": batch.id,
        "process": batch.process,
        "size": batch.size,
        "takes": dict(batch.takes),
        "makes": dict(batch.makes),
        "steps": [
            {"step": s.step, "unit": s.unit, "start": s.start, "end": s.end}
            | ({} if s.changeover is None else {"changeover": s.changeover})
            for s in batch.steps
        ],
        "transfers": transfers,
    }
