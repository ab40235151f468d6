"""Why an order is late: from its last batch, back through whatever each step waited for."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Order, Plant
from plantc.explain.holdups import Holdups, StepId
from plantc.explain.types import Delay, Link
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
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
"""The causes that can be blamed for a delay, each with the words for its resource."""


def delays(plant: Plant, schedule: Schedule) -> tuple[Delay, ...]:
    """Return the delays of the orders that are late or dropped, the worst first."""
    chains = Delays(plant, schedule)
    found = (chains.of(order) for order in plant.orders.values() if chains.is_late(order))
    return tuple(sorted(found, key=lambda delay: -(delay.late_by or 0)))


class Delays:
    """Traces, for any order of one schedule, the chain of steps that it waited for."""

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self._plant = plant
        self._timeline = Timeline(plant, schedule)
        self._holdups = Holdups(self._timeline)
        self._links: dict[StepId, tuple[Link, StepId | None]] = {}
        self._last_batch: dict[str, str] = {}
        self._orders_served: dict[str, list[str]] = defaultdict(list)
        for entry in sorted(schedule.allocations, key=self._timeline.delivery):
            if entry.batch is not None and entry.quantity > 0:
                self._last_batch[entry.order] = entry.batch
                self._orders_served[entry.batch].append(entry.order)

    def is_late(self, order: Order) -> bool:
        """Whether an order is dropped, or is complete after its due date."""
        complete = self._timeline.completions.get(order.name)
        return complete is None or exceeds(complete, order.due)

    def of(self, order: Order) -> Delay:
        """Return the delay of an order, which is 0 if it is on time."""
        plant = self._plant
        complete = self._timeline.completions.get(order.name)
        if complete is None:
            penalty = number(order.penalty or 0)
            message = f"Order `{order.name}` is dropped, at a penalty of {penalty}."
            return Delay(order.name, late_by=None, message=message)
        chain = tuple(self._chain(order.name))
        late_by = 0.0
        message = f"Order `{order.name}` is complete at {point(plant, complete)}"
        if order.due is not None and exceeds(complete, order.due):
            late_by = complete - float(order.due)
            lateness = f"{number(late_by, 4)} {plant.time_measure}"
            message += f", {lateness} after it is due at {point(plant, order.due)}"
        if not chain:
            return Delay(order.name, late_by, f"{message}, from opening stock.")
        return Delay(order.name, late_by, f"{message}. {_blame(chain)}", chain)

    def rivals(self, order: str) -> list[str]:
        """Return the orders that the batches in an order's chain serve, the nearest first."""
        served = (name for link in self._chain(order) for name in self._orders_served[link.batch])
        return list(dict.fromkeys(served))

    def _chain(self, order: str) -> Iterator[Link]:
        if order not in self._last_batch:
            return
        step: StepId | None = self._holdups.last_step(
            self._timeline.batches[self._last_batch[order]]
        )
        seen = set()
        while step and step not in seen:
            seen.add(step)
            if step not in self._links:
                self._links[step] = self._link(step)
            link, step = self._links[step]
            yield link

    def _link(self, step: StepId) -> tuple[Link, StepId | None]:
        """Return the link for a step, and the step before it in the chain."""
        holdups = self._holdups.of(step)
        run = self._holdups.run(step)
        what = f"`{step.batch}`"
        if len(self._timeline.batches[step.batch].steps) > 1:
            what += f" `{step.step}`"
        when = f"from {point(self._plant, run.start)} to {point(self._plant, run.end)}"
        why = "; before that, ".join(holdup.words for holdup in holdups)
        link = Link(
            batch=step.batch,
            step=step.step,
            unit=run.unit,
            start=run.start,
            end=run.end,
            cause=holdups[0].cause,
            resource=holdups[0].resource,
            message=f"{what} runs on `{run.unit}` {when}; {why}",
        )
        return link, holdups[-1].before


def _blame(chain: tuple[Link, ...]) -> str:
    """Name the two resources that account for most of a chain.

    Each link counts for the time from the start of the one before it.
    """
    weights = Counter[str]()
    earlier_starts = [*(link.start for link in chain[1:]), 0.0]
    for link, earlier_start in zip(chain, earlier_starts, strict=True):
        if link.cause in _RESOURCES:
            resource = _RESOURCES[link.cause].format(link.resource)
            thousandths = round(1000 * max(0.0, link.start - earlier_start))
            weights[resource] += thousandths + 1  # a link that takes no time still counts
    if not weights:
        return "No unit or material holds it up:"
    return f"It is held up by {' and by '.join(name for name, _ in weights.most_common(2))}:"
