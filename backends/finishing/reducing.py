"""Takes out of a valid schedule what it does not need: idle batches, surplus and cleanings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from plantc.backends.finishing.idle_batches import drop_idle_batches
from plantc.backends.finishing.lots.cleanings import needless_cleanings
from plantc.backends.finishing.pruning import prune_batches
from plantc.backends.finishing.retiming import FEATURES
from plantc.backends.finishing.trials import Trials
from plantc.backends.finishing.trimming import drop_and_trim, trim_surplus
from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import Plant
from plantc.schedule.checker import Verdict
from plantc.schedule.types import CleaningRun, Schedule

_TWO_ROUNDS = frozenset(
    {
        Feature.LINES,
        Feature.REST,
        Feature.SHELF_LIFE,
        Feature.TANKS,
        Feature.QUANTITY_RANGES,
        Feature.ORDER_SUPPLIES,
    }
)
"""With these, trimming often leaves a batch that can go, so dropping is tried again after it."""
_FEATURES = FEATURES | {Feature.REWARDED_DELAY, Feature.FACTS, Feature.OPEN_FACTS}


def reduced(plant: Plant, schedule: Schedule, verdict: Verdict) -> Schedule:
    """A schedule that is valid and no worse, or the same object if nothing can go.

    The schedule must be valid, not cyclic, and list its batches by start.
    """
    if not _FEATURES.issuperset(features_used(plant)):
        return schedule
    trials = Trials(plant, schedule, verdict)
    _drop_batches(trials)
    untrimmed = trials.schedule
    trim_surplus(trials)
    if trials.schedule is not untrimmed and not _TWO_ROUNDS.isdisjoint(features_used(plant)):
        _drop_batches(trials)
    if trials.schedule.cleanings:
        _drop_cleanings(trials)
    return trials.schedule


def _drop_batches(trials: Trials) -> None:
    drop_idle_batches(trials)
    prune_batches(trials)
    if trials.plant.tanks:
        drop_and_trim(trials)


def _drop_cleanings(trials: Trials) -> None:
    """Drops the needless cleanings at once, or else one by one, as some may earn at their price."""

    def without(gone: Collection[CleaningRun]) -> Schedule:
        kept = Counter(trials.schedule.cleanings) - Counter(gone)
        return replace(trials.schedule, cleanings=tuple(kept.elements()))

    trials.renew_budget(least=4)
    needless = needless_cleanings(trials.balance.timeline)
    if needless and not trials.accepts(without(needless)):
        for cleaning in needless[: trials.checks_left]:
            trials.accepts(without([cleaning]))
