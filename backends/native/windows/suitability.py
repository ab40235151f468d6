"""The plants on which `windows` is worth a trial, and the formulation that it uses for each."""

from __future__ import annotations

from itertools import product

from plantc.backends.formulations.events.formulation import guessed_events
from plantc.backends.methods import able
from plantc.compiler.bounds.reachability import has_tight_tanks
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.horizon import grid_horizon
from plantc.compiler.presolve.integer_steps import common_step

# With more possible starts than these, one window takes seconds.
_MOST_STARTS_AT_EVENTS = 1_000
_MOST_STARTS_ON_A_GRID = 4_000
_MOST_STARTS_AMONG_TIGHT_TANKS = 100
"""With fixed times and more starts, `priority` finds schedules where relax-and-fix finds none."""


def uses_events(plant: Plant) -> bool:
    """Whether event points suit a plant better than a grid.

    They do where times depend on sizes, which a grid must round. They do for the makespan too, as
    all later batches can follow a change and keep their event points.
    """
    if "events" not in able(plant):
        return False
    return _times_vary(Choices(plant)) or "makespan" in plant.objectives[0].penalties


def suits_windows(plant: Plant) -> bool:
    """Whether the plant is a network whose program HiGHS can solve several times a second."""
    if "windows" not in able(plant):
        return False
    choices = Choices(plant)
    modes = len(list(choices))
    if not (choices.is_network and modes):
        return False
    if uses_events(plant):
        is_rigid = has_tight_tanks(plant) and not _times_vary(choices)
        most = _MOST_STARTS_AMONG_TIGHT_TANKS if is_rigid else _MOST_STARTS_AT_EVENTS
        return modes * guessed_events(choices) <= most
    if _has_gaps(choices) or _times_vary(choices):
        return False
    return starts_on_a_grid(choices) <= _MOST_STARTS_ON_A_GRID


def starts_on_a_grid(choices: Choices) -> float:
    """About how many batches a grid could start, where times are fixed."""
    step = choices.plant.time_resolution or common_step(choice.longest for choice in choices)
    return float(len(list(choices)) * grid_horizon(choices, 0, 0).horizon / step)


def _times_vary(choices: Choices) -> bool:
    return any(choice.shortest < choice.longest for choice in choices)


def _has_gaps(choices: Choices) -> bool:
    """Whether some unit has changeovers or setups, which make a grid's program much larger."""
    pairs = (pair for on_unit in choices.on.values() for pair in product(on_unit, repeat=2))
    gaps = (choices.gap(before, after) for before, after in pairs)
    return any(gap is None or gap.time or gap.cost for gap in gaps)
