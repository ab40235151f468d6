"""The side tasks of a cyclic plant: those that no demand needs, such as a rinse or toll work.

One may still be worth running. It may bridge a changeover, or it may earn: by a cost below 0, or
by a product with a `disposal` price below 0. What it makes is thrown away as it arrives.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import ceil, floor, inf

from plantc.compiler.bounds.reachability import unit_sizes
from plantc.compiler.cycles.reactors import (
    CycleTask,
    Grade,
    has_demand,
    least_work,
    shares_of,
    working_time,
)
from plantc.compiler.plant.types import ZERO, Changeover, Mode, Objective, Plant, Process, Range
from plantc.compiler.proofs.cycles import SIDE_TASK_BATCHES, SIDE_TASK_SIZE


@dataclass(frozen=True, eq=False)
class SideTask(CycleTask):
    """A task that no demand needs, as it runs in a cycle."""

    waste: Mapping[str, Fraction]
    """What a batch makes of each limited stock."""
    disposal: Fraction
    """The price of throwing that away."""

    def penalty(self, objective: Objective) -> Fraction:
        """What a batch adds to an objective, minimised, without its setup and changeover."""
        weights = objective.penalties
        cost = weights.get("cost", ZERO) * self.mode.cost.at(self.size)
        return cost + weights.get("disposal", ZERO) * self.disposal


def side_processes(plant: Plant) -> list[Process]:
    """The processes that no demand needs, and that their `batches` line lets run."""
    return [
        process
        for process in plant.processes.values()
        if not any(has_demand(plant.materials[name]) for name in process.makes)
        and plant.batches_allowed(process).high != 0
    ]


def side_tasks(plant: Plant, unit: str) -> list[SideTask]:
    """The side tasks that can run on a unit, each with one size. Recipes are left out."""
    found = []
    for process in side_processes(plant):
        if process.is_recipe or unit not in unit_sizes(process):
            continue
        mode = process.last_step.modes[unit]
        ends = [_sized(plant, process, mode, size) for size in _size_ends(plant, process, unit)]
        if ends:
            found.append(min(ends, key=lambda task: _merit(plant, task)))
    return found


def _size_ends(plant: Plant, process: Process, unit: str) -> list[Fraction]:
    """The least size and any largest one. A product that has nowhere to go allows only size 0."""
    sizes = unit_sizes(process)[unit]
    for name, share in shares_of(process.makes).items():
        material = plant.materials[name]
        if share and material.stock is not None and material.disposal is None:
            sizes &= Range(ZERO, ZERO)
    if step := plant.quantity_resolution:
        high = None if sizes.high is None else floor(sizes.high / step) * step
        sizes = Range(ceil(sizes.low / step) * step, high)
    if sizes.is_empty:
        return []
    return [sizes.low] if sizes.high is None else [sizes.low, sizes.high]


def _sized(plant: Plant, process: Process, mode: Mode, size: Fraction) -> SideTask:
    shares = shares_of(process.makes)
    waste = {
        name: size * share
        for name, share in shares.items()
        if size * share and plant.materials[name].stock is not None
    }
    prices = (amount * (plant.materials[name].disposal or ZERO) for name, amount in waste.items())
    return SideTask(process, mode, size, shares, waste, sum(prices, ZERO))


def _merit(plant: Plant, task: SideTask) -> tuple[Fraction, ...]:
    """Lower is better: the most earned in a unit of time, or else the quickest and cheapest."""
    penalties = [task.penalty(objective) for objective in plant.objectives]
    earned = min(ZERO, penalties[0]) / (task.time or 1)
    return earned, task.time, *penalties


def has_best_size(plant: Plant, process: Process) -> bool:
    """Whether `side_tasks` holds a batch of a process that is as good as any other on its unit."""
    if not SIDE_TASK_SIZE.is_valid_for(plant) or process.is_recipe:
        return False
    if not all(flow.is_fixed for flow in process.makes.values()):
        return False
    for unit, sizes in unit_sizes(process).items():
        mode = process.last_step.modes[unit]
        has_one_time = not mode.time.per_size or sizes.low == sizes.high
        if sizes.high is None:
            smaller = _sized(plant, process, mode, sizes.low)
            larger = _sized(plant, process, mode, sizes.low + 1)
            has_cheapest = _merit(plant, smaller) <= _merit(plant, larger)
        else:
            has_cheapest = True
        if not (has_one_time and has_cheapest):
            return False
    return True


def never_earns(plant: Plant, process: Process, objective: Objective) -> bool:
    """Whether no batch of a process, of any size, lowers an objective whose weights are above 0."""
    if "disposal" in objective.penalties:
        prices = (plant.materials[name].disposal or ZERO for name in process.makes)
        if any(price < 0 for price in prices):
            return False
    if "cost" not in objective.penalties:
        return True
    for step in process.steps.values():
        for mode in step.modes.values():
            loads = process.sizes_on(step, mode).scaled(step.share)
            if loads.is_empty:
                continue
            at_most = mode.cost.per_size if loads.high is None else mode.cost.at(loads.high)
            if mode.cost.at(loads.low) < 0 or at_most < 0:
                return False
    return True


def has_finite_disposal(plant: Plant, objective: Objective) -> bool:
    """Whether an objective cannot gain without end by disposing of unlimited stock."""
    return "disposal" not in objective.penalties or all(
        (material.disposal or ZERO) >= 0
        for material in plant.materials.values()
        if material.stock is None
    )


def earning_rate(plant: Plant, unit: str) -> Fraction | None:
    """The most by which side tasks lower the first rank in a unit of time. None if not known."""
    objective = plant.objectives[0]
    for process in side_processes(plant):
        if not (never_earns(plant, process, objective) or has_best_size(plant, process)):
            return None
    earners = [task for task in side_tasks(plant, unit) if task.penalty(objective) < 0]
    if not all(task.time for task in earners):
        return None
    return max((-task.penalty(objective) / task.time for task in earners), default=ZERO)


@dataclass(frozen=True, eq=False)
class SideBatches:
    """How many batches of one side task a unit may need."""

    task: SideTask
    most: float
    """Infinite if no limit is known."""
    is_bridge: bool
    """Each campaign needs only one batch."""


@dataclass(frozen=True)
class SideNeeds:
    """The side batches that one unit may need in a cycle."""

    batches: Sequence[SideBatches]
    left_out: Sequence[Process]
    """Those that may be worth running with a size or steps that `batches` does not hold."""


def side_needs(plant: Plant, unit: str, grades: Sequence[Grade], length: Fraction) -> SideNeeds:
    """The batches of side tasks that are enough for a best cycle of this length on one unit."""
    can_drop = SIDE_TASK_BATCHES.is_valid_for(plant)
    processes = [process for process in side_processes(plant) if runs_on(process, unit)]
    earners = [
        process
        for process in processes
        if not (can_drop and all(never_earns(plant, process, each) for each in plant.objectives))
    ]
    if _change_freely(plant, unit, [*(grade.process for grade in grades), *earners]):
        processes = earners
    idle = working_time(plant, length) - least_work(grades, length)
    tasks = [task for task in side_tasks(plant, unit) if task.process in processes]
    fitting = {task: _fitting(plant, task, idle) for task in tasks}
    earning_batches = sum(most for task, most in fitting.items() if task.process in earners)
    gaps = sum(grade.batches(length) for grade in grades) + earning_batches
    batches = []
    for task, most in fitting.items():
        has_rework = task.process.quality is not None and "rework" in plant.terms_used
        is_bridge = task.process not in earners and not has_rework
        batches.append(SideBatches(task, min(most, gaps) if is_bridge else most, is_bridge))
    left_out = [process for process in processes if not has_best_size(plant, process)]
    return SideNeeds([each for each in batches if each.most], left_out)


def runs_on(process: Process, unit: str) -> bool:
    """Whether some step of a process can use a unit."""
    return any(unit in step.modes for step in process.steps.values())


def _change_freely(plant: Plant, unit: str, processes: Iterable[Process]) -> bool:
    """Whether each may follow each, and itself, with no changeover."""
    return not plant.changeover_rules or all(
        plant.changeover(unit, before.name, after.name) == Changeover()
        for before, after in product(processes, repeat=2)
    )


def _fitting(plant: Plant, task: SideTask, idle: Fraction) -> float:
    """The most batches that the idle time and the `batches` line allow."""
    idle -= task.mode.setup_time
    if idle < 0:
        return 0
    allowed = plant.batches_allowed(task.process).high
    by_time = idle // task.time if task.time else inf
    return by_time if allowed is None else min(by_time, int(allowed))
