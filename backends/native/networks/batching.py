"""Cyclic batching: Schwindt and Trautmann's (1) to (7), as a MILP for a given number of cycles.

All batches of a kind are equal, so a count and a total size describe them linearly. Beyond the
paper, a last block makes what the cycles leave of the demand, and a first block fills a recycle
that is too empty for a cycle to start.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from random import Random

from plantc.backends.native.networks.chains import Chain, Member, chains
from plantc.backends.native.networks.operations import Block, Kind
from plantc.backends.solving.engine import Attempt
from plantc.compiler.bounds.material_balance import SmallProgram, Term
from plantc.compiler.bounds.workload import recycled
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choices

_SLACK_WEIGHT = 0.1
"""Of the mean load beside the bottleneck's, which is easier to feed if others have time."""


@dataclass(frozen=True)
class Style:
    """One batching may balance and still not fit its tanks, so several styles are tried."""

    fits_tanks: bool = True
    """No batch makes or takes more than a tank holds."""
    ties_small_tanks: bool = False
    """A tank smaller than a batch counts as perishable."""
    recycle_reserve: int | None = None
    """What the last batches return to a recycle comes too late for them, so each block ends with
    this many batches' worth in it. None: from one to three, as its opening stock allows."""
    spares_recycles: bool = False
    """No batch takes more of a recycled material than its opening stock."""
    by_bottleneck: bool = True
    """Otherwise the paper's objective, the total workload."""
    at_least: tuple[tuple[str, int], ...] = ()
    """Processes that run more often than they must, which leaves their sizes some freedom."""
    seed: int | None = None
    """For random preferences among counts and sizes, where loads leave a choice."""


@dataclass(frozen=True)
class Plan:
    blocks: Sequence[Block]
    from_stock: Mapping[str, float]
    """What orders get from opening stock."""
    load: float
    """An estimate of the makespan: that of each block's busiest unit."""
    style: Style
    cycles: int
    counts: Sequence[int]
    """Of each chain in a cycle."""


@dataclass
class _Part:
    """One member of a chain in one block, with its totals."""

    member: Member
    size: Term
    takes: dict[str, Term]
    makes: dict[str, Term]
    sold: dict[str, Term]

    def stored(self, material: str) -> Term:
        return self.makes[material] - self.sold.get(material, 0)


@dataclass
class _Stage:
    copies: int
    opening: dict[str, Term]
    busiest: Term
    chains: list[tuple[Term, list[_Part]]] = field(default_factory=list)
    loads: dict[str, list[Term]] = field(default_factory=lambda: defaultdict(list))

    def parts(self) -> Iterator[tuple[Term, _Part]]:
        return ((count, part) for count, parts in self.chains for part in parts)


class Batching:
    def __init__(self, choices: Choices, style: Style, most_batches: int) -> None:
        self._plant, self._style, self._most_batches = choices.plant, style, most_batches
        self._tanks = [
            name
            for name, material in self._plant.materials.items()
            if material.stock is not None and self._plant.takers_of[name]
            if self._plant.makers_of[name] or material.capacity is not None
        ]
        self._rigid = {name for name in self._tanks if self._is_rigid(choices, name)}
        self._chains = chains(choices, self._rigid)
        self._recycled = recycled(choices)
        self._reserves = {name: self._reserve(name, most) for name, most in self._recycled.items()}

    def plan(
        self, cycles: int, attempt: Attempt, counts: Sequence[int] | None = None
    ) -> Plan | None:
        """With no cycles, one block of any size. `counts` fixes those of the cycle."""
        plant, self._program = self._plant, SmallProgram(attempt.seconds, 2e-3, 10**9)
        if attempt.clock.counts_work:
            self._program = SmallProgram(1e9, 2e-3, 1 + int(300 * attempt.seconds))
            attempt.clock.spend(attempt.seconds)
        program = self._program
        from_stock = {
            name: self._from_stock(name) for name, found in plant.orders_for.items() if found
        }
        stocks = {
            name: program.sum([float(material.stock)]) - from_stock.get(name, 0)
            for name, material in plant.materials.items()
            if material.stock is not None
        }
        self._limit(stocks, {})
        starts_empty = any(
            (plant.materials[n].stock or 0) < most for n, most in self._reserves.items()
        )
        stages = []
        for copies, repeats in [(1, False)] * bool(cycles and starts_empty) + [
            (cycles, True),
            (1, False),
        ]:
            if copies:
                stages.append(stage := self._stage(copies, stocks, bool(cycles)))
                stocks = self._after(stage, repeats)
            if copies and repeats and counts:
                for (count, _), fixed in zip(stage.chains, counts, strict=True):
                    program.require(count == fixed)
        self._orders(stages, from_stock)
        if not program.minimise(self._objective(stages)):
            return None
        return Plan(
            blocks=[block for stage in stages if (block := self._block(stage)).chains],
            from_stock={name: program.value(amount) for name, amount in from_stock.items()},
            load=sum(stage.copies * self._busiest(stage) for stage in stages),
            style=self._style,
            cycles=cycles,
            counts=[round(program.value(count)) for count, _ in stages[-2].chains]
            if cycles
            else [],
        )

    def _is_rigid(self, choices: Choices, name: str) -> bool:
        plant, capacity = self._plant, self._plant.materials[name].capacity
        if capacity is None or not plant.makers_of[name]:
            return False
        taken = (
            c.most * p.takes[name].high for p in plant.takers_of[name] for c in choices.of[p.name]
        )
        return not capacity or (self._style.ties_small_tanks and capacity < max(taken, default=0))

    def _reserve(self, name: str, batch: Fraction) -> Fraction:
        material, batches = self._plant.materials[name], self._style.recycle_reserve
        amount = (
            max(batch, min(3 * batch, material.stock or batch))
            if batches is None
            else batches * batch
        )
        return amount if material.capacity is None else min(amount, material.capacity)

    def _from_stock(self, name: str) -> Term:
        return self._program.real(_ordered(self._plant, name))

    def _limit(self, stocks: Mapping[str, Term], reserves: Mapping[str, Fraction]) -> None:
        for name, level in stocks.items():
            self._program.require(level >= float(reserves.get(name, 0)))
            if (capacity := self._plant.materials[name].capacity) is not None:
                self._program.require(level <= float(capacity))

    def _stage(self, copies: int, opening: dict[str, Term], is_limited: bool) -> _Stage:
        program = self._program
        stage = _Stage(copies, opening, program.real())
        for chain in self._chains:
            count = program.whole()
            stage.chains.append((count, self._parts(stage, chain, count)))
        for work in stage.loads.values():
            program.require(program.sum(work) <= stage.busiest)
        if is_limited:
            program.require(program.sum(count for count, _ in stage.parts()) <= self._most_batches)
        return stage

    def _parts(self, stage: _Stage, chain: Chain, count: Term) -> list[_Part]:
        parts = [self._part(stage, member, count) for member in chain.members]
        for material, maker, taker in chain.ties:
            taken = 0 if taker is None else parts[taker].takes[material]
            self._program.require(parts[maker].stored(material) == taken)
        return parts

    def _part(self, stage: _Stage, member: Member, count: Term) -> _Part:
        program, process = self._program, member.process
        size = program.real()
        program.require(size >= float(member.least) * count)
        program.require(size <= float(member.most) * count)
        takes, makes = program.amounts(process.takes, size), program.amounts(process.makes, size)
        sold = {name: program.real() for name in makes if self._plant.orders_for[name]}
        part = _Part(member, size, takes, makes, sold)
        for name in sold:
            program.require(part.stored(name) >= 0)
        self._fit_tanks(part, count)
        shares = [program.whole() for _ in member.choices] if member.choices[1:] else [count]
        program.require(program.sum(shares) == count)
        for choice, share in zip(member.choices, shares, strict=True):
            time = choice.mode.time
            stage.loads[choice.unit].append(float(time.fixed) * share + float(time.per_size) * size)
        return part

    def _fit_tanks(self, part: _Part, count: Term) -> None:
        process, least = part.member.process, part.member.least
        moved = [(flow, part.stored(name)) for name, flow in process.makes.items()]
        moved += [(flow, part.takes[name]) for name, flow in process.takes.items()]
        for flow, amount in moved:
            name, material = flow.material, self._plant.materials[flow.material]
            limits: list[Fraction | None] = []
            if self._style.fits_tanks and name in self._tanks and name not in self._rigid:
                limits.append(material.capacity)
            if self._style.spares_recycles and name in self._recycled:
                limits.append(material.stock)
            for limit in (float(limit) for limit in limits if limit):
                self._program.require(amount <= max(limit, float(least * flow.low)) * count)

    def _after(self, stage: _Stage, repeats: bool) -> dict[str, Term]:
        """The stocks after a stage. A cycle leaves a tank as it was: equation (5)."""
        program, changes = self._program, defaultdict(list)
        for _, part in stage.parts():
            for name in part.makes:
                changes[name].append(part.stored(name))
            for name, amount in part.takes.items():
                changes[name].append(-1 * amount)
        for name in self._tanks if repeats else ():
            net, has_limit = (
                program.sum(changes[name]),
                self._plant.materials[name].capacity is not None,
            )
            if self._plant.makers_of[name]:
                program.require(net == 0 if has_limit else net >= 0)
        closing = {
            n: level + stage.copies * program.sum(changes[n]) for n, level in stage.opening.items()
        }
        self._limit(closing, self._reserves)
        return closing

    def _orders(self, stages: Sequence[_Stage], from_stock: Mapping[str, Term]) -> None:
        program, sold, counts = self._program, defaultdict(list), defaultdict(list)
        for stage in stages:
            for count, part in stage.parts():
                counts[part.member.process].append(stage.copies * count)
                for name, amount in part.sold.items():
                    sold[name].append(stage.copies * amount)
        for name, amount in from_stock.items():
            program.require(program.sum([amount, *sold[name]]) == _ordered(self._plant, name))
        for process in self._plant.processes.values():
            allowed = self._plant.batches_allowed(process)
            least = max(int(allowed.low), dict(self._style.at_least).get(process.name, 0))
            program.require(program.sum(counts[process]) >= float(least))
            if allowed.high is not None:
                program.require(program.sum(counts[process]) <= float(allowed.high))

    def _objective(self, stages: Sequence[_Stage]) -> Term:
        program, units = self._program, len(self._plant.units)
        work = program.sum(s.copies * w for s in stages for load in s.loads.values() for w in load)
        batches = program.sum(s.copies * count for s in stages for count, _ in s.parts())
        busiest = program.sum(stage.copies * stage.busiest for stage in stages)
        if self._style.seed is not None:
            work += program.sum(self._preferences(stages, Random(self._style.seed)))
        if self._style.by_bottleneck:
            return busiest + (_SLACK_WEIGHT / units) * work + 1e-4 * batches
        return work + 0.01 * busiest + 1e-4 * batches

    def _preferences(self, stages: Sequence[_Stage], random: Random) -> Iterator[Term]:
        """Each is worth about as much as the batch's own work."""
        for stage in stages:
            for count, part in stage.parts():
                choice = part.member.choices[0]
                weight = stage.copies * float(choice.longest)
                yield weight * random.uniform(-1.3, 0.5) * count
                for amount in (*part.makes.values(), *part.takes.values()) if choice.most else ():
                    yield weight * random.uniform(-0.3, 0.3) / float(choice.most) * amount

    def _busiest(self, stage: _Stage) -> float:
        return max(
            (self._program.value(self._program.sum(w)) for w in stage.loads.values()), default=0
        )

    def _block(self, stage: _Stage) -> Block:
        value, found = self._program.value, []
        for count, parts in stage.chains:
            if times := round(value(count)):
                found.append(([self._kind(part, times) for part in parts], times))
        capacities = {name: self._plant.materials[name].capacity for name in self._tanks}
        tanks = [name for name in self._tanks if self._plant.makers_of[name]]
        return Block(
            chains=found,
            opening={name: max(0.0, value(stage.opening[name])) for name in tanks},
            capacities={name: float(most) for name, most in capacities.items() if most is not None},
            copies=stage.copies,
        )

    def _kind(self, part: _Part, count: int) -> Kind:
        takes, makes, sold = (
            {name: max(0.0, self._program.value(total)) / count for name, total in side.items()}
            for side in (part.takes, part.makes, part.sold)
        )
        choices = {choice.unit: choice for choice in part.member.choices}
        return Kind(
            part.member.process, choices, self._program.value(part.size) / count, takes, makes, sold
        )


def _ordered(plant: Plant, material: str) -> float:
    return float(sum(order.quantity for order in plant.orders_for[material]))
