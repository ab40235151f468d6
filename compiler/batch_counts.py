"""How many batches of each process a formulation must allow for.

An exact count is one that some best schedule keeps to; docs/single-stage.md has the arguments.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor, inf

from plantc.compiler.choices import Choice, Choices, penalties_of
from plantc.compiler.demand import Demand
from plantc.compiler.features import has_floor
from plantc.compiler.network import has_network_features
from plantc.compiler.plant import ZERO, Order, Plant, Process

_SPARE_GUESS = 3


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
        return Count(
            {order: min(most, other.by_order[order]) for order, most in self.by_order.items()},
            min(self.needed, other.needed),
            min(self.spare, other.spare),
            min(self.total, other.total),
        )


def room(choices: Choices, process: Process, earliest: Fraction = ZERO) -> float:
    """The most batches that its `batches` line, the horizon and its feeds allow."""
    plant, own = choices.plant, choices.of[process.name]
    limits: list[float] = [inf if own else 0]
    if (high := plant.batches_allowed(process).high) is not None:
        limits.append(int(high))
    for step in choices.steps[process.name].values():
        if plant.horizon is not None and all(choice.shortest for choice in step):
            spans = ((plant.horizon - (earliest if c.least else 0)) / c.shortest for c in step)
            limits.append(sum(max(0, floor(span)) for span in spans))
    least = min((choice.least for choice in own), default=ZERO)
    for name, flow in process.takes.items():
        stock = plant.materials[name].stock
        if least * flow.low and stock is not None and not plant.makers_of[name]:
            limits.append(floor((stock + plant.supplied(name)) / (flow.low * least)))
    return min(limits)


def anonymous(most: float) -> Count:
    """A count that ties no batch to an order."""
    return Count({}, most, most, most)


def can_count(plant: Plant) -> bool:
    """Whether a batch that no order needs can go: none feeds another, or makes room in a tank."""
    tanks = (plant.materials[supply.material] for supply in plant.supplies)
    return not (
        has_network_features(plant)
        or any(tank.capacity is not None and plant.takers_of[tank.name] for tank in tanks)
        or any(len({o.release for o in plant.orders_for[name]}) > 1 for name in plant.pickups)
    )


class Counter:
    """For plants that `can_count`."""

    def __init__(self, choices: Choices, demands: Mapping[str, Demand], widening: int = 0) -> None:
        self._widening = widening
        self._plant, self._choices, self._demands = choices.plant, choices, demands
        self._releases = len({order.release for order in self._plant.orders.values()} - {ZERO})
        self._orders_may_wait = any(demand.needs_last_amounts for demand in demands.values())
        self._bridges = {choice for choice in choices if choices.is_bridge(choice)}
        self._has_floor = has_floor(self._plant)

    def exact(self) -> dict[str, Count]:
        counts = {name: self._for_orders(p) for name, p in self._plant.processes.items()}
        return {name: self._with_bridges(name, counts) for name in counts}

    def modest(self, exact: Mapping[str, Count]) -> dict[str, Count]:
        """Finite counts that leave some room above the fewest batches, and prove nothing."""
        return {
            name: count.within(self._guess(self._plant.processes[name], count))
            for name, count in exact.items()
        }

    def approximate(self, exact: Mapping[str, Count]) -> dict[str, Count]:
        """Marchetti, Mendez and Cerda (2010), (4) and (5): round the cumulative demand only."""
        counts = self.modest(exact)
        for name, count in counts.items():
            choices = [choice for choice in self._choices.of[name] if choice.most]
            reference = min((choice.least or choice.most for choice in choices), default=None)
            for demand, part in self._served(self._plant.processes[name]):
                if demand.is_queue and reference:
                    by_order = _by_cumulative_need(demand, reference * part)
                    counts[name] = exact[name].within(replace(count, by_order=by_order))
        return counts

    def _served(self, process: Process) -> Iterator[tuple[Demand, Fraction]]:
        for name, flow in process.makes.items():
            if self._plant.shortfall[name] or (
                self._plant.prices_amounts and name in self._demands
            ):
                yield self._demands[name], flow.high

    def _for_orders(self, process: Process) -> Count:
        most, low = room(self._choices, process), int(self._plant.batches_allowed(process).low)
        served = list(self._served(process))
        needed = sum(self._for_demand(process, *each, served) for each in served)
        started = self._plant.past.started if self._plant.past else ()
        needed = min(most, needed + sum(batch.process == process.name for batch in started))
        by_order = {
            order: min(needed, self._enough(process, [need / part], 1))
            if len(served) == 1 and (demand.is_queue or demand.has_one_release)
            else needed
            for demand, part in served
            for order, need in demand.needs.items()
        }
        spare = (
            most
            if self._is_worth_making(process) or self._shifts_setups(process)
            else min(low, most)
        )
        return Count(by_order, needed, spare, max(needed, spare))

    def _for_demand(
        self,
        process: Process,
        demand: Demand,
        part: Fraction,
        served: list[tuple[Demand, Fraction]],
    ) -> float:
        lack, past = self._plant.shortfall[demand.material], self._plant.past
        if past and not any(order.release for order in demand.orders):
            lack -= sum(batch.makes.get(demand.material, ZERO) for batch in past.started)
        needs = [max(ZERO, lack) / part]
        if not demand.has_one_release or self._plant.prices_amounts:
            needs = [need / part for need in demand.needs.values()]
        completions = sum(len(other.orders) for other, _ in served)
        last_amounts = len(demand.orders) if demand.needs_last_amounts else 0
        return self._enough(process, needs, completions) + last_amounts

    def _enough(self, process: Process, needs: list[Fraction], completions: int) -> float:
        """The most batches that it can take to cover each need, given as a total size."""
        choices = [choice for choice in self._choices.of[process.name] if choice.most]
        if not choices or not any(needs):
            return 0
        least = min(choice.least or self._plant.quantity_resolution or ZERO for choice in choices)
        all_least = sum(ceil(need / least) for need in needs) if least else inf
        filled = [self._filled(choice, completions) for choice in choices]
        if self._plant.prices_amounts or self._choices.is_network:
            filled = [(least, 0)]
        elif process.is_recipe:
            filled = [(self._full_size(process) or least, 0)]
        usual = min(size for size, _ in filled)
        all_usual = sum(ceil(need / usual) for need in needs) if usual else inf
        low = int(self._plant.batches_allowed(process).low)
        return min(all_least, max(low, all_usual + sum(smaller for _, smaller in filled)))

    def _filled(self, choice: Choice, completions: int) -> tuple[Fraction, int]:
        """A size, and how many batches below it remain once neighbours have pooled their loads."""
        time, cost = choice.mode.time, choice.mode.cost
        can_shift = time.per_size == 0 or (
            time.per_size > 0
            and not self._plant.time_resolution
            and not self._orders_may_wait
            and not any(other.process.is_recipe for other in self._choices.on[choice.unit])
            and not self._is_tied(choice.unit)
        )
        can_shift &= not any(amount.per_size for amount in choice.mode.uses.values())
        windows = (completions if time.per_size else 1) + self._releases
        if can_shift and choice.least == 0:
            return choice.most, windows
        can_merge = time.fixed >= 0 and cost.fixed >= 0 and choice not in self._bridges
        if can_shift and can_merge and choice.most > 2 * choice.least:
            return choice.most / 2, windows
        return choice.least or self._plant.quantity_resolution or ZERO, 0

    def _full_size(self, process: Process) -> Fraction | None:
        """The smallest of a recipe's routes, if filling a batch costs neither time nor money."""
        plant, choices = self._plant, self._choices
        steps = choices.all_of(process.name)
        penalties = (p for c in steps for _, p in penalties_of(plant, process, c.mode))
        draws = (amount.per_size for c in steps for amount in c.mode.uses.values())
        if any(penalties) or any(draws) or any(c.time.per_size for c in steps):
            return None
        if any(choices.transfer_times(process, step) for step in process.steps):
            return None
        if any(plant.materials[name].stock is not None for name in process.takes):
            return None
        if any(plant.materials[name].capacity is not None for name in process.makes):
            return None
        return min(choice.most for choice in steps if choice.most)

    def _is_tied(self, unit: str) -> bool:
        """Whether a batch on it may lose its place by starting sooner."""
        plant, uses = self._plant, (choice.mode.uses for choice in self._choices.on[unit])
        return bool(plant.units[unit].down or plant.has_cleanings or any(uses))

    def _shifts_setups(self, process: Process) -> bool:
        """Where a unit has to wait, a spare batch can move a campaign's setup into that time."""
        plant, choices = self._plant, self._choices
        step = plant.time_resolution
        waits = choices.routers or choices.is_network or plant.prices_amounts or plant.past
        for unit in {choice.unit for choice in choices.all_of(process.name)}:
            if any(choice.campaign for choice in choices.on[unit]):
                times = [
                    time
                    for c in choices.on[unit]
                    for time in (c.shortest, c.longest, *(gap.time for gap in choices.gaps_into(c)))
                ]
                times += [choice.mode.setup_time for choice in choices.on[unit]]
                is_uneven = step and any(time % step for time in times)
                is_uneven = is_uneven or (
                    step and any(c.shortest < c.longest for c in choices.on[unit])
                )
                if waits or is_uneven or self._releases or self._is_tied(unit):
                    return True
        return False

    def _is_worth_making(self, process: Process) -> bool:
        steps = self._choices.all_of(process.name) if process.is_recipe else ()
        return any(choice.cheapest < 0 for choice in steps) or any(
            fixed + per_size * size < 0
            for choice in self._choices.of[process.name]
            for fixed, per_size in penalties_of(self._plant, process, choice.mode)
            for size in (choice.least, choice.most)
        )

    def _with_bridges(self, name: str, counts: Mapping[str, Count]) -> Count:
        """Between two batches that must stay, each process bridges once at most."""
        count = counts[name]
        units = {choice.unit for choice in self._choices.all_of(name) if choice in self._bridges}
        neighbours = {choice.process.name for unit in units for choice in self._choices.on[unit]}
        before = sum(bool(self._plant.units[unit].last) for unit in units)
        bridges = max(0, sum(counts[other].total for other in neighbours - {name}) + before - 1)
        if any(self._plant.processes[other].is_recipe for other in neighbours):
            bridges = inf  # a recipe may need a bridge before each step, and so may a bridge
        most = room(self._choices, self._plant.processes[name])
        spare, total = min(most, count.spare + bridges), min(most, count.total + bridges)
        return replace(count, spare=spare, total=total)

    def _guess(self, process: Process, exact: Count) -> Count:
        sizes = [choice.most for choice in self._choices.all_of(process.name) if choice.most]
        smallest, low = min(sizes, default=None), int(self._plant.batches_allowed(process).low)
        by_order = {
            order: ceil(need / part / smallest) + 1 if smallest else 0
            for demand, part in self._served(process)
            for order, need in demand.needs.items()
        }
        needed = sum(by_order.values())
        is_costly = process.is_recipe or self._has_floor
        if is_costly and smallest and not self._is_worth_making(process):
            return self._low_guess(process, exact, by_order, smallest, max(sizes))
        spare: float = low + _SPARE_GUESS
        if self._is_worth_making(process) and exact.spare < inf:
            spare = exact.spare
        elif exact.spare > low:
            spare += len(self._plant.orders) // 2
        return Count(by_order, needed, spare, needed + spare)

    def _low_guess(
        self,
        process: Process,
        exact: Count,
        by_order: Mapping[Order, float],
        smallest: Fraction,
        largest: Fraction,
    ) -> Count:
        """For batches that cost a formulation much: of a recipe, or among stops and utilities."""
        served = self._served(process)
        need = sum(self._plant.shortfall[demand.material] / part for demand, part in served)
        fewest, low = ceil(need / largest), int(self._plant.batches_allowed(process).low)
        needed = max(fewest + 1, min(ceil(need / smallest), 2 * fewest + 1)) + self._widening
        spare = low + min(exact.spare, 1 + self._widening)
        more = {order: most + self._widening for order, most in by_order.items()}
        return Count(more, needed, spare, max(low, needed) + min(exact.spare, 1 + self._widening))


def _by_cumulative_need(demand: Demand, reference: Fraction) -> dict[Order, float]:
    counts: dict[Order, float] = {}
    total = ZERO
    for order, need in demand.needs.items():
        counts[order] = ceil((total + need) / reference) - ceil(total / reference)
        total += need
    return counts
