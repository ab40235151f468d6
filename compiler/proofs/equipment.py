"""The arguments about recipes, stops and utilities."""

from __future__ import annotations

from plantc.compiler.plant.features import Feature
from plantc.compiler.proofs.argument import Argument

ROUTES = Argument(
    "routes",
    frozenset(
        {
            Feature.NO_CYCLE,
            Feature.FIXED_CYCLE,
            Feature.FREE_CYCLE,
            Feature.RECIPES,
            Feature.NETWORK,
            Feature.OVERFULL_FEED,
            Feature.FLEXIBLE_PROPORTIONS,
            Feature.DELAYED_OUTPUT,
            Feature.UNEVEN_STEPS,
            Feature.HOLDING,
            Feature.REWARDED_DELAY,
            Feature.RELEASES,
            Feature.VALUE,
            Feature.OPENING_STATE,
            Feature.DOWNTIME,
            Feature.UTILITIES,
            Feature.SUPPLIES,
            Feature.CAMPAIGNS,
            Feature.PENALTIES,
            Feature.PICKUPS,
            Feature.PAST,
            Feature.LINES,
            Feature.REST,
            Feature.SHELF_LIFE,
            Feature.TANKS,
            Feature.LEAST_WAITS,
            Feature.JUNCTION_STOPS,
            Feature.CLEANING,
            Feature.PRICES,
            Feature.QUANTITY_RANGES,
            Feature.EARLINESS,
            Feature.ORDER_SUPPLIES,
            Feature.PINS,
        }
    ),
)
"""A step needs only the units and sizes that pipes can bring a load to, and take it on from."""

LATE_MOVES = Argument(
    "late moves",
    frozenset(
        {
            Feature.NO_CYCLE,
            Feature.RECIPES,
            Feature.NETWORK,
            Feature.OVERFULL_FEED,
            Feature.FLEXIBLE_PROPORTIONS,
            Feature.DELAYED_OUTPUT,
            Feature.UNEVEN_STEPS,
            Feature.HOLDING,
            Feature.RELEASES,
            Feature.VALUE,
            Feature.OPENING_STATE,
            Feature.DOWNTIME,
            Feature.UTILITIES,
            Feature.SUPPLIES,
            Feature.CAMPAIGNS,
            Feature.PENALTIES,
            Feature.PICKUPS,
            Feature.LINES,
            Feature.REST,
            Feature.SHELF_LIFE,
            Feature.TANKS,
            Feature.LEAST_WAITS,
            Feature.JUNCTION_STOPS,
            Feature.CLEANING,
            Feature.PRICES,
            Feature.QUANTITY_RANGES,
            Feature.EARLINESS,
            Feature.ORDER_SUPPLIES,
        }
    ),
)
"""A load with no junction moves as its next step starts.

`presolve/early_moves.py` has the conditions.
"""

IDLE_OPENING = Argument(
    "idle opening",
    frozenset(
        {
            Feature.NO_CYCLE,
            Feature.RECIPES,
            Feature.UNEVEN_STEPS,
            Feature.RELEASES,
            Feature.OPENING_STATE,
            Feature.DOWNTIME,
            Feature.UTILITIES,
            Feature.PENALTIES,
        }
    ),
)
"""Where each batch serves an order, no step starts before the first release."""
