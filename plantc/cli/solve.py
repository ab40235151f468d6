"""The command `solve`."""

import shlex
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click
from click import option

import plantc
from plantc import files
from plantc.backends.formulations.base import Options
from plantc.cli.options import (
    PATH,
    model_path,
    with_backend,
    with_batch_count,
    with_freeze,
    with_method,
    with_now,
    with_plan,
    with_preorder,
    with_seed,
    with_settings,
    with_solver,
    with_work_limit,
)
from plantc.cli.shared import (
    NO_SCHEDULE,
    input_files,
    json_file,
    load_model,
    seconds_left,
)
from plantc.grammar.diagnostics import printable

_WRITING_SECONDS_PER_BATCH = 3e-4
"""The time that a report or a table takes to write, for each batch. A workbook takes twice that."""


@dataclass(frozen=True)
class _Outputs:
    """The files that a solve is asked to write."""

    json: Path | None
    html: Path | None
    csv: Path | None
    xlsx: Path | None

    def check_writable(
        self, model: plantc.Model, inputs: Sequence[Path], plan: Path | None
    ) -> None:
        """Refuse a file that cannot be written, or would replace an input or another output."""
        protected = list(inputs)
        if self.json:
            files.check_writable(self.json, *protected)  # a new plan may replace the earlier one
        protected += [path for path in (plan, self.json) if path]
        for path in (self.html, *self._csv_files(model), self.xlsx):
            if path:
                files.check_writable(path, *protected)
                protected.append(path)

    def seconds_per_batch(self) -> float:
        """Estimate the time that writing will take, which the solve must leave over."""
        effort = sum(1 for path in (self.html, self.csv) if path)
        if self.xlsx:
            effort += 2
        return _WRITING_SECONDS_PER_BATCH * effort

    def write(self, model: plantc.Model, result: plantc.Result) -> None:
        """Write the result to each file."""
        if self.json:
            files.write_bytes(self.json, result.to_json().encode())
        if self.html:
            from plantc.report.page import render  # which imports jinja2

            page = render(model._plant, result, is_checked=True)
            files.write_bytes(self.html, page.encode(errors="replace"))
        if self.csv:
            from plantc.report.sheets import csv_files

            contents = csv_files(model._plant, result)
            for path, data in zip(self._csv_files(model), contents, strict=True):
                files.write_bytes(path, data)
        if self.xlsx:
            from plantc.report.sheets import workbook

            files.write_bytes(self.xlsx, workbook(model._plant, result))

    def _csv_files(self, model: plantc.Model) -> list[Path]:
        """Return the file for the schedule, and those for the tables that stand beside it."""
        if self.csv is None:
            return []
        from plantc.report.sheets import table_names

        names = (f"{self.csv.stem}-{name}{self.csv.suffix}" for name in table_names(model._plant))
        return [self.csv, *(self.csv.parent / name for name in names)]


@click.command()
@model_path
@with_backend
@with_method
@with_solver
@option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="For the whole call. Default: 30, plus any compiling.",
)
@with_work_limit
@with_seed
@option("--workers", type=int, metavar="N", help="Cores to use. Default: all.")
@with_settings
@option("--json", metavar="FILE|-", help="Write the result; `-` is standard output.")
@option("--html", type=PATH, metavar="FILE", help="Write a report with a Gantt chart.")
@option("--csv", type=PATH, metavar="FILE", help="Write the schedule, and other tables beside it.")
@option("--xlsx", type=PATH, metavar="FILE", help="Write a workbook.")
@with_plan
@with_now
@with_freeze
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
    freeze: str | None,
    change_cost: float,
    batch_count: str,
    preorder: float | None,
    cycle_batches: int,
) -> None:
    """Find a schedule. Ctrl-C returns the best one so far."""
    started = time.monotonic()
    from plantc.report import progress, terminal

    model = load_model(path, settings)
    earlier_plan = plantc.load_result(plan) if plan else None
    outputs = _Outputs(json=json_file(json), html=html, csv=csv, xlsx=xlsx)
    outputs.check_writable(model, input_files(path, model), plan)
    model._writing_time += outputs.seconds_per_batch()

    if time_limit is None:
        model._loading_time = time.monotonic() - started
    else:
        time_limit = seconds_left(time_limit, started)
    with progress.display(started) as display:
        model._on_compiling = display.on_compiling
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
            on_progress=display.on_progress,
            plan=earlier_plan,
            now=now,
            freeze=freeze,
            change_cost=change_cost,
        )
    result = replace(result, seconds=round(time.monotonic() - started, 3))

    try:
        if result.has_schedule or not plan:  # or else the files of the earlier plan stay
            outputs.write(model, result)
    finally:  # a full disk must not lose the schedule
        if json == "-":
            sys.stdout.write(result.to_json())
        else:
            terminal.show(model._plant, result)

    explain_options = [f"--set={setting}" for setting in settings]
    if plan:
        explain_options += [f"--from={plan}", f"--now={now}"]
    if freeze:
        explain_options.append(f"--freeze={freeze}")
    advice = _advice(result, path, outputs.json, explain_options)
    if advice:
        print(f"\n{printable(advice)}", file=sys.stderr if json == "-" else sys.stdout)
    sys.exit(0 if result.has_schedule else NO_SCHEDULE)


def _advice(result: plantc.Result, path: Path, json: Path | None, options: list[str]) -> str:
    """Suggest the `explain` command for a result that has no schedule or has late orders."""
    if not result.has_schedule:
        arguments = shlex.join([str(path), *options])
        return f"To look for limits that conflict: plantc explain {arguments}"
    if result.terms.get("tardiness") or result.terms.get("late_orders"):
        paths = [str(path), str(json)] if json else [str(path)]
        return f"To see why orders are late: plantc explain {shlex.join([*paths, *options])}"
    return ""
