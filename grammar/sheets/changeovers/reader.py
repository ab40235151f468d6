"""Reads `changeover from`: a matrix of times, or a list with a row for each pair."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from plantc.grammar.sheets.cells import HEAD_ROWS, Body
from plantc.grammar.sheets.changeovers import lists, matrices
from plantc.grammar.sheets.changeovers.pairs import is_side
from plantc.grammar.sheets.changeovers.sides import Sides
from plantc.grammar.sheets.headers import Headers
from plantc.grammar.sheets.heading import find_body
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.vocabulary import CHANGEOVERS
from plantc.grammar.syntax import Clause


def read(request: SheetRequest) -> Iterator[Clause]:
    """The `changeover` statements that a sheet stands for."""
    if option := request.clause.first("end_of_day"):
        request.report.error("`end of day` belongs to a sheet of orders", option.span)
    headers = Headers(request, CHANGEOVERS)
    processes = Sides(request)

    def usual_score(rows: Sequence[Sequence[str]]) -> int:
        return headers.usual_score(rows) or matrices.score(rows, processes)

    table = request.table([usual_score, headers.score], processes.names)
    body = find_body(table, headers, processes)
    if body and not _labels_a_matrix(body, headers, processes):
        yield from lists.read(request, table, body, headers, processes)
    else:
        pairs = matrices.Reader(request, table, headers, processes).pairs()
        selection = request.clause.all("units", "any_unit")
        yield Clause("changeover", (), (), (*selection, *pairs), request.clause.span)


def _labels_a_matrix(body: Body, headers: Headers, processes: Sides) -> bool:
    """Whether `from` and `to` are the titles of a matrix's sides, with its header near them."""
    candidates = headers.candidates(body.header)
    sides = [candidates[side][0].column.at for side in CHANGEOVERS.needed]
    rows = body.rows[:HEAD_ROWS]
    if any(all(is_side(row.at(at).text, processes) for at in sides) for row in rows):
        has_contents = not lists.CONTENTS.isdisjoint(candidates)
        if has_contents or all(is_side(rows[0].at(at).text, processes) for at in sides):
            return False
    return any(len(matrices.named(row.texts, processes)) > 1 for row in [body.header, *rows[:2]])
