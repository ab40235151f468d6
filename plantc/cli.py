"""The command line."""

import os
import sys
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from click import option

import plantc
from plantc import files, importing
from plantc.arguments import DEFAULT_SECONDS
from plantc.backends.formulations.base import Options
from plantc.backends.methods import BACKENDS, METHODS
from plantc.compiler.text import count, number
from plantc.grammar import limits
from plantc.grammar.diagnostics import error, listing, printable
from plantc.grammar.files import read_source

NO_SCHEDULE, BAD_INPUT = 1, 2
_MOST_VIOLATIONS = 100
_PATH = click.Path(readable=False, path_type=Path)

_model = click.argument("path", metavar="MODEL", type=_PATH)
_settings = option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Override a `param`."
)
_method = option("--method", metavar="NAME", help=f"{listing(METHODS, 'or')}. Default: what suits.")
_batch_count = option(
    "--batch-count", default="auto", metavar="auto|exact|approximate", help="Batches to allow for."
)
_preorder = option(
    "--preorder",
    type=float,
    metavar="TIME",
    help="Keep the order of dates further apart than this.",
)
_plan = option("--from", "plan", type=_PATH, metavar="PLAN.json", help="A plan to keep to.")
_now = option("--now", metavar="TIME", help="With --from: what has started by then stays.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(plantc.__version__, message="plantc %(version)s")
def app() -> None:
    """Schedule a batch plant that a .plant file describes."""


@app.command()
@_model
@_settings
def check(path: Path, settings: Sequence[str]) -> None:
    """Report the errors and warnings of a model."""
    model = _load(path, settings)
    found = f", with {count(len(model.warnings), 'warning')}" if model.warnings else ""
    print(printable(f"{path}: ok{found}"))


@app.command()
@_model
@option("--backend", default="auto", metavar="NAME", help=f"{listing(BACKENDS, 'or')}.")
@_method
@option("--solver", metavar="NAME", help="For pyomo (default highs) or minizinc (gecode).")
@option("--time-limit", type=float, metavar="SECONDS", help="For the whole call. Default: 30.")
@option("--work-limit", type=float, metavar="N", help="About N seconds of work, which repeats.")
@option("--seed", default=0, metavar="N", help="For the solver's random choices.")
@option("--workers", type=int, metavar="N", help="Cores to use. Default: all.")
@_settings
@option("--json", metavar="FILE|-", help="Write the result; `-` is standard output.")
@option("--html", type=_PATH, metavar="FILE", help="Write a report with a Gantt chart.")
@_plan
@_now
@option("--change-cost", default=0.0, metavar="N", help="With --from: what a change must gain.")
@_batch_count
@_preorder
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

    model = _load(path, settings)
    earlier = plantc.load_result(plan) if plan else None
    json_path = None if json is None or json == "-" else Path(json)
    outputs = [output for output in (json_path, html) if output]
    for index, output in enumerate(outputs):
        files.check_writable(output, path, *outputs[:index])
    if time_limit is None and work_limit is None:
        time_limit = DEFAULT_SECONDS
    if time_limit is not None:
        time_limit = max(time_limit - (time.monotonic() - started), min(time_limit, 0.001))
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
        if json_path:
            files.write_text(json_path, result.to_json())
        if html:
            files.write_text(html, model.html(result))
    finally:  # a full disk must not lose the schedule
        if json == "-":
            sys.stdout.write(result.to_json())
        else:
            terminal.show(model._plant, result)
    sys.exit(0 if result.has_schedule else NO_SCHEDULE)


@app.command("compile")
@_model
@option("--to", required=True, metavar="FORMAT", help="pyomo, lp, mps, cpsat, minizinc or graph.")
@_method
@option("-o", "--output", type=_PATH, metavar="FILE", help="Default: standard output.")
@_settings
@_batch_count
@_preorder
def compile_(
    path: Path,
    to: str,
    method: str | None,
    output: Path | None,
    settings: Sequence[str],
    batch_count: str,
    preorder: float | None,
) -> None:
    """Write the model for a solver, or its graph for Graphviz."""
    model = _load(path, settings)
    output = _output(output, path)
    with warnings.catch_warnings(record=True) as caveats:
        warnings.simplefilter("always", UserWarning)
        text = model.emit(to, method=method, batch_count=batch_count, preorder=preorder)
    for caveat in caveats:
        _complain(plantc.Diagnostic("warning", str(caveat.message)))
    _write(output, text)


@app.command()
@_model
@_settings
@option(
    "--limit",
    default=100,
    type=click.IntRange(0, 10**9),
    metavar="N",
    help="Plans to list for a recipe.",
)
def routes(path: Path, settings: Sequence[str], limit: int) -> None:
    """List the ways in which each recipe can pass through the plant."""
    from plantc.report.routes import describe

    for line in describe(_load(path, settings)._plant, limit):
        print(printable(line))


@app.command("import")
@click.argument("path", metavar="FILE", type=_PATH)
@option(
    "--format", "kind", default="auto", type=click.Choice(importing.FORMATS), help="Of the file."
)
@option(
    "--storage", default="unlimited", type=click.Choice(importing.STORAGE), help="Between steps."
)
@option("-o", "--output", type=_PATH, metavar="FILE", help="Default: standard output.")
def import_(path: Path, kind: str, storage: str, output: Path | None) -> None:
    """Turn a job-shop or flexible job-shop file into a model."""
    source = read_source(path, limits.FILE_BYTES)
    _write(_output(output, path), importing.to_plant(source, kind, storage))


@app.command()
@_model
@click.argument("result", metavar="RESULT.json", type=_PATH)
@_settings
def verify(path: Path, result: Path, settings: Sequence[str]) -> None:
    """Check a schedule against a model."""
    verdict = _load(path, settings).verify(plantc.load_result(result))
    for warning in verdict.warnings[:_MOST_VIOLATIONS]:
        _complain(printable(f"{result}: warning: {warning}"))
    for violation in verdict.violations[:_MOST_VIOLATIONS]:
        print(printable(f"{result}: error: {violation}"))
    if not verdict.ok:
        print(printable(f"{result}: refused, with {count(len(verdict.violations), 'violation')}"))
        sys.exit(NO_SCHEDULE)
    print(printable(f"{result}: valid, objective {' then '.join(map(number, verdict.objectives))}"))
    for term, value in verdict.terms.items():
        print(f"  {term:<12}{number(value)}")


@app.command("warm-up")
def warm_up() -> None:
    """Compile the native searches now, and not during the first solve."""
    from plantc.backends.native import warming

    for kind in warming.warm_up():
        print(f"compiling the search for {kind}", flush=True)


def _output(output: Path | None, *inputs: Path) -> Path | None:
    if output is None or output == Path("-"):
        return None
    files.check_writable(output, *inputs)
    return output


def _write(output: Path | None, text: str) -> None:
    if output:
        files.write_text(output, text)
    else:
        sys.stdout.buffer.write(text.encode(errors="replace"))


def _load(path: Path, settings: Sequence[str]) -> plantc.Model:
    parameters = {}
    for setting in settings:
        name, equals, value = setting.rpartition("=")
        if not equals:
            raise error(f"`--set {setting}` has no value", None, "write `--set NAME=VALUE`")
        parameters[name.strip()] = value
    model = plantc.load(path, parameters=parameters)
    for warning in model.warnings:
        _complain(warning)
    return model


def _complain(message: object) -> None:
    print(message, file=sys.stderr)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash a plain console
    try:
        app(prog_name="plantc")
    except plantc.ModelError as fault:
        _complain(fault)
        sys.exit(BAD_INPUT)
    except plantc.PlantcError as fault:
        _complain(f"error: {fault}")
        sys.exit(BAD_INPUT if isinstance(fault, plantc.SolverError) else NO_SCHEDULE)
    finally:
        try:
            sys.stdout.flush()
        except BrokenPipeError:  # as in `plantc ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
