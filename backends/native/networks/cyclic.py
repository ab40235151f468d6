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
from plantc.backends.native.networks.batching import Batching, BatchingModel, BatchingStyle
from plantc.backends.native.networks.concatenation import (
    TimedBlock,
    as_schedule,
    closing_stocks,
    concatenate,
)
from plantc.backends.native.networks.generation import generate
from plantc.backends.native.networks.operations import Block, TimeRules
from plantc.backends.native.networks.periodic.search import PeriodicSearch, suits_periodic
from plantc.backends.native.tolerances import NEGLIGIBLE
from plantc.backends.portfolio.named_methods import for_a_network
from plantc.backends.request import Request, refuse_too_many_batches
from plantc.backends.solving.engine import Attempt
from plantc.compiler.bounds.workload import workload
from plantc.compiler.plant.graph import plant_graph
from plantc.compiler.presolve.choices import Choices

_STYLES = (
    BatchingStyle(),
    BatchingStyle(fits_tanks=False),
    BatchingStyle(by_bottleneck=False),
    BatchingStyle(recycle_reserve=3),
    BatchingStyle(recycle_reserve=0),
    BatchingStyle(ties_small_tanks=True),
    BatchingStyle(spares_recycles=True),
    BatchingStyle(fits_tanks=False, recycle_reserve=0, by_bottleneck=False),
)
_CYCLE_FACTORS = (1.5, 1.0, 2.0, 1.2, 1.35, 1.75, 2.4, 3.0)
"""Numbers of cycles to try, as multiples of the fewest that the limit on a cycle allows."""
_BATCHING_SHARE = 0.3
"""Scheduling begins after this share of the time."""
_CLOSE_TO_BOUND = 1.025
"""It begins sooner once a batching's load is within this many times the bound."""
_PASSES = 20
"""Of the priority rule, for one block."""
_QUICK_TO_CHECK = 10_000
"""Up to this many batches, a schedule is offered while batchings are still being sought."""
_LARGEST_TO_RELINK, _LARGEST_TO_SOLVE = 400, 100
"""Batches in a block, for CP-SAT with and without the tanks' order fixed."""
_BATCHES_FOR_A_SECOND = 35
"""CP-SAT gets a second for this many batches, to reorder or resize them."""
_PATIENCE = 25
"""Rounds in a row that may find nothing better."""
_FAR_FROM_BOUND = 1.08
"""If the first round ends this many times above the bound, equal batches fit the tanks badly."""
_PERIODIC_SHARE = 0.8
_SECONDS_FOR_PERIODIC = 10
"""A periodic grid needs at least this long."""


class _Candidate:
    """A batching, with the best timing of each block so far."""

    def __init__(self, batching: Batching) -> None:
        self.batching = batching
        self.timings: list[TimedBlock | None] = [None] * len(batching.blocks)
        self.lengths = [inf] * len(batching.blocks)
        """Of all copies of each block."""
        self.rounds = 0
        self.offered_length = inf

    @property
    def length(self) -> float:
        """An estimate of its makespan, which is infinite until every block is timed."""
        return sum(self.lengths)

    @property
    def expected_length(self) -> float:
        """Its load until it has been tried, and then more and more the length that it has shown."""
        load = self.batching.load
        shown = min(self.length, 2 * load)
        return load + (shown - load) * self.rounds / (self.rounds + 2)

    def timed_blocks(self) -> list[TimedBlock]:
        return [timed for timed in self.timings if timed]


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Offers ever better schedules, until the time is over or the search has stalled."""
    _NetworkSearch(request, incumbent, stop).run()


class _NetworkSearch:
    """Finds several batchings, and in each round schedules the one that promises most."""

    def __init__(self, request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
        self._request = request
        self._incumbent = incumbent
        self._stop = stop
        self._choices = Choices(request.plant)
        self._rules = TimeRules(self._choices)
        self._random = Random(request.seed)
        needs = workload(self._choices)
        self._batch_count = sum(needs.batches.values())
        self._makespan_bound = needs.makespan
        self._best_makespan = inf
        self._only_makespan = request.plant.terms_used == {"makespan"}
        refuse_too_many_batches(self._batch_count)

    def run(self) -> None:
        batchings = self._batchings()
        candidates = self._first_candidates(batchings)
        if not candidates and not self._is_over():
            method = self._request.method
            self._incumbent.note(f"`{method}` found no batching that balances the tanks")
        rounds = 0
        idle_rounds = 0
        while idle_rounds < _PATIENCE and not self._is_over():
            if rounds and candidates:
                new = [
                    _Candidate(each) for each in islice(batchings, 4) if _is_new(each, candidates)
                ]
                candidates += new or self._variation(candidates)
            before = self._best_makespan
            hopeful = [each for each in candidates if each.batching.load < before - NEGLIGIBLE]
            if not hopeful:
                batching = next(batchings, None)
                if batching is None:
                    return
                candidates.append(_Candidate(batching))
                continue
            if rounds % 2:  # in a tie, old and new take turns
                hopeful.reverse()
            self._round(min(hopeful, key=lambda each: round(each.expected_length, 4)))
            rounds += 1
            if rounds == 1:
                self._try_periodic_grid(candidates)
            idle_rounds = idle_rounds + 1 if self._best_makespan == before else 0

    def _try_periodic_grid(self, candidates: list[_Candidate]) -> None:
        """Chooses a cycle's batches together with their times, if doing so in turn has failed."""
        request = self._request
        is_far = self._best_makespan > _FAR_FROM_BOUND * self._makespan_bound
        has_cycles = any(each.batching.cycles for each in candidates)
        has_time = request.seconds_left >= _SECONDS_FOR_PERIODIC and not self._is_over()
        if is_far and has_cycles and has_time and suits_periodic(self._choices):
            PeriodicSearch(self._choices, self._incumbent, self._stop).run(
                request.part(_PERIODIC_SHARE)
            )
            self._best_makespan = min(self._best_makespan, self._incumbent.makespan or inf)

    def _first_candidates(self, batchings: Iterator[Batching]) -> list[_Candidate]:
        """Takes batchings until one is close to the bound, or their share of the time is over."""
        share = self._request.part(_BATCHING_SHARE)
        candidates: list[_Candidate] = []
        for batching in batchings:
            if _is_new(batching, candidates):
                candidate = _Candidate(batching)
                if all(known.length == inf for known in candidates):
                    for index, block in enumerate(batching.blocks):
                        self._keep(candidate, index, self._by_priority(block))
                candidates.append(candidate)
                if self._batch_count <= _QUICK_TO_CHECK or not share.seconds_left:
                    self._offer(candidate)
            is_close = batching.cycles and batching.load <= _CLOSE_TO_BOUND * self._makespan_bound
            if is_close or not share.seconds_left:
                break
        return candidates

    def _variation(self, candidates: list[_Candidate]) -> list[_Candidate]:
        """A random variant of the best batching, if it is new.

        Batchings of equal load can differ much in how their sizes fit the tanks.
        """
        best = min(candidates, key=lambda each: (each.length, each.batching.load)).batching
        style = replace(self._random.choice(_STYLES[:3]), seed=self._random.randrange(2**31))
        if not best.cycles and (timed := candidates[0].timings[0]):
            style = replace(best.style, at_least=self._with_spare_batches(timed))
        model = BatchingModel(self._choices, style, self._request.options.cycle_batches)
        batching = model.solve(best.cycles, self._batching_attempt())
        return [_Candidate(batching)] if batching and _is_new(batching, candidates) else []

    def _with_spare_batches(self, timed: TimedBlock) -> tuple[tuple[str, int], ...]:
        """Random processes, each with one batch more than it has.

        Most are upstream of the busiest unit, which a small first batch feeds sooner.
        """
        batch_types = timed.block.batch_types
        loads = timed.loads
        busiest = max(loads, key=loads.__getitem__)
        on_busiest = {each.process for each in batch_types if busiest in each.times}
        graph = plant_graph(self._request.plant)
        upstream = {
            node for process in on_busiest for node in ancestors(graph, process)
        } - on_busiest
        counts = []
        for process, count in Counter(each.process for each in batch_types).items():
            chance = 0.75 if process in upstream else 0.02
            if self._random.random() < chance:
                counts.append((process.name, count + 1))
        return tuple(counts)

    def _batching_attempt(self) -> Attempt:
        seconds = min(max(0.3, self._request.seconds_left / 60), 3)
        return replace(self._request.attempt(1, self._stop), seconds=seconds)

    def _timing_attempt(self, seconds: float) -> Attempt:
        attempt = self._request.attempt(1, self._stop)
        seed = self._random.randrange(2**31)
        return replace(attempt, seconds=min(seconds, attempt.seconds), seed=seed)

    def _is_over(self) -> bool:
        has_schedule = self._best_makespan < inf
        has_enough = self._incumbent.is_settled or (self._request.is_quick and has_schedule)
        return self._request.is_over(self._stop, 1e-4) or has_enough

    def _batchings(self) -> Iterator[Batching]:
        """Tries several numbers of cycles, and then the other styles with the best number."""
        method = self._request.method
        if method == "search":
            method = for_a_network(self._request)
        most_batches = self._request.options.cycle_batches
        fewest_cycles = ceil(self._batch_count / most_batches) if method == "cyclic" else 0
        cycle_counts = list(dict.fromkeys(round(fewest_cycles * each) for each in _CYCLE_FACTORS))
        best = None
        for style in _STYLES:
            model = BatchingModel(self._choices, style, most_batches)
            for cycles in cycle_counts:
                if self._is_over():
                    return
                if batching := self._best_batching(model, cycles):
                    if best is None or batching.load < best.load:
                        best = batching
                    yield batching
            if best:
                cycle_counts = [best.cycles]

    def _best_batching(self, model: BatchingModel, cycles: int) -> Batching | None:
        """Rounding leaves room in a cycle, so fewer of the same cycle may do."""
        attempt = self._batching_attempt()
        best = model.solve(cycles, attempt)
        step = cycles // 16
        while best and step and not self._is_over():
            fewer = model.solve(best.cycles - step, attempt, best.counts)
            if fewer and fewer.load < best.load:
                best = fewer
            else:
                step //= 2
        return best

    def _round(self, candidate: _Candidate) -> None:
        """Times each block afresh. Sizes are freed once the batching has proved to be good."""
        blocks = candidate.batching.blocks
        fresh = {}
        for index in sorted(range(len(blocks)), key=lambda index: -blocks[index].copies):
            fresh[index] = self._fresh_timing(candidate, index)
            self._keep(candidate, index, fresh[index])
            if not (fresh[index] or candidate.timings[index]):
                break
        for index, timed in fresh.items():
            self._relink(candidate, index, timed)

        best_before = self._best_makespan
        self._reorder(candidate)
        self._offer(candidate)
        margin = 1.07 if len(blocks) == 1 else 1.02
        is_variation = candidate.batching.style not in _STYLES
        if candidate.length < margin * best_before and (candidate.rounds or is_variation):
            for index, block in enumerate(blocks):
                if block.copies > 1 or index == len(blocks) - 1:
                    self._resize(candidate, index)
        candidate.rounds += 1

    def _fresh_timing(self, candidate: _Candidate, index: int) -> TimedBlock | None:
        """A block's timing by the priority rule, or by CP-SAT if it has none otherwise."""
        from plantc.backends.native.networks.period import TimingModel  # which imports CP-SAT

        block = candidate.batching.blocks[index]
        known = candidate.timings[index]
        if known and not candidate.rounds:
            return known
        timed = self._by_priority(block)
        if timed or known or len(block.batch_types) > _LARGEST_TO_SOLVE:
            return timed
        model = TimingModel(block, None, self._rules, keeps_links=False)
        return model.solve(self._timing_attempt(1 + candidate.rounds))

    def _reorder(self, candidate: _Candidate) -> None:
        """Lets CP-SAT order the tanks as well, if there is only one block and it is small."""
        from plantc.backends.native.networks.period import TimingModel

        known, *others = candidate.timings
        if known and not others and len(known.operations) <= _LARGEST_TO_SOLVE:
            model = TimingModel(known.block, known, self._rules, keeps_links=False)
            attempt = self._timing_attempt(len(known.operations) / _BATCHES_FOR_A_SECOND)
            self._keep(candidate, 0, model.solve(attempt))

    def _resize(self, candidate: _Candidate, index: int) -> None:
        """Lets CP-SAT choose a block's sizes, for as long as that gains.

        It goes on from an equally good timing too, as its order and its spare batches differ.
        """
        from plantc.backends.native.networks.resizing import ResizingModel, can_resize

        plant = self._request.plant
        patience = 2 if len(candidate.timings) == 1 else 1
        idle_rounds = 0
        while idle_rounds < patience and not self._is_over():
            blocks = candidate.timed_blocks()
            known = blocks[index]
            if len(known.operations) > _LARGEST_TO_SOLVE or not can_resize(known):
                return
            if known.period and known.period <= max(known.loads.values()) + NEGLIGIBLE:
                return
            to_beat = candidate.lengths[index] - NEGLIGIBLE
            model = ResizingModel(plant, known, self._rules, closing_stocks(plant, blocks))
            attempt = self._timing_attempt(len(known.operations) / _BATCHES_FOR_A_SECOND)
            self._keep(candidate, index, model.solve(attempt))
            if candidate.lengths[index] >= to_beat and not idle_rounds:
                self._reorder(candidate)
            self._offer(candidate)
            idle_rounds = idle_rounds + 1 if candidate.lengths[index] >= to_beat else 0

    def _by_priority(self, block: Block) -> TimedBlock | None:
        """The best timing of several passes of the priority rule, if any succeeds."""
        share = self._request.part(0.05)
        timings = []
        for _ in range(_PASSES):
            if operations := generate(block, self._rules, self._random, self._is_over):
                timings.append(TimedBlock(block, operations))
            if not share.seconds_left:
                break
        return min(timings, key=self._length, default=None)

    def _relink(self, candidate: _Candidate, index: int, timed: TimedBlock | None) -> None:
        """Lets CP-SAT retime a block while that gains. Each solution orders the tanks anew."""
        from plantc.backends.native.networks.period import TimingModel

        while timed and len(timed.operations) <= _LARGEST_TO_RELINK and not self._is_over():
            before = timed.period or timed.span
            model = TimingModel(timed.block, timed, self._rules, keeps_links=True)
            timed = model.solve(self._timing_attempt(0.5 + len(timed.operations) / 100))
            self._keep(candidate, index, timed)
            if not timed or (timed.period or timed.span) >= before - NEGLIGIBLE:
                return

    def _keep(self, candidate: _Candidate, index: int, timed: TimedBlock | None) -> None:
        """Keeps a block's timing if it is no worse than the one that the candidate has."""
        if timed is None:
            return
        length = self._length(timed)
        if length < inf and length <= candidate.lengths[index]:
            candidate.timings[index] = timed
            candidate.lengths[index] = length

    def _length(self, timed: TimedBlock) -> float:
        """The makespan of all copies of a block, extrapolated from two and four of them."""
        copies = timed.block.copies
        if copies == 1:
            return self._makespan(timed, 1)
        of_two = self._makespan(timed, 2)
        if of_two == inf:
            return inf
        of_four = self._makespan(timed, 4)
        if copies <= 4:
            return of_four
        return of_four + (of_four - of_two) / 2 * (copies - 4)

    def _makespan(self, timed: TimedBlock, most_copies: int) -> float:
        operations = concatenate([timed], self._rules, most_copies)
        return max(operation.end for operation in operations) if operations else inf

    def _offer(self, candidate: _Candidate) -> None:
        """Joins a candidate's blocks and offers the schedule, if it has gained and may be best."""
        started = self._request.clock.now()
        if candidate.length >= min(candidate.offered_length, 1.1 * self._best_makespan):
            return
        candidate.offered_length = candidate.length
        operations = concatenate(candidate.timed_blocks(), self._rules)
        if operations is None:
            return
        makespan = max((operation.end for operation in operations), default=0.0)
        if self._only_makespan and makespan >= self._best_makespan:
            return
        schedule = as_schedule(self._request.plant, candidate.batching.from_stock, operations)
        if not self._incumbent.offer_if_valid(schedule, "native", self._request.method or ""):
            return
        if self._best_makespan == inf:  # leave the time that a last schedule takes to check
            spent = self._request.clock.now() - started
            self._request = replace(self._request, deadline=self._request.deadline - 2 * spent)
        self._best_makespan = min(self._best_makespan, makespan)


def _is_new(batching: Batching, candidates: list[_Candidate]) -> bool:
    outline = _outline(batching)
    return all(outline != _outline(candidate.batching) for candidate in candidates)


def _outline(batching: Batching) -> object:
    """The copies of each block, with the process and size of each of its batches."""
    outline = []
    for block in batching.blocks:
        sizes = sorted((each.process.name, round(each.size, 4)) for each in block.batch_types)
        outline.append((block.copies, sizes))
    return outline
