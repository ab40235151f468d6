"""The batches that the orders need through the whole network, and the time that those take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from weakref import WeakKeyDictionary

from networkx import strongly_connected_components

from plantc.compiler.balance import Balance, Term
from plantc.compiler.choices import Choice, Choices
from plantc.compiler.graph import plant_graph
from plantc.compiler.network import Reach, most_at_once, soonest_output
from plantc.compiler.plant import Plant


@dataclass(frozen=True)
class Workload:
    batches: Mapping[str, int]
    """For each process, in a plan that spreads the work evenly. An estimate."""
    makespan: float
    """No schedule ends sooner."""


_KNOWN: WeakKeyDictionary[Plant, Workload] = WeakKeyDictionary()


def workload(choices: Choices) -> Workload:
    """The busiest unit's earliest start and work, when whole batches balance the materials."""
    if choices.plant not in _KNOWN:
        _KNOWN[choices.plant] = _workload(choices)
    return _KNOWN[choices.plant]


def _workload(choices: Choices) -> Workload:
    plant, starts = choices.plant, Reach(choices.plant).starts
    balance = Balance(plant)
    program = balance.program
    counts = {choice: program.whole() for choice in choices}
    sizes = {choice: program.real() for choice in choices}
    for choice in choices:
        program.require(sizes[choice] >= float(choice.least) * counts[choice])
        program.require(sizes[choice] <= float(_most(plant, choice)) * counts[choice])
    batches: dict[str, Term] = {}
    for name, process in plant.processes.items():
        batches[name] = program.sum(counts[choice] for choice in choices.of[name])
        for own in choices.steps[name].values():
            program.require(program.sum(sizes[c] for c in own) == balance.sizes[name])
            program.require(program.sum(counts[c] for c in own) == batches[name])
        program.require(batches[name] >= float(plant.batches_allowed(process).low))
    end, needed = program.real(), _unavoidable(plant)
    for found in filter(None, choices.on.values()):
        work = program.sum(
            float(c.time.fixed) * counts[c] + float(c.time.per_size) * sizes[c] for c in found
        )
        must_run = any(
            c.process.name in needed and len(choices.steps[c.process.name][c.step.name]) == 1
            for c in found
        )
        program.require(work + float(_head(plant, found, starts) if must_run else 0) <= end)
    if not program.minimise(end):
        return Workload(dict.fromkeys(plant.processes, 1), 0.0)
    bound = max(0.0, program.highs.getInfo().mip_dual_bound) if counts else 0.0
    if balance.optional:  # the estimate is for as many orders as can be filled
        wanted = program.sum(balance.optional.values())
        if program.minimise(-1 * wanted):
            program.require(wanted >= program.value(wanted) - 1e-6)
        if not program.minimise(end):
            return Workload(dict.fromkeys(plant.processes, 1), 0.0)
    program.require(end <= program.value(end) * 1.001 + 1e-6)
    known = {name: round(program.value(count)) for name, count in batches.items()}
    if program.minimise(program.sum(counts.values())):
        known = {name: round(program.value(count)) for name, count in batches.items()}
    return Workload(known, 0.0 if choices.guessed else max(bound, _longest_path(plant, starts)))


def _most(plant: Plant, choice: Choice) -> Fraction:
    """A perishable, or a small tank, limits a batch to what can be taken away at once."""
    limits = [choice.most]
    for name, flow in choice.process.makes.items():
        if flow.low and (most := most_at_once(plant, name)) is not None:
            limits.append(most / flow.low)
    return min(limits)


def _head(plant: Plant, choices: list[Choice], starts: Mapping[str, Fraction]) -> Fraction:
    """When a unit can start. An empty batch, which a `batches` line may demand, needs no feed."""
    heads = (
        starts.get(c.process.name, 0) if c.least or not plant.batches_allowed(c.process).low else 0
        for c in choices
    )
    return Fraction(min(heads))


def _unavoidable(plant: Plant) -> set[str]:
    """The processes without which the materials cannot balance."""
    balance, found = Balance(plant), set()
    for name, size in balance.sizes.items():
        solved = balance.program.minimise(size) and balance.program.is_optimal
        if solved and balance.program.value(size) > 1e-5:
            found.add(name)
    return found


def _longest_path(plant: Plant, starts: Mapping[str, Fraction]) -> float:
    """The soonest that some batch can end, for the order that must wait longest."""
    longest = Fraction(0)
    for name in (name for name, amount in plant.firm_shortfall.items() if amount):
        makers = [process for process in plant.makers_of[name] if process.name in starts]
        ends = (
            starts[p.name] + soonest_output(p, replace(p.makes[name], after=None)) for p in makers
        )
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
            takers = [p for p in plant.takers_of[name] if loop_of[p] == loop_of[process]]
            is_back = any(starts.get(p.name, 0) <= starts.get(process.name, 0) for p in takers)
            if is_back and material.stock is not None:
                amount = choice.most * flow.high
                found[name] = max(amount, found.get(name, amount))
    return found
