"""Cells as CSV that a spreadsheet opens as it was meant."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from datetime import datetime

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
Value = str | float | datetime | None


def to_csv(rows: Iterable[Iterable[Value]]) -> bytes:
    """Excel needs a byte-order mark to read UTF-8."""
    file = io.StringIO()
    csv.writer(file).writerows(map(text_of, row) for row in rows)
    text = file.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def text_of(value: Value) -> str:
    if isinstance(value, str):
        return "'" + value if value.startswith(FORMULA_STARTS) else value
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else repr(float(value) + 0.0).removesuffix(".0")
