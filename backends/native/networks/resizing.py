"""Times a block again, with a size and proportions of its own for each batch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor, lcm, log10
from typing import NamedTuple

from ortools.sat.python import cp_model

from plantc.backends.native.networks.concatenation import TimedBlock
from plantc.backends.native.networks.operations import Amounts, BatchType, Block, TimeRules
from plantc.backends.native.networks.period import BatchVariables, TimingModel
from plantc.backends.native.tolerances import COARSE_ROUNDING, NEGLIGIBLE
from plantc.compiler.plant.types import Flow, Plant
from plantc.compiler.presolve.integer_steps import common_step

_STEPS_IN_A_BATCH = 15
_FINEST = 10**4
_REACH = 2
"""A batch may draw on this many batches more or fewer than it does now."""

_BALANCE_ROUNDING = 1e-4
"""In steps of amount. A block's net change adds up the LP solver's errors for all its batches."""

_AmountTerms = dict[str, cp_model.LinearExpr]
"""By material, in steps of amount."""


class _Sizing(NamedTuple):
    """The size of a batch in steps of size, and its inputs and outputs."""

    size: cp_model.IntVar
    takes: _AmountTerms
    makes: _AmountTerms


class _Event(NamedTuple):
    """A batch meets a tank."""

    time: cp_model.LinearExprT
    amount: cp_model.LinearExpr
    known_amount: float


def can_resize(known: TimedBlock) -> bool:
    """Whether `ResizingModel` applies to a block.

    It does not if a time depends on a size, if orders draw on a tank that tasks draw on, or if
    sizes or proportions need very fine steps.
    """
    block = known.block
    batch_types = set(block.batch_types)
    choices = [choice for batch_type in batch_types for choice in batch_type.choices.values()]
    times_vary = any(choice.mode.time.per_size for choice in choices)
    sells_from_tank = any(each.sold.keys() & block.opening.keys() for each in batch_types)
    limits = _size_limits(block)
    is_too_fine = max(limits) / common_step(limits) > _FINEST or _denominator(block) > _FINEST
    return not (times_vary or sells_from_tank or is_too_fine)


def _size_limits(block: Block) -> set[Fraction]:
    limits = set()
    for batch_type in set(block.batch_types):
        for choice in batch_type.choices.values():
            limits |= {choice.least, choice.most}
    return limits


def _denominator(block: Block) -> int:
    """The common denominator of all proportions."""
    denominators = []
    for process in {batch_type.process for batch_type in block.batch_types}:
        for flow in (*process.takes.values(), *process.makes.values()):
            denominators += [flow.low.denominator, flow.high.denominator]
    return lcm(*denominators)


class ResizingModel(TimingModel):
    """A timing model with free sizes, for a cycle or the last block.

    `closing` holds the stocks at the end of the whole schedule.
    """

    def __init__(
        self, plant: Plant, known: TimedBlock, rules: TimeRules, closing: Mapping[str, float]
    ) -> None:
        block = known.block
        largest = max(batch_type.size for batch_type in block.batch_types) or 1
        round_step = Fraction(10) ** floor(log10(largest / _STEPS_IN_A_BATCH))
        self._size_step = plant.quantity_resolution or common_step(
            [*_size_limits(block), round_step]
        )
        self._denominator = _denominator(block)
        self._amount_step = float(self._size_step / self._denominator)
        self._sizings: list[_Sizing] = []
        super().__init__(block, known, rules, keeps_links=True)
        self._completes_hint = True
        self._add_balances(plant, closing)

    def _new_batch(self, batch_type: BatchType) -> BatchVariables:
        batch = super()._new_batch(batch_type)
        step = self._size_step
        largest = max(floor(choice.most / step) for choice in batch_type.choices.values())
        size = self.model.new_int_var(0, largest, "")
        for unit, choice in batch_type.choices.items():
            least, most = ceil(choice.least / step), floor(choice.most / step)
            self.model.add_linear_constraint(size, least, most).only_enforce_if(batch.runs_on[unit])
        takes = self._new_amounts(batch_type.process.takes, size)
        makes = self._new_amounts(batch_type.process.makes, size)
        self._sizings.append(_Sizing(size, takes, makes))
        return batch

    def _new_amounts(self, flows: Mapping[str, Flow], size: cp_model.IntVar) -> _AmountTerms:
        """The inputs or the outputs of a batch. With flexible proportions they sum to its size."""
        denominator = self._denominator
        amounts: _AmountTerms = {}
        for name, flow in flows.items():
            most = size * int(flow.high * denominator)
            if flow.is_fixed:
                amounts[name] = most
                continue
            amount = self.model.new_int_var(0, max(size.proto.domain) * denominator, "")
            self.model.add(amount <= most)
            self.model.add(amount >= size * int(flow.low * denominator))
            amounts[name] = amount
        if not all(flow.is_fixed for flow in flows.values()):
            self.model.add(sum(amounts.values()) == size * denominator)
        return amounts

    def _add_tank(
        self, name: str, batches: Sequence[BatchVariables], makers: Amounts, takers: Amounts
    ) -> None:
        # An amount that is 0 now may grow, so every batch that could meet the tank takes part.
        made, taken = dict(makers), dict(takers)
        all_makers, all_takers = [], []
        for index, batch in enumerate(batches):
            if name in batch.batch_type.process.makes:
                all_makers.append((index, made.get(index, 0.0)))
            if name in batch.batch_type.process.takes:
                all_takers.append((index, taken.get(index, 0.0)))
        makers, takers = self._in_known_order(name, all_makers, all_takers)

        sizings = self._sizings + self._sizings  # a second copy has the same sizes
        filling = [
            _Event(self._arrival(batches[index], name), sizings[index].makes[name], amount)
            for index, amount in makers
        ]
        emptying = [
            _Event(batches[index].start, sizings[index].takes[name], amount)
            for index, amount in takers
        ]
        opening = self._block.opening[name]
        self._first_in_first_out(filling, emptying, opening)
        if name in self._block.capacities:
            self._first_in_first_out(emptying, filling, self._block.capacities[name] - opening)

    def _first_in_first_out(
        self, offers: Sequence[_Event], needs: Sequence[_Event], at_hand: float
    ) -> None:
        """A need comes after each offer, unless the offers before that one cover it."""
        model = self.model
        spare = floor(at_hand / self._amount_step + COARSE_ROUNDING)
        offered = self._running_totals(offers)
        needed = self._running_totals(needs)
        drawn_on = 0  # the offers that the needs so far use, with the known amounts
        for count, need in enumerate(needs, 1):
            at_hand -= need.known_amount
            while at_hand < -NEGLIGIBLE and drawn_on < len(offers):
                at_hand += offers[drawn_on].known_amount
                drawn_on += 1
            fewest = max(0, drawn_on - _REACH)
            most = min(len(offers), drawn_on + _REACH)
            model.add(needed[count] <= offered[most] + spare)
            for index in range(most):
                comes_after = model.add(offers[index].time <= need.time)
                if index >= fewest:
                    is_covered = model.new_bool_var("")
                    comes_after.only_enforce_if(~is_covered)
                    model.add(needed[count] <= offered[index] + spare).only_enforce_if(is_covered)

    def _running_totals(self, events: Sequence[_Event]) -> list[cp_model.LinearExpr]:
        """The amount of the first events, for each number of them from 0 on."""
        largest = self._denominator * max(max(each.size.proto.domain) for each in self._sizings)
        totals: list[cp_model.LinearExpr] = [self.model.new_constant(0)]
        for count, event in enumerate(events, 1):
            total = self.model.new_int_var(0, count * largest, "")
            self.model.add(total == totals[-1] + event.amount)
            totals.append(total)
        return totals

    def _add_balances(self, plant: Plant, closing: Mapping[str, float]) -> None:
        """The block's net change of each stock keeps the closing stock within its limits."""
        block = self._block
        changes = defaultdict(list)
        known: dict[str, float] = defaultdict(float)
        for batch_type, sizing in zip(block.batch_types, self._sizings, strict=True):
            for name, amount in sizing.makes.items():
                changes[name].append(amount)
                known[name] += batch_type.makes[name]
            for name, amount in sizing.takes.items():
                changes[name].append(-1 * amount)
                known[name] -= batch_type.takes[name]

        step = self._amount_step
        for name in changes.keys() & closing.keys():
            capacity = plant.materials[name].capacity
            low = known[name] - closing[name] / block.copies
            high = None if capacity is None else low + float(capacity) / block.copies
            if block.copies > 1 and name in block.opening:  # later blocks count on this change
                low = known[name]
                if high:
                    high = known[name]
            elif sold := _total_sold(block, name):
                low = max(low, sold)
            self.model.add(sum(changes[name]) >= ceil(low / step - _BALANCE_ROUNDING))
            if high is not None:
                self.model.add(sum(changes[name]) <= floor(high / step + _BALANCE_ROUNDING))

    def _read(self, solver: cp_model.CpSolver) -> TimedBlock:
        timed = super()._read(solver)
        resized = [
            self._read_batch_type(solver, operation.batch_type, sizing)
            for operation, sizing in zip(timed.operations, self._sizings, strict=True)
        ]
        batch_types = self._with_sales(resized)
        operations = [
            operation._replace(batch_type=batch_type)
            for operation, batch_type in zip(timed.operations, batch_types, strict=True)
        ]
        return TimedBlock(replace(self._block, chains=[(batch_types, 1)]), operations, timed.period)

    def _read_batch_type(
        self, solver: cp_model.CpSolver, old: BatchType, sizing: _Sizing
    ) -> BatchType:
        def values(amounts: _AmountTerms) -> dict[str, float]:
            return {name: solver.value(term) * self._amount_step for name, term in amounts.items()}

        size = solver.value(sizing.size) * self._size_step
        choices = {
            unit: choice
            for unit, choice in old.choices.items()
            if choice.least <= size <= choice.most
        }
        takes, makes = values(sizing.takes), values(sizing.makes)
        return BatchType(old.process, choices, float(size), takes, makes, sold={})

    def _with_sales(self, resized: Sequence[BatchType]) -> list[BatchType]:
        """The block sells as much as before, and each batch the same part of its output."""
        parts = {}
        for name in {name for batch_type in self._block.batch_types for name in batch_type.sold}:
            if made := sum(batch_type.makes.get(name, 0) for batch_type in resized):
                parts[name] = _total_sold(self._block, name) / made
        batch_types = []
        for batch_type in resized:
            outputs = batch_type.makes.items()
            sold = {name: parts[name] * amount for name, amount in outputs if name in parts}
            batch_types.append(replace(batch_type, sold=sold))
        return batch_types


def _total_sold(block: Block, material: str) -> float:
    return sum(batch_type.sold.get(material, 0) for batch_type in block.batch_types)
