"""For each step, the one holdup with which its chain goes on.

A holdup *binds* if the step starts as soon as it allows. Binding holdups can lead in a circle: a
step follows its earlier step, which is held back for it. So the choice is made on the graph of all
of them, in which a step takes a way that leads out to a first cause. Only where no binding holdup
does so, some of the wait is left unexplained.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import networkx as nx

from plantc.explain.chains.equipment import EquipmentHoldups
from plantc.explain.chains.holdups import Holdup, StepId, duration, least_shift
from plantc.explain.chains.materials import MaterialHoldups
from plantc.explain.chains.utilities import Shortages
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import StepRun
from plantc.tolerances import SAME_TIME, SAME_TIME_DECIMALS

_FIRST_CAUSE = StepId("", "")
"""The node for all that needs no further cause, such as a release or time 0."""
_AT_ONCE = Holdup(0.0, "start", None, "it starts at once")


def run_of(timeline: Timeline, step: StepId) -> StepRun:
    """Return where and when a step runs."""
    return next(run for run in timeline.batches[step.batch].steps if run.step == step.step)


def step_before(holdup: Holdup) -> StepId | None:
    """Return the step with which a chain goes on after a holdup."""
    return holdup.parts()[-1].before


def critical_holdups(timeline: Timeline, last_steps: Iterable[StepId]) -> dict[StepId, Holdup]:
    """Return the chosen holdup of some steps, and of each step in their chains."""
    return _Graph(timeline, last_steps).chosen()


class _Graph:
    """An edge leads from a step to the one that it waited for."""

    def __init__(self, timeline: Timeline, last_steps: Iterable[StepId]) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        self._least_shift = least_shift(timeline.plant)
        shortages = Shortages(timeline)
        self._finders = EquipmentHoldups(timeline, shortages), MaterialHoldups(timeline, shortages)
        self._graph: nx.DiGraph[StepId] = nx.DiGraph()
        self._graph.add_node(_FIRST_CAUSE)
        self._loose: dict[StepId, list[tuple[float, Holdup]]] = {}
        """The holdups of each step that do not bind, each with its slack."""
        open_steps = list(last_steps)
        while open_steps:
            if (step := open_steps.pop()) not in self._loose:
                open_steps += filter(None, map(step_before, self._add(step)))

    def chosen(self) -> dict[StepId, Holdup]:
        while circles := [
            steps for steps in nx.attracting_components(self._graph) if _FIRST_CAUSE not in steps
        ]:
            for steps in circles:
                self._lead_out(steps)
        backwards = self._graph.reverse(copy=False)
        ways, _ = nx.dijkstra_predecessor_and_distance(backwards, _FIRST_CAUSE)
        return {step: self._graph[step][ways[step][0]]["holdup"] for step in self._loose}

    def _add(self, step: StepId) -> list[Holdup]:
        """Add a step with its binding holdups, and return all of its holdups."""
        run = run_of(self._timeline, step)
        holdups = self._holdups(step, run)
        self._graph.add_node(step)
        self._loose[step] = []
        for holdup in holdups:
            slack = run.start - holdup.until
            if slack < self._least_shift:
                self._connect(step, holdup)
            elif not holdup.holds_back:
                self._loose[step].append((slack, holdup))
        return holdups

    def _connect(self, step: StepId, holdup: Holdup) -> None:
        """Add an edge. Only a step's first is free, so that a chain takes others if it must."""
        target = step_before(holdup) or _FIRST_CAUSE
        if not self._graph.has_edge(step, target):
            weight = 1 if self._graph.out_degree(step) else 0
            self._graph.add_edge(step, target, holdup=holdup, weight=weight)

    def _lead_out(self, steps: set[StepId]) -> None:
        """Give steps that wait only for each other the way out that leaves least unexplained."""
        ways_out = (
            (slack, step, holdup)
            for step in sorted(steps)
            for slack, holdup in self._loose[step]
            if step_before(holdup) not in steps
        )
        slack, step, holdup = min(ways_out, key=lambda way: way[0])
        words = f"no cause was found for the last {duration(self._plant, slack)} of its wait"
        earlier = None if holdup is _AT_ONCE else holdup
        self._connect(step, Holdup(holdup.until + slack, "choice", None, words, earlier=earlier))

    def _holdups(self, step: StepId, run: StepRun) -> list[Holdup]:
        """Return all that a step may have waited for, the latest first."""
        batch = self._timeline.batches[step.batch]
        if self._has_started(step, run):
            return [Holdup(run.start, "start", None, "it has started")]
        found = [*self._fixed_starts(step)]
        for finder in self._finders:
            found += (each for each in finder.of(batch, run) if not exceeds(each.until, run.start))
        found.append(_AT_ONCE)
        found.sort(key=lambda each: (each.holds_back, -round(each.until, SAME_TIME_DECIMALS)))
        last = next(each for each in found if not each.is_barrier and not each.holds_back)
        earlier = None if last is _AT_ONCE else last
        return [
            each._replace(earlier=earlier) if each.is_barrier else each
            for each in found
            if not each.is_barrier or each.until > last.until + SAME_TIME
        ]

    def _has_started(self, step: StepId, run: StepRun) -> bool:
        stated, past = self._plant.stated.get(step.batch), self._plant.past
        if stated and stated.is_fact(step.step):
            return True
        return past is not None and exceeds(past.now, run.start)

    def _fixed_starts(self, step: StepId) -> Iterator[Holdup]:
        pin = self._plant.pins.get(step.batch)
        if pin and step.step in pin.starts:
            words = f"its start is {'frozen' if pin.is_frozen else 'pinned'}"
            yield Holdup(float(pin.starts[step.step]), "pin", pin.id, words)
        if self._plant.past and self._plant.past.now:
            yield Holdup(float(self._plant.past.now), "start", None, "it starts now")
