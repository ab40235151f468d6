"""Rows that keep each stock and each utility within its limits, by the order of its events."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from math import inf
from typing import NamedTuple

from plantc.backends.finishing.lp.batches import BatchColumns, Interval, Setting
from plantc.backends.finishing.lp.orders import Share
from plantc.backends.finishing.lp.program import Expression, SparseProgram, constant, total
from plantc.compiler.plant.calendars import profile
from plantc.compiler.plant.types import Utility
from plantc.schedule.tolerances import exceeds, slack
from plantc.schedule.types import StepRun


class _Event(NamedTuple):
    """A level rises or falls by an amount that is never negative."""

    time: Expression
    amount: Expression


def keep_stocks(
    setting: Setting, batches: Mapping[str, BatchColumns], shares: Iterable[Share]
) -> None:
    """No stock falls below 0 or rises above its capacity. The closing stocks make the `value`."""
    program, plant = setting.program, setting.timeline.plant
    rises: dict[str, list[_Event]] = defaultdict(list)
    falls: dict[str, list[_Event]] = defaultdict(list)
    shipped_on_arrival: dict[tuple[str | None, str], list[Expression]] = defaultdict(list)
    for order, source, arrival, amount in shares:
        if order.material in plant.pickups and order.stays_until:
            pickup = constant(order.stays_until)
            if not exceeds(arrival.before, pickup.before):
                program.at_most(arrival, pickup)
                falls[order.material].append(_Event(pickup, amount))
                continue
            program.at_most(pickup, arrival)
        shipped_on_arrival[source, order.material].append(amount)
    for batch_id, batch in batches.items():
        for name, amount in batch.takes.items():
            falls[name].append(_Event(batch.start, amount))
        for name, amount in batch.makes.items():
            stored = amount - total(shipped_on_arrival[batch_id, name])
            rises[name].append(_Event(batch.arrival(name), stored))
    for supply in plant.supplies:
        rises[supply.material].append(_Event(constant(supply.time), constant(supply.quantity)))
    for name, material in plant.materials.items():
        if material.stock is None:
            continue
        opening = constant(material.stock) - total(shipped_on_arrival[None, name])
        rises[name].append(_Event(constant(0.0), opening))
        _keep_below(program, 0.0, rises=falls[name], falls=rises[name])
        if material.capacity is not None:
            _keep_below(program, float(material.capacity), rises[name], falls[name])
        price = float(material.price)
        if price:
            program.terms["value"] += (event.amount * price for event in rises[name])
            program.terms["value"] += (event.amount * -price for event in falls[name])


def keep_utilities(setting: Setting, batches: Mapping[str, BatchColumns]) -> None:
    """No utility gives more than its capacity. Uses that did not overlap still do not."""
    rises: dict[str, list[_Event]] = defaultdict(list)
    falls: dict[str, list[_Event]] = defaultdict(list)
    for name, interval, amount in _uses(setting, batches):
        rises[name].append(_Event(interval.start, amount))
        falls[name].append(_Event(interval.end, amount))
    for name, events in rises.items():
        demand = sum(event.amount.before for event in events)
        utility = setting.timeline.plant.utilities[name]
        capacities = _capacities(utility, setting.latest, demand)
        previous = opening = capacities[0][1]
        for time, capacity in capacities[1:]:
            # Capacity that goes counts as a use that starts.
            changes = events if capacity < previous else falls[name]
            changes.append(_Event(constant(time), constant(abs(capacity - previous))))
            previous = capacity
        if utility.capacity is not None or utility.levels:
            _keep_below(setting.program, opening, events, falls[name])


def _capacities(utility: Utility, latest: float, demand: float) -> list[tuple[Fraction, float]]:
    """The capacity from each time on. Where there is no limit, it is enough for all uses."""
    changes = profile(utility.capacity, utility.levels, Fraction(latest))
    return [(time, demand if capacity is None else float(capacity)) for time, capacity in changes]


def _uses(
    setting: Setting, batches: Mapping[str, BatchColumns]
) -> Iterator[tuple[str, Interval, Expression]]:
    """Each use of a utility by a step or a changeover, with its times and its amount."""
    for batch in batches.values():
        for run in batch.batch.steps:
            for name, amount in batch.mode(run).uses.items():
                for piece in _pieces(setting, batch, run):
                    yield name, piece, batch.at_load(amount, run)
    for turns in setting.timeline.turns.values():
        for turn in turns:
            for name, used in turn.changeover.uses:
                start = batches[turn.visit.batch.id].changeovers[turn.visit.run.step]
                yield name, Interval(start, start + float(turn.changeover.time)), constant(used)


def _pieces(setting: Setting, batch: BatchColumns, run: StepRun) -> Iterator[Interval]:
    """The parts of a step between its pauses."""
    start, end = batch.steps[run.step]
    for low, high in setting.stops.within(run.unit, run.start, run.end):
        yield Interval(start, constant(low))
        start = constant(high)
    yield Interval(start, end)


def _keep_below(
    program: SparseProgram, limit: float, rises: Sequence[_Event], falls: Sequence[_Event]
) -> None:
    """Keeps a level that starts at 0 from passing a limit.

    Each rise stays after all the falls that it followed, and the level after it, in the old order,
    is within the limit. So rises may pass each other, and falls may come sooner.
    """
    events = [(event.time.before, False, event) for event in falls]
    events += [(event.time.before + slack(event.time.before), True, event) for event in rises]
    events.sort(key=lambda entry: entry[0])
    level = constant(0.0)
    fall_times: list[Expression] = []
    for is_rise, entries in groupby(events, key=lambda entry: entry[1]):
        run = [event for _, _, event in entries]
        change = total(event.amount for event in run)
        if not is_rise:
            level -= change
            fall_times += (event.time for event in run)
            continue
        if fall_times:
            fall_times = [_no_sooner_than(program, fall_times)]
            for event in run:
                program.at_most(fall_times[0], event.time)
        level += change
        if level.coefficients:
            peak = program.auxiliary(-inf, limit)
            program.require(level - peak, 0.0, 0.0)
            level = peak


def _no_sooner_than(program: SparseProgram, times: Sequence[Expression]) -> Expression:
    """A time at or after each of some times."""
    if len(times) == 1:
        return times[0]
    latest = program.auxiliary(-inf)
    for time in times:
        program.at_most(time, latest)
    return latest
