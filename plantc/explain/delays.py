"""Why an order is late: from its last batch, back through whatever each step waited for."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Order, Plant
from plantc.explain.holdups import Holdup, Holdups, Place
from plantc.explain.types import Delay, Link
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds
from plantc.schedule.types import Schedule

_RESOURCES = {
    "unit": "unit `{}`",
    "stop": "the stops of `{}`",
    "junction": "junction `{}`",
    "material": "material `{}`",
    "tank": "the tank of `{}`",
    "utility": "utility `{}`",
    "release": "the release of `{}`",
}


def delays(plant: Plant, schedule: Schedule) -> tuple[Delay, ...]:
    """Of the orders that are late or dropped, the worst first."""
    chains = Delays(plant, schedule)
    found = (chains.of(order) for order in plant.orders.values() if chains.is_late(order))
    return tuple(sorted(found, key=lambda delay: -(delay.late_by or 0)))


class Delays:
    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self._plant, self._timeline = plant, Timeline(plant, schedule)
        self._holdups = Holdups(self._timeline)
        self._links: dict[Place, tuple[Link, Place | None]] = {}
        self._last: dict[str, str] = {}
        self._served: dict[str, list[str]] = defaultdict(list)
        for entry in sorted(schedule.allocations, key=self._timeline.delivery):
            if entry.batch is not None and entry.quantity > 0:
                self._last[entry.order] = entry.batch
                self._served[entry.batch].append(entry.order)

    def is_late(self, order: Order) -> bool:
        complete = self._timeline.completions.get(order.name)
        return complete is None or exceeds(complete, order.due)

    def of(self, order: Order) -> Delay:
        plant, name = self._plant, f"Order `{order.name}`"
        if (complete := self._timeline.completions.get(order.name)) is None:
            return Delay(
                order.name,
                None,
                f"{name} is dropped, at a penalty of {number(order.penalty or 0)}.",
            )
        chain, late_by = tuple(self._chain(order.name)), 0.0
        message = f"{name} is complete at {point(plant, complete)}"
        if order.due is not None and exceeds(complete, order.due):
            late_by = complete - float(order.due)
            message += f", {self._duration(late_by)} after it is due at {point(plant, order.due)}"
        if not chain:
            return Delay(order.name, late_by, f"{message}, from opening stock.")
        return Delay(order.name, late_by, f"{message}. {_blame(chain)}", chain)

    def rivals(self, order: str) -> list[str]:
        """The orders that the batches in its chain serve, the nearest first."""
        served = (name for link in self._chain(order) for name in self._served[link.batch])
        return list(dict.fromkeys(served))

    def _chain(self, order: str) -> Iterator[Link]:
        batch = self._timeline.batches.get(self._last.get(order, ""))
        place: Place | None = (
            (batch.id, self._timeline.process(batch).last_step.name) if batch else None
        )
        seen = set()
        while place and place not in seen:
            seen.add(place)
            if place not in self._links:
                self._links[place] = self._link(place, self._holdups.of(place))
            link, place = self._links[place]
            yield link

    def _link(self, place: Place, holdups: list[Holdup]) -> tuple[Link, Place | None]:
        plant, (batch, step), main = self._plant, place, holdups[0]
        run = self._holdups.run(place)
        what = f"`{batch}`" + (f" `{step}`" if self._timeline.batches[batch].steps[1:] else "")
        when = f"from {point(plant, run.start)} to {point(plant, run.end)}"
        message = f"{what} runs on `{run.unit}` {when}; " + "; before that, ".join(
            h.words for h in holdups
        )
        link = Link(batch, step, run.unit, run.start, run.end, main.cause, main.resource, message)
        return link, holdups[-1].before

    def _duration(self, time: float | Fraction) -> str:
        return f"{number(time, 4)} {self._plant.time_measure}"


def _blame(chain: tuple[Link, ...]) -> str:
    """Each link counts for the time from the start of the one before it."""
    times = Counter[str]()
    starts = [*(link.start for link in chain[1:]), 0.0]
    for link, start in zip(chain, starts, strict=True):
        if link.cause in _RESOURCES:
            times[_RESOURCES[link.cause].format(link.resource)] += (
                round(1000 * max(0.0, link.start - start)) + 1
            )
    if not times:
        return "No unit or material holds it up:"
    return f"It is held up by {' and by '.join(name for name, _ in times.most_common(2))}:"
