"""Spreadsheets, read as the statements that their rows stand for."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.grammar.sheets.changeovers import reader as changeovers
from plantc.grammar.sheets.orders import reader as orders
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.syntax import Clause


def statements(request: SheetRequest) -> Iterator[Clause]:
    """The statements that an `orders from` or a `changeover from` stands for."""
    read = orders.read if request.clause.kind == "order_sheet" else changeovers.read
    return read(request)
