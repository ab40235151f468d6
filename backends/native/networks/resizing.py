"""Times a block again, with a size and proportions of its own for each batch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor, lcm, log10
from typing import NamedTuple

from ortools.sat.python import cp_model

from plantc.backends.native.networks.concatenation import Timed
from plantc.backends.native.networks.operations import Amounts, Clock, Kind
from plantc.backends.native.networks.period import Slot, Timing
from plantc.compiler.plant.types import Flow, Plant
from plantc.compiler.presolve.integer_steps import common_step

_STEPS_IN_A_BATCH = 15
_FINEST = 10**4
_REACH = 2
"""A batch may draw on this many batches more or fewer than it does now."""

Side = dict[str, cp_model.LinearExpr]


class _Event(NamedTuple):
    """A batch meets a tank."""

    time: cp_model.LinearExprT
    amount: cp_model.LinearExpr
    known_amount: float


def can_resize(known: Timed) -> bool:
    """Not where a time depends on a size, or orders draw on a tank that tasks draw on."""
    kinds = set(known.block.kinds)
    sloped = any(choice.mode.time.per_size for kind in kinds for choice in kind.choices.values())
    sold = any(kind.sold.keys() & known.block.opening.keys() for kind in kinds)
    limits = {limit for kind in kinds for c in kind.choices.values() for limit in (c.least, c.most)}
    is_ragged = max(limits) / common_step(limits) > _FINEST or _denominator(known) > _FINEST
    return not (sloped or sold or is_ragged)


def _denominator(known: Timed) -> int:
    processes = {kind.process for kind in known.block.kinds}
    flows = (flow for p in processes for flow in (*p.takes.values(), *p.makes.values()))
    return lcm(*(part.denominator for flow in flows for part in (flow.low, flow.high)))


class Resizing(Timing):
    """For a cycle, or the last block. `closing` holds the stocks at the end of the whole plan."""

    def __init__(
        self, plant: Plant, known: Timed, clock: Clock, closing: Mapping[str, float]
    ) -> None:
        largest = max(kind.size for kind in known.block.kinds) or 1
        power = floor(log10(largest / _STEPS_IN_A_BATCH))
        limits = [
            a for k in known.block.kinds for c in k.choices.values() for a in (c.least, c.most)
        ]
        self._step = plant.quantity_resolution or common_step([*limits, Fraction(10) ** power])
        self._parts = _denominator(known)
        self._unit = float(self._step / self._parts)
        self._sized: list[tuple[cp_model.IntVar, Side, Side]] = []
        super().__init__(known.block, known, clock, True)
        self._completes_hint = True
        self._balance(plant, closing)

    def _batch(self, kind: Kind) -> Slot:
        slot, step = super()._batch(kind), self._step
        size = self.model.new_int_var(
            0, max(floor(c.most / step) for c in kind.choices.values()), ""
        )
        for unit, choice in kind.choices.items():
            limits = ceil(choice.least / step), floor(choice.most / step)
            self.model.add_linear_constraint(size, *limits).only_enforce_if(slot.runs[unit])
        takes, makes = (
            self._side(flows, size) for flows in (kind.process.takes, kind.process.makes)
        )
        self._sized.append((size, takes, makes))
        return slot

    def _side(self, flows: Mapping[str, Flow], size: cp_model.IntVar) -> Side:
        found: Side = {name: size * int(flow.high * self._parts) for name, flow in flows.items()}
        for name, flow in flows.items():
            if not flow.is_fixed:
                amount = self.model.new_int_var(0, max(size.proto.domain) * self._parts, "")
                self.model.add(amount <= found[name])
                self.model.add(amount >= size * int(flow.low * self._parts))
                found[name] = amount
        if not all(flow.is_fixed for flow in flows.values()):
            self.model.add(sum(found.values()) == size * self._parts)
        return found

    def _tank(self, name: str, batches: Sequence[Slot], makers: Amounts, takers: Amounts) -> None:
        def everyone(side: Amounts, takes: bool) -> Amounts:
            """An amount that is 0 now may grow."""
            known = dict(side)
            processes = enumerate(batch.kind.process for batch in batches)
            meeting = (i for i, p in processes if name in (p.takes if takes else p.makes))
            return [(index, known.get(index, 0.0)) for index in meeting]

        makers, takers = self._as_known(name, everyone(makers, False), everyone(takers, True))
        sized, opening = self._sized * 2, self._block.opening[name]
        filling = [_Event(self._arrival(batches[i], name), sized[i][2][name], a) for i, a in makers]
        emptying = [_Event(batches[i].start, sized[i][1][name], a) for i, a in takers]
        self._first_in_first_out(filling, emptying, opening)
        if name in self._block.capacities:
            self._first_in_first_out(emptying, filling, self._block.capacities[name] - opening)

    def _first_in_first_out(
        self, offers: Sequence[_Event], needs: Sequence[_Event], at_hand: float
    ) -> None:
        """A need comes after each offer, unless the offers before that one cover it."""
        model, spare = self.model, floor(at_hand / self._unit + 1e-6)
        offered, needed, covered = self._totals(offers), self._totals(needs), 0
        for index, (time, _, amount) in enumerate(needs, 1):
            at_hand -= amount
            while at_hand < -1e-7 and covered < len(offers):
                at_hand, covered = at_hand + offers[covered].known_amount, covered + 1
            first, last = max(0, covered - _REACH), min(len(offers), covered + _REACH)
            model.add(needed[index] <= offered[last] + spare)
            for at in range(last):
                after = model.add(offers[at].time <= time)
                if at >= first:
                    enough = model.new_bool_var("")
                    after.only_enforce_if(~enough)
                    model.add(needed[index] <= offered[at] + spare).only_enforce_if(enough)

    def _totals(self, events: Sequence[_Event]) -> list[cp_model.LinearExpr]:
        most = self._parts * max(max(size.proto.domain) for size, _, _ in self._sized)
        totals: list[cp_model.LinearExpr] = [self.model.new_constant(0)]
        for count, event in enumerate(events, 1):
            totals.append(self.model.new_int_var(0, count * most, ""))
            self.model.add(totals[-1] == totals[-2] + event.amount)
        return totals

    def _balance(self, plant: Plant, closing: Mapping[str, float]) -> None:
        block, nets = self._block, defaultdict(list)
        known: dict[str, float] = defaultdict(float)
        for kind, (_, takes, makes) in zip(block.kinds, self._sized, strict=True):
            for sign, amounts, side in ((1, kind.makes, makes), (-1, kind.takes, takes)):
                for name, amount in side.items():
                    nets[name].append(sign * amount)
                    known[name] += sign * amounts[name]
        for name in nets.keys() & closing.keys():
            capacity = plant.materials[name].capacity
            low = known[name] - closing[name] / block.copies
            high = None if capacity is None else low + float(capacity) / block.copies
            if block.copies > 1 and name in block.opening:
                low, high = known[name], high and known[name]  # later blocks count on it
            elif sold := sum(kind.sold.get(name, 0) for kind in block.kinds):
                low = max(low, sold)
            self.model.add(sum(nets[name]) >= ceil(low / self._unit - 1e-4))
            if capacity is not None:
                self.model.add(sum(nets[name]) <= floor((high or 0) / self._unit + 1e-4))

    def _read(self, solver: cp_model.CpSolver) -> Timed:
        timed, kinds = super()._read(solver), []
        for operation, (size, *sides) in zip(timed.operations, self._sized, strict=True):
            takes, makes = ({n: solver.value(a) * self._unit for n, a in s.items()} for s in sides)
            whole = solver.value(size) * self._step
            choices = {
                u: c for u, c in operation.kind.choices.items() if c.least <= whole <= c.most
            }
            kinds.append(Kind(operation.kind.process, choices, float(whole), takes, makes, {}))
        parts = {
            name: sum(kind.sold.get(name, 0) for kind in self._block.kinds) / made
            for name in {name for kind in self._block.kinds for name in kind.sold}
            if (made := sum(kind.makes.get(name, 0) for kind in kinds))
        }
        kinds = [
            replace(kind, sold={n: parts[n] * a for n, a in kind.makes.items() if n in parts})
            for kind in kinds
        ]
        operations = [o._replace(kind=k) for o, k in zip(timed.operations, kinds, strict=True)]
        return Timed(replace(self._block, chains=[(kinds, 1)]), operations, timed.period)
