"""Which plants are job shops."""

from __future__ import annotations

from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.plant.features import has_shop_floor_features
from plantc.compiler.plant.types import Plant


def is_shop(plant: Plant) -> bool:
    """Whether a plant is a flexible job shop, with the makespan as its first rank."""
    processes = plant.processes.values()
    recipes = [process for process in processes if process.is_recipe]
    steps = (step for process in processes for step in process.steps.values())
    return (
        set(plant.objectives[0].penalties) == {"makespan"}
        and bool(recipes)
        and not any(recipe.blocking or recipe.has_waits for recipe in recipes)
        and not any(mode.setup_time for step in steps for mode in step.modes.values())
        and not (plant.junctions or plant.changeover_rules or plant.time_resolution)
        and not (is_network(plant) or has_shop_floor_features(plant))
    )
