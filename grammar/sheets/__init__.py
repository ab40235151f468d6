"""Spreadsheets, read as the statements that their rows stand for."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.grammar.diagnostics import Report
from plantc.grammar.files import Files
from plantc.grammar.sheets import changeovers, orders
from plantc.grammar.sheets.request import Request
from plantc.grammar.syntax import Clause, Tree


def statements(clause: Clause, model: Tree, files: Files, report: Report) -> Iterator[Clause]:
    """For `orders from` or `changeover from`."""
    read = orders.read if clause.kind == "order_sheet" else changeovers.read
    return read(Request(clause, model, *files.read(clause.names[0]), report))
