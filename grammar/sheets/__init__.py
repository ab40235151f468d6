"""Spreadsheets, read as the statements that their rows stand for."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.grammar.sheets.batches import read as read_batches
from plantc.grammar.sheets.changeovers import reader as changeovers
from plantc.grammar.sheets.orders import reader as orders
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.syntax import Clause

_READERS = {
    "order_sheet": orders.read,
    "changeover_sheet": changeovers.read,
    "batch_sheet": read_batches,
}


def statements(request: SheetRequest) -> Iterator[Clause]:
    """The statements that an `orders from`, a `changeover from` or a `batches from` stands for."""
    return _READERS[request.clause.kind](request)
