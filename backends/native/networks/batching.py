"""Cyclic batching: Schwindt and Trautmann's (1) to (7), as a MILP for a given number of cycles.

All batches of a type are equal, so a count and a total size describe them linearly. Beyond the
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
from plantc.backends.native.networks.operations import BatchType, Block
from plantc.backends.solving.engine import Attempt
from plantc.compiler.bounds.material_balance import SmallProgram, Term
from plantc.compiler.bounds.workload import recycled
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choices

_SLACK_WEIGHT = 0.1
"""Of the mean load beside the bottleneck's, which is easier to feed if others have time."""
_BOTTLENECK_WEIGHT = 0.01
"""Of the bottleneck's load, beside the total workload."""
_BATCH_WEIGHT = 1e-4
"""Of the number of batches, which only breaks ties."""
_RELATIVE_GAP = 2e-3
"""The load is only an estimate of the makespan, so the MILP need not be solved closer."""
_NODES_FOR_A_SECOND = 300
"""Under a work limit, the MILP is limited by its nodes."""
_UNLIMITED = 10**9
"""As seconds or nodes."""


@dataclass(frozen=True)
class BatchingStyle:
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
class Batching:
    """How many batches of each type to run, block by block."""

    blocks: Sequence[Block]
    from_stock: Mapping[str, float]
    """What orders get from opening stock."""
    load: float
    """An estimate of the makespan: that of each block's busiest unit."""
    style: BatchingStyle
    cycles: int
    counts: Sequence[int]
    """Of each chain in a cycle."""


@dataclass
class _MemberTerms:
    """One member of a chain in one block, with its totals."""

    member: Member
    size: Term
    takes: dict[str, Term]
    makes: dict[str, Term]
    sold: dict[str, Term]

    def stored(self, material: str) -> Term:
        return self.makes[material] - self.sold.get(material, 0)


@dataclass
class _BlockTerms:
    """One block in the MILP: its opening stocks, and each chain's count and members."""

    copies: int
    opening: dict[str, Term]
    busiest: Term
    chains: list[tuple[Term, list[_MemberTerms]]] = field(default_factory=list)
    loads: dict[str, list[Term]] = field(default_factory=lambda: defaultdict(list))

    def members(self) -> Iterator[tuple[Term, _MemberTerms]]:
        """The members of all chains, each with its number of batches."""
        return ((count, terms) for count, members in self.chains for terms in members)


class BatchingModel:
    """The MILP for one style. With cycles, no block has more than `most_batches`."""

    def __init__(self, choices: Choices, style: BatchingStyle, most_batches: int) -> None:
        self._plant = choices.plant
        self._style = style
        self._most_batches = most_batches
        self._tanks = [name for name in self._plant.materials if _is_tank(self._plant, name)]
        self._perishables = {name for name in self._tanks if self._is_perishable(choices, name)}
        self._chains = chains(choices, self._perishables)
        self._recycled = recycled(choices)
        self._reserves = {name: self._reserve(name, most) for name, most in self._recycled.items()}

    def solve(
        self, cycles: int, attempt: Attempt, counts: Sequence[int] | None = None
    ) -> Batching | None:
        """The best batching with this many cycles, or None if it finds none.

        With no cycles it has one block of any size. `counts` fixes the chains of the cycle.
        """
        plant = self._plant
        program = self._program = _new_program(attempt)
        from_stock = {
            name: program.real(_ordered(plant, name))
            for name, orders in plant.orders_for.items()
            if orders
        }
        stocks = {
            name: program.sum([float(material.stock)]) - from_stock.get(name, 0)
            for name, material in plant.materials.items()
            if material.stock is not None
        }
        self._limit_stocks(stocks, reserves={})

        blocks = []
        if cycles and self._starts_below_reserves():
            first = self._new_block(1, stocks, is_limited=True)
            stocks = self._stocks_after(first, is_cycle=False)
            blocks.append(first)
        cycle_counts = []
        if cycles:
            cycle = self._new_block(cycles, stocks, is_limited=True)
            stocks = self._stocks_after(cycle, is_cycle=True)
            blocks.append(cycle)
            cycle_counts = [count for count, _ in cycle.chains]
            if counts:
                for count, fixed in zip(cycle_counts, counts, strict=True):
                    program.require(count == fixed)
        last = self._new_block(1, stocks, is_limited=bool(cycles))
        self._stocks_after(last, is_cycle=False)
        blocks.append(last)

        self._meet_orders(blocks, from_stock)
        if not program.minimise(self._objective(blocks)):
            return None
        return Batching(
            blocks=[block for block in map(self._read_block, blocks) if block.chains],
            from_stock={name: program.value(amount) for name, amount in from_stock.items()},
            load=sum(block.copies * self._read_busiest(block) for block in blocks),
            style=self._style,
            cycles=cycles,
            counts=[round(program.value(count)) for count in cycle_counts],
        )

    def _is_perishable(self, choices: Choices, name: str) -> bool:
        plant = self._plant
        capacity = plant.materials[name].capacity
        if capacity is None or not plant.makers_of[name]:
            return False
        if not capacity:
            return True
        return self._style.ties_small_tanks and any(
            capacity < choice.most * process.takes[name].high
            for process in plant.takers_of[name]
            for choice in choices.of[process.name]
        )

    def _reserve(self, name: str, batch_amount: Fraction) -> Fraction:
        """The stock of a recycled material that each block must leave."""
        material = self._plant.materials[name]
        if self._style.recycle_reserve is None:
            amount = max(batch_amount, min(3 * batch_amount, material.stock or batch_amount))
        else:
            amount = self._style.recycle_reserve * batch_amount
        return amount if material.capacity is None else min(amount, material.capacity)

    def _starts_below_reserves(self) -> bool:
        materials = self._plant.materials
        return any((materials[name].stock or 0) < least for name, least in self._reserves.items())

    def _limit_stocks(self, stocks: Mapping[str, Term], reserves: Mapping[str, Fraction]) -> None:
        for name, level in stocks.items():
            self._program.require(level >= float(reserves.get(name, 0)))
            if (capacity := self._plant.materials[name].capacity) is not None:
                self._program.require(level <= float(capacity))

    def _new_block(self, copies: int, opening: dict[str, Term], is_limited: bool) -> _BlockTerms:
        program = self._program
        block = _BlockTerms(copies, opening, program.real())
        for chain in self._chains:
            count = program.whole()
            block.chains.append((count, self._new_chain(block, chain, count)))
        for work in block.loads.values():
            program.require(program.sum(work) <= block.busiest)
        if is_limited:
            program.require(
                program.sum(count for count, _ in block.members()) <= self._most_batches
            )
        return block

    def _new_chain(self, block: _BlockTerms, chain: Chain, count: Term) -> list[_MemberTerms]:
        members = [self._new_member(block, member, count) for member in chain.members]
        for material, maker, taker in chain.ties:
            taken = 0 if taker is None else members[taker].takes[material]
            self._program.require(members[maker].stored(material) == taken)
        return members

    def _new_member(self, block: _BlockTerms, member: Member, count: Term) -> _MemberTerms:
        program = self._program
        process = member.process
        size = program.real()
        program.require(size >= float(member.least) * count)
        program.require(size <= float(member.most) * count)
        takes = program.amounts(process.takes, size)
        makes = program.amounts(process.makes, size)
        sold = {name: program.real() for name in makes if self._plant.orders_for[name]}
        terms = _MemberTerms(member, size, takes, makes, sold)
        for name in sold:
            program.require(terms.stored(name) >= 0)
        self._fit_tanks(terms, count)
        unit_counts = (
            [program.whole() for _ in member.choices] if len(member.choices) > 1 else [count]
        )
        program.require(program.sum(unit_counts) == count)
        for choice, on_unit in zip(member.choices, unit_counts, strict=True):
            time = choice.mode.time
            block.loads[choice.unit].append(
                float(time.fixed) * on_unit + float(time.per_size) * size
            )
        return terms

    def _fit_tanks(self, terms: _MemberTerms, count: Term) -> None:
        """Limits what a batch puts into a tank or takes from it, as the style asks."""
        process, least = terms.member.process, terms.member.least
        moved = [(flow, terms.stored(name)) for name, flow in process.makes.items()]
        moved += [(flow, terms.takes[name]) for name, flow in process.takes.items()]
        for flow, amount in moved:
            name = flow.material
            material = self._plant.materials[name]
            limits: list[Fraction | None] = []
            if self._style.fits_tanks and name in self._tanks and name not in self._perishables:
                limits.append(material.capacity)
            if self._style.spares_recycles and name in self._recycled:
                limits.append(material.stock)
            for limit in filter(None, limits):
                self._program.require(amount <= max(float(limit), float(least * flow.low)) * count)

    def _stocks_after(self, block: _BlockTerms, is_cycle: bool) -> dict[str, Term]:
        """Limits and returns the stocks after a block. A cycle leaves a tank as it was: (5)."""
        program = self._program
        changes = defaultdict(list)
        for _, terms in block.members():
            for name in terms.makes:
                changes[name].append(terms.stored(name))
            for name, amount in terms.takes.items():
                changes[name].append(-1 * amount)
        if is_cycle:
            for name in self._tanks:
                net = program.sum(changes[name])
                has_capacity = self._plant.materials[name].capacity is not None
                if self._plant.makers_of[name]:
                    program.require(net == 0 if has_capacity else net >= 0)
        closing = {
            name: level + block.copies * program.sum(changes[name])
            for name, level in block.opening.items()
        }
        self._limit_stocks(closing, self._reserves)
        return closing

    def _meet_orders(self, blocks: Sequence[_BlockTerms], from_stock: Mapping[str, Term]) -> None:
        """All blocks together fill the orders, and keep to the `batches` lines."""
        program = self._program
        sold = defaultdict(list)
        counts = defaultdict(list)
        for block in blocks:
            for count, terms in block.members():
                counts[terms.member.process].append(block.copies * count)
                for name, amount in terms.sold.items():
                    sold[name].append(block.copies * amount)
        for name, amount in from_stock.items():
            program.require(program.sum([amount, *sold[name]]) == _ordered(self._plant, name))
        for process in self._plant.processes.values():
            allowed = self._plant.batches_allowed(process)
            least = max(int(allowed.low), dict(self._style.at_least).get(process.name, 0))
            program.require(program.sum(counts[process]) >= float(least))
            if allowed.high is not None:
                program.require(program.sum(counts[process]) <= float(allowed.high))

    def _objective(self, blocks: Sequence[_BlockTerms]) -> Term:
        program = self._program
        work = program.sum(
            block.copies * load
            for block in blocks
            for unit_loads in block.loads.values()
            for load in unit_loads
        )
        batches = program.sum(
            block.copies * count for block in blocks for count, _ in block.members()
        )
        busiest = program.sum(block.copies * block.busiest for block in blocks)
        if self._style.seed is not None:
            work += program.sum(self._preferences(blocks, Random(self._style.seed)))
        if self._style.by_bottleneck:
            return (
                busiest + (_SLACK_WEIGHT / len(self._plant.units)) * work + _BATCH_WEIGHT * batches
            )
        return work + _BOTTLENECK_WEIGHT * busiest + _BATCH_WEIGHT * batches

    def _preferences(self, blocks: Sequence[_BlockTerms], random: Random) -> Iterator[Term]:
        """Random terms of the objective, each worth about as much as the batch's own work."""
        for block in blocks:
            for count, terms in block.members():
                choice = terms.member.choices[0]
                weight = block.copies * float(choice.longest)
                yield weight * random.uniform(-1.3, 0.5) * count
                if choice.most:
                    for amount in (*terms.makes.values(), *terms.takes.values()):
                        yield weight * random.uniform(-0.3, 0.3) / float(choice.most) * amount

    def _read_busiest(self, block: _BlockTerms) -> float:
        program = self._program
        return max((program.value(program.sum(loads)) for loads in block.loads.values()), default=0)

    def _read_block(self, block: _BlockTerms) -> Block:
        value = self._program.value
        used_chains = []
        for count, members in block.chains:
            if batches := round(value(count)):
                batch_types = [self._read_batch_type(terms, batches) for terms in members]
                used_chains.append((batch_types, batches))
        capacities = {name: self._plant.materials[name].capacity for name in self._tanks}
        tanks = [name for name in self._tanks if self._plant.makers_of[name]]
        return Block(
            chains=used_chains,
            opening={name: max(0.0, value(block.opening[name])) for name in tanks},
            capacities={name: float(most) for name, most in capacities.items() if most is not None},
            copies=block.copies,
        )

    def _read_batch_type(self, terms: _MemberTerms, count: int) -> BatchType:
        value = self._program.value

        def for_one_batch(totals: Mapping[str, Term]) -> dict[str, float]:
            return {name: max(0.0, value(total)) / count for name, total in totals.items()}

        return BatchType(
            process=terms.member.process,
            choices={choice.unit: choice for choice in terms.member.choices},
            size=value(terms.size) / count,
            takes=for_one_batch(terms.takes),
            makes=for_one_batch(terms.makes),
            sold=for_one_batch(terms.sold),
        )


def _new_program(attempt: Attempt) -> SmallProgram:
    if not attempt.clock.counts_work:
        return SmallProgram(attempt.seconds, _RELATIVE_GAP, _UNLIMITED)
    attempt.clock.spend(attempt.seconds)
    nodes = 1 + int(_NODES_FOR_A_SECOND * attempt.seconds)
    return SmallProgram(float(_UNLIMITED), _RELATIVE_GAP, nodes)


def _is_tank(plant: Plant, name: str) -> bool:
    """Whether a material has a finite stock, is taken, and is either made or has a capacity."""
    material = plant.materials[name]
    if material.stock is None or not plant.takers_of[name]:
        return False
    return bool(plant.makers_of[name]) or material.capacity is not None


def _ordered(plant: Plant, material: str) -> float:
    return float(sum(order.quantity for order in plant.orders_for[material]))
