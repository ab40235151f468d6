"""Writes rows as CSV that a spreadsheet opens as it was meant."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from datetime import datetime

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
Value = str | float | datetime | None


def to_csv(rows: Iterable[Iterable[Value]]) -> bytes:
    """Return a CSV file. Unless it is all ASCII it has a byte-order mark, which Excel needs."""
    file = io.StringIO()
    csv.writer(file).writerows(map(text_of, row) for row in rows)
    text = file.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def text_of(value: Value) -> str:
    """Write a cell. Text that a spreadsheet would take for a formula gets a leading quote."""
    if value is None:
        return ""
    if isinstance(value, str):
        return "'" + value if value.startswith(FORMULA_STARTS) else value
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return repr(float(value) + 0.0).removesuffix(".0")  # adding 0.0 turns -0.0 into 0.0
