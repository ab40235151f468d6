"""The command line."""

import os
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import plantc
from plantc import files
from plantc.compiler.text import count, number
from plantc.grammar.diagnostics import error, printable
from plantc.model import DEFAULT_SECONDS

NO_SCHEDULE, BAD_INPUT = 1, 2
_MOST_VIOLATIONS = 100

app = typer.Typer(
    help="Schedule a batch plant that a .plant file describes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ModelPath = Annotated[Path, Argument(metavar="MODEL", help="A .plant file.", readable=False)]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a `param`; repeatable.")
]
MethodName = Annotated[
    str | None, Option(metavar="NAME", help="precedence or cluster. Default: what suits the model.")
]
BatchCount = Annotated[
    str, Option(metavar="HOW", help="auto, exact or approximate: how many batches to allow for.")
]
Preorder = Annotated[
    float | None,
    Option(metavar="TIME", help="Run batches in the order of dates further apart than this."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"plantc {plantc.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def check(path: ModelPath, settings: Settings = None) -> None:
    """Report the errors and warnings of a model."""
    model = _load(path, settings)
    found = f", with {count(len(model.warnings), 'warning')}" if model.warnings else ""
    print(printable(f"{path}: ok{found}"))


@app.command()
def solve(
    path: ModelPath,
    backend: Annotated[
        str, Option(metavar="NAME", help="auto, pyomo, cpsat or minizinc.")
    ] = "auto",
    method: MethodName = None,
    solver: Annotated[
        str | None, Option(metavar="NAME", help="For pyomo (default highs) or minizinc (gecode).")
    ] = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For the whole call.")
    ] = DEFAULT_SECONDS,
    seed: Annotated[int, Option(metavar="N", help="For the solver's random choices.")] = 0,
    workers: Annotated[
        int | None, Option(metavar="N", help="CP-SAT's threads. Default: every core.")
    ] = None,
    settings: Settings = None,
    json: Annotated[
        str | None, Option(metavar="FILE|-", help="Write the result; `-` is standard output.")
    ] = None,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write a page with a Gantt chart.")
    ] = None,
    batch_count: BatchCount = "auto",
    preorder: Preorder = None,
) -> None:
    """Find a schedule. Ctrl-C returns the best one so far."""
    started = time.monotonic()
    from plantc.report import terminal

    model = _load(path, settings)
    json_path = None if json is None or json == "-" else Path(json)
    outputs = [output for output in (json_path, html) if output]
    for index, output in enumerate(outputs):
        files.check_writable(output, path, *outputs[:index])
    spent = time.monotonic() - started
    with terminal.live_progress(started) as on_progress:
        result = model.solve(
            backend,
            method=method,
            solver=solver,
            time_limit=max(time_limit - spent, min(time_limit, 0.001)),
            seed=seed,
            workers=workers,
            batch_count=batch_count,
            preorder=preorder,
            on_progress=on_progress,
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
    raise typer.Exit(0 if result.has_schedule else NO_SCHEDULE)


@app.command("compile")
def compile_(
    path: ModelPath,
    to: Annotated[str, Option(metavar="FORMAT", help="pyomo, lp, mps, cpsat, minizinc or graph.")],
    method: MethodName = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Default: standard output.")
    ] = None,
    settings: Settings = None,
    batch_count: BatchCount = "auto",
    preorder: Preorder = None,
) -> None:
    """Write the model for a solver, or its graph for Graphviz."""
    model = _load(path, settings)
    output = None if output == Path("-") else output
    if output:
        files.check_writable(output, path)
    with warnings.catch_warnings(record=True) as caveats:
        warnings.simplefilter("always", UserWarning)
        text = model.emit(to, method=method, batch_count=batch_count, preorder=preorder)
    for caveat in caveats:
        _complain(plantc.Diagnostic("warning", str(caveat.message)))
    if output:
        files.write_text(output, text)
    else:
        sys.stdout.buffer.write(text.encode(errors="replace"))


@app.command()
def verify(
    path: ModelPath,
    result: Annotated[Path, Argument(metavar="RESULT.json", help="A result.", readable=False)],
    settings: Settings = None,
) -> None:
    """Check a schedule against a model."""
    verdict = _load(path, settings).verify(plantc.load_result(result))
    for warning in verdict.warnings[:_MOST_VIOLATIONS]:
        _complain(printable(f"{result}: warning: {warning}"))
    for violation in verdict.violations[:_MOST_VIOLATIONS]:
        print(printable(f"{result}: error: {violation}"))
    if not verdict.ok:
        print(printable(f"{result}: refused, with {count(len(verdict.violations), 'violation')}"))
        raise typer.Exit(NO_SCHEDULE)
    print(printable(f"{result}: valid, objective {' then '.join(map(number, verdict.objectives))}"))
    for term, value in verdict.terms.items():
        print(f"  {term:<12}{number(value)}")


def _load(path: Path, settings: list[str] | None) -> plantc.Model:
    parameters = {}
    for setting in settings or ():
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
        app()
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
