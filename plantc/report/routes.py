"""The process plans of each recipe, as text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from plantc.compiler.plant.routes import Route, Router, manufacturing_plans
from plantc.compiler.plant.text import count, number
from plantc.compiler.plant.types import Plant, Process

_MOST_TO_COUNT = 20_000
_MOST_ORDERS = 20


def describe(plant: Plant, limit: int) -> Iterator[str]:
    for process in plant.processes.values():
        router = Router(plant, process)
        census = router.census(_MOST_TO_COUNT)
        found = f"more than {_MOST_TO_COUNT:,} process plans"
        found = found if census is None else count(census.total(), "process plan")
        yield f"{process.name}: {found}"
        for index, route in enumerate(islice(router.routes(), limit + 1), 1):
            yield (
                f"  {index:>3}  {_line(plant, route)}"
                if index <= limit
                else "  ... --limit lists more"
            )
        largest: Counter[Fraction | None] = Counter()
        for sizes, routes in (census or {}).items():
            largest[sizes.high] += routes
        yield from _orders(plant, process, largest) if largest else ()


def _line(plant: Plant, route: Route) -> str:
    high = route.sizes.high
    largest = "any size" if high is None else f"up to {number(high)} {plant.quantity_measure}"
    steps = (
        f"{step} on {unit}" + (f" via {route.junctions[step]}" if route.junctions[step] else "")
        for step, unit in route.units.items()
    )
    return f"{largest}: {', '.join(steps)}"


def _orders(plant: Plant, process: Process, largest: Counter[Fraction | None]) -> Iterator[str]:
    orders = (
        order
        for name, flow in process.makes.items()
        if flow.high
        for order in plant.orders_for[name]
    )
    for order in islice(orders, _MOST_ORDERS):
        size = order.quantity / process.makes[order.material].high
        if (plans := manufacturing_plans(largest, size, 2000)) is not None:
            found = (
                count(plans, "manufacturing plan")
                if plans < 10**18
                else "over 1e18 manufacturing plans"
            )
            quantity = f"{number(order.quantity)} {plant.quantity_measure}"
            yield f"  order {order.name}, {quantity}: {found}"
