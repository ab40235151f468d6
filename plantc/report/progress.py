"""What a solve shows on standard error while it runs."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rich.console import Console
from rich.live import Live
from rich.text import Text

from plantc.report.tables import short
from plantc.schedule.types import Result

_COMPILING = "Compiling the search for its first run; the time limit waits"
_QUIET_SECONDS = 2.0
"""A log hears of compiling only after this time, as a plant that is proved sooner never waits."""


class Display(NamedTuple):
    """The functions that a solve calls with its best result, and with whether it is compiling."""

    on_progress: Callable[[Result], None] | None
    on_compiling: Callable[[bool], None]


@contextmanager
def display(started: float) -> Iterator[Display]:
    """Show progress during the block: live on a terminal, and otherwise as fits a log."""
    with _live(started) if sys.stderr.isatty() else _logged() as chosen:
        yield chosen


@contextmanager
def _live(started: float) -> Iterator[Display]:
    """Show the best objective and the bound, and any compiling. The lines vanish at the end."""
    latest = Result(status="unknown")
    compiling_since: float | None = None

    def on_progress(result: Result) -> None:
        nonlocal latest
        latest = result

    def on_compiling(is_compiling: bool) -> None:
        nonlocal compiling_since
        compiling_since = time.monotonic() if is_compiling else None

    def lines() -> Text:
        result, since = latest, compiling_since  # read once, as another thread draws the lines
        now = time.monotonic()
        best = short(result.objective) or "-"
        bound = short(result.bound) or "-"
        figures = f"best {best}   bound {bound}   time {now - started:.1f} s"
        text = Text.assemble((figures, "bold"), ("   Ctrl-C keeps the best so far", "dim"))
        if since is not None:
            text.append(f"\n{_COMPILING}   {now - since:.0f} s")
        return text

    console = Console(stderr=True)
    with Live(console=console, get_renderable=lines, transient=True, redirect_stdout=False):
        yield Display(on_progress, on_compiling)


@contextmanager
def _logged() -> Iterator[Display]:
    """Print one plain line if the solve has to wait for the compiler."""
    timer = threading.Timer(_QUIET_SECONDS, lambda: print(_COMPILING, file=sys.stderr, flush=True))

    def on_compiling(is_compiling: bool) -> None:
        if is_compiling and timer.ident is None:
            timer.start()

    try:
        yield Display(None, on_compiling)
    finally:
        timer.cancel()
