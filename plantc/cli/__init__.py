"""The command line: the group of all commands, and the program that runs it."""

import os
import sys

import click

import plantc
from plantc.backends.runtime.cores import available_cores
from plantc.cli import examples, explain, models, serve, solve, sweep
from plantc.cli.shared import BAD_INPUT, NO_SCHEDULE, complain
from plantc.editor.commands import fmt, lsp


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(plantc.__version__, message="plantc %(version)s")
def app() -> None:
    """Schedule a batch plant that a .plant file describes."""


@click.command("warm-up")
def warm_up() -> None:
    """Compile the native searches now, and not during the first solve."""
    from plantc.backends.native.compilation import warm_up as warming

    for kind in warming.warm_up(available_cores()):
        print(f"compiling the search for {kind}", flush=True)


app.add_command(models.check)
app.add_command(models.compile_)
app.add_command(models.routes)
app.add_command(models.import_)
app.add_command(models.verify)
app.add_command(solve.solve)
app.add_command(models.roll)
app.add_command(serve.serve)
app.add_command(explain.explain)
app.add_command(sweep.sweep)
app.add_command(fmt)
app.add_command(lsp)
app.add_command(examples.examples)
app.add_command(warm_up)


def main() -> None:
    """Run the `plantc` program, and turn its errors into messages and exit codes."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash a plain console
    try:
        app(prog_name="plantc")
    except plantc.ModelError as fault:
        complain(fault)
        sys.exit(BAD_INPUT)
    except plantc.PlantcError as fault:
        complain(f"error: {fault}")
        sys.exit(BAD_INPUT if isinstance(fault, plantc.SolverError) else NO_SCHEDULE)
    finally:
        _flush_output()


def _flush_output() -> None:
    if sys.stdout.closed:  # as the language server leaves it
        return
    try:
        sys.stdout.flush()
    except BrokenPipeError:  # as in `plantc ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
