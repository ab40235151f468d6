"""A sweep's rows as text for a terminal, as CSV and as JSON."""

from __future__ import annotations

import html
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from plantc.compiler.plant.text import count
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import printable
from plantc.report import cells
from plantc.report.tables import Column, Table, formula, short
from plantc.report.terminal import aligned
from plantc.sweeps.rows import SweepRow
from plantc.sweeps.scenarios import Value, text_of, texts_of

Cell = str | float | None

NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_FORMAT = 1


def values_by_name(rows: Sequence[SweepRow]) -> dict[str, list[str]]:
    return {
        name: list(dict.fromkeys(text_of(row.parameters[name]) for row in rows))
        for name in rows[0].parameters
    }


def label(parameters: Mapping[str, Value]) -> str:
    return ", ".join(f"{name} = {text}" for name, text in texts_of(parameters).items())


def headline(plant: Plant, rows: Sequence[SweepRow]) -> Iterator[tuple[str, str]]:
    fixed = {name: own[0] for name, own in values_by_name(rows).items() if len(own) == 1}
    best = [row for row in rows if row.is_best]
    tally = Counter(row.status for row in rows)
    yield "Goal", goal(plant)
    if fixed:
        yield "Fixed", label(fixed)
    yield "Scenarios", ", ".join(f"{amount:,} {status}" for status, amount in tally.items())
    if best and len(rows) > 1:
        varied = {name: value for name, value in best[0].parameters.items() if name not in fixed}
        yield (
            "Best",
            label(varied) + f", tied with {count(len(best) - 1, 'other')}" * (len(best) > 1),
        )


def goal(plant: Plant) -> str:
    return " then ".join(map(formula, plant.objectives))


def comparison(rows: Sequence[SweepRow]) -> Table:
    """Without the parameters that are fixed, and without messages if there are none."""
    varied = [name for name, own in values_by_name(rows).items() if len(own) > 1]
    columns = [
        Column(name, not any(isinstance(cell, str) for cell in own), tuple(map(_shown, own)))
        for name, own in _columns(rows, varied).items()
    ]
    return Table("Scenarios", columns if any(row.message for row in rows) else columns[:-1])


def _shown(cell: Cell) -> str:
    return printable(" ".join(cell.split())) if isinstance(cell, str) else short(cell)


def _columns(rows: Sequence[SweepRow], names: Sequence[str]) -> dict[str, list[Cell]]:
    terms = list(dict.fromkeys(term for row in rows if row.result for term in row.result.terms))
    figures = [_figures(row, terms) for row in rows]
    columns: dict[str, list[Cell]] = {}
    for name in names:
        heading = f"param {name}" if name in figures[0] else name
        columns[heading] = [text_of(row.parameters[name]) for row in rows]
    return columns | {name: [own[name] for own in figures] for name in figures[0]}


def _figures(row: SweepRow, terms: Sequence[str]) -> dict[str, Cell]:
    result = row.result
    return {
        "status": row.status,
        "objective": result.objective if result else None,
        "bound": result.bound if result else None,
        **{term: result.terms.get(term) if result else None for term in terms},
        "seconds": None if not result or result.seconds is None else round(result.seconds, 2),
        "best": "*" if row.is_best else "",
        "message": row.message or "",
    }


def to_text(plant: Plant, rows: Sequence[SweepRow]) -> str:
    """Rows are never cut or wrapped, so that they can be searched and copied."""
    head = [plant.title, *(f"{name:<11}{text}" for name, text in headline(plant, rows)), ""]
    return "".join(f"{printable(line)}\n" for line in [*head, *aligned(comparison(rows))])


def to_html(rows: Sequence[SweepRow]) -> str:
    """The table alone, for a notebook."""
    table = comparison(rows)
    lines = [("th", tuple(c.name for c in table.columns)), *(("td", row) for row in table.rows)]
    body = ("".join(f"<{tag}>{html.escape(x)}</{tag}>" for x in line) for tag, line in lines)
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in body)}</table>"


def to_csv(rows: Sequence[SweepRow]) -> bytes:
    columns = _columns(rows, list(rows[0].parameters))
    lines = zip(*(map(_typed, own) for own in columns.values()), strict=True)
    return cells.to_csv((tuple(columns), *lines))


def _typed(cell: Cell) -> Cell:
    """A negative value of a parameter is a number, and no formula."""
    return (
        float(cell)
        if isinstance(cell, str) and cell[:1] == "-" and NUMBER.fullmatch(cell)
        else cell
    )


def to_json(rows: Sequence[SweepRow]) -> str:
    """One line for each row."""
    body = ",\n".join(f"  {json.dumps(_row_data(row))}" for row in rows)
    return f'{{"format": {_FORMAT}, "rows": [\n{body}\n]}}\n'


def _row_data(row: SweepRow) -> dict[str, object]:
    return {
        "parameters": texts_of(row.parameters),
        "status": row.status,
        "best": row.is_best,
        "reused": row.is_reused,
        "message": row.message,
        "result": row.result and json.loads(row.result.to_json()),
    }
