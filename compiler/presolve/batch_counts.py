"""How many batches of each process some best schedule keeps to.

docs/internals/proofs.md has the arguments: "room for batches", "needed batches", "pooled loads" and
"bridges".
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple

from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.types import ZERO, Order, Plant, Process
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.demand import Demand, has_shared_pickups
from plantc.compiler.presolve.detours import can_merge, is_bridge
from plantc.compiler.presolve.objective_signs import net_costs
from plantc.compiler.presolve.process_plants import (
    has_capped_lots,
    has_idle_limit,
    has_negative_prices,
    has_process_features,
    minds_sources,
)
from plantc.compiler.presolve.started import fixed_count, settled_run, started_batches
from plantc.compiler.proofs.reductions import (
    BRIDGES,
    NEEDED_BATCHES,
    POOLED_LOADS,
    ROOM_FOR_BATCHES,
)


@dataclass(frozen=True)
class Count:
    """The most batches of one process. Infinity stands for no known limit."""

    by_order: Mapping[Order, float]
    """Those that end after the order before is complete, up to this order's completion."""
    needed: float
    """Those that orders need, in all."""
    spare: float
    """Those that serve no order: for a `batches` line, as bridges, or for their value."""
    total: float

    def within(self, other: Count) -> Count:
        """The lower of two counts, in each part."""
        return Count(
            {order: min(most, other.by_order[order]) for order, most in self.by_order.items()},
            min(self.needed, other.needed),
            min(self.spare, other.spare),
            min(self.total, other.total),
        )


class Output(NamedTuple):
    """A material that orders may need from a process."""

    demand: Demand
    part: Fraction
    """Of the batch size."""


class _Pooling(NamedTuple):
    """What remains on one unit once its batches have pooled their loads."""

    size: Fraction
    smaller_batches: int
    """The most batches that stay below that size."""


def untied_count(most: float) -> Count:
    """A count that ties no batch to an order."""
    return Count(by_order={}, needed=most, spare=most, total=most)


def most_batches(choices: Choices, process: Process, earliest: Fraction = ZERO) -> float:
    """The most batches that its `batches` line, the horizon and its feeds allow.

    No batch that takes anything starts before `earliest`. Facts may exceed each of those limits.
    """
    plant = choices.plant
    started = [batch for batch in started_batches(plant) if batch.process == process.name]
    most = _room_for(choices, process, earliest) + sum(batch.is_stated for batch in started)
    high = plant.batches_allowed(process).high
    return max(len(started), most if high is None else min(most, int(high)))


def _room_for(choices: Choices, process: Process, earliest: Fraction) -> float:
    plant, own = choices.plant, choices.of[process.name]
    limits: list[float] = [inf if own else 0]
    if not ROOM_FOR_BATCHES.is_valid_for(plant):
        return min(limits)
    for step in choices.steps[process.name].values():
        if plant.horizon is not None and all(choice.shortest for choice in step):
            fitting = 0
            for choice in step:
                start = earliest if choice.least else 0
                fitting += max(0, floor((plant.horizon - start) / choice.shortest))
            limits.append(fitting)
    least = min((choice.least for choice in own), default=ZERO)
    for name, flow in process.takes.items():
        stock = plant.materials[name].stock
        if least * flow.low and stock is not None and not plant.makers_of[name]:
            limits.append(floor((stock + plant.supplied(name)) / (flow.low * least)))
    return min(limits)


def can_count(plant: Plant) -> bool:
    """Whether a batch that no order needs can be dropped, and its orders served by the others."""
    if not NEEDED_BATCHES.is_valid_for(plant) or has_capped_lots(plant):
        return False
    if any(supply.for_orders and supply.material in plant.pickups for supply in plant.supplies):
        return False
    supplied = (plant.materials[supply.material] for supply in plant.supplies)
    supplies_fit = all(each.capacity is None or not plant.takers_of[each.name] for each in supplied)
    pickups_share_a_release = all(
        len({order.release for order in plant.orders_for[name]}) == 1 for name in plant.pickups
    )
    is_a_transport_problem = not (minds_sources(plant) and has_shared_pickups(plant))
    return supplies_fit and pickups_share_a_release and is_a_transport_problem


def outputs(plant: Plant, demands: Mapping[str, Demand], process: Process) -> list[Output]:
    """What orders may need from a process. They may be better off without opening stock."""
    return [
        Output(demands[name], flow.high)
        for name, flow in process.makes.items()
        if plant.shortfall[name] or (name in demands and minds_sources(plant))
    ]


def is_worth_making(choices: Choices, process: Process) -> bool:
    """Whether a batch can improve some rank by its cost and value alone."""
    if "cost" in choices.plant.terms_used and has_negative_prices(choices.plant):
        return True
    if process.is_recipe and any(choice.cheapest < 0 for choice in choices.all_of(process.name)):
        return True
    return any(
        net.at(size) < 0
        for choice in choices.of[process.name]
        for net in net_costs(choices.plant, process, choice.mode)
        for size in (choice.least, choice.most)
    )


def exact_counts(choices: Choices, demands: Mapping[str, Demand]) -> dict[str, Count]:
    """The count of each process, in a plant that `can_count`."""
    counter = _Counter(choices, demands)
    counts = {
        name: counter.for_orders(process) for name, process in choices.plant.processes.items()
    }
    return {name: counter.with_bridges(name, counts) for name in counts}


class _Counter:
    def __init__(self, choices: Choices, demands: Mapping[str, Demand]) -> None:
        self._plant = choices.plant
        self._choices = choices
        self._demands = demands
        self._releases = len({order.release for order in self._plant.orders.values()} - {ZERO})
        self._orders_may_wait = any(demand.needs_last_amounts for demand in demands.values())

    def for_orders(self, process: Process) -> Count:
        """The count of a process, without bridges."""
        most = most_batches(self._choices, process)
        served = outputs(self._plant, self._demands, process)
        completions = sum(len(output.demand.orders) for output in served)
        needed = sum(self._for_output(process, output, completions) for output in served)
        needed = min(most, needed + fixed_count(self._plant, process.name))
        by_order = {}
        for demand, part in served:
            is_in_turn = len(served) == 1 and (demand.is_queue or demand.has_one_release)
            for order, need in demand.needs.items():
                own = self._enough(process, [need / part], completions=1) if is_in_turn else inf
                by_order[order] = min(needed, own)
        spare = min(int(self._plant.batches_allowed(process).low), most)
        helps_others = self._shifts_setups(process) or self._fills_idle_time(process)
        if is_worth_making(self._choices, process) or helps_others:
            spare = most
        return Count(by_order, needed, spare, max(needed, spare))

    def with_bridges(self, name: str, counts: Mapping[str, Count]) -> Count:
        """The count of a process, with one bridge between any two batches that must stay."""
        count = counts[name]
        bridges = self._bridges(name, counts)
        most = most_batches(self._choices, self._plant.processes[name])
        spare = min(most, count.spare + bridges)
        total = min(most, count.total + bridges)
        return replace(count, spare=spare, total=total)

    def _bridges(self, name: str, counts: Mapping[str, Count]) -> float:
        plant, choices = self._plant, self._choices
        if not BRIDGES.is_valid_for(plant):
            return inf
        units = {choice.unit for choice in choices.all_of(name) if is_bridge(choices, choice)}
        if any(not self._has_choices(batch) for batch in started_batches(plant)):
            return inf  # no bridge to or from such a batch has been looked for
        neighbours = {choice.process.name for unit in units for choice in choices.on[unit]}
        if any(plant.processes[other].is_recipe for other in neighbours):
            return inf  # a recipe may need a bridge before each step, and so may a bridge
        staying = sum(counts[other].total for other in neighbours - {name})
        staying += sum(bool(plant.units[unit].last) for unit in units)
        return max(0, staying - 1)

    def _has_choices(self, batch: Commitment) -> bool:
        """Whether another batch could run each step of a started one on the same unit."""
        steps = self._choices.steps[batch.process]
        return all(
            any(choice.unit == unit for choice in steps[name])
            for name, unit in batch.fixed_units.items()
        )

    def _for_output(self, process: Process, output: Output, completions: int) -> float:
        demand = output.demand
        if demand.has_one_release and not minds_sources(self._plant):
            lack = self._plant.shortfall[demand.material]
            needs = [max(ZERO, lack - self._made_in_time(demand))]
        else:
            needs = list(demand.needs.values())
        last_amounts = len(demand.orders) if demand.needs_last_amounts else 0
        sizes = [need / output.part for need in needs]
        return self._enough(process, sizes, completions) + last_amounts

    def _made_in_time(self, demand: Demand) -> Fraction:
        """What started batches make that suits the orders as well as any new batch would.

        An order with a date may be better off with a new batch that overtakes a slow one.
        """
        plant, name = self._plant, demand.material
        if plant.past is None or any(order.release for order in demand.orders):
            return ZERO
        batches = [each for each in plant.past.started if each.start >= 0 and name in each.makes]
        if any(order.date is not None for order in demand.orders):
            choices = (each for own in plant.makers_of[name] for each in self._choices.of[own.name])
            soonest = plant.past.now + min((each.shortest for each in choices), default=ZERO)
            batches = [each for each in batches if self._has_ended(each, soonest)]
        return sum((each.makes[name] for each in batches), ZERO)

    def _has_ended(self, batch: Commitment, time: Fraction) -> bool:
        last = self._plant.processes[batch.process].last_step.name
        return last in batch.steps and settled_run(self._plant, batch, last).end <= time

    def _enough(self, process: Process, needs: Sequence[Fraction], completions: int) -> float:
        """The most batches that it can take to cover each need, given as a total size."""
        choices = [choice for choice in self._choices.of[process.name] if choice.most]
        if not choices or not any(needs):
            return 0
        least = min(map(self._least_size, choices))
        if not POOLED_LOADS.is_valid_for(self._plant):
            return _batches_for(needs, least)
        if process.is_recipe:
            pools = [_Pooling(self._full_size(process) or least, 0)]
        else:
            pools = [self._pooling(choice, completions) for choice in choices]
        pooled = _batches_for(needs, min(pool.size for pool in pools))
        pooled += sum(pool.smaller_batches for pool in pools)
        if self._plant.past:  # to resize a planned batch would count as a change
            pooled += sum(batch.process == process.name for batch in self._plant.past.planned)
        demanded = int(self._plant.batches_allowed(process).low)
        return min(_batches_for(needs, least), max(demanded, pooled))

    def _least_size(self, choice: Choice) -> Fraction:
        """The least size of a batch that is not empty. 0 if it has none."""
        return choice.least or self._plant.quantity_resolution or ZERO

    def _pooling(self, choice: Choice, completions: int) -> _Pooling:
        """What remains on a unit once its batches have pooled their loads.

        Loads pool within each stretch of time that has no release, nor any completion that a longer
        batch would delay.
        """
        stretches = self._releases + (completions if choice.time.per_size else 1)
        if self._can_shift_load(choice):
            if choice.least == 0:
                return _Pooling(choice.most, stretches)
            if choice.most > 2 * choice.least and can_merge(self._choices, choice):
                return _Pooling(choice.most / 2, stretches)
        return _Pooling(self._least_size(choice), 0)

    def _can_shift_load(self, choice: Choice) -> bool:
        """Whether part of a load can pass to another batch on the unit."""
        if any(amount.per_size for amount in choice.mode.uses.values()):
            return False
        if choice.time.per_size == 0:
            return True
        # The batches between the two then start sooner.
        return (
            choice.time.per_size > 0
            and not (self._plant.time_resolution or self._plant.past or self._orders_may_wait)
            and not self._plant.pins
            and not any(other.process.is_recipe for other in self._choices.on[choice.unit])
            and not self._is_tied(choice.unit)
        )

    def _full_size(self, process: Process) -> Fraction | None:
        """The smallest of a recipe's routes, if filling a batch costs neither time nor money."""
        plant, choices = self._plant, self._choices
        steps = choices.all_of(process.name)
        for choice in steps:
            mode = choice.mode
            amounts = [mode.time, *mode.uses.values(), *net_costs(plant, process, mode)]
            if "cost" in plant.terms_used:
                amounts.append(mode.cost)
            if any(amount.per_size for amount in amounts):
                return None
        if any(choices.transfer_times(process, step) for step in process.steps):
            return None
        if any(plant.materials[name].stock is not None for name in process.takes):
            return None
        if any(plant.materials[name].capacity is not None for name in process.makes):
            return None
        return min(choice.most for choice in steps if choice.most)

    def _is_tied(self, unit: str) -> bool:
        """Whether a batch on a unit may lose its place by starting sooner."""
        uses_utilities = any(choice.mode.uses for choice in self._choices.on[unit])
        return (
            bool(self._plant.units[unit].down)
            or self._plant.changeovers_use_utilities
            or uses_utilities
        )

    def _shifts_setups(self, process: Process) -> bool:
        """Whether a spare batch can move the setup of a campaign into time that is idle anyway."""
        units = {choice.unit for choice in self._choices.all_of(process.name)}
        return any(
            any(choice.campaign for choice in self._choices.on[unit]) and self._may_wait(unit)
            for unit in units
        )

    def _fills_idle_time(self, process: Process) -> bool:
        """Whether a spare batch can save a cleaning, by keeping its unit from standing idle."""
        units = (self._plant.units[choice.unit] for choice in self._choices.all_of(process.name))
        return any(map(has_idle_limit, units))

    def _may_wait(self, unit: str) -> bool:
        """Whether a best schedule may leave a unit idle before its last batch."""
        plant, choices = self._plant, self._choices
        if choices.routers or choices.is_network or plant.prices_amounts or plant.past:
            return True
        if has_process_features(plant) or plant.pins:
            return True
        if self._releases or self._orders_may_wait or self._is_tied(unit):
            return True
        if not (step := plant.time_resolution):
            return False
        for choice in choices.on[unit]:
            gaps = (gap.time for gap in choices.gaps_into(choice))
            times = (choice.longest, choice.mode.setup_time, *gaps)
            if choice.shortest < choice.longest or any(time % step for time in times):
                return True
        return False


def _batches_for(needs: Sequence[Fraction], size: Fraction) -> float:
    return sum(ceil(need / size) for need in needs) if size else inf
