"""Runs of annealing on a list, each from the best schedule and for one rank after another."""

from __future__ import annotations

import threading
from functools import partial
from itertools import pairwise
from random import Random

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cooling import Cooling
from plantc.backends.native.lists import moves, records
from plantc.backends.native.lists.annealing import anneal
from plantc.backends.native.lists.edits import copy
from plantc.backends.native.lists.explosion import MOST_LISTED
from plantc.backends.native.lists.floor_tables import refuse_long_calendars
from plantc.backends.native.lists.listing import Listing
from plantc.backends.native.lists.records import BEST, CURRENT, Floats
from plantc.backends.native.lists.sizing import resize
from plantc.backends.native.lists.tables import Layout
from plantc.backends.request import Request
from plantc.compiler.plant.types import Objective
from plantc.compiler.presolve.choices import Choices
from plantc.schedule.types import Schedule

_WARM, _HOT, _HOTTEST, _COLD = 0.06, 0.14, 0.8, 0.015
"""As parts of the usual rise that a change brings. A run starts between the first and the second,
or between the second and the third if its list is short."""
_RELUCTANCE = 0.1
"""The least weight of a change to an earlier plan, as a part of the usual rise."""
_SHORT = 40
_STEPS_FOR_A_BATCH = 150
_SAMPLES = 600
_EARLIER_RANK, _LATER_RANK = 300.0, 1e-5
_MOST_SIZED = 600
_REPORT_SECONDS = 1.0


class Annealer:
    def __init__(self, request: Request, incumbent: Incumbent, random: Random) -> None:
        self._incumbent, self._random, self._choices = incumbent, random, Choices(request.plant)
        self._layout = Layout(self._choices, incumbent.schedule, random)
        self._has_pools = any(p.is_recipe for p in request.plant.processes.values())
        self._strictness = 0.8
        self._listing: Listing | None = None
        self._offered: tuple[Listing, tuple[float, ...] | None] | None = None
        """Around utilities, a schedule does not tell the order of the list that made it."""

    def start(self, request: Request) -> None:
        """A first schedule, with nothing compiled."""
        can_drop = any(order.is_optional for order in self._layout.orders)
        listing = None
        for drops in (False, True)[: 1 + can_drop] if self._layout.ways else ():
            if (listing := self._first_list(drops)) is not None:
                self._offer(request, listing)
                if request.plant.past and not drops:
                    self._listing = listing
        if listing is not None and not listing.is_timed and not self._incumbent.schedule:
            refuse_long_calendars(self._layout, len(listing))

    def _first_list(self, drops: bool) -> Listing | None:
        """Where it finds no times at all, its calendars may have been too short."""
        layout = self._layout
        while len(listing := Listing(layout, None, drops)) <= MOST_LISTED:
            listing.time()
            if layout.plant.past and not listing.is_timed:
                listing.untangle()
            if listing.is_timed or not layout.plant.windows or layout.slack > 10:
                return listing
            layout.slack *= 8
        return None

    def compile(self) -> None:
        """Or load from the cache, which takes a tenth of a second."""
        if self._layout.ways:
            listing = Listing(self._layout, Schedule())
            anneal(*listing.arrays, mix_of(listing), np.zeros((3, 1)), np.zeros(0), 0, 1.0, 1.0, 0)

    def run(self, request: Request, stop: threading.Event, effort: float) -> None:
        known = self._incumbent.schedule
        is_own = self._layout.has_floor and self._offered == (
            self._listing,
            self._incumbent.objectives,
        )
        if self._has_pools and not is_own:
            slack, self._layout = self._layout.slack, Layout(self._choices, known, self._random)
            self._layout.slack = slack
        if not self._layout.ways:
            return
        listing = self._listing
        if listing is None or (known and not is_own):
            listing = Listing(self._layout, known)
        if len(listing) > MOST_LISTED:
            return
        self._listing, objectives = listing, request.plant.objectives
        ranks = [r for r in range(len(objectives)) if not self._incumbent.is_proved(r)]
        for index, rank in enumerate(ranks):
            steps = (
                effort
                * _STEPS_FOR_A_BATCH
                * min(len(listing) + 60, 8 * len(listing) + 8)
                / (1 + index)
            )
            self._cool(
                request.part(1 if rank == ranks[-1] else 0.7), stop, listing, rank, int(steps)
            )
        self._strictness *= 1 if listing.is_valid or self._strictness > 1e4 else 3

    def _cool(
        self, request: Request, stop: threading.Event, listing: Listing, rank: int, steps: int
    ) -> None:
        arrays = *listing.arrays, mix_of(listing)
        ranks = [_weights(objective, listing) for objective in request.plant.objectives]
        scales = [self._scale(partial(anneal, *arrays), listing, guide) for _, guide in ranks]
        weights = np.zeros((3, len(listing.work.terms)))
        for index, ((exact, guide), scale) in enumerate(zip(ranks, scales, strict=True)):
            weights[1] += exact / scale * _LATER_RANK**index
            if index <= rank:
                weights[0] += (guide if index == rank else exact * _EARLIER_RANK) / scale
        if request.plant.past:  # or each gain would come with a plan that is new throughout
            weights[0, records.CHANGES] += _RELUCTANCE * (1 + 3 * self._random.random())
        strictness = self._strictness * 12 ** self._random.random()
        weights[0, records.VIOLATION] = strictness * (_EARLIER_RANK if rank else 1)
        kernel = partial(anneal, *arrays, weights, np.zeros(0))
        copy(listing.state, BEST, CURRENT)
        events = len(listing) * (1 if listing.routes is None else 4 * len(listing.routes.lengths))
        cooling, reported = Cooling(self._random, 5e-7 + 4e-8 * events), request.clock.now()
        low, high = (_HOT, _HOTTEST) if len(listing) <= _SHORT else (_WARM, _HOT)
        hot = low * (high / low) ** self._random.random()
        for _ in cooling.run(request, stop, kernel, steps, hot, _COLD):
            if request.clock.now() > reported + _REPORT_SECONDS + len(listing) / 1000:
                self._offer(request, listing)
                reported = request.clock.now()
            if self._incumbent.is_proved(rank):
                break
        self._offer(request, listing)
        if (
            listing.is_valid
            and len(listing) <= _MOST_SIZED
            and not stop.is_set()
            and resize(listing)
        ):
            kernel(0, 1.0, 1.0, 0)
            self._offer(request, listing)

    def _scale(self, kernel: partial[None], listing: Listing, guide: Floats) -> float:
        weights, rises = np.array([guide, guide, guide]), np.zeros(_SAMPLES)
        weights[0, records.VIOLATION] = 1e9
        best = [array[BEST].copy() for array in listing.state]
        copy(listing.state, BEST, CURRENT)
        kernel(weights, rises, _SAMPLES, 1e-9, 1e-9, self._random.randrange(2**31))
        for array, kept in zip(listing.state, best, strict=True):
            array[BEST] = kept
        rises = np.abs(rises[np.abs(rises) > 1e-7])
        return float(np.median(rises)) if len(rises) else 1.0

    def _offer(self, request: Request, listing: Listing) -> None:
        terms = listing.work.terms
        values = [float(_weights(each, listing)[0] @ terms) for each in request.plant.objectives]
        if listing.is_valid and self._incumbent.would_gain(values):
            self._incumbent.offer_if_valid(listing.schedule(), "native", "search")
            self._offered = listing, self._incumbent.objectives


def _weights(objective: Objective, listing: Listing) -> tuple[Floats, Floats]:
    """Of the terms, as written and with a slope on their plateaus."""
    exact = np.array([*(float(objective.penalties.get(term, 0)) for term in records.TERMS), 0])
    guide = exact.copy()
    guide[records.SPREAD] = exact[records.MAKESPAN]
    guide[records.TARDINESS] += exact[records.LATE_ORDERS] / (30 * listing.tables.typical_time)
    return exact, guide


def mix_of(listing: Listing) -> moves.Mix:
    layout, t = listing.layout, listing.tables
    plant, orders = layout.plant, layout.orders
    turns = [
        at
        for at, (one, other) in enumerate(pairwise(orders))
        if one.material == other.material and not layout.demands[one.material].is_queue
        if not plant.fill_by_due_date or one.date == other.date or other.date is None
    ]
    varies = bool((t.ways["least"] < t.ways["most"]).any())
    counts = bool((t.processes["fewest"] < t.processes["most"]).any())
    tanks, releases = t.materials["tank"] >= 0, bool((t.processes["release"] < 0).any())
    gains = "value" in plant.terms_used or min(t.ways["cost"].min(), t.ways["cost_slope"].min()) < 0
    is_tight = (t.materials["capacity"][tanks] < np.inf).any()
    chances = np.zeros(moves.MOVES)
    chances[[moves.MOVE, moves.SWAP, moves.MOVE_RUN]] = 25, 12, 10
    chances[moves.REROUTE] = 15 * (len(t.ways) > len(t.processes))
    chances[[moves.REMOVE, moves.ADD]] = 7 * counts, 7 * counts
    chances[[moves.POUR, moves.RESIZE]] = 25 * varies, 7 * varies
    chances[moves.TURN] = 15 * min(1, 2 * len(turns) / max(1, len(listing)))
    chances[moves.DELAY] = (
        25 if "holding" in plant.terms_used else 8 * (is_tight or bool(plant.past))
    )
    chances[moves.KEEP] = 4 * (releases or t.materials["ordered"][tanks].any())
    optional = np.flatnonzero([order.is_optional for order in orders])
    planned = listing.floor.planned if listing.floor else np.zeros(0, records.PLANNED)
    chances[[moves.DROP, moves.RESTORE]] = min(12, 2 * len(optional)), 25 * bool(len(planned))
    chances = np.cumsum(chances) / chances.sum()
    chances[chances == chances[-1]] = 1
    reach = min(len(listing) + 1, 8 * len(plant.units) + 32)
    is_sorted = layout.is_plain and not releases
    trims = 0.4 if gains or releases else 0.75
    return moves.Mix(chances, np.array(turns, np.int64), reach, trims, is_sorted, optional, planned)
