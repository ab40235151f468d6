"""The steps in which an integer solver counts sizes, amounts and times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, gcd, inf, lcm, log10
from typing import NamedTuple

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ONE, ZERO, Plant
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.demand import Demand, has_priced_last_amounts, has_shared_pickups
from plantc.compiler.presolve.process_plants import (
    has_capped_lots,
    has_process_features,
    has_timed_flows,
    process_times,
)
from plantc.compiler.presolve.started import (
    amounts_to_come,
    pinned_times,
    settled_times,
    started_batches,
)
from plantc.compiler.proofs.reductions import AMOUNT_STEPS, SIZE_STEPS, TIME_STEPS
from plantc.compiler.tolerances import SMALLEST_AMOUNT

_STEPS_IN_A_BATCH = 100
"""Where no grid is exact, the fewest steps in the largest batch; a fifth of that if no time
depends on a size. An LP refines the rest."""
_MOST_STEPS_FOR_TANKS = 2_000
"""The most steps in the largest batch, where finer ones let a batch empty a tank exactly."""
_REFINEMENTS = 2
"""In a network, each widening makes the step ten times finer, this many times."""
_WIDENINGS_FOR_COUNTS = 3
"""In a process plant, this many widenings only add batches. Finer steps slow its solve greatly."""
_TOKEN_AMOUNT = Fraction(1, 1_000)
"""The last amount of an order, where a smaller one would always be better."""
_STEPS_IN_A_PRICED_AMOUNT = 100_000
_ROOM_FOR_RATES = 100
"""A step of time is refined for the flows of lines only if that leaves this factor to spare."""


@dataclass(frozen=True)
class Scale:
    """The steps of one program, and what they may lose."""

    size: Fraction
    amount: Fraction
    time: Fraction
    rounds_times: bool
    """Some durations fall between the steps, and count as the next one up."""
    last_amount: Fraction
    """The least amount that counts as the last of an order."""
    token: Fraction
    """The least amount that counts as more than nothing, where a rule tells the two apart."""
    restrictions: tuple[str, ...]
    """What the steps may lose, each as words to follow "best possible"."""
    can_refine: bool
    if_amounts_are_stepped: tuple[str, ...]
    """What a MILP may lose besides, if it counts amounts in steps."""


class _Amounts(NamedTuple):
    step: Fraction
    is_exact: bool
    last: Fraction
    is_last_exact: bool


def common_step(values: Iterable[Fraction]) -> Fraction:
    """The largest number of which all are multiples; 1 if all are 0."""
    distinct = set(values) - {ZERO}
    numerator = gcd(*(value.numerator for value in distinct))
    return Fraction(numerator or 1, lcm(*(value.denominator for value in distinct)))


def scale_for(
    choices: Choices,
    demands: Mapping[str, Demand],
    horizon: Fraction,
    most_steps: int | None,
    widening: int,
) -> Scale:
    """The steps for one program, as fine as `most_steps` allows.

    `most_steps` is the largest integer that a value may become, and None for a MILP.
    """
    plant, measure = choices.plant, choices.plant.quantity_measure
    ranged = [choice for choice in choices if choice.least < choice.most]
    if has_process_features(plant):
        widening = max(0, widening - _WIDENINGS_FOR_COUNTS)
    refinements = min(widening, _REFINEMENTS) if choices.is_network else 0
    size, exact_sizes = _size_step(choices, ranged, most_steps, refinements)
    amounts = _amount_steps(choices, demands, ranged, size, most_steps)
    time_per_size_step = [slope * size for choice in ranged for slope in _slopes(choices, choice)]
    finest_time = common_step([*_times(choices), *time_per_size_step])
    if most_steps and has_timed_flows(plant):
        finer = common_step([finest_time, *_times_to_fill(choices)])
        finest_time = finer if horizon / finer <= most_steps / _ROOM_FOR_RATES else finest_time
    time = _coarsened(finest_time, horizon, most_steps)
    if time != finest_time and plant.time_resolution:
        time = plant.time_resolution / ceil(plant.time_resolution / time)
    elif most_steps and time != finest_time and (plant.past or plant.pins):
        time = _through_fixed_times(plant, time, horizon / most_steps)

    restrictions = []
    if most_steps and not exact_sizes:
        restrictions.append(f"with sizes in steps of {number(size, 9)} {measure}")
    in_steps: tuple[str, ...] = ()
    if not amounts.is_exact:
        in_steps = (f"with amounts in steps of {number(amounts.step, 9)} {measure}",)
    if most_steps:
        restrictions += in_steps
    are_times_whole = TIME_STEPS.is_valid_for(plant) and not has_timed_flows(plant)
    if most_steps and (time != finest_time or not are_times_whole):
        restrictions.append(f"with times in steps of {number(time, 9)} {plant.time_measure}")
    if not amounts.is_last_exact:
        least = f"{number(amounts.last, 9)} {measure}"
        restrictions.append(f"with at least {least} in the last amount of each order")
    token = max(SMALLEST_AMOUNT, amounts.step if most_steps else min(amounts.step, _TOKEN_AMOUNT))
    if any(order.least == 0 and order.is_optional for order in plant.orders.values()):
        least = f"{number(token, 9)} {measure}"
        restrictions.append(f"with at least {least} for each order that is not dropped")
    can_refine = bool(
        most_steps and choices.is_network and not exact_sizes and widening < _REFINEMENTS
    )
    return Scale(
        size=size,
        amount=amounts.step,
        time=time,
        rounds_times=time != finest_time,
        last_amount=amounts.last,
        token=token,
        restrictions=tuple(restrictions),
        can_refine=can_refine,
        if_amounts_are_stepped=() if most_steps else in_steps,
    )


def _through_fixed_times(plant: Plant, step: Fraction, shortest: Fraction) -> Fraction:
    """A step of about this length on which the pinned starts lie, and the settled times too.

    It is no less than `shortest`. If there is none, it is the step as given.
    """
    pinned = list(pinned_times(plant))
    for times in ([*pinned, *settled_times(plant)], pinned):
        if (common := common_step(times)) >= shortest:
            return common / max(1, common // step)
    return step


def _amount_steps(
    choices: Choices,
    demands: Mapping[str, Demand],
    ranged: list[Choice],
    size: Fraction,
    most_steps: int | None,
) -> _Amounts:
    """With sizes in steps, allocation is a flow problem, whose vertices lie on the data's steps.

    If n orders may each need a last amount above 0, a step that is n times finer has room for all.
    """
    plant = choices.plant
    may_wait = [demand for demand in demands.values() if demand.needs_last_amounts]
    waiting = max((len(demand.orders) for demand in may_wait), default=1)
    parts = (part * size for choice in ranged for part in _percentages(choice))
    finest = common_step([*_amounts(choices), *parts]) / waiting
    held = list(_stated_amounts(plant))
    if choices.is_network:
        held += [choice.most for choice in choices.with_fixed]
    largest = max(held, default=ONE)
    step = _coarsened(finest, largest, most_steps)
    has_side_constraints = (
        has_shared_pickups(plant) or has_timed_flows(plant) or has_capped_lots(plant)
    )
    is_flow = AMOUNT_STEPS.is_valid_for(plant) and not has_side_constraints
    has_amounts = choices.is_network or not all(demand.is_queue for demand in demands.values())
    is_exact = not has_amounts or (is_flow and step == finest)
    last = max(step, SMALLEST_AMOUNT)
    if waiting == 1:
        return _Amounts(step, is_exact, last, is_last_exact=True)
    if has_priced_last_amounts(plant):
        budget = min(_STEPS_IN_A_PRICED_AMOUNT, (most_steps or inf) / 1000)
        token = _coarsened(_TOKEN_AMOUNT, largest, int(budget))
        finer = common_step([step, token])
        if step == finest and largest / finer <= 10 * budget:
            step = finer
        return _Amounts(step, is_exact, ceil(token / step) * step, is_last_exact=False)
    sizes_are_stepped = bool(plant.quantity_resolution) or not ranged
    if is_flow and sizes_are_stepped and last == finest:
        return _Amounts(step, is_exact, last, is_last_exact=True)
    return _Amounts(step, is_exact, last if most_steps else _TOKEN_AMOUNT, is_last_exact=False)


def _size_step(
    choices: Choices, ranged: list[Choice], most_steps: int | None, refinements: int
) -> tuple[Fraction, bool]:
    """The step, and whether it loses nothing.

    It loses nothing where no time depends on a size and each process meets one limited material:
    sizes and allocations are then a flow problem, whose vertices lie on the grid of its data.
    """
    plant = choices.plant
    if plant.quantity_resolution or not ranged:
        return plant.quantity_resolution or ONE, True
    amount = common_step(_amounts(choices))
    limits = [limit for choice in ranged for limit in (choice.least, choice.most)]
    if plant.past:
        limits += [batch.size for choice in ranged for batch in plant.past.of(choice.process.name)]
    limits += [pin.size for pin in plant.pins.values() if pin.size]
    step = common_step(
        [*limits, *(amount / part for choice in ranged for part in _parts(plant, choice))]
    )
    if choices.is_network:  # its percentages would compound
        step = common_step([*limits, *_stated_amounts(plant)])
    largest = max(limits)
    for size in _sizes_that_empty_tanks(choices, ranged):
        if largest / common_step([step, size]) <= _MOST_STEPS_FOR_TANKS:
            step = common_step([step, size])
    times_vary = any(any(_slopes(choices, choice)) for choice in ranged)
    uses_vary = any(use.per_size for choice in ranged for use in choice.mode.uses.values())
    one_material_each = all(len(_parts(plant, choice)) <= 1 for choice in ranged)
    is_flow = SIZE_STEPS.is_valid_for(plant) and one_material_each and not (times_vary or uses_vary)
    steps = _STEPS_IN_A_BATCH if times_vary else _STEPS_IN_A_BATCH // 5
    steps *= 10**refinements
    if not is_flow and largest / step < steps:
        step = common_step([step, Fraction(10) ** floor(log10(largest / steps))])
    coarse = _coarsened(step, largest, None if most_steps is None else most_steps // 100)
    return coarse, is_flow and coarse == step


def _sizes_that_empty_tanks(choices: Choices, ranged: list[Choice]) -> Iterator[Fraction]:
    """The sizes at which a batch moves just what a least or largest one across its tank does.

    A tank is free only once it is quite empty, so steps that miss these sizes can block it.
    """
    plant = choices.plant
    for choice in ranged:
        process = choice.process
        across = [
            (flow, other.name, other.makes[name])
            for name, flow in process.takes.items()
            for other in plant.makers_of[name]
        ]
        across += [
            (flow, other.name, other.takes[name])
            for name, flow in process.makes.items()
            for other in plant.takers_of[name]
        ]
        for own, name, theirs in across:
            if plant.materials[own.material].tanks and own.high:
                for other in choices.of[name]:
                    yield from (size * theirs.high / own.high for size in (other.most, other.least))


def _slopes(choices: Choices, choice: Choice) -> list[Fraction]:
    """How the times of a step, and of the transfer after it, grow with the batch size."""
    return [choice.time.per_size, *choices.transfer_times(choice.process, choice.step.name)]


def _times_to_fill(choices: Choices) -> Iterator[Fraction]:
    """The time in which each line moves the step that divides all amounts of the plant."""
    amount = common_step(_amounts(choices))
    for choice in choices:
        if choice.mode.rate is not None:
            flows = (*choice.process.takes.values(), *choice.process.makes.values())
            yield from (amount / (choice.mode.rate * flow.high) for flow in flows if flow.high)


def _coarsened(step: Fraction, largest: Fraction, most_steps: int | None) -> Fraction:
    """The step, or else a power of ten in which `largest` has at most `most_steps` steps."""
    if most_steps is None or largest / step <= most_steps:
        return step
    return Fraction(10) ** ceil(log10(largest / most_steps))


def _parts(plant: Plant, choice: Choice) -> list[Fraction]:
    """The part of a batch that goes to or comes from each material that limits it."""
    process, materials = choice.process, plant.materials
    taken = [flow.high for name, flow in process.takes.items() if materials[name].stock is not None]
    made = [
        flow.high
        for name, flow in process.makes.items()
        if plant.orders_for[name] or materials[name].capacity is not None
    ]
    return taken + made


def _stated_amounts(plant: Plant) -> Iterator[Fraction]:
    yield from (order.quantity for order in plant.orders.values())
    yield from (order.least or ZERO for order in plant.orders.values())
    yield from (supply.quantity for supply in plant.supplies)
    yield from (lot.quantity for lot in plant.opening_lots)
    yield from (tank.capacity or ZERO for tank in plant.tanks.values())
    for batch in started_batches(plant):
        yield from (amount for side in amounts_to_come(plant, batch) for amount in side.values())
    yield from (stated.yielded or ZERO for stated in plant.stated.values())
    if plant.past:
        for lot in plant.past.begun_lots:
            yield from (flow.quantity for flow in (*lot.inflows, *lot.outflows))
    for material in plant.materials.values():
        yield from (material.stock or ZERO, material.capacity or ZERO)


def _amounts(choices: Choices) -> Iterator[Fraction]:
    yield from _stated_amounts(choices.plant)
    for choice in choices.with_fixed:
        parts = _percentages(choice) if choices.is_network else _parts(choices.plant, choice)
        for part in parts:
            yield from (part * choice.least, part * choice.most)


def _percentages(choice: Choice) -> Iterator[Fraction]:
    for flows in (choice.process.takes, choice.process.makes):
        yield from (part for flow in flows.values() for part in (flow.low, flow.high))
        yield from (ONE for flow in flows.values() if not flow.is_fixed)


def _started_lags(plant: Plant) -> Iterator[Fraction]:
    """The waits, delays and transfer times of the started batches, which may take any route."""
    for batch in started_batches(plant):
        process = plant.processes[batch.process]
        yield from (flow.after or ZERO for flow in process.makes.values())
        for name, later in process.successors.items():
            step = process.steps[name]
            if later.name in batch.steps_to_go:
                yield step.wait or ZERO
                for junction in plant.junctions.values():
                    if junction.rate and not step.modes.keys().isdisjoint(junction.sources):
                        yield step.share * batch.size / junction.rate


def _times(choices: Choices) -> Iterator[Fraction]:
    plant = choices.plant
    yield plant.time_resolution or ZERO
    yield from plant.calendar_times
    yield from process_times(plant)
    if plant.past:
        yield from plant.past.times
    yield from (*settled_times(plant), *pinned_times(plant), *_started_lags(plant))
    if "holding" in plant.terms_used:  # it may pay to wait until the very end
        yield plant.horizon or ZERO
    for order in plant.orders.values():
        yield from (order.release, order.due or ZERO, order.deadline or ZERO)
    yield from (changeover.time for _, changeover in plant.changeover_rules.values())
    for choice in choices.with_fixed:
        yield from (choice.time.at(choice.least), choice.mode.setup_time, choice.step.wait or ZERO)
        for per_size in choices.transfer_times(choice.process, choice.step.name):
            yield per_size * choice.least
        yield from (flow.after or ZERO for flow in choice.process.makes.values())
        if choice.least < choice.most:
            yield choice.mode.time.fixed
