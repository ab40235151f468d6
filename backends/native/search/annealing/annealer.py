"""Runs of annealing, each from a given plan and for one rank of the objective after another."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from random import Random
from typing import Any

import numpy as np

from plantc.backends.native.cooling import Cooling
from plantc.backends.native.search.annealing import kernels
from plantc.backends.native.search.annealing.calming import Calming
from plantc.backends.native.search.annealing.styles import LONGEST_WHOLE, WHOLE, Style, Styles
from plantc.backends.native.search.annealing.workbench import SAMPLES, Workbench
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import Plan, rank_of
from plantc.backends.native.search.state import State, Totals
from plantc.backends.request import Request
from plantc.compiler.plant.types import Objective

_STEPS_FOR_A_BATCH = 150
_EARLIER_RANK, _LATER_RANK = 300.0, 1e-5
_MOST_RELUCTANCE, _LEAST_RELUCTANCE, _YIELDING = 0.4, 0.01, 0.8
"""The weight of a change to an earlier plan, as a part of the usual rise, falls with each run."""
_STRICTNESS, _STRICTNESS_WITH_TANKS = 0.8, 5.0
"""The first weight of a violation. Where tanks are held long, few moves mend a missing lot."""
_THRIFT = 0.01
"""The weight of a batch, and of its size, as a part of the usual rise."""
_HASTE = 0.025
"""The weight of a typical batch time that a window takes from those after it."""
_GUARDED = 300
"""Where lots are pegged, a window must not harm this many batches after it."""
_RESTORING_SHARE, _SECONDS_FOR_AN_ENTRY = 0.3, 1e-5
"""For putting stretches back as planned: the most of the time, and what a trial takes."""
_TROUBLE, _FOCUS_CHANCE = 40, 0.75
"""Under an earlier plan, many runs keep to about this many batches around the first change."""
_LEAST_RISE, _FROZEN = 1e-7, 1e-9


class Annealer:
    def __init__(self, layout: Layout, random: Random, report: Callable[[State], None]) -> None:
        """`report` gets each list that may be the best so far, placed and closed."""
        self.layout, self._random, self._report = layout, random, report
        self._bench: Workbench | None = None
        self._calming: Calming | None = None
        self._reluctance = _MOST_RELUCTANCE
        self._strictness = _STRICTNESS_WITH_TANKS if layout.holds_tanks_long else _STRICTNESS
        """The weight of a violation. It rises for as long as runs end with one."""
        self._styles = Styles(layout, random)

    def run(
        self,
        request: Request,
        stop: threading.Event,
        plan: Plan,
        ranks: Sequence[int],
        effort: float,
    ) -> None:
        """Improve a plan in each of some ranks. `effort` scales the number of moves."""
        if self._bench is None or 1.5 * len(plan.entries) + 20 > self._bench.room:
            self._bench = Workbench(self.layout, plan)
        bench = self._bench
        bench.put(plan)
        for index, rank in enumerate(ranks):
            length = len(bench) - bench.frozen
            is_long, is_calming = length > LONGEST_WHOLE, self._counts_changes(rank)
            if index and is_long and not is_calming:
                continue
            own = request.part(1 if rank == ranks[-1] else 0.85)
            steps = (
                effort
                * _STEPS_FOR_A_BATCH
                * min(length + 60, 8 * length + 8)
                / 6 ** min(index, 1 if is_calming else index)
            )
            style = self._styles.draw(length, is_whole=index > 0 and not is_calming)
            if style.window == WHOLE and length > LONGEST_WHOLE:  # each move places half of it
                steps *= LONGEST_WHOLE / length / 2
            if index == 0 and not is_calming and self._is_focused(plan, length):
                style = self._styles.draw_window()
                if not self._run_on_trouble(own, stop, bench, rank, steps, style, plan):
                    return
                self._report(bench.unpacked())
                continue
            if is_calming and not self._restore_stretches(own.part(_RESTORING_SHARE), stop, bench):
                return
            if not self._run_windows(own, stop, bench, rank, steps, style):
                return
            self._report(bench.unpacked())
            if index == 0:
                has_gained = Plan([], [], [], rank_of(self.layout.plant, bench.closing)).beats(plan)
                self._styles.learn(style, has_gained=has_gained)
        self._reluctance = max(_LEAST_RELUCTANCE, _YIELDING * self._reluctance)
        if bench.closing.violation and self._strictness < 1e4:
            self._strictness *= 3

    def _counts_changes(self, rank: int) -> bool:
        """Whether a rank is the last one under an earlier plan, which undoes what gains nothing."""
        return self.layout.has_plan and rank == len(self.layout.plant.objectives) - 1

    def _is_focused(self, plan: Plan, length: int) -> bool:
        """Whether a run keeps to where a list first departs from an earlier plan."""
        if length <= _TROUBLE or not any(entry.is_changed for entry in plan.entries):
            return False
        return self.layout.has_plan and self._random.random() < _FOCUS_CHANCE

    def _run_on_trouble(
        self,
        request: Request,
        stop: threading.Event,
        bench: Workbench,
        rank: int,
        steps: float,
        style: Style,
        plan: Plan,
    ) -> bool:
        """Anneal the windows around the first change. Returns whether the list is then placed.

        Time that is saved there lets the batches after them fall back to their planned times.
        """
        trouble = next(at for at, entry in enumerate(plan.entries) if entry.is_changed)
        stride, shown = style.window // 2, style.window + style.look_ahead
        firsts = range(max(bench.frozen, trouble - style.window), trouble + _TROUBLE // 2, stride)
        for turn, first in enumerate(firsts):
            if request.is_over(stop) or first >= len(bench):
                break
            if not bench.show(first, first + shown, style.look_ahead):
                return False
            if turn == 0:
                self._weigh(bench, rank)
            own = request.part(1 / (len(firsts) - turn))
            cool = partial(self._cool, own, stop, bench, steps / len(firsts), style)
            if not self._guard(bench, style, cool):
                return False
        return bench.show(bench.frozen, len(bench))

    def _restore_stretches(self, request: Request, stop: threading.Event, bench: Workbench) -> bool:
        """Returns whether the list is placed in the end."""
        self._calming = self._calming or Calming(self.layout)
        is_over = partial(request.is_over, stop, _SECONDS_FOR_AN_ENTRY * len(bench))
        return bench.show(bench.frozen, len(bench)) and self._calming.run(bench, is_over)

    def _run_windows(
        self,
        request: Request,
        stop: threading.Event,
        bench: Workbench,
        rank: int,
        steps: float,
        style: Style,
    ) -> bool:
        """Anneal each window that can gain. Returns whether the list is placed in the end."""
        first, stride, is_weighed = bench.frozen, style.window // 2, False
        shown = style.window + style.look_ahead
        while not request.is_over(stop):
            if not bench.show(first, first + shown, style.look_ahead):
                return False
            is_last = bench.search.window.is_whole
            if self._can_gain(bench, rank) or (first == bench.frozen and is_last):
                if is_last or not is_weighed:
                    self._weigh(bench, rank)
                    is_weighed = True
                length = len(bench) - first if is_last else stride
                own_steps = steps * max(1, length) / max(1, len(bench) - bench.frozen)
                own = request.part(max(1, length) / max(1, len(bench) - first))
                cool = partial(self._cool, own, stop, bench, own_steps, style)
                is_guarded = (self.layout.has_pegs or self.layout.has_plan) and not is_last
                if not (self._guard(bench, style, cool) if is_guarded else cool()):
                    return False
            if is_last:
                return True
            first = min(first + stride, bench.state.heads[0].count)
        return bench.show(min(first, bench.state.heads[0].count), len(bench))

    def _guard(self, bench: Workbench, style: Style, cool: Callable[[], bool]) -> bool:
        """Anneal a window, and take that back if it harms what follows.

        A lot may be drawn long after the window, which no move within it can see. Nor can it see
        the planned batches that it pushes later.
        """
        first, end = bench.search.window.first, bench.state.heads[0].count
        unseen = max(0, len(bench) - end - _GUARDED)
        before = self._plan_ahead(bench, first, unseen)
        saved = bench.set_aside(first)
        if bench.show(first, end, style.look_ahead) and cool():
            end = bench.state.heads[0].count
            if not before.beats(self._plan_ahead(bench, first, unseen)):
                bench.hide(end)
                return True
        bench.restore(first, saved)
        return bench.show(first, end, style.look_ahead)

    def _plan_ahead(self, bench: Workbench, first: int, unseen: int) -> Plan:
        """What the list is worth without its last entries."""
        if not bench.show(first, len(bench) - unseen):
            return Plan([], [], [])
        return Plan([], [], [], rank_of(self.layout.plant, bench.closing))

    def _can_gain(self, bench: Workbench, rank: int) -> bool:
        """Whether the window breaks a rule, or adds anything to a rank."""
        closing, before = bench.closing, bench.totals_before(bench.search.window.first)
        terms = ("violation", *self.layout.plant.objectives[rank].penalties)
        return any(
            abs(getattr(closing, term) - getattr(before, term)) > _LEAST_RISE for term in terms
        )

    def _cool(
        self, request: Request, stop: threading.Event, bench: Workbench, steps: float, style: Style
    ) -> bool:
        """Anneal the window, and then descend from its best list. Returns whether that fits."""
        length = bench.state.heads[0].count - bench.search.window.first
        tables = self.layout.tables
        step_seconds = 6e-8 * (3 if any(each.has_streams for each in tables.variants) else 1)
        cooling = Cooling(self._random, 1e-6 + step_seconds * length * tables.settings.width)
        kernel = partial(kernels.anneal, *bench.arguments)
        for _ in cooling.run(request, stop, kernel, int(steps) + 1, style.hot, style.cold):
            pass
        if not bench.take_best():
            return False
        descent = min(int(steps / 10), 30 * length)
        kernel(descent, _FROZEN, _FROZEN, self._random.randrange(2**31))
        return bench.take_best()

    def _weigh(self, bench: Workbench, rank: int) -> None:
        """Set the weights, each rank's scaled by the usual rise that a move brings in it."""
        plant, settings = self.layout.plant, self.layout.tables.settings
        guide, measure = asdict(Totals()), asdict(Totals())
        for index, objective in enumerate(plant.objectives):
            sloped = _with_slopes(objective, settings.typical_time)
            scale = self._usual_rise(bench, Totals(**sloped))
            for term, weight in objective.penalties.items():
                measure[term] += float(weight) / scale * _LATER_RANK**index
                guide[term] += float(weight) / scale * _EARLIER_RANK if index < rank else 0.0
            for term, slope in sloped.items() if index == rank else ():
                guide[term] += slope / scale
        if self.layout.has_plan:  # or each gain would come with a plan that is new throughout
            least = self._reluctance / 2
            guide["changes"] += least * (_MOST_RELUCTANCE / least) ** self._random.random() ** 2
        strictness = self._strictness * 12 ** self._random.random()
        guide["violation"] = strictness * (_EARLIER_RANK if rank else 1)
        guide["volume"], measure["volume"] = _THRIFT, _LATER_RANK ** len(plant.objectives) / 10
        if not (bench.search.window.is_whole or self._counts_changes(rank)):
            guide["load"] = measure["load"] = _HASTE / settings.typical_time
            measure["spread"] = guide["spread"]
        bench.set_weights(Totals(**guide), Totals(**measure))
        bench.take_best()

    def _usual_rise(self, bench: Workbench, weights: Totals) -> float:
        bench.set_weights(weights, replace(weights))
        bench.take_best()
        rises = np.asarray(bench.search.rises)
        rises[:] = 0.0
        bench.search.course.samples = SAMPLES
        kernels.anneal(*bench.arguments, SAMPLES, 1.0, 1.0, self._random.randrange(2**31))
        sizes = np.abs(rises[np.abs(rises) > _LEAST_RISE])
        return float(np.median(sizes)) if len(sizes) else 1.0


def _with_slopes(objective: Objective, typical_time: float) -> dict[str, Any]:
    """The weights of a rank, with a slope on the plateaus of `makespan` and `late_orders`."""
    weights = {term: float(weight) for term, weight in objective.penalties.items()}
    weights["spread"] = weights.get("makespan", 0.0)
    lateness = weights.get("late_orders", 0.0) / (30 * typical_time)
    return weights | {"tardiness": weights.get("tardiness", 0.0) + lateness}
