"""A toll manufacturer: reactors in limited campaigns, with releases, pickups and supplies.

The supplies and the product tanks are read off the plan as the orders are, with little to spare.
"""

from __future__ import annotations

import math
from collections import Counter
from itertools import accumulate
from random import Random
from typing import NamedTuple

from plantc import StepRun
from shapes.plan import DAY, WEEK, Plan, PlantedOrder, names

_FEEDS = names("Feed", 3)
_REACTORS = names("Reactor", 4)
_PRODUCTS = names("P", 12)
_HOURS_BETWEEN_SUPPLIES = 3 * DAY
_SPARE_SUPPLY = 1.05
_SPARE_CAPACITY = 2500
_RELEASE_SHARE = 0.4
_PICKUP_SHARE = 0.4


class _Task(NamedTuple):
    feed: str
    reactors: list[str]
    size: int
    hours: int
    setup_hours: int
    longest_campaign: int


def plan(seed: int, weeks: int) -> Plan:
    random = Random(seed)
    planted = Plan("Toll manufacturer")
    tasks = {product: _draw_task(index, random) for index, product in enumerate(_PRODUCTS)}
    planted.write(f"unit {', '.join(_REACTORS)}")
    for name, task in tasks.items():
        planted.write(
            f"task {name} {{",
            f"  takes {task.feed}; makes {name}; campaign {task.longest_campaign}",
            f"  on {', '.join(task.reactors)}: size {task.size // 2}..{task.size}, "
            f"time {task.hours}, setup time {task.setup_hours}",
            "}",
        )
    for reactor in _REACTORS:
        _run_campaigns(planted, reactor, tasks, weeks * WEEK, random)
    _write_supplies(planted)
    _write_orders_and_tanks(planted, random)
    return planted


def _draw_task(index: int, random: Random) -> _Task:
    own_reactor = _REACTORS[index % len(_REACTORS)]  # so that each reactor has a choice of work
    return _Task(
        feed=_FEEDS[index % len(_FEEDS)],
        reactors=sorted({own_reactor, random.choice(_REACTORS)}),
        size=1000 * random.randint(2, 5),
        hours=random.randint(6, 12),
        setup_hours=random.randint(3, 8),
        longest_campaign=random.randint(2, 4),
    )


def _run_campaigns(
    planted: Plan, reactor: str, tasks: dict[str, _Task], until: int, random: Random
) -> None:
    """Fill a reactor with runs of one product, each with a setup again where its campaign ends."""
    products = [name for name, task in tasks.items() if reactor in task.reactors]
    product = ""
    hour = 0
    while hour < until:
        product = random.choice([other for other in products if other != product])
        task = tasks[product]
        for position in range(random.randint(2, 6)):
            if position % task.longest_campaign == 0:
                hour += task.setup_hours
            run = StepRun(product, reactor, hour, hour + task.hours)
            planted.add_batch(product, task.size, [run], {task.feed: task.size})
            hour += task.hours


def _write_supplies(planted: Plan) -> None:
    """Each supply covers the batches that start before the next."""
    planted.write(f"material {', '.join(_FEEDS)}")
    needs: Counter[tuple[int, str]] = Counter()
    for batch in planted.batches:
        arrival = int(batch.start) // _HOURS_BETWEEN_SUPPLIES * _HOURS_BETWEEN_SUPPLIES
        for feed, amount in batch.takes.items():
            needs[arrival, feed] += int(amount)
    for (arrival, feed), amount in sorted(needs.items()):
        planted.write(f"supply {round(amount * _SPARE_SUPPLY)} of {feed} at {arrival}")


def _write_orders_and_tanks(planted: Plan, random: Random) -> None:
    pickups = []
    for order in planted.allocate_orders(_PRODUCTS, random):
        statement = order.statement
        if random.random() < _RELEASE_SHARE:
            first_day = math.floor(min(batch.start for batch, _ in order.amounts) / DAY)
            statement += f", release {DAY * max(0, first_day - random.randint(0, 3))}"
        if random.random() < _PICKUP_SHARE:
            statement += ", pickup"
            pickups.append(order)
        planted.write(statement)
    for product in _PRODUCTS:
        peak = _peak_stock([order for order in pickups if order.product == product])
        planted.write(f"material {product}: capacity {peak + _SPARE_CAPACITY}")


def _peak_stock(pickups: list[PlantedOrder]) -> int:
    """The most that waits at one time to be picked up."""
    changes: Counter[float] = Counter()
    for order in pickups:
        for batch, amount in order.amounts:
            changes[batch.end] += amount
            changes[order.due] -= amount
    return max(accumulate(changes[time] for time in sorted(changes)), default=0)
