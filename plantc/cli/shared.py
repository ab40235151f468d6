"""What several commands share."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path

import click
from click import option

import plantc
from plantc.backends.methods import BACKENDS, METHODS
from plantc.grammar.diagnostics import error, listing, printable

NO_SCHEDULE, BAD_INPUT = 1, 2
PATH = click.Path(readable=False, path_type=Path)

model_path = click.argument("path", metavar="MODEL", type=PATH)
with_settings = option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Override a `param`."
)
with_backend = option(
    "--backend", default="auto", metavar="NAME", help=f"{listing(BACKENDS, 'or')}."
)
with_solver = option(
    "--solver", metavar="NAME", help="For pyomo (default highs) or minizinc (gecode)."
)
with_work_limit = option(
    "--work-limit", type=float, metavar="N", help="About N seconds of work, which repeats."
)
with_seed = option("--seed", default=0, metavar="N", help="For the solver's random choices.")
with_method = option(
    "--method", metavar="NAME", help=f"{listing(METHODS, 'or')}. Default: what suits."
)
with_batch_count = option(
    "--batch-count", default="auto", metavar="auto|exact|approximate", help="Batches to allow for."
)
with_preorder = option(
    "--preorder",
    type=float,
    metavar="TIME",
    help="Keep the order of dates further apart than this.",
)


def load_model(path: Path, settings: Sequence[str]) -> plantc.Model:
    parameters = {}
    for setting in settings:
        name, equals, value = setting.rpartition("=")
        if not equals:
            raise error(f"`--set {setting}` has no value", None, "write `--set NAME=VALUE`")
        parameters[name.strip()] = value
    model = plantc.load(path, parameters=parameters)
    for warning in model.warnings:
        complain(warning)
    return model


def complain(message: object) -> None:
    print(*map(printable, str(message).split("\n")), sep="\n", file=sys.stderr)


def seconds_left(seconds: float, started: float) -> float:
    return max(seconds - (time.monotonic() - started), min(seconds, 0.001))


def inputs(path: Path, model: plantc.Model) -> list[Path]:
    """The files that no output may replace."""
    return [path, *map(Path, model.files)]
