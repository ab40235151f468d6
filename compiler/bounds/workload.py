"""The batches that the orders need through the whole network, and the time that those take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from weakref import WeakKeyDictionary

from networkx import strongly_connected_components

from plantc.compiler.bounds.material_balance import Balance, Term
from plantc.compiler.bounds.reachability import Reach, most_at_once, soonest_output
from plantc.compiler.plant.graph import plant_graph
from plantc.compiler.plant.types import ZERO, Plant
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.proofs.bounds import WORKLOAD
from plantc.compiler.tolerances import LP_FEASIBILITY

_SMALLEST_SLOPE = 1e-6
"""With less time than this for each unit of size, HiGHS may overlook that a unit is quicker."""
_NEARLY_LEAST = 1.001
"""The estimate has the fewest batches among the plans that end this near to the soonest."""


@dataclass(frozen=True)
class Workload:
    """The batches that the orders need, and the time that the busiest unit takes for them."""

    batches: Mapping[str, int]
    """For each process, in a plan that spreads the work evenly. An estimate."""
    makespan: float
    """The time that the work takes, or 0 if that is unknown. An estimate, unless `is_bound`."""
    is_bound: bool = False
    """No schedule ends sooner than `makespan`."""


_KNOWN: WeakKeyDictionary[Plant, Workload] = WeakKeyDictionary()


def least_makespan(plant: Plant) -> float | None:
    """A time before which no schedule ends. None if the argument does not cover the plant."""
    if not WORKLOAD.is_valid_for(plant):
        return None
    found = workload(Choices(plant))
    return found.makespan if found.is_bound else _longest_path(plant, Reach(plant).starts)


def workload(choices: Choices) -> Workload:
    """The busiest unit's earliest start and work, when whole batches balance the materials."""
    if choices.plant not in _KNOWN:
        _KNOWN[choices.plant] = _workload(choices)
    return _KNOWN[choices.plant]


def _workload(choices: Choices) -> Workload:
    plant, starts = choices.plant, Reach(choices.plant).starts
    loads = _UnitLoads(choices, starts)
    soonest_end = loads.soonest_end()
    batches = None if soonest_end is None else loads.even_batches()
    if soonest_end is None or batches is None:
        return Workload(dict.fromkeys(plant.processes, 1), 0.0)
    if choices.guessed:
        return Workload(batches, 0.0)
    makespan = max(soonest_end, _longest_path(plant, starts))
    return Workload(batches, makespan, loads.is_well_scaled)


class _UnitLoads:
    """An integer program of the number and the total size of the batches on each unit."""

    def __init__(self, choices: Choices, starts: Mapping[str, Fraction]) -> None:
        self._choices, self._balance = choices, Balance(choices.plant)
        self._program = program = self._balance.program
        self._counts = {choice: program.whole() for choice in choices}
        self._sizes = {choice: program.real() for choice in choices}
        for choice, size in self._sizes.items():
            program.require(size >= float(choice.least) * self._counts[choice])
            program.require(size <= float(_most(choices.plant, choice)) * self._counts[choice])
        self._batches = {name: self._add_process(name) for name in choices.plant.processes}
        self._end = program.real()
        unavoidable = _unavoidable(choices.plant)
        for on_unit in choices.on.values():
            if on_unit:
                self._add_unit(on_unit, unavoidable, starts)

    @property
    def is_well_scaled(self) -> bool:
        slopes = (abs(choice.time.per_size) for choice in self._choices)
        has_tiny_slope = any(0 < slope < _SMALLEST_SLOPE for slope in slopes)
        return self._program.is_well_scaled and not has_tiny_slope

    def _add_process(self, name: str) -> Term:
        """Each step runs once for each batch. Returns the number of batches."""
        plant, program = self._choices.plant, self._program
        batches = program.sum(self._counts[choice] for choice in self._choices.of[name])
        for own in self._choices.steps[name].values():
            program.require(
                program.sum(self._sizes[choice] for choice in own) == self._balance.sizes[name]
            )
            program.require(program.sum(self._counts[choice] for choice in own) == batches)
        program.require(batches >= float(plant.batches_allowed(plant.processes[name]).low))
        return batches

    def _add_unit(
        self, on_unit: list[Choice], unavoidable: set[str], starts: Mapping[str, Fraction]
    ) -> None:
        """The wait for a unit's first feed counts only if the unit is sure to be used."""
        work = self._program.sum(
            float(choice.time.fixed) * self._counts[choice]
            + float(choice.time.per_size) * self._sizes[choice]
            for choice in on_unit
        )
        steps = self._choices.steps
        must_run = any(
            choice.process.name in unavoidable
            and len(steps[choice.process.name][choice.step.name]) == 1
            for choice in on_unit
        )
        head = _head(self._choices.plant, on_unit, starts) if must_run else 0
        self._program.require(work + float(head) <= self._end)

    def soonest_end(self) -> float | None:
        """A lower bound on when the busiest unit is done. None if no solution is found."""
        if not self._program.minimise(self._end):
            return None
        return max(0.0, self._program.highs.getInfo().mip_dual_bound) if self._counts else 0.0

    def even_batches(self) -> dict[str, int] | None:
        """Few batches that fill as many orders as can be filled. Call `soonest_end` first."""
        program = self._program
        if self._balance.optional:
            wanted = program.sum(self._balance.optional.values())
            if program.minimise(-1 * wanted):
                program.require(wanted >= program.value(wanted) - LP_FEASIBILITY)
            if not program.minimise(self._end):
                return None
        program.require(self._end <= program.value(self._end) * _NEARLY_LEAST + LP_FEASIBILITY)
        found = self._batches_found()
        if program.minimise(program.sum(self._counts.values())):
            found = self._batches_found()
        return found

    def _batches_found(self) -> dict[str, int]:
        return {name: round(self._program.value(count)) for name, count in self._batches.items()}


def _most(plant: Plant, choice: Choice) -> Fraction:
    """A perishable, or a small tank, limits a batch to what can be taken away at once."""
    limits = [choice.most]
    for name, flow in choice.process.makes.items():
        if flow.low and (most := most_at_once(plant, name)) is not None:
            limits.append(most / flow.low)
    return min(limits)


def _head(plant: Plant, choices: list[Choice], starts: Mapping[str, Fraction]) -> Fraction:
    """When a unit can start. An empty batch, which a `batches` line may demand, needs no feed."""
    heads = []
    for choice in choices:
        needs_feed = choice.least or not plant.batches_allowed(choice.process).low
        heads.append(starts.get(choice.process.name, ZERO) if needs_feed else ZERO)
    return min(heads)


def _unavoidable(plant: Plant) -> set[str]:
    """The processes without which the materials cannot balance."""
    balance = Balance(plant)
    sizes = balance.sizes.items()
    return {name for name, size in sizes if balance.minimise(size) and balance.is_positive(size)}


def _longest_path(plant: Plant, starts: Mapping[str, Fraction]) -> float:
    """The soonest that some batch can end, for the order that must wait longest."""
    longest = Fraction(0)
    for name, shortfall in plant.firm_shortfall.items():
        if not shortfall:
            continue
        ends = []
        for maker in plant.makers_of[name]:
            if maker.name in starts:
                at_the_end = replace(maker.makes[name], after=None)
                ends.append(starts[maker.name] + soonest_output(maker, at_the_end))
        longest = max(longest, min(ends, default=longest))
    return float(longest)


def recycled(choices: Choices) -> dict[str, Fraction]:
    """Each material that a later task returns to an earlier one, and the most in one batch."""
    plant, starts = choices.plant, Reach(choices.plant).starts
    graph = plant_graph(plant)
    loop_of = {
        node: index
        for index, part in enumerate(strongly_connected_components(graph))
        for node in part
    }
    found: dict[str, Fraction] = {}
    for choice in choices:
        process = choice.process
        for name, flow in process.makes.items():
            material = plant.materials[name]
            takers = [
                taker for taker in plant.takers_of[name] if loop_of[taker] == loop_of[process]
            ]
            is_back = any(
                starts.get(taker.name, 0) <= starts.get(process.name, 0) for taker in takers
            )
            if is_back and material.stock is not None:
                amount = choice.most * flow.high
                found[name] = max(amount, found.get(name, amount))
    return found
