"""The HTML that repeats thousands of times, which a template would write too slowly."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from html import escape

from plantc.report.charts.bars import Bar
from plantc.report.charts.deliveries import Delivery
from plantc.report.tables import Column, Table


def bars_html(row: Sequence[Bar]) -> str:
    """Write the bars of one row of the Gantt chart."""
    return "\n".join(map(_bar, row))


def _bar(bar: Bar) -> str:
    style = f"left:{bar.left}%;width:{bar.width}%"
    if bar.look:
        style += f";--own:{bar.look.colour};--family:{bar.look.family_colour}"
    data = {
        "keys": bar.keys,
        "label": bar.label,
        "name": bar.name if bar.label else "",
        "marks": bar.marks,
        "lateness": bar.lateness,
        "step": json.dumps(bar.step) if bar.step else "",
    }
    named = "".join(f' data-{name}="{escape(text)}"' for name, text in data.items() if text)
    return (
        f'<div class="bar {bar.kind}" style="{style}"{named} title="{escape(bar.details)}"></div>'
    )


def rows_html(table: Table, keys: Sequence[str] = (), deliveries: Sequence[Delivery] = ()) -> str:
    """Write the rows of a table.

    With `keys`, the first cell of each row is a button that highlights. With `deliveries`, each
    row ends with its order's status and dates.
    """
    columns = [_cells(column) for column in table.columns]
    if keys:
        names = zip(keys, map(escape, table.columns[0].cells), strict=True)
        columns[0] = (
            f'<td><button data-highlight="{key}">{name}</button></td>' for key, name in names
        )
    if deliveries:
        columns.append(map(_delivery, deliveries))
    return "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))


def _cells(column: Column) -> Iterator[str]:
    tag = '<td class="number">' if column.numeric else "<td>"
    return (f"{tag}{escape(cell)}</td>" for cell in column.cells)


def _delivery(delivery: Delivery) -> str:
    status, due, complete = delivery
    kind = "is-" + status.replace(" ", "-")
    marks = ""
    if due is not None and complete is not None:
        place = f"left:{min(due, complete)}%;width:{abs(due - complete):.2f}%"
        marks = f'<i class="span" style="{place}"></i>'
    for mark, left in (("date", due), ("done", complete)):
        if left is not None:
            marks += f'<i class="{mark}" style="left:{left}%"></i>'
    return f'<td class="{kind}">{status}</td><td class="delivery {kind}"><div>{marks}</div></td>'
