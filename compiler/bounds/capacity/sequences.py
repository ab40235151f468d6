"""How often a unit turns from each process to each other one, period by period.

Every change between two neighbouring batches is counted, so no triangle inequality is assumed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf

from plantc.compiler.bounds.capacity.production import Production, Runs, counts
from plantc.compiler.bounds.capacity.sparse_program import Sum, scaled
from plantc.compiler.bounds.entries import Entries

_MOST_CONNECTED = 8
"""The changes of a unit with no more processes than this must form one path."""

Node = str | None
"""A process, or None for the unit before its first batch."""


class UnitSequence:
    """The changeovers and setups of one unit, in periods that end at some of the checkpoints."""

    def __init__(
        self, production: Production, unit: str, ends: Sequence[int], times: Entries, costs: Entries
    ) -> None:
        self._program = program = production.program
        self._runs: dict[str, list[Runs]] = defaultdict(list)
        for runs in production.on_unit[unit]:
            self._runs[runs.stage.process.name].append(runs)
        self.time: dict[int, Sum] = {}
        """By checkpoint, for the batches that have ended by then."""
        self.cost: Sum = []

        arcs = {}
        for before in (None, *self._runs):
            previous = before or production.plant.units[unit].last
            for after, own in self._runs.items():
                if before == after and own[0].stage.process.is_recipe:
                    continue  # its next step on the unit needs no changeover
                if (time := times.changeover(unit, previous, after)) < inf:
                    arcs[before, after] = time, costs.changeover(unit, previous, after)

        state: dict[Node, Sum] = {None: program.constant(1.0), **{name: [] for name in self._runs}}
        elapsed: Sum = []
        for begin, end in zip([None, *ends], ends, strict=False):
            changes = {arc: program.variable(whole=True) for arc in arcs}
            state = self._add_period(begin, end, changes, state)
            self.cost += [(changes[arc], cost) for arc, (_, cost) in arcs.items()]
            spent = [(changes[arc], time) for arc, (time, _) in arcs.items()]
            self.time[end] = [(program.variable(), 1.0)]
            program.equal(self.time[end], [*elapsed, *spent])
            elapsed = self.time[end]

    def _add_period(
        self,
        begin: int | None,
        end: int,
        changes: Mapping[tuple[Node, str], int],
        state: Mapping[Node, Sum],
    ) -> dict[Node, Sum]:
        """`state` is 1 for the process of the last batch so far. Returns the next state."""
        program = self._program
        into, out_of = _by_node(changes)
        closing = {node: [(program.variable(1.0), 1.0)] for node in state}
        for node, opening in state.items():
            program.equal([*opening, *into[node]], [*out_of[node], *closing[node]])
        is_used = {}
        for name, own in self._runs.items():
            batches = [
                *counts(own, end),
                *([] if begin is None else scaled(counts(own, begin), -1)),
            ]
            if own[0].stage.process.is_recipe:
                program.at_most(into[name], batches)
            else:
                repeats = [(changes[name, name], 1.0)] if (name, name) in changes else []
                program.equal([*into[name], *repeats], batches)
            is_used[name] = [(program.variable(1.0, whole=True), 1.0)]
            program.at_most(is_used[name], [*state[name], *into[name]])
            if (most := sum(runs.most[end] for runs in own)) < inf:
                program.at_most(batches, scaled(is_used[name], most))
        if len(self._runs) <= _MOST_CONNECTED:
            self._connect(changes, state, is_used)
        return closing

    def _connect(
        self,
        changes: Mapping[tuple[Node, str], int],
        state: Mapping[Node, Sum],
        is_used: Mapping[str, Sum],
    ) -> None:
        """A flow along the changes reaches each process that is used, from the opening one."""
        program, most = self._program, len(is_used)
        flows = {arc: program.variable() for arc in changes if arc[0] != arc[1]}
        for arc, flow in flows.items():
            program.at_most([(flow, 1.0)], [(changes[arc], most)])
        into, out_of = _by_node(flows)
        for name, used in is_used.items():
            program.at_most([*used, *out_of[name]], [*into[name], *scaled(state[name], most)])


def _by_node(arcs: Mapping[tuple[Node, str], int]) -> tuple[dict[Node, Sum], dict[Node, Sum]]:
    """The arcs into each node and those out of it, but for arcs from a node to itself."""
    into: dict[Node, Sum] = defaultdict(list)
    out_of: dict[Node, Sum] = defaultdict(list)
    for (before, after), variable in arcs.items():
        if before != after:
            into[after].append((variable, 1.0))
            out_of[before].append((variable, 1.0))
    return into, out_of
