"""The command `explain`."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path

import click
from click import option

import plantc
from plantc.arguments import DEFAULT_SECONDS
from plantc.cli.options import (
    PATH,
    model_path,
    with_freeze,
    with_now,
    with_plan,
    with_settings,
)
from plantc.cli.shared import NO_SCHEDULE, load_model, seconds_left


@click.command()
@model_path
@click.argument("result", metavar="[RESULT.json]", type=PATH, required=False)
@option("--order", metavar="NAME", help="Explain this order, even if it is on time.")
@option("--time-limit", default=DEFAULT_SECONDS, metavar="SECONDS", help="For the whole call.")
@option("--workers", type=int, metavar="N", help="Cores to use. Default: all.")
@with_settings
@with_plan
@with_now
@with_freeze
def explain(
    path: Path,
    result: Path | None,
    order: str | None,
    time_limit: float,
    workers: int | None,
    settings: Sequence[str],
    plan: Path | None,
    now: str | None,
    freeze: str | None,
) -> None:
    """Say why a plant has no schedule, or why its orders are late."""
    started = time.monotonic()
    model = load_model(path, settings)
    solved = plantc.load_result(result) if result else None
    earlier_plan = plantc.load_result(plan) if plan else None
    explanation = model.explain(
        solved,
        order=order,
        time_limit=seconds_left(time_limit, started),
        workers=workers,
        plan=earlier_plan,
        now=now,
        freeze=freeze,
    )
    print(explanation)
    sys.exit(0 if explanation.status == "feasible" else NO_SCHEDULE)
