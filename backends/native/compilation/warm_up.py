"""Compiles every hot loop ahead of time, by solving a tiny plant of each kind.

None may be so easy that its first schedule is proved, as the search would then not run.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator

from plantc.backends import dispatch
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.compiler.lowering.statements import compile_plant
from plantc.grammar.source import Source

_ORDERS = "material A, B; unit U; order A: 3 of A, due 1; order B: 3 of B, due 1\n"
_TASKS = "".join(f"task {n} {{ makes {n}; on U: size 2, time 1 }}\n" for n in "AB")
_RECIPES = "".join(
    f"recipe {n} {{ makes {n}; size 2; step a {{ on U: time 1 }}; step b {{ on U: time 1 }} }}\n"
    for n in "AB"
)
_PLANTS = {
    "tasks": f"{_ORDERS}{_TASKS}minimize tardiness",
    "recipes and networks": f"{_ORDERS}{_RECIPES}minimize makespan",
    "calendars and utilities": f"{_ORDERS}{_TASKS}minimize tardiness".replace(
        "U;", "U: down 0..1;"
    ),
    "just-in-time plants": f"{_ORDERS}{_TASKS}".replace("due 1", "due 1.5, holding 1, backlog 2")
    + "minimize holding + backlog",
    "cycles": "cycle; unit U; changeover { A -> B: time 0.3, cost 5 }\n"
    "material A: demand 0.25, holding 1; material B: demand 0.7, holding 3\n"
    + _TASKS.replace("time 1", "time 1, setup cost 9")
    + "minimize cost + holding",
}


def warm_up() -> Iterator[str]:
    """Yields each kind as it begins."""
    for kind, text in _PLANTS.items():
        yield kind
        plant, _ = compile_plant(Source(text, kind), {})
        dispatch.run(
            Request(plant, 0, "native", "search", work_limit=0.5),
            Incumbent(plant),
            threading.Event(),
        )
