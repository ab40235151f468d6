"""Drops the batches that a schedule can do without."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from math import inf

from plantc.backends.finishing.allocation import allocate_in_turn, in_order_of_completion
from plantc.backends.finishing.tidy import is_better
from plantc.compiler.plant.types import Plant
from plantc.schedule.checker import Verdict, check_schedule
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Batch, Schedule, StepRun

_MARGIN = 1e-5


def without_idle_batches(plant: Plant, schedule: Schedule, verdict: Verdict) -> Schedule:
    """Drop batches for as long as the checker finds that nothing is lost."""
    dropped = True
    while dropped:  # a batch may fall idle once another is gone
        dropped, stocks = False, _Stocks(plant, schedule)
        for last in sorted(schedule.batches, key=lambda batch: -batch.end):
            for smaller in stocks.without(last):
                found = check_schedule(plant, smaller)
                if found.ok and not is_better(plant, verdict.objectives, found.objectives):
                    schedule, verdict, dropped = smaller, found, True
                    stocks = _Stocks(plant, schedule)
                    break
    return schedule


class _Stocks:
    """Rules out most batches at a glance, as checking the rest takes as long as the schedule."""

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self._plant, self._schedule = plant, schedule
        self._timeline = timeline = Timeline(plant, schedule)
        self._given: dict[tuple[str | None, str], float] = defaultdict(float)
        for entry in schedule.allocations:
            self._given[entry.batch, plant.orders[entry.order].material] += entry.quantity
        self._times, self._lowest, self._highest = {}, {}, {}
        for name in timeline.changes:
            times, _, levels = zip(*timeline.levels(name), strict=True)
            self._times[name] = times
            self._lowest[name] = list(accumulate(reversed(levels), min))[::-1]
            self._highest[name] = list(accumulate(reversed(levels), max))[::-1]
        self._arriving = defaultdict(list)
        for batch in schedule.batches:
            for name in batch.makes:
                if plant.materials[name].capacity is not None:
                    self._arriving[name, round(timeline.arrival(batch, name), 5)].append(batch)

    def without(self, last: Batch) -> Iterator[Schedule]:
        """The schedule less a batch, or less that and the batches that feed it just in time."""
        if last.id not in self._timeline.batches:
            return
        chain = [last]
        for batch in chain:
            if self._may_go(chain):
                yield from self._refilled(chain)
            feeding = (
                b for name in batch.takes for b in self._arriving[name, round(batch.start, 5)][:1]
            )
            chain += [other for other in feeding if other not in chain][: 8 - len(chain)]

    def _may_go(self, gone: Sequence[Batch]) -> bool:
        if self._earns(gone):
            return False
        changes: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for batch in gone:
            for name, amount in batch.takes.items():
                changes[name].append((batch.start, amount))
            for name, amount in batch.makes.items():
                changes[name].append((self._timeline.arrival(batch, name), -amount))
        for name in changes.keys() & self._times.keys():
            net = sum(amount for _, amount in changes[name])
            at = bisect_left(self._times[name], max(changes[name])[0] - _MARGIN)
            if self._plant.orders_for[name]:
                at = -1  # allocations may move, so only the closing stock is sure
            capacity = self._plant.materials[name].capacity
            if self._lowest[name][at] + net < -_MARGIN:
                return False
            if capacity is not None and self._highest[name][at] + net > capacity + _MARGIN:
                return False
        return True

    def _earns(self, gone: Sequence[Batch]) -> bool:
        """Whether the first rank is money alone, and they bring in more than they can cost."""
        plant, penalties = self._plant, self._plant.objectives[0].penalties
        if "value" not in penalties or not penalties.keys() <= {"value", "cost"}:
            return False
        value = cost = 0.0
        for batch in gone:
            for sign, amounts in ((1, batch.makes), (-1, batch.takes)):
                limited = (
                    plant.materials[n] for n in amounts if plant.materials[n].stock is not None
                )
                value += sum(sign * amounts[m.name] * m.price for m in limited)
            runs = self._timeline.runs(batch)
            cost += sum(mode.cost.at(load) + self._dearest_gaps for _, mode, load in runs)
        return penalties["value"] * value + max(0, penalties.get("cost", 0)) * cost < -_MARGIN

    @cached_property
    def _dearest_gaps(self) -> float:
        """The most that the gaps before and after one step can cost."""
        steps = (s for process in self._plant.processes.values() for s in process.steps.values())
        setup = max((mode.setup_cost for step in steps for mode in step.modes.values()), default=0)
        rules = self._plant.changeover_rules.values()
        return 2 * float(setup + max((changeover.cost for _, changeover in rules), default=0))

    def _refilled(self, gone: Sequence[Batch]) -> Iterator[Schedule]:
        """With each way that might fill its orders from the rest."""
        plant, schedule, ids = self._plant, self._schedule, {batch.id for batch in gone}
        turns = (turn for own in self._timeline.turns.values() for turn in own)
        after = {t.visit.run for t in turns if t.previous and t.previous.batch.id in ids}
        batches = (
            _unplaced(b, after) if plant.has_cleanings else b
            for b in schedule.batches
            if b.id not in ids
        )
        rest = replace(schedule, batches=tuple(batches))
        served = {name for batch in gone for name in batch.makes if (batch.id, name) in self._given}
        if not served:
            yield rest
            return
        kept = [a for a in schedule.allocations if plant.orders[a.order].material not in served]
        for turn in (
            self._timeline.completions,
            {o.name: inf if o.date is None else float(o.date) for o in plant.orders.values()},
            {o.name: -float(o.release) for o in plant.orders.values()},
        ):
            allocations = list(kept)
            for name in sorted(served):
                filled = (o for o in plant.orders_for[name] if o.name not in self._timeline.dropped)
                orders = in_order_of_completion(plant, {o: turn[o.name] for o in filled})
                making = (batch for batch in rest.batches if name in batch.makes)
                allocations += allocate_in_turn(plant, orders, making)
            yield replace(rest, allocations=tuple(allocations))


def _unplaced(batch: Batch, runs: set[StepRun]) -> Batch:
    """The checker finds a time for the new changeovers before these steps."""
    steps = (replace(run, changeover=None) if run in runs else run for run in batch.steps)
    return replace(batch, steps=tuple(steps))
