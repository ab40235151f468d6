"""Puts batches back where an earlier plan had them, wherever that loses nothing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

from plantc.backends.finishing.trials import Trials
from plantc.compiler.plant.types import Plant
from plantc.schedule.changes import matches
from plantc.schedule.checker import check_schedule
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, Schedule


def without_needless_changes(
    plant: Plant, schedule: Schedule, plan: Schedule, is_over: Callable[[], bool]
) -> Schedule:
    """A valid schedule that is no worse and nearer to the `plan`, or else the same object.

    A batch goes back together with the batches that have taken its place.
    """
    if is_over():
        return schedule
    trials = Trials(plant, schedule, check_schedule(plant, schedule))
    changed = dict(_as_planned(plant, schedule, plan))
    while changed:
        before, tried = len(changed), set[frozenset[str]]()
        groups = list(_groups(trials.schedule, changed))
        for group in sorted(groups, key=len):
            left = frozenset(group & changed.keys())
            if left and left not in tried:
                tried.add(left)
                if is_over():
                    return trials.schedule
                if trials.accepts(_with(trials.schedule, {name: changed[name] for name in left})):
                    changed = {name: old for name, old in changed.items() if name not in left}
        if len(changed) == before:
            break
    return trials.schedule


def _as_planned(plant: Plant, schedule: Schedule, plan: Schedule) -> Iterator[tuple[str, Batch]]:
    """The id of each batch that has changed, with the plan's batch that it stands for."""
    assert plant.past
    matched, old = matches(plant.past, schedule), {batch.id: batch for batch in plan.batches}
    taken = {match.commitment.id for match in matched.values()} | plant.fixed_ids
    unmatched = defaultdict(list)
    for planned in plant.past.planned:
        if planned.id not in taken:
            unmatched[planned.process].append(old[planned.id])
    for batch in schedule.batches:
        if batch.id in plant.fixed_ids:
            continue
        if batch.id in matched:
            if matched[batch.id].cost:
                yield batch.id, old[matched[batch.id].commitment.id]
        elif candidates := unmatched[batch.process]:
            nearest = min(
                candidates,
                key=lambda each: (differs(each.size, batch.size), abs(each.start - batch.start)),
            )
            candidates.remove(nearest)
            yield batch.id, nearest


def _groups(schedule: Schedule, changed: Mapping[str, Batch]) -> Iterator[set[str]]:
    """Each changed batch with all that must make way for it, unless one of them cannot."""
    runs = defaultdict(list)
    for batch in schedule.batches:
        for run in batch.steps:
            runs[run.unit].append((run.start, run.end, batch.id))
    in_the_way = {
        name: {
            other
            for run in old.steps
            for start, end, other in runs[run.unit]
            if start < run.end
            and run.start < end
            and exceeds(min(end, run.end), max(start, run.start))
        }
        for name, old in changed.items()
    }
    for name in changed:
        group = _closure(name, in_the_way)
        if group is not None:
            yield group


def _closure(name: str, in_the_way: Mapping[str, Collection[str]]) -> set[str] | None:
    group, waiting = {name}, [name]
    while waiting:
        others = in_the_way.get(waiting.pop())
        if others is None:
            return None
        waiting += (other for other in others if other not in group)
        group.update(others)
    return group


def _with(schedule: Schedule, planned: Mapping[str, Batch]) -> Schedule:
    """The schedule with some batches as they were planned, under their present ids."""
    batches = (
        replace(planned[batch.id], id=batch.id) if batch.id in planned else batch
        for batch in schedule.batches
    )
    return replace(schedule, batches=tuple(sorted(batches, key=lambda batch: batch.start)))
