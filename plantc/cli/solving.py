"""The commands `solve` and `explain`."""

import shlex
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click
from click import option

import plantc
from plantc import files
from plantc.arguments import DEFAULT_SECONDS
from plantc.backends.formulations.base import Options
from plantc.cli.shared import (
    NO_SCHEDULE,
    PATH,
    inputs,
    load_model,
    model_path,
    seconds_left,
    with_backend,
    with_batch_count,
    with_method,
    with_preorder,
    with_seed,
    with_settings,
    with_solver,
    with_work_limit,
)
from plantc.grammar.diagnostics import printable

_SECONDS_FOR_A_BATCH = 1.5e-4
"""To write a report or a table. A workbook takes twice as long."""
_plan = option("--from", "plan", type=PATH, metavar="PLAN.json", help="A plan to keep to.")
_now = option("--now", metavar="TIME", help="With --from: what has started by then stays.")


@click.command()
@model_path
@with_backend
@with_method
@with_solver
@option("--time-limit", type=float, metavar="SECONDS", help="For the whole call. Default: 30.")
@with_work_limit
@with_seed
@option("--workers", type=int, metavar="N", help="Cores to use. Default: all.")
@with_settings
@option("--json", metavar="FILE|-", help="Write the result; `-` is standard output.")
@option("--html", type=PATH, metavar="FILE", help="Write a report with a Gantt chart.")
@option("--csv", type=PATH, metavar="FILE", help="Write the schedule, and the orders beside it.")
@option("--xlsx", type=PATH, metavar="FILE", help="Write a workbook.")
@_plan
@_now
@option("--change-cost", default=0.0, metavar="N", help="With --from: what a change must gain.")
@with_batch_count
@with_preorder
@option(
    "--cycle-batches",
    default=Options.cycle_batches,
    metavar="N",
    help="The most in one cycle of `cyclic`.",
)
def solve(
    path: Path,
    backend: str,
    method: str | None,
    solver: str | None,
    time_limit: float | None,
    work_limit: float | None,
    seed: int,
    workers: int | None,
    settings: Sequence[str],
    json: str | None,
    html: Path | None,
    csv: Path | None,
    xlsx: Path | None,
    plan: Path | None,
    now: str | None,
    change_cost: float,
    batch_count: str,
    preorder: float | None,
    cycle_batches: int,
) -> None:
    """Find a schedule. Ctrl-C returns the best one so far."""
    started = time.monotonic()
    from plantc.report import terminal

    model = load_model(path, settings)
    earlier = plantc.load_result(plan) if plan else None
    json_path = None if json is None or json == "-" else Path(json)
    outputs = [each for each in (json_path, html, csv, csv and _beside(csv), xlsx) if each]
    for index, output in enumerate(outputs):
        kept = [plan] if plan and output is not json_path else []  # a new plan may replace the old
        files.check_writable(output, *inputs(path, model), *kept, *outputs[:index])
    model._writing_time += _SECONDS_FOR_A_BATCH * sum(map(bool, (html, csv, xlsx, xlsx)))
    if time_limit is None and work_limit is None:
        time_limit = DEFAULT_SECONDS
    if time_limit is not None:
        time_limit = seconds_left(time_limit, started)
    with terminal.live_progress(started) as on_progress:
        result = model.solve(
            backend,
            method=method,
            solver=solver,
            time_limit=time_limit,
            work_limit=work_limit,
            seed=seed,
            workers=workers,
            batch_count=batch_count,
            preorder=preorder,
            cycle_batches=cycle_batches,
            on_progress=on_progress,
            plan=earlier,
            now=now,
            change_cost=change_cost,
        )
    result = replace(result, seconds=round(time.monotonic() - started, 3))
    try:
        if result.has_schedule or not plan:  # or the files of the old plan stay
            for target, data in _outputs(model, result, json_path, html, csv, xlsx):
                files.write_bytes(target, data)
    finally:  # a full disk must not lose the schedule
        if json == "-":
            sys.stdout.write(result.to_json())
        else:
            terminal.show(model._plant, result)
    again = [f"--set={each}" for each in settings] + [f"--from={plan}", f"--now={now}"] * bool(plan)
    if advice := _advice(result, [str(path), *again], json_path):
        print(f"\n{printable(advice)}", file=sys.stderr if json == "-" else sys.stdout)
    sys.exit(0 if result.has_schedule else NO_SCHEDULE)


def _beside(csv: Path) -> Path:
    return csv.parent / f"{csv.stem}-orders{csv.suffix}"


def _outputs(
    model: plantc.Model,
    result: plantc.Result,
    json: Path | None,
    html: Path | None,
    csv: Path | None,
    xlsx: Path | None,
) -> Iterator[tuple[Path, bytes]]:
    if json:
        yield json, result.to_json().encode()
    if not (html or csv or xlsx):
        return
    from plantc.report import page, sheets  # which imports jinja2

    if html:
        yield html, page.render(model._plant, result, is_checked=True).encode(errors="replace")
    if csv:
        yield from zip((csv, _beside(csv)), sheets.csv_files(model._plant, result), strict=True)
    if xlsx:
        yield xlsx, sheets.workbook(model._plant, result)


def _advice(result: plantc.Result, words: list[str], json: Path | None) -> str:
    if not result.has_schedule:
        return f"To look for limits that conflict: plantc explain {shlex.join(words)}"
    if not (result.terms.get("tardiness") or result.terms.get("late_orders")):
        return ""
    words = [words[0], str(json), *words[1:]] if json else words
    return f"To see why orders are late: plantc explain {shlex.join(words)}"


@click.command()
@model_path
@click.argument("result", metavar="[RESULT.json]", type=PATH, required=False)
@option("--order", metavar="NAME", help="Explain this order, even if it is on time.")
@option("--time-limit", default=DEFAULT_SECONDS, metavar="SECONDS", help="For the whole call.")
@option("--workers", type=int, metavar="N", help="Cores to use. Default: all.")
@with_settings
@_plan
@_now
def explain(
    path: Path,
    result: Path | None,
    order: str | None,
    time_limit: float,
    workers: int | None,
    settings: Sequence[str],
    plan: Path | None,
    now: str | None,
) -> None:
    """Say why a plant has no schedule, or why its orders are late."""
    started = time.monotonic()
    model = load_model(path, settings)
    solved, earlier = (plantc.load_result(each) if each else None for each in (result, plan))
    seconds = seconds_left(time_limit, started)
    found = model.explain(
        solved, order=order, time_limit=seconds, workers=workers, plan=earlier, now=now
    )
    print(found)
    sys.exit(0 if found.status == "feasible" else NO_SCHEDULE)
