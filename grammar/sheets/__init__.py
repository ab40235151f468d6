"""Spreadsheets, read as the statements that their rows stand for."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.grammar.diagnostics import Report
from plantc.grammar.files import Files
from plantc.grammar.sheets.changeovers import reader as changeovers
from plantc.grammar.sheets.orders import reader as orders
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.syntax import Clause, Tree


def statements(clause: Clause, model: Tree, files: Files, report: Report) -> Iterator[Clause]:
    """The statements that an `orders from` or a `changeover from` stands for."""
    read = orders.read if clause.kind == "order_sheet" else changeovers.read
    return read(SheetRequest(clause, model, *files.read(clause.names[0]), report))
