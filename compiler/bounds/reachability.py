"""What the graph alone tells about tasks that feed one another: when each can start, if ever."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Flow, Plant, Process, Range
from plantc.compiler.proofs.bounds import EARLIEST_STARTS, MATERIAL_BALANCE, SMALL_TANKS
from plantc.grammar.source import Span

NETWORK_FEATURES = frozenset(
    {Feature.NETWORK, Feature.OVERFULL_FEED, Feature.FLEXIBLE_PROPORTIONS, Feature.DELAYED_OUTPUT}
)


@dataclass(frozen=True)
class Obstacle:
    """Something that keeps a process from running, or an order from being filled."""

    message: str
    span: Span
    is_fatal: bool = False
    """It proves that the plant has no schedule."""


def is_network(plant: Plant) -> bool:
    """Whether the timing of stocks matters, beyond what arrives for orders as batches end."""
    return bool(plant.supplies or plant.pickups) or has_network_features(plant)


def has_network_features(plant: Plant) -> bool:
    """Whether a plant uses any of the `NETWORK_FEATURES`."""
    return not NETWORK_FEATURES.isdisjoint(features_used(plant))


def unit_sizes(process: Process) -> dict[str, Range]:
    """The batch sizes that fit each unit of a process's last step."""
    step = process.last_step
    sizes = {unit: process.sizes_on(step, mode) for unit, mode in step.modes.items()}
    return {unit: found for unit, found in sizes.items() if not found.is_empty}


def soonest_output(process: Process, flow: Flow) -> Fraction:
    """A lower limit on the time from a batch's start until all of one of its outputs is made."""
    if flow.after is not None:
        return flow.after
    step = process.last_step
    times = (
        step.modes[unit].time.at(size)
        for unit, sizes in unit_sizes(process).items()
        for size in (sizes.low, sizes.low if sizes.high is None else sizes.high)
    )
    return min(times, default=ZERO)


def _soonest_use(plant: Plant, process: Process, flow: Flow) -> Fraction:
    """A lower limit on the time from a batch's start until another can draw one of its outputs."""
    material = plant.materials[flow.material]
    if process.has_a_line and material.rest is None and plant.takers_of[material.name]:
        return ZERO
    return soonest_output(process, flow) + (material.rest or ZERO)


def most_at_once(plant: Plant, material: str) -> Fraction | None:
    """The most that can arrive at once: a full tank, and a batch on each unit that takes it."""
    capacity = plant.materials[material].capacity
    if not SMALL_TANKS.is_valid_for(plant) or capacity is None or plant.orders_for[material]:
        return None
    on_unit: dict[str, Fraction] = {}
    for process in plant.takers_of[material]:
        for unit, sizes in unit_sizes(process).items():
            time = process.last_step.modes[unit].time
            if sizes.high is None or len(process.steps) > 1:
                return None
            if not min(time.at(sizes.low), time.at(sizes.high)):
                return None
            on_unit[unit] = max(on_unit.get(unit, ZERO), sizes.high * process.takes[material].high)
    return capacity + sum(on_unit.values())


class Reach:
    """The earliest start of each process's batches that are not empty.

    A process that can run none is absent. Where nothing is proved, each can start at 0.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.misfits: dict[str, Obstacle] = {}
        for name, process in plant.processes.items():
            if misfit := self._misfit(process):
                self.misfits[name] = misfit
        self.starts: dict[str, Fraction] = {}
        self._ready = {name: ZERO for name, m in plant.materials.items() if m.stock != 0}
        for supply in plant.supplies:
            so_far = self._ready.get(supply.material, supply.time)
            self._ready[supply.material] = min(supply.time, so_far)
        self._made: set[str] = set()
        if not EARLIEST_STARTS.is_valid_for(plant):
            self.starts = dict.fromkeys(plant.processes, ZERO)
            self._made = set(plant.materials)
            return
        waiting = [process for name, process in plant.processes.items() if name not in self.misfits]
        while waiting:
            sooner = [later for process in waiting for later in self._visit(process)]
            waiting = list(dict.fromkeys(sooner))

    def can_supply(self, material: str) -> bool:
        """Whether some process that can run makes a material."""
        return material in self._made

    def cause(self, material: str) -> str:
        """Why nothing can make a material: follow what is missing upstream."""
        seen: list[str] = []
        while material not in seen and self._plant.makers_of[material]:
            seen.append(material)
            maker = self._plant.makers_of[material][0]
            if maker.name in self.misfits:
                return self.misfits[maker.name].message
            missing = (name for name in maker.takes if self._ready_for(maker, name) is None)
            material = next(missing, material)
        has_some = self._plant.materials[material].stock or self._plant.supplied(material)
        held = "too little stock" if has_some else "no stock"
        if material in seen:
            return f"the recycle through `{material}` cannot start, as it has {held}"
        return f"`{material}` has {held}, and no process makes it"

    def _visit(self, process: Process) -> Iterator[Process]:
        """Yields the processes that may now start sooner."""
        start = self._start(process)
        known = self.starts.get(process.name)
        if start is None or (known is not None and start >= known):
            return
        self.starts[process.name] = start
        for name, flow in process.makes.items():
            arrival = start + _soonest_use(self._plant, process, flow)
            if name not in self._made or arrival < self._ready[name]:
                self._made.add(name)
                self._ready[name] = min(arrival, self._ready.get(name, arrival))
                for taker in self._plant.takers_of[name]:
                    if taker.name not in self.misfits:
                        yield taker

    def _start(self, process: Process) -> Fraction | None:
        if process.takes and any(
            not _soonest_use(self._plant, process, flow) for flow in process.makes.values()
        ):
            return ZERO  # what arrives in the same instant is netted, and can feed its own batch
        times = [self._ready_for(process, name) for name, flow in process.takes.items() if flow.low]
        if None in times:
            return None
        return max((time for time in times if time), default=ZERO)

    def _ready_for(self, process: Process, material: str) -> Fraction | None:
        """When a feed is first there for a process, or None if it never is so far."""
        stock = self._plant.materials[material].stock
        least = _least_size(process) * process.takes[material].low
        if (
            material not in self._made
            and stock is not None
            and stock + self._plant.supplied(material) < least
        ):
            return None
        return self._ready.get(material)

    def _misfit(self, process: Process) -> Obstacle | None:
        """A tank too small to lie between the batches that fill it and those that empty it."""
        for name, flow in process.makes.items():
            least, most = _least_size(process) * flow.low, most_at_once(self._plant, name)
            if most is not None and least > most:
                return self._mismatch(
                    process, flow, f"makes at least {number(least)}", most, "taken"
                )
        for name, flow in process.takes.items():
            least, most = _least_size(process) * flow.low, self._most_on_hand(name)
            if most is not None and least > most:
                return self._mismatch(
                    process, flow, f"takes at least {number(least)}", most, "made"
                )
        return None

    def _most_on_hand(self, name: str) -> Fraction | None:
        if not SMALL_TANKS.is_valid_for(self._plant):
            return None
        material = self._plant.materials[name]
        if material.capacity is None or material.stock is None or not self._plant.makers_of[name]:
            return None
        most = max(material.capacity, material.stock) + self._plant.supplied(name)
        for process in self._plant.makers_of[name]:
            for unit, sizes in unit_sizes(process).items():
                time = process.last_step.modes[unit].time
                if sizes.high is None or not min(time.at(sizes.low), time.at(sizes.high)):
                    return None
                most += sizes.high * process.makes[name].high
        return most

    def _mismatch(
        self, process: Process, flow: Flow, what: str, most: Fraction, verb: str
    ) -> Obstacle:
        is_perishable = self._plant.materials[flow.material].capacity == 0
        limit = "is perishable and" if is_perishable else "has too small a tank:"
        held = verb if is_perishable else f"stored and {verb}"
        return Obstacle(
            f"`{process.name}` {what} of `{flow.material}`, which {limit} "
            f"at most {number(most)} can be {held} at once",
            flow.span,
        )


def obstacles(plant: Plant) -> Iterator[Obstacle]:
    """What keeps a process from running, or an order from being filled."""
    reach = Reach(plant)
    yield from reach.misfits.values()
    short = [name for name, amount in plant.firm_shortfall.items() if amount]
    for name in short:
        if not reach.can_supply(name):
            order = plant.firm_orders_for[name][-1]
            message = f"nothing can fill `{order.name}`: {reach.cause(name)}"
            yield Obstacle(message, order.span, is_fatal=True)
    if all(map(reach.can_supply, short)):
        yield from _stuck(plant, reach)
        if MATERIAL_BALANCE.is_valid_for(plant):
            yield from _short_feeds(plant)


def _stuck(plant: Plant, reach: Reach) -> Iterator[Obstacle]:
    causes = {misfit.message for misfit in reach.misfits.values()}
    for name, process in plant.processes.items():
        missing = [taken for taken in process.takes if not reach.can_supply(taken)]
        if name not in reach.starts and name not in reach.misfits and missing:
            cause = reach.cause(min(missing, key=lambda m: plant.materials[m].stock != 0))
            if cause not in causes:
                causes.add(cause)
                yield Obstacle(f"`{name}` can never run: {cause}", process.span)


def _short_feeds(plant: Plant) -> Iterator[Obstacle]:
    """Needs flow backwards through each material that has one maker. Recycles are left to an LP."""
    with_one_maker = {name for name, makers in plant.makers_of.items() if len(makers) == 1}
    users = {}
    for name, process in plant.processes.items():
        outputs = [output for output in process.makes if output in with_one_maker]
        users[name] = {taker.name for output in outputs for taker in plant.takers_of[output]}
    try:
        backwards = list(TopologicalSorter(users).static_order())
    except CycleError:
        return
    needs = {
        name: sum((order.least_quantity for order in found), ZERO)
        for name, found in plant.firm_orders_for.items()
    }
    for process in (plant.processes[name] for name in backwards):
        sizes = [
            _lack(plant, needs, name) / flow.high
            for name, flow in process.makes.items()
            if name in with_one_maker
        ]
        for name, flow in process.takes.items():
            needs[name] += max(sizes, default=ZERO) * flow.low
    for name, material in plant.materials.items():
        if not plant.makers_of[name] and _lack(plant, needs, name):
            held = "stock, with its supplies," if plant.supplies_of[name] else "stock"
            amount = number((material.stock or 0) + plant.supplied(name))
            message = (
                f"the orders need at least {number(needs[name])} of `{name}`, "
                f"but its {held} is {amount} and no process makes it"
            )
            yield Obstacle(message, material.span, is_fatal=True)


def _lack(plant: Plant, needs: Mapping[str, Fraction], material: str) -> Fraction:
    stock = plant.materials[material].stock
    return ZERO if stock is None else max(ZERO, needs[material] - stock - plant.supplied(material))


def _least_size(process: Process) -> Fraction:
    return min((sizes.low for sizes in unit_sizes(process).values()), default=ZERO)


def has_tight_tanks(plant: Plant) -> bool:
    """Whether batches must be sized and timed together, for a small tank or a free percentage."""
    for process in plant.processes.values():
        if not all(flow.is_fixed for flow in (*process.takes.values(), *process.makes.values())):
            return True
    for name, material in plant.materials.items():
        makers, takers = plant.makers_of[name], plant.takers_of[name]
        if material.capacity is None or not (makers and takers):
            continue
        most_made = max((maker.largest_size or ZERO) * maker.makes[name].high for maker in makers)
        most_taken = max((taker.largest_size or ZERO) * taker.takes[name].high for taker in takers)
        if material.capacity < most_made + most_taken / 2:
            return True
    return False
