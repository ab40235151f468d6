"""The method `search` for cycles: the paper's heuristics, and then annealing at several lengths."""

from __future__ import annotations

import threading
from fractions import Fraction
from functools import partial
from math import inf
from random import Random

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.compilation.waiting import wait_for_kernel
from plantc.backends.native.cooling import Cooling
from plantc.backends.native.cycles import sequences
from plantc.backends.native.cycles.heuristics import (
    FIXED_LENGTH_METHODS,
    FREE_LENGTH_METHODS,
    CyclePlanner,
    cost_of,
    offer,
    planners,
)
from plantc.backends.native.cycles.reactor import Campaign, Cycle, Reactor, with_starts
from plantc.backends.native.cycles.timing import retimed, timed
from plantc.backends.native.tolerances import LEAST_GAIN, SUM_ROUNDING
from plantc.backends.request import Request
from plantc.compiler.cycles.side_tasks import earning_rate

_STEPS_FOR_A_CAMPAIGN = 3000
_HOT, _COLD = 0.03, 0.0005
"""The first and last temperature, as parts of the cost for each campaign."""
_OVERFLOW_COST = 20
"""For a batch's worth above a tank's capacity, as a multiple of the cost for each campaign."""
_SHORT_LENGTHS, _PROMISING_LENGTHS = 4, 2
"""How many lengths of each sort are annealed."""
_MANY_PRODUCTS = 60
"""With more, only two lengths are annealed."""
_PATIENCE = 3
"""After this many rounds in a row with no gain, the search ends."""
_START_SHARE = 0.15
"""After this share of the time, no further heuristic of the paper is begun."""
_MENDING_MOVES = 2000
_LARGEST_SCALE = 1e300
"""It keeps the temperatures finite."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Searches with each planner in turn, and gives them equal shares of the time."""
    all_planners = planners(request.plant)
    for index, planner in enumerate(all_planners):
        if index and (request.is_over(stop) or incumbent.is_settled):
            break
        share = 1 / (len(all_planners) - index)
        _CycleSearch(request.part(share), planner, incumbent, stop).run()
    if not incumbent.schedule:
        incumbent.note("`search` found no sequence that fits the cycle and the tanks", "set aside")


def _is_gain(cost: float, known: float) -> bool:
    return cost + LEAST_GAIN * abs(cost) < known


class _CycleSearch:
    """Keeps the best cycles of each length, and gives ever more effort to ever fewer lengths."""

    def __init__(
        self, request: Request, planner: CyclePlanner, incumbent: Incumbent, stop: threading.Event
    ) -> None:
        self._request = request
        self._planner = planner
        self._incumbent = incumbent
        self._stop = stop
        self._random = Random(request.seed)
        self._has_earners = any(
            earning_rate(request.plant, unit) != 0 for unit in request.plant.units
        )
        self._best: dict[Fraction, list[Cycle]] = {}
        self._costs: dict[Fraction, float] = {}

    def run(self) -> None:
        self._run_heuristics()
        if not self._planner.reactors or (self._request.is_quick and self._best):
            return
        lengths = self._lengths_to_anneal()
        effort = 1
        idle_rounds = 0
        while lengths and idle_rounds < _PATIENCE and not self._is_over():
            before = self._least_cost()
            for index, length in enumerate(lengths):
                share = min(0.9, 0.4 * effort) / (len(lengths) - index)
                self._improve(length, effort, self._request.part(share))
            lengths.sort(key=lambda length: self._costs.get(length, inf))
            lengths = lengths[: max(2, (len(lengths) + 1) // 2)]
            effort *= 3
            idle_rounds = 0 if _is_gain(self._least_cost(), before) else idle_rounds + 1

    def _run_heuristics(self) -> None:
        planner = self._planner
        starting = self._request.part(_START_SHARE)
        if planner.fixed_length and planner.reactors:
            self._keep(planner.evenly(planner.lengths[0]))
        for method in FIXED_LENGTH_METHODS if planner.fixed_length else FREE_LENGTH_METHODS:
            if not self._best or (starting.seconds_left and not self._request.is_quick):
                self._keep(planner.plan(method))
        if planner.fixed_length or not planner.reactors:
            return
        for length in planner.lengths:  # changeovers may need a longer cycle
            if self._best or self._is_over():
                return
            self._keep(planner.evenly(length))

    def _is_over(self) -> bool:
        return (
            self._request.is_over(self._stop)
            or self._incumbent.is_settled
            or self._request.seconds_left < 0.2
        )

    def _least_cost(self) -> float:
        return min(self._costs.values(), default=inf)

    def _lengths_to_anneal(self) -> list[Fraction]:
        """Short cycles are easier to search, and long ones suit the products better."""
        ranked = self._planner.lengths_by_estimate()
        ever_shorter = ranked[:1]
        for length in ranked:
            if length < 0.8 * ever_shorter[-1]:
                ever_shorter.append(length)
        lengths = sorted(
            {*ever_shorter[-_SHORT_LENGTHS:], *ranked[:_PROMISING_LENGTHS], *self._costs}
        )
        products = sum(len(reactor.products) for reactor in self._planner.reactors)
        return lengths[:2] if products > _MANY_PRODUCTS else lengths

    def _keep(self, cycles: list[Cycle] | None) -> None:
        """Keeps cycles that are the best of their length, and offers those that may be best of all.

        Costs leave out what side tasks earn, so with those only the incumbent knows the best.
        """
        if cycles is None:
            return
        length = cycles[0].length if cycles else Fraction(1)
        cost = cost_of(cycles)
        if cost < self._costs.get(length, inf):
            may_be_best = self._has_earners or _is_gain(cost, self._least_cost())
            if may_be_best and not offer(self._request, self._incumbent, cycles):
                return
            self._best[length] = cycles
            self._costs[length] = cost
        elif self._has_earners and cost < inf:
            offer(self._request, self._incumbent, cycles)

    def _improve(self, length: Fraction, effort: int, request: Request) -> None:
        """Anneals each reactor's cycle of one length."""
        if self._is_over():
            return
        reactors = self._planner.reactors
        cycles = []
        for index, reactor in enumerate(reactors):
            known = self._known_cycle(index, length)
            start = known or self._rough_cycle(reactor, length)
            annealed = self._annealed(start, effort, request.part(1 / (len(reactors) - index)))
            candidates = [cycle for cycle in (known, annealed) if cycle]
            if not candidates:
                return
            cycles.append(min(candidates, key=Cycle.cost))
        self._keep(cycles)

    def _known_cycle(self, reactor_index: int, length: Fraction) -> Cycle | None:
        """The best cycle that this length is a multiple of, repeated."""
        if length not in self._best:
            self._keep(self._planner.evenly(length))
        divisors = [
            cycles[reactor_index] for shorter, cycles in self._best.items() if not length % shorter
        ]
        if not divisors:
            return None
        best = min(divisors, key=Cycle.cost)
        campaigns = []
        for copy in range(length // best.length):
            shift = float(best.length * copy)
            campaigns += [each._replace(start=each.start + shift) for each in best.campaigns]
        return Cycle(best.reactor, length, campaigns)

    def _rough_cycle(self, reactor: Reactor, length: Fraction) -> Cycle:
        """A cycle that may overflow a tank or break a changeover, for the annealing to mend."""
        sequence = self._planner.even_sequence(reactor, length)
        campaigns = sequences.shortened(reactor, length, sequence)
        for _ in range(_MENDING_MOVES):
            if reactor.busy_time(campaigns) <= length:
                break
            campaigns = _with_one_moved(reactor, campaigns, self._random)
        pitches = np.minimum(reactor.pitches_into(campaigns), float(length))
        starts = np.cumsum(pitches) * float(length) / pitches.sum()
        return Cycle(reactor, length, with_starts(campaigns, starts.tolist()))

    def _campaign_cost_scale(self, cycle: Cycle) -> float:
        """What a campaign roughly costs: in this cycle, or as an ideal one if that is less."""
        reactor = cycle.reactor
        length = float(cycle.length)
        ideal_costs = sum(
            product.campaign_cost(batches) + product.holding * product.demand * cover * cover / 2
            for product, (batches, cover) in zip(
                reactor.products, self._planner.ideals[reactor], strict=True
            )
            if cover < 1e3 * length
        )
        in_this_cycle = abs(cycle.cost()) * length / len(cycle.campaigns)
        ideal = abs(ideal_costs) / len(reactor.products) or inf
        return min(in_this_cycle, ideal, _LARGEST_SCALE) or 1.0

    def _annealed(self, cycle: Cycle, effort: int, request: Request) -> Cycle | None:
        """The best cycle of one run of annealing, timed anew.

        It is None if it does not fit, or if the time ran out before the kernel was compiled.
        """
        from plantc.backends.native.cycles.annealing import anneal  # which imports numba
        from plantc.backends.native.cycles.encoding import best_campaigns, cycles_of, problem_of

        reactor, length = cycle.reactor, cycle.length
        scale = self._campaign_cost_scale(cycle)
        cycles, counts = cycles_of(cycle)
        kernel = partial(
            anneal, problem_of(reactor, length, _OVERFLOW_COST * scale), cycles, counts
        )
        first_call = partial(kernel, 0, 1.0, 1.0, 0)
        if not wait_for_kernel(first_call, request, self._incumbent, self._stop):
            return None

        # With too little time for a full run, it begins cooler.
        full_run = len(cycle.campaigns) * _STEPS_FOR_A_CAMPAIGN
        seconds_for_a_step = 1e-7 + 3e-8 * len(cycle.campaigns)
        affordable = min(1.0, request.seconds_left / seconds_for_a_step / full_run)
        hot = scale * max(3 * _COLD, _HOT * affordable**0.5)
        cooling = Cooling(self._random, seconds_for_a_step)
        for _ in cooling.run(request, self._stop, kernel, effort * full_run, hot, scale * _COLD):
            pass

        campaigns = best_campaigns(cycles, counts)
        if reactor.busy_time(campaigns) > float(length) * (1 + SUM_ROUNDING):
            return None
        return retimed(Cycle(reactor, length, campaigns)) or timed(reactor, length, campaigns)


def _with_one_moved(reactor: Reactor, campaigns: list[Campaign], random: Random) -> list[Campaign]:
    """The campaigns with one moved at random, unless that adds forbidden changeovers or time."""

    def forbidden_and_time(sequence: list[Campaign]) -> tuple[int, float]:
        pitches = reactor.pitches_into(sequence)
        return pitches.count(inf), sum(pitch for pitch in pitches if pitch < inf)

    target = random.randrange(len(campaigns))
    source = random.randrange(len(campaigns))
    moved = list(campaigns)
    moved.insert(target, moved.pop(source))
    return min(moved, campaigns, key=forbidden_and_time)
