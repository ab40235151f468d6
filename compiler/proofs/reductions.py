"""The arguments by which a formulation may hold less than the model and still prove its optimum.

Each says that *some* best schedule has a certain form. docs/internals/proofs.md states each.
"""

from __future__ import annotations

from plantc.compiler.plant.features import Feature
from plantc.compiler.proofs.argument import Argument

# These groups are closed. A new feature is added to an argument, one argument at a time.
_ORDERS = frozenset(
    {Feature.NO_CYCLE, Feature.RELEASES, Feature.VALUE, Feature.HOLDING, Feature.UNEVEN_STEPS}
)
_EQUIPMENT = frozenset(
    {Feature.OPENING_STATE, Feature.DOWNTIME, Feature.UTILITIES, Feature.CAMPAIGNS}
)
_DELIVERIES = frozenset({Feature.SUPPLIES, Feature.PENALTIES, Feature.PICKUPS})
_TANKS = frozenset(
    {Feature.NETWORK, Feature.OVERFULL_FEED, Feature.FLEXIBLE_PROPORTIONS, Feature.DELAYED_OUTPUT}
)
_TASKS = _ORDERS | _EQUIPMENT | _DELIVERIES | _TANKS
_TASKS_AND_RECIPES = _TASKS | {Feature.RECIPES, Feature.PAST}
_NO_TANKS = _ORDERS | _EQUIPMENT | {Feature.RECIPES, Feature.PENALTIES, Feature.PAST}

ROOM_FOR_BATCHES = Argument("room for batches", _TASKS_AND_RECIPES)
NEEDED_BATCHES = Argument("needed batches", _NO_TANKS | {Feature.SUPPLIES, Feature.PICKUPS})
BRIDGES = Argument("bridges", NEEDED_BATCHES.features)
POOLED_LOADS = Argument("pooled loads", _NO_TANKS - {Feature.HOLDING})

NEEDED_SIZE = Argument("needed size", _NO_TANKS)
FORCED_SIZE = Argument("forced size", _TASKS_AND_RECIPES)

DERIVED_HORIZON = Argument("derived horizon", _TASKS_AND_RECIPES)
LONGER_MAKESPAN = Argument("longer makespan", _TASKS_AND_RECIPES)
EMPTY_BATCHES = Argument("empty batches", _TASKS)
CUTOFF = Argument("cutoff", _TASKS_AND_RECIPES)

ORDER_QUEUE = Argument(
    "order queue",
    NEEDED_BATCHES.features - {Feature.HOLDING, Feature.PAST},
    rests_on=(NEEDED_BATCHES,),
)
SWAPPED_AMOUNTS = Argument("swapped amounts", _TASKS_AND_RECIPES - {Feature.HOLDING})
RELAXED_FILLING = Argument("relaxed filling", _TASKS_AND_RECIPES)

SIZE_STEPS = Argument("size steps", _NO_TANKS)
AMOUNT_STEPS = Argument("amount steps", _TASKS_AND_RECIPES)
TIME_STEPS = Argument("time steps", _TASKS_AND_RECIPES)
TIME_GRID = Argument("time grid", _TASKS)

CLUSTERS = Argument(
    "clusters",
    frozenset({Feature.NO_CYCLE, Feature.RELEASES, Feature.VALUE, Feature.OPENING_STATE}),
    rests_on=(NEEDED_BATCHES,),
)
INDEPENDENT_PARTS = Argument("independent parts", _TASKS | {Feature.RECIPES})
ORDERED_SLOTS = Argument("ordered slots", _TASKS_AND_RECIPES)
PAIRWISE_CHANGEOVERS = Argument("pairwise changeovers", _TASKS_AND_RECIPES)
WORKLOAD_CUTS = Argument("workload cuts", _TASKS_AND_RECIPES)

NEVER_NEGATIVE = Argument(
    "never negative",
    _TASKS_AND_RECIPES
    | {Feature.FREE_CYCLE, Feature.FIXED_CYCLE, Feature.LINES, Feature.REST, Feature.SHELF_LIFE}
    | {Feature.TANKS, Feature.LEAST_WAITS, Feature.JUNCTION_STOPS, Feature.CLEANING}
    | {Feature.PRICES, Feature.QUANTITY_RANGES, Feature.EARLINESS, Feature.ORDER_SUPPLIES},
)
