"""The command line."""

import os
import sys

import click

import plantc
from plantc.cli import examples, models, solving
from plantc.cli.shared import BAD_INPUT, NO_SCHEDULE, complain
from plantc.editor.commands import fmt, lsp
from plantc.sweeps.command import sweep


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(plantc.__version__, message="plantc %(version)s")
def app() -> None:
    """Schedule a batch plant that a .plant file describes."""


@click.command("warm-up")
def warm_up() -> None:
    """Compile the native searches now, and not during the first solve."""
    from plantc.backends.native.compilation import warm_up as warming

    for kind in warming.warm_up():
        print(f"compiling the search for {kind}", flush=True)


for command in (
    *(models.check, models.compile_, models.routes, models.import_, models.verify),
    *(solving.solve, solving.explain, sweep, fmt, lsp, examples.examples, warm_up),
):
    app.add_command(command)


def main() -> None:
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
        try:
            if not sys.stdout.closed:  # as the language server leaves it
                sys.stdout.flush()
        except BrokenPipeError:  # as in `plantc ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
