"""The command `serve`."""

from collections.abc import Sequence
from pathlib import Path

import click
from click import option

from plantc.cli.options import PATH, model_path, with_settings
from plantc.cli.shared import parameters_of


@click.command()
@model_path
@option("--from", "plan", type=PATH, metavar="PLAN.json", help="A plan to begin with.")
@option("--port", type=click.IntRange(0, 65535), metavar="N", help="Default: a free one.")
@option("--no-browser", is_flag=True, help="Only print the address.")
@option("--change-cost", default=0.0, metavar="N", help="What a change to the plan must gain.")
@option("--workers", type=int, metavar="N", help="Cores to use. Default: all.")
@with_settings
def serve(
    path: Path,
    plan: Path | None,
    port: int | None,
    no_browser: bool,
    change_cost: float,
    workers: int | None,
    settings: Sequence[str],
) -> None:
    """Plan on a chart in the browser. Ctrl-C ends it."""
    from plantc.board.board import Board
    from plantc.board.settings import Settings
    from plantc.board.web import server  # which imports the web server

    chosen = Settings(parameters_of(settings), change_cost, workers)
    with server.listening(port or 0) as listener, Board(path, chosen, plan) as board:
        server.serve(board, listener, opens_browser=not no_browser)
