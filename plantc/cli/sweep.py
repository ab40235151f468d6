"""The command `sweep`."""

import itertools
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import click
from click import option

import plantc
from plantc import files
from plantc.cli.options import (
    PATH,
    model_path,
    with_backend,
    with_method,
    with_seed,
    with_solver,
    with_work_limit,
)
from plantc.cli.shared import (
    NO_SCHEDULE,
    complain,
    input_files,
    json_file,
)
from plantc.compiler.plant.text import count, number
from plantc.grammar.diagnostics import printable
from plantc.sweeps import api
from plantc.sweeps.journal import default_path
from plantc.sweeps.rows import SweepRow
from plantc.sweeps.scenarios import Scenario, combinations, from_settings, texts_of

_MOST_TRIES = 8
"""The number of scenarios with which to try a model that does not load by itself."""


@click.command()
@model_path
@option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE,...", help="The values of a `param`."
)
@with_backend
@with_method
@with_solver
@option("--time-limit", type=float, metavar="SECONDS", help="For each scenario. Default: 30.")
@with_work_limit
@with_seed
@option("--workers", type=int, metavar="N", help="Scenarios at a time. Default: one a core.")
@option("--cluster", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
@option("--json", metavar="FILE|-", help="Write the rows with their results.")
@option("--html", type=PATH, metavar="FILE", help="Write a page with a chart.")
@option("--csv", type=PATH, metavar="FILE", help="Write the table.")
@option("--journal", type=PATH, metavar="FILE", help="For finished rows. Default: in your cache.")
@option("--fresh", is_flag=True, help="Empty the journal, and solve every scenario.")
def sweep(
    path: Path,
    settings: Sequence[str],
    backend: str,
    method: str | None,
    solver: str | None,
    time_limit: float | None,
    work_limit: float | None,
    seed: int,
    workers: int | None,
    cluster: str | None,
    json: str | None,
    html: Path | None,
    csv: Path | None,
    journal: Path | None,
    fresh: bool,
) -> None:
    """Solve and compare each combination of some parameters. Run it again to resume."""
    values = from_settings(settings)
    scenarios = combinations(values)
    model = _load(path, scenarios)
    journal = journal or _default_journal(path)
    json_path = json_file(json)
    outputs = [each for each in (journal, json_path, html, csv) if each]
    for index, output in enumerate(outputs):
        files.check_writable(output, *input_files(path, model), *outputs[:index])
    rows = api.sweep(
        model,
        values,
        backend=backend,
        method=method,
        solver=solver,
        time_limit=time_limit,
        work_limit=work_limit,
        seed=seed,
        workers=workers,
        cluster=cluster,
        journal=journal,
        fresh=fresh,
        on_row=_progress(len(scenarios)),
    )
    try:
        _write(model, rows, json_path, html, csv)
    finally:  # a full disk must not lose the table
        _show(model, rows, as_json=json == "-")
    _advise(rows, journal, fresh=fresh)
    sys.exit(0 if any(row.has_schedule for row in rows) else NO_SCHEDULE)


def _load(path: Path, scenarios: Sequence[Scenario]) -> plantc.Model:
    """Load the model as written or, if it is valid only once set, with a scenario's values."""
    try:
        model = plantc.load(path)
    except plantc.ModelError:
        stride = 1 + len(scenarios) // _MOST_TRIES
        for scenario in scenarios[::stride]:
            with suppress(plantc.ModelError):
                return plantc.load(path, parameters=texts_of(scenario))
        raise
    for warning in model.warnings:
        complain(warning)
    return model


def _default_journal(path: Path) -> Path | None:
    """Return the model's journal in the user's cache, or None if that cannot be written."""
    journal = default_path(path)
    try:
        journal.parent.mkdir(parents=True, exist_ok=True)
        files.check_writable(journal)
    except (OSError, plantc.ModelError):
        complain(printable(f"warning: cannot write {journal}; to resume, name a `--journal FILE`"))
        return None
    return journal


def _progress(total: int) -> Callable[[SweepRow], None]:
    """Return a callback that prints a line for each scenario as it is solved."""
    from plantc.sweeps.tables import label

    done = itertools.count(1)

    def report(row: SweepRow) -> None:
        position = next(done)
        if row.is_reused:
            return
        line = f"[{position}/{total}] {label(row.parameters)}: {row.status}"
        if row.result and row.result.objective is not None:
            line += f" {number(row.result.objective, 4)}"
        complain(printable(line))

    return report


def _write(
    model: plantc.Model,
    rows: Sequence[SweepRow],
    json: Path | None,
    html: Path | None,
    csv: Path | None,
) -> None:
    from plantc.sweeps import tables

    if json:
        files.write_text(json, tables.to_json(rows))
    if csv:
        files.write_bytes(csv, tables.to_csv(rows))
    if html:
        from plantc.sweeps.page import render

        files.write_text(html, render(model._plant, rows))


def _show(model: plantc.Model, rows: Sequence[SweepRow], *, as_json: bool) -> None:
    from plantc.sweeps import tables

    sys.stdout.write(tables.to_json(rows) if as_json else tables.to_text(model._plant, rows))
    sys.stdout.flush()


def _advise(rows: Sequence[SweepRow], journal: Path | None, *, fresh: bool) -> None:
    """Say how many rows came from the journal, and how to resume an interrupted sweep."""
    reused = sum(row.is_reused for row in rows)
    if reused:
        complain(printable(f"Took {count(reused, 'row')} from {journal}; `--fresh` starts over."))
    pending = sum(row.status == "pending" for row in rows)
    if pending:
        message = f"Interrupted with {count(pending, 'scenario')} to go."
        if journal and fresh:
            message += " To resume, run the same command without `--fresh`."
        elif journal:
            message += " To resume, run the same command."
        complain(message)
