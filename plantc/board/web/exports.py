"""The files that a planner takes away from the board."""

from __future__ import annotations

from typing import NamedTuple

from plantc.board.snapshot import Snapshot
from plantc.report.page import render
from plantc.report.sheets import workbook

MEDIA_TYPES = {
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}


class Export(NamedTuple):
    """A file to download."""

    name: str
    content: bytes


def export(snapshot: Snapshot, kind: str) -> Export:
    """Return the plan as one of `MEDIA_TYPES`. Raises ModelError if there is none."""
    result = snapshot.valid_plan()
    if kind == "xlsx":
        content = workbook(snapshot.plant, result)
    elif kind == "html":
        content = render(snapshot.plant, result).encode(errors="replace")
    else:
        content = result.to_json().encode()
    return Export(f"{snapshot.storage.model.stem}-plan.{kind}", content)
