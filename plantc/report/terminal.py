"""A result on a terminal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import printable
from plantc.report.outcomes import Outcome, late_first, outcomes
from plantc.report.tables import Column, Table, headline, short, tables
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result

_MOST_STEPS = 5000
_MOST_ORDERS_NAMED = 5
"""The summary names this many late orders, and as many dropped and short ones."""


def show(plant: Plant, result: Result) -> None:
    """Print a result's tables and then its summary, which so stays on the screen.

    Rows are never cut or wrapped, so that they can be searched and copied.
    """
    console = Console(soft_wrap=True, highlight=False)
    summary = list(headline(plant, result))
    if result.has_schedule:
        timeline = Timeline(plant, result)
        for table in tables(timeline, result, _MOST_STEPS):
            header, *rows = aligned(table)
            console.print(Text(f"{table.title}\n{header}", "bold"))
            print(*rows, sep="\n", end="\n\n")
        summary = [*_order_summary(timeline), *summary]
    console.print(Text(printable(plant.title), "bold"))
    for label, text in summary:
        print(printable(f"{label:<10}{text}"))


def _order_summary(timeline: Timeline) -> Iterator[tuple[str, str]]:
    """Yield the lines that count the orders and name the worst, each as a label and a text."""
    orders = late_first(outcomes(timeline))
    if not orders:
        return
    counts = Counter(outcome.status for outcome in orders)
    missed = [status for status in ("late", "dropped") if status in counts]
    figures = [f"{counts['on time']} of {len(orders)} on time"]
    figures += [f"{number} {status}" for status, number in counts.items() if status in missed]
    yield "Orders", ", ".join(figures)
    for status in missed:
        names = [_named(timeline.plant, each) for each in orders if each.status == status]
        yield status.capitalize(), _first_few(names)
    measure = timeline.plant.quantity_measure
    shorts = sorted(
        (each for each in orders if each.short_by), key=lambda each: -(each.short_by or 0)
    )
    if shorts:
        names = [f"{each.order.name} by {short(each.short_by)} {measure}" for each in shorts]
        yield "Short", _first_few(names)


def _first_few(names: list[str]) -> str:
    text = ", ".join(names[:_MOST_ORDERS_NAMED])
    if len(names) > _MOST_ORDERS_NAMED:
        text += f", and {len(names) - _MOST_ORDERS_NAMED} more"
    return text


def _named(plant: Plant, outcome: Outcome) -> str:
    if outcome.late_by is None:
        return outcome.order.name
    return f"{outcome.order.name} by {short(outcome.late_by)} {plant.time_measure}"


def aligned(table: Table) -> list[str]:
    """Return a table's header and rows as lines of text, with the columns lined up."""
    columns = [_padded(column) for column in table.columns]
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _padded(column: Column) -> Iterator[str]:
    """Yield a column's name and cells at one width: numbers to the right, text to the left."""
    texts = [printable(cell) for cell in (column.name, *column.cells)]
    width = max(map(cell_len, texts))
    for text in texts:
        padding = " " * (width - cell_len(text))
        yield padding + text if column.numeric else text + padding
