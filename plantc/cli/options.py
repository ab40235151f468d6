"""The arguments and options that several commands take, as decorators."""

from pathlib import Path

import click
from click import option

from plantc.backends.methods import BACKENDS, METHODS
from plantc.grammar.diagnostics import listing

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
with_plan = option("--from", "plan", type=PATH, metavar="PLAN.json", help="A plan to keep to.")
with_now = option("--now", metavar="TIME", help="With --from: what has started by then stays.")
with_freeze = option(
    "--freeze",
    metavar="TIME",
    help="With --from: what starts within this time after --now stays too.",
)
