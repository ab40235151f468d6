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
from plantc.report import csv_writer
from plantc.report.tables import Column, Table, formula, short
from plantc.report.terminal import aligned
from plantc.sweeps.rows import SweepRow
from plantc.sweeps.scenarios import Value, text_of, texts_of

Cell = str | float | None

NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_FORMAT = 1


def values_by_name(rows: Sequence[SweepRow]) -> dict[str, list[str]]:
    """Return the distinct values of each parameter, as text, in the order given."""
    return {
        name: list(dict.fromkeys(text_of(row.parameters[name]) for row in rows))
        for name in rows[0].parameters
    }


def label(parameters: Mapping[str, Value]) -> str:
    """Write the values of some parameters, as `rate = 100, rinse = 2`."""
    return ", ".join(f"{name} = {text}" for name, text in texts_of(parameters).items())


def headline(plant: Plant, rows: Sequence[SweepRow]) -> Iterator[tuple[str, str]]:
    """Yield the lines that sum up a sweep, each as a label and a text."""
    fixed = {name: texts[0] for name, texts in values_by_name(rows).items() if len(texts) == 1}
    best = [row for row in rows if row.is_best]
    tally = Counter(row.status for row in rows)
    yield "Goal", goal(plant)
    if fixed:
        yield "Fixed", label(fixed)
    yield "Scenarios", ", ".join(f"{amount:,} {status}" for status, amount in tally.items())
    if best and len(rows) > 1:
        varied = {name: value for name, value in best[0].parameters.items() if name not in fixed}
        tie = f", tied with {count(len(best) - 1, 'other')}" if len(best) > 1 else ""
        yield "Best", label(varied) + tie


def goal(plant: Plant) -> str:
    """Write all the ranks of the plant's objective."""
    return " then ".join(map(formula, plant.objectives))


def comparison(rows: Sequence[SweepRow]) -> Table:
    """Return the table of scenarios, without fixed parameters or an empty column of messages."""
    varied = [name for name, texts in values_by_name(rows).items() if len(texts) > 1]
    cells_by_name = _columns(rows, varied)
    if not any(row.message for row in rows):
        del cells_by_name["message"]
    columns = []
    for name, cells in cells_by_name.items():
        has_text = any(isinstance(cell, str) for cell in cells)
        columns.append(Column(name, numeric=not has_text, cells=tuple(map(_shown, cells))))
    return Table("Scenarios", columns)


def _shown(cell: Cell) -> str:
    return printable(" ".join(cell.split())) if isinstance(cell, str) else short(cell)


def _columns(rows: Sequence[SweepRow], names: Sequence[str]) -> dict[str, list[Cell]]:
    """Return the cells of each column: the named parameters, and then the figures."""
    terms = list(dict.fromkeys(term for row in rows if row.result for term in row.result.terms))
    figures = [_figures(row, terms) for row in rows]
    columns: dict[str, list[Cell]] = {}
    for name in names:
        heading = f"param {name}" if name in figures[0] else name
        columns[heading] = [text_of(row.parameters[name]) for row in rows]
    for name in figures[0]:
        columns[name] = [of_row[name] for of_row in figures]
    return columns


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
    """Return the headline and the table for a terminal.

    Rows are never cut or wrapped, so that they can be searched and copied.
    """
    head = [plant.title, *(f"{name:<11}{text}" for name, text in headline(plant, rows)), ""]
    return "".join(f"{printable(line)}\n" for line in [*head, *aligned(comparison(rows))])


def to_html(rows: Sequence[SweepRow]) -> str:
    """Return the table alone, for a notebook."""
    table = comparison(rows)
    header = _html_row("th", [column.name for column in table.columns])
    body = "".join(_html_row("td", row) for row in table.rows)
    return f"<table>{header}{body}</table>"


def _html_row(tag: str, texts: Sequence[str]) -> str:
    cells = "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
    return f"<tr>{cells}</tr>"


def to_csv(rows: Sequence[SweepRow]) -> bytes:
    """Return the table as a CSV file, with every parameter."""
    columns = _columns(rows, list(rows[0].parameters))
    lines = [list(map(_typed, line)) for line in zip(*columns.values(), strict=True)]
    return csv_writer.to_csv([list(columns), *lines])


def _typed(cell: Cell) -> Cell:
    """Turn a parameter's negative value into a number, or it would be quoted as a formula."""
    if isinstance(cell, str) and cell.startswith("-") and NUMBER.fullmatch(cell):
        return float(cell)
    return cell


def to_json(rows: Sequence[SweepRow]) -> str:
    """Return the rows with their results as JSON, with one line for each row."""
    body = ",\n".join(f"  {json.dumps(_row_data(row))}" for row in rows)
    return f'{{"format": {_FORMAT}, "rows": [\n{body}\n]}}\n'


def _row_data(row: SweepRow) -> dict[str, object]:
    return {
        "parameters": texts_of(row.parameters),
        "status": row.status,
        "best": row.is_best,
        "reused": row.is_reused,
        "message": row.message,
        "result": json.loads(row.result.to_json()) if row.result else None,
    }
