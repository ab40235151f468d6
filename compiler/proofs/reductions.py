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
_TIMING = frozenset({Feature.LINES, Feature.LEAST_WAITS, Feature.JUNCTION_STOPS})
_UPKEEP = frozenset({Feature.CLEANING, Feature.PRICES})
_AGEING = frozenset({Feature.REST, Feature.SHELF_LIFE})
_SHORT_OR_EARLY = frozenset({Feature.QUANTITY_RANGES, Feature.EARLINESS})
_PROCESS_PLANTS = (
    _TASKS_AND_RECIPES
    | _TIMING
    | _UPKEEP
    | _AGEING
    | _SHORT_OR_EARLY
    | {Feature.TANKS, Feature.ORDER_SUPPLIES}
)
_STATED = frozenset({Feature.PINS, Feature.FACTS})

ROOM_FOR_BATCHES = Argument("room for batches", _PROCESS_PLANTS | _STATED)
NEEDED_BATCHES = Argument(
    "needed batches",
    _NO_TANKS
    | _TIMING
    | _UPKEEP
    | _AGEING
    | _SHORT_OR_EARLY
    | _DELIVERIES
    | _STATED
    | {Feature.ORDER_SUPPLIES},
)
BRIDGES = Argument("bridges", NEEDED_BATCHES.features)
POOLED_LOADS = Argument(
    "pooled loads", (_NO_TANKS - {Feature.HOLDING}) | _TIMING | _STATED | {Feature.QUANTITY_RANGES}
)
ENOUGH_LOTS = Argument("enough lots", _PROCESS_PLANTS | _STATED)

NEEDED_SIZE = Argument(
    "needed size", _NO_TANKS | _TIMING | _UPKEEP | _SHORT_OR_EARLY | _AGEING | _STATED
)
FORCED_SIZE = Argument(
    "forced size",
    _TASKS_AND_RECIPES | _TIMING | _SHORT_OR_EARLY | _STATED | {Feature.ORDER_SUPPLIES},
)
LOT_SIZES = Argument("lot sizes", _PROCESS_PLANTS | {Feature.PINS})

DERIVED_HORIZON = Argument("derived horizon", _PROCESS_PLANTS | _STATED)
LONGER_MAKESPAN = Argument("longer makespan", _PROCESS_PLANTS | _STATED)
EMPTY_BATCHES = Argument("empty batches", _TASKS | _SHORT_OR_EARLY | {Feature.ORDER_SUPPLIES})
CUTOFF = Argument("cutoff", _PROCESS_PLANTS | _STATED)

ORDER_QUEUE = Argument(
    "order queue",
    (_NO_TANKS - {Feature.HOLDING, Feature.PAST}) | _DELIVERIES | _TIMING | _UPKEEP,
    rests_on=(NEEDED_BATCHES,),
)
SWAPPED_AMOUNTS = Argument(
    "swapped amounts", (_PROCESS_PLANTS - {Feature.HOLDING, Feature.EARLINESS}) | _STATED
)
RELAXED_FILLING = Argument("relaxed filling", _PROCESS_PLANTS | _STATED)

SIZE_STEPS = Argument("size steps", _NO_TANKS | _TIMING | _UPKEEP | _SHORT_OR_EARLY | _STATED)
AMOUNT_STEPS = Argument("amount steps", _PROCESS_PLANTS | _STATED)
TIME_STEPS = Argument("time steps", _PROCESS_PLANTS | _STATED)
TIME_GRID = Argument(
    "time grid", _TASKS | _SHORT_OR_EARLY | {Feature.PRICES, Feature.ORDER_SUPPLIES}
)

CLUSTERS = Argument(
    "clusters",
    frozenset({Feature.NO_CYCLE, Feature.RELEASES, Feature.VALUE, Feature.OPENING_STATE}),
    rests_on=(NEEDED_BATCHES,),
)
INDEPENDENT_PARTS = Argument(
    "independent parts", _TASKS | _TIMING | _SHORT_OR_EARLY | {Feature.RECIPES, Feature.PRICES}
)
ORDERED_SLOTS = Argument("ordered slots", _PROCESS_PLANTS | _STATED)
PAIRWISE_CHANGEOVERS = Argument("pairwise changeovers", _PROCESS_PLANTS | _STATED)
WORKLOAD_CUTS = Argument("workload cuts", _PROCESS_PLANTS | _STATED)

NEVER_NEGATIVE = Argument(
    "never negative",
    _PROCESS_PLANTS
    | {Feature.FREE_CYCLE, Feature.FIXED_CYCLE}
    | {Feature.PINS, Feature.FACTS, Feature.OPEN_FACTS},
)
