"""The commands that solve nothing: `check`, `compile`, `routes`, `import`, `roll` and `verify`."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import click
from click import option

import plantc
from plantc import files, importing
from plantc.cli.options import (
    PATH,
    model_path,
    with_batch_count,
    with_freeze,
    with_method,
    with_now,
    with_plan,
    with_preorder,
    with_settings,
)
from plantc.cli.shared import (
    NO_SCHEDULE,
    complain,
    input_files,
    load_model,
)
from plantc.compiler.plant.text import count, number
from plantc.grammar import limits
from plantc.grammar.diagnostics import printable
from plantc.grammar.files import read_source

_MOST_VIOLATIONS = 100


@click.command()
@model_path
@with_settings
def check(path: Path, settings: Sequence[str]) -> None:
    """Report the errors and warnings of a model."""
    model = load_model(path, settings)
    remark = f", with {count(len(model.warnings), 'warning')}" if model.warnings else ""
    print(printable(f"{path}: ok{remark}"))


@click.command("compile")
@model_path
@option("--to", required=True, metavar="FORMAT", help="pyomo, lp, mps, cpsat, minizinc or graph.")
@with_method
@option("-o", "--output", type=PATH, metavar="FILE", help="Default: standard output.")
@with_settings
@with_batch_count
@with_preorder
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
    model = load_model(path, settings)
    output = _checked_output(output, *input_files(path, model))
    with warnings.catch_warnings(record=True) as caveats:
        warnings.simplefilter("always", UserWarning)
        text = model.emit(to, method=method, batch_count=batch_count, preorder=preorder)
    for caveat in caveats:
        complain(plantc.Diagnostic("warning", str(caveat.message)))
    _write(output, text)


@click.command()
@model_path
@with_settings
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

    for line in describe(load_model(path, settings)._plant, limit):
        print(printable(line))


@click.command("import")
@click.argument("path", metavar="FILE", type=PATH)
@option(
    "--format", "kind", default="auto", type=click.Choice(importing.FORMATS), help="Of the file."
)
@option(
    "--storage", default="unlimited", type=click.Choice(importing.STORAGE), help="Between steps."
)
@option("-o", "--output", type=PATH, metavar="FILE", help="Default: standard output.")
def import_(path: Path, kind: str, storage: str, output: Path | None) -> None:
    """Turn a job-shop or flexible job-shop file into a model."""
    source = read_source(path, limits.FILE_BYTES)
    output = _checked_output(output, path)
    _write(output, importing.to_plant(source, kind, storage))


@click.command()
@model_path
@click.argument("result", metavar="RESULT.json", type=PATH)
@with_settings
@with_plan
@with_now
@with_freeze
def verify(
    path: Path,
    result: Path,
    settings: Sequence[str],
    plan: Path | None,
    now: str | None,
    freeze: str | None,
) -> None:
    """Check a schedule against a model."""
    model = load_model(path, settings)
    earlier_plan = plantc.load_result(plan) if plan else None
    verdict = model.verify(plantc.load_result(result), plan=earlier_plan, now=now, freeze=freeze)
    for warning in verdict.warnings[:_MOST_VIOLATIONS]:
        complain(printable(f"{result}: warning: {warning}"))
    for violation in verdict.violations[:_MOST_VIOLATIONS]:
        print(printable(f"{result}: error: {violation}"))
    if not verdict.ok:
        print(printable(f"{result}: refused, with {count(len(verdict.violations), 'violation')}"))
        sys.exit(NO_SCHEDULE)
    objectives = " then ".join(map(number, verdict.objectives))
    print(printable(f"{result}: valid, objective {objectives}"))
    for term, value in verdict.terms.items():
        print(f"  {term:<12}{number(value)}")


@click.command()
@model_path
@option("--from", "plan", required=True, type=PATH, metavar="PLAN.json", help="The plan so far.")
@option("--now", required=True, metavar="TIME", help="When the new model starts.")
@option("-o", "--output", type=PATH, metavar="FILE", help="Default: standard output.")
@with_settings
def roll(path: Path, plan: Path, now: str, output: Path | None, settings: Sequence[str]) -> None:
    """Write a model that starts where a plan has got to."""
    model = load_model(path, settings)
    output = _checked_output(output, plan, *input_files(path, model))
    _write(output, model.roll(plantc.load_result(plan), now))


def _checked_output(output: Path | None, *inputs: Path) -> Path | None:
    """Return the file to write, which must be none of the inputs, or None for standard output."""
    if output is None or output == Path("-"):
        return None
    files.check_writable(output, *inputs)
    return output


def _write(output: Path | None, text: str) -> None:
    if output:
        files.write_text(output, text)
    else:
        sys.stdout.buffer.write(text.encode(errors="replace"))
