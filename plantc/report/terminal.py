"""Live progress, and a result, on a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.live import Live
from rich.text import Text

from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import printable
from plantc.report.tables import Column, Table, headline, short, tables
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result

_MOST_STEPS = 5000


@contextmanager
def live_progress(started: float) -> Iterator[Callable[[Result], None] | None]:
    """Show the best objective and bound so far on one line, which vanishes at the end.

    The line is on standard error. The context gives the callback that updates it, or None if
    standard error is not a terminal.
    """
    if not sys.stderr.isatty():
        yield None
        return
    latest = Result(status="unknown")

    def update(result: Result) -> None:
        nonlocal latest
        latest = result

    def line() -> Text:
        result = latest  # read once, as another thread draws the line
        best = short(result.objective) or "-"
        bound = short(result.bound) or "-"
        figures = f"best {best}   bound {bound}   time {time.monotonic() - started:.1f} s"
        return Text.assemble((figures, "bold"), ("   Ctrl-C keeps the best so far", "dim"))

    console = Console(stderr=True)
    with Live(console=console, get_renderable=line, transient=True, redirect_stdout=False):
        yield update


def show(plant: Plant, result: Result) -> None:
    """Print a result's headline and tables.

    Rows are never cut or wrapped, so that they can be searched and copied.
    """
    console = Console(soft_wrap=True, highlight=False)
    console.print(Text(printable(plant.title), "bold"))
    for label, text in headline(plant, result):
        print(printable(f"{label:<10}{text}"))
    if not result.has_schedule:
        return
    for table in tables(Timeline(plant, result), result, _MOST_STEPS):
        header, *rows = aligned(table)
        console.print(Text(f"\n{table.title}\n{header}", "bold"))
        print(*rows, sep="\n")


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
