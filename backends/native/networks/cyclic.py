"""The methods `cyclic` and `priority`: batching, scheduling each block, and concatenation.

After Schwindt and Trautmann, "A Cyclic Approach to Large-Scale Short-Term Planning of Multipurpose
Batch Plants". `priority` is the same with no cycle.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import ceil, inf
from random import Random

from networkx import ancestors

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.networks.batching import Batching, Plan, Style
from plantc.backends.native.networks.concatenation import (
    Timed,
    as_schedule,
    closing_stocks,
    concatenate,
)
from plantc.backends.native.networks.generation import generate
from plantc.backends.native.networks.operations import NOISE, Block, Clock
from plantc.backends.portfolio.named_methods import for_a_network
from plantc.backends.request import Request, refuse_too_many_batches
from plantc.backends.solving.engine import Attempt
from plantc.compiler.bounds.workload import workload
from plantc.compiler.plant.graph import plant_graph
from plantc.compiler.presolve.choices import Choices

_STYLES = (
    Style(),
    Style(fits_tanks=False),
    Style(by_bottleneck=False),
    Style(recycle_reserve=3),
    Style(recycle_reserve=0),
    Style(ties_small_tanks=True),
    Style(spares_recycles=True),
    Style(fits_tanks=False, recycle_reserve=0, by_bottleneck=False),
)
_CYCLE_FACTORS = (1.5, 1.0, 2.0, 1.2, 1.35, 1.75, 2.4, 3.0)
"""Numbers of cycles to try, as multiples of the fewest that the limit on a cycle allows."""
_PLANNING_SHARE, _CLOSE = 0.3, 1.025
"""Scheduling begins after this share of the time, or at a load this many times the bound."""
_PASSES = 20
_QUICK_TO_CHECK = 10_000
_ENDLESS = 1e300
_LARGEST_TO_RELINK, _LARGEST_TO_SOLVE = 400, 100
"""Batches in a block, for CP-SAT with and without the tanks' order fixed."""
_PATIENCE = 25
"""Rounds in a row that may find nothing better."""


class _Candidate:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.rounds, self.offered = plan, 0, inf
        self.timed: list[Timed | None] = [None] * len(plan.blocks)
        self.lengths = [inf] * len(plan.blocks)

    @property
    def promise(self) -> float:
        """Its load until it has been tried, and then more and more what it has shown."""
        shown = min(sum(self.lengths), 2 * self.plan.load)
        return self.plan.load + (shown - self.plan.load) * self.rounds / (self.rounds + 2)


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    _Search(request, incumbent, stop).run()


class _Search:
    def __init__(self, request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
        self._request, self._incumbent, self._stop = request, incumbent, stop
        self._choices = Choices(request.plant)
        self._clock, self._random = Clock(self._choices), Random(request.seed)
        needs = workload(self._choices)
        self._batches, self._least = sum(needs.batches.values()), needs.makespan
        self._best = inf
        self._only_makespan = request.plant.terms_used == {"makespan"}
        refuse_too_many_batches(self._batches)

    def run(self) -> None:
        plans = self._plans()
        candidates, idle, rounds = self._candidates(plans), 0, 0
        if not candidates and not self._is_over():
            self._incumbent.note(
                f"`{self._request.method}` found no batching that balances the tanks"
            )
        while idle < _PATIENCE and not self._is_over():
            if rounds and candidates:
                more = [_Candidate(p) for p in islice(plans, 4) if _is_new(p, candidates)]
                candidates += more or self._variation(candidates)
            hopeful = [each for each in candidates if each.plan.load < self._best - NOISE]
            if not hopeful:
                if not (plan := next(plans, None)):
                    return
                candidates.append(_Candidate(plan))
                continue
            before = self._best
            turn = hopeful[::-1] if rounds % 2 else hopeful  # in a tie, old and new take turns
            self._round(min(turn, key=lambda each: round(each.promise, 4)))
            idle, rounds = idle + 1 if self._best == before else 0, rounds + 1

    def _candidates(self, plans: Iterator[Plan]) -> list[_Candidate]:
        """Until one is close to the bound, or the time for planning is over."""
        planning = self._request.part(_PLANNING_SHARE)
        found: list[_Candidate] = []
        for plan in plans:
            if _is_new(plan, found):
                is_first = all(sum(known.lengths) == inf for known in found)
                found.append(new := _Candidate(plan))
                for index in range(len(plan.blocks)) if is_first else ():
                    self._keep(new, index, self._by_priority(plan.blocks[index]))
                if self._batches <= _QUICK_TO_CHECK or not planning.seconds_left:
                    self._offer(new)
            is_close = plan.cycles and plan.load <= _CLOSE * self._least
            if is_close or not planning.seconds_left:
                break
        return found

    def _variation(self, candidates: list[_Candidate]) -> list[_Candidate]:
        """Equal loads can differ much in how their sizes fit the tanks."""
        best = min(candidates, key=lambda each: (sum(each.lengths), each.plan.load)).plan
        style = replace(self._random.choice(_STYLES[:3]), seed=self._random.randrange(2**31))
        if not best.cycles and (timed := candidates[0].timed[0]):
            style = replace(best.style, at_least=self._with_spares(timed))
        batching = Batching(self._choices, style, self._request.options.cycle_batches)
        plan = batching.plan(best.cycles, self._planning)
        return [_Candidate(plan)] if plan and _is_new(plan, candidates) else []

    def _with_spares(self, timed: Timed) -> tuple[tuple[str, int], ...]:
        """Mostly upstream of the busiest unit, which a small first batch feeds sooner."""
        kinds, graph, loads = timed.block.kinds, plant_graph(self._request.plant), timed.loads
        busiest = max(loads, key=loads.__getitem__)
        fed = {kind.process for kind in kinds if busiest in kind.times}
        upstream = {node for process in fed for node in ancestors(graph, process)}
        return tuple(
            (process.name, count + 1)
            for process, count in Counter(kind.process for kind in kinds).items()
            if self._random.random() < (0.75 if process in upstream - fed else 0.02)
        )

    @property
    def _planning(self) -> Attempt:
        seconds = min(max(0.3, self._request.seconds_left / 60), 3)
        return replace(self._request.attempt(1, self._stop), seconds=seconds)

    def _is_over(self) -> bool:
        has_enough = self._incumbent.is_settled or (self._request.is_quick and self._best < inf)
        return self._request.is_over(self._stop, 1e-4) or has_enough

    def _plans(self) -> Iterator[Plan]:
        most = self._request.options.cycle_batches
        method = (
            for_a_network(self._request)
            if self._request.method == "search"
            else self._request.method
        )
        fewest = ceil(self._batches / most) if method == "cyclic" else 0
        numbers = list(dict.fromkeys(round(fewest * factor) for factor in _CYCLE_FACTORS))
        best = None
        for style in _STYLES:
            batching = Batching(self._choices, style, most)
            for cycles in numbers if best is None else [best.cycles]:
                if self._is_over():
                    return
                if plan := self._plan(batching, cycles):
                    best = min(best or plan, plan, key=lambda plan: plan.load)
                    yield plan

    def _plan(self, batching: Batching, cycles: int) -> Plan | None:
        """Rounding leaves room in a cycle, so fewer of the same cycle may do."""
        attempt = self._planning
        best = batching.plan(cycles, attempt)
        step = cycles // 16
        while best and step and not self._is_over():
            fewer = batching.plan(best.cycles - step, attempt, best.counts)
            if fewer and fewer.load < best.load:
                best = fewer
            else:
                step //= 2
        return best

    def _round(self, candidate: _Candidate) -> None:
        """A fresh start for each block. Sizes are freed once the plan has proved to be good."""
        from plantc.backends.native.networks.period import Timing  # which imports CP-SAT

        blocks, fresh = candidate.plan.blocks, {}
        for index in sorted(range(len(blocks)), key=lambda index: -blocks[index].copies):
            block = blocks[index]
            timed = None if candidate.rounds else candidate.timed[index]
            timed = timed or self._by_priority(block)
            if not (timed or candidate.timed[index]) and len(block.kinds) <= _LARGEST_TO_SOLVE:
                model = Timing(block, None, self._clock, False)
                timed = model.solve(self._attempt(1 + candidate.rounds))
            self._keep(candidate, index, timed)
            fresh[index] = timed
            if not (timed or candidate.timed[index]):
                break
        for index, timed in fresh.items():
            self._relink(candidate, index, timed)
        best = self._best
        self._reorder(candidate)
        self._offer(candidate)
        is_close = sum(candidate.lengths) < (1.07 if len(blocks) == 1 else 1.02) * best
        if is_close and (candidate.rounds or candidate.plan.style not in _STYLES):
            self._resize(candidate)
        candidate.rounds += 1

    def _reorder(self, candidate: _Candidate) -> None:
        """A lone block is small enough for CP-SAT to order its tanks as well."""
        from plantc.backends.native.networks.period import Timing

        known, *others = candidate.timed
        if known and not others and len(known.operations) <= _LARGEST_TO_SOLVE:
            model = Timing(known.block, known, self._clock, False)
            self._keep(candidate, 0, model.solve(self._attempt(len(known.operations) / 35)))

    def _resize(self, candidate: _Candidate) -> None:
        """Goes on from an equally good timing too, as its order and its spare batches differ."""
        from plantc.backends.native.networks.resizing import Resizing, can_resize

        plant, last = self._request.plant, len(candidate.timed) - 1
        for index, block in enumerate(candidate.plan.blocks):
            idle = 0
            while (
                (block.copies > 1 or index == last)
                and idle < (1 if last else 2)
                and not self._is_over()
            ):
                blocks = [each for each in candidate.timed if each]
                known, before = blocks[index], candidate.lengths[index]
                if len(known.operations) > _LARGEST_TO_SOLVE or not can_resize(known):
                    break
                if known.period and known.period <= max(known.loads.values()) + NOISE:
                    break
                closing = closing_stocks(plant, blocks)
                model = Resizing(plant, known, self._clock, closing)
                self._keep(candidate, index, model.solve(self._attempt(len(known.operations) / 35)))
                if candidate.lengths[index] >= before - NOISE and not idle:
                    self._reorder(candidate)
                self._offer(candidate)
                idle = idle + 1 if candidate.lengths[index] >= before - NOISE else 0

    def _by_priority(self, block: Block) -> Timed | None:
        """The best of several passes."""
        passing, found = self._request.part(0.05), []
        for _ in range(_PASSES):
            if operations := generate(block, self._clock, self._random, self._is_over):
                found.append(Timed(block, operations))
            if not passing.seconds_left:
                break
        return min(found, key=self._length, default=None)

    def _relink(self, candidate: _Candidate, index: int, timed: Timed | None) -> None:
        """Each solution orders the tanks for the next model."""
        from plantc.backends.native.networks.period import Timing

        while timed and len(timed.operations) <= _LARGEST_TO_RELINK and not self._is_over():
            before, seconds = timed.period or timed.span, 0.5 + len(timed.operations) / 100
            timed = Timing(timed.block, timed, self._clock, True).solve(self._attempt(seconds))
            self._keep(candidate, index, timed)
            if not timed or (timed.period or timed.span) >= before - NOISE:
                return

    def _attempt(self, seconds: float) -> Attempt:
        attempt, seed = self._request.attempt(1, self._stop), self._random.randrange(2**31)
        return replace(attempt, seconds=min(seconds, attempt.seconds), seed=seed)

    def _keep(self, candidate: _Candidate, index: int, timed: Timed | None) -> None:
        if timed and (length := self._length(timed)) <= min(candidate.lengths[index], _ENDLESS):
            candidate.timed[index], candidate.lengths[index] = timed, length

    def _length(self, timed: Timed) -> float:
        """Of all copies of a block, judged by a few."""
        ends = []
        for copies in (2, 4) if timed.block.copies > 1 else (1,):
            if not (found := concatenate([timed], self._clock, copies)):
                return inf
            ends.append(max(operation.end for operation in found))
        return ends[-1] + (ends[-1] - ends[0]) / 2 * max(0, timed.block.copies - 4)

    def _offer(self, candidate: _Candidate) -> None:
        started, length = self._request.clock.now(), sum(candidate.lengths)
        if length >= min(candidate.offered, 1.1 * self._best):
            return
        candidate.offered = length
        operations = concatenate([each for each in candidate.timed if each], self._clock)
        if operations is None:
            return
        makespan = max((operation.end for operation in operations), default=0.0)
        if makespan < self._best or not self._only_makespan:
            schedule = as_schedule(self._request.plant, candidate.plan, operations)
            if self._incumbent.offer_if_valid(schedule, "native", self._request.method or ""):
                if self._best == inf:  # leave the time that a last schedule takes to check
                    spent = self._request.clock.now() - started
                    self._request = replace(
                        self._request, deadline=self._request.deadline - 2 * spent
                    )
                self._best = min(self._best, makespan)


def _is_new(plan: Plan, known: list[_Candidate]) -> bool:
    outline = list(map(_outline, plan.blocks))
    return all(outline != list(map(_outline, other.plan.blocks)) for other in known)


def _outline(block: Block) -> object:
    sizes = sorted((kind.process.name, round(kind.size, 4)) for kind in block.kinds)
    return block.copies, sizes
