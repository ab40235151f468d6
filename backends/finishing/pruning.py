"""Drops batches one at a time, with their feeders, and fills their orders from other batches."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from math import inf

from plantc.backends.finishing.allocation import allocate_in_turn, in_order_of_completion
from plantc.backends.finishing.idle_batches import without_batches
from plantc.backends.finishing.stock_levels import Balance
from plantc.backends.finishing.tolerances import FEEDING_DECIMALS, PRUNING_MARGIN
from plantc.backends.finishing.trials import Trials
from plantc.compiler.plant.features import Feature, features_used
from plantc.schedule.materials.flows import line_times
from plantc.schedule.types import Batch, Schedule

_LONGEST_CHAIN = 8
"""The most batches that are dropped together."""
_FEWEST_CHECKS = 4
"""A schedule so long that it gets fewer checks would gain too little from them."""
_OTHER_MONEY = frozenset(
    {Feature.SHELF_LIFE, Feature.TANKS, Feature.CLEANING, Feature.PRICES, Feature.QUANTITY_RANGES}
)
"""With these features, what a batch earns does not follow from its own amounts and steps."""


def prune_batches(trials: Trials) -> None:
    """Drops a batch at a time, while the checker finds that nothing is lost and checks are left."""
    trials.renew_budget(least=0)
    if trials.checks_left < _FEWEST_CHECKS:
        return
    dropped = True
    while dropped:  # a batch may fall idle once another is gone
        dropped = False
        candidates = _Candidates(trials.balance)
        for last in sorted(trials.balance.timeline.batches.values(), key=lambda batch: -batch.end):
            for smaller in candidates.without(last):
                if trials.checks_left <= 0:
                    return
                if trials.accepts(smaller):
                    candidates = _Candidates(trials.balance)
                    dropped = True
                    break


class _Candidates:
    """The smaller schedules that are worth checking.

    A check takes as long as the schedule is, so most batches are ruled out by their stocks or
    value.
    """

    def __init__(self, balance: Balance) -> None:
        self._plant = plant = balance.plant
        self._timeline = timeline = balance.timeline
        self._given, self._times = balance.given, balance.times
        self._balance = balance
        # For each stock: its extremes from each of its changes on.
        self._lowest: dict[str, list[float]] = {}
        self._highest: dict[str, list[float]] = {}
        for name, levels in balance.levels.items():
            self._lowest[name] = list(accumulate(reversed(levels), min))[::-1]
            self._highest[name] = list(accumulate(reversed(levels), max))[::-1]
        self._arriving = defaultdict(list)
        for batch in timeline.batches.values():
            for name in batch.makes:
                if plant.materials[name].capacity is not None:
                    instant = round(timeline.arrival(batch, name), FEEDING_DECIMALS)
                    self._arriving[name, instant].append(batch)
        self._drawn_lots = defaultdict(list)
        for lot in timeline.lots:
            for flow in lot.draws:
                self._drawn_lots[flow.batch].append(lot)

    def without(self, last: Batch) -> Iterator[Schedule]:
        """The schedule less a batch, or less that and the batches that feed it just in time."""
        if last.id not in self._timeline.batches:
            return
        chain = [last]
        tried = 0
        for batch in chain:
            if len(chain) > tried and self._may_go(chain):
                yield from self._refilled(chain)
            tried = len(chain)
            for feeder in self._feeders(batch):
                if len(chain) < _LONGEST_CHAIN and all(each.id != feeder.id for each in chain):
                    chain.append(feeder)

    def _feeders(self, batch: Batch) -> Iterator[Batch]:
        """For each feed, the first batch whose output arrives just as this one starts.

        Before them come the batches that fill the lots from which it draws.
        """
        for lot in self._drawn_lots[batch.id]:
            yield from (self._timeline.batches[flow.batch] for flow in lot.inflows if flow.batch)
        for name in batch.takes:
            if arriving := self._arriving[name, round(batch.start, FEEDING_DECIMALS)]:
                yield arriving[0]

    def _may_go(self, gone: Sequence[Batch]) -> bool:
        """Whether the objective and the stocks might do without some batches."""
        if any(batch.id in self._plant.fixed_ids for batch in gone) or self._earns(gone):
            return False
        changes: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for batch in gone:
            taken = batch.end if line_times(self._plant, batch) else batch.start
            for name, amount in batch.takes.items():
                changes[name].append((taken, amount))
            for name, amount in batch.makes.items():
                changes[name].append((self._timeline.arrival(batch, name), -amount))
        for name in changes.keys() & self._times.keys():
            net = sum(amount for _, amount in changes[name])
            ranges = [order for order in self._plant.orders_for[name] if order.least is not None]
            if ranges or self._plant.materials[name].shelf_life is not None:
                # What orders get or what expires may change too, so the levels tell nothing.
                is_short = self._balance.surplus[name] + net < -PRUNING_MARGIN
                if is_short and not (ranges and self._trades_shortage):
                    return False
                continue
            last_change = max(time for time, _ in changes[name])
            at = bisect_left(self._times[name], last_change - PRUNING_MARGIN)
            if self._plant.orders_for[name]:
                at = -1  # allocations may move, so only the closing stock is sure
            capacity = self._plant.materials[name].capacity
            if self._lowest[name][at] + net < -PRUNING_MARGIN:
                return False
            if capacity is not None and self._highest[name][at] + net > capacity + PRUNING_MARGIN:
                return False
        return True

    @cached_property
    def _trades_shortage(self) -> bool:
        """Whether a rank can gain in another term what it loses in `unmet`, or before that."""
        return self._plant.objectives[0].penalties.keys() != {"unmet"}

    def _earns(self, gone: Sequence[Batch]) -> bool:
        """Whether the first rank is money alone, and they bring in more than they can cost."""
        plant, penalties = self._plant, self._plant.objectives[0].penalties
        if "value" not in penalties or not penalties.keys() <= {"value", "cost"}:
            return False
        if not _OTHER_MONEY.isdisjoint(features_used(plant)):
            return False
        value = cost = 0.0
        for batch in gone:
            for sign, amounts in ((1, batch.makes), (-1, batch.takes)):
                limited = [name for name in amounts if plant.materials[name].stock is not None]
                value += sum(sign * amounts[name] * plant.materials[name].price for name in limited)
            runs = self._timeline.runs(batch)
            cost += sum(mode.cost.at(load) + self._dearest_gaps for _, mode, load in runs)
        return (
            penalties["value"] * value + max(0, penalties.get("cost", 0)) * cost < -PRUNING_MARGIN
        )

    @cached_property
    def _dearest_gaps(self) -> float:
        """The most that the gaps before and after one step can cost."""
        setup = max((mode.setup_cost for _, _, mode in self._plant.modes), default=0)
        rules = self._plant.changeover_rules.values()
        return 2 * float(setup + max((changeover.cost for _, changeover in rules), default=0))

    def _refilled(self, gone: Sequence[Batch]) -> Iterator[Schedule]:
        """The schedule less some batches, with each allocation that might fill their orders."""
        plant = self._plant
        ids = {batch.id for batch in gone}
        rest = without_batches(self._timeline, ids)
        served = {name for batch in gone for name in batch.makes if (batch.id, name) in self._given}
        if not served:
            yield rest
            return
        lost = [entry for entry in rest.allocations if entry.batch in ids]
        if all(plant.orders[entry.order].least is not None for entry in lost):
            others = (entry for entry in rest.allocations if entry.batch not in ids)
            yield replace(rest, allocations=tuple(others))
        kept = [
            entry for entry in rest.allocations if plant.orders[entry.order].material not in served
        ]
        remaining = [batch for batch in self._timeline.batches.values() if batch.id not in ids]
        by_completion = self._timeline.completions
        by_date = {
            name: inf if order.date is None else float(order.date)
            for name, order in plant.orders.items()
        }
        latest_release_first = {name: -float(order.release) for name, order in plant.orders.items()}
        for priority in (by_completion, by_date, latest_release_first):
            allocations = list(kept)
            for name in sorted(served):
                filled = {
                    order: priority[order.name]
                    for order in plant.orders_for[name]
                    if order.name in by_completion
                }
                making = (batch for batch in remaining if name in batch.makes)
                allocations += allocate_in_turn(
                    plant, in_order_of_completion(plant, filled), making, self._balance.needs
                )
            yield replace(rest, allocations=tuple(allocations))
