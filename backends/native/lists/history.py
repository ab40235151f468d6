"""An earlier plan as the list search sees it: where each batch may go, and what it has left."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import inf

import numpy as np

from plantc.backends.native.lists.records import Floats, Ints
from plantc.backends.native.lists.tables import Layout, Row
from plantc.backends.native.lists.ways import Way
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.types import Process
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.utility_draws import UtilityDraws


class History:
    def __init__(self, layout: Layout) -> None:
        self._layout, past = layout, layout.plant.past
        self.started, self.planned = (past.started, past.planned) if past else ((), ())
        self._pins = {batch.id: pin for pin, batch in enumerate(self.started, 1)}
        self._timeline = begun_so_far(layout.plant)
        self.draws = UtilityDraws(self._timeline).draws

    @property
    def cost(self) -> float:
        """Of the changeovers and setups."""
        turns = (turn for own in self._timeline.turns.values() for turn in own)
        return sum(
            float(x.changeover.cost + x.visit.mode.setup_cost * x.needs_setup) for x in turns
        )

    def last_use(self, name: str) -> Row:
        """Its kind, its place in a campaign, its pin, and when it ends."""
        turns = self._timeline.turns.get(name)
        if not turns:
            batches = self._timeline.batches.values()
            moves = [(t.end, b.id) for b in batches for t in b.transfers if t.junction == name]
            return (-1, 0, self._pins[max(moves)[1]], max(moves)[0]) if moves else (-1, 0, 0, 0.0)
        since = max([0, *(at for at, turn in enumerate(turns) if turn.needs_setup)])
        in_a_row = sum(
            not x.previous or x.previous.batch is not x.visit.batch for x in turns[since:]
        )
        visit = turns[-1].visit
        own = self.started[self._pins[visit.batch.id] - 1]
        process = self._layout.plant.processes[own.process]
        kinds = self._layout.kinds.items()
        kind = next(
            at
            for c, at in kinds
            if (c.process, c.unit, c.step.name) == (process, name, visit.run.step)
        )
        is_held = process.blocking and _is_still_in(process, own, visit.run.step)
        return kind, in_a_row, self._pins[own.id], inf if is_held else visit.end

    def ways_for(self, batch: Commitment) -> list[int]:
        """Those that fit what has begun, the closest to what was planned first."""
        is_begun = batch.id in self._pins and self.started[self._pins[batch.id] - 1] is batch
        fitting = [
            (sum(batch.units.get(step) != c.unit for step, c in way.choices.items()), at)
            for at, way in self._ways(batch)
            if (
                _fits(way, batch) if is_begun else way.least - 1e-6 <= batch.size <= way.most + 1e-6
            )
        ]
        return [at for _, at in sorted(fitting)]

    def pins(self, events: int) -> tuple[Ints, Floats]:
        """The arrays `pins` and `pinned`, whose first row pins nothing."""
        widths = [len(list(self._ways(batch))) for batch in self.started]
        pins, rows = np.full((len(widths), max([1, *widths])), -1, np.int64), [[-1.0] * events]
        for pin, batch in enumerate(self.started):
            for offset, (_, way) in enumerate(self._ways(batch)):
                if _fits(way, batch):
                    pins[pin, offset] = len(rows)
                    rows.append([-1.0] * events)
                    for (step, is_move), event in way.template.events.items():
                        start = _start(way.template.process, batch, step, is_move)
                        if start is not None:
                            rows[-1][event] = float(start)
        return pins, np.array(rows)

    def twins(self) -> tuple[list[Row], list[Row]]:
        """The rows of `planned` and of `twins`."""
        layout, rows, slices = self._layout, list[Row](), {}
        keys = [
            (way.template.process.name, frozenset(way.template.route.units.items()))
            for way in layout.ways
        ]
        groups: dict[object, list[Commitment]] = {}
        for batch in self.planned:
            groups.setdefault((batch.process, frozenset(batch.units.items())), []).append(batch)
        for at, key in enumerate(keys):
            if key not in slices:
                last = layout.ways[at].template.process.last_step.name
                found = [
                    (
                        at,
                        0,
                        float(b.size),
                        float(min(s.start for s in b.steps.values())),
                        float(b.steps[last].start),
                    )
                    for b in groups.get(key, ())
                ]
                slices[key] = len(rows), len(rows) + len(found)
                rows += found
        return rows, [slices[key] for key in keys]

    def _ways(self, batch: Commitment) -> Iterator[tuple[int, Way]]:
        layout = self._layout
        if (index := layout.processes.get(layout.plant.processes[batch.process])) is not None:
            own = layout.tables.processes[index]
            yield from ((at, layout.ways[at]) for at in range(own["ways"], own["ways_end"]))


def _fits(way: Way, batch: Commitment) -> bool:
    route = way.template.route
    return (
        way.least - 1e-6 <= batch.size <= way.most + 1e-6
        and all(route.units[step] == unit for step, unit in batch.fixed_units.items())
        and all((step, True) in way.template.events for step in batch.transfers)
        and all(route.junctions[step] == begun.place for step, begun in batch.transfers.items())
    )


def _start(process: Process, batch: Commitment, step: str, is_move: bool) -> Fraction | None:
    """When a step, or the move after it, began. A move that is not listed came with its step."""
    if is_move and step in batch.transfers:
        return batch.transfers[step].start
    begun = batch.steps.get(process.successors[step].name if is_move else step)
    return begun.start if begun else None


def _is_still_in(process: Process, batch: Commitment, step: str) -> bool:
    """Whether the load of a step has yet to leave its unit."""
    while step in batch.steps and step in process.successors:
        later = process.successors[step].name
        if later not in batch.steps and step not in batch.transfers:
            return True
        if batch.units[later] != batch.units[step]:
            return False
        step = later
    return step not in batch.steps
