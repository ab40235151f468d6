"""Takes out of a valid schedule what it does not need: idle batches, then surplus."""

from __future__ import annotations

from plantc.backends.finishing.idle_batches import drop_idle_batches
from plantc.backends.finishing.pruning import prune_batches
from plantc.backends.finishing.retiming import FEATURES
from plantc.backends.finishing.trials import Trials
from plantc.backends.finishing.trimming import trim_surplus
from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import Plant
from plantc.schedule.checker import Verdict
from plantc.schedule.types import Schedule


def reduced(plant: Plant, schedule: Schedule, verdict: Verdict) -> Schedule:
    """A schedule that is valid and no worse, or the same object if nothing can go.

    The schedule must be valid, not cyclic, and list its batches by start.
    """
    if not (FEATURES | {Feature.REWARDED_DELAY}).issuperset(features_used(plant)):
        return schedule
    trials = Trials(plant, schedule, verdict)
    drop_idle_batches(trials)
    prune_batches(trials)
    trim_surplus(trials)
    return trials.schedule
