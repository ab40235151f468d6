"""The arguments for a bound, or for `infeasible`, that need no formulation to be solved.

They are for plants with no `cycle`, unless they say otherwise.
"""

from __future__ import annotations

from plantc.compiler.plant.features import Feature
from plantc.compiler.proofs.argument import Argument

# These groups only shorten the lists below. A new feature joins no group: it is added to each
# argument on its own, once that argument has been checked against it.
_BATCHES = frozenset(
    {
        Feature.NO_CYCLE,
        Feature.RECIPES,
        Feature.NETWORK,
        Feature.FLEXIBLE_PROPORTIONS,
        Feature.UNEVEN_STEPS,
        Feature.RELEASES,
        Feature.OPENING_STATE,
        Feature.DOWNTIME,
        Feature.UTILITIES,
        Feature.SUPPLIES,
        Feature.PENALTIES,
    }
)
_STOCK_TIMING = frozenset({Feature.OVERFULL_FEED, Feature.DELAYED_OUTPUT, Feature.PICKUPS})
_OBJECTIVES = frozenset({Feature.HOLDING, Feature.VALUE, Feature.REWARDED_DELAY})
_DELAYS_AND_PRICES = frozenset(
    {
        Feature.LEAST_WAITS,
        Feature.JUNCTION_STOPS,
        Feature.CLEANING,
        Feature.PRICES,
        Feature.EARLINESS,
    }
)
"""These only rule out schedules or price them. Amounts move as they would without them."""
_LOTS = frozenset({Feature.TANKS, Feature.REST})
_PARTIAL_DEMAND = frozenset({Feature.QUANTITY_RANGES, Feature.ORDER_SUPPLIES})
_WHOLE_BATCHES = (
    _BATCHES | _STOCK_TIMING | _OBJECTIVES | _DELAYS_AND_PRICES | {Feature.CAMPAIGNS, Feature.PAST}
)
_TOTALS = _WHOLE_BATCHES | _LOTS | _PARTIAL_DEMAND | {Feature.LINES, Feature.SHELF_LIFE}
_JUST_IN_TIME = frozenset({Feature.NO_CYCLE, Feature.HOLDING, Feature.RELEASES})

EARLIEST_STARTS = Argument("earliest starts", _TOTALS | {Feature.PINS})
"""A batch that is not empty starts once its feeds can be there, and an order needs a source."""

SMALL_TANKS = Argument("small tanks", _WHOLE_BATCHES | _LOTS | _PARTIAL_DEMAND)
"""What passes a tank in one instant is limited by its capacity and by one batch on each unit."""

FITTING_SIZES = Argument("fitting sizes", _TOTALS | {Feature.PINS})
"""A step fits between two stops of its unit, and uses no more of a utility than there ever is."""

CLASHING_PINS = Argument(
    "clashing pins", _TOTALS | {Feature.PINS, Feature.FACTS, Feature.OPEN_FACTS}
)
"""A step with a pinned unit and start needs that unit for at least its shortest time."""

MATERIAL_BALANCE = Argument("material balance", _TOTALS | {Feature.PINS})
"""The totals of a schedule leave each closing stock between 0 and its capacity."""

BALANCED_SIZES = Argument("balanced sizes", _TOTALS | {Feature.PINS})
"""No batch is larger than the most that the material balance allows its process in all."""

OVERLOADED_STRETCH = Argument(
    "overloaded stretch", (_WHOLE_BATCHES - {Feature.PAST}) | {Feature.TANKS}
)
"""The batches that fit into a stretch of time cannot do what has to be done in it."""

WORKLOAD = Argument("workload", _WHOLE_BATCHES)
"""No schedule ends before its busiest unit has done the work that the material balance needs."""

HEADS_AND_TAILS = Argument("heads and tails", _TOTALS | {Feature.PINS})
"""No schedule ends before a group of units has done its work, with the steps before and after."""

OVERDUE_WORK = Argument("overdue work", _TOTALS | {Feature.PINS})
"""An order is as late as it would be alone, and work that does not fit leaves orders open."""

LEAST_COSTS = Argument("least costs", _TOTALS | {Feature.PINS})
"""A schedule pays for the batches that it needs, and for turning to each of their processes."""

CAPACITY_PROGRAM = Argument("capacity program", _TOTALS | {Feature.PINS})
"""The batches that have ended by each of some times fit on their units, and balance materials."""

LINEAR_RELAXATION = Argument("linear relaxation", _TOTALS | {Feature.PINS})
"""A formulation that holds the whole model gives a bound when its whole numbers are relaxed."""

EARLY_ORDERS = Argument("early orders", _WHOLE_BATCHES - {Feature.PAST, Feature.REWARDED_DELAY})
"""The optimum of a plant with some of its orders left out is a bound on their lateness."""

OBJECTIVE_STEPS = Argument(
    "objective steps",
    _BATCHES
    | _STOCK_TIMING
    | {Feature.HOLDING, Feature.VALUE, Feature.CAMPAIGNS, Feature.LEAST_WAITS}
    | {Feature.EARLINESS, Feature.ORDER_SUPPLIES},
)
"""Where some optimum is a multiple of a step, a bound can be rounded up to that step."""

DOMINANCE = Argument("dominance", _JUST_IN_TIME)
"""With lower rates that obey the dominance condition, filling orders by due date is optimal."""

PRICED_ORDERS = Argument("priced orders", _JUST_IN_TIME)
"""The Lagrangian relaxation in which an order pays for its amounts, and need not be filled."""

LIFTED_LIMITS = Argument(
    "lifted limits",
    _BATCHES
    | _STOCK_TIMING
    | _OBJECTIVES
    | {Feature.CAMPAIGNS, Feature.PAST, Feature.FREE_CYCLE, Feature.FIXED_CYCLE}
    | _DELAYS_AND_PRICES
    | _LOTS
    | _PARTIAL_DEMAND
    | {Feature.LINES, Feature.SHELF_LIFE}
    | {Feature.PINS, Feature.FACTS},
)
"""A plant has no schedule if it has none with some limits lifted. It holds for cycles too."""

_OUTSIDE_TANKS = _PARTIAL_DEMAND | {Feature.LINES, Feature.REST, Feature.SHELF_LIFE}

LAST_DEADLINE = Argument(
    "last deadline", _BATCHES | _DELAYS_AND_PRICES | _OUTSIDE_TANKS | {Feature.CAMPAIGNS}
)
"""If a plant has a schedule, it has one that ends by the last deadline."""

NEEDED_PROCESSES = Argument(
    "needed processes",
    _BATCHES
    | (_DELAYS_AND_PRICES - {Feature.CLEANING})
    | _OUTSIDE_TANKS
    | {Feature.DELAYED_OUTPUT, Feature.PICKUPS},
)
"""If a plant has a schedule, it has one without the processes that lead to no order."""
