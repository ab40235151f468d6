"""The arguments on which the status and the bound of a cyclic plant rest."""

from __future__ import annotations

from plantc.compiler.plant.features import Feature
from plantc.compiler.proofs.argument import Argument

_PLAIN_CYCLES = frozenset({Feature.FIXED_CYCLE, Feature.FREE_CYCLE})
_ANY_TASKS = _PLAIN_CYCLES | {
    Feature.RECIPES,
    Feature.FLEXIBLE_PROPORTIONS,
    Feature.DELAYED_OUTPUT,
    Feature.UNEVEN_STEPS,
}

CYCLE_LOAD = Argument("cycle load", _ANY_TASKS | {Feature.REWARDED_DELAY})
"""A unit with more batches and setups than time has no schedule."""

WHOLE_BATCHES = Argument("whole batches", _ANY_TASKS | {Feature.REWARDED_DELAY})
"""The length of a cycle fixes the batches of a product that cannot be thrown away."""

LAGRANGIAN_BOUND = Argument("Lagrangian bound", _ANY_TASKS)
"""No cycle costs less than its products would, if each planned alone and paid for its time."""

SIDE_TASK_SIZE = Argument("side task size", _ANY_TASKS)
"""A side task whose time does not depend on its size needs only its cheapest size."""

SIDE_TASK_BATCHES = Argument("side task batches", _PLAIN_CYCLES)
"""A side task that earns nothing is needed at most once after each batch of another kind."""

LOWEST_STOCK = Argument("lowest stock", _PLAIN_CYCLES)
"""A cycle need not open with more stock than it uses."""

CYCLE_ORIGIN = Argument("cycle origin", _PLAIN_CYCLES)
"""Each unit's cycle can be turned so that it opens with a setup of its first product."""

SAW_TEETH_CUT = Argument("saw teeth", _PLAIN_CYCLES)
"""No campaign holds less stock than if it began with none."""

CYCLE_TIME_STEP = Argument("cycle time step", _PLAIN_CYCLES)
"""Some best cycle has all of its times on the common step of the plant's times."""
