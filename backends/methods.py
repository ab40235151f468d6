"""The methods, the features that each honours, and the refusal of the others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from plantc.backends.formulations import cluster, cycle, events, grid, precedence
from plantc.backends.formulations.base import Formulation, Options
from plantc.backends.program import Target
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import Diagnostic, UnsupportedError, listing

BACKENDS = ("auto", *TARGETS, "native")


@dataclass(frozen=True)
class Method:
    """A method's name, and the features that it honours. It refuses a plant with any other."""

    name: str
    features: frozenset[Feature]


@dataclass(frozen=True)
class Exact(Method):
    """A formulation, which runs on each solver backend."""

    formulate: Callable[[Plant, Options, Target], Formulation]
    suits: Callable[[Plant, Options, Target], bool] = lambda *_: True
    """Whether it is a good default for a plant that it can express."""


@dataclass(frozen=True)
class Native(Method):
    """A method that makes schedules by itself, with no formulation of the whole plant."""

    module: str
    """Its module under `backends.native`, with a function `solve(request, incumbent, stop)`."""


# Each set lists what is in, so that a new feature is refused until a method honours it.
_SINGLE_STAGE = frozenset({Feature.NO_CYCLE, Feature.RELEASES, Feature.VALUE})
_TANKS = frozenset(
    {
        Feature.NO_CYCLE,
        Feature.UNEVEN_STEPS,
        Feature.NETWORK,
        Feature.OVERFULL_FEED,
        Feature.FLEXIBLE_PROPORTIONS,
        Feature.DELAYED_OUTPUT,
    }
)
_EQUIPMENT = frozenset(
    {Feature.OPENING_STATE, Feature.DOWNTIME, Feature.UTILITIES, Feature.CAMPAIGNS}
)
_DELIVERIES = frozenset({Feature.SUPPLIES, Feature.PENALTIES, Feature.PICKUPS})
_INSERTION = frozenset({Feature.NO_CYCLE, Feature.RECIPES, Feature.RELEASES, Feature.UNEVEN_STEPS})
_FREE = frozenset({Feature.FREE_CYCLE})
_FIXED = frozenset({Feature.FIXED_CYCLE})
_JUST_IN_TIME = frozenset({Feature.NO_CYCLE, Feature.HOLDING, Feature.RELEASES})
_TASKS = _SINGLE_STAGE | _TANKS | _EQUIPMENT | _DELIVERIES | {Feature.HOLDING}
_EVENTS = _TANKS | {Feature.VALUE, Feature.OPENING_STATE}
_GENERAL = _TASKS | {Feature.RECIPES, Feature.PAST}
_PRICES_AND_DELIVERIES = frozenset(
    {Feature.PRICES, Feature.QUANTITY_RANGES, Feature.EARLINESS, Feature.ORDER_SUPPLIES}
)
_GRID = _TASKS | _PRICES_AND_DELIVERIES
_PROCESS_PLANTS = _PRICES_AND_DELIVERIES | frozenset(
    {
        Feature.LINES,
        Feature.REST,
        Feature.SHELF_LIFE,
        Feature.TANKS,
        Feature.LEAST_WAITS,
        Feature.JUNCTION_STOPS,
        Feature.CLEANING,
    }
)
_BATCH_STATEMENTS = frozenset({Feature.PINS, Feature.FACTS, Feature.OPEN_FACTS})

EXACT = {
    method.name: method
    for method in (
        Exact("cluster", _SINGLE_STAGE | {Feature.OPENING_STATE}, cluster.formulate, cluster.suits),
        Exact("grid", _GRID, grid.formulate, grid.suits),
        Exact("events", _EVENTS, events.formulate, suits=lambda *_: False),
        Exact("precedence", _GENERAL | _PROCESS_PLANTS | _BATCH_STATEMENTS, precedence.formulate),
        Exact("cycle", _FREE | _FIXED, cycle.formulate),
    )
}
"""The formulations, in order of preference."""
_SEARCH = _GENERAL | _PROCESS_PLANTS | {Feature.PINS, Feature.FACTS, Feature.OPEN_FACTS}
NATIVE = {
    method.name: method
    for method in (
        Native("cyclic", _TANKS, "networks.cyclic"),
        Native("priority", _TANKS, "networks.cyclic"),
        Native("windows", _GRID, "windows.method"),
        *(
            Native(name, _INSERTION, "recipes.least_slack")
            for name in ("least-slack", "edd", "soq")
        ),
        *(
            Native(name, _JUST_IN_TIME, "just_in_time.heuristics")
            for name in ("iterative", "serial", "greedy")
        ),
        *(Native(name, _FREE, "cycles.heuristics") for name in ("model-based", "feasibility")),
        *(Native(name, _FIXED, "cycles.heuristics") for name in ("operational", "backward")),
        Native("search", _SEARCH | _FREE | _FIXED, "search.method"),
    )
}
METHODS: dict[str, Method] = {**EXACT, **NATIVE}


def able(plant: Plant) -> list[str]:
    """The names of the methods that honour every feature of the plant."""
    used = features_used(plant)
    return [name for name, method in METHODS.items() if method.features.issuperset(used)]


def choose(plant: Plant, name: str | None, options: Options) -> Exact:
    """The named formulation or else the best one."""
    found = [EXACT[each] for each in honouring(plant, [name] if name else list(EXACT))]
    suited = (method for method in found[:-1] if method.suits(plant, options, TARGETS["pyomo"]))
    return next(suited, found[-1])


def honouring(plant: Plant, names: Sequence[str]) -> list[str]:
    """Those of the methods that would ignore no feature. Raises if there is none."""
    used = features_used(plant)
    others = able(plant)
    found = [name for name in names if name in others]
    if found:
        return found
    # The nearest method is one for this kind of plant, cyclic or not, that lacks the least.
    kinds = used.keys() & (_FREE | _FIXED | {Feature.NO_CYCLE})
    honoured = max(
        (METHODS[name].features for name in names),
        key=lambda features: (kinds <= features, len(features & used.keys())),
    )
    kind = "native method" if names[0] in NATIVE else "formulation"
    who = f"no {kind} can express" if len(names) > 1 else f"the method `{names[0]}` cannot express"
    hint = "no method in this version of plantc can; `check` and `verify` do cover it"
    if others:
        hint = f"use {listing((f'`--method {name}`' for name in others), 'or')}"
    raise UnsupportedError(
        Diagnostic("error", f"{who} {feature.value}", span, hint)
        for feature, span in used.items()
        if feature not in honoured
    )
