"""The method `search` for cycles: the paper's heuristics, and then annealing at several lengths."""

from __future__ import annotations

import threading
from collections import deque
from fractions import Fraction
from functools import partial
from math import inf
from random import Random

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cooling import Cooling
from plantc.backends.native.cycles import sequences
from plantc.backends.native.cycles.heuristics import FIXED, FREE, Planner, cost_of, offer, planners
from plantc.backends.native.cycles.reactor import Campaign, Cycle, Reactor
from plantc.backends.native.cycles.tasks import Product
from plantc.backends.native.cycles.timing import retimed, timed
from plantc.backends.request import Request
from plantc.compiler.cycles.side_tasks import earning_rate

_STEPS_FOR_A_CAMPAIGN = 3000
_HOT, _COLD = 0.03, 0.0005
"""As parts of the cost for each campaign."""
_SHORT_LENGTHS, _PROMISING_LENGTHS = 4, 2
_PATIENCE = 3
_START_SHARE = 0.15
"""Of the time. After that, no further heuristic of the paper is begun."""
_LEAST_GAIN = 1e-9
"""As a part of a cost. Less is rounding."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    found = planners(request.plant)
    for index, planner in enumerate(found):
        if index and (request.is_over(stop) or incumbent.is_settled):
            break
        _Search(request.part(1 / (len(found) - index)), planner, incumbent, stop).run()
    if not incumbent.schedule:
        incumbent.note("`search` found no sequence that fits the cycle and the tanks", "set aside")


def _gains(cost: float, known: float) -> bool:
    return cost + _LEAST_GAIN * abs(cost) < known


class _Search:
    def __init__(
        self, request: Request, planner: Planner, incumbent: Incumbent, stop: threading.Event
    ) -> None:
        self._request, self._incumbent, self._stop = request, incumbent, stop
        self._planner, self._random = planner, Random(request.seed)
        self._has_earners = any(
            earning_rate(request.plant, unit) != 0 for unit in request.plant.units
        )
        self._best: dict[Fraction, list[Cycle]] = {}
        self._costs: dict[Fraction, float] = {}

    def run(self) -> None:
        planner = self._planner
        starting = self._request.part(_START_SHARE)
        if planner.fixed and planner.reactors:
            self._keep(planner.evenly(planner.lengths[0]))
        for method in FIXED if planner.fixed else FREE:
            if not self._best or (starting.seconds_left and not self._request.is_quick):
                self._keep(planner.plan(method))
        for length in planner.lengths if planner.reactors and not planner.fixed else ():
            if self._best or self._is_over():
                break
            self._keep(planner.evenly(length))  # changeovers may need a longer cycle
        if not planner.reactors or (self._request.is_quick and self._best):
            return
        hopeful = self._lengths()
        effort, idle = 1, 0
        while hopeful and idle < _PATIENCE and not self._is_over():
            before = min(self._costs.values(), default=inf)
            for index, length in enumerate(hopeful):
                share = min(0.9, 0.4 * effort) / (len(hopeful) - index)
                self._improve(length, effort, self._request.part(share))
            hopeful.sort(key=lambda length: self._costs.get(length, inf))
            del hopeful[max(2, (len(hopeful) + 1) // 2) :]
            effort *= 3
            idle = 0 if _gains(min(self._costs.values(), default=inf), before) else idle + 1

    def _is_over(self) -> bool:
        return (
            self._request.is_over(self._stop)
            or self._incumbent.is_settled
            or self._request.seconds_left < 0.2
        )

    def _lengths(self) -> list[Fraction]:
        """Short cycles are easier to search, and long ones suit the products better."""
        ranked = self._planner.by_promise()
        found = ranked[:1]
        for length in ranked:
            if length < 0.8 * found[-1]:
                found.append(length)
        some = [*found[::-1][:_SHORT_LENGTHS], *ranked[:_PROMISING_LENGTHS], *self._costs]
        return sorted(set(some))[: 2 if sum(map(len, self._planner.wanted.values())) > 60 else None]

    def _keep(self, cycles: list[Cycle] | None) -> None:
        """Costs leave out what side tasks earn, so with those only the incumbent knows the best."""
        if cycles is None:
            return
        length, cost = cycles[0].length if cycles else Fraction(1), cost_of(cycles)
        if cost < self._costs.get(length, inf):
            may_be_best = self._has_earners or _gains(cost, min(self._costs.values(), default=inf))
            if not may_be_best or offer(self._request, self._incumbent, cycles):
                self._best[length], self._costs[length] = cycles, cost
        elif self._has_earners and cost < inf:
            offer(self._request, self._incumbent, cycles)

    def _improve(self, length: Fraction, effort: int, request: Request) -> None:
        if self._is_over():
            return
        found, reactors = [], self._planner.reactors
        for index, reactor in enumerate(reactors):
            known = self._start(index, length)
            annealed = self._annealed(
                known or self._rough(reactor, length),
                effort,
                request.part(1 / (len(reactors) - index)),
            )
            if not (cycles := [cycle for cycle in (known, annealed) if cycle]):
                return
            found.append(min(cycles, key=Cycle.cost))
        self._keep(found)

    def _start(self, index: int, length: Fraction) -> Cycle | None:
        """The best cycle that this length is a multiple of, repeated."""
        if length not in self._best:
            self._keep(self._planner.evenly(length))
        parts = [cycles[index] for short, cycles in self._best.items() if not length % short]
        if (best := min(parts, key=Cycle.cost, default=None)) is None:
            return None
        shifts = [float(best.length * n) for n in range(length // best.length)]
        return Cycle(
            best.reactor,
            length,
            [c._replace(start=c.start + s) for s in shifts for c in best.campaigns],
        )

    def _rough(self, reactor: Reactor, length: Fraction) -> Cycle:
        """One that may overflow a tank or break a changeover, for the annealing to mend."""
        lots = sequences.even_lots(reactor, length, self._planner.wanted[reactor])
        campaigns = sequences.shortened(reactor, length, sequences.in_buckets(reactor, lots))
        for _ in range(2000):
            if reactor.work(campaigns) <= length:
                break
            campaigns = _mended(reactor, campaigns, self._random)
        pitches = np.array(
            [reactor.pitch(campaigns[at - 1], each) for at, each in enumerate(campaigns)]
        )
        pitches = np.minimum(pitches, float(length))
        starts = np.cumsum(pitches) * float(length) / pitches.sum()
        return Cycle(
            reactor,
            length,
            [c._replace(start=s) for c, s in zip(campaigns, starts.tolist(), strict=True)],
        )

    def _annealed(self, cycle: Cycle, effort: int, request: Request) -> Cycle | None:
        from plantc.backends.native.cycles.annealing import Data, anneal  # which imports numba

        reactor, count, length = cycle.reactor, len(cycle.campaigns), float(cycle.length)
        table = np.array([_row(product, cycle.length) for product in reactor.products])
        most = int(table[:, -1].max())
        costs = np.array(
            [
                [p.campaign_cost(m) if 0 < m <= row[-1] else inf for m in range(most + 1)]
                for p, row in zip(reactor.products, table, strict=True)
            ]
        )
        typical = sum(
            p.campaign_cost(m) + p.holding * p.demand * t * t / 2
            for p, (m, t) in zip(reactor.products, self._planner.wanted[reactor], strict=True)
            if t < 1e3 * length
        )
        scale = min(abs(cycle.cost()) * length / count, abs(typical) / len(table) or inf, 1e300)
        scale = scale or 1.0
        data = Data(
            length,
            table,
            costs,
            reactor.pitches,
            reactor.changeover_costs,
            20 * scale,
            reactor.has_changeover_times,
        )
        cycles, counts = np.zeros((3, 3 * count + 16, 3)), np.array([count, count])
        cycles[:2, :count] = cycle.campaigns
        steps = effort * count * _STEPS_FOR_A_CAMPAIGN
        cooling = Cooling(self._random, 1e-7 + 3e-8 * count)
        affordable = min(
            1.0, request.seconds_left / (1e-7 + 3e-8 * count) / (count * _STEPS_FOR_A_CAMPAIGN)
        )
        hot = scale * max(3 * _COLD, _HOT * affordable**0.5)
        deque(
            cooling.run(
                request,
                self._stop,
                partial(anneal, data, cycles, counts),
                steps,
                hot,
                scale * _COLD,
            ),
            0,
        )
        rows = cycles[1, : counts[1]].tolist()
        campaigns = [
            Campaign(int(product), int(batches), start) for product, batches, start in rows
        ]
        if reactor.work(campaigns) > length * (1 + 1e-12):
            return None
        return retimed(Cycle(reactor, cycle.length, campaigns)) or timed(
            reactor, cycle.length, campaigns
        )


def _row(product: Product, length: Fraction) -> list[float]:
    fewest, allowed = product.grade.batches(length), product.grade.process.batches
    most = int(float(length) / product.time) if product.is_disposable else fewest
    if allowed != "fewest" and allowed.high is not None:
        most = min(most, int(allowed.high))
    figures = (
        product.amount,
        product.time,
        product.demand,
        product.holding,
        product.disposal,
        product.capacity,
    )
    return [*figures, fewest, max(fewest, most), max(1, min(product.longest, most, 2 * fewest + 8))]


def _mended(reactor: Reactor, campaigns: list[Campaign], random: Random) -> list[Campaign]:
    """With one campaign moved, unless that adds forbidden changeovers or time."""

    def strain(found: list[Campaign]) -> tuple[int, float]:
        pitches = [reactor.pitch(found[at - 1], each) for at, each in enumerate(found)]
        return pitches.count(inf), sum(pitch for pitch in pitches if pitch < inf)

    moved = list(campaigns)
    moved.insert(random.randrange(len(moved)), moved.pop(random.randrange(len(moved))))
    return min(moved, campaigns, key=strain)
