"""Why an order is late: from its last batch, back through whatever each step waited for."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Order, Plant
from plantc.explain.chains.critical_paths import critical_holdups, run_of, step_before
from plantc.explain.chains.holdups import Holdup, StepId, duration, last_step
from plantc.explain.types import Delay, Link, leading_links
from plantc.schedule.materials.deliveries import Delivery
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Schedule
from plantc.tolerances import SAME_TIME

_RESOURCES = {
    "unit": "unit `{}`",
    "stop": "the stops of `{}`",
    "junction": "junction `{}`",
    "material": "material `{}`",
    "tank": "the tank of `{}`",
    "tank in use": "tank `{}`",
    "utility": "utility `{}`",
    "release": "the release of `{}`",
    "pin": "the pin of `{}`",
    "rest": "the rest of `{}`",
    "shelf life": "the shelf life of `{}`",
    "least wait": "the least wait in `{}`",
    "cleaning": "the cleaning of `{}`",
    "choice": "a wait for which no cause was found",
}
"""The causes that can be blamed for a delay, each with the words for its resource."""
_MOST_BLAMED = 2


class _Share(NamedTuple):
    """The stretch of a chain that one resource accounts for."""

    resource: str
    start: float
    end: float


class _Entry(NamedTuple):
    link: Link
    before: StepId | None
    shares: list[_Share]


def delays(plant: Plant, schedule: Schedule) -> tuple[Delay, ...]:
    """Return the delays of the orders that are late or get nothing, the worst first."""
    completions = Timeline(plant, schedule).completions
    late = [
        name
        for name, order in plant.orders.items()
        if name not in completions or exceeds(completions[name], order.due)
    ]
    chains = Delays(plant, schedule, late)
    found = (chains.of(plant.orders[name]) for name in late)
    return tuple(sorted(found, key=lambda delay: -(delay.late_by or 0)))


class Delays:
    """Traces, for some orders of one schedule, the chains of steps that they waited for."""

    def __init__(self, plant: Plant, schedule: Schedule, orders: Iterable[str]) -> None:
        self._plant = plant
        self._timeline = timeline = Timeline(plant, schedule)
        self._last_delivery: dict[str, Delivery] = {}
        self._orders_served: dict[str | None, list[str]] = defaultdict(list)
        for delivery in sorted(
            timeline.deliveries, key=lambda each: (each.time, bool(each.entry.batch))
        ):
            if delivery.quantity > 0:
                self._last_delivery[delivery.entry.order] = delivery
                self._orders_served[delivery.entry.batch].append(delivery.entry.order)
        last_steps = list(filter(None, map(self._last_step, orders)))
        self._holdups = critical_holdups(timeline, last_steps) if last_steps else {}
        self._entries: dict[StepId, _Entry] = {}

    def of(self, order: Order) -> Delay:
        """Return the delay of an order, which is 0 if it is on time."""
        plant = self._plant
        delivery = self._last_delivery.get(order.name)
        if delivery is None:
            return Delay(order.name, late_by=None, message=_gets_nothing(order))
        late_by = 0.0
        message = f"Order `{order.name}` is complete at {point(plant, delivery.time)}"
        if order.due is not None and exceeds(delivery.time, order.due):
            late_by = delivery.time - float(order.due)
            message += f", {duration(plant, late_by)} after it is due at {point(plant, order.due)}"
        rest = float(plant.materials[order.material].rest or 0) if delivery.time else 0.0
        if rest:
            message += f", once `{order.material}` has rested for {duration(plant, rest)}"
        entries = list(self._chain(order.name))
        if not entries:
            source = "opening stock" if delivery.entry.supply is None else "a supply"
            return Delay(order.name, late_by, f"{message}, from {source}.")
        chain = tuple(entry.link for entry in entries)
        shares = [share for entry in entries[: leading_links(chain)] for share in entry.shares]
        if rest:
            resource = _RESOURCES["rest"].format(order.material)
            shares.append(_Share(resource, delivery.time - rest, delivery.time))
        return Delay(order.name, late_by, f"{message}. {_blame(order, shares)}", chain)

    def rivals(self, order: str) -> list[str]:
        """Return the orders that the batches in an order's chain serve, the nearest first."""
        batches = (entry.link.batch for entry in self._chain(order))
        return list(dict.fromkeys(name for batch in batches for name in self._orders_served[batch]))

    def _last_step(self, order: str) -> StepId | None:
        delivery = self._last_delivery.get(order)
        if delivery is None or delivery.entry.batch is None:
            return None
        return last_step(self._timeline, self._timeline.batches[delivery.entry.batch])

    def _chain(self, order: str) -> Iterator[_Entry]:
        step = self._last_step(order)
        while step:
            if step not in self._entries:
                self._entries[step] = self._entry(step, self._holdups[step])
            yield (entry := self._entries[step])
            step = entry.before

    def _entry(self, step: StepId, holdup: Holdup) -> _Entry:
        plant, run = self._plant, run_of(self._timeline, step)
        shares = list(self._shares(holdup))
        what = f"`{step.batch}`"
        if len(self._timeline.batches[step.batch].steps) > 1:
            what += f" `{step.step}`"
        when = f"from {point(plant, run.start)} to {point(plant, run.end)}"
        if pauses := stops(plant.units[run.unit], run.start, run.end):
            paused = sum(end - start for start, end in pauses)
            when += f", with stops of {duration(plant, paused)}"
            shares += (_Share(_RESOURCES["stop"].format(run.unit), *pause) for pause in pauses)
        why = "; before that, ".join(part.words for part in holdup.parts())
        link = Link(
            batch=step.batch,
            step=step.step,
            unit=run.unit,
            start=run.start,
            end=run.end,
            cause=holdup.cause,
            resource=holdup.resource,
            message=f"{what} runs on `{run.unit}` {when}; {why}",
        )
        return _Entry(link, step_before(holdup), shares)

    def _shares(self, holdup: Holdup) -> Iterator[_Share]:
        """Yield each resource of a holdup, with the time since what came before it."""
        for part in holdup.parts():
            if part.earlier:
                since = part.earlier.until
            else:
                since = run_of(self._timeline, part.before).start if part.before else 0.0
            if part.cause in _RESOURCES:
                yield _Share(_RESOURCES[part.cause].format(part.resource), since, part.until)


def _gets_nothing(order: Order) -> str:
    if order.penalty is not None:
        return f"Order `{order.name}` is dropped, at a penalty of {number(order.penalty)}."
    shortage = number(order.shortage * order.quantity)
    return f"Order `{order.name}` gets nothing, at a `shortage` of {shortage} in all."


def _blame(order: Order, shares: list[_Share]) -> str:
    """Name the resources that account for most of the time. Before a release, only that counts."""
    own_release = _RESOURCES["release"].format(order.name)
    times: Counter[str] = Counter()
    for resource, start, end in shares:
        since = start if resource == own_release else max(start, float(order.release))
        times[resource] += round(max(0.0, end - since) / SAME_TIME)  # so that noise breaks no tie
    if not times:
        return "No unit or material holds it up:"
    (first, _), *others = times.most_common(_MOST_BLAMED)
    names = [first, *(resource for resource, time in others if time)]
    return f"It is held up by {' and by '.join(names)}:"
