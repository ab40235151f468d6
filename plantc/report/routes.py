"""The process plans of each recipe, as text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from plantc.compiler.plant.routes import Route, Router, manufacturing_plans
from plantc.compiler.plant.text import count, number
from plantc.compiler.plant.types import Order, Plant, Process

_MOST_TO_COUNT = 20_000
_MOST_ORDERS = 20
_MOST_COUNTING_STEPS = 2000
"""An order whose manufacturing plans take longer to count gets no line."""


def describe(plant: Plant, limit: int) -> Iterator[str]:
    """Yield the lines of `plantc routes`, with at most `limit` routes for each process."""
    for process in plant.processes.values():
        router = Router(plant, process)
        census = router.census(_MOST_TO_COUNT)
        if census is None:
            yield f"{process.name}: more than {_MOST_TO_COUNT:,} process plans"
        else:
            yield f"{process.name}: {count(census.total(), 'process plan')}"
        for index, route in enumerate(islice(router.routes(), limit + 1), 1):
            if index <= limit:
                yield f"  {index:>3}  {_route_line(plant, route)}"
            else:
                yield "  ... --limit lists more"
        if census:
            routes_by_largest_size: Counter[Fraction | None] = Counter()
            for sizes, routes in census.items():
                routes_by_largest_size[sizes.high] += routes
            yield from _order_lines(plant, process, routes_by_largest_size)


def _route_line(plant: Plant, route: Route) -> str:
    high = route.sizes.high
    largest = "any size" if high is None else f"up to {number(high)} {plant.quantity_measure}"
    steps = []
    for step, unit in route.units.items():
        junction = route.junctions[step]
        steps.append(f"{step} on {unit} via {junction}" if junction else f"{step} on {unit}")
    return f"{largest}: {', '.join(steps)}"


def _order_lines(
    plant: Plant, process: Process, routes_by_largest_size: Counter[Fraction | None]
) -> Iterator[str]:
    """Yield the number of manufacturing plans for each of the first orders of a process."""
    orders: list[Order] = []
    for material, flow in process.makes.items():
        if flow.high:
            orders += plant.orders_for[material]
    for order in orders[:_MOST_ORDERS]:
        size = order.quantity / process.makes[order.material].high
        plans = manufacturing_plans(routes_by_largest_size, size, _MOST_COUNTING_STEPS)
        if plans is None:
            continue
        heading = f"  order {order.name}, {number(order.quantity)} {plant.quantity_measure}"
        if plans < 10**18:
            yield f"{heading}: {count(plans, 'manufacturing plan')}"
        else:
            yield f"{heading}: over 1e18 manufacturing plans"
