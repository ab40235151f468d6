"""The routes that a list may use for each process."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from random import Random
from typing import NamedTuple

from plantc.backends.native.recipes.board import Template
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.routes import Route, Router
from plantc.compiler.plant.types import Plant, Process, Range
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.early_moves import EarlyMoves
from plantc.schedule.types import Batch, Schedule

_MOST_ROUTES = 32
"""A recipe with more gets those in use, some like them, and some at random."""

RouteKey = tuple[str, frozenset[tuple[str, str]], frozenset[tuple[str, str | None]], bool]
"""A process, its units, its junctions, and whether any load moves early."""


class Way(NamedTuple):
    template: Template
    choices: Mapping[str, Choice]
    """By step."""
    least: float
    most: float

    @property
    def last(self) -> Choice:
        return self.choices[self.template.process.last_step.name]

    @property
    def key(self) -> RouteKey:
        route = self.template.route
        used = frozenset(pair for pair in route.junctions.items() if pair[1])
        return route.process.name, frozenset(route.units.items()), used, bool(self.template.early)


def key_of(batch: Batch) -> RouteKey:
    units = frozenset((run.step, run.unit) for run in batch.steps)
    return (
        batch.process,
        units,
        frozenset((t.source, t.junction) for t in batch.transfers if t.junction),
        any(transfer.junction is None for transfer in batch.transfers),
    )


def ways_of(
    choices: Choices, process: Process, known: Schedule | None, random: Random
) -> list[Way]:
    plant = choices.plant
    found: list[Way] = []
    on = {(choice.step.name, choice.unit): choice for choice in choices.all_of(process.name)}
    committed = plant.past.of(process.name) if plant.past else []
    early = _early_steps(plant, process, committed)
    for route in _routes(Router(plant, process), process, known, committed, random):
        if all(pair in on for pair in route.units.items()):
            own = {step: on[step, unit] for step, unit in route.units.items()}
            least, most = max(c.least for c in own.values()), min(c.most for c in own.values())
            if least <= most:
                templates = _templates(plant, route, early)
                found += (Way(each, own, float(least), float(most)) for each in templates)
    return found


def _early_steps(plant: Plant, process: Process, committed: list[Commitment]) -> set[str]:
    """The steps whose loads can gain by an early move, or have one in an earlier plan."""
    moves = EarlyMoves(plant)
    found = {name for name, step in process.steps.items() if moves.can_pay(process, step)}
    for batch in committed:
        found.update(name for name, transfer in batch.transfers.items() if transfer.place is None)
    return found


def _templates(plant: Plant, route: Route, early: set[str]) -> Iterator[Template]:
    """A route with its branches in either order, and with its loads moving late or early."""
    has_branches = any(len(step.predecessors) > 1 for step in route.process.steps.values())
    orders = (False, True) if has_branches else (False,)
    yield from (Template(plant, route, reverse) for reverse in orders)
    if unpiped := {name for name in early if not route.junctions[name]}:
        yield from (Template(plant, route, reverse, unpiped) for reverse in orders)


def _routes(
    router: Router,
    process: Process,
    known: Schedule | None,
    committed: list[Commitment],
    random: Random,
) -> Iterator[Route]:
    listed = list(islice(router.routes(), _MOST_ROUTES + 1 if process.is_recipe else None))
    if len(listed) <= _MOST_ROUTES or not process.is_recipe:
        yield from listed
        return
    batches = [b for b in (known.batches if known else ()) if b.process == process.name]
    for batch in {key_of(batch): batch for batch in batches}.values():
        junctions = dict.fromkeys(process.steps) | {t.source: t.junction for t in batch.transfers}
        units = {run.step: run.unit for run in batch.steps}
        yield Route(process, {step: units[step] for step in process.steps}, junctions, Range())
    for pairs in {tuple(batch.units.items()): None for batch in committed}:
        yield from islice(router.routes(None, lambda *key, pairs=pairs: key not in pairs), 4)
    for index in range(_MOST_ROUTES):
        ranks = {
            (step, unit): random.random() for step, fits in router.fits.items() for unit in fits
        }
        if batches and index % 4:
            steps = list(random.choice(batches).steps)
            random.shuffle(steps)
            ranks |= {(run.step, run.unit): -1 if at else 2 for at, run in enumerate(steps)}
        yield from islice(router.routes(None, lambda *key, ranks=ranks: ranks[key]), 1)
